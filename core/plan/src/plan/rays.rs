//! Ray tracing pipelines. A driver may inline all of one into its ray generation shader, and
//! then drops whatever no other stage sends or receives: so each payload gets both ends.

use std::sync::Arc;

use spirv::StorageClass::{
    self, CallableDataKHR, HitAttributeKHR, IncomingCallableDataKHR, IncomingRayPayloadKHR,
    RayPayloadKHR,
};
use spirv::{BuiltIn, Decoration, Op};

use super::Slot;
use super::partner::{Partner, Place};
use crate::encoding::wire::wire;
use crate::model::stage::Stage;
use crate::spirv::scalar::Scalar;
use crate::spirv::shader::Shader;
use crate::spirv::types::{Qualifiers, Type};
use crate::spirv::{Module, recast};

/// What triangles give a hit shader: two barycentric coordinates.
const TRIANGLE_ATTRIBUTE_BYTES: u64 = 8;

#[derive(Debug)]
pub struct RayTracing {
    pub hit_groups: Vec<HitGroup>,
    pub recursion_depth: u32,
    pub attribute_bytes: u64,
}

wire!(RayTracing { hit_groups, recursion_depth, attribute_bytes });

/// Indices into the plan's stages.
#[derive(Debug)]
pub struct HitGroup {
    pub closest_hit: Option<u32>,
    pub any_hit: Option<u32>,
    pub intersection: Option<u32>,
}

wire!(HitGroup { closest_hit, any_hit, intersection });

/// The distinct types that `shaders` declare in `class`.
fn types<'a>(shaders: impl IntoIterator<Item = &'a Shader>, class: StorageClass) -> Vec<Type> {
    let mut types: Vec<Type> = Vec::new();
    for ty in shaders.into_iter().flat_map(|shader| shader.payloads(class)) {
        if !types.iter().any(|known| known.same_shape(ty)) {
            types.push(ty.clone());
        }
    }
    types
}

fn without(types: &[Type], others: &[Type]) -> Vec<Type> {
    types.iter().filter(|ty| !others.iter().any(|other| other.same_shape(ty))).cloned().collect()
}

/// An any-hit or intersection shader as a stage that is not always inlined.
pub(super) fn as_closest_hit(shader: &Shader) -> Option<Shader> {
    let is_inlined = matches!(shader.stage, Stage::AnyHit | Stage::Intersection);
    let entry =
        shader.module.entry_points.iter().find(|entry| {
            is_inlined && entry.stage == shader.stage && entry.name == shader.entry
        })?;
    let module = Arc::new(Module::parse(&recast::as_closest_hit(&shader.module, entry)).ok()?);
    Shader::reflect(&module, &module.entry_points[0], shader.constants.clone()).ok()
}

/// Appends the partners of the real stages in `slots`, and forms the hit groups. `separate` adds a
/// callable shader, with which RADV compiles each stage on its own.
pub(super) fn complete(
    mut slots: Vec<Slot<'_>>,
    separate: bool,
) -> Result<(Vec<Slot<'_>>, RayTracing), String> {
    let real: Vec<&Shader> = slots.iter().map(Slot::shader).collect();
    let of = |stage| real.iter().copied().filter(move |shader| shader.stage == stage);
    let has = |stage| of(stage).next().is_some();
    let all = |class| types(real.iter().copied(), class);
    let (sent, called) = (all(RayPayloadKHR), all(CallableDataKHR));
    let mut partners = Vec::new();

    let raygen_traces = types(of(Stage::RayGeneration), RayPayloadKHR);
    let mut to_trace =
        without(&all(IncomingRayPayloadKHR), if raygen_traces.is_empty() { &[] } else { &sent });
    let mut to_call = without(
        &all(IncomingCallableDataKHR),
        if has(Stage::RayGeneration) { &called } else { &[] },
    );
    let colour = Type::Vector(Scalar::F32, 4);
    let is_traced_to =
        |shader: &&Shader| !matches!(shader.stage, Stage::RayGeneration | Stage::Callable);
    if to_trace.is_empty() && raygen_traces.is_empty() && real.iter().any(is_traced_to) {
        to_trace.push(colour.clone());
    }
    if to_call.is_empty() && called.is_empty() && has(Stage::Callable) {
        to_call.push(colour.clone());
    }
    if !to_trace.is_empty() || !to_call.is_empty() || !has(Stage::RayGeneration) {
        let resources = real.iter().flat_map(|shader| &shader.resources);
        let free_binding =
            resources.map(|resource| resource.binding.saturating_add(1)).max().unwrap_or(0);
        partners.push(ray_generation(&to_trace, &to_call, free_binding)?);
    }

    for payload in without(&sent, &types(of(Stage::Miss), IncomingRayPayloadKHR)) {
        partners.push(responder(Stage::Miss, (IncomingRayPayloadKHR, &payload), None)?);
    }
    for data in without(&called, &all(IncomingCallableDataKHR)) {
        partners.push(responder(Stage::Callable, (IncomingCallableDataKHR, &data), None)?);
    }
    if separate {
        partners.push(responder(Stage::Callable, (IncomingCallableDataKHR, &colour), None)?);
    }
    let attribute = all(HitAttributeKHR).into_iter().max_by_key(Type::packed_bytes);
    let attribute_bytes = attribute.as_ref().map_or(0, Type::packed_bytes);
    // A ray that nothing could hit would be traced with less work.
    if !has(Stage::ClosestHit) && (has(Stage::Intersection) || !raygen_traces.is_empty()) {
        let payload = to_trace.first().or(raygen_traces.first()).unwrap_or(&colour);
        partners.push(responder(
            Stage::ClosestHit,
            (IncomingRayPayloadKHR, payload),
            attribute.as_ref(),
        )?);
    }
    if let Some(attribute) = attribute
        .filter(|_| !has(Stage::Intersection) && attribute_bytes > TRIANGLE_ATTRIBUTE_BYTES)
    {
        partners.push(intersection(&attribute)?);
    }

    let recurses = !types(real.iter().copied().filter(is_traced_to), RayPayloadKHR).is_empty();
    slots.extend(partners.into_iter().map(Slot::Generated));
    let nth = |stage, n| {
        (0..)
            .zip(&slots)
            .filter(|(_, slot)| slot.shader().stage == stage)
            .nth(n)
            .map(|(index, _)| index)
    };
    let group = |n| HitGroup {
        closest_hit: nth(Stage::ClosestHit, n),
        any_hit: nth(Stage::AnyHit, n),
        intersection: nth(Stage::Intersection, n),
    };
    let hit_groups = (0..)
        .map(group)
        .take_while(|g| g.closest_hit.or(g.any_hit).or(g.intersection).is_some())
        .collect();
    Ok((
        slots,
        RayTracing { hit_groups, recursion_depth: 1 + u32::from(recurses), attribute_bytes },
    ))
}

