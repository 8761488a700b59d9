//! PanVK, Mesa's driver for Mali.

use ash::vk::DriverId;

use super::units::{Row, Unit::*};
use super::{Driver, Variables};
use crate::model::statistic::Statistic::*;

pub(super) struct PanVk;

impl Driver for PanVk {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::MESA_PANVK]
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
}
