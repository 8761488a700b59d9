//! Step 3: from source text to SPIR-V. This code runs in a worker, so that a compiler's crash
//! costs one shader.

#[cfg(feature = "glsl")]
mod glsl;
#[cfg(feature = "glsl")]
mod includes;
#[cfg(feature = "wgsl")]
mod wgsl;

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::common::digest::Digest;
use crate::common::finding::{Code, Finding};
use crate::common::number::Number;
use crate::common::stage::Stage;
use crate::common::text;
use crate::config::pipeline::{Language, Optimize, VulkanVersion};

/// Where includes are found.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Project {
    pub root: PathBuf,
    /// Texts that stand in for files.
    pub memory: BTreeMap<String, String>,
}

impl Project {
    /// The text of an include, or nothing if there is no such file.
    pub(crate) fn read(&self, path: &str) -> Option<Result<String, String>> {
        if let Some(text) = self.memory.get(path) {
            return Some(Ok(text.clone()));
        }
        let path = self.root.join(path);
        path.is_file().then(|| text::read(&path))
    }
}

/// Everything but the text that decides what a file compiles to.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Request {
    pub path: String,
    pub language: Language,
    pub stage: Option<Stage>,
    pub entry: Option<String>,
    pub vulkan: VulkanVersion,
    /// Adds line information, for `explain`.
    pub lines: bool,
    pub options: FrontEnd,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) enum FrontEnd {
    Shaderc {
        defines: BTreeMap<String, String>,
        include: Vec<String>,
        optimize: Optimize,
        /// Whether to fill [`Output::constants`].
        list_constants: bool,
    },
    Naga {
        bounds_checks: bool,
        loop_bounding: bool,
        /// Whether the device checks buffer and image accesses, so that naga need not.
        robust: bool,
        overrides: BTreeMap<String, Number>,
    },
}

/// A path at which an include was looked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lookup {
    pub path: String,
    /// Absent if there was no such file. One that appears later would be included instead.
    pub found: Option<Included>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Included {
    pub text: Digest,
    /// The digest of the text without comments.
    pub code: Digest,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Output {
    /// One module, or for WGSL one for each entry point.
    #[serde(skip)]
    pub modules: Vec<Vec<u8>>,
    pub lookups: Vec<Lookup>,
    /// Constants that the modules no longer name: the optimiser strips names, and naga replaces
    /// overrides by their values.
    pub constants: Vec<DeclaredConstant>,
    pub errors: Vec<Finding>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DeclaredConstant {
    pub name: Option<String>,
    pub id: Option<u32>,
}

impl Request {
    fn error(&self, why: impl std::fmt::Display) -> Finding {
        Finding::error(Code::Compile, format!("{} does not compile: {why}", self.path))
            .in_file(&self.path)
    }
}

#[cfg_attr(not(feature = "glsl"), allow(unused_variables))]
pub(crate) fn compile(project: &Project, request: &Request, text: &str) -> Output {
    match request.options {
        #[cfg(feature = "glsl")]
        FrontEnd::Shaderc { .. } => glsl::compile(project, request, text),
        #[cfg(feature = "wgsl")]
        FrontEnd::Naga { .. } => wgsl::compile(request, text),
        #[allow(unreachable_patterns)]
        _ => {
            let feature = if request.language == Language::Wgsl { "wgsl" } else { "glsl" };
            let error = request
                .error(format!("this build of shader-budget has no {} compiler", request.language))
                .with_help(format!(
                    "add `features = [\"{feature}\"]` to the dependency in Cargo.toml"
                ));
            Output { errors: vec![error], ..Output::default() }
        }
    }
}
