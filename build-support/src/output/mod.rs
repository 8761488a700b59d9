//! Step 9: a report as text. Names, reasons and source text come from users' files, so each format
//! keeps them from being taken as its own markup.

pub(crate) mod diagnostics;
#[cfg(feature = "__cli")]
pub(crate) mod formats;

/// Keeps a CI runner from taking any line of a log as one of its commands.
pub(crate) fn defuse(log: &str) -> String {
    let line = |line: &str| match line.trim_start().strip_prefix("::") {
        // rustc's style has `:::` before a second file, and no command starts like that.
        Some(rest) if !rest.starts_with(": ") => line.replacen("::", ": :", 1),
        _ => line.into(),
    };
    log.split_inclusive('\n')
        .map(line)
        .collect::<String>()
        .replace("##[", "## [")
        .replace("##vso[", "## vso[")
}
