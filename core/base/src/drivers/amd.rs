//! AMD's own driver, and AMDVLK.

use super::Driver;
use super::units::{Row, Unit::*};
use crate::model::device::Executable;
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

pub(super) struct Amd;

impl Driver for Amd {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::AMD_OPEN_SOURCE, DriverId::AMD_PROPRIETARY]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "numUsedVgprs", Same),
            (ScalarRegisters, "numUsedSgprs", Same),
            (ScratchBytes, "scratchMemUsageInBytes", Same),
            (SharedBytes, "ldsUsageSizeInBytes", Same),
        ]
    }

    /// These drivers put the workgroup's size there.
    fn subgroup_size(&self, _: &Executable) -> Option<u32> {
        None
    }
}
