//! Honeykrisp, Mesa's driver for Apple.

use super::units::{Row, Unit::*};
use super::{Driver, Start, Variables, has_word};
use crate::model::device::Device;
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

/// Newer than ash.
const MESA_HONEYKRISP: DriverId = DriverId::from_raw(26);

pub(super) struct Honeykrisp;

impl Driver for Honeykrisp {
    fn ids(&self) -> &'static [DriverId] {
        &[MESA_HONEYKRISP]
    }

    fn loop_counts(&self) -> &'static [&'static str] {
        &["Loops"]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "GPRs", Over(2)),
            (Spills, "Spills", Same),
            (Instructions, "Instructions", Same),
            (ScalarRegisters, "Uniforms", Over(2)),
            (ScratchBytes, "Scratch", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Threads", Over(32)),
            (Cycles, "ALU", Same),
        ]
    }

    /// Apple publishes no figure. This is what Philip Turner's metal-benchmarks measured for one core.
    fn shared_memory_per_unit(&self, _: &Device) -> Option<u32> {
        Some(60 << 10)
    }

    fn variables(&self) -> Variables {
        Variables { prefixes: &["HK_", "AGX_", "ASAHI_"], usual: &["AGX_MESA_DEBUG"] }
    }

    fn gpus(&self) -> Vec<&'static str> {
        vec!["apple-m1"]
    }

    fn starts(&self, _: &str) -> Vec<Start> {
        vec![Start::shimmed("asahi", "asahi")]
    }

    fn is_device_of(&self, _: &str, device: &Device) -> bool {
        has_word(&device.name, "m1")
    }
}
