//! PanVK, Mesa's driver for Mali.

use super::units::{Row, Unit::*};
use super::{Driver, Start, Variables, has_word};
use crate::model::device::Device;
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

/// Each GPU with its id for the shim. Older ones offer only Vulkan 1.0.
const CHIPS: &[(&str, &str)] = &[("mali-g610", "a867"), ("mali-g720", "c800:4")];

pub(super) struct PanVk;

impl Driver for PanVk {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::MESA_PANVK]
    }

    fn loop_counts(&self) -> &'static [&'static str] {
        &["Loops"]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "Registers used", Same),
            (Spills, "Spills", Same),
            (Instructions, "Instructions", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Threads", Same),
            (Cycles, "Cycles", Same),
        ]
    }

    fn variables(&self) -> Variables {
        Variables { prefixes: &["PAN"], usual: &[] }
    }

    fn gpus(&self) -> Vec<&'static str> {
        CHIPS.iter().map(|chip| chip.0).collect()
    }

    fn starts(&self, gpu: &str) -> Vec<Start> {
        let start =
            |chip: &(_, _)| Start::shimmed("panfrost", "panfrost").with("PAN_GPU_ID", chip.1);
        CHIPS.iter().filter(|chip| chip.0 == gpu).map(start).collect()
    }

    fn is_device_of(&self, gpu: &str, device: &Device) -> bool {
        has_word(&device.name, gpu.trim_start_matches("mali-"))
    }

    fn is_only_for_arm64(&self) -> bool {
        true
    }
}
