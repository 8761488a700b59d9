//! From reflected shaders to complete, valid pipelines that keep all of their work.
//!
//! Drivers delete what a pipeline cannot observe: an output that nothing reads, a colour with no
//! attachment, a sample index at one sample per pixel. Each default here is chosen so that none of
//! that happens. A plan is the same for every GPU.

mod chain;
pub mod entries;
pub mod graphics;
pub mod layout;
mod partner;
pub mod rays;
pub mod recorded;
mod unset;

use crate::collections::Set;
use crate::encoding::wire::wire;
use crate::spirv::demands::Demands;

use spirv::{BuiltIn, ExecutionMode, StorageClass};

use crate::config::pipeline::State;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::stage::Stage;
use crate::spirv::Atomic;
use crate::spirv::shader::Shader;
use crate::spirv::types::Type;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Robustness {
    Off,
    /// `robustBufferAccess`.
    Buffers,
    /// What wgpu enables, and leaves its checks of buffers and images to.
    Wgpu,
}

wire!(
    enum Robustness {
        Off,
        Buffers,
        Wgpu,
    }
);

/// One Vulkan pipeline.
#[derive(Debug)]
pub struct Plan {
    pub stages: Vec<PlannedStage>,
    /// The module of each stage.
    pub modules: Vec<Vec<u8>>,
    pub bindings: Vec<layout::Binding>,
    pub push_constant_bytes: u32,
    pub robustness: Robustness,
    pub subgroup_size: Option<u32>,
    pub kind: Kind,
}

wire!(Plan { stages, modules, bindings, push_constant_bytes, robustness, subgroup_size, kind });

#[derive(Debug)]
pub enum Kind {
    Compute,
    Graphics(graphics::Graphics),
    RayTracing(rays::RayTracing),
    Recorded(crate::capture::Recording),
}

wire!(
    enum Kind {
        Compute,
        Graphics(inner),
        RayTracing(inner),
        Recorded(inner),
    }
);

/// A stage, with what it asks of a device.
#[derive(Debug)]
pub struct PlannedStage {
    pub stage: Stage,
    /// The index of the user's shader. A generated stage has none.
    pub shader: Option<usize>,
    pub entry: String,
    pub constants: Vec<Constant>,
    /// SPIR-V 1.x.
    pub version: u32,
    pub capabilities: Vec<u32>,
    pub extensions: Vec<String>,
    /// Each execution mode with its first operand.
    pub modes: Vec<(u32, u32)>,
    pub atomics: Set<Atomic>,
    pub subgroup_operations: bool,
    pub demands: Demands,
    pub workgroup: Option<[u32; 3]>,
    pub shared_bytes: u64,
    pub initializes_shared_memory: bool,
    pub task_payload_bytes: u64,
    pub may_store: bool,
    /// The most clip distances, and the most cull distances, in its inputs or outputs.
    pub distances: [u64; 2],
    pub input_locations: u32,
    pub output_locations: u32,
    /// How many locations it writes for each vertex, and for each primitive.
    pub mesh_outputs: [u16; 2],
}

wire!(PlannedStage {
    stage,
    shader,
    entry,
    constants,
    version,
    capabilities,
    extensions,
    modes,
    atomics,
    subgroup_operations,
    demands,
    workgroup,
    shared_bytes,
    initializes_shared_memory,
    task_payload_bytes,
    may_store,
    distances,
    input_locations,
    output_locations,
    mesh_outputs
});

#[derive(Debug)]
pub struct Constant {
    pub id: u32,
    pub bits: u64,
    pub bytes: u32,
}

wire!(Constant { id, bits, bytes });

impl PlannedStage {
    fn new(shader: &Shader, index: Option<usize>) -> Self {
        let declared =
            if shader.constants.is_empty() { Vec::new() } else { shader.module.spec_constants() };
        let constant = |(&id, &bits)| {
            Some(Constant {
                id,
                bits,
                bytes: declared.iter().find(|c| c.id == id)?.scalar.bits / 8,
            })
        };
        Self {
            stage: shader.stage,
            shader: index,
            entry: shader.entry.clone(),
            constants: shader.constants.iter().filter_map(constant).collect(),
            version: shader.module.version(),
            capabilities: shader.module.capabilities.clone(),
            extensions: shader.module.extensions.clone(),
            modes: shader.modes.iter().map(|&(mode, operand)| (mode as u32, operand)).collect(),
            atomics: shader.atomics.clone(),
            subgroup_operations: shader.subgroup_operations,
            demands: shader.demands.clone(),
            workgroup: shader.workgroup,
            shared_bytes: shader.shared_bytes,
            initializes_shared_memory: shader.initializes_shared_memory,
            task_payload_bytes: shader
                .payloads(StorageClass::TaskPayloadWorkgroupEXT)
                .map(Type::packed_bytes)
                .max()
                .unwrap_or(0),
            may_store: shader.may_store,
            distances: [BuiltIn::ClipDistance, BuiltIn::CullDistance].map(|builtin| {
                let arrays = [&shader.inputs, &shader.outputs]
                    .into_iter()
                    .filter_map(|interface| interface.find(builtin));
                arrays.map(|array| array.ty.leaf_count()).max().unwrap_or(0)
            }),
            input_locations: shader.inputs.locations(),
            output_locations: shader.outputs.locations(),
            mesh_outputs: [false, true].map(|per_primitive| {
                let outputs = shader.outputs.located().filter(|output| {
                    shader.stage == Stage::Mesh && output.has(|q| q.per_primitive) == per_primitive
                });
                let locations: Set<u32> =
                    outputs.flat_map(|output| output.leaves()).map(|leaf| leaf.location).collect();
                locations.len().try_into().unwrap_or(u16::MAX)
            }),
        }
    }

