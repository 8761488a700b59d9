//! Graphics stages in a row: which ones fit together, and partners for the gaps.

use spirv::StorageClass::{Input, Output, TaskPayloadWorkgroupEXT};
use spirv::{BuiltIn, ExecutionMode as Mode, Op};

use super::Slot;
use super::partner::Partner;
use crate::config::pipeline::State;
use crate::model::stage::Stage;
use crate::spirv::interface::{Varying, passes_between_stages};
use crate::spirv::scalar::Scalar;
use crate::spirv::shader::Shader;
use crate::spirv::types::{Qualifiers, Type};

/// GLSL's `gl_MaxPatchVertices`, the length that an unsized per-vertex array gets.
const MAX_PATCH_VERTICES: u32 = 32;
const DOMAINS: [Mode; 3] = [Mode::Triangles, Mode::Quads, Mode::Isolines];
const SPACINGS: [Mode; 3] =
    [Mode::SpacingEqual, Mode::SpacingFractionalEven, Mode::SpacingFractionalOdd];
const ORDERS: [Mode; 2] = [Mode::VertexOrderCcw, Mode::VertexOrderCw];

type Run<'a> = Vec<(usize, &'a Shader)>;

/// Cuts `shaders` wherever one cannot feed the next, and says why for each cut.
pub(super) fn split<'a>(shaders: &[&'a Shader]) -> (Vec<Run<'a>>, Vec<String>) {
    let (mut runs, mut misfits): (Vec<Run<'a>>, _) = (Vec::new(), Vec::new());
    for (index, &shader) in shaders.iter().enumerate() {
        let why = index.checked_sub(1).and_then(|before| misfit(shaders[before], shader));
        match runs.last_mut() {
            Some(run) if why.is_none() => run.push((index, shader)),
            _ => runs.push(vec![(index, shader)]),
        }
        misfits.extend(why);
    }
    (runs, misfits)
}

fn first_mode(shader: &Shader, modes: &[Mode]) -> Option<Mode> {
    modes.iter().copied().find(|&mode| shader.has_mode(mode))
}

pub(super) fn misfit(from: &Shader, to: &Shader) -> Option<String> {
    let (writer, reader) = (from.stage, to.stage);
    let different = Some(format!("the {writer} and {reader} shaders are for different primitives"));
    match (writer, reader) {
        (Stage::Task, Stage::Mesh) => {
            let has_payload =
                |shader: &Shader| shader.payloads(TaskPayloadWorkgroupEXT).next().is_some();
            return (has_payload(to) && !has_payload(from))
                .then(|| "the task shader sends no payload".into());
        }
        (Stage::TessControl, Stage::Geometry) => {
            return Some("there is no tess_evaluation shader between them".into());
        }
        // A generated stage will stand between these.
        (Stage::Vertex, Stage::TessEvaluation)
        | (Stage::TessControl | Stage::Task, Stage::Fragment) => {
            let needs_mesh = writer != Stage::Task
                && to.inputs.varyings.iter().any(|v| v.has(|q| q.per_primitive));
            return different.filter(|_| needs_mesh);
        }
        (Stage::TessControl, Stage::TessEvaluation) => {
            let clash = |modes: &[Mode]| {
                first_mode(from, modes).zip(first_mode(to, modes)).is_some_and(|(a, b)| a != b)
            };
            if clash(&DOMAINS) || clash(&SPACINGS) || clash(&ORDERS) {
                return different;
            }
        }
        (Stage::TessEvaluation, Stage::Geometry) => {
            let made = match first_mode(from, &[Mode::PointMode, Mode::Isolines]) {
                Some(Mode::PointMode) => Mode::InputPoints,
                Some(_) => Mode::InputLines,
                None => Mode::Triangles,
            };
            if !to.has_mode(made) {
                return different;
            }
        }
        _ => {}
    }
    let must_be_written = |input: &&Varying| match input.qualifiers.builtin {
        Some(BuiltIn::PrimitiveId) => {
            reader == Stage::Fragment && matches!(writer, Stage::Geometry | Stage::Mesh)
        }
        builtin => builtin.is_none_or(passes_between_stages),
    };
    let is_written =
        |input: &Varying| from.outputs.varyings.iter().any(|output| output.feeds(input));
    let input =
        to.inputs.varyings.iter().filter(must_be_written).find(|input| !is_written(input))?;
    let what = match input.qualifiers.builtin {
        Some(builtin) => format!("{builtin:?}"),
        None => format!("location {}", input.leaves().first().map_or(0, |leaf| leaf.location)),
    };
    Some(format!("no {writer} output matches the {reader} input at {what}"))
}

/// Adds the stages that `run` lacks.
pub(super) fn complete<'a>(run: Run<'a>, state: &State) -> Result<Vec<Slot<'a>>, String> {
    let real = |stage| run.iter().copied().find(|(_, shader)| shader.stage == stage);
    let has = |stage| real(stage).is_some();
    let first = run[0].1;
    let mut stages = Vec::new();
    if first.stage.is_mesh_shading()
        || first.inputs.varyings.iter().any(|input| input.has(|q| q.per_primitive))
    {
        stages.extend(
            (has(Stage::Task) || first.payloads(TaskPayloadWorkgroupEXT).next().is_some())
                .then_some(Stage::Task),
        );
        stages.push(Stage::Mesh);
    } else {
        stages.push(Stage::Vertex);
        if has(Stage::TessControl) || has(Stage::TessEvaluation) {
            stages.extend([Stage::TessControl, Stage::TessEvaluation]);
        }
        stages.extend(has(Stage::Geometry).then_some(Stage::Geometry));
    }
    // `color = []` with no fragment shader is a depth-only pass, which really reads no output.
    if has(Stage::Fragment) || state.color.as_ref().is_none_or(|color| !color.is_empty()) {
        stages.push(Stage::Fragment);
    }

    let neighbour = |position: Option<usize>| Some(real(*stages.get(position?)?)?.1);
    let slot = |(position, &stage): (usize, &Stage)| {
        if let Some((index, shader)) = real(stage) {
            return Ok(Slot::Real(index, shader));
        }
        let is_last = stages.get(position + 1).is_none_or(|&next| next == Stage::Fragment);
        generate(
            stage,
            neighbour(position.checked_sub(1)),
            neighbour(Some(position + 1)),
            is_last,
            state,
        )
        .map(Slot::Generated)
    };
    stages.iter().enumerate().map(slot).collect()
}

