//! HLSL, through glslang.

use super::shaderc::{self, Dialect};
use super::{FrontEnd, Output, Project, Request, Role, Setting, scan};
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
        if is_included && !scan::has_main(code) {
            Role::Header
        } else {
            shaderc::role(code, named, is_included)
        }
    }

    fn fingerprint(&self, request: &Request) -> Vec<Setting> {
        shaderc::fingerprint(request)
    }

    fn identity(&self, _: &Request) -> String {
        shaderc::identity()
    }

    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        shaderc::compile(Dialect::Hlsl, project, request, text)
    }
}
