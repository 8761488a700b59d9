//! Asks a driver about a pipeline, through `VK_KHR_pipeline_executable_properties` and
//! `VK_AMD_shader_info`. A query that fails is an error, never an empty answer.

use std::ptr::null_mut;

use super::device::Device;
use super::outputs::{list, until_complete};
use super::{Stop, flags, stages, text};
use crate::model::device::{Executable, Representation};
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::plan::Plan;
use crate::vk;

pub(super) fn executables(
    device: &Device,
    pipeline: vk::Pipeline,
    plan: &Plan,
    representations: bool,
) -> Result<Vec<Executable>, Stop> {
    let mut executables = match device.has_executables {
        true => Khr { device, pipeline }.executables(representations)?,
        false => Vec::new(),
    };
    // The AMD extension predates mesh shaders and ray tracing, and has no room for their stages.
    let classic = plan
        .stages
        .iter()
        .map(|stage| stage.stage)
        .filter(|stage| !stage.is_mesh_shading() && !stage.is_ray_tracing());
    if !device.has_amd_info {
        return Ok(executables);
    }
    let amd = Amd { device, pipeline };
    let mut answered: Vec<Stage> = Vec::new();
    for stage in classic {
        let known = executables.iter().position(|executable| executable.stages.contains(&stage));
        if answered.contains(&stage) || known.is_none() && device.has_executables {
            continue;
        }
        let Some(mut extra) = amd.executable(stage, representations)? else { continue };
        match known {
            Some(index) => {
                let executable = &mut executables[index];
                extra
                    .values
                    .retain(|(name, _)| executable.values.iter().all(|(known, _)| known != name));
                executable.values.extend(extra.values);
                executable.representations.extend(extra.representations);
                answered.extend(&executable.stages);
            }
            None => {
                extra.subgroup_size =
                    device.physical.core::<vk::PhysicalDeviceSubgroupProperties>().subgroup_size;
                answered.extend(&extra.stages);
                executables.push(extra);
            }
        }
    }
    Ok(executables)
}

/// `pipeline` is alive on `device`, which has the extension, and it was created to capture what
/// is asked for here.
struct Khr<'a> {
    device: &'a Device,
    pipeline: vk::Pipeline,
}

impl Khr<'_> {
    fn executables(&self, representations: bool) -> Result<Vec<Executable>, Stop> {
        let info = vk::PipelineInfoKHR { pipeline: self.pipeline, ..Default::default() };
        // SAFETY: see the type's invariant, and `list` for the pointer.
        let call = |count: &mut u32, out| unsafe {
            self.device.calls.executables(self.device.handle, &info, count, out)
        };
        let all = until_complete(|| list(call))
            .map_err(Stop::refused("vkGetPipelineExecutablePropertiesKHR"))?;
        let describe = |(index, properties): (u32, &vk::PipelineExecutablePropertiesKHR)| {
            let info = vk::PipelineExecutableInfoKHR {
                pipeline: self.pipeline,
                executable_index: index,
                ..Default::default()
            };
            let captured =
                representations.then(|| until_complete(|| self.representations(&info))).transpose();
            Ok(Executable {
                name: text(&properties.name),
                stages: stages(properties.stages),
                subgroup_size: properties.subgroup_size,
                values: self
                    .values(&info)
                    .map_err(Stop::refused("vkGetPipelineExecutableStatisticsKHR"))?,
                representations: captured
                    .map_err(Stop::refused("vkGetPipelineExecutableInternalRepresentationsKHR"))?
                    .unwrap_or_default(),
            })
        };
        (0..).zip(&all).map(describe).collect()
    }

    /// A value in an unknown format, or that is not finite, is left out: so it is unchecked.
    fn values(
        &self,
        info: &vk::PipelineExecutableInfoKHR,
    ) -> Result<Vec<(String, Number)>, vk::Result> {
        use vk::PipelineExecutableStatisticFormatKHR as Format;
        // SAFETY: see the type's invariant, and `list` for the pointer.
        let call = |count: &mut u32, out| unsafe {
            self.device.calls.statistics(self.device.handle, info, count, out)
        };
        let value = |statistic: &vk::PipelineExecutableStatisticKHR| {
            // SAFETY: the union was zeroed, and `format` says which field the driver then wrote.
            let value = unsafe {
                match statistic.format {
                    Format::BOOL32 => Number::Bool(statistic.value.b32 != vk::FALSE),
                    Format::INT64 => Number::integer(statistic.value.i64),
                    Format::UINT64 => Number::Unsigned(statistic.value.u64),
                    Format::FLOAT64 if statistic.value.f64.is_finite() => {
                        Number::Float(statistic.value.f64)
                    }
                    _ => return None,
                }
            };
            Some((text(&statistic.name), value))
        };
        Ok(until_complete(|| list(call))?.iter().filter_map(value).collect())
    }

    fn representations(
        &self,
        info: &vk::PipelineExecutableInfoKHR,
    ) -> Result<Vec<Representation>, vk::Result> {
        // SAFETY: see the type's invariant, and `list` for the pointer. Each `p_data` is null or
        // points to `data_size` bytes of `buffers`.
        let call = |count: &mut u32, out| unsafe {
            self.device.calls.representations(self.device.handle, info, count, out)
        };
        let mut all: Vec<vk::PipelineExecutableInternalRepresentationKHR> = list(call)?;
        let mut buffers: Vec<Vec<u8>> = all.iter().map(|each| vec![0; each.data_size]).collect();
        all.iter_mut()
            .zip(&mut buffers)
            .for_each(|(each, buffer)| each.p_data = buffer.as_mut_ptr().cast());
        let mut count = all.len() as u32;
        if count > 0 {
            call(&mut count, all.as_mut_ptr()).result()?;
        }
        let filled = all.iter().zip(buffers).take(count as usize).map(|(each, mut data)| {
            if each.data_size > data.len() {
                return Err(vk::Result::INCOMPLETE);
            }
            data.truncate(each.data_size);
            Ok(Representation::new(
                text(&each.name),
                text(&each.description),
                each.is_text != vk::FALSE,
                data,
            ))
        });
        filled.collect()
    }
}

