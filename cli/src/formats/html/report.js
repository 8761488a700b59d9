"use strict";
// All text from the report enters the page through `append` or `title`, never as markup.
const data = JSON.parse(document.getElementById("data").textContent);
const byId = (id) => document.getElementById(id);
const PAGE = 200;
const MAIN = ["registers", "spills", "instructions"];
const SHORT = { registers: "regs", instructions: "instr", occupancy: "occ", texture_reads: "tex", memory_accesses: "mem", operations: "ops" };
const view = { shown: PAGE, sort: null, descending: true, chosen: null };

function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== null && child !== undefined));
  return element;
}

const growth = (cell, name) => (name in cell.baseline && name in cell.stats ? cell.stats[name] - cell.baseline[name] : 0);
const isFailing = (row) => row.cells.some((cell) => cell?.failing);
const isChanged = (row) => row.cells.some((cell) => cell && data.statistics.some((name) => growth(cell, name)));
const columns = () => [...MAIN, byId("extra").value];

function figure(cell, name, first) {
  const td = make("td", { className: first ? "first" : "" });
  if (!cell || !(name in cell.stats)) {
    td.append(make("span", { className: "faint", title: "not measured" }, "–"));
    return td;
  }
  const change = growth(cell, name);
  if (change) {
    const isWorse = change > 0 !== (name === "occupancy");
    const title = `the baseline has ${cell.baseline[name]}`;
    td.append(make("small", { className: isWorse ? "bad" : "good", title }, `${change > 0 ? "+" : "−"}${Math.abs(change)}`));
  }
  const budget = cell.budgets[name];
  td.append(make("span", { className: budget?.share > 1 ? "bad" : "" }, cell.stats[name]));
  if (budget) {
    const fill = make("div", { className: budget.share > 1 ? "bad" : budget.share >= 0.9 ? "close" : "good" });
    fill.style.width = `${Math.min(budget.share, 1) * 100}%`;
    td.title = `limit ${budget.limit}`;
    td.append(make("div", { className: "bar" }, fill));
  }
  return td;
}

function heading(label, id, key, className) {
  const onclick = () => {
    view.descending = view.sort?.id === id ? !view.descending : id.includes(":");
    view.sort = { id, key };
    drawTable();
  };
  const th = make("th", { className }, make("button", { onclick }, label));
  if (view.sort?.id === id) th.setAttribute("aria-sort", view.descending ? "descending" : "ascending");
  return th;
}

function visibleRows() {
  const words = byId("filter").value.toLowerCase().split(/\s+/);
  const wanted = { all: () => true, failing: isFailing, changed: isChanged }[byId("show").value];
  const rows = data.rows.filter((row) => wanted(row) && words.every((word) => `${row.name} ${row.stage}`.toLowerCase().includes(word)));
  const key = view.sort?.key ?? isFailing;
  return rows.sort((a, b) => (key(a) < key(b) ? -1 : key(a) > key(b) ? 1 : 0) * (view.descending ? -1 : 1));
}

function drawTable() {
  const names = columns();
  const perGpu = (draw) => data.gpus.flatMap((_, gpu) => names.map((name, index) => draw(gpu, name, index === 0)));
  const gpuHeading = (gpu) => make("th", { colSpan: names.length, className: "first", title: gpu.compiler }, gpu.name);
  byId("shaders").tHead.replaceChildren(
    make("tr", {}, make("th", { colSpan: 2 }), ...data.gpus.map(gpuHeading)),
    make("tr", {},
      heading("shader", "name", (row) => row.name, "left"),
      heading("stage", "stage", (row) => row.stage, "left"),
      ...perGpu((gpu, name, first) => heading(SHORT[name] ?? name, `${gpu}:${name}`, (row) => row.cells[gpu]?.stats[name] ?? -1, first ? "first" : ""))),
  );
  const rows = visibleRows();
  const draw = (row) => {
    const tr = make("tr", { tabIndex: 0, className: row === view.chosen ? "chosen" : "" },
      make("td", { className: `left name ${isFailing(row) ? "bad" : ""}` }, row.name),
      make("td", { className: "left faint" }, row.stage),
      ...perGpu((gpu, name, first) => figure(row.cells[gpu], name, first)));
    tr.onclick = () => {
      document.querySelector("tr.chosen")?.classList.remove("chosen");
      tr.classList.add("chosen");
      choose(row);
      byId("detail").scrollIntoView({ block: "nearest" });
    };
    tr.onkeydown = (event) => event.key === "Enter" && tr.click();
    return tr;
  };
  byId("shaders").tBodies[0].replaceChildren(...rows.slice(0, view.shown).map(draw));
  byId("more").hidden = rows.length <= view.shown;
  byId("count").textContent = `${Math.min(rows.length, view.shown)} of ${data.rows.length} shaders`;
}

