//! NVIDIA's own driver.

use super::units::{Row, Unit::*};
use super::{Driver, Variables};
use crate::model::statistic::Statistic::*;
use crate::vk::DriverId;

pub(super) struct Nvidia;

impl Driver for Nvidia {
    fn ids(&self) -> &'static [DriverId] {
        &[DriverId::NVIDIA_PROPRIETARY]
    }

    fn statistics(&self) -> &'static [Row] {
        &[
            (Registers, "Register Count", Same),
            (ScratchBytes, "Local Memory Size", Low32),
            (CodeBytes, "Binary Size", Same),
        ]
    }

    fn variables(&self) -> Variables {
        Variables { prefixes: &["__GL_", "__NV_"], usual: &[] }
    }
}
