//! Builds the worker that runs a set for arm64 under its emulator.
//!
//! Rust's own linker links it against the set's C library, so no cross-compiler is needed.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use shader_budget_core::measure::gpu::installed::{Installed, SOURCE_FOLDER};
use shader_budget_core::model::finding::Finding;
use shader_budget_core::system::{files, os};

use super::problem::problem;
use crate::terminal;

const TARGET: &str = "aarch64-unknown-linux-gnu";

fn tool(variable: &str, name: &str) -> Command {
    let mut command = Command::new(env::var_os(variable).unwrap_or(name.into()));
    os::tie_to_this_thread(&mut command);
    command
}

/// Has rustup add Rust's standard library for arm64, unless it is there.
pub(super) fn ensure_target() -> Result<(), Finding> {
    let has_target = || {
        let asked =
            tool("RUSTC", "rustc").args(["--print=target-libdir", "--target", TARGET]).output();
        asked.is_ok_and(|it| {
            !files::list(String::from_utf8_lossy(&it.stdout).trim().as_ref()).is_empty()
        })
    };
    if !has_target() {
        terminal::say(&format!("running `rustup target add {TARGET}`"));
        drop(Command::new("rustup").args(["target", "add", TARGET]).status());
    }
    has_target().then_some(()).ok_or_else(|| {
        problem(format!("Mali's worker cannot be built, because Rust lacks the target {TARGET}"))
            .with_help("add it; or run `setup --mali --export FILE` elsewhere and `setup --from FILE` here")
    })
}

/// Builds it from the sources of this very version, in `scratch`.
pub(super) fn build(set: &Installed, scratch: &Path) -> Result<(), Finding> {
    terminal::say("building the worker for arm64");
    let io = |error| files::failure("write to", scratch, error);
    let flags = link_flags(set, &scratch.join("libraries")).map_err(io)?;
    let mut cargo = tool("CARGO", "cargo");
    cargo.args([
        "install",
        "--quiet",
        "--locked",
        "--debug",
        "--features=worker",
        "--target",
        TARGET,
    ]);
    if Path::new(SOURCE_FOLDER).join("Cargo.toml").is_file() {
        cargo.args(["--path", SOURCE_FOLDER]);
    } else {
        cargo.args(["shader-budget-core", "--version", env!("CARGO_PKG_VERSION")]);
    }
    cargo.arg("--root").arg(scratch).arg("--target-dir").arg(scratch.join("target"));
    cargo.current_dir(scratch).env("CARGO_ENCODED_RUSTFLAGS", flags);
    let output = cargo.output().map_err(|error| problem(format!("cannot run cargo: {error}")))?;
    if !output.status.success() {
        let errors = String::from_utf8_lossy(&output.stderr);
        let failure = problem(format!("cannot build the worker for arm64 ({})", output.status));
        return Err(errors.lines().take(12).fold(failure, Finding::with_note));
    }
    fs::rename(scratch.join("bin/worker"), set.worker()).map_err(io)
}

/// Writes a linker script for each library that Rust asks for, and returns the flags for Cargo.
fn link_flags(set: &Installed, folder: &Path) -> std::io::Result<OsString> {
    let (runtime, linking) = (set.libraries_of("runtime"), set.libraries_of("linking"));
    let c = [
        runtime.join("libc.so.6"),
        linking.join("libc_nonshared.a"),
        runtime.join(&set.manifest.loader),
    ];
    let libraries = [
        ("c", &c[..]),
        ("m", &[runtime.join("libm.so.6")]),
        ("gcc_s", &[runtime.join("libgcc_s.so.1")]),
        // These have become a part of the C library.
        ("dl", &c),
        ("pthread", &c),
        ("rt", &c),
        ("util", &c),
    ];
    fs::create_dir_all(folder)?;
    for (name, files) in libraries {
        let files: String = files.iter().map(|file| format!("\"{}\" ", file.display())).collect();
        fs::write(folder.join(format!("lib{name}.so")), format!("GROUP({files})"))?;
    }
    let mut flags = OsString::from("-Clinker=rust-lld\x1f-Cstrip=symbols\x1f-Cdebuginfo=0");
    flags.push(format!("\x1f-Clink-arg=--dynamic-linker=/lib/{}\x1f-L", set.manifest.loader));
    flags.push(folder);
    for object in ["Scrt1.o", "crti.o", "crtn.o"] {
        flags.push("\x1f-Clink-arg=");
        flags.push(linking.join(object));
    }
    Ok(flags)
}
