//! Shader stages.

use super::named::{Named, named};

named! {
    /// A programmable stage of a pipeline. Stages sort in the order in which they run.
    #[non_exhaustive]
    pub enum Stage {
        /// Vertex shader.
        Vertex = "vertex",
        /// Tessellation control (hull) shader.
        TessControl = "tess_control",
        /// Tessellation evaluation (domain) shader.
        TessEvaluation = "tess_evaluation",
        /// Geometry shader.
        Geometry = "geometry",
        /// Task (amplification) shader.
        Task = "task",
        /// Mesh shader.
        Mesh = "mesh",
        /// Fragment (pixel) shader.
        Fragment = "fragment",
        /// Compute shader.
        Compute = "compute",
        /// Ray generation shader.
        RayGeneration = "raygen",
        /// Miss shader.
        Miss = "miss",
        /// Closest-hit shader.
        ClosestHit = "closest_hit",
        /// Any-hit shader.
        AnyHit = "any_hit",
        /// Intersection shader.
        Intersection = "intersection",
        /// Callable shader.
        Callable = "callable",
    }
}

impl Stage {
    /// The file extension, and the name in `#pragma shader_stage`.
    fn spellings(self) -> (&'static str, &'static str) {
        match self {
            Self::Vertex => ("vert", "vertex"),
            Self::TessControl => ("tesc", "tesscontrol"),
            Self::TessEvaluation => ("tese", "tesseval"),
            Self::Geometry => ("geom", "geometry"),
            Self::Task => ("task", "task"),
            Self::Mesh => ("mesh", "mesh"),
            Self::Fragment => ("frag", "fragment"),
            Self::Compute => ("comp", "compute"),
            Self::RayGeneration => ("rgen", "raygen"),
            Self::Miss => ("rmiss", "miss"),
            Self::ClosestHit => ("rchit", "closest"),
            Self::AnyHit => ("rahit", "anyhit"),
            Self::Intersection => ("rint", "intersect"),
            Self::Callable => ("rcall", "callable"),
        }
    }

    #[doc(hidden)]
    pub fn from_extension(extension: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|stage| stage.spellings().0.eq_ignore_ascii_case(extension))
    }

    #[doc(hidden)]
    pub fn from_pragma(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|stage| stage.spellings().1 == name)
    }

    #[doc(hidden)]
    pub fn is_ray_tracing(self) -> bool {
        self >= Self::RayGeneration
    }

    #[doc(hidden)]
    pub fn is_graphics(self) -> bool {
        self <= Self::Fragment
    }

    /// Task and mesh shaders take the place of the stages from vertex to geometry.
    #[doc(hidden)]
    pub fn is_mesh_shading(self) -> bool {
        matches!(self, Self::Task | Self::Mesh)
    }

    #[doc(hidden)]
    pub fn is_vertex_shading(self) -> bool {
        self <= Self::Geometry
    }
}

/// A shader's name without its stage: `vs_sky` and `skyFragment` both give `sky`.
pub fn theme(name: &str) -> String {
    const STAGE_WORDS: [&str; 16] = [
        "vertex", "vert", "vs", "fragment", "frag", "fs", "pixel", "ps", "geometry", "gs", "hull",
        "domain", "mesh", "ms", "task", "ts",
    ];
    let name = name.to_lowercase();
    let bare = STAGE_WORDS
        .iter()
        .find_map(|word| name.strip_prefix(word).or_else(|| name.strip_suffix(word)));
    bare.unwrap_or(&name).trim_matches('_').into()
}
