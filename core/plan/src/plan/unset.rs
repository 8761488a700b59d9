//! Warns of specialization constants whose defaults let a driver drop a shader's work.

use crate::collections::Set;
use crate::model::finding::{Code, Finding};
use crate::spirv::shader::Shader;

pub(super) fn warnings(pipeline: &str, shader: &Shader) -> impl Iterator<Item = Finding> {
    [workgroup(pipeline, shader), loops(pipeline, shader), branches(pipeline, shader)]
        .into_iter()
        .flatten()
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
    let settings = settings(shader, &shader.unset_loop_constants, "8")?;
    let message = format!(
        "{pipeline} ({}) is measured with a loop that ends at 0, which lets a driver drop the loop's work",
        shader.stage
    );
    let help = format!(
        "the bound is a specialization constant: set it in `[pipelines]`, as in `{settings}`"
    );
    Some(Finding::warning(Code::Assumed, message).with_help(help))
}

/// The default is often what the engine runs, so this is only a note.
fn branches(pipeline: &str, shader: &Shader) -> Option<Finding> {
    let settings = settings(shader, &shader.unset_switches(), "[0, 1]")?;
    let message = format!(
        "{pipeline} ({}) is measured only with the defaults of the specialization constants that choose its branches",
        shader.stage
    );
    let help =
        format!("list the values that your engine uses in `[pipelines]`, as in `{settings}`");
    Some(Finding::note(Code::Assumed, message).with_help(help))
}

/// The line of config that gives `value` to the constants with these `ids`, if there are any.
fn settings(shader: &Shader, ids: &Set<u32>, value: &str) -> Option<String> {
    ids.first()?;
    let constants = shader.module.spec_constants().into_iter();
    let names = constants
        .filter(|constant| ids.contains(&constant.id))
        .map(|constant| constant.name.unwrap_or_else(|| constant.id.to_string()));
    let settings = Vec::from_iter(names.map(|name| format!("{name} = {value}")));
    Some(format!("constants = {{ {} }}", settings.join(", ")))
}
