//! Turnip, Mesa's driver for Adreno.

use super::units::{Row, Unit::*};
use super::{Driver, Start, Variables, has_word};
use crate::model::device::Device;
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

fn model(gpu: &str) -> &str {
    gpu.trim_start_matches("adreno-")
}

pub(super) struct Turnip;

impl Driver for Turnip {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::MESA_TURNIP]
    }

    fn loop_counts(&self) -> &'static [&'static str] {
        &["Loops"]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "Registers used", Vec4AndHalves("Half-registers used")),
            // Every store to private memory, so an upper bound.
            (Spills, "STP Count", Same),
            (Instructions, "Instruction Count", Same),
            (CodeBytes, "Code size", Times(4)),
            (Occupancy, "Max Waves Per Core", Same),
        ]
    }

    fn variables(&self) -> Variables {
        Variables {
            prefixes: &["TU_", "IR3_", "FD_"],
            usual: &["TU_DEBUG", "IR3_SHADER_DEBUG", "FD_GPU_ID"],
        }
    }

    fn gpus(&self) -> Vec<&'static str> {
        vec!["adreno-630", "adreno-660", "adreno-730", "adreno-740", "adreno-750", "adreno-830"]
    }

    fn starts(&self, gpu: &str) -> Vec<Start> {
        vec![Start::shimmed("freedreno", "freedreno").with("FD_GPU_ID", model(gpu))]
    }

    fn is_device_of(&self, gpu: &str, device: &Device) -> bool {
        has_word(&device.name, model(gpu)) || has_word(&device.name, &format!("fd{}", model(gpu)))
    }
}
