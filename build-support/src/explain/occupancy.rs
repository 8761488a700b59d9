//! How many registers stand between a shader and more occupancy, on AMD.

use serde::Serialize;

use crate::common::statistic::Statistic;
use crate::config::gpus::{self, Chip, RegisterFile};
use crate::measure::measurement::Measurement;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum NextStep {
    /// With at most `registers`, occupancy would be `occupancy`.
    FewerRegisters {
        registers: u32,
        occupancy: u32,
    },
    AtMaximum,
    /// Shared memory, inputs or the workgroup's size hold occupancy below what registers allow.
    NotRegisters,
}

impl RegisterFile {
    fn occupancy(self, registers: u32, subgroup_size: u32) -> u32 {
        let narrow = 64 / subgroup_size;
        let allocated = registers.max(1).next_multiple_of(self.granule * narrow);
        let waves = self.max_waves.min(self.registers * narrow / allocated);
        if self.counts_wave32 { waves * subgroup_size / 32 } else { waves }
    }
}

/// Nothing if the GPU's register file is unknown, or the driver's own figure contradicts it.
pub(super) fn next_step(measurement: &Measurement) -> Option<NextStep> {
    let Chip::Amd { file, .. } = gpus::builtin(&measurement.gpu)?.chip else { return None };
    let size = measurement.subgroup_size.filter(|size| matches!(size, 32 | 64))?;
    let (registers, reported) = (
        measurement.stats.get(Statistic::Registers)?.min(1024),
        measurement.stats.get(Statistic::Occupancy)?,
    );
    let allowed = file.occupancy(registers, size);
    if reported != allowed {
        return (reported < allowed).then_some(NextStep::NotRegisters);
    }
    let step = (1..registers)
        .rev()
        .map(|fewer| (fewer, file.occupancy(fewer, size)))
        .find(|(_, occupancy)| *occupancy > allowed);
    Some(step.map_or(NextStep::AtMaximum, |(registers, occupancy)| NextStep::FewerRegisters {
        registers,
        occupancy,
    }))
}
