//! What a front end is asked, and what it answers.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::scan::CodeDigests;
use crate::model::digest::Digest;
use crate::model::finding::{Code, Finding};
use crate::model::named::named;
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::system::text;

named! {
    #[derive(Default)]
    pub enum Optimize {
        #[default]
        None = "none",
        Performance = "performance",
        Size = "size",
    }
}

named! {
    #[derive(Default)]
    pub enum VulkanVersion {
        V1_0 = "1.0",
        V1_1 = "1.1",
        #[default]
        V1_2 = "1.2",
        V1_3 = "1.3",
        V1_4 = "1.4",
    }
}

/// How to compile. Each front end reads the settings that mean something to it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settings {
    pub include: Vec<String>,
    pub optimize: Optimize,
    pub vulkan: VulkanVersion,
    pub bounds_checks: bool,
    pub loop_bounding: bool,
    pub robust_buffers: Option<bool>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            include: Vec::new(),
            optimize: Optimize::default(),
            vulkan: VulkanVersion::default(),
            bounds_checks: true,
            loop_bounding: true,
            robust_buffers: None,
        }
    }
}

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

/// Everything but the language and the text that decides what a file compiles to.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Request {
    pub path: String,
    pub stage: Option<Stage>,
    pub entry: Option<String>,
    pub settings: Settings,
    pub defines: BTreeMap<String, String>,
    /// Only for a front end that applies them itself.
    pub constants: BTreeMap<String, Number>,
    /// Whether to fill [`Output::constants`].
    pub list_constants: bool,
    /// Adds line information, for `explain`.
    pub lines: bool,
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
    pub code: CodeDigests,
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
    pub(super) fn error(&self, why: impl std::fmt::Display) -> Finding {
        Finding::error(Code::Compile, format!("{} does not compile: {why}", self.path))
            .in_file(&self.path)
    }

    /// The answer of a front end that this build left out.
    #[cfg_attr(all(feature = "glsl", feature = "wgsl"), expect(dead_code))]
    pub(super) fn needs_feature(&self, language: &str, feature: &str) -> Output {
        let error = self
            .error(format!("this build of shader-budget has no {language} compiler"))
            .with_help(format!("add `features = [\"{feature}\"]` to the dependency in Cargo.toml"));
        Output::failed(error)
    }
}

impl Output {
    pub(crate) fn failed(error: Finding) -> Self {
        Self { errors: vec![error], ..Self::default() }
    }
}
