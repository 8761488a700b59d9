//! Which of the user's shaders each of a driver's executables is of.

use super::pipeline::Pipeline;
use crate::drivers;
use crate::drivers::Workgroup;
use crate::model::amend;
use crate::model::device::{Device, Executable};
use crate::model::measurement::{Measurement, Origin};
use crate::model::stage::Stage;
use crate::plan::Plan;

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
        let own = plan
            .stages
            .iter()
            .filter(|stage| stage.shader.is_some_and(|index| owners.contains(&index)));
        let workgroup = own.max_by_key(|stage| stage.shared_bytes).map(|stage| Workgroup {
            invocations: stage.workgroup.into_iter().flatten().fold(1, u32::saturating_mul),
            shared_bytes: stage.shared_bytes.try_into().unwrap_or(u32::MAX),
        });
        let [stats, uncorrected] =
            drivers::portable(device, executable, workgroup.unwrap_or_default());
        let mut measurement = amend!(
            Measurement::default(),
            gpu = gpu.into(),
            pipeline = pipeline.name.clone(),
            variant = pipeline.job.variant.clone(),
            executable = name,
            stages = stages,
            files = crate::system::text::unique(shaders().map(|shader| shader.file.clone())),
            subgroup_size = drivers::of(device).subgroup_size(executable),
            origin = origin,
            stats = stats,
            uncorrected = Some(uncorrected),
            driver = executable.values.iter().rev().cloned().collect(),
            representations = executable.representations.clone()
        );
        pipeline.add_work(&mut measurement);
        measurements.push(measurement);
    }
}
