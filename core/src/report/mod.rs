//! The report of a run. Every output format renders this, and nothing else.

pub mod diagnostics;
#[cfg(feature = "command-line")]
mod merge;
pub mod shard;

use std::cmp::Reverse;
use std::fmt;

use crate::collections::Sort;
use crate::encoding::json::json_object;
use crate::encoding::wire::wire;
use crate::model::finding::{Code, Finding};
pub use crate::model::measurement::PipelineId;
use crate::model::measurement::{Measurement, Origin};

/// The `format` of a JSON report.
pub const FORMAT: u32 = 1;

/// What a run measured and found. It displays as its findings, in the style of rustc.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    format: u32,
    /// Whether no finding is an error.
    pub passed: bool,
    /// Whether budgets and regressions were judged. If not, `passed` says nothing about them.
    pub judged: bool,
    /// The GPUs of the run, in the config's order.
    pub gpus: Vec<Gpu>,
    /// One for each executable that holds a user's shader.
    pub measurements: Vec<Measurement>,
    /// The most serious first.
    pub findings: Vec<Finding>,
    /// Every pipeline that compiled, measured or not.
    #[doc(hidden)]
    pub pipelines: Vec<PipelineId>,
    /// The groups of pipelines that did not compile, or whose compiler is missing.
    pub(crate) unbuilt: Vec<String>,
    /// What the baseline has of pipelines that no longer exist.
    pub(crate) removed: Vec<Measurement>,
    #[doc(hidden)]
    pub shard: Option<shard::Part>,
    /// It covers only chosen files, so a pipeline that it lacks may still exist.
    #[doc(hidden)]
    pub partial: bool,
    /// A build script or a test made it, so it also has the shaders that they supply.
    #[doc(hidden)]
    pub from_builder: bool,
}

json_object!(Report {
    format,
    passed,
    judged: optional,
    gpus,
    measurements,
    findings,
    pipelines: optional,
    unbuilt: sparse,
    removed: sparse,
    shard: sparse,
    partial: sparse,
    from_builder: sparse
});
wire!(Report {
    format,
    passed,
    judged,
    gpus,
    measurements,
    findings,
    pipelines,
    unbuilt,
    removed,
    shard,
    partial,
    from_builder
});

/// A GPU of a run, and the compiler that its numbers come from.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Gpu {
    /// Its name in the config.
    pub name: String,
    /// The device's own name. Like the next two, it is the lock's for recorded numbers, and absent
    /// where there are no numbers.
    pub device: Option<String>,
    /// The driver's name, such as `radv`.
    pub driver: Option<String>,
    /// The driver's version, such as `Mesa 26.1.6`.
    pub driver_version: Option<String>,
    /// Why it could not be started, if it could not.
    pub unavailable: Option<String>,
}

json_object!(Gpu {
    name,
    device: optional,
    driver: optional,
    driver_version: optional,
    unavailable: sparse
});
wire!(Gpu { name, device, driver, driver_version, unavailable });

/// How a run ended, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Verdict {
    Passed,
    OverBudget,
    CouldNotCheck,
}

impl Report {
    #[doc(hidden)]
    pub fn new(findings: Vec<Finding>) -> Self {
        let mut report = Self {
            format: FORMAT,
            passed: false,
            judged: false,
            gpus: Vec::new(),
            measurements: Vec::new(),
            findings,
            pipelines: Vec::new(),
            unbuilt: Vec::new(),
            removed: Vec::new(),
            shard: None,
            partial: false,
            from_builder: false,
        };
        report.settle();
        report
    }

    /// The report as JSON, in the format that `cargo shader-budget` reads and writes.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    /// A command that exists to show numbers has failed if it has none.
    #[doc(hidden)]
    pub fn require_measurements(&mut self) {
        if self.measurements.iter().all(|m| m.origin == Origin::Counted) && self.passed {
            self.add(Finding::error(Code::Unchecked, "nothing was measured by a driver"));
        }
    }

    #[doc(hidden)]
    pub fn add(&mut self, finding: Finding) {
        self.findings.push(finding);
        self.settle();
    }

    #[doc(hidden)]
    pub fn verdict(&self) -> Verdict {
        let of = |finding: &Finding| match finding.code {
            Code::OverBudget | Code::Regression | Code::StaleLock => Verdict::OverBudget,
            _ => Verdict::CouldNotCheck,
        };
        self.findings
            .iter()
            .filter(|finding| finding.is_error())
            .map(of)
            .max()
            .unwrap_or(Verdict::Passed)
    }

    /// Puts everything in an order that does not depend on how the work was split, drops repeated
    /// findings, and sets `passed`.
    pub(crate) fn settle(&mut self) {
        let rank = |gpu: &str| self.gpus.iter().position(|known| known.name == gpu);
        for measurements in [&mut self.measurements, &mut self.removed] {
            // The sort is stable, so executables stay in the driver's order.
            measurements.order_by(|a, b| {
                (&a.pipeline, &a.variant)
                    .cmp(&(&b.pipeline, &b.variant))
                    .then_with(|| rank(&a.gpu).cmp(&rank(&b.gpu)))
            });
        }
        self.pipelines.order();
        self.unbuilt.order();
        self.unbuilt.dedup();

        fn identity(f: &Finding) -> impl Ord {
            let first_place = f.excerpts.first().map(|excerpt| excerpt.line);
            (
                f.code,
                &f.pipeline,
                &f.variant,
                &f.gpu,
                &f.executable,
                &f.statistic,
                (&f.file, first_place, &f.message, f.line),
            )
        }
        // One shard may have a finding as a warning and another as an error: the error stands.
        self.findings
            .order_by(|a, b| identity(a).cmp(&identity(b)).then(b.severity.cmp(&a.severity)));
        self.findings.dedup_by(|a, b| identity(a) == identity(b));
        self.findings.order_by_key(|finding| Reverse(finding.severity));
        self.passed = self.verdict() == Verdict::Passed;
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&diagnostics::render(&self.findings, false))
    }
}