/// How many vertices a tessellation stage needs in the patch that it reads.
pub(super) fn patch_size(reader: &Shader, otherwise: u32) -> u32 {
    let declared = Some(reader.inputs.vertices_declared)
        .filter(|length| (1..MAX_PATCH_VERTICES).contains(length));
    declared.unwrap_or(otherwise).max(reader.inputs.vertices_indexed)
}

/// `before` and `after` are the real stages next to it. `is_last` is whether it feeds the rasterizer.
fn generate(
    stage: Stage,
    before: Option<&Shader>,
    after: Option<&Shader>,
    is_last: bool,
    state: &State,
) -> Result<Box<Shader>, String> {
    let mut partner = Partner::new(stage);
    let mut sent: Vec<Varying> =
        after.iter().flat_map(|next| &next.inputs.varyings).cloned().collect();
    let views = state.views.is_some_and(|views| views > 1)
        || after.is_some_and(|next| next.inputs.uses(BuiltIn::ViewIndex));
    sent.retain_mut(|input| match input.qualifiers.builtin {
        Some(BuiltIn::Layer) if views => false,
        Some(BuiltIn::PrimitiveId) if stage != Stage::Mesh => false,
        // Unless they are written, a driver knows that these are 0.
        Some(BuiltIn::Layer | BuiltIn::ViewportIndex | BuiltIn::PrimitiveId) => {
            input.qualifiers.per_primitive = stage == Stage::Mesh;
            true
        }
        builtin => builtin.is_none_or(passes_between_stages),
    });
    let floats = |count| Type::Vector(Scalar::F32, count);
    if is_last && stage != Stage::Fragment {
        sent.push(Varying::builtin(BuiltIn::Position, floats(4)));
    }
    let draws_points = state.topology == Some(crate::config::pipeline::Topology::Points)
        || after.is_some_and(|next| next.inputs.uses(BuiltIn::PointCoord));
    if is_last && stage == Stage::Vertex && draws_points {
        sent.push(Varying::builtin(BuiltIn::PointSize, floats(1)));
    }

    let zero = partner.code.constant(0);
    let (mut length, mut index) = (0, zero);
    match stage {
        Stage::TessControl => {
            (length, index) = (tess_control_modes(&mut partner, after, state), partner.seed);
        }
        Stage::TessEvaluation => tess_evaluation_modes(&mut partner, before),
        Stage::Task => partner.code.mode(Mode::LocalSize, &[1, 1, 1]),
        Stage::Mesh => {
            (length, index) = (3, mesh_preamble(&mut partner));
            sent.push(Varying::builtin(
                BuiltIn::PrimitiveTriangleIndicesEXT,
                Type::Vector(Scalar::U32, 3),
            ));
        }
        Stage::Fragment => {
            partner.code.mode(Mode::OriginUpperLeft, &[]);
            let qualifiers = Qualifiers { location: Some(0), ..Qualifiers::default() };
            sent.push(Varying::new(floats(4), qualifiers));
        }
        _ => {}
    }

    // Before a fragment stage, the rasterizer consumes all built-ins but this one.
    let is_read = |builtin| {
        if stage == Stage::Fragment {
            builtin == BuiltIn::PrimitiveId
        } else {
            passes_between_stages(builtin)
        }
    };
    let reaches = |output: &&Varying| output.qualifiers.builtin.is_none_or(is_read);
    for output in before.iter().flat_map(|previous| &previous.outputs.varyings).filter(reaches) {
        let place = partner.mirror(Input, output, MAX_PATCH_VERTICES, zero);
        partner.consume(place, &output.ty);
    }
    if is_last && stage.is_vertex_shading() {
        partner.capture(&mut sent);
    }
    let places: Vec<_> =
        sent.iter().map(|input| partner.mirror(Output, input, length, index)).collect();
    places.iter().zip(&sent).for_each(|(&place, input)| partner.feed(place, &input.ty));
    if stage == Stage::TessControl {
        partner.barrier();
        places.iter().zip(&sent).for_each(|(&place, input)| partner.consume(place, &input.ty));
        for (builtin, levels) in [(BuiltIn::TessLevelOuter, 4), (BuiltIn::TessLevelInner, 2)] {
            let (ty, qualifiers) = (
                floats(1).array(levels),
                Qualifiers { builtin: Some(builtin), patch: true, ..Qualifiers::default() },
            );
            let place = partner.variable(Output, &ty, &qualifiers);
            partner.feed(place, &ty);
        }
    }
    if let Some(payload) = after.and_then(|mesh| mesh.payloads(TaskPayloadWorkgroupEXT).next()) {
        // A payload is memory, which drivers do not see through: its size is all that matters.
        let words = payload.packed_bytes().div_ceil(4).try_into().unwrap_or(u32::MAX);
        let word = Type::Vector(Scalar::U32, 1);
        let place = partner.variable(
            TaskPayloadWorkgroupEXT,
            &word.clone().array(words),
            &Qualifiers::default(),
        );
        partner.feed(super::partner::Place { element: Some(zero), ..place }, &word);
    }
    partner.finish()
}

