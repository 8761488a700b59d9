//! `setup`: installs Mesa's offline drivers from Debian's signed packages into a user folder.
//!
//! A set is unpacked and tried in a staging folder. Only then is the manifest replaced, so an
//! interrupted run leaves the earlier drivers in use.

mod apt;
mod archive;
mod package;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{SystemTime, UNIX_EPOCH};

use crate::terminal;
use apt::Apt;
use package::{Package, name_of, problem};
use shader_budget_core::config::{Config, gpus};
use shader_budget_core::measure::gpu::installed::{Installed, MANIFEST, Manifest};
use shader_budget_core::measure::{Gpu, Workshop};
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::files::{self, Durability};
use shader_budget_core::system::lanes;

/// The packages that must match the system's, unless they are newer.
const RUNTIME: [&str; 3] = ["libc6", "libstdc++6", "libgcc-s1"];
/// Sets and staging folders start with these. Nothing else in the folder is ever deleted.
const SET_PREFIX: &str = "mesa-set-";
const STAGING_PREFIX: &str = "mesa-staging-";

/// Where the packages come from, as far as the user says.
pub struct Origin {
    pub mirror: Option<String>,
    pub keyring: Option<PathBuf>,
}

/// Without `upgrade`, working drivers stay.
pub fn install(origin: &Origin, upgrade: bool, environment: &Environment) -> Fallible<()> {
    if !cfg!(target_os = "linux") {
        let help = "here the gate uses the numbers that a Linux machine recorded with `bless`";
        return Err(problem("the offline drivers run only on Linux").with_help(help).into());
    }
    let folder = environment
        .drivers
        .clone()
        .ok_or_else(|| problem("there is no home folder; set SHADER_BUDGET_DRIVERS"))?;
    if !upgrade && keeps(&folder, environment)? {
        return Ok(());
    }
    if folder.to_string_lossy().contains([':', ';']) {
        return Err(problem(format!(
            "libraries cannot be loaded from {}, which has `:` or `;` in it",
            folder.display()
        ))
        .into());
    }
    let io = |error| files::failure("write to", &folder, error);
    let lock = fs::create_dir_all(&folder)
        .and_then(|()| File::create(folder.join("setup.lock")))
        .map_err(io)?;
    if matches!(lock.try_lock(), Err(fs::TryLockError::WouldBlock)) {
        terminal::say("waiting for another `setup` to finish");
        lock.lock().map_err(io)?;
        if !upgrade && keeps(&folder, environment)? {
            return Ok(());
        }
    }

    sweep(&folder);
    let serial = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
    let (staging, set) =
        (folder.join(format!("{STAGING_PREFIX}{serial}")), format!("{SET_PREFIX}{serial}"));
    let installed = stage(origin, &staging, &set, environment).and_then(|manifest| {
        // The files must be on the disk before the manifest that names them.
        package::run("sync", &["--file-system".as_ref(), staging.as_os_str()], &staging)?;
        fs::rename(staging.join(&set), folder.join(&set)).map_err(io)?;
        write_manifest(&folder, &manifest).map(|()| manifest)
    });
    sweep(&folder);
    terminal::say(&format!("installed Mesa {} in {}", installed?.mesa, folder.display()));
    Ok(())
}

/// Whether working drivers are there already.
fn keeps(folder: &Path, environment: &Environment) -> Fallible<bool> {
    let Some(installed) = Installed::find(folder) else { return Ok(false) };
    let help = "`cargo shader-budget setup --upgrade` replaces them with Debian's newest, which may move every number";
    try_drivers(folder, environment).map_err(|why| {
        problem(format!("the drivers in {} are damaged: {why}", folder.display())).with_help(help)
    })?;
    terminal::say(&format!(
        "Mesa {} is already installed in {}",
        installed.manifest.mesa,
        folder.display()
    ));
    Ok(true)
}

fn stage(
    origin: &Origin,
    staging: &Path,
    set: &str,
    environment: &Environment,
) -> Fallible<Manifest> {
    terminal::say("[1/4] reading Debian's package lists");
    let apt = Apt::new(&staging.join("apt"), origin)?;
    terminal::say("[2/4] downloading Mesa");
    let packages = apt.download(terminal::is_watched())?;
    terminal::say(&format!("[3/4] unpacking {} packages", packages.len()));
    let part = |name: &str| {
        staging.join(set).join(if RUNTIME.contains(&name) { "runtime" } else { "mesa" })
    };
    let unpack = |package: &Package| package.unpack(&part(&package.name));
    lanes::map(&packages, environment.jobs, unpack).into_iter().collect::<Fallible<()>>()?;

    let version = |name: &str| {
        packages.iter().find(|package| package.name == name).map(|package| package.version.clone())
    };
    let in_runtime = files::list(&part(RUNTIME[0]).join("usr/lib"));
    let loader = in_runtime
        .iter()
        .flat_map(|triplet| files::list(triplet))
        .find(|path| name_of(path).starts_with("ld-linux"));
    let manifest = || {
        Some(Manifest {
            set: set.into(),
            mesa: version(apt::PACKAGES[0])?,
            glibc: version(RUNTIME[0])?.split('-').next()?.into(),
            triplet: name_of(loader.as_ref()?.parent()?),
            loader: name_of(loader.as_ref()?),
        })
    };
    let manifest = manifest()
        .ok_or_else(|| problem("Debian's packages lack Mesa or the C library's loader"))?;
    terminal::say("[4/4] starting the drivers");
    write_manifest(staging, &manifest)?;
    try_drivers(staging, environment).map_err(|why| {
        problem(format!("the new drivers do not work, so they were not installed: {why}"))
    })?;
    Ok(manifest)
}

fn write_manifest(folder: &Path, manifest: &Manifest) -> Fallible<()> {
    let (path, json) =
        (folder.join(MANIFEST), serde_json::to_vec_pretty(manifest).unwrap_or_default());
    Ok(files::replace(&path, &json, Durability::Synced)
        .map_err(|error| files::failure("write", &path, error))?)
}

fn try_drivers(folder: &Path, environment: &Environment) -> Result<(), String> {
    let environment = Environment { drivers: Some(folder.into()), ..environment.clone() };
    let config = Config::empty(folder.into());
    let gpu = Gpu::new(
        gpus::FALLBACK,
        &config,
        &environment,
        &Workshop::new(&environment, config.timeout),
    );
    gpu.ready().map(drop).map_err(|unavailable| unavailable.why.clone())
}

/// Deletes what earlier runs left: every set and staging folder but the set in use.
fn sweep(folder: &Path) {
    let in_use = Installed::find(folder).map(|installed| installed.manifest.set);
    for path in files::list(folder) {
        let name = name_of(&path);
        if [SET_PREFIX, STAGING_PREFIX].iter().any(|prefix| name.starts_with(prefix))
            && Some(&name) != in_use.as_ref()
        {
            drop(fs::remove_dir_all(path));
        }
    }
}
