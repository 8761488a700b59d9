//! Ready SPIR-V, which needs no compiler.

use super::{FrontEnd, Output, Project, Request, Role, Setting};
use crate::model::stage::Stage;

pub(super) struct Spirv;

impl FrontEnd for Spirv {
    fn name(&self) -> &'static str {
        "spv"
    }

    fn role(&self, _: &str, named: Option<Stage>, _: bool) -> Role {
        Role::Shader(named)
    }

    fn takes_define(&self, _: &str, _: &str) -> bool {
        false
    }

    fn ignored_keys(&self) -> &'static [&'static str] {
        &[
            "include",
            "prepend",
            "arguments",
            "optimize",
            "vulkan",
            "bounds_checks",
            "loop_bounding",
            "zero_workgroup_memory",
        ]
    }

    fn fingerprint(&self, _: &Request, _: &Output) -> Vec<Setting> {
        Vec::new()
    }

    /// Only text that is said to be SPIR-V comes here. Reading the module says what is wrong.
    fn compile(&self, _: &Project, _: &Request, text: &str) -> Output {
        Output { modules: vec![text.into()], ..Output::default() }
    }
}
