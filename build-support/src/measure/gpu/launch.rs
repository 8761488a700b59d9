//! The environment in which a GPU's worker runs.

use std::collections::BTreeMap;
use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use super::host;
use super::installed::{self, Installed};
use crate::common::digest::Fields;
use crate::common::environment::Environment;
use crate::common::files;
use crate::config::Config;
use crate::config::gpus::{self, Chip, CustomGpu};
use crate::sources::Inputs;
use crate::worker::os;
use crate::worker::process::Executable;

/// For every GPU: no disk cache is written, and no implicit layer sees our calls.
const QUIET: [(&str, &str); 5] = [
    ("MESA_SHADER_CACHE_DISABLE", "true"),
    ("MESA_GLSL_CACHE_DISABLE", "true"),
    ("__GL_SHADER_DISK_CACHE", "0"),
    ("VK_LOADER_LAYERS_DISABLE", "~implicit~"),
    ("NODEVICE_SELECT", "1"),
];

/// For offline GPUs, in an otherwise empty environment: no per-user layer and no drirc profile.
const ISOLATED: [(&str, &str); 5] = [
    ("HOME", "/nonexistent"),
    ("XDG_CONFIG_DIRS", "/nonexistent"),
    ("DRIRC_CONFIGDIR", "/nonexistent"),
    ("MESA_DRICONF_EXECUTABLE_OVERRIDE", "shader-budget"),
    // Mesa hides drivers for hardware on which they have not passed conformance.
    ("NVK_I_WANT_A_BROKEN_VULKAN_DRIVER", "true"),
];

#[derive(Clone, Debug, Default)]
pub(super) struct Launch {
    #[cfg_attr(not(feature = "__cli"), expect(dead_code))]
    pub provenance: &'static str,
    /// The driver's manifest. Without one, the worker inherits this process's environment.
    icd: Option<PathBuf>,
    /// The set whose libraries the driver needs.
    installed: Option<Installed>,
    pub preload: Vec<PathBuf>,
    variables: BTreeMap<String, String>,
    folder: Option<PathBuf>,
    /// What, beside the libraries, can change the numbers.
    pub settings: Vec<String>,
}

/// The ways to start a GPU, best first, and what to do if none works.
pub(super) fn candidates(
    name: &str,
    config: &Config,
    environment: &Environment,
    inputs: &mut Inputs,
) -> (Vec<Launch>, String) {
    if let Some(custom) = config.custom_gpus.iter().find(|custom| custom.name == name) {
        return (
            vec![custom_launch(custom, config, inputs)],
            format!("check `[custom_gpus.{name}]`"),
        );
    }
    let Some(gpu) = gpus::builtin(name) else {
        let launch = Launch {
            provenance: "this machine",
            settings: host::settings(inputs),
            ..Launch::default()
        };
        return (
            vec![launch],
            "install this machine's Vulkan driver, or name an offline GPU such as `steam-deck`"
                .into(),
        );
    };
    if !cfg!(target_os = "linux") {
        return (Vec::new(), "offline drivers run on Linux; `cargo shader-budget bless` there records numbers for this machine".into());
    }
    inputs.files.extend(environment.drivers.iter().map(|folder| folder.join(installed::MANIFEST)));
    // A damaged set does not give way to the system's Mesa, which would move every number.
    match environment.drivers.as_deref().and_then(Installed::find) {
        Some(installed) => (
            installed_launches(&gpu.chip, installed, inputs),
            "`cargo shader-budget setup --upgrade` installs the drivers afresh".into(),
        ),
        None => (
            system_launches(&gpu.chip, inputs),
            "`cargo shader-budget setup` installs the offline drivers, with no root".into(),
        ),
    }
}

