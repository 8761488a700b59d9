//! A comment for a pull request.

use super::changes::{self, Change};
use super::{gpu_line, grid, rows, summary};
use shader_budget_core::model::finding::{Code, Excerpt, Severity};
use shader_budget_core::model::measurement::Measurement;
use shader_budget_core::model::statistic::Statistic;
use shader_budget_core::report::Report;
use shader_budget_core::report::diagnostics;
use shader_budget_core::system::text::one_line;

/// No section is longer, which keeps the whole below the 65,536 characters of a GitHub comment.
const SECTION_BYTES: usize = 8000;
const MAX_TEXT_WIDTH: usize = 300;

/// `text` such that it renders as itself: no markup, HTML, mention or link.
fn escape(text: &str) -> String {
    let text: Vec<char> = grid::shorten(&one_line(text), MAX_TEXT_WIDTH, false).chars().collect();
    let is_word = |index: Option<usize>| {
        index.and_then(|index| text.get(index)).is_some_and(|c| c.is_alphanumeric())
    };
    let escape = |(index, &c): (usize, &char)| match c {
        '_' if is_word(index.checked_sub(1)) && is_word(Some(index + 1)) => c.into(),
        '<' => "&lt;".into(),
        '>' => "&gt;".into(),
        '&' => "&amp;".into(),
        '|' => "&#124;".into(),
        // GitHub finds mentions and references after decoding, so a word joiner must part them.
        '@' | '#' => format!("&#{};&#8288;", u32::from(c)),
        '\\' | '`' | '*' | '_' | '[' | ']' | '~' | '!' | '$' => format!("\\{c}"),
        _ => c.into(),
    };
    text.iter()
        .enumerate()
        .map(escape)
        .collect::<String>()
        .replace("://", "\\://")
        .replace("www.", "www\\.")
}

/// `head`, then as many `lines` as fit. It is empty if there are none.
fn section(head: &str, lines: Vec<String>) -> String {
    let mut text = String::new();
    let shown = lines
        .iter()
        .take_while(|line| {
            (text.len() + line.len() < SECTION_BYTES)
                .then(|| text += &format!("{line}\n"))
                .is_some()
        })
        .count();
    match lines.len() - shown {
        _ if lines.is_empty() => text,
        0 => format!("\n{head}\n{text}"),
        more => format!("\n{head}\n{text}\n…and {more} more.\n"),
    }
}

fn shader(m: &Measurement) -> String {
    [rows::name(&m.pipeline, &m.variant, &m.files.join(" + ")), rows::stage(m), m.gpu.clone()]
        .map(|text| escape(&text))
        .join(" | ")
}

pub(super) fn render(report: &Report) -> String {
    const MAIN: [Statistic; 4] =
        [Statistic::Registers, Statistic::Spills, Statistic::Instructions, Statistic::Occupancy];
    const HEAD: &str = "| Shader | Stage | GPU | Registers | Spills | Instructions | Occupancy |";
    const RULE: &str = "|---|---|---|--:|--:|--:|--:|---|";
    let changes = changes::changes(report);
    let tally = changes::tally(report, &changes);
    let mut text = format!("## Shader budgets {}\n", summary(report));
    text.extend(tally.iter().map(|tally| format!("\n**{tally}**\n")));

    let plain = |m: &Measurement, statistic| {
        m.stats.get(statistic).map_or("–".into(), |value| value.to_string())
    };
    let change = |change: &Change<'_>| {
        let cell = |statistic| match change.deltas.iter().find(|delta| delta.statistic == statistic)
        {
            Some(delta) if delta.loss() > 0.0 => format!("**{}**", delta.describe("→")),
            Some(delta) => delta.describe("→"),
            None => plain(change.measurement, statistic),
        };
        let others = change.deltas.iter().filter(|delta| !MAIN.contains(&delta.statistic));
        let others: Vec<_> =
            others.map(|delta| format!("{} {}", delta.statistic, delta.describe("→"))).collect();
        format!(
            "| {} | {} | {} |",
            shader(change.measurement),
            MAIN.map(cell).join(" | "),
            others.join(", ")
        )
    };
    text += &section(
        &format!("### Changes, worst first\n\n{HEAD} Other |\n{RULE}"),
        changes.iter().map(change).collect(),
    );

    let groups = diagnostics::group(&report.findings);
    let is_shown = |alike: &&diagnostics::Alike<'_>| match alike.first.code {
        Code::Growth | Code::New | Code::Removed => false,
        code => alike.first.severity > Severity::Note || code == Code::Recorded,
    };
    let finding = |alike: &diagnostics::Alike<'_>| {
        let first = alike.first;
        let limit = first.limit.map_or(String::new(), |limit| format!(" (limit {limit})"));
        let reason = first
            .reason
            .as_ref()
            .map_or(String::new(), |reason| format!(". Reason: {}", escape(reason)));
        let others = match alike.other_names().len() {
            0 => String::new(),
            more => format!(" (and {more} more)"),
        };
        let is_mark =
            |excerpt: &&Excerpt| first.code == Code::Regression && !excerpt.file.ends_with(".toml");
        let mark = |at: &Excerpt| {
            format!("\n  - {}", escape(&format!("{}:{}: {}", at.file, at.line, at.label)))
        };
        let marks: String = first.excerpts.iter().filter(is_mark).map(mark).collect();
        format!(
            "- **{}** `{}`: {}{limit}{others}{reason}{marks}",
            first.severity,
            first.code,
            escape(&first.message)
        )
    };
    text += &section("### Findings\n", groups.iter().filter(is_shown).map(finding).collect());

    let total = |total: &changes::Total<'_>| {
        format!(
            "| {} | {} | {} | {} | {} |",
            escape(total.gpu),
            total.sum.statistic,
            total.sum.describe("→"),
            total.helped,
            total.hurt
        )
    };
    let head = "### Totals\n\n| GPU | Statistic | Total | Helped | Hurt |\n|---|---|--:|--:|--:|";
    text += &section(head, changes::totals(report).iter().map(total).collect());
    for (code, head) in [(Code::New, "### New\n"), (Code::Removed, "### Removed\n")] {
        text += &section(
            head,
            changes::listed(report, code)
                .iter()
                .map(|name| format!("- pipeline {}", escape(name)))
                .collect(),
        );
    }

    if tally.is_none() {
        let mut all: Vec<_> =
            report.measurements.iter().map(|m| (m, rows::tightest(rows::usages(m)))).collect();
        all.sort_by(|a, b| {
            b.1.map_or(0.0, |usage| usage.share).total_cmp(&a.1.map_or(0.0, |usage| usage.share))
        });
        let row = |(m, usage): &(&Measurement, Option<rows::Usage<'_>>)| {
            let used = usage.map_or(String::new(), |usage| {
                format!("{} of {}", usage.percent(), escape(&usage.limit.statistic))
            });
            format!(
                "| {} | {} | {used} |",
                shader(m),
                MAIN.map(|statistic| plain(m, statistic)).join(" | ")
            )
        };
        text += &section(
            &format!("### Shaders\n\n{HEAD} Budget used |\n{RULE}"),
            all.iter().map(row).collect(),
        );
    }
    text + &section(
        "### Compilers\n",
        report.gpus.iter().map(|gpu| format!("- {}", escape(&gpu_line(gpu)))).collect(),
    )
}
