//! The slow tests of other platforms, which `scripts/test --all` runs.

#[allow(dead_code, reason = "the other tests use the rest")]
#[path = "../e2e/harness.rs"]
mod harness;

mod mali;
mod windows;