/// Mesa's name for the chip's driver, the name of its shim, and each way to select the chip.
fn driver(chip: &Chip) -> (&'static str, String, Vec<Option<(&'static str, &'static str)>>) {
    let (icd, shim, selectors) = match *chip {
        Chip::Amd { families, .. } => (
            "radeon",
            "amdgpu",
            families.iter().map(|&family| Some(("AMDGPU_GPU_ID", family))).collect(),
        ),
        Chip::Nvidia { chipset, .. } => {
            ("nouveau", "nouveau", vec![Some(("NOUVEAU_CHIPSET", chipset))])
        }
        Chip::Adreno(id) => ("freedreno", "freedreno", vec![Some(("FD_GPU_ID", id))]),
        Chip::Apple => ("asahi", "asahi", vec![None]),
    };
    (icd, format!("lib{shim}_noop_drm_shim.so"), selectors)
}

fn find_icd(folder: &Path, driver: &str) -> Option<PathBuf> {
    let names = [format!("{driver}_icd.json"), format!("{driver}_icd.{}.json", env::consts::ARCH)];
    names.into_iter().map(|name| folder.join(name)).find(|path| path.is_file())
}

fn installed_launches(chip: &Chip, installed: Installed, inputs: &mut Inputs) -> Vec<Launch> {
    let (driver, shim, selectors) = driver(chip);
    // The manifest names its library with no folder, so without this one the system's would load.
    let library = installed.libraries().join(format!("libvulkan_{driver}.so"));
    let icd =
        find_icd(&installed.share().join("vulkan/icd.d"), driver).filter(|_| library.is_file());
    inputs.files.extend(icd.iter().cloned().chain([library]));
    let preload = vec![installed.libraries().join(shim)];
    let launch = Launch {
        provenance: "installed by setup",
        icd,
        installed: Some(installed),
        preload,
        ..Launch::default()
    };
    selectors
        .into_iter()
        .filter(|_| launch.icd.is_some())
        .map(|selector| launch.with(selector))
        .collect()
}

fn system_launches(chip: &Chip, inputs: &mut Inputs) -> Vec<Launch> {
    let (driver, shim, selectors) = driver(chip);
    let manifests = ["/usr/local/share/vulkan/icd.d", "/usr/share/vulkan/icd.d"];
    manifests.iter().for_each(|folder| inputs.add_all_of(folder.into()));
    let Some(icd) = manifests.iter().find_map(|folder| find_icd(Path::new(folder), driver)) else {
        return Vec::new();
    };
    let libraries = [
        &format!("/usr/lib/{}-linux-gnu", env::consts::ARCH),
        "/usr/local/lib",
        "/usr/lib64",
        "/usr/lib",
    ];
    let shims = libraries.map(|folder| Path::new(folder).join(&shim));
    inputs.files.extend(shims.clone());
    // Mesa before 23 reads these whatever the environment says.
    let settings = vec![files::version(Path::new("/etc/drirc"))];
    let bare = Launch { provenance: "system Mesa", icd: Some(icd), settings, ..Launch::default() };

    let mut launches = Vec::new();
    if let Some(shim) = shims.into_iter().find(|path| path.is_file()) {
        let shimmed = Launch { preload: vec![shim], ..bare.clone() };
        launches.extend(selectors.into_iter().map(|selector| shimmed.with(selector)));
    }
    if let Chip::Amd { families, .. } = chip {
        launches
            .extend(families.iter().map(|&family| bare.with(Some(("RADV_FORCE_FAMILY", family)))));
    }
    launches
}

fn custom_launch(custom: &CustomGpu, config: &Config, inputs: &mut Inputs) -> Launch {
    inputs.files.extend(custom.preload.iter().chain([&custom.icd]).cloned());
    let launch = Launch {
        provenance: "custom_gpus",
        icd: Some(custom.icd.clone()),
        installed: custom
            .icd
            .canonicalize()
            .ok()
            .and_then(|icd| icd.ancestors().find_map(Installed::find)),
        preload: custom.preload.clone(),
        folder: Some(config.root.clone()),
        ..Launch::default()
    };
    let mut launch =
        custom.env.iter().fold(launch, |launch, (name, value)| launch.with(Some((name, value))));
    // A variable may name a file of settings for the driver.
    for path in
        custom.env.values().map(|value| config.root.join(value)).filter(|path| path.is_file())
    {
        launch.settings.push(files::stamp(&path));
        inputs.files.insert(path);
    }
    launch
}

