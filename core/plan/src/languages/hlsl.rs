//! HLSL, through glslang, and the entry points that its attributes declare.

use super::shaderc::{self, Dialect};
use super::{FrontEnd, Output, Project, Request, Role, Setting, scan};
use crate::model::named::Named;
use crate::model::stage::Stage;

pub(super) struct Hlsl;

impl FrontEnd for Hlsl {
    fn name(&self) -> &'static str {
        "hlsl"
    }

    /// GLSL for Vulkan must have a `#version`, so code without one and with HLSL's words is HLSL.
    fn recognises(&self, code: &str) -> bool {
        let own = ["float2", "float3", "float4", "cbuffer", "numthreads", "register", "vk"];
        !scan::has_version(code)
            && scan::words(code).any(|word| own.contains(&word) || scan::is_system_value(word))
    }

    fn role(&self, code: &str, named: Option<Stage>, is_included: bool) -> Role {
        let declared = declared_entry_points(code);
        if is_included && !scan::has_main(code) {
            return Role::Header;
        }
        match shaderc::role(code, named, is_included) {
            Role::Shader(stage) => Role::Shader(stage),
            // With `main`, a file that a permutation includes is also built by itself.
            _ if !declared.is_empty() => Role::Declared,
            other => other,
        }
    }

    fn declared(&self, code: &str) -> Vec<(Stage, String)> {
        declared_entry_points(code)
    }

    fn fingerprint(&self, request: &Request, _: &Output) -> Vec<Setting> {
        shaderc::fingerprint(request)
    }

    fn identity(&self, _: &Request) -> String {
        shaderc::identity()
    }

    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        let mut all = Output::default();
        for (stage, entry) in entry_points(request, text) {
            let request = Request { stage, entry: Some(entry), ..request.clone() };
            let mut output = if stage.is_some_and(Stage::is_ray_tracing) {
                // It takes a payload for an output, and the driver then finds nothing to do.
                Output::failed(request.error("glslang cannot compile HLSL's ray tracing stages"))
            } else {
                shaderc::compile(Dialect::Hlsl, project, &request, text)
            };
            output.modules.splice(..0, all.modules);
            all = output;
            if let Some(error) = all.errors.first_mut() {
                error.help.get_or_insert_with(|| "glslang knows only a part of HLSL: `compiler = \"dxc\"` in `[[sources]]` uses DXC".into());
                break;
            }
        }
        all
    }
}

/// A stage as `[shader("…")]` names it.
pub(super) fn stage_name(stage: Stage) -> &'static str {
    match stage {
        Stage::TessControl => "hull",
        Stage::TessEvaluation => "domain",
        Stage::Task => "amplification",
        Stage::RayGeneration => "raygeneration",
        Stage::ClosestHit => "closesthit",
        Stage::AnyHit => "anyhit",
        other => other.name(),
    }
}

/// What to compile: the entry point that was asked for, else `main`, else those that are declared.
pub(super) fn entry_points(request: &Request, text: &str) -> Vec<(Option<Stage>, String)> {
    let code = scan::without_comments(text, false);
    let mut declared = declared_entry_points(&code);
    declared.retain(|(stage, name)| {
        request.stage.is_none_or(|wanted| wanted == *stage)
            && request.entry.as_ref().is_none_or(|wanted| wanted == name)
    });
    let is_main = request.stage.is_some() && scan::has_main(&code) && request.taken.is_empty();
    if declared.is_empty() || is_main {
        return vec![(request.stage, request.entry.clone().unwrap_or_else(|| "main".into()))];
    }
    declared.retain(|(stage, name)| !request.is_taken(*stage, name));
    declared.into_iter().map(|(stage, name)| (Some(stage), name)).collect()
}

/// The functions that have `[shader("…")]` or `[numthreads(…)]`.
pub(super) fn declared_entry_points(code: &str) -> Vec<(Stage, String)> {
    let mut entries: Vec<(Stage, String)> = Vec::new();
    let mut rest = code;
    while let Some(start) = rest.find('[') {
        let (mut stage, mut has_threads, mut has_topology) = (None, false, false);
        rest = &rest[start..];
        while let Some((attribute, after)) =
            rest.strip_prefix('[').and_then(|inside| inside.split_once(']'))
        {
            let words: Vec<String> = scan::words(attribute)
                .filter(|word| !word.is_empty())
                .map(str::to_lowercase)
                .collect();
            match Vec::from_iter(words.iter().map(String::as_str))[..] {
                ["shader", "pixel"] => stage = Some(Stage::Fragment),
                ["shader", name] => {
                    stage = Stage::ALL
                        .iter()
                        .copied()
                        .find(|&stage| [stage_name(stage), stage.name()].contains(&name))
                }
                ["numthreads", ..] => has_threads = attribute.contains('('),
                ["outputtopology", ..] => has_topology = true,
                _ => {}
            }
            rest = after.trim_start_matches(|c: char| c.is_whitespace() || c == ']' || c == '\\');
            // The preprocessor may choose among attributes.
            while let Some((_, next)) =
                rest.strip_prefix('#').and_then(|directive| directive.split_once('\n'))
            {
                rest = next.trim_start();
            }
        }
        rest = rest.strip_prefix('[').unwrap_or(rest);
        let dispatches =
            || rest.split("\n}").next().is_some_and(|body| body.contains("DispatchMesh"));
        let stage = match stage {
            Some(stage) => stage,
            None if !has_threads => continue,
            None if has_topology => Stage::Mesh,
            None if dispatches() => Stage::Task,
            None => Stage::Compute,
        };
        let signature = rest
            .split_once('(')
            .map(|(signature, _)| signature)
            .filter(|signature| !signature.contains([';', '{']));
        let name = signature.and_then(|signature| scan::words(signature.trim_end()).last());
        let entry = name.map(|name| (stage, name.to_owned()));
        entries.extend(entry.filter(|entry| !entries.contains(entry)));
    }
    entries
}
