//! Warns of specialization constants whose defaults let a driver drop a shader's work.

use crate::model::finding::{Code, Finding};
use crate::spirv::shader::Shader;

pub(super) fn warnings(pipeline: &str, shader: &Shader) -> impl Iterator<Item = Finding> {
    [workgroup(pipeline, shader), loops(pipeline, shader)].into_iter().flatten()
}

fn workgroup(pipeline: &str, shader: &Shader) -> Option<Finding> {
    let id =
        shader.unset_workgroup_constants.first().filter(|_| shader.workgroup == Some([1; 3]))?;
    let message = format!(
        "{pipeline} is measured with a workgroup of one invocation, which lets a driver drop much of its work"
    );
    let help = format!(
        "its size is a specialization constant: set it in `[pipelines]`, as in `constants = {{ {id} = 64 }}`"
    );
    Some(Finding::warning(Code::Assumed, message).with_help(help))
}

fn loops(pipeline: &str, shader: &Shader) -> Option<Finding> {
    shader.unset_loop_constants.first()?;
    let constants = shader.module.spec_constants().into_iter();
    let unset: Vec<String> = constants
        .filter(|constant| shader.unset_loop_constants.contains(&constant.id))
        .map(|constant| constant.name.unwrap_or_else(|| constant.id.to_string()))
        .collect();
    let message = format!(
        "{pipeline} ({}) is measured with a loop that ends at 0, which lets a driver drop the loop's work",
        shader.stage
    );
    let settings: Vec<_> = unset.iter().map(|name| format!("{name} = 8")).collect();
    let help = format!(
        "the bound is a specialization constant: set it in `[pipelines]`, as in `constants = {{ {} }}`",
        settings.join(", ")
    );
    Some(Finding::warning(Code::Assumed, message).with_help(help))
}
