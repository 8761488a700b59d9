//! Measurements, and which of the user's shaders each one is of.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::{Pipeline, statistics};
use crate::common::named::named;
use crate::common::number::Number;
use crate::common::stage::Stage;
use crate::common::statistic::Stats;
use crate::common::variant::Variant;
use crate::plan::Plan;
use crate::worker::protocol::{Device, Executable, Representation};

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
    }
}

/// The cost of one executable that a driver made of a pipeline.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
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
    pub driver: BTreeMap<String, Number>,
    /// What `budgets.lock` has for this executable.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub baseline: Option<Stats>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) limits: Vec<AppliedLimit>,
    /// The driver's internal representations, in its order, if
    /// [`Builder::representations`](crate::Builder::representations) asked for them.
    #[serde(skip)]
    pub representations: Vec<Representation>,
}

/// A limit that applies to a measurement.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct AppliedLimit {
    pub statistic: String,
    /// Whether `statistic` is the driver's own name.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub driver: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub max: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub min: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub warn: Option<Number>,
}

impl Measurement {
    /// A value by the driver's own name, in any letter case.
    pub(crate) fn driver_value(&self, name: &str) -> Option<Number> {
        self.driver
            .iter()
            .find(|(known, _)| known.eq_ignore_ascii_case(name))
            .map(|(_, value)| *value)
    }

    pub(crate) fn covers(&self, stage: Stage, file: &str) -> bool {
        self.stages.contains(&stage) && self.files.iter().any(|known| known == file)
    }

    /// `shaders/lighting.hlsl (fragment, SHADOWS=1)`.
    pub(crate) fn label(&self) -> String {
        let stages: Vec<String> = self.stages.iter().map(ToString::to_string).collect();
        let variant =
            if self.variant.is_empty() { String::new() } else { format!(", {}", self.variant) };
        format!("{} ({}{variant})", self.files.join(" + "), stages.join(" + "))
    }
}

/// For each executable, the indices of the user's shaders in it.
fn owners(plan: &Plan, executables: &[Executable]) -> Vec<Vec<usize>> {
    let with = |stage| {
        (0..executables.len())
            .filter(|&index| executables[index].stages.contains(&stage))
            .collect::<Vec<_>>()
    };
    let mut owners = vec![Vec::new(); executables.len()];
    for (position, planned) in plan.stages.iter().enumerate() {
        let Some(shader) = planned.shader else { continue };
        let count = |stages: &[crate::plan::PlannedStage]| {
            stages.iter().filter(|other| other.stage == planned.stage).count()
        };
        let mut homes = with(planned.stage);
        if count(&plan.stages) > 1 && count(&plan.stages) == homes.len() {
            // Several shaders of one ray tracing stage, each with an executable, in order.
            homes = vec![homes[count(&plan.stages[..position])]];
        }
        if homes.is_empty() && planned.stage.is_ray_tracing() {
            // It was inlined: an any-hit shader into the traversal if that is separate, and
            // anything else into ray generation.
            let traversal =
                if planned.stage == Stage::AnyHit { with(Stage::Intersection) } else { Vec::new() };
            let all = (0..executables.len()).collect();
            homes = [traversal, with(Stage::RayGeneration), all]
                .into_iter()
                .find(|homes| !homes.is_empty())
                .unwrap_or_default();
        }
        homes.into_iter().for_each(|home| owners[home].push(shader));
    }
    // The specification lets an executable name no stage. It must not escape its budget by that.
    for (owners, _) in
        owners.iter_mut().zip(executables).filter(|(_, executable)| executable.stages.is_empty())
    {
        *owners = plan.stages.iter().filter_map(|planned| planned.shader).collect();
    }
    owners
}

/// Appends a measurement for each executable that holds a user's shader.
pub(super) fn add(
    measurements: &mut Vec<Measurement>,
    (pipeline, plan): (&Pipeline, &Plan),
    (gpu, device): (&str, &Device),
    executables: &[Executable],
    origin: Origin,
) {
    for (executable, owners) in
        executables.iter().zip(owners(plan, executables)).filter(|(_, owners)| !owners.is_empty())
    {
        let shaders = || owners.iter().map(|&index| &pipeline.shaders[index]);
        let mut stages: Vec<Stage> = shaders().map(|shader| shader.stage).collect();
        stages.dedup();
        let taken = |name: &String| measurements.iter().any(|other| other.executable == *name);
        let numbered = (2..).map(|number| format!("{} #{number}", executable.name));
        let name = [executable.name.clone()]
            .into_iter()
            .chain(numbered)
            .find(|name| !taken(name))
            .unwrap_or_default();
        measurements.push(Measurement {
            gpu: gpu.into(),
            pipeline: pipeline.name.clone(),
            variant: pipeline.job.variant.clone(),
            executable: name,
            stages,
            files: crate::common::unique(shaders().map(|shader| shader.file.clone())),
            subgroup_size: statistics::subgroup_size(device, executable),
            origin,
            stats: statistics::portable(device, executable),
            driver: executable.values.iter().rev().cloned().collect(),
            representations: executable.representations.clone(),
            ..Measurement::default()
        });
    }
}
