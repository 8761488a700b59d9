//! From a driver's own names and units to the portable statistics.

use super::Driver;
use crate::model::device::Executable;
use crate::model::statistic::Statistic::{self, *};
use crate::model::statistic::Stats;

#[derive(Clone, Copy)]
pub enum Unit {
    Same,
    Times(u32),
    /// Divided by this, rounding up.
    Over(u32),
    /// For a whole subgroup.
    PerSubgroup,
    /// Only the low 32 bits are the value.
    Low32,
    /// Vectors of four, beside the vectors of four halves under this name.
    Vec4AndHalves(&'static str),
    /// Intel's registers, which ANV counts in eight lanes on every generation.
    SubgroupRegisters,
}
use Unit::*;

/// A portable statistic, the driver's name for it, and the driver's unit. Names match in any letter
/// case, and the first that a driver has is the one used.
pub(crate) type Row = (Statistic, &'static str, Unit);

pub(super) fn convert(driver: &dyn Driver, executable: &Executable) -> Stats {
    let value = |name: &str| {
        let (_, value) =
            executable.values.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(value.as_f64()).filter(|value| *value >= 0.0)
    };
    let subgroup = || driver.subgroup_size(executable).map(f64::from);
    let convert = |name, unit| {
        let own = value(name)?;
        Some(match unit {
            Same => own,
            Times(factor) => own * f64::from(factor),
            Over(divisor) => own / f64::from(divisor),
            PerSubgroup if own == 0.0 => own,
            PerSubgroup => own / subgroup()?,
            Low32 => own % 2f64.powi(32),
            Vec4AndHalves(halves) => own * 4.0 + value(halves).unwrap_or(0.0) * 2.0,
            SubgroupRegisters => own * 8.0 / subgroup()?,
        })
    };

    let mut stats = Stats::default();
    for &(statistic, name, unit) in driver.statistics() {
        stats.set(
            statistic,
            stats.get(statistic).or_else(|| convert(name, unit).map(|value| value.ceil() as u32)),
        );
    }
    // No scratch memory proves that nothing spills. Some scratch memory proves nothing.
    if stats.get(Spills).is_none() && stats.get(ScratchBytes) == Some(0) {
        stats.set(Spills, Some(0));
    }
    stats
}
