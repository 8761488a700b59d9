//! What GLSL and HLSL share: both go through shaderc.

#[cfg(feature = "glsl")]
mod library;

use std::sync::OnceLock;

use super::{Request, Role, Setting, scan};
use crate::model::stage::Stage;
use crate::system::{files, os, program};
#[cfg(feature = "glsl")]
pub use library::compile;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Dialect {
    Glsl,
    Hlsl,
}

#[cfg(not(feature = "glsl"))]
pub(super) fn compile(
    dialect: Dialect,
    _: &super::Project,
    request: &Request,
    _: &str,
) -> super::Output {
    request.needs_feature(if dialect == Dialect::Glsl { "glsl" } else { "hlsl" }, "glsl")
}

pub(super) fn role(code: &str, named: Option<Stage>, is_included: bool) -> Role {
    match (&scan::pragma_stages(code)[..], named) {
        ([stage], _) => Role::Shader(*stage),
        ([], Some(stage)) => Role::Shader(Some(stage)),
        ([], None) if is_included || !scan::has_entry_point(code) => Role::Header,
        ([], None) => Role::Unknown,
        // The preprocessor chooses among several pragmas.
        _ => Role::Shader(None),
    }
}

pub(super) fn fingerprint(request: &Request) -> Vec<Setting> {
    let settings = &request.settings;
    let defines = request.defines.iter().map(|(name, value)| ("define", format!("{name}={value}")));
    let (vulkan, optimize) =
        (settings.vulkan.unwrap_or_default(), settings.optimize.unwrap_or_default());
    [("vulkan", vulkan.to_string()), ("optimize", optimize.to_string())]
        .into_iter()
        .chain(defines)
        .collect()
}

/// A system's shaderc is known by its libraries, so every executable that links it shares cache
/// entries. One built from source has no version to ask for, and is known by the executable.
pub(super) fn identity() -> String {
    static LIBRARIES: OnceLock<String> = OnceLock::new();
    let libraries = LIBRARIES.get_or_init(|| {
        let is_compiler = |name: &str| {
            ["libshaderc", "libglslang", "libSPIRV"].iter().any(|part| name.contains(part))
        };
        let loaded =
            os::loaded_libraries().into_iter().filter(|path| is_compiler(&path.to_string_lossy()));
        loaded
            .map(|path| files::stamp(&path))
            .chain([env!("SHADER_BUDGET_SHADERC_ARCHIVES").into()])
            .collect()
    });
    if libraries.is_empty() { program::identity().into() } else { libraries.clone() }
}