impl Launch {
    fn with(&self, variable: Option<(&str, &str)>) -> Self {
        let mut launch = self.clone();
        if let Some((name, value)) = variable {
            launch.variables.insert(name.into(), value.into());
            launch.settings.push(format!("{name}={value}"));
        }
        launch
    }

    /// The start of the key under which to remember what this launch leads to, if that can be
    /// remembered. `looked_at` are the files that decide it.
    pub(super) fn key(&self, looked_at: &Inputs) -> Option<Fields> {
        if !cfg!(target_os = "linux") {
            return None;
        }
        let mut key = Fields::default();
        key.add(format!(
            "{:?}",
            (&self.icd, &self.preload, &self.folder, &self.settings, os::glibc_version())
        ));
        for path in
            looked_at.files.iter().map(PathBuf::as_path).chain([Path::new("/etc/ld.so.cache")])
        {
            key.add(files::stamp(path));
        }
        if self.icd.is_none() {
            host::hardware(&mut key)?;
        }
        Some(key)
    }

    pub(super) fn command(&self, executable: &Executable, lines: bool) -> Command {
        let mut command = match &self.icd {
            Some(icd) => self.offline_command(executable, icd),
            None => executable.command(&executable.loader),
        };
        command
            .envs(QUIET)
            .envs(self.variables.iter().filter(|(name, _)| *name != "LD_LIBRARY_PATH"));
        if lines {
            let own = self.settings.iter().find_map(|setting| setting.strip_prefix("RADV_DEBUG="));
            command.env("RADV_DEBUG", format!("nirdebuginfo,{}", own.unwrap_or_default()));
        }
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        command
    }

    fn offline_command(&self, executable: &Executable, icd: &Path) -> Command {
        let runtime = self.installed.as_ref().and_then(Installed::runtime);
        let loader = self
            .installed
            .as_ref()
            .zip(runtime.as_ref())
            .map(|(set, runtime)| runtime.join(&set.manifest.loader).into());
        let mut command = executable.command(loader.as_slice());
        command.env_clear().envs(ISOLATED).env("VK_DRIVER_FILES", icd).env("VK_ICD_FILENAMES", icd);
        // Windows cannot load libraries without these.
        command.envs(
            ["SystemRoot", "PATH"]
                .into_iter()
                .filter_map(|name| Some((name, env::var_os(name).filter(|_| cfg!(windows))?))),
        );
        command.env(
            "XDG_DATA_DIRS",
            self.installed.as_ref().map_or("/usr/local/share:/usr/share".into(), Installed::share),
        );

        let mut folders: Vec<PathBuf> =
            runtime.into_iter().chain(self.installed.as_ref().map(Installed::libraries)).collect();
        folders
            .extend(self.variables.get("LD_LIBRARY_PATH").into_iter().flat_map(env::split_paths));
        let mut preload = OsString::new();
        for library in &self.preload {
            // The loader splits this list at spaces, but not its list of folders.
            let by_name = library
                .parent()
                .zip(library.file_name())
                .filter(|_| library.to_string_lossy().contains(' '));
            folders.extend(by_name.map(|(folder, _)| folder.into()));
            preload.push(by_name.map_or(library.as_os_str(), |(_, name)| name));
            preload.push(" ");
        }
        folders.extend(own_library_folders());
        command
            .env("LD_PRELOAD", preload)
            .env("LD_LIBRARY_PATH", env::join_paths(folders).unwrap_or_default());
        command
    }
}

/// The folders of the user's library path without which this executable would not start.
fn own_library_folders() -> Vec<PathBuf> {
    let Some(path) = env::var_os("LD_LIBRARY_PATH") else { return Vec::new() };
    let loaded = os::loaded_libraries();
    let folders = env::split_paths(&path).filter_map(|folder| folder.canonicalize().ok());
    folders.filter(|folder| loaded.iter().any(|library| library.parent() == Some(folder))).collect()
}
