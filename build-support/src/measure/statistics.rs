//! From each driver's own names and units to the portable statistics.

use ash::vk::DriverId;

use crate::common::statistic::Statistic::{self, *};
use crate::common::statistic::Stats;
use crate::worker::protocol::{Device, Executable};

#[derive(Clone, Copy)]
enum Unit {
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
    /// Intel's registers, each as wide as the device's smallest subgroup.
    SubgroupRegisters,
}
use Unit::*;

/// One name can mean different units, so rows are chosen by driver id. Names match in any letter
/// case, and the first that a driver has is the one used.
type Row = (&'static [DriverId], &'static [(Statistic, &'static str, Unit)]);

const DRIVERS: &[Row] = &[
    (
        &[DriverId::MESA_RADV],
        &[
            (Registers, "VGPRs", Same),
            (Registers, "numUsedVgprs", Same),
            (Spills, "Spilled VGPRs", Same),
            (Instructions, "Instructions", Same),
            // `SGPRs` is a constant on RDNA.
            (ScalarRegisters, "Pre-Sched SGPRs", Same),
            (ScalarSpills, "Spilled SGPRs", Same),
            (ScratchBytes, "Scratch size", PerSubgroup),
            (ScratchBytes, "scratchMemUsageInBytes", PerSubgroup),
            (SharedBytes, "LDS size", Same),
            (SharedBytes, "ldsUsageSizeInBytes", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Subgroups per SIMD", Same),
            (Cycles, "Latency", Same),
        ],
    ),
    (
        &[DriverId::MESA_NVK],
        &[
            (Registers, "Number of GPRs", Same),
            (Spills, "Spills to memory", Same),
            (Instructions, "Instruction count", Same),
            (ScalarSpills, "Spills to reg", Same),
            // Shader-local memory, not shared memory.
            (ScratchBytes, "SLM size", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Max warps/SM", Same),
            (Cycles, "Static cycle count", Same),
        ],
    ),
    (
        &[DriverId::MESA_TURNIP],
        &[
            (Registers, "Registers used", Vec4AndHalves("Half-registers used")),
            // Every store to private memory, so an upper bound.
            (Spills, "STP Count", Same),
            (Instructions, "Instruction Count", Same),
            (CodeBytes, "Code size", Times(4)),
            (Occupancy, "Max Waves Per Core", Same),
        ],
    ),
    (
        &[MESA_HONEYKRISP],
        &[
            (Registers, "GPRs", Over(2)),
            (Spills, "Spills", Same),
            (Instructions, "Instructions", Same),
            (ScalarRegisters, "Uniforms", Over(2)),
            (ScratchBytes, "Scratch", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Threads", Over(32)),
            (Cycles, "ALU", Same),
        ],
    ),
    (
        &[DriverId::INTEL_OPEN_SOURCE_MESA],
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
        ],
    ),
    (
        &[DriverId::MESA_PANVK],
        &[
            (Registers, "Registers used", Same),
            (Spills, "Spills", Same),
            (Instructions, "Instructions", Same),
            (CodeBytes, "Code size", Same),
            (Occupancy, "Threads", Same),
            (Cycles, "Cycles", Same),
        ],
    ),
    (
        &[DriverId::AMD_OPEN_SOURCE, DriverId::AMD_PROPRIETARY],
        &[
            (Registers, "numUsedVgprs", Same),
            (ScalarRegisters, "numUsedSgprs", Same),
            (ScratchBytes, "scratchMemUsageInBytes", Same),
            (SharedBytes, "ldsUsageSizeInBytes", Same),
        ],
    ),
    (
        &[DriverId::NVIDIA_PROPRIETARY],
        &[
            (Registers, "Register Count", Same),
            (ScratchBytes, "Local Memory Size", Low32),
            (CodeBytes, "Binary Size", Same),
        ],
    ),
    (
        &[DriverId::QUALCOMM_PROPRIETARY],
        &[
            (Registers, "Overall register footprint per shader instance", Times(4)),
            (Instructions, "Instruction count all", Same),
            (ScratchBytes, "Scratch memory usage per shader instance", Same),
        ],
    ),
    (
        &[DriverId::ARM_PROPRIETARY],
        &[
            (Registers, "Registers used", Same),
            (Spills, "Spill size", Same),
            (ScratchBytes, "TLS size", Same),
        ],
    ),
];

/// Newer than ash.
const MESA_HONEYKRISP: DriverId = DriverId::from_raw(26);

pub(super) fn portable(device: &Device, executable: &Executable) -> Stats {
    let value = |name: &str| {
        let (_, value) =
            executable.values.iter().find(|(known, _)| known.eq_ignore_ascii_case(name))?;
        Some(value.as_f64()).filter(|value| *value >= 0.0)
    };
    let subgroup = || subgroup_size(device, executable).map(f64::from);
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
            SubgroupRegisters => own * f64::from(device.min_subgroup_size?) / subgroup()?,
        })
    };

    let mut stats = Stats::default();
    let rows =
        DRIVERS.iter().filter(|(ids, _)| ids.contains(&DriverId::from_raw(device.driver_id)));
    for &(statistic, name, unit) in rows.flat_map(|(_, fields)| *fields) {
        stats.set(
            statistic,
            stats.get(statistic).or_else(|| convert(name, unit).map(|value| value.ceil() as u32)),
        );
    }
    // No scratch memory proves that nothing spills. Some scratch memory proves nothing.
    if stats.get(Spills).is_none() && stats.get(ScratchBytes) == Some(0) {
        stats.set(Spills, Some(0));
    }
    // Code with no instructions means that the compiler did not count: RADV with LLVM does this.
    if stats.get(Instructions) == Some(0) && stats.get(CodeBytes) > Some(0) {
        [Instructions, Cycles, ScalarRegisters]
            .into_iter()
            .for_each(|statistic| stats.set(statistic, None));
    }
    stats
}

pub(super) fn subgroup_size(device: &Device, executable: &Executable) -> Option<u32> {
    // These put the workgroup's size there.
    let unreliable = [DriverId::AMD_OPEN_SOURCE, DriverId::AMD_PROPRIETARY]
        .contains(&DriverId::from_raw(device.driver_id));
    Some(executable.subgroup_size).filter(|&size| size != 0 && !unreliable)
}

pub(crate) fn is_radv(device: &Device) -> bool {
    device.driver_id == DriverId::MESA_RADV.as_raw()
}
