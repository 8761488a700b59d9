//! ANV, Mesa's driver for Intel.

use ash::vk::DriverId;

use super::units::{Row, Unit::*};
use super::{Driver, Variables};
use crate::model::statistic::Statistic::*;

pub(super) struct Anv;

impl Driver for Anv {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::INTEL_OPEN_SOURCE_MESA]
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
}
