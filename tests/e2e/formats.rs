//! Each output format, with names that try to be markup.

use serde_json::{Value, json};

use crate::harness::{DECK, Project, compute, run};

const NAME: &str = "=<img src=x onerror=alert(1)>|[a](b) @all\n::error::##[x],\"";
const REASON: &str = "</script><script>document.title='taken'</script>\n::warning::**bold** %0A";

fn hostile() -> Project {
    let named = format!("[pipelines.{}]\ncompute = \"sub/a,b.comp\"\n", json!(NAME));
    let project = Project::new(&format!(
        "{DECK}{named}[regression]\n[[budget]]\ninstructions = 60\nreason = {}",
        json!(REASON)
    ));
    project
        .write("sub/a,b.comp", compute(1, 0))
        .write("gain.comp", compute(8, 1))
        .write("small.comp", compute(8, 2))
        .run("bless")
        .exits(0);
    let commented = compute(40, 0)
        .replace("0.25);", "0.25); // </script><img src=x onerror=document.title='taken'> ##[x]");
    project
        .write("sub/a,b.comp", commented)
        .write("gain.comp", compute(1, 1))
        .write("small.comp", compute(9, 2));
    project
}

#[test]
fn markdown_has_the_worst_change_first_and_no_markup_from_names() {
    let text = hostile().run("check --format markdown").exits(1).stdout;
    let order = ["a,b.comp", "small.comp", "gain.comp"].map(|name| text.find(name).unwrap());
    assert!(
        order.is_sorted()
            && text.contains("2 hurt, 1 helped")
            && text.contains("| steam-deck | instructions |"),
        "{text}"
    );
    for markup in ["<img", "<script", "[a](b)", "@all", "**bold", "\n::"] {
        assert!(!text.contains(markup), "{markup} in {text}");
    }
    assert!(
        text.lines()
            .filter(|line| line.contains(".comp |"))
            .all(|line| line.matches('|').count() == 9),
        "{text}"
    );
}

#[test]
fn github_gets_one_annotation_for_each_finding_on_the_shaders_file() {
    let project = hostile();
    let output = project
        .shell("git init -q ..; cargo-shader-budget check --format github")
        .exits(1)
        .lacks("##[");
    let errors: Vec<_> = output
        .all()
        .lines()
        .filter(|line| line.trim_start().starts_with("::") && !line.contains("::: "))
        .map(String::from)
        .collect();
    assert_eq!(
        errors.len(),
        project.report("check", 1).0["findings"].as_array().unwrap().len(),
        "{errors:#?}"
    );
    assert!(
        errors[0].starts_with("::error file=project/sub/a%2Cb.comp,line=")
            && errors[0].contains("%250A"),
        "{}",
        errors[0]
    );
}

#[test]
fn junit_is_well_formed_and_fails_the_right_case() {
    let text = hostile().run("check --format junit").exits(1).stdout;
    let document = roxmltree::Document::parse(&text).unwrap();
    let named =
        |name: &'static str| document.descendants().filter(move |node| node.has_tag_name(name));
    let failure = named("failure").next().unwrap();
    assert_eq!(
        [named("testcase").count(), named("failure").count(), named("script").count()],
        [3, 1, 0]
    );
    assert!(
        failure.parent().unwrap().attribute("name").unwrap().starts_with("=<img")
            && failure.text().unwrap().contains("</script>")
    );
    assert_eq!(document.root_element().attribute("failures"), Some("1"));
}

#[test]
fn csv_holds_no_formula_and_no_zero_for_what_is_missing() {
    let text = hostile().run("check --format csv --gpu adreno-740").exits(1).stdout;
    let lines: Vec<_> = text.lines().collect();
    assert!(lines.len() == 4 && lines[0].ends_with("origin,registers,spills,instructions,scalar_registers,scalar_spills,scratch_bytes,shared_bytes,code_bytes,occupancy,cycles,texture_reads,memory_accesses,operations,half_operations,late_depth,varyings"));
    assert!(
        lines[1].starts_with("adreno-740,\"'=<img")
            && lines[1].contains(",\"sub/a,b.comp\",")
            && lines[1].contains(",,,,0,"),
        "{}",
        lines[1]
    );
}

#[test]
fn the_table_fits_the_window_and_shows_how_much_is_used() {
    let mut project = hostile();
    for (columns, gpus) in [
        (40, "steam-deck"),
        (80, "steam-deck"),
        (60, "steam-deck,apple-m1,adreno-740"),
        (200, "steam-deck,apple-m1"),
    ] {
        let table = project
            .set("COLUMNS", columns.to_string())
            .run(&format!("check --gpu {gpus}"))
            .exits(1)
            .lacks("\x1b")
            .stdout;
        assert!(
            table.lines().all(|line| line.chars().count() <= columns) && table.contains('%'),
            "{columns}:\n{table}"
        );
    }
}

