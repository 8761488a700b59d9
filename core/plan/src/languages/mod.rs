//! From source text to SPIR-V: one file for each language, behind [`FrontEnd`].
//!
//! To add a language, write its file and name it in `Language::ALL`.

mod binary;
mod dxc;
mod external;
mod glsl;
mod hlsl;
#[cfg(feature = "glsl")]
mod includes;
pub(crate) mod reader;
mod request;
pub mod scan;
pub mod semantics;
mod shaderc;
mod slang;
pub mod wgsl;

use std::fmt;

use crate::encoding::wire::{Decode, Encode};
use crate::model::named::Named;
use crate::model::stage::Stage;
pub use request::{Define, Optimize, Settings, VulkanVersion};
pub use request::{Included, Lookup, Output, Project, Request};
pub(crate) use request::{Modules, Taken, is_taken};

/// Adds a named value to a fingerprint.
pub(crate) type Setting = (&'static str, String);

const WGSL_KEYS: &[&str] = &["bounds_checks", "loop_bounding", "zero_workgroup_memory"];

pub trait FrontEnd: Sync {
    /// Its name in the config, which is also its files' extension.
    fn name(&self) -> &'static str;

    /// Whether code is in this language, for a file whose name does not say.
    fn recognises(&self, _code: &str) -> bool {
        false
    }

    fn nests_comments(&self) -> bool {
        false
    }

    /// What a discovered file is. `named` is the stage in its name.
    fn role(&self, code: &str, named: Option<Stage>, is_included: bool) -> Role;

    /// Whether a file holds only the stage that its name says.
    fn has_one_stage(&self) -> bool {
        false
    }

    /// Whether its pipelines are always named by entry point, so that a second one renames nothing.
    fn names_entry_points(&self) -> bool {
        false
    }

    /// The entry points that can be seen in the text, for a language that may have several.
    fn entry_names(&self, code: &str) -> Vec<String> {
        self.declared(code).into_iter().map(|(_, name)| name).collect()
    }

    /// The entry points whose stage the code itself declares, for a language with `#include`.
    fn declared(&self, _code: &str) -> Vec<(Stage, String)> {
        Vec::new()
    }

    /// Whether a define can change this code. If not, a list of its values makes no variants.
    fn takes_define(&self, _code: &str, _name: &str) -> bool {
        true
    }

    /// The config's keys that mean nothing to it.
    fn ignored_keys(&self) -> &'static [&'static str] {
        &["arguments", "bounds_checks", "loop_bounding", "zero_workgroup_memory"]
    }

    /// If its compiler is a program of the user's, each place where that is looked for.
    fn programs(&self) -> Vec<std::path::PathBuf> {
        Vec::new()
    }

    /// Whether it replaces constants by their values, which is else left to the driver.
    fn applies_constants(&self) -> bool {
        false
    }

    /// Whether its shaders run as wgpu runs them, on a device that checks buffers and images.
    fn is_for_wgpu(&self) -> bool {
        false
    }

    /// The settings that decide its output. Locks store a digest of these, so one that is added
    /// must appear only where it is not at its default.
    fn fingerprint(&self, request: &Request, output: &Output) -> Vec<Setting>;

    /// Identifies the exact build of its compiler, for the cache.
    fn identity(&self, _request: &Request) -> String {
        crate::system::program::identity().into()
    }

    /// This runs in a worker, so that a compiler's crash costs one shader.
    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output;
}

pub enum Role {
    /// The stage is absent where only the compiled module can tell.
    Shader(Option<Stage>),
    /// Only its code tells its stages, which the first release did not read.
    Declared,
    Header,
    /// It seems to have an entry point, of a stage that nothing names.
    Unknown,
}

/// One of the front ends, as a value that can be compared, stored and sent.
#[derive(Clone, Copy)]
pub struct Language(&'static dyn FrontEnd);

impl Named for Language {
    const ALL: &'static [Self] =
        &[Self::GLSL, Self::HLSL, Self(&wgsl::Wgsl("wgsl")), Self::WESL, Self::SLANG, Self::SPIRV];

    fn name(self) -> &'static str {
        self.0.name()
    }
}

impl Language {
    pub const GLSL: Self = Self(&glsl::Glsl);
    pub const HLSL: Self = Self(&hlsl::Hlsl);
    pub const WESL: Self = Self(&wgsl::Wgsl("wesl"));
    pub(crate) const SLANG: Self = Self(&slang::Slang);
    /// `compiler` chooses it, and no extension does.
    pub const DXC: Self = Self(&dxc::Dxc);
    pub const SPIRV: Self = Self(&binary::Spirv);

    /// The language that `code` looks like.
    pub fn guess(code: &str) -> Self {
        Self::ALL.iter().copied().find(|language| language.0.recognises(code)).unwrap_or(Self::GLSL)
    }

    /// Whether its compiler is a part of this tool, or a program that this machine has.
    pub fn is_available(self) -> bool {
        let programs = self.0.programs();
        programs.is_empty() || programs.iter().any(|path| path.is_file())
    }

    /// Whether its entry points have HLSL's semantics.
    pub(crate) fn has_semantics(self) -> bool {
        [Self::HLSL, Self::DXC, Self::SLANG].contains(&self)
    }

    pub fn is_wgsl(self) -> bool {
        self.0.is_for_wgpu()
    }

    pub fn front_end(self) -> &'static dyn FrontEnd {
        self.0
    }
}

impl PartialEq for Language {
    fn eq(&self, other: &Self) -> bool {
        self.name() == other.name()
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl fmt::Debug for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl Encode for Language {
    fn encode(&self, to: &mut Vec<u8>) {
        self.name().encode(to);
    }
}

impl Decode for Language {
    fn decode(from: &mut &[u8]) -> Option<Self> {
        let name = String::decode(from)?;
        Self::ALL.iter().copied().chain([Self::DXC]).find(|language| language.name() == name)
    }
}