const WORK = ["tex", "mem", "ops", "half"].map((label, index) => ({ label, of: (line) => line.work?.[index] ?? 0, adds: true }));
const MACHINE = [
  { label: "instr", of: (line) => line.instructions, adds: true },
  { label: "live", of: (line) => line.live_registers },
  { label: "spills", of: (line) => line.spills, adds: true },
];

function sourcePane(explanation, remarks) {
  const everyLine = [...explanation.lines.flatMap((line) => [line, line.before ?? line]), ...explanation.removed.map(([line]) => line)];
  const shown = [...WORK.filter((column) => everyLine.some(column.of)), ...(explanation.has_machine_code ? MACHINE : [])];
  const most = shown.map((column) => explanation.lines.reduce((most, line) => Math.max(most, column.of(line)), 1));
  const peak = [explanation.lines[explanation.peak_line], explanation.unattributed].find((cost) => explanation.peak && cost?.live_registers === explanation.peak);
  const nothing = { instructions: 0, live_registers: 0, spills: 0 };
  const body = make("tbody", {});
  const addTitle = (title) => body.append(make("tr", {}, make("td", { colSpan: shown.length + 2, className: "text file" }, title)));
  const addLine = (number, text, line, before) => {
    const cell = (column, index) => {
      const now = line ? column.of(line) : 0;
      const was = before && column.adds ? column.of(before) : now;
      const td = make("td", { className: now > was ? "bad" : now < was ? "good" : "" }, was === now ? now || "" : `${was}→${now}`);
      if (now && column.adds && !explanation.compared_with) td.style.background = `rgb(var(--heat) / ${0.05 + 0.5 * Math.min(now / most[index], 1)})`;
      return td;
    };
    const said = (remarks[explanation.lines.indexOf(line)] ?? []).map((remark) => make("em", { className: "close" }, `  ← ${remark}`));
    body.append(make("tr", { className: [line && line === peak && "peak", line?.is_edited && "edited"].filter(Boolean).join(" ") }, ...shown.map(cell),
      make("td", { className: "faint" }, number), make("td", { className: "text" }, make("code", {}, text), ...said)));
  };
  const before = (line) => line && explanation.compared_with && (line.before ?? nothing);
  for (const file of new Set(explanation.lines.map((line) => line.file))) {
    const lines = new Map(explanation.lines.filter((line) => line.file === file).map((line) => [line.line, line]));
    addTitle(file);
    const text = Object.hasOwn(explanation.sources, file) ? explanation.sources[file].trimEnd().split("\n") : [];
    text.forEach((code, index) => addLine(index + 1, code, lines.get(index + 1), before(lines.get(index + 1))));
    lines.forEach((line, number) => number > text.length && addLine(number, "(the source is not available)", line));
  }
  if (explanation.has_machine_code) addLine("", "(no line: waits, copies, branches and the driver's own code)", explanation.unattributed);
  if (explanation.removed.length) addTitle("Lines that are gone");
  for (const [line, text] of explanation.removed) addLine(line.line, text, nothing, line);
  const head = make("tr", {}, ...[...shown.map((column) => column.label), "line", ""].map((label) => make("th", {}, label)));
  return make("div", { className: "pane" }, make("table", { className: "source" }, make("thead", {}, head), body));
}

