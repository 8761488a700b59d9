//! A worker that is not its caller's own executable, because it is for another processor.

fn main() {
    // Started as a worker, it is taken over before it gets here.
    shader_budget_worker::link();
    eprintln!("this is a part of shader-budget, which starts it when it is needed");
}
