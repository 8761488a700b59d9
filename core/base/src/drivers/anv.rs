//! ANV, Mesa's driver for Intel.

use super::kernel::Kernel;
use super::units::{Row, Unit::*};
use super::{Driver, Start, Variables, has_word};
use crate::model::device::Device;
use crate::model::statistic::Statistic::*;
use crate::model::statistic::Stats;
use crate::vk::DriverId;

struct Chip {
    gpu: &'static str,
    pci_id: u16,
    /// Intel's code for it, which is in the device's name.
    code: &'static str,
}

const CHIPS: &[Chip] = &[
    Chip { gpu: "intel-skylake", pci_id: 0x1912, code: "skl" },
    Chip { gpu: "intel-tigerlake", pci_id: 0x9A49, code: "tgl" },
    Chip { gpu: "intel-alchemist", pci_id: 0x56A0, code: "dg2" },
    Chip { gpu: "intel-battlemage", pci_id: 0xE20B, code: "bmg" },
    Chip { gpu: "intel-lunarlake", pci_id: 0x64A0, code: "lnl" },
    Chip { gpu: "intel-pantherlake", pci_id: 0xB080, code: "ptl" },
];

fn chip(gpu: &str) -> Option<&'static Chip> {
    CHIPS.iter().find(|chip| chip.gpu == gpu)
}

pub(super) struct Anv;

impl Driver for Anv {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::INTEL_OPEN_SOURCE_MESA]
    }

    fn loop_counts(&self) -> &'static [&'static str] {
        &["Loops", "Loop Count"]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            // `GRF registers` is 0 before Xe3.
            (Registers, "Max live registers", SubgroupRegisters),
            (Spills, "Spills", Same),
            (Spills, "Spill Count", Same),
            (Instructions, "Instructions", Same),
            (Instructions, "Instruction Count", Same),
            (ScratchBytes, "Scratch Memory Size", PerSubgroup),
            (SharedBytes, "Workgroup Memory Size", Same),
            (CodeBytes, "Code size", Same),
            (Cycles, "Cycles", Same),
            (Cycles, "Cycle Count", Same),
        ]
    }

    fn variables(&self) -> Variables {
        Variables { prefixes: &["ANV_", "INTEL_"], usual: &["INTEL_DEBUG"] }
    }

    /// Mesa 26 says 0 even of a shader that spills, so only another value means anything.
    fn correct(&self, stats: &mut Stats) {
        stats.set(ScratchBytes, stats.get(ScratchBytes).filter(|&bytes| bytes > 0));
    }

    fn gpus(&self) -> Vec<&'static str> {
        CHIPS.iter().map(|chip| chip.gpu).collect()
    }

    fn starts(&self, gpu: &str) -> Vec<Start> {
        let start = |chip: &Chip| Start {
            kernel: Some(Kernel::Intel { device: chip.pci_id }),
            ..Start::bare("intel")
        };
        chip(gpu).map(start).into_iter().collect()
    }

    fn is_device_of(&self, gpu: &str, device: &Device) -> bool {
        chip(gpu).is_some_and(|chip| has_word(&device.name, chip.code))
    }
}
