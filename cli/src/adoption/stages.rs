//! Tells the stages of a file whose name has none, by what its code uses.

use shader_budget_core::languages::{Language, scan, semantics};
use shader_budget_core::model::stage::Stage::{self, *};
use shader_budget_core::system::paths;

use super::Draft;

/// Words of GLSL that give a stage away. The first row with one that the code has decides.
const TELLTALES: [(Stage, &[&str]); 12] = [
    (Geometry, &["EmitVertex", "EmitStreamVertex"]),
    (TessEvaluation, &["gl_TessCoord"]),
    (TessControl, &["gl_TessLevelOuter", "gl_out"]),
    (Vertex, &["gl_Position", "gl_VertexIndex", "gl_VertexID"]),
    (
        Fragment,
        &[
            "gl_FragCoord",
            "gl_FragDepth",
            "gl_FragColor",
            "gl_FrontFacing",
            "discard",
            "dFdx",
            "fwidth",
        ],
    ),
    (Intersection, &["reportIntersectionEXT"]),
    (AnyHit, &["ignoreIntersectionEXT", "terminateRayEXT"]),
    (ClosestHit, &["hitAttributeEXT", "gl_HitTEXT"]),
    (Miss, &["rayPayloadInEXT"]),
    (Callable, &["callableDataInEXT"]),
    (RayGeneration, &["gl_LaunchIDEXT"]),
    (
        Compute,
        &[
            "gl_GlobalInvocationID",
            "gl_LocalInvocationID",
            "gl_LocalInvocationIndex",
            "gl_WorkGroupID",
        ],
    ),
];

/// The words for a stage in a file's name, beside its usual extension.
const NAMES: [(Stage, &[&str]); 5] = [
    (Vertex, &["vs", "vsh", "vp", "vertex"]),
    (Fragment, &["fs", "fsh", "fp", "ps", "psh", "fragment", "pixel"]),
    (Compute, &["cs", "csh", "compute"]),
    (Geometry, &["gs", "gsh", "geometry"]),
    (RayGeneration, &["raygen"]),
];

/// Gives the file its entry points in the draft, and returns whether it has any.
pub(super) fn assign(draft: &mut Draft, path: &str, code: &str, language: Language) -> bool {
    let mut entries =
        if language == Language::GLSL { Vec::new() } else { semantics::entry_points(code) };
    let has_other_entries = code.contains("numthreads");
    if entries.is_empty() && !has_other_entries && scan::words(code).any(|word| word == "main") {
        entries
            .extend(by_name(path).or_else(|| by_words(code)).map(|stage| (stage, "main".into())));
    }
    if entries.is_empty() {
        return false;
    }
    let settings = draft.settings.entry(path.into()).or_default();
    (settings.entries, settings.has_other_entries) =
        (entries, has_other_entries && language != Language::GLSL);
    true
}

fn by_name(path: &str) -> Option<Stage> {
    // `SkyVS` has a word for its stage too.
    let name =
        ["VS", "PS", "CS", "GS"].iter().fold(paths::file_name(path).to_owned(), |name, end| {
            name.replace(&format!("{end}."), &format!(".{end}."))
        });
    let name = name.to_lowercase();
    let stage = |word: &str| {
        let other = NAMES.iter().find(|(_, names)| names.contains(&word)).map(|row| row.0);
        // `mesh` and `task` are as often a shader's subject.
        other.or(Stage::from_extension(word).filter(|stage| ![Mesh, Task].contains(stage)))
    };
    name.rsplit(|c: char| !c.is_alphanumeric()).find_map(stage)
}

fn by_words(code: &str) -> Option<Stage> {
    let has = |words: &[&str]| scan::words(code).any(|word| words.contains(&word));
    let has_output = || {
        scan::outline(code).split(';').any(|statement| {
            !statement.contains("{}") && scan::words(statement).any(|word| word == "out")
        })
    };
    // Every other stage that has outputs also writes a position.
    TELLTALES
        .iter()
        .find(|(_, words)| has(words))
        .map(|row| row.0)
        .or_else(|| has_output().then_some(Fragment))
}