#[test]
fn colour_and_progress_are_for_terminals() {
    let mut project =
        Project::new(&format!("{DECK}compile.defines.SALT = {:?}", Vec::from_iter(0..600)));
    project.write("a.comp", compute(4, 7).replace("7u", "uint(SALT)"));
    project.set("TERM", "xterm");
    let on_terminal = "script -qec 'cargo-shader-budget check' /dev/null";
    project.shell(on_terminal).exits(0).says("\x1b[1m").says("\r\x1b[2Kmeasuring [");
    project.run("check --no-cache").exits(0).lacks("\x1b").lacks("measuring [");
    project.set("NO_COLOR", "1").shell(on_terminal).exits(0).lacks("\x1b[1m");
}

/// Loads the page in Chromium, and returns what `script` evaluates to there.
fn in_chromium(project: &Project, page: &str, script: &str) -> Value {
    let probe = format!(
        "<script>document.body.dataset.result = encodeURIComponent(JSON.stringify((() => {{ {script} }})()))</script></body>"
    );
    project.write("../page.html", page.replace("</body>", &probe));
    let mut chromium = project.command("chromium");
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
    ]);
    chromium
        .args(crate::setup::is_root().then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", project.outside("profile").display()));
    let dom = run(chromium.arg("--dump-dom").arg(project.outside("page.html"))).exits(0).stdout;
    let encoded = dom
        .split("data-result=\"")
        .nth(1)
        .expect("the page's scripts ran")
        .split('"')
        .next()
        .unwrap();
    let mut pieces = encoded.split('%');
    let start = pieces.next().unwrap().bytes();
    let bytes: Vec<u8> = start
        .chain(pieces.flat_map(|piece| {
            [u8::from_str_radix(&piece[..2], 16).unwrap()].into_iter().chain(piece[2..].bytes())
        }))
        .collect();
    serde_json::from_slice(&bytes).unwrap()
}

#[test]
fn the_html_page_sorts_filters_and_shows_source_as_text() {
    let project = hostile();
    let script = "
        const names = () => [...document.querySelectorAll('#shaders .name')].map((cell) => cell.textContent.slice(-10));
        const sort = () => [...document.querySelectorAll('#shaders th button')].find((button) => button.textContent === 'instr').click();
        const result = { title: document.title, foreign: document.querySelectorAll('img, [src], [href]').length };
        result.missing = ['.bar', 'small.bad', 'small.good', 'svg path[d]'].filter((part) => !document.querySelector(part));
        result.peaks = [...document.querySelectorAll('.source tr.peak')].map((row) => row.cells[row.cells.length - 2 - MACHINE.length + 1].textContent - data.details[0].explanation.peak);
        result.texts = ['<' + '/script><img', 's_endpgm'].every((text) => document.getElementById('detail').textContent.includes(text));
        sort(); sort(); result.ascending = names();
        Object.assign(document.getElementById('filter'), { value: 'GAIN' }).oninput(); result.filtered = names();
        document.querySelector('#shaders tbody tr').click(); result.chosen = document.querySelector('#detail h2').textContent;
        return result;";
    let expected = json!({ "title": "Shader budgets", "foreign": 0, "missing": [], "peaks": [0], "texts": true,
        "ascending": ["gain.comp", "small.comp", "b/a,b.comp"], "filtered": ["gain.comp"], "chosen": "gain.comp · compute" });
    assert_eq!(
        in_chromium(&project, &project.run("check --format html").exits(1).stdout, script),
        expected
    );
}

#[test]
fn reports_stay_small_at_a_thousand_shaders() {
    let project =
        Project::new(&format!("{DECK}compile.defines.UNUSED = {:?}", Vec::from_iter(0..1000)));
    project.write("a.comp", compute(1, 0)).run("bless").exits(0);
    let markdown = project
        .write("a.comp", compute(5, 0))
        .write("b.wgsl", "@compute @workgroup_size(1) fn main() {}")
        .run("check --format markdown")
        .exits(0)
        .stdout;
    assert!(
        markdown.len() < 65_536 && markdown.contains("1000 hurt") && markdown.contains(" more.")
    );
    let page = project.run("check --format html --detail b.wgsl").exits(0).stdout;
    let counts = "return [data.rows.length, document.querySelectorAll('#shaders tbody tr').length, data.details.length];";
    assert!(page.len() < 1 << 20 && in_chromium(&project, &page, counts) == json!([1001, 200, 1]));
}
