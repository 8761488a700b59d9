//! The cost of one executable.

use super::device::Representation;
use super::digest::Digest;
use super::named::named;
use super::number::Number;
use super::stage::Stage;
use super::statistic::Stats;
use super::variant::Variant;
use crate::collections::PublicMap;
use crate::encoding::json::json_object;
use crate::encoding::wire::wire;

named! {
    /// Where a measurement's numbers come from.
    #[derive(Default)]
    #[non_exhaustive]
    pub enum Origin {
        /// The driver, in this run.
        #[default]
        Measured = "measured",
        /// The same driver, in an earlier run with the same input.
        Cached = "cached",
        /// `budgets.lock`, because the GPU is unavailable and the sources have not changed.
        Recorded = "recorded",
        /// The SPIR-V alone, because the GPU is unavailable. It has only the statistics of work.
        Counted = "counted",
    }
}

/// The cost of one executable that a driver made of a pipeline.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// The GPU's name.
    pub gpu: String,
    /// The pipeline's name.
    pub pipeline: String,
    /// The pipeline's variant.
    pub variant: Variant,
    /// The driver's name for the executable, made unique within the pipeline.
    pub executable: String,
    /// The user's stages in it. There are several where a driver merges or inlines stages.
    pub stages: Vec<Stage>,
    /// The files of those stages, relative to the config.
    pub files: Vec<String>,
    /// The subgroup size that it runs with, if the driver says.
    pub subgroup_size: Option<u32>,
    /// Where the numbers come from.
    pub origin: Origin,
    /// The portable statistics.
    pub stats: Stats,
    /// Every value under the driver's own name and in its own unit.
    pub driver: PublicMap<String, Number>,
    /// What `budgets.lock` has for this executable.
    pub baseline: Option<Stats>,
    #[doc(hidden)]
    pub limits: Vec<AppliedLimit>,
    /// The driver's own statistics that `[[regression]]` guards, which a lock must keep.
    #[doc(hidden)]
    pub guarded: Vec<String>,
    /// How much of its work is in loops that a driver is free to unroll.
    #[doc(hidden)]
    pub repeated_work: u32,
    /// Its statistics as the first release gave them, where they differ: see `judge::baseline`.
    #[doc(hidden)]
    pub uncorrected: Option<Stats>,
    /// The pipeline that `baseline` is of, if that has been edited since.
    #[doc(hidden)]
    pub predecessor: Option<PipelineId>,
    /// The driver's internal representations, in its order, if
    /// `Builder::representations` asked for them.
    pub representations: Vec<Representation>,
}

json_object!(Measurement {
    gpu, pipeline, variant, executable, stages, files, subgroup_size: optional, origin, stats,
    driver, baseline: sparse, limits: sparse, guarded: sparse, repeated_work: sparse; uncorrected,
    predecessor, representations
});
wire!(Measurement {
    gpu,
    pipeline,
    variant,
    executable,
    stages,
    files,
    subgroup_size,
    origin,
    stats,
    driver,
    baseline,
    limits,
    guarded,
    repeated_work,
    uncorrected,
    predecessor,
    representations
});

/// One state of a pipeline.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PipelineId {
    pub name: String,
    pub variant: Variant,
    pub fingerprint: Digest,
    /// Whether a build script supplies one of its shaders, which the command line cannot see.
    pub in_memory: bool,
}

json_object!(PipelineId { name, variant, fingerprint, in_memory: sparse });
wire!(PipelineId { name, variant, fingerprint, in_memory });

/// A limit that applies to a measurement.
#[derive(Clone, Debug, PartialEq)]
pub struct AppliedLimit {
    pub statistic: String,
    /// Whether `statistic` is the driver's own name.
    pub driver: bool,
    pub max: Option<Number>,
    pub min: Option<Number>,
    pub warn: Option<Number>,
}

json_object!(AppliedLimit { statistic, driver: sparse, max: sparse, min: sparse, warn: sparse });
wire!(AppliedLimit { statistic, driver, max, min, warn });

impl Measurement {
    /// A value by the driver's own name, in any letter case.
    #[doc(hidden)]
    pub fn driver_value(&self, name: &str) -> Option<Number> {
        self.driver
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, value)| *value)
    }

    #[doc(hidden)]
    pub fn covers(&self, stage: Stage, file: &str) -> bool {
        self.stages.contains(&stage) && self.files.iter().any(|known| known == file)
    }

    /// `shaders/lighting.hlsl (fragment, SHADOWS=1)`.
    #[doc(hidden)]
    pub fn label(&self) -> String {
        let stages: Vec<String> = self.stages.iter().map(ToString::to_string).collect();
        let variant =
            if self.variant.is_empty() { String::new() } else { format!(", {}", self.variant) };
        let files = self.files.join(" + ");
        let name = if is_captured_in(&self.pipeline, &files) { &self.pipeline } else { &files };
        format!("{name} ({}{variant})", stages.join(" + "))
    }
}

/// Whether `file` is the archive of a captured `pipeline`, whose name then starts with it.
pub fn is_captured_in(pipeline: &str, file: &str) -> bool {
    pipeline.strip_prefix(file).is_some_and(|name| name.starts_with('/'))
}
