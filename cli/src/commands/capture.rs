//! `capture`: runs a program, and records the pipelines that it creates.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::PathBuf;
use std::time::Duration;

use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::report::Verdict;

use crate::capture::{self, Options};
use crate::context::Context;
use crate::formats::Format;

#[derive(clap::Args)]
pub struct Capture {
    /// The archive to write
    #[arg(long, value_name = "FILE.foz", default_value = "capture.foz")]
    out: PathBuf,
    /// Stop the program this long after it starts Vulkan
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Stop the program once it has presented this many frames
    #[arg(long, value_name = "N")]
    frames: Option<NonZeroU64>,
    /// On lavapipe, let the program see 24-bit depth, which AMD and Apple lack
    #[arg(long)]
    all_formats: bool,
    /// The program and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PROGRAM")]
    program: Vec<OsString>,
}

fn seconds(text: &str) -> Result<Duration, &'static str> {
    let number = text.parse().ok().and_then(|number| Duration::try_from_secs_f64(number).ok());
    number.filter(|time| !time.is_zero()).ok_or("expected a number of seconds above 0")
}

impl Capture {
    pub fn run(self, context: &Context) -> Fallible<Verdict> {
        context.takes_only("capture", &[Format::Human])?;
        if !shader_budget_core::capture::is_archive(&self.out.to_string_lossy()) {
            let message =
                format!("--out takes a name that ends in .foz, not {}", self.out.display());
            let note = "`shaders` finds a capture by that extension";
            return Err(Finding::error(Code::Config, message).with_note(note).into());
        }
        let options =
            Options { all_formats: self.all_formats, time: self.seconds, frames: self.frames };
        capture::record(&self.program, &self.out, options, &context.environment()?)?;
        Ok(Verdict::Passed)
    }
}
