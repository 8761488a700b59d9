//! Qualcomm's own driver.

use super::Driver;
use super::units::{Row, Unit::*};
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

pub(super) struct Qualcomm;

impl Driver for Qualcomm {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::QUALCOMM_PROPRIETARY]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "Overall register footprint per shader instance", Times(4)),
            (Instructions, "Instruction count all", Same),
            (ScratchBytes, "Scratch memory usage per shader instance", Same),
        ]
    }
}
