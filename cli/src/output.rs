//! Sends a report where the flags say: to standard output and to files, and its findings to standard error.

use shader_budget_core::measure::Tools;
use shader_budget_core::model::finding::{Code, Fallible, Problems};
use shader_budget_core::report::diagnostics::defuse;
use shader_budget_core::report::{Report, Verdict};
use shader_budget_core::run::Run;
use shader_budget_core::system::files;

use crate::context::Context;
use crate::details;
use crate::formats::{self, Destination, Format, Page, html, table};
use crate::terminal::{self, Screen};

/// Gives a program a report even from a command that stopped early.
pub fn or_report_problems(context: &Context, result: Fallible<Verdict>) -> Fallible<Verdict> {
    result.inspect_err(|Problems(findings)| {
        let report = Report::new(findings.clone());
        drop(write_files(context, &report, &[]));
        if context.format != Format::Human {
            drop(print(context, &report, &[]));
        }
    })
}

/// Like [`report`], with source and assembly where the format has room for them.
pub fn run(context: &Context, run: &Run, tools: &Tools) -> Fallible<()> {
    let details = if context.wants_format(Format::Html) {
        details::collect(run, tools, &context.detail)?
    } else {
        Vec::new()
    };
    present(context, &run.report, &details)
}

pub fn report(context: &Context, report: &Report) -> Fallible<()> {
    present(context, report, &[])
}

/// Like [`report`], but people see only what changed.
pub fn changes(context: &Context, report: &Report) -> Fallible<()> {
    if context.format != Format::Human {
        return self::report(context, report);
    }
    write_files(context, report, &[])?;
    terminal::print(&defuse(table::changes(report, Screen::of_stdout()).trim_start()))?;
    terminal::say_findings(
        report.findings.iter().filter(|finding| !matches!(finding.code, Code::New | Code::Removed)),
    );
    Ok(())
}

fn present(context: &Context, report: &Report, details: &[html::Detail]) -> Fallible<()> {
    write_files(context, report, details)?;
    print(context, report, details)?;
    // Every format that is for people lists these as changes.
    let is_change = |code| matches!(code, Code::New | Code::Removed | Code::Growth);
    terminal::say_findings(report.findings.iter().filter(|finding| !is_change(finding.code)));
    Ok(())
}

fn print(context: &Context, report: &Report, details: &[html::Detail]) -> Fallible<()> {
    let page =
        Page { screen: Screen::of_stdout(), folder: &context.folder_in_repository(), details };
    let text = formats::render(context.format, report, &page);
    terminal::print(&if context.format == Format::Human { defuse(&text) } else { text })
}

pub fn write_files(context: &Context, report: &Report, details: &[html::Detail]) -> Fallible<()> {
    for Destination { format, path } in &context.output {
        let page =
            Page { screen: Screen::OF_FILE, folder: &context.folder_in_repository(), details };
        let folder = path.parent().map_or(Ok(()), std::fs::create_dir_all);
        // It is written in place, since it may be a device or a file that CI holds open.
        let written =
            folder.and_then(|()| std::fs::write(path, formats::render(*format, report, &page)));
        written.map_err(|error| files::failure("write", path, error))?;
    }
    Ok(())
}