function plot(explanation) {
  // The parser knows SVG's namespace; this string holds no data.
  const svg = make("div", { innerHTML: '<svg preserveAspectRatio="none" role="img" aria-label="Live registers"><path/></svg>' }).firstChild;
  const points = explanation.pressure;
  const top = Math.max(explanation.peak, 1) * 1.1;
  svg.setAttribute("viewBox", `0 0 ${Math.max(points.length, 1)} ${top}`);
  svg.firstChild.setAttribute("d", `M0 ${top}${points.map(([live], index) => `V${top - live}H${index + 1}`).join("")}V${top}Z`);
  const caption = make("p", { className: "faint" }, `The peak is ${explanation.peak} live registers.`);
  svg.onmousemove = (event) => {
    const [live, index] = points[Math.floor((event.offsetX / svg.clientWidth) * points.length)] ?? [];
    const line = explanation.lines[index];
    if (live !== undefined) caption.textContent = `${live} live at ${line ? `${line.file}:${line.line}` : "no line"}`;
  };
  return [make("h3", {}, "Register pressure, from first instruction to last"), svg, caption];
}

function choose(row, tab) {
  view.chosen = row;
  const tabs = row.cells.flatMap((cell, gpu) => (cell ? (cell.details.length ? cell.details : [null]).map((index) => ({ cell, gpu, detail: data.details[index] })) : []));
  const score = ({ cell, detail }) => 4 * Boolean(detail?.explanation) + 2 * Boolean(detail?.explanation?.has_machine_code) + Boolean(cell.failing && detail);
  tab ??= tabs.reduce((best, _, index) => (score(tabs[index]) > score(tabs[best]) ? index : best), 0);
  const { cell, detail } = tabs[tab];
  const button = (each, index) => {
    const label = data.gpus[each.gpu].name + (each.cell.details.length > 1 ? `: ${each.detail.executable}` : "");
    return make("button", { ariaPressed: String(index === tab), onclick: () => choose(row, index) }, label);
  };
  const stats = Object.entries(cell.stats).sort(([a], [b]) => data.statistics.indexOf(a) - data.statistics.indexOf(b));
  const explanation = detail?.explanation;
  const missing = detail ? `No cost per line: ${detail.unexplained}.` : "This report has no source or assembly for it; --detail NAME adds them.";
  const source = explanation ? [make("h3", {}, explanation.compared_with ? `Source, compared with ${explanation.compared_with}` : "Source"), sourcePane(explanation, detail.remarks)] : [make("p", { className: "faint" }, missing)];
  const assembly = detail?.assembly ? [make("h3", {}, "Assembly"), make("pre", { className: "pane" }, detail.assembly)] : [];
  byId("detail").hidden = false;
  byId("detail").replaceChildren(
    make("h2", {}, `${row.name} · ${row.stage}`),
    make("div", { className: "tabs" }, ...tabs.map(button)),
    make("p", { className: "faint" }, stats.map(([name, value]) => `${name} ${value}`).join(" · ")),
    make("p", {}, detail?.advice),
    make("div", { className: "panes" }, make("div", {}, ...source), make("div", {}, ...(explanation?.has_machine_code ? plot(explanation) : []), ...assembly)),
  );
  const peak = document.querySelector("tr.edited") ?? document.querySelector("tr.peak");
  if (peak) peak.closest(".pane").scrollTop = peak.offsetTop - 180;
}

byId("summary").append(make("strong", { className: !data.passed ? "bad" : data.judged ? "good" : "" }, data.summary), data.changes ? ` · ${data.changes}` : "");
byId("compilers").append(data.gpus.map((gpu) => gpu.compiler).join(" · "));
const findings = byId("findings");
findings.hidden = data.findings.length === 0;
findings.open = !data.passed && data.findings.length <= 3;
findings.firstChild.append(`Findings (${data.findings.length})`);
for (const finding of data.findings) findings.append(make("pre", { className: finding.severity }, finding.text));
// The statistic that fails is the one to show.
const extra = data.findings.map((finding) => finding.statistic).find((name) => data.statistics.includes(name) && !MAIN.includes(name)) ?? "occupancy";
byId("extra").append(...data.statistics.filter((name) => !MAIN.includes(name)).map((name) => make("option", { selected: name === extra }, name)));
for (const id of ["filter", "show", "extra"]) byId(id).oninput = () => ((view.shown = PAGE), drawTable());
byId("more").onclick = () => ((view.shown += PAGE), drawTable());
const first = visibleRows().find((row) => row.cells.some((cell) => cell?.details.length));
if (first) choose(first);
drawTable();
