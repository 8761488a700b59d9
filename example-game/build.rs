//! Fails the build if a shader outgrows the `budgets.toml` in the folder above.

fn main() {
    shader_budget::enforce();
}