fn declare(partner: &mut Partner, class: StorageClass, ty: &Type) -> Place {
    partner.variable(class, ty, &Qualifiers::default())
}

/// Sends each payload and each callable's data, and stores a hash of what comes back.
fn ray_generation(
    payloads: &[Type],
    calls: &[Type],
    free_binding: u32,
) -> Result<Box<Shader>, String> {
    let mut partner = Partner::new(Stage::RayGeneration);
    let bind = |partner: &mut Partner, class, ty, binding| {
        let variable = partner.code.variable(class, ty);
        partner.code.decorate(variable, None, Decoration::DescriptorSet, &[0]);
        partner.code.decorate(variable, None, Decoration::Binding, &[binding]);
        variable
    };
    let scene_type = partner.code.declare(Op::TypeAccelerationStructureKHR, &[], &[]);
    let scene = bind(&mut partner, StorageClass::UniformConstant, scene_type, free_binding);
    for ty in payloads {
        let place = declare(&mut partner, RayPayloadKHR, ty);
        partner.feed(place, ty);
        let mut operands =
            vec![partner.code.value(Op::Load, scene_type, &[scene]), partner.code.constant(0)];
        // The mask and the three table indices; then origin, start, direction and end.
        operands.extend([(); 4].map(|()| partner.opaque(Scalar::U32, 1)));
        operands.extend([3, 1, 3, 1].map(|count| partner.opaque(Scalar::F32, count)));
        operands.push(place.variable);
        partner.code.effect(Op::TraceRayKHR, &operands);
        partner.consume(place, ty);
    }
    for ty in calls {
        let place = declare(&mut partner, CallableDataKHR, ty);
        partner.feed(place, ty);
        let index = partner.opaque(Scalar::U32, 1);
        partner.code.effect(Op::ExecuteCallableKHR, &[index, place.variable]);
        partner.consume(place, ty);
    }

    let uint = partner.code.vector(Scalar::U32, 1);
    let block = partner.code.declare(Op::TypeStruct, &[], &[uint]);
    partner.code.decorate(block, None, Decoration::Block, &[]);
    partner.code.decorate(block, Some(0), Decoration::Offset, &[0]);
    let variable =
        bind(&mut partner, StorageClass::StorageBuffer, block, free_binding.saturating_add(1));
    let result = Place {
        class: StorageClass::StorageBuffer,
        variable,
        element: Some(partner.code.constant(0)),
    };
    partner.feed(result, &Type::Vector(Scalar::U32, 1));
    partner.finish()
}

/// A stage that reads all that it is given, and rewrites the payload.
fn responder(
    stage: Stage,
    (class, ty): (StorageClass, &Type),
    attribute: Option<&Type>,
) -> Result<Box<Shader>, String> {
    let mut partner = Partner::new(stage);
    if stage == Stage::ClosestHit {
        let (kind, qualifiers) = (
            Type::Vector(Scalar::U32, 1),
            Qualifiers { builtin: Some(BuiltIn::HitKindKHR), ..Qualifiers::default() },
        );
        let place = partner.variable(StorageClass::Input, &kind, &qualifiers);
        partner.consume(place, &kind);
    }
    if let Some(attribute) = attribute {
        let place = declare(&mut partner, HitAttributeKHR, attribute);
        partner.consume(place, attribute);
    }
    let place = declare(&mut partner, class, ty);
    partner.consume(place, ty);
    partner.feed(place, ty);
    partner.finish()
}

fn intersection(attribute: &Type) -> Result<Box<Shader>, String> {
    let mut partner = Partner::new(Stage::Intersection);
    let place = declare(&mut partner, HitAttributeKHR, attribute);
    partner.feed(place, attribute);
    let operands = [partner.opaque(Scalar::F32, 1), partner.code.constant(0)];
    let accepted = partner.code.vector(Scalar::BOOL, 1);
    partner.code.value(Op::ReportIntersectionKHR, accepted, &operands);
    partner.finish()
}
