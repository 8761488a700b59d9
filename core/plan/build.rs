//! Makes the system's shaderc link, and records which build of the core and of shaderc this is,
//! for the cache's keys. With the feature `command-line`, it also compiles the capture layer.

#![allow(clippy::disallowed_methods, reason = "the list is for the library")]

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

/// The archives that make up a whole shaderc on Debian, in link order.
const ARCHIVES: [&str; 9] = [
    "shaderc_combined",
    "glslang",
    "MachineIndependent",
    "GenericCodeGen",
    "OSDependent",
    "OGLCompiler",
    "SPIRV",
    "SPIRV-Tools-opt",
    "SPIRV-Tools",
];

fn main() {
    let mut sources = HASH_START;
    for folder in source_folders() {
        sources = hash_tree(&folder, sources);
        println!("cargo::rerun-if-changed={}", folder.display());
    }
    println!("cargo::rustc-env=SHADER_BUDGET_SOURCES={sources:016x}");

    if env::var_os("CARGO_FEATURE_COMMAND_LINE").is_some() {
        build_layer();
    }
    let archives = if needs_archives() { link_archives() } else { String::new() };
    println!("cargo::rustc-env=SHADER_BUDGET_SHADERC_ARCHIVES={archives}");
}

/// The sources of each crate of the core: as the repository nests them, or as a registry or
/// `cargo vendor` lays them side by side. Where a build hides one, its version must stand for it.
fn source_folders() -> Vec<PathBuf> {
    // `..` would leave a folder of symbolic links, which is how Nix lays them out.
    let own = PathBuf::from(env::var_os("CARGO_MANIFEST_DIR").expect("Cargo sets this"));
    let above = own.parent().unwrap_or(&own);
    let of = |(name, nested): (&str, &str)| {
        let package = format!("shader-budget-{name}");
        let places = [format!("{package}-{}", env!("CARGO_PKG_VERSION")), package, nested.into()];
        places.iter().map(|place| above.join(place).join("src")).find(|path| path.is_dir())
    };
    let others = [("base", "base"), ("work", "work"), ("worker", "worker"), ("core", ".")];
    others.into_iter().filter_map(of).chain(["src".into()]).collect()
}

/// FNV-1a. A runner compares this with another machine's, so it depends on neither the compiler
/// nor the line ends of a checkout.
fn hash_tree(path: &Path, hash: u64) -> u64 {
    let Ok(entries) = fs::read_dir(path) else {
        let bytes = fs::read(path).expect("the core's sources are readable");
        let add = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01B3);
        return bytes.into_iter().filter(|&byte| byte != b'\r').fold(hash, add);
    };
    let is_source =
        |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes()[0] != b'.');
    let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).filter(is_source).collect();
    paths.sort();
    paths.iter().fold(hash, |hash, path| hash_tree(path, hash))
}

const HASH_START: u64 = 0xCBF2_9CE4_8422_2325;

/// `cargo install` installs only programs, so the program carries the layer inside it.
fn build_layer() {
    let variable = |name| env::var(name).expect("Cargo sets this for build scripts");
    let out = PathBuf::from(variable("OUT_DIR"));
    let (layer, stamp) = (out.join("layer.library"), out.join("layer.stamp"));
    println!("cargo::rerun-if-changed=layer");
    let shared = ["format", "schema", "structures"].map(|name| format!("src/capture/{name}.rs"));
    let sources = shared.iter().map(Path::new).chain([Path::new("layer"), Path::new("build.rs")]);
    let hash = sources.fold(HASH_START, |hash, path| hash_tree(path, hash)).to_string();
    if fs::read_to_string(&stamp).is_ok_and(|built| built == hash) {
        return;
    }
    let mut rustc = Command::new(variable("RUSTC"));
    rustc.args(["layer/lib.rs", "--crate-name=shader_budget_layer", "--crate-type=cdylib"]);
    rustc.args(["--edition=2024", "-Copt-level=2", "-Cpanic=abort", "-Cstrip=symbols"]);
    rustc.args(["--target", &variable("TARGET"), "-o"]).arg(&layer);
    rustc.args(env::var("RUSTC_LINKER").map(|linker| format!("-Clinker={linker}")));
    if variable("CARGO_CFG_TARGET_OS") == "linux" {
        // The loader unloads a layer with its instance, and a program may go on to make another.
        rustc.arg("-Clink-arg=-Wl,-z,nodelete");
    }
    let output = rustc.output().expect("rustc runs");
    if output.status.success() {
        return fs::write(stamp, hash).expect("OUT_DIR is writable");
    }
    // Some targets have no shared libraries. Every other command still works there.
    let errors = String::from_utf8_lossy(&output.stderr);
    let why = errors.lines().find(|line| line.starts_with("error")).unwrap_or_default();
    println!("cargo::warning=this build cannot `capture`, because its layer does not build: {why}");
    drop(fs::remove_file(stamp));
    fs::write(layer, []).expect("OUT_DIR is writable");
}

/// Debian 12 ships a `libshaderc.so` with undefined glslang symbols. Linking a program against it
/// is the one sure way to tell such a library from a sound one.
fn needs_archives() -> bool {
    let set = |name: &str| {
        println!("cargo::rerun-if-env-changed={name}");
        env::var_os(name).is_some()
    };
    if env::var_os("CARGO_FEATURE_GLSL").is_none()
        || env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux")
        || set("SHADERC_LIB_DIR") | set("VULKAN_SDK")
        || !library_folder().join("libshaderc.so").exists()
    {
        return false;
    }
    println!("cargo::rerun-if-changed={}", library_folder().join("libshaderc.so").display());
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets OUT_DIR"));
    let program = "void *shaderc_compiler_initialize(void);\n\
                   int main(void) { return !shaderc_compiler_initialize(); }\n";
    fs::write(out.join("probe.c"), program).expect("OUT_DIR is writable");
    Command::new("cc")
        .args(["probe.c", "-lshaderc", "-o", "probe"])
        .current_dir(out)
        .stderr(Stdio::null())
        .status()
        .is_ok_and(|status| !status.success())
}

fn library_folder() -> PathBuf {
    let arch = env::var("CARGO_CFG_TARGET_ARCH").expect("Cargo sets the target's architecture");
    PathBuf::from(format!("/usr/lib/{arch}-linux-gnu"))
}

/// Links shaderc statically, and returns a digest of the archives' sizes and dates.
fn link_archives() -> String {
    let mut identity = DefaultHasher::new();
    for name in ARCHIVES {
        let path = library_folder().join(format!("lib{name}.a"));
        match fs::metadata(&path) {
            Ok(file) => (file.len(), file.modified().ok()).hash(&mut identity),
            // glslang 14 folded this one into the others.
            Err(_) if name == "OGLCompiler" => continue,
            Err(_) => {
                println!(
                    "cargo::error=this system's shaderc cannot be linked without lib{name}.a: \
                     run `apt-get install libshaderc-dev glslang-dev spirv-tools`"
                );
                break;
            }
        }
        println!("cargo::rerun-if-changed={}", path.display());
        // rustc puts `dylib` libraries after every crate, where the archives must stand for a
        // one-pass linker to resolve the `shaderc` crate's calls from them.
        println!("cargo::rustc-link-lib=dylib:+verbatim=lib{name}.a");
    }
    println!("cargo::rustc-link-lib=dylib=stdc++");
    format!("{:016x}", identity.finish())
}
