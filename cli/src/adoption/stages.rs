//! Tells the stages of a file whose name has none, by what its code uses.

use shader_budget_core::languages::{Language, scan};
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
    let mut entries = if language == Language::GLSL { Vec::new() } else { by_semantics(code) };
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
    let name = paths::file_name(path).to_lowercase();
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
        outline(code).split(';').any(|statement| {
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

/// `code` without what stands between braces.
pub(super) fn outline(code: &str) -> String {
    let mut depth = 0u32;
    let is_outside = |c: &char| {
        depth = depth.saturating_sub(u32::from(*c == '}'));
        let is_outside = depth == 0;
        depth += u32::from(*c == '{');
        is_outside
    };
    code.chars().filter(is_outside).collect()
}

/// The functions of HLSL that write a system value of the vertex or the fragment stage, and that
/// nothing calls.
fn by_semantics(code: &str) -> Vec<(Stage, String)> {
    let body = |name: &str| {
        code.split("struct")
            .skip(1)
            .find(|rest| scan::words(rest.trim_start()).next() == Some(name))?
            .split('}')
            .next()
    };
    // Whether `text`, or a struct that it names, has a semantic that starts so.
    let has = |text: &str, semantic: &str| {
        let mut texts = scan::words(text).filter(|word| !word.is_empty()).filter_map(body);
        let is_in =
            |text: &str| scan::words(text).any(|word| word.to_lowercase().starts_with(semantic));
        is_in(text) || texts.any(is_in)
    };
    let entry = |heading: &str| {
        let heading = heading.rsplit(';').next()?;
        let lines: Vec<&str> =
            heading.lines().filter(|line| !line.trim_start().starts_with('#')).collect();
        let heading = lines.join(" ");
        let mut signature = heading.trim_start();
        while let Some((attribute, rest)) =
            signature.strip_prefix('[').and_then(|inside| inside.split_once(']'))
        {
            (attribute.contains("earlydepthstencil")
                || attribute.contains("RootSignature")
                || attribute.contains("vk::"))
            .then_some(())?;
            signature = rest.trim_start_matches([']', ' ', '\t']);
        }
        let ((start, _), (_, result)) = (signature.split_once('(')?, signature.rsplit_once(')')?);
        let (returned, name) = start.trim_end().rsplit_once(char::is_whitespace)?;
        let parameters = signature[start.len()..signature.len() - result.len()].split(',');
        let outputs =
            parameters.filter(|parameter| scan::words(parameter).any(|word| word == "out"));
        let written = Vec::from_iter([returned, result].into_iter().chain(outputs)).join(" ");
        let is_called = code
            .match_indices(&format!("{name}("))
            .filter(|(at, _)| !code[..*at].ends_with(|c: char| c.is_alphanumeric() || c == '_'))
            .count()
            > 1;
        let stage = match () {
            () if is_called => return None,
            () if has(&written, "sv_target") || has(&written, "sv_depth") => Fragment,
            () if has(&written, "sv_position") => Vertex,
            () => return None,
        };
        Some((stage, name.to_owned()))
    };
    outline(code).split("{}").filter_map(entry).collect()
}
