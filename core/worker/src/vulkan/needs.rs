//! The features and extensions that a plan needs, or the first one that the device lacks.

use std::sync::Mutex;

use spirv::{Capability, ExecutionMode};

use super::capabilities::{self, CAPABILITIES, Requirement};
use super::features::{self, Need, need};
use super::flags;
use super::physical::Physical;
use crate::collections::Set;
use crate::config::pipeline::Blend;
use crate::model::stage::Stage;
use crate::plan::graphics::Graphics;
use crate::plan::{Kind, Plan, PlannedStage, Robustness};
use crate::spirv::shader::Descriptor;
use crate::vk;

/// What `plan` needs beyond the baseline. The error completes "it needs …".
pub(super) fn of(plan: &Plan, device: &Physical) -> Result<Set<Need>, String> {
    let mut needs = Needs { device, set: Set::new() };
    // The user's stages come first, so that the reason given is about their shader.
    let (real, generated): (Vec<_>, Vec<_>) =
        plan.stages.iter().partition(|stage| stage.shader.is_some());
    for stage in real.into_iter().chain(generated) {
        needs.add_module(stage)?;
        needs.add_entry_point(stage)?;
    }
    if plan.bindings.iter().any(|binding| binding.descriptor == Descriptor::AccelerationStructure) {
        needs.add(features::ACCELERATION_STRUCTURE)?;
    }
    if plan.robustness != Robustness::Off {
        needs.add(need!(robust_buffer_access))?;
    }
    if plan.robustness == Robustness::Wgpu {
        needs.add(need!(
            PhysicalDeviceRobustness2FeaturesEXT,
            robust_buffer_access2,
            "VK_EXT_robustness2"
        ))?;
        needs.add(need!(
            PhysicalDeviceImageRobustnessFeatures,
            robust_image_access,
            "VK_EXT_image_robustness"
        ))?;
        let images =
            need!(PhysicalDeviceRobustness2FeaturesEXT, robust_image_access2, "VK_EXT_robustness2");
        needs.add_if(device.has(images), images)?;
    }
    if let Kind::Graphics(graphics) = &plan.kind {
        needs.add_graphics(plan, graphics)?;
    }
    Ok(needs.set)
}

struct Needs<'a> {
    device: &'a Physical,
    set: Set<Need>,
}

