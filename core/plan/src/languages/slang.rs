//! Slang, through the user's `slangc`.

use std::path::PathBuf;

use super::external::{self, Program};
use super::{FrontEnd, Optimize, Output, Project, Request, Role, Setting, VulkanVersion, hlsl};
use crate::model::stage::Stage;

const SLANGC: Program = Program {
    name: "slangc",
    version_flag: "-v",
    source: "it comes with the Vulkan SDK, and with the releases of shader-slang/slang",
};

pub(super) struct Slang;

impl FrontEnd for Slang {
    fn name(&self) -> &'static str {
        "slang"
    }

    fn role(&self, code: &str, named: Option<Stage>, is_included: bool) -> Role {
        match hlsl::declared_entry_points(code).is_empty() {
            true => hlsl::Hlsl.role(code, named, is_included),
            false => Role::Shader(None),
        }
    }

    fn declared(&self, code: &str) -> Vec<(Stage, String)> {
        hlsl::declared_entry_points(code)
    }

    fn programs(&self) -> Vec<PathBuf> {
        SLANGC.candidates()
    }

    fn ignored_keys(&self) -> &'static [&'static str] {
        super::WGSL_KEYS
    }

    fn fingerprint(&self, request: &Request, _: &Output) -> Vec<Setting> {
        external::fingerprint(request)
    }

    fn identity(&self, _: &Request) -> String {
        SLANGC.identity()
    }

    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        let settings = &request.settings;
        let is_given = |flag| settings.has_argument(flag);
        let mut arguments = vec!["-target", "spirv", "-fvk-use-entrypoint-name"];
        if !is_given("-profile") {
            arguments.extend([
                "-profile",
                match settings.vulkan.unwrap_or_default() {
                    VulkanVersion::V1_0 | VulkanVersion::V1_1 => "spirv_1_3",
                    VulkanVersion::V1_2 => "spirv_1_5",
                    VulkanVersion::V1_3 | VulkanVersion::V1_4 => "spirv_1_6",
                },
            ]);
        }
        if !is_given("-O") {
            arguments.push(match settings.optimize.unwrap_or_default() {
                Optimize::None => "-O0",
                Optimize::Size => "-O1",
                Optimize::Performance => "-O2",
            });
        }
        arguments.extend(request.lines.then_some("-g1"));
        if let Some(stage) = request
            .stage
            .filter(|_| request.entry.is_some() || hlsl::declared_entry_points(text).is_empty())
        {
            arguments.extend([
                "-entry",
                request.entry.as_deref().unwrap_or("main"),
                "-stage",
                hlsl::stage_name(stage),
            ]);
        }
        SLANGC.compile(project, request, text, |run| Ok(vec![run.module(&arguments, "-o")?]))
    }
}
