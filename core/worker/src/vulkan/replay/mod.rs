//! Creates a captured pipeline as its program did.

pub(super) mod limits;
pub(super) mod needs;

use std::ptr::null;

use super::device::{Device, Handle};
use super::{Stop, instance, pipeline};
use crate::capture::format::Tag;
use crate::capture::memory::Memory;
use crate::capture::structures::RENDER_PASS_2;
use crate::capture::{Object, Recording, edit_flags};
use crate::model::device::Executable;
use crate::plan::Plan;
use crate::vk;

/// The objects of a recording, in its order. They are destroyed last to first.
pub(super) struct Replayed<'a> {
    device: &'a Device,
    handles: Vec<(Tag, u64)>,
}

impl Replayed<'_> {
    /// `ask` gives a pipeline's executables.
    pub(super) fn executables(
        &self,
        recording: &Recording,
        ask: impl Fn(vk::Pipeline) -> Result<Vec<Executable>, Stop>,
    ) -> Result<Vec<Executable>, Stop> {
        let mut made = self.handles.iter().rev().map(|&(tag, raw)| (tag, vk::Pipeline(raw)));
        let mut all = made.next().map_or(Ok(Vec::new()), |(_, pipeline)| ask(pipeline))?;
        // Unless it is optimised, a pipeline runs its libraries' code, which Turnip lists only there.
        let optimised = u64::from(vk::PipelineCreateFlags::LINK_TIME_OPTIMIZATION_EXT.as_raw());
        if recording.objects.last().is_some_and(|pipeline| pipeline.flags() & optimised == 0) {
            for (_, library) in made.filter(|(tag, _)| *tag == Tag::Graphics) {
                let mut own = ask(library)?;
                own.retain(|executable| all.iter().all(|known| known.name != executable.name));
                all.append(&mut own);
            }
        }
        Ok(all)
    }
}

impl Drop for Replayed<'_> {
    fn drop(&mut self) {
        let device = self.device;
        for &(tag, raw) in self.handles.iter().rev() {
            // SAFETY: the device made each handle as an object of this kind, for this one owner.
            unsafe {
                match tag {
                    Tag::Sampler => vk::Sampler(raw).destroy(device),
                    Tag::SetLayout => vk::DescriptorSetLayout(raw).destroy(device),
                    Tag::PipelineLayout => vk::PipelineLayout(raw).destroy(device),
                    Tag::RenderPass => vk::RenderPass(raw).destroy(device),
                    _ => vk::Pipeline(raw).destroy(device),
                }
            }
        }
    }
}

/// `flags` are added to those of the pipeline and of its libraries.
pub(super) fn create<'a>(
    device: &'a Device,
    (plan, recording): (&Plan, &Recording),
    flags: vk::PipelineCreateFlags,
) -> Result<Replayed<'a>, Stop> {
    let modules = plan.modules.iter().map(|bytes| pipeline::module(device, bytes));
    let modules = modules.collect::<Result<Vec<_>, _>>()?;
    let mut replayed = Replayed { device, handles: Vec::new() };
    for object in &recording.objects {
        // What the layer rejects could crash the driver, and its message would be lost.
        if instance::has_validation_errors() {
            return Err(Stop::Invalid);
        }
        let handle = |tag, index: usize| match tag {
            Tag::Module => Some(modules.get(*recording.modules.get(index)?)?.handle.0),
            _ => replayed.handles.get(index).filter(|made| made.0 == tag).map(|made| made.1),
        };
        let raw = create_one(device, object, flags, &mut Memory::new(&handle))?;
        replayed.handles.push((object.class().tag, raw));
    }
    Ok(replayed)
}

fn create_one(
    device: &Device,
    object: &Object,
    flags: vk::PipelineCreateFlags,
    memory: &mut Memory<'_>,
) -> Result<u64, Stop> {
    let (class, mut info) = (object.class(), object.info.clone());
    if matches!(class.tag, Tag::Graphics | Tag::Compute | Tag::RayTracing) {
        let own = info["flags"].as_u64().unwrap_or(0);
        (info["flags"], info["basePipelineIndex"]) = (own.into(), (-1).into());
        edit_flags(&mut info, |own| own | u64::from(flags.as_raw()));
    }
    let mut handle = 0u64;
    /// Calls a function that takes these arguments, the structure, no allocator and the handle.
    macro_rules! call {
        ($name:literal, $function:ident $(, $argument:expr)*) => {{
            let info = memory.build(class.structure, &info).map_err(Stop::Unsupported)?;
            // SAFETY: `memory` keeps a structure of the function's type alive, with pointers that
            // are null or fit their counts, and with live handles of the right kinds. The device
            // has the features that it needs. If its values are invalid the driver may crash,
            // which is what this process is for.
            unsafe { device.calls.$function(device.handle, $($argument,)* info, null(), (&raw mut handle).cast()) }
                .result()
                .map_err(Stop::refused($name))?
        }};
    }
    match class.tag {
        Tag::Sampler => call!("vkCreateSampler", create_sampler),
        Tag::SetLayout => {
            let built = memory.build(class.structure, &info).map_err(Stop::Unsupported)?;
            let mut support = vk::DescriptorSetLayoutSupport::default();
            // SAFETY: as in `call!`.
            unsafe { device.calls.set_layout_support(device.handle, built, &mut support) };
            if support.supported == vk::FALSE {
                let what = "a larger descriptor set than the driver supports";
                return Err(Stop::Unsupported(what.into()));
            }
            call!("vkCreateDescriptorSetLayout", create_set_layout);
        }
        Tag::PipelineLayout => call!("vkCreatePipelineLayout", create_pipeline_layout),
        Tag::RenderPass if class.structure.s_type == RENDER_PASS_2.s_type => {
            call!("vkCreateRenderPass2", create_render_pass2);
        }
        Tag::RenderPass => call!("vkCreateRenderPass", create_render_pass),
        Tag::Graphics => {
            call!("vkCreateGraphicsPipelines", create_graphics_pipelines, 0, 1)
        }
        Tag::Compute => call!("vkCreateComputePipelines", create_compute_pipelines, 0, 1),
        Tag::RayTracing => {
            call!("vkCreateRayTracingPipelinesKHR", create_ray_tracing_pipelines, 0, 0, 1)
        }
        _ => return Err(Stop::Unsupported(format!("a replay of {}", class.member))),
    }
    Ok(handle)
}
