//! HLSL, through the user's `dxc`.

use std::path::PathBuf;

use super::external::{self, Program, Run};
use super::{FrontEnd, Optimize, Output, Project, Request, Role, Setting, VulkanVersion, hlsl};
use crate::collections::Sort;
use crate::model::finding::Finding;
use crate::model::stage::Stage;

const DXC: Program = Program {
    name: "dxc",
    version_flag: "--version",
    source: "it comes with the Vulkan SDK, and with the releases of microsoft/DirectXShaderCompiler",
};

pub(super) struct Dxc;

impl FrontEnd for Dxc {
    fn name(&self) -> &'static str {
        "dxc"
    }

    fn role(&self, code: &str, named: Option<Stage>, is_included: bool) -> Role {
        hlsl::Hlsl.role(code, named, is_included)
    }

    fn declared(&self, code: &str) -> Vec<(Stage, String)> {
        hlsl::declared_entry_points(code)
    }

    fn programs(&self) -> Vec<PathBuf> {
        DXC.candidates()
    }

    fn ignored_keys(&self) -> &'static [&'static str] {
        super::WGSL_KEYS
    }

    fn fingerprint(&self, request: &Request, _: &Output) -> Vec<Setting> {
        external::fingerprint(request)
    }

    fn identity(&self, _: &Request) -> String {
        DXC.identity()
    }

    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        DXC.compile(project, request, text, |run| {
            let mut entries = hlsl::entry_points(request, text);
            // One library holds all of the ray tracing stages.
            entries.order_by_key(|(stage, _)| *stage);
            entries.dedup_by(|a, b| {
                [a.0, b.0].iter().all(|stage| stage.is_some_and(Stage::is_ray_tracing))
            });
            entries.iter().map(|(stage, entry)| module(run, request, *stage, entry)).collect()
        })
    }
}

fn module(
    run: &Run<'_>,
    request: &Request,
    stage: Option<Stage>,
    entry: &str,
) -> Result<Vec<u8>, Vec<Finding>> {
    let profile =
        match stage.ok_or_else(|| vec![request.error("nothing says which stage it is")])? {
            Stage::Vertex => "vs_6_6",
            Stage::TessControl => "hs_6_6",
            Stage::TessEvaluation => "ds_6_6",
            Stage::Geometry => "gs_6_6",
            Stage::Task => "as_6_6",
            Stage::Mesh => "ms_6_6",
            Stage::Fragment => "ps_6_6",
            Stage::Compute => "cs_6_6",
            _ => "lib_6_6",
        };
    let vulkan = request.settings.vulkan.unwrap_or_default().min(VulkanVersion::V1_3);
    let environment = format!("-fspv-target-env=vulkan{vulkan}");
    let is_given = |flag| request.settings.has_argument(flag);
    let mut arguments = vec!["-spirv"];
    arguments.extend((!is_given("-fspv-target-env")).then_some(&*environment));
    if !is_given("-T") {
        arguments.extend(["-T", profile]);
    }
    if !is_given("-E") && !profile.starts_with("lib") {
        arguments.extend(["-E", entry]);
    }
    // Unless it is told otherwise, it optimises, as it does in an engine's build.
    match request.settings.optimize {
        _ if is_given("-O") => {}
        Some(Optimize::None) => arguments.push("-O0"),
        Some(Optimize::Size) => arguments.push("-O1"),
        Some(Optimize::Performance) | None => {}
    }
    arguments.extend(request.lines.then_some("-fspv-debug=line"));
    run.module(&arguments, "-Fo")
}
