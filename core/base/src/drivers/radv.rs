//! RADV, Mesa's driver for AMD.

use crate::model::device::Executable;
use crate::vk::DriverId;

use super::units::{Row, Unit::*};
use super::{Driver, NextStep, Start, Variables, has_word};
use crate::model::device::Device;
use crate::model::measurement::Measurement;
use crate::model::statistic::Statistic::*;
use crate::model::statistic::Stats;

struct Chip {
    gpu: &'static str,
    /// Mesa's names for the family, today's first.
    families: &'static [&'static str],
    file: RegisterFile,
}

const CHIPS: &[Chip] = &[
    Chip { gpu: "steam-deck", families: &["vangogh"], file: rdna(512, 8, 16) },
    Chip { gpu: "amd-gcn4", families: &["polaris10"], file: gcn(8) },
    Chip { gpu: "amd-gcn5", families: &["vega10"], file: gcn(10) },
    Chip { gpu: "amd-rdna1", families: &["navi10"], file: rdna(512, 4, 20) },
    Chip { gpu: "amd-rdna2", families: &["navi21"], file: rdna(512, 8, 16) },
    Chip { gpu: "amd-rdna3", families: &["navi31", "gfx1100"], file: rdna(768, 12, 16) },
    Chip { gpu: "amd-rdna4", families: &["gfx1201"], file: rdna(768, 12, 16) },
];

fn chip(gpu: &str) -> Option<&'static Chip> {
    CHIPS.iter().find(|chip| chip.gpu == gpu)
}

fn families(gpu: &str) -> &'static [&'static str] {
    chip(gpu).map_or(&[], |chip| chip.families)
}

/// The vector registers of one AMD SIMD, for subgroups of 64.
#[derive(Clone, Copy, Debug)]
struct RegisterFile {
    registers: u32,
    /// Registers are handed out in multiples of this.
    granule: u32,
    max_waves: u32,
    /// RADV counts the occupancy of RDNA in subgroups of 32.
    counts_wave32: bool,
}

const fn gcn(max_waves: u32) -> RegisterFile {
    RegisterFile { registers: 256, granule: 4, max_waves, counts_wave32: false }
}

const fn rdna(registers: u32, granule: u32, max_waves: u32) -> RegisterFile {
    RegisterFile { registers, granule, max_waves, counts_wave32: true }
}

impl RegisterFile {
    fn occupancy(self, registers: u32, subgroup_size: u32) -> u32 {
        let narrow = 64 / subgroup_size;
        let allocated = registers.max(1).next_multiple_of(self.granule * narrow);
        let waves = self.max_waves.min(self.registers * narrow / allocated);
        if self.counts_wave32 { waves * subgroup_size / 32 } else { waves }
    }
}

pub(super) struct Radv;

impl Driver for Radv {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::MESA_RADV]
    }

    fn loop_counts(&self) -> &'static [&'static str] {
        &["Branches"]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "VGPRs", Same),
            (Registers, "numUsedVgprs", Same),
            (Spills, "Spilled VGPRs", Same),
            (Instructions, "Instructions", Same),
            // `SGPRs` is a constant on RDNA.
            (ScalarRegisters, "Pre-Sched SGPRs", Same),
            (ScalarSpills, "Spilled SGPRs", Same),
            (ScratchBytes, "Scratch size", PerSubgroup),
            (ScratchBytes, "scratchMemUsageInBytes", PerSubgroup),
            (SharedBytes, "LDS size", Same),
            (SharedBytes, "ldsUsageSizeInBytes", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Subgroups per SIMD", Same),
            (Cycles, "Latency", Same),
        ]
    }

    fn variables(&self) -> Variables {
        Variables {
            prefixes: &["RADV_", "ACO_", "AMD"],
            usual: &[
                "RADV_DEBUG",
                "RADV_PERFTEST",
                "RADV_FORCE_FAMILY",
                "ACO_DEBUG",
                "AMDGPU_GPU_ID",
            ],
        }
    }

    fn gpus(&self) -> Vec<&'static str> {
        CHIPS.iter().map(|chip| chip.gpu).collect()
    }

    /// Before Mesa 26, RADV also starts with no shim.
    fn starts(&self, gpu: &str) -> Vec<Start> {
        let shimmed = |&family| Start::shimmed("radeon", "amdgpu").with("AMDGPU_GPU_ID", family);
        let bare = |&family| Start::bare("radeon").with("RADV_FORCE_FAMILY", family);
        families(gpu).iter().map(shimmed).chain(families(gpu).iter().map(bare)).collect()
    }

    fn is_device_of(&self, gpu: &str, device: &Device) -> bool {
        families(gpu).iter().any(|family| has_word(&device.name, family))
    }

    fn correct(&self, stats: &mut Stats) {
        // Code with no instructions means that the compiler did not count, as LLVM does not.
        if stats.get(Instructions) == Some(0) && stats.get(CodeBytes) > Some(0) {
            for statistic in [Instructions, Cycles, ScalarRegisters] {
                stats.set(statistic, None);
            }
        }
    }

    /// GCN, which has no subgroups of 32, allocates scalar registers, and runs out of them.
    fn revise(&self, stats: &mut Stats, device: &Device, executable: &Executable) {
        let allocated = executable.values.iter().find(|(name, _)| name == "SGPRs");
        if let Some((_, count)) = allocated.filter(|_| device.min_subgroup_size != Some(32)) {
            stats.set(ScalarRegisters, Some(count.as_f64() as u32));
        }
    }

    fn line_markers(&self) -> Option<(&'static str, &'static str)> {
        Some(("RADV_DEBUG", "nirdebuginfo"))
    }

    fn next_occupancy_step(&self, measurement: &Measurement) -> Option<NextStep> {
        let file = chip(&measurement.gpu)?.file;
        let size = measurement.subgroup_size.filter(|size| matches!(size, 32 | 64))?;
        let (registers, reported) =
            (measurement.stats.get(Registers)?.min(1024), measurement.stats.get(Occupancy)?);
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
}
