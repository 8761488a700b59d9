//! What decides which driver and device `host` means.

use std::env;
use std::path::{Path, PathBuf};

use crate::collections::Sort;
use crate::drivers::DRIVERS;
use crate::model::digest::Fields;
use crate::system::files;
use crate::system::inputs::Inputs;

/// How the variables start that the loader and all of Mesa read, in any letter case: Mesa also
/// takes each drirc option from a variable of the same name.
const PREFIXES: [&str; 5] = ["VK_", "MESA_", "NIR_", "DRI", "LD_PRELOAD"];

const MANIFEST_LISTS: [&str; 3] = ["VK_DRIVER_FILES", "VK_ICD_FILENAMES", "VK_ADD_DRIVER_FILES"];

/// Cargo must be told each variable by name, so the usual ones are watched even while unset.
const USUAL: [&str; 4] =
    ["VK_LOADER_DRIVERS_SELECT", "VK_LOADER_DRIVERS_DISABLE", "LD_PRELOAD", "NIR_DEBUG"];

/// Notes what the loader will look at, and returns the settings that can change the numbers.
pub(super) fn settings(inputs: &mut Inputs) -> Vec<String> {
    let usual = DRIVERS.iter().flat_map(|driver| driver.variables().usual);
    inputs.variables.extend(usual.chain(&USUAL).chain(&MANIFEST_LISTS).map(|&name| name.into()));
    let prefixes =
        || DRIVERS.iter().flat_map(|driver| driver.variables().prefixes).chain(&PREFIXES);
    let mut settings = Vec::new();
    for (name, value) in env::vars_os() {
        let name = name.to_string_lossy();
        if prefixes().any(|prefix| name.to_uppercase().starts_with(prefix)) {
            settings.push(format!("{name}={}", value.to_string_lossy()));
            inputs.variables.insert(name.into());
        }
    }
    settings.order();
    if !cfg!(target_os = "linux") {
        return settings;
    }

    let paths =
        |name: &str| env::var_os(name).map_or(Vec::new(), |list| env::split_paths(&list).collect());
    let home = |below: &str| env::var_os("HOME").map(|home| Path::new(&home).join(below));
    let bases = ["XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME", "XDG_DATA_DIRS"]
        .into_iter()
        .flat_map(paths);
    let bases =
        bases.chain(["/etc/xdg", "/etc", "/usr/local/share", "/usr/share"].map(PathBuf::from));
    let folders = bases
        .chain(home(".config"))
        .chain(home(".local/share"))
        .map(|base| base.join("vulkan/icd.d"));
    let named = MANIFEST_LISTS.iter().flat_map(|name| paths(name));
    let profiles: Vec<PathBuf> = ["/usr/share/drirc.d", "/etc/drirc"]
        .map(PathBuf::from)
        .into_iter()
        .chain(home(".drirc"))
        .collect();
    for path in folders
        .chain(named)
        .chain(profiles.clone())
        .filter_map(|path| std::path::absolute(path).ok())
    {
        inputs.add_all_of(path);
    }
    let profiles =
        profiles.into_iter().flat_map(|path| files::list(&path).into_iter().chain([path]));
    settings.extend(profiles.map(|path| files::version(&path)));
    settings
}

/// What stays the same while the machine's GPUs do. It is unknown on systems other than Linux.
pub(super) fn hardware(key: &mut Fields) -> Option<()> {
    key.add(std::fs::read("/proc/sys/kernel/random/boot_id").ok()?);
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    for line in status.lines().filter(|line| line.starts_with("Uid") || line.starts_with("Groups"))
    {
        key.add(line);
    }
    for node in files::list(Path::new("/dev/dri")).into_iter().chain(["/dev/nvidiactl".into()]) {
        key.add(files::stamp(&node));
    }
    // Cargo adds its own folders to the library path, and those hold no driver.
    let libraries = env::var_os("LD_LIBRARY_PATH").unwrap_or_default();
    for folder in env::split_paths(&libraries) {
        let is_driver = |path: &PathBuf| {
            ["vulkan", "nvidia", "amdvlk"].iter().any(|word| path.to_string_lossy().contains(word))
        };
        for library in files::list(&folder).into_iter().filter(is_driver) {
            key.add(files::stamp(&library));
        }
    }
    // A process run as `ld.so OPTIONS PROGRAM` has those options in place of variables.
    for option in crate::system::program::Program::current().ok()?.loader {
        key.add(option.as_encoded_bytes());
    }
    Some(())
}
