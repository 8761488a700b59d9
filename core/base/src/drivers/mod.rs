//! All that we know of each Vulkan driver: its GPUs, how it starts, its statistics and its quirks.
//!
//! To add a driver, write its file and name it in `DRIVERS`.

mod amd;
mod anv;
mod arm;
mod honeykrisp;
pub mod kernel;
mod nvidia;
mod nvk;
mod panvk;
mod qualcomm;
mod radv;
pub mod stages;
mod turnip;
mod units;

use crate::model::statistic::Statistic;
use crate::vk::DriverId;

use crate::model::device::{Device, Executable};
use crate::model::measurement::Measurement;
use crate::model::statistic::Stats;

/// Their GPUs are listed in this order.
pub const DRIVERS: &[&dyn Driver] = &[
    &radv::Radv,
    &nvk::Nvk,
    &turnip::Turnip,
    &honeykrisp::Honeykrisp,
    &anv::Anv,
    &panvk::PanVk,
    &amd::Amd,
    &nvidia::Nvidia,
    &qualcomm::Qualcomm,
    &arm::Arm,
];

pub trait Driver: Sync {
    /// One statistic's name can mean different units, so a driver is known by its id.
    fn ids(&self) -> &'static [DriverId];

    fn statistics(&self) -> &'static [units::Row];

    /// Its names for a count that changes when a loop of the machine's code is unrolled.
    fn loop_counts(&self) -> &'static [&'static str] {
        &[]
    }

    fn variables(&self) -> Variables {
        Variables { prefixes: &[], usual: &[] }
    }

    /// The GPUs that it compiles for without the hardware.
    fn gpus(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// The ways to start it as one of those, best first.
    fn starts(&self, _gpu: &str) -> Vec<Start> {
        Vec::new()
    }

    /// A driver may ignore a selector that it does not know, and start some other device.
    fn is_device_of(&self, _gpu: &str, _device: &Device) -> bool {
        false
    }

    /// Whether Debian builds it for no other processor, on which it must then be emulated.
    fn is_only_for_arm64(&self) -> bool {
        false
    }

    fn subgroup_size(&self, executable: &Executable) -> Option<u32> {
        Some(executable.subgroup_size).filter(|&size| size != 0)
    }

    /// Mends what a table of names and units cannot.
    fn correct(&self, _stats: &mut Stats) {}

    /// Mends a number that the first release gave as the driver's table does.
    fn revise(&self, _stats: &mut Stats, _device: &Device, _executable: &Executable) {}

    /// The shared memory of the unit that `occupancy` is for, if the driver's figure ignores it.
    fn shared_memory_per_unit(&self, _device: &Device) -> Option<u32> {
        None
    }

    /// The variable, and the option in it, with which its IR names source lines.
    fn line_markers(&self) -> Option<(&'static str, &'static str)> {
        None
    }

    /// Nothing if the GPU's register file is unknown, or the driver's own figure contradicts it.
    fn next_occupancy_step(&self, _measurement: &Measurement) -> Option<NextStep> {
        None
    }
}

/// The environment variables that can change a driver's numbers.
pub struct Variables {
    /// How their names start.
    pub prefixes: &'static [&'static str],
    /// Cargo must be told each variable by name, so these are watched even while unset.
    pub usual: &'static [&'static str],
}

/// One way to start a Mesa driver with no hardware.
#[derive(Clone, Debug)]
pub struct Start {
    /// The driver's name in Mesa's file names.
    pub icd: &'static str,
    /// The file name of Mesa's library that stands in for the kernel.
    pub shim: Option<String>,
    /// The variables that select the chip.
    pub variables: Vec<(&'static str, String)>,
    /// What the worker itself must answer for the kernel.
    pub kernel: Option<kernel::Kernel>,
}

impl Start {
    fn bare(icd: &'static str) -> Self {
        Self { icd, shim: None, variables: Vec::new(), kernel: None }
    }

    fn shimmed(icd: &'static str, kernel: &str) -> Self {
        Self { shim: Some(format!("lib{kernel}_noop_drm_shim.so")), ..Self::bare(icd) }
    }

