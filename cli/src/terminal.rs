//! Standard output, standard error and the progress bar.

use std::env;
use std::io::{self, IsTerminal, Write, stderr, stdout};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use shader_budget_core::model::finding::{Fallible, Finding};
use shader_budget_core::report::diagnostics::{self, defuse};
use shader_budget_core::run::Progress;
use shader_budget_core::system::{files, text};

/// For a log or a pipe, where nothing should be cut for want of room.
const UNBOUNDED_WIDTH: usize = 220;
/// A run that is shorter than this shows no bar.
const PATIENCE: Duration = Duration::from_millis(400);

/// Where text for people goes.
#[derive(Clone, Copy, Debug)]
pub struct Screen {
    /// In columns.
    pub width: usize,
    pub color: bool,
}

impl Screen {
    pub const OF_FILE: Self = Self { width: UNBOUNDED_WIDTH, color: false };

    pub fn of_stdout() -> Self {
        Self { width: width(), color: takes_color(&stdout()) }
    }
}

/// Writes to standard output.
pub fn print(text: &str) -> Fallible<()> {
    let mut out = stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        // A reader such as `head` has seen enough.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(files::failure("write", "the output".as_ref(), error).into())
        }
        _ => Ok(()),
    }
}

/// Writes a line to standard error.
pub fn say(line: &str) {
    drop(writeln!(stderr(), "{}", defuse(&text::one_line(line))));
}

pub fn say_findings<'a>(findings: impl IntoIterator<Item = &'a Finding>) {
    let findings: Vec<Finding> = findings.into_iter().cloned().collect();
    if !findings.is_empty() {
        drop(writeln!(stderr(), "\n{}\n", diagnostics::render(&findings, takes_color(&stderr()))));
    }
}

/// Whether someone watches standard error as it is written.
pub fn is_watched() -> bool {
    stderr().is_terminal() && !is_dumb()
}

/// Runs `work`, which tells its progress, with a bar on standard error.
pub fn with_progress<T>(work: impl FnOnce(Progress<'_>) -> T) -> T {
    let target =
        if is_watched() { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
    let style = ProgressStyle::with_template("measuring [{wide_bar}] {pos}/{len}");
    let bar = ProgressBar::with_draw_target(None, target)
        .with_style(style.expect("the template is valid").progress_chars("= "));
    let result = work(&|done, total| {
        if bar.elapsed() > PATIENCE {
            bar.update(|state| {
                state.set_len(total as u64);
                state.set_pos(done as u64);
            });
        }
    });
    if bar.length().is_some() {
        bar.finish_and_clear();
    }
    result
}

fn width() -> usize {
    let window = terminal_size::terminal_size_of(stdout()).map(|(width, _)| width.0.into());
    let columns = env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    columns.or(window).filter(|&width| width > 0).unwrap_or(UNBOUNDED_WIDTH)
}

fn is_dumb() -> bool {
    env::var_os("TERM").is_some_and(|term| term == "dumb")
}

fn takes_color(stream: &impl IsTerminal) -> bool {
    match env::var("CARGO_TERM_COLOR").as_deref() {
        _ if env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty()) => false,
        Ok("always") => true,
        Ok("never") => false,
        _ => stream.is_terminal() && !is_dumb(),
    }
}
