//! The environment in which a GPU's worker runs.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use super::host;
use super::installed::{self, Installed};
use super::runner::Runner;
use crate::collections::Map;
use crate::config::Config;
use crate::config::gpus::Reach;
use crate::drivers::kernel::Kernel;
use crate::drivers::{self, Driver, Start};
use crate::model::digest::Fields;
use crate::system::environment::Environment;
use crate::system::files;
use crate::system::inputs::Inputs;
use crate::system::os;
use crate::system::program::Program;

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
    pub provenance: &'static str,
    /// The driver's manifest. Without one, the worker inherits this process's environment.
    icd: Option<PathBuf>,
    /// The set whose libraries the driver needs.
    installed: Option<Installed>,
    pub preload: Vec<PathBuf>,
    pub kernel: Option<Kernel>,
    variables: Map<String, String>,
    folder: Option<PathBuf>,
    /// What, beside the libraries, can change the numbers.
    pub settings: Vec<String>,
    /// In place of all the rest.
    pub runner: Option<Runner>,
}

/// How many times as long an emulated driver may take.
const EMULATION_SLOWNESS: u32 = 20;

/// The ways to start a GPU, best first, and what to do if none works.
pub(super) fn candidates(
    name: &str,
    config: &Config,
    environment: &Environment,
    inputs: &mut Inputs,
) -> (Vec<Launch>, String) {
    if let Some(custom) = config.custom_gpus.iter().find(|custom| custom.name == name) {
        let launch = match &custom.reach {
            Reach::Driver { icd, preload, env } => custom_launch(icd, preload, env, config, inputs),
            Reach::Runner { command, gpu } => Runner::new(command, gpu, &config.root).into(),
        };
        return (vec![launch], format!("check `[custom_gpus.{name}]`"));
    }
    let Some(driver) = drivers::for_gpu(name) else {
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
    let (mut launches, mut remedy) = offline_candidates(driver, name, environment, inputs);
    if let Some(line) = &environment.runner {
        launches.push(Runner::from_line(line, name).into());
        remedy = "check SHADER_BUDGET_RUNNER".into();
    }
    (launches, remedy)
}

fn offline_candidates(
    driver: &dyn Driver,
    name: &str,
    environment: &Environment,
    inputs: &mut Inputs,
) -> (Vec<Launch>, String) {
    if !cfg!(target_os = "linux") {
        let remedy = "offline drivers run on Linux: SHADER_BUDGET_RUNNER reaches them, as \
                      `cargo shader-budget gpus` shows; or `bless` there records numbers for this machine";
        return (Vec::new(), remedy.into());
    }
    let is_emulated = driver.is_only_for_arm64() && env::consts::ARCH != "aarch64";
    let folder = (environment.drivers.as_ref())
        .map(|folder| if is_emulated { folder.join(installed::ARM64) } else { folder.clone() });
    inputs.files.extend(folder.iter().map(|folder| folder.join(installed::MANIFEST)));
    let (starts, installed) = (driver.starts(name), folder.as_deref().and_then(Installed::find));
    let remedy = match (is_emulated, &installed) {
        (true, _) => {
            "`cargo shader-budget setup --mali` installs it with an emulator, with no root"
        }
        (_, Some(_)) => "`cargo shader-budget setup --upgrade` installs the drivers afresh",
        (_, None) => "`cargo shader-budget setup` installs the offline drivers, with no root",
    };
    // A damaged set does not give way to the system's Mesa, which would move every number.
    let launch = |start| match &installed {
        Some(installed) => installed_launch(start, installed, inputs),
        None => system_launch(start, inputs),
    };
    (starts.iter().filter_map(launch).collect(), remedy.into())
}

fn installed_launch(start: &Start, installed: &Installed, inputs: &mut Inputs) -> Option<Launch> {
    // Since Mesa 26 a driver needs one or the other.
    if start.shim.is_none() && start.kernel.is_none() {
        return None;
    }
    // The manifest names its library with no folder, so without this one the system's would load.
    let library = installed.libraries().join(format!("libvulkan_{}.so", start.icd));
    let icd = installed.icd(start.icd).filter(|_| library.is_file());
    inputs.files.extend(icd.iter().cloned().chain([library]));
    inputs.files.extend(installed.is_foreign().then(|| installed.worker()));
    let launch = Launch {
        provenance: if installed.is_foreign() { "setup, emulated" } else { "installed by setup" },
        icd: Some(icd?),
        installed: Some(installed.clone()),
        preload: start.shim.iter().map(|shim| installed.libraries().join(shim)).collect(),
        kernel: start.kernel.clone(),
        ..Launch::default()
    };
    Some(launch.with(&start.variables))
}

fn system_launch(start: &Start, inputs: &mut Inputs) -> Option<Launch> {
    let manifests = ["/usr/local/share/vulkan/icd.d", "/usr/share/vulkan/icd.d"];
    manifests.iter().for_each(|folder| inputs.add_all_of(folder.into()));
    let icd = manifests
        .iter()
        .find_map(|folder| installed::find_icd(Path::new(folder), start.icd, env::consts::ARCH))?;
    // Mesa before 23 reads these whatever the environment says.
    let settings = vec![files::version(Path::new("/etc/drirc"))];
    let mut launch = Launch {
        provenance: "system Mesa",
        icd: Some(icd),
        settings,
        kernel: start.kernel.clone(),
        ..Launch::default()
    };
    if let Some(shim) = &start.shim {
        let own = format!("/usr/lib/{}-linux-gnu", env::consts::ARCH);
        let shims = [&own, "/usr/local/lib", "/usr/lib64", "/usr/lib"]
            .map(|folder| Path::new(folder).join(shim));
        inputs.files.extend(shims.clone());
        launch.preload.push(shims.into_iter().find(|path| path.is_file())?);
    }
    Some(launch.with(&start.variables))
}

fn custom_launch(
    icd: &Path,
    preload: &[PathBuf],
    env: &Map<String, String>,
    config: &Config,
    inputs: &mut Inputs,
) -> Launch {
    inputs.files.extend(preload.iter().cloned().chain([icd.into()]));
    let launch = Launch {
        provenance: "custom_gpus",
        icd: Some(icd.into()),
        installed: icd
            .canonicalize()
            .ok()
            .and_then(|icd| icd.ancestors().find_map(Installed::find)),
        preload: preload.into(),
        folder: Some(config.root.clone()),
        ..Launch::default()
    };
    let mut launch = launch.with(&Vec::from_iter(env));
    // A variable may name a file of settings for the driver.
    for path in env.values().map(|value| config.root.join(value)).filter(|path| path.is_file()) {
        launch.settings.push(files::stamp(&path));
        inputs.files.insert(path);
    }
    launch
}

impl From<Runner> for Launch {
    fn from(runner: Runner) -> Self {
        Self { provenance: "a runner", runner: Some(runner), ..Self::default() }
    }
}

impl Launch {
    fn with(mut self, variables: &[(impl AsRef<str>, impl AsRef<str>)]) -> Self {
        for (name, value) in variables {
            let (name, value) = (name.as_ref(), value.as_ref());
            self.variables.insert(name.into(), value.into());
            self.settings.push(format!("{name}={value}"));
        }
        self
    }

    /// The start of the key under which to remember what this launch leads to, if that can be
    /// remembered. `looked_at` are the files that decide it.
    pub(super) fn key(&self, looked_at: &Inputs) -> Option<Fields> {
        if !cfg!(target_os = "linux") || self.runner.is_some() {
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

    pub(super) fn emulated(&self) -> Option<&Installed> {
        self.installed.as_ref().filter(|installed| installed.is_foreign())
    }

    /// How long its worker may take, where an ordinary one has `timeout`.
    pub(super) fn limit(&self, timeout: Duration) -> Duration {
        timeout.saturating_mul(if self.emulated().is_some() { EMULATION_SLOWNESS } else { 1 })
    }

    /// `markers` is the variable and the option with which the driver names source lines.
    pub(super) fn command(&self, executable: &Program, markers: Option<(&str, &str)>) -> Command {
        let mut command = match &self.icd {
            Some(icd) => self.offline_command(executable, icd),
            None => executable.command(&executable.loader),
        };
        command
            .envs(QUIET)
            .envs(self.variables.iter().filter(|(name, _)| *name != "LD_LIBRARY_PATH"));
        if let Some((name, option)) = markers {
            let prefix = format!("{name}=");
            let own = self.settings.iter().find_map(|setting| setting.strip_prefix(&prefix));
            command.env(name, format!("{option},{}", own.unwrap_or_default()));
        }
        if let Some(folder) = &self.folder {
            command.current_dir(folder);
        }
        command
    }

    fn offline_command(&self, executable: &Program, icd: &Path) -> Command {
        let runtime = self.installed.as_ref().and_then(Installed::runtime);
        let loader = self
            .installed
            .as_ref()
            .zip(runtime.as_ref())
            .map(|(set, runtime)| runtime.join(&set.manifest.loader).into());
        let mut command = match self.emulated() {
            // The emulator is a static program, which the variables below do not touch.
            Some(set) => Program { path: set.worker(), loader: Vec::new() }
                .command(&Vec::from_iter([set.emulator().into()].into_iter().chain(loader))),
            None => executable.command(loader.as_slice()),
        };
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
