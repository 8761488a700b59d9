//! The fixed-function state of a graphics pipeline: from the config where it speaks, else from
//! reflection.

use spirv::{BuiltIn, ExecutionMode as Mode};

use super::{Planner, Slot, chain};
use crate::collections::Map;
use crate::config::format::{Format, Numeric};
use crate::config::pipeline::{Blend, State, Topology};
use crate::encoding::wire::wire;
use crate::model::finding::{Code, Finding};
use crate::model::stage::Stage;
use crate::spirv::interface::{Interface, Varying};
use crate::spirv::scalar::{Kind, Scalar};
use crate::spirv::shader::Shader;

/// More than any device has. It bounds the lists below for a module that names location 2^31.
const MAX_ATTACHMENTS: u32 = 1024;

#[derive(Debug)]
pub struct Graphics {
    pub attributes: Map<u32, Format>,
    pub topology: Topology,
    pub patch_control_points: u32,
    /// By location.
    pub colors: Vec<Option<Format>>,
    /// By input attachment index.
    pub inputs: Vec<Option<Format>>,
    pub multisampled_inputs: bool,
    pub depth: Option<Format>,
    pub blend: Blend,
    pub samples: u32,
    /// 1 means no multiview.
    pub views: u32,
    pub shading_rate: bool,
    pub primitive_shading_rate: bool,
    pub conservative: bool,
}

wire!(Graphics {
    attributes,
    topology,
    patch_control_points,
    colors,
    inputs,
    multisampled_inputs,
    depth,
    blend,
    samples,
    views,
    shading_rate,
    primitive_shading_rate,
    conservative
});

