//! WGSL, as wgpu compiles it.

#[cfg(feature = "wgsl")]
mod naga;

use super::{FrontEnd, Output, Project, Request, Role, Setting, scan};
use crate::model::stage::Stage;

pub(super) struct Wgsl;

impl FrontEnd for Wgsl {
    fn name(&self) -> &'static str {
        "wgsl"
    }

    fn nests_comments(&self) -> bool {
        true
    }

    fn role(&self, code: &str, named: Option<Stage>, _: bool) -> Role {
        if has_entry_point(code) { Role::Shader(named) } else { Role::Header }
    }

    fn names_entry_points(&self) -> bool {
        true
    }

    fn takes_defines(&self) -> bool {
        false
    }

    fn applies_constants(&self) -> bool {
        true
    }

    fn is_for_wgpu(&self) -> bool {
        true
    }

    fn fingerprint(&self, request: &Request) -> Vec<Setting> {
        let settings = &request.settings;
        let checks = format!("{} {}", settings.bounds_checks, settings.loop_bounding);
        vec![("vulkan", settings.vulkan.to_string()), ("checks", checks)]
    }

    #[cfg(feature = "wgsl")]
    fn compile(&self, _: &Project, request: &Request, text: &str) -> Output {
        naga::compile(request, text)
    }

    #[cfg(not(feature = "wgsl"))]
    fn compile(&self, _: &Project, request: &Request, _: &str) -> Output {
        request.needs_feature("wgsl", "wgsl")
    }
}

fn has_entry_point(code: &str) -> bool {
    let stages = [
        "vertex",
        "fragment",
        "compute",
        "task",
        "mesh",
        "ray_generation",
        "miss",
        "any_hit",
        "closest_hit",
    ];
    let mut attributes =
        code.split('@').skip(1).filter_map(|rest| scan::words(rest.trim_start()).next());
    attributes.any(|attribute| stages.contains(&attribute))
}
