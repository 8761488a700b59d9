//! Vulkan: creates a planned pipeline, and asks the driver about it.

mod capabilities;
mod demands;
mod device;
mod features;
mod graphics;
mod instance;
mod limits;
mod needs;
mod outputs;
mod physical;
mod pipeline;
mod query;
mod replay;

use std::ffi::c_char;
use std::rc::Rc;

use crate::collections::Set;
use crate::drivers::stages::{flags, of as stages};
use crate::model::{self, device::Executable};
use crate::plan::{Kind, Plan};
use crate::protocol::{Answer, Open};
use crate::vk;
use device::Device;
use features::Need;
use physical::Physical;

/// Some drivers hold a great deal of memory for each logical device.
const MAX_DEVICES: usize = 8;

/// Why a pipeline was not measured.
enum Stop {
    Unsupported(String),
    Refused(String),
    /// The validation layer has errors to tell.
    Invalid,
}

impl Stop {
    fn refused(call: &str) -> impl Fn(vk::Result) -> Self {
        move |result| Self::Refused(format!("{call} failed: {result}"))
    }
}

pub struct Gpu {
    physical: Rc<Physical>,
    alternatives: Vec<String>,
    /// Features can change the code that a driver makes, so a pipeline gets a device with only
    /// the baseline and what it needs itself. The most recently used device is last.
    devices: Vec<(Set<Need>, Device)>,
}

impl Gpu {
    /// `while_loaded` is told whether there is any device, once the drivers are loaded. The error
    /// says why no device is usable.
    pub(super) fn open(open: &Open, while_loaded: impl FnOnce(bool)) -> Result<Self, String> {
        // An instance keeps the driver loaded. The validation layer would look for devices at once.
        let mut instance = instance::Instance::new(open.validate && open.kernel.is_none())?;
        if let Some(_kernel) = &open.kernel {
            #[cfg(all(target_os = "linux", any(target_arch = "x86_64", target_arch = "aarch64")))]
            super::kernel::stand_in(_kernel)?;
            if open.validate {
                instance = instance::Instance::new(true)?;
            }
        }
        let instance = Rc::new(instance);
        let all = Physical::all(&instance);
        while_loaded(all.as_ref().is_ok_and(|all| !all.is_empty()));
        let (physical, alternatives) = physical::choose(all?, open.device.as_deref())?;
        Ok(Self { physical: Rc::new(physical), alternatives, devices: Vec::new() })
    }

    pub(super) fn describe(&self) -> model::device::Device {
        model::device::Device {
            alternatives: self.alternatives.clone(),
            ..self.physical.describe()
        }
    }

    pub(super) fn measure(&mut self, plan: &mut Plan, representations: bool) -> Answer {
        if self.physical.api_version() < vk::API_VERSION_1_3 {
            plan.as_wgpu_would_for_vulkan_1_2();
        }
        let result = self.try_measure(plan, representations);
        match (result, instance::take_validation_errors()) {
            (Ok(executables), errors) if errors.is_empty() => Answer::Measured(executables),
            (Err(Stop::Unsupported(what)), _) => Answer::Unsupported(what),
            (Err(Stop::Refused(why)), errors) if errors.is_empty() => Answer::Refused(why),
            (_, errors) => Answer::Invalid(errors),
        }
    }

    fn try_measure(&mut self, plan: &Plan, representations: bool) -> Result<Vec<Executable>, Stop> {
        let mut needs = needs::of(plan, &self.physical).map_err(Stop::Unsupported)?;
        if let Kind::Recorded(recording) = &plan.kind {
            replay::needs::add(&mut needs, recording, &self.physical).map_err(Stop::Unsupported)?;
        }
        limits::check(plan, &self.physical).map_err(Stop::Unsupported)?;
        plan.stages
            .iter()
            .try_for_each(|stage| demands::check(stage, &self.physical))
            .map_err(Stop::Unsupported)?;
        let entry = match self.devices.iter().position(|(has, _)| *has == needs) {
            Some(index) => self.devices.remove(index),
            None => (needs.clone(), Device::new(&self.physical, &needs)?),
        };
        self.devices.drain(..self.devices.len().saturating_sub(MAX_DEVICES - 1));
        self.devices.push(entry);
        let device = &self.devices[self.devices.len() - 1].1;
        let flags = device.capture_flags(representations);
        let ask = |pipeline| query::executables(device, pipeline, plan, representations);
        match &plan.kind {
            Kind::Recorded(recording) => {
                replay::create(device, (plan, recording), flags)?.executables(recording, ask)
            }
            _ => ask(pipeline::create(device, plan, flags)?.handle()),
        }
    }
}

/// A string in a fixed-size field, which a driver may have filled to the end.
fn text(field: &[c_char]) -> String {
    let mut bytes = Vec::with_capacity(32);
    for &character in field {
        if character == 0 {
            break;
        }
        bytes.push(character.to_ne_bytes()[0]);
    }
    String::from_utf8_lossy(&bytes).into_owned()
}
