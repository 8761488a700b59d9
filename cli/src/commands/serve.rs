//! `serve`: the far end of a runner.

use shader_budget_core::measure::gpu;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::report::Verdict;

use crate::context::Context;

pub fn run(context: &Context) -> Fallible<Verdict> {
    gpu::relay(&context.environment()?);
    Ok(Verdict::Passed)
}