    pub fn mode(&self, mode: ExecutionMode) -> Option<u32> {
        self.modes.iter().find(|(known, _)| *known == mode as u32).map(|(_, operand)| *operand)
    }
}

impl Plan {
    /// wgpu writes SPIR-V 1.5 for such a device. Of what 1.6 adds, naga uses only dot products.
    pub fn as_wgpu_would_for_vulkan_1_2(&mut self) {
        const MINOR_VERSION_BYTE: usize = 5;
        let is_wgsl =
            self.robustness == Robustness::Wgpu && !matches!(self.kind, Kind::Recorded(_));
        for (stage, module) in self.stages.iter_mut().zip(&mut self.modules).filter(|_| is_wgsl) {
            let needs_newer =
                stage.capabilities.contains(&(::spirv::Capability::DotProduct as u32));
            if let Some(minor) =
                module.get_mut(MINOR_VERSION_BYTE).filter(|minor| **minor == 6 && !needs_newer)
            {
                (*minor, stage.version) = (5, 5);
            }
        }
    }

    pub fn has(&self, stage: Stage) -> bool {
        self.stages.iter().any(|planned| planned.stage == stage)
    }
}

/// A stage of a pipeline being planned.
enum Slot<'a> {
    /// A user's shader, with its index.
    Real(usize, &'a Shader),
    Generated(Box<Shader>),
}

impl Slot<'_> {
    fn shader(&self) -> &Shader {
        match self {
            Self::Real(_, shader) => shader,
            Self::Generated(shader) => shader,
        }
    }

    fn index(&self) -> Option<usize> {
        match self {
            Self::Real(index, _) => Some(*index),
            Self::Generated(_) => None,
        }
    }
}

pub struct Planner<'a> {
    pub name: &'a str,
    /// Whether the config says that these shaders belong together.
    pub named: bool,
    pub state: &'a State,
    pub robustness: Robustness,
    /// Whether to keep a driver from inlining ray tracing stages, which loses their lines.
    pub keep_lines: bool,
    pub findings: Vec<Finding>,
}

impl Planner<'_> {
    /// Plans the pipeline of `shaders`, which are sorted by stage. Stages that do not fit together
    /// give several plans. The error says what contradicts what.
    pub fn plan(&mut self, shaders: &[&Shader]) -> Result<Vec<Plan>, String> {
        self.findings.extend(shaders.iter().flat_map(|shader| unset::warnings(self.name, shader)));
        if shaders[0].stage == Stage::Compute {
            return Ok(vec![self.finish(vec![Slot::Real(0, shaders[0])], Kind::Compute)]);
        }
        if shaders[0].stage.is_ray_tracing() {
            let separate = self.keep_lines
                && shaders.iter().any(|shader| shader.stage != Stage::RayGeneration);
            let recast: Vec<_> = shaders
                .iter()
                .map(|shader| separate.then(|| rays::as_closest_hit(shader)).flatten())
                .collect();
            let slots = shaders.iter().zip(&recast).enumerate().map(|(index, (shader, recast))| {
                Slot::Real(index, recast.as_ref().unwrap_or(shader))
            });
            let (slots, rays) = rays::complete(slots.collect(), separate)?;
            return Ok(vec![self.finish(slots, Kind::RayTracing(rays))]);
        }
        let (runs, misfits) = chain::split(shaders);
        for why in misfits {
            let severity = if self.named { Severity::Warning } else { Severity::Note };
            let message = format!("the stages of {} are measured apart: {why}", self.name);
            self.findings.push(Finding::new(severity, Code::Unpaired, message));
        }
        let plan = |run| {
            let slots = chain::complete(run, self.state)?;
            let graphics = graphics::state(&slots, self)?;
            Ok(self.finish(slots, Kind::Graphics(graphics)))
        };
        runs.into_iter().map(plan).collect()
    }

    fn finish(&mut self, slots: Vec<Slot<'_>>, kind: Kind) -> Plan {
        let layout = layout::merge(&slots);
        for (set, binding) in layout.shared_by_types {
            let message = format!(
                "{} has resources of different types at set {set}, binding {binding}; \
                 it is measured with a binding for each",
                self.name
            );
            self.findings.push(Finding::note(Code::Rebound, message));
        }
        let push_constant_bytes =
            slots.iter().map(|slot| slot.shader().push_constant_bytes).max().unwrap_or(0);
        Plan {
            stages: slots
                .iter()
                .map(|slot| PlannedStage::new(slot.shader(), slot.index()))
                .collect(),
            modules: layout.modules,
            bindings: layout.bindings,
            push_constant_bytes: push_constant_bytes
                .checked_next_multiple_of(4)
                .unwrap_or(u32::MAX),
            robustness: self.robustness,
            subgroup_size: self.state.subgroup_size,
            kind,
        }
    }
}