    fn with(mut self, variable: &'static str, value: &str) -> Self {
        self.variables.push((variable, value.into()));
        self
    }
}

/// What stands between a shader and more occupancy.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NextStep {
    /// With at most `registers`, occupancy would be `occupancy`.
    FewerRegisters {
        registers: u32,
        occupancy: u32,
    },
    AtMaximum,
    /// Shared memory, inputs or the workgroup's size hold occupancy below what registers allow.
    NotRegisters,
}

/// A driver that we know nothing of has only its own values.
struct Unknown;

impl Driver for Unknown {
    fn ids(&self) -> &'static [DriverId] {
        &[]
    }

    fn statistics(&self) -> &'static [units::Row] {
        &[]
    }
}

pub fn of(device: &Device) -> &'static dyn Driver {
    let id = DriverId::from_raw(device.driver_id);
    DRIVERS.iter().copied().find(|driver| driver.ids().contains(&id)).unwrap_or(&Unknown)
}

/// The names of the GPUs that need no hardware.
pub fn offline_gpus() -> impl Iterator<Item = &'static str> {
    DRIVERS.iter().flat_map(|driver| driver.gpus())
}

/// The driver of an offline GPU.
pub fn for_gpu(name: &str) -> Option<&'static dyn Driver> {
    DRIVERS.iter().copied().find(|driver| driver.gpus().contains(&name))
}

pub fn is_offline(gpu: &str) -> bool {
    for_gpu(gpu).is_some()
}

/// A workgroup as its SPIR-V declares it. A stage with none has no shared memory.
#[derive(Clone, Copy, Default)]
pub struct Workgroup {
    pub invocations: u32,
    pub shared_bytes: u32,
}

/// An executable's statistics in the units that all GPUs share, and then as the first release gave them.
pub fn portable(device: &Device, executable: &Executable, workgroup: Workgroup) -> [Stats; 2] {
    let driver = of(device);
    let mut first = units::convert(driver, executable);
    driver.correct(&mut first);
    let mut stats = first;
    driver.revise(&mut stats, device, executable);
    // A driver's own figure also holds its spills, and what passes between stages.
    stats.set(Statistic::SharedBytes, Some(workgroup.shared_bytes));
    let resident = driver
        .shared_memory_per_unit(device)
        .and_then(|all| all.checked_div(workgroup.shared_bytes));
    if let Some(workgroups) = resident {
        let subgroups =
            workgroup.invocations.div_ceil(driver.subgroup_size(executable).unwrap_or(32));
        let most = workgroups.max(1).saturating_mul(subgroups);
        stats.set(Statistic::Occupancy, stats.get(Statistic::Occupancy).map(|own| own.min(most)));
    }
    [stats, first]
}

/// Whether some driver gives its occupancy under this name.
pub fn higher_is_better(name: &str) -> bool {
    let mut rows = DRIVERS.iter().flat_map(|driver| driver.statistics());
    rows.any(|(statistic, own, _)| statistic.higher_is_better() && own.eq_ignore_ascii_case(name))
}

/// Whether some driver gives one of its [`loop_counts`](Driver::loop_counts) under this name.
pub fn counts_loops(name: &str) -> bool {
    DRIVERS.iter().any(|driver| driver.loop_counts().contains(&name))
}

fn has_word(text: &str, word: &str) -> bool {
    text.split(|c: char| !c.is_alphanumeric()).any(|part| part.eq_ignore_ascii_case(word))
}

#[test]
fn another_device_than_the_one_asked_for_is_noticed() {
    let device = |name: &str, driver: &str, warps_per_sm| Device {
        name: name.into(),
        driver: driver.into(),
        warps_per_sm,
        ..Device::default()
    };
    let is = |gpu, device| for_gpu(gpu).unwrap().is_device_of(gpu, &device);
    assert!(is("steam-deck", device("AMD Custom GPU 0405 (RADV VANGOGH)", "radv", None)));
    assert!(!is("steam-deck", device("AMD Radeon Graphics (RADV RENOIR)", "radv", None)));
    assert!(!is("adreno-740", device("Turnip Adreno (TM) 630", "turnip", None)));
    assert!(!is("nvidia-ampere", device("NVK", "NVK", Some(32))));
    assert!(!is("intel-tigerlake", device("Intel(R) HD Graphics 530 (SKL GT2)", "", None)));
}
