//! Arm's own driver.

use super::Driver;
use super::units::{Row, Unit::*};
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

pub(super) struct Arm;

impl Driver for Arm {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::ARM_PROPRIETARY]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "Registers used", Same),
            (Spills, "Spill size", Same),
            (ScratchBytes, "TLS size", Same),
        ]
    }
}
