//! The plan of a captured pipeline, which is its own state and no default of ours.

use serde_json::Value;

use super::layout::Binding;
use super::{Kind, Plan, PlannedStage, Robustness};
use crate::capture::{Recording, number};
use crate::drivers::stages;
use crate::spirv::shader::{Descriptor, Shader};
use crate::vk;

/// `shaders` are the recording's stages, in their order.
pub fn plan(recording: Recording, shaders: &[Shader]) -> Plan {
    let stage = |(index, shader)| PlannedStage::new(shader, Some(index));
    Plan {
        stages: shaders.iter().enumerate().map(stage).collect(),
        modules: shaders.iter().map(|it| crate::spirv::to_bytes(&it.module.words)).collect(),
        bindings: bindings(&recording),
        push_constant_bytes: 0,
        // The recording has the device's features, and each stage's subgroup size.
        robustness: Robustness::Off,
        subgroup_size: None,
        kind: Kind::Recorded(recording),
    }
}

/// The bindings that count against a device's ordinary limits.
fn bindings(recording: &Recording) -> Vec<Binding> {
    let late = vk::DescriptorSetLayoutCreateFlags::UPDATE_AFTER_BIND_POOL.as_raw();
    let layout = recording.objects.last().and_then(|last| recording.object(&last.info["layout"]));
    let sets = layout.and_then(|layout| layout.info["setLayouts"].as_array());
    let mut bindings = Vec::new();
    for (set, index) in (0..).zip(sets.into_iter().flatten().take(MAX_SETS)) {
        let layout = recording.object(index).filter(|set| set.flags() & u64::from(late) == 0);
        let all = layout.and_then(|layout| layout.info["bindings"].as_array());
        bindings.extend(all.into_iter().flatten().filter_map(|json| binding(set, json)));
    }
    bindings
}

/// More than any device has.
const MAX_SETS: usize = 256;

fn binding(set: u32, json: &Value) -> Option<Binding> {
    use vk::DescriptorType as Type;
    let word = |name: &str| u32::try_from(number(&json[name])).unwrap_or(u32::MAX);
    let descriptor = match Type::from_raw(word("descriptorType").cast_signed()) {
        Type::SAMPLER => Descriptor::Sampler,
        Type::COMBINED_IMAGE_SAMPLER => Descriptor::CombinedImageSampler,
        Type::SAMPLED_IMAGE => Descriptor::SampledImage,
        Type::STORAGE_IMAGE => Descriptor::StorageImage,
        Type::UNIFORM_TEXEL_BUFFER => Descriptor::UniformTexelBuffer,
        Type::STORAGE_TEXEL_BUFFER => Descriptor::StorageTexelBuffer,
        Type::UNIFORM_BUFFER | Type::UNIFORM_BUFFER_DYNAMIC => Descriptor::UniformBuffer,
        Type::STORAGE_BUFFER | Type::STORAGE_BUFFER_DYNAMIC => Descriptor::StorageBuffer,
        Type::INPUT_ATTACHMENT => Descriptor::InputAttachment,
        Type::ACCELERATION_STRUCTURE_KHR => Descriptor::AccelerationStructure,
        _ => return None,
    };
    Some(Binding {
        set,
        binding: word("binding"),
        descriptor,
        count: word("descriptorCount"),
        unsized_array: false,
        stages: stages::of(vk::ShaderStageFlags::from_raw(word("stageFlags")))
            .into_iter()
            .collect(),
    })
}

#[cfg(feature = "command-line")]
#[test]
fn fuzzed_archives() {
    use crate::capture::{memory::Memory, schema::Kind};
    crate::capture::tests::fuzz_archives(|recording| {
        let mut memory = Memory::new(&|_, _| Some(1));
        let is_built = recording.objects.iter().all(|object| {
            let kind = Kind::Inline(object.class().structure);
            memory.list("", kind, std::slice::from_ref(&object.info)).is_ok()
        });
        drop(plan(recording, &[]));
        is_built
    });
}