/// `pipeline` is alive on `device`, which has the extension.
struct Amd<'a> {
    device: &'a Device,
    pipeline: vk::Pipeline,
}

impl Amd<'_> {
    /// `VK_ERROR_FEATURE_NOT_PRESENT` is how a driver says that it has no such information.
    fn optional<T>(answer: Result<T, vk::Result>) -> Result<Option<T>, Stop> {
        match answer {
            Err(vk::Result::ERROR_FEATURE_NOT_PRESENT) => Ok(None),
            other => other.map(Some).map_err(Stop::refused("vkGetShaderInfoAMD")),
        }
    }

    /// # Safety
    /// `out` must be null, or have room for `size` bytes aligned for what `kind` returns.
    unsafe fn call(
        &self,
        stage: Stage,
        kind: vk::ShaderInfoTypeAMD,
        size: &mut usize,
        out: *mut u8,
    ) -> Result<(), vk::Result> {
        // SAFETY: see the type's invariant, and the caller's promise.
        unsafe {
            self.device.calls.amd_shader_info(
                self.device.handle,
                self.pipeline,
                flags([stage]),
                kind,
                size,
                out.cast(),
            )
        }
        .result()
    }

    fn executable(&self, stage: Stage, representations: bool) -> Result<Option<Executable>, Stop> {
        let mut info = vk::ShaderStatisticsInfoAMD::default();
        // SAFETY: `info` is the structure that this kind returns.
        let answer = unsafe {
            self.call(
                stage,
                vk::ShaderInfoTypeAMD::STATISTICS,
                &mut size_of_val(&info),
                (&raw mut info).cast(),
            )
        };
        if Self::optional(answer)?.is_none() {
            return Ok(None);
        }
        let usage = info.resource_usage;
        let values = [
            ("numUsedVgprs", usage.num_used_vgprs.into()),
            ("numUsedSgprs", usage.num_used_sgprs.into()),
            ("ldsSizePerLocalWorkGroup", usage.lds_size_per_local_work_group.into()),
            ("ldsUsageSizeInBytes", usage.lds_usage_size_in_bytes as u64),
            ("scratchMemUsageInBytes", usage.scratch_mem_usage_in_bytes as u64),
            ("numPhysicalVgprs", info.num_physical_vgprs.into()),
            ("numPhysicalSgprs", info.num_physical_sgprs.into()),
            ("numAvailableVgprs", info.num_available_vgprs.into()),
            ("numAvailableSgprs", info.num_available_sgprs.into()),
        ];
        let stages = stages(info.shader_stage_mask | flags([stage]));
        let mut executable = Executable {
            name: stages.iter().map(ToString::to_string).collect::<Vec<_>>().join(" + "),
            stages,
            values: values.map(|(name, value)| (name.into(), Number::Unsigned(value))).into(),
            ..Executable::default()
        };
        let kinds = [
            (vk::ShaderInfoTypeAMD::DISASSEMBLY, "AMD disassembly", true),
            (vk::ShaderInfoTypeAMD::BINARY, "AMD binary", false),
        ];
        for (kind, name, is_text) in kinds.into_iter().filter(|_| representations) {
            let data = Self::optional(until_complete(|| self.bytes(stage, kind)))?;
            let described = |data| {
                Representation::new(name.into(), "from VK_AMD_shader_info".into(), is_text, data)
            };
            executable.representations.extend(data.map(described));
        }
        Ok(Some(executable))
    }

    fn bytes(&self, stage: Stage, kind: vk::ShaderInfoTypeAMD) -> Result<Vec<u8>, vk::Result> {
        let mut size = 0;
        // SAFETY: a null pointer asks for the size.
        unsafe { self.call(stage, kind, &mut size, null_mut()) }?;
        let mut data = vec![0; size];
        // SAFETY: `data` has `size` bytes, and this kind returns plain bytes.
        unsafe { self.call(stage, kind, &mut size, data.as_mut_ptr()) }?;
        data.truncate(size);
        Ok(data)
    }
}