pub(super) fn state(slots: &[Slot<'_>], planner: &mut Planner<'_>) -> Result<Graphics, String> {
    let state = planner.state;
    let shaders = || slots.iter().map(Slot::shader);
    let real = |stage| {
        slots
            .iter()
            .find(|slot| slot.index().is_some() && slot.shader().stage == stage)
            .map(Slot::shader)
    };
    let fragment = real(Stage::Fragment);
    let reads = |builtin| shaders().any(|shader| shader.inputs.uses(builtin));
    let writes = |builtin| shaders().any(|shader| shader.outputs.uses(builtin));

    let colors = match fragment {
        Some(fragment) => colors(fragment, planner)?,
        None if shaders().any(|shader| shader.stage == Stage::Fragment) => {
            vec![Some(attachment(Kind::Float)?)]
        }
        None => Vec::new(),
    };
    let needs_depth = writes(BuiltIn::FragDepth)
        || colors.is_empty()
        || fragment.is_some_and(|fragment| fragment.has_mode(Mode::EarlyFragmentTests));
    let default_depth = match (writes(BuiltIn::FragStencilRefEXT), needs_depth) {
        (true, _) => Format::from_name("d32_sfloat_s8_uint"),
        (_, true) => Format::from_name("d32_sfloat"),
        _ => None,
    };

    let mut inputs = Vec::new();
    let input_attachments = fragment.map_or(&[][..], |fragment| &fragment.input_attachments);
    for input in input_attachments {
        inputs.resize(inputs.len().max(input.index as usize + 1), None);
        inputs[input.index as usize] = Some(attachment(input.kind)?);
    }
    let multisampled_inputs = input_attachments.iter().any(|input| input.multisampled);
    let per_sample = [BuiltIn::SampleId, BuiltIn::SamplePosition, BuiltIn::SampleMask]
        .into_iter()
        .any(reads)
        || writes(BuiltIn::SampleMask)
        || multisampled_inputs
        || fragment.is_some_and(|f| {
            f.interpolates_at_sample || f.inputs.located().any(|input| input.has(|q| q.per_sample))
        });

    let second_source = fragment.is_some_and(|fragment| {
        fragment.outputs.located().any(|output| output.qualifiers.second_source)
    });
    let blend = match state.blend.filter(|_| fragment.is_some()) {
        Some(Blend::DualSource) if !second_source => {
            return Err("`blend` is dual_source, but no output has index 1".into());
        }
        Some(blend) => blend,
        None if second_source => Blend::DualSource,
        None => Blend::Off,
    };
    let views = state.views.unwrap_or(if reads(BuiltIn::ViewIndex) && !writes(BuiltIn::Layer) {
        2
    } else {
        1
    });
    if views > 1 && writes(BuiltIn::Layer) {
        return Err("`views` is set, but a shader writes the layer, which multiview forbids".into());
    }

    let control = shaders().find(|shader| shader.stage == Stage::TessControl);
    let patch = control.map_or(0, |control| {
        chain::patch_size(control, control.mode(Mode::OutputVertices).unwrap_or(3))
    });
    let topology = topology(slots, state)?;
    let is_guessed = state.topology.is_none() && real(Stage::Geometry).is_none();
    let remarks = [
        (
            Code::Assumed,
            is_guessed && topology == Topology::Points,
            "is measured drawing points, since it uses a point's size or coordinate; `topology` overrides that",
        ),
        (
            Code::Assumed,
            state.views.is_none() && views > 1,
            "is measured with two views, since it reads the view index; `views` overrides that",
        ),
        (
            Code::Pipeline,
            second_source && blend != Blend::DualSource,
            "has a `blend` that ignores its second source, so the work for that is not counted",
        ),
        (
            Code::Pipeline,
            per_sample && state.samples == Some(1),
            "has `samples = 1`, so its work for each sample may not be counted",
        ),
    ];
    for (code, _, remark) in remarks.into_iter().filter(|(_, applies, _)| *applies) {
        planner.findings.push(Finding::note(code, format!("{} {remark}", planner.name)));
    }
    Ok(Graphics {
        attributes: real(Stage::Vertex)
            .map_or(Ok(Map::new()), |vertex| attributes(&vertex.inputs, state))?,
        topology,
        patch_control_points: control.and(state.patch_control_points).unwrap_or(patch),
        colors,
        inputs,
        multisampled_inputs,
        depth: state.depth.clone().or(default_depth),
        blend,
        samples: state.samples.unwrap_or(if per_sample { 4 } else { 1 }),
        views,
        shading_rate: reads(BuiltIn::ShadingRateKHR) || writes(BuiltIn::PrimitiveShadingRateKHR),
        primitive_shading_rate: writes(BuiltIn::PrimitiveShadingRateKHR),
        conservative: reads(BuiltIn::FullyCoveredEXT),
    })
}

fn named(name: &str) -> Result<Format, String> {
    Format::from_name(name)
        .ok_or_else(|| format!("a shader needs the format {name}, which Vulkan lacks"))
}

fn attachment(kind: Kind) -> Result<Format, String> {
    named(match numeric(kind) {
        Numeric::Float => "r8g8b8a8_unorm",
        Numeric::Signed => "r32g32b32a32_sint",
        Numeric::Unsigned => "r32g32b32a32_uint",
    })
}

fn numeric(kind: Kind) -> Numeric {
    match kind {
        Kind::Float => Numeric::Float,
        Kind::Signed => Numeric::Signed,
        Kind::Unsigned | Kind::Bool => Numeric::Unsigned,
    }
}

/// The type at each location, and how many components reach to the last one in use.
fn by_location(interface: &Interface) -> Map<u32, (Scalar, u32)> {
    let mut locations = Map::new();
    for varying in interface.located() {
        for leaf in Varying::leaves(varying) {
            let skipped = varying.qualifiers.component.unwrap_or(0) / leaf.scalar.bits.div_ceil(32);
            let (_, count) = locations.entry(leaf.location).or_insert((leaf.scalar, 0));
            *count = leaf.count.saturating_add(skipped).clamp(*count, 4);
        }
    }
    locations
}

fn colors(fragment: &Shader, planner: &mut Planner<'_>) -> Result<Vec<Option<Format>>, String> {
    let configured = planner.state.color.as_ref();
    let mut colors: Vec<_> = configured.into_iter().flatten().cloned().map(Some).collect();
    for (location, (scalar, _)) in by_location(&fragment.outputs) {
        match configured.map(|formats| formats.get(location as usize)) {
            None if location >= MAX_ATTACHMENTS => {
                return Err(format!("no GPU has a colour output at location {location}"));
            }
            None => {
                colors.resize(location as usize, None);
                colors.push(Some(attachment(scalar.kind)?));
            }
            Some(Some(format)) if format.numeric() != numeric(scalar.kind) => {
                return Err(format!(
                    "`color` has {} at location {location}, where the shader writes another type",
                    format.name
                ));
            }
            Some(Some(_)) => {}
            Some(None) => {
                let message = format!(
                    "`color` of {} has no format for the output at location {location}, so the work for it is not counted",
                    planner.name
                );
                planner.findings.push(Finding::warning(Code::Pipeline, message));
            }
        }
    }
    Ok(colors)
}

fn attributes(inputs: &Interface, state: &State) -> Result<Map<u32, Format>, String> {
    let locations = by_location(inputs);
    if let Some(unread) =
        state.vertex_formats.keys().find(|location| !locations.contains_key(location))
    {
        return Err(format!(
            "`vertex_formats` has location {unread}, where the vertex shader has no input"
        ));
    }
    let attribute = |(location, (scalar, count)): (u32, (Scalar, u32))| match state
        .vertex_formats
        .get(&location)
    {
        Some(format)
            if format.numeric() != numeric(scalar.kind)
                || format.is_64_bit() != (scalar.bits == 64) =>
        {
            Err(format!(
                "`vertex_formats` has {} at location {location}, where the shader reads another type",
                format.name
            ))
        }
        Some(format) => Ok((location, format.clone())),
        None => {
            let bits = scalar.bits.max(32);
            let channels = ["r", "g", "b", "a"].map(|channel| format!("{channel}{bits}"))
                [..count as usize]
                .concat();
            let suffix = match numeric(scalar.kind) {
                Numeric::Float => "sfloat",
                Numeric::Signed => "sint",
                Numeric::Unsigned => "uint",
            };
            Ok((location, named(&format!("{channels}_{suffix}"))?))
        }
    };
    locations.into_iter().map(attribute).collect()
}

fn topology(slots: &[Slot<'_>], state: &State) -> Result<Topology, String> {
    use Topology::*;
    let find = |stage| slots.iter().map(Slot::shader).find(|shader| shader.stage == stage);
    // The first is the default.
    let allowed: &[Topology] =
        match (find(Stage::Vertex), find(Stage::TessControl), find(Stage::Geometry)) {
            (None, ..) => return Ok(Triangles),
            (_, Some(_), _) => &[Patches],
            (.., Some(geometry)) if geometry.has_mode(Mode::InputPoints) => &[Points],
            (.., Some(geometry)) if geometry.has_mode(Mode::InputLines) => &[Lines, LineStrip],
            (.., Some(geometry)) if geometry.has_mode(Mode::InputLinesAdjacency) => {
                &[LinesWithAdjacency]
            }
            (.., Some(geometry)) if geometry.has_mode(Mode::InputTrianglesAdjacency) => {
                &[TrianglesWithAdjacency]
            }
            (.., Some(_)) => &[Triangles, TriangleStrip],
            (Some(vertex), ..) => {
                // Only points keep a point size and a point coordinate, and only triangles a facing.
                let reads = |builtin| {
                    find(Stage::Fragment).is_some_and(|fragment| fragment.inputs.uses(builtin))
                };
                match vertex.outputs.find(BuiltIn::PointSize) {
                    Some(size)
                        if reads(BuiltIn::PointCoord)
                            || size.computed && !reads(BuiltIn::FrontFacing) =>
                    {
                        &[Points, Triangles, TriangleStrip, Lines, LineStrip]
                    }
                    Some(_) => &[Triangles, TriangleStrip, Lines, LineStrip, Points],
                    None => &[Triangles, TriangleStrip, Lines, LineStrip],
                }
            }
        };
    match state.topology {
        None => Ok(allowed[0]),
        Some(topology) if allowed.contains(&topology) => Ok(topology),
        Some(topology) => {
            let names: Vec<_> = allowed.iter().map(ToString::to_string).collect();
            Err(format!("`topology` is {topology}, but these shaders take {}", names.join(" or ")))
        }
    }
}