/// Declares what the evaluation stage leaves to the control stage, and returns the patch's size.
fn tess_control_modes(partner: &mut Partner, evaluation: Option<&Shader>, state: &State) -> u32 {
    let declared = |modes: &[Mode]| first_mode(evaluation?, modes);
    for modes in [&DOMAINS[..], &SPACINGS, &ORDERS] {
        partner.code.mode(declared(modes).unwrap_or(modes[0]), &[]);
    }
    let corners = match declared(&DOMAINS) {
        Some(Mode::Quads) => 4,
        Some(Mode::Isolines) => 2,
        _ => 3,
    };
    let size = evaluation.map_or(corners, |next| {
        next.mode(Mode::OutputVertices).unwrap_or(patch_size(next, corners))
    });
    let is_fixed = evaluation.is_some_and(|next| next.has_mode(Mode::OutputVertices));
    let size = state.patch_control_points.filter(|_| !is_fixed).unwrap_or(size);
    partner.code.mode(Mode::OutputVertices, &[size]);
    size
}

fn tess_evaluation_modes(partner: &mut Partner, control: Option<&Shader>) {
    // The domain must read every tessellation level that the control stage writes.
    let highest =
        |builtin| control?.outputs.find(builtin).map_or(Some(0), |levels| levels.highest_index);
    let domain = match (highest(BuiltIn::TessLevelOuter), highest(BuiltIn::TessLevelInner)) {
        (Some(..=2), Some(0)) => Mode::Triangles,
        _ => Mode::Quads,
    };
    for (modes, otherwise) in
        [(&DOMAINS[..], domain), (&SPACINGS, SPACINGS[0]), (&ORDERS, ORDERS[0])]
    {
        partner
            .code
            .mode(control.and_then(|control| first_mode(control, modes)).unwrap_or(otherwise), &[]);
    }
}

/// Three invocations write a vertex and a triangle each. Returns the id of their index.
fn mesh_preamble(partner: &mut Partner) -> u32 {
    partner.code.mode(Mode::LocalSize, &[3, 1, 1]);
    partner.code.mode(Mode::OutputVertices, &[3]);
    partner.code.mode(Mode::OutputPrimitivesEXT, &[3]);
    partner.code.mode(Mode::OutputTrianglesEXT, &[]);
    let three = partner.code.constant(3);
    partner.code.effect(Op::SetMeshOutputsEXT, &[three, three]);
    partner.load_builtin(BuiltIn::LocalInvocationIndex, Scalar::U32, 1)
}
