//! NVK, Mesa's driver for NVIDIA.

use super::kernel::Kernel;
use super::units::{Row, Unit::*};
use super::{Driver, Start, Variables};
use crate::model::device::Device;
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

struct Chip {
    gpu: &'static str,
    chipset: &'static str,
    /// The device's name is the same for every chipset, but this is not.
    warps_per_sm: u32,
    /// Its engines, where Mesa's shim lists none: memory, copy, 2D, 3D and compute.
    classes: Option<[u16; 5]>,
}

const CHIPS: &[Chip] = &[
    Chip { gpu: "nvidia-turing", chipset: "162", warps_per_sm: 32, classes: None },
    Chip { gpu: "nvidia-ampere", chipset: "172", warps_per_sm: 48, classes: None },
    Chip {
        gpu: "nvidia-ada",
        chipset: "192",
        warps_per_sm: 48,
        classes: Some([0xA140, 0xC7B5, 0x902D, 0xC997, 0xC9C0]),
    },
    Chip {
        gpu: "nvidia-blackwell",
        chipset: "1b2",
        warps_per_sm: 48,
        classes: Some([0xA140, 0xCAB5, 0x902D, 0xCE97, 0xCEC0]),
    },
];

fn chip(gpu: &str) -> Option<&'static Chip> {
    CHIPS.iter().find(|chip| chip.gpu == gpu)
}

pub(super) struct Nvk;

impl Driver for Nvk {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::MESA_NVK]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "Number of GPRs", Same),
            (Spills, "Spills to memory", Same),
            (Instructions, "Instruction count", Same),
            (ScalarSpills, "Spills to reg", Same),
            // Shader-local memory, not shared memory.
            (ScratchBytes, "SLM size", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Max warps/SM", Same),
            (Cycles, "Static cycle count", Same),
        ]
    }

    fn shared_memory_per_unit(&self, device: &Device) -> Option<u32> {
        match device.warps_per_sm? {
            32 => Some(64 << 10),
            48 => Some(100 << 10),
            _ => Some(96 << 10),
        }
    }

    fn variables(&self) -> Variables {
        Variables {
            prefixes: &["NVK_", "NAK_", "NOUVEAU_"],
            usual: &["NVK_DEBUG", "NAK_DEBUG", "NOUVEAU_CHIPSET"],
        }
    }

    fn gpus(&self) -> Vec<&'static str> {
        CHIPS.iter().map(|chip| chip.gpu).collect()
    }

    fn starts(&self, gpu: &str) -> Vec<Start> {
        let start = |chip: &Chip| Start {
            kernel: chip.classes.map(|classes| Kernel::Nouveau { classes }),
            ..Start::shimmed("nouveau", "nouveau").with("NOUVEAU_CHIPSET", chip.chipset)
        };
        chip(gpu).map(start).into_iter().collect()
    }

    fn is_device_of(&self, gpu: &str, device: &Device) -> bool {
        device.driver == "NVK" && device.warps_per_sm == chip(gpu).map(|chip| chip.warps_per_sm)
    }
}
