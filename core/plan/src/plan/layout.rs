//! One descriptor layout for all stages of a pipeline.

use super::Slot;
use crate::collections::{Map, Set};
use crate::encoding::wire::wire;
use crate::model::stage::Stage;
use crate::spirv::shader::{Descriptor, Resource};

#[derive(Debug)]
pub struct Binding {
    pub set: u32,
    pub binding: u32,
    pub descriptor: Descriptor,
    /// For an unsized array, the least that will do.
    pub count: u32,
    pub unsized_array: bool,
    pub stages: Set<Stage>,
}

wire!(Binding { set, binding, descriptor, count, unsized_array, stages });

pub(super) struct Layout {
    pub bindings: Vec<Binding>,
    /// The module of each slot, changed only where a resource had to move.
    pub modules: Vec<Vec<u8>>,
    /// The sets and bindings from which a user's resource had to move.
    pub shared_by_types: Set<(u32, u32)>,
}

/// HLSL's `b0`, `t0` and `u0` all become binding 0 unless the engine shifts them, and bindless
/// renderers overlay types through mutable descriptors. Neither is valid in a plain layout, so
/// the later type moves to a free binding, as the engine's shift would move it.
pub(super) fn merge(slots: &[Slot<'_>]) -> Layout {
    let all = || slots.iter().flat_map(|slot| &slot.shader().resources);
    let mut free = all().map(|resource| resource.binding).max().unwrap_or(0);
    // The bindings that stand for each place that the shaders name.
    let mut places: Map<(u32, u32), Vec<Binding>> = Map::new();
    let (mut modules, mut shared_by_types) = (Vec::new(), Set::new());
    for slot in slots {
        let shader = slot.shader();
        let mut module = crate::spirv::to_bytes(&shader.module.words);
        for resource in &shader.resources {
            let bindings = places.entry((resource.set, resource.binding)).or_default();
            let fitting = bindings
                .iter()
                .position(|binding| common(binding.descriptor, resource.descriptor).is_some());
            let index = fitting.unwrap_or_else(|| {
                let moves = !bindings.is_empty();
                free = free.saturating_add(moves.into());
                bindings.push(Binding::new(resource, if moves { free } else { resource.binding }));
                bindings.len() - 1
            });
            let binding = &mut bindings[index];
            binding.descriptor =
                common(binding.descriptor, resource.descriptor).unwrap_or(binding.descriptor);
            binding.count = binding.count.max(resource.count);
            binding.unsized_array |= resource.unsized_array;
            binding.stages.insert(shader.stage);
            if let (1.., Some(word)) =
                (index, module.as_chunks_mut::<4>().0.get_mut(resource.binding_word))
            {
                *word = binding.binding.to_le_bytes();
                shared_by_types.extend(slot.index().map(|_| (resource.set, resource.binding)));
            }
        }
        modules.push(module);
    }
    Layout { bindings: places.into_values().flatten().collect(), modules, shared_by_types }
}

impl Binding {
    fn new(resource: &Resource, binding: u32) -> Self {
        let (set, descriptor) = (resource.set, resource.descriptor);
        Self { set, binding, descriptor, count: 1, unsized_array: false, stages: Set::new() }
    }
}

/// The descriptor type that serves both.
fn common(a: Descriptor, b: Descriptor) -> Option<Descriptor> {
    let combines = |kind| {
        matches!(
            kind,
            Descriptor::Sampler | Descriptor::SampledImage | Descriptor::CombinedImageSampler
        )
    };
    if a == b {
        Some(a)
    } else {
        (combines(a) && combines(b)).then_some(Descriptor::CombinedImageSampler)
    }
}