impl Needs<'_> {
    fn add(&mut self, need: Need) -> Result<(), String> {
        if self.device.baseline.contains(&need) {
            return Ok(());
        }
        if !self.device.has(need) {
            return Err(need.to_string());
        }
        self.set.insert(need);
        need.extension()
            .into_iter()
            .flat_map(features::prerequisites)
            .try_for_each(|&need| self.add(need))
    }

    fn add_if(&mut self, needed: bool, need: Need) -> Result<(), String> {
        if needed { self.add(need) } else { Ok(()) }
    }

    fn meet(&mut self, requirement: &Requirement) -> Result<(), String> {
        match *requirement {
            Requirement::Nothing => Ok(()),
            Requirement::AnyOf(choices) => {
                let present: Vec<Need> =
                    choices.iter().copied().filter(|&need| self.device.has(need)).collect();
                self.add(*present.first().unwrap_or(&choices[0]))?;
                present.into_iter().try_for_each(|need| self.add(need))
            }
            Requirement::Subgroup(operations) => {
                let subgroups: vk::PhysicalDeviceSubgroupProperties = self.device.core();
                if subgroups.supported_operations.contains(operations) {
                    Ok(())
                } else {
                    Err("a subgroup operation".into())
                }
            }
        }
    }

    fn add_module(&mut self, stage: &PlannedStage) -> Result<(), String> {
        let newest = if self.device.api_version() >= vk::API_VERSION_1_3 { 6 } else { 5 };
        if stage.version > newest {
            return Err(format!("SPIR-V 1.{}", stage.version));
        }
        for name in &stage.extensions {
            match capabilities::of_extension(name) {
                Some(requirement) => self.meet(&requirement)?,
                None => {
                    // The others are named `VK_X_name` or `VK_X_shader_name` for `SPV_X_name`.
                    let plain = name.replacen("SPV_", "VK_", 1);
                    let prefixed = name
                        .strip_prefix("SPV_")
                        .map(|rest| format!("VK_{}", rest.replacen('_', "_shader_", 1)));
                    let found = [plain]
                        .into_iter()
                        .chain(prefixed)
                        .find(|name| self.device.has_extension(name));
                    self.add(Need::Extension(intern(
                        found.ok_or_else(|| format!("the SPIR-V extension {name}"))?,
                    )))?;
                }
            }
        }
        for &number in &stage.capabilities {
            let capability = Capability::from_u32(number);
            let name =
                || capability.map_or(number.to_string(), |capability| format!("{capability:?}"));
            let row = capability.and_then(|capability| {
                CAPABILITIES.iter().find(|(known, _)| known.contains(&capability))
            });
            let (_, requirement) = row.ok_or_else(|| {
                format!("the SPIR-V capability {} (unknown to shader-budget)", name())
            })?;
            self.meet(requirement)
                .map_err(|need| format!("{need}, for the SPIR-V capability {}", name()))?;
            let formatless = match capability {
                Some(Capability::StorageImageReadWithoutFormat) => {
                    need!(shader_storage_image_read_without_format)
                }
                Some(Capability::StorageImageWriteWithoutFormat) => {
                    need!(shader_storage_image_write_without_format)
                }
                _ => continue,
            };
            self.add_if(self.device.api_version() < vk::API_VERSION_1_3, formatless)?;
        }
        Ok(())
    }

    fn add_entry_point(&mut self, stage: &PlannedStage) -> Result<(), String> {
        self.add_if(
            stage.stage == Stage::Task,
            need!(PhysicalDeviceMeshShaderFeaturesEXT, task_shader, "VK_EXT_mesh_shader"),
        )?;
        self.add_if(stage.stage.is_ray_tracing(), features::RAY_TRACING)?;
        self.add_if(stage.mode(ExecutionMode::LocalSizeId).is_some(), features::MAINTENANCE_4)?;
        self.add_if(
            stage.may_store && stage.stage.is_vertex_shading(),
            need!(vertex_pipeline_stores_and_atomics),
        )?;
        self.add_if(
            stage.may_store && stage.stage == Stage::Fragment,
            need!(fragment_stores_and_atomics),
        )?;
        self.add_if(stage.initializes_shared_memory, features::ZERO_INITIALIZE)?;
        stage
            .atomics
            .iter()
            .filter_map(capabilities::of_atomic)
            .try_for_each(|need| self.add(need))?;
        if stage.subgroup_operations {
            let subgroups: vk::PhysicalDeviceSubgroupProperties = self.device.core();
            if !subgroups.supported_stages.contains(flags([stage.stage])) {
                return Err(format!("subgroup operations in the {} stage", stage.stage));
            }
        }
        stage.modes.iter().try_for_each(|&(mode, bits)| self.check_float_control(mode, bits))
    }

    fn check_float_control(&self, mode: u32, bits: u32) -> Result<(), String> {
        const FLOAT_CONTROLS: std::ops::RangeInclusive<u32> =
            ExecutionMode::DenormPreserve as u32..=ExecutionMode::RoundingModeRTZ as u32;
        let Some(mode) = ExecutionMode::from_u32(mode).filter(|_| FLOAT_CONTROLS.contains(&mode))
        else {
            return Ok(());
        };
        let p: vk::PhysicalDeviceFloatControlsProperties = self.device.core();
        let by_width = match mode {
            ExecutionMode::DenormPreserve => [
                p.shader_denorm_preserve_float16,
                p.shader_denorm_preserve_float32,
                p.shader_denorm_preserve_float64,
            ],
            ExecutionMode::DenormFlushToZero => [
                p.shader_denorm_flush_to_zero_float16,
                p.shader_denorm_flush_to_zero_float32,
                p.shader_denorm_flush_to_zero_float64,
            ],
            ExecutionMode::SignedZeroInfNanPreserve => [
                p.shader_signed_zero_inf_nan_preserve_float16,
                p.shader_signed_zero_inf_nan_preserve_float32,
                p.shader_signed_zero_inf_nan_preserve_float64,
            ],
            ExecutionMode::RoundingModeRTE => [
                p.shader_rounding_mode_rte_float16,
                p.shader_rounding_mode_rte_float32,
                p.shader_rounding_mode_rte_float64,
            ],
            _ => [
                p.shader_rounding_mode_rtz_float16,
                p.shader_rounding_mode_rtz_float32,
                p.shader_rounding_mode_rtz_float64,
            ],
        };
        if by_width.get(bits as usize / 32) == Some(&vk::TRUE) {
            Ok(())
        } else {
            Err(format!("shader{mode:?}Float{bits}"))
        }
    }

    fn add_graphics(&mut self, plan: &Plan, graphics: &Graphics) -> Result<(), String> {
        let multiview = |stage| graphics.views > 1 && plan.has(stage);
        self.add_if(graphics.views > 1, need!(11, multiview))?;
        self.add_if(multiview(Stage::Geometry), need!(11, multiview_geometry_shader))?;
        self.add_if(multiview(Stage::TessControl), need!(11, multiview_tessellation_shader))?;
        self.add_if(
            multiview(Stage::Mesh),
            need!(PhysicalDeviceMeshShaderFeaturesEXT, multiview_mesh_shader, "VK_EXT_mesh_shader"),
        )?;
        self.add_if(graphics.blend == Blend::DualSource, need!(dual_src_blend))?;
        self.add_if(
            graphics.blend != Blend::Off && graphics.colors.len() > 1,
            need!(independent_blend),
        )?;
        self.add_if(graphics.shading_rate, features::SHADING_RATE)?;
        self.add_if(
            graphics.primitive_shading_rate,
            need!(
                PhysicalDeviceFragmentShadingRateFeaturesKHR,
                primitive_fragment_shading_rate,
                "VK_KHR_fragment_shading_rate"
            ),
        )?;
        self.add_if(
            graphics.primitive_shading_rate && plan.has(Stage::Mesh),
            need!(
                PhysicalDeviceMeshShaderFeaturesEXT,
                primitive_fragment_shading_rate_mesh_shader,
                "VK_EXT_mesh_shader"
            ),
        )?;
        let conservative: Option<vk::PhysicalDeviceConservativeRasterizationPropertiesEXT> =
            graphics
                .conservative
                .then(|| self.device.query(Some("VK_EXT_conservative_rasterization")))
                .flatten();
        if conservative.is_some_and(|properties| {
            properties.fully_covered_fragment_shader_input_variable == vk::FALSE
        }) {
            return Err("fullyCoveredFragmentShaderInputVariable".into());
        }
        Ok(())
    }
}

/// Keeps one copy of the name of each extension that the device has and our tables do not.
fn intern(name: String) -> &'static str {
    static NAMES: Mutex<Set<&'static str>> = Mutex::new(Set::new());
    let mut names = crate::system::lanes::lock(&NAMES);
    let interned = names.get(name.as_str()).copied().unwrap_or_else(|| name.leak());
    names.insert(interned);
    interned
}
