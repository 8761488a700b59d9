//! Makes the system's shaderc link, and records which build of this crate and of shaderc this is,
//! for the cache's keys.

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
    let mut sources = DefaultHasher::new();
    hash_tree(Path::new("src"), &mut sources);
    println!("cargo::rerun-if-changed=src");
    println!("cargo::rustc-env=SHADER_BUDGET_SOURCES={:016x}", sources.finish());

    let archives = if needs_archives() { link_archives() } else { String::new() };
    println!("cargo::rustc-env=SHADER_BUDGET_SHADERC_ARCHIVES={archives}");
}

fn hash_tree(path: &Path, hasher: &mut DefaultHasher) {
    let Ok(entries) = fs::read_dir(path) else {
        return fs::read(path).expect("this crate's sources are readable").hash(hasher);
    };
    let mut paths: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).collect();
    paths.sort();
    paths.iter().for_each(|path| hash_tree(path, hasher));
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
