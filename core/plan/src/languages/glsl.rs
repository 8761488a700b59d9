//! GLSL.

use super::shaderc::{self, Dialect};
use super::{FrontEnd, Output, Project, Request, Role, Setting, scan};
use crate::model::stage::Stage;

pub(super) struct Glsl;

impl FrontEnd for Glsl {
    fn name(&self) -> &'static str {
        "glsl"
    }

    fn role(&self, code: &str, named: Option<Stage>, is_included: bool) -> Role {
        if is_included && !scan::has_version(code) {
            return Role::Header;
        }
        match shaderc::role(code, named, is_included) {
            Role::Unknown if declared_stage(code).is_some() => Role::Declared,
            role => role,
        }
    }

    fn declared(&self, code: &str) -> Vec<(Stage, String)> {
        Vec::from_iter(declared_stage(code).map(|stage| (stage, "main".into())))
    }

    fn has_one_stage(&self) -> bool {
        true
    }

    fn fingerprint(&self, request: &Request, _: &Output) -> Vec<Setting> {
        shaderc::fingerprint(request)
    }

    fn identity(&self, _: &Request) -> String {
        shaderc::identity()
    }

    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        let is_open = request.stage.is_none() && scan::pragma_stages(text).is_empty();
        let stage = request
            .stage
            .or_else(|| declared_stage(&scan::without_comments(text, false)).filter(|_| is_open));
        shaderc::compile(Dialect::Glsl, project, &Request { stage, ..request.clone() }, text)
    }
}

/// The stage of a shader that has a workgroup.
fn declared_stage(code: &str) -> Option<Stage> {
    let has = |start: &str| scan::words(code).any(|word| word.starts_with(start));
    has("local_size_").then(|| match () {
        () if has("max_primitives") => Stage::Mesh,
        () if has("EmitMeshTasks") => Stage::Task,
        () => Stage::Compute,
    })
}
