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
            Role::Header
        } else {
            shaderc::role(code, named, is_included)
        }
    }

    fn has_one_stage(&self) -> bool {
        true
    }

    fn fingerprint(&self, request: &Request) -> Vec<Setting> {
        shaderc::fingerprint(request)
    }

    fn identity(&self, _: &Request) -> String {
        shaderc::identity()
    }

    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        shaderc::compile(Dialect::Glsl, project, request, text)
    }
}
