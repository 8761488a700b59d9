//! Stages as Vulkan names them.

use crate::model::stage::Stage;
use crate::vk::ShaderStageFlags as Flags;

const FLAGS: [(Stage, Flags); 14] = [
    (Stage::Vertex, Flags::VERTEX),
    (Stage::TessControl, Flags::TESSELLATION_CONTROL),
    (Stage::TessEvaluation, Flags::TESSELLATION_EVALUATION),
    (Stage::Geometry, Flags::GEOMETRY),
    (Stage::Task, Flags::TASK_EXT),
    (Stage::Mesh, Flags::MESH_EXT),
    (Stage::Fragment, Flags::FRAGMENT),
    (Stage::Compute, Flags::COMPUTE),
    (Stage::RayGeneration, Flags::RAYGEN_KHR),
    (Stage::Miss, Flags::MISS_KHR),
    (Stage::ClosestHit, Flags::CLOSEST_HIT_KHR),
    (Stage::AnyHit, Flags::ANY_HIT_KHR),
    (Stage::Intersection, Flags::INTERSECTION_KHR),
    (Stage::Callable, Flags::CALLABLE_KHR),
];

pub fn flags(stages: impl IntoIterator<Item = Stage>) -> Flags {
    let flag =
        |stage| FLAGS.iter().filter(move |(known, _)| *known == stage).map(|(_, flag)| *flag);
    stages.into_iter().flat_map(flag).fold(Flags::empty(), |all, flag| all | flag)
}

pub fn of(flags: Flags) -> Vec<Stage> {
    FLAGS.iter().filter(|(_, flag)| flags.contains(*flag)).map(|(stage, _)| *stage).collect()
}
