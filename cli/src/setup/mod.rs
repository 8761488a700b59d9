//! `setup`: installs Mesa's offline drivers from Debian's signed packages into a user folder.

#![allow(clippy::result_large_err, reason = "the first error ends the command")]

mod bundle;
mod debian;
mod folder;
mod index;
mod machine;
mod mirror;
mod packages;
mod problem;
mod signature;
mod unpack;
mod worker;

use std::path::{Path, PathBuf};

use shader_budget_core::config::{Config, gpus};
use shader_budget_core::measure::gpu::installed::{ARM64, Installed};
use shader_budget_core::measure::{Gpu, Workshop};
use shader_budget_core::model::finding::{Fallible, Finding};
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::files;

use crate::terminal;
pub use debian::Origin;
use folder::Folder;
use problem::problem;

/// The GPU by which the set for arm64 is tried.
const MALI: &str = "mali-g610";

fn drivers(environment: &Environment) -> Result<PathBuf, Finding> {
    let folder = environment.drivers.clone();
    folder.ok_or_else(|| problem("there is no home folder; set SHADER_BUDGET_DRIVERS"))
}

fn architecture() -> Result<&'static str, Finding> {
    machine::architecture().ok_or_else(|| problem("the offline drivers need x86-64 or arm64"))
}

/// Without `upgrade`, working drivers stay.
pub fn install(origin: &Origin, upgrade: bool, environment: &Environment) -> Fallible<()> {
    let path = drivers(environment)?;
    // The first look needs no right to write, and the second follows a wait for another run.
    if !upgrade && keeps(&path, environment)? {
        return Ok(());
    }
    let folder = Folder::hold(&path)?;
    if !upgrade && keeps(&path, environment)? {
        return Ok(());
    }
    let staged = packages::stage(origin, architecture()?, &folder, environment.jobs)?;
    terminal::say("[4/4] starting the drivers");
    adopt(&folder, &staged, environment)
}

fn adopt(folder: &Folder, staged: &Installed, environment: &Environment) -> Fallible<()> {
    try_gpu(gpus::FALLBACK, &staged.folder, environment).map_err(do_not_work)?;
    folder.adopt(staged)?;
    terminal::say(&format!("installed Mesa {} in {}", staged.manifest.mesa, folder.path.display()));
    Ok(())
}

fn do_not_work(why: String) -> Finding {
    problem(format!("the new drivers do not work, so they were not installed: {why}"))
}

/// Adds the drivers for arm64 and an emulator, unless this is an arm64 machine. Without `upgrade`,
/// drivers that are there only get a worker of this version.
pub fn install_mali(origin: &Origin, upgrade: bool, environment: &Environment) -> Fallible<()> {
    let path = drivers(environment)?;
    if architecture()? == ARM64 || !upgrade && try_gpu(MALI, &path, environment).is_ok() {
        terminal::say("Mali's driver is installed");
        return Ok(());
    }
    worker::ensure_target()?;
    let folder = Folder::hold(&path.join(ARM64))?;
    let scratch = folder.staging.join("worker");
    if let Some(present) = Installed::find(&folder.path).filter(|_| !upgrade) {
        worker::build(&present, &scratch)?;
        try_gpu(MALI, &path, environment).map_err(|why| {
            let help = "`cargo shader-budget setup --mali --upgrade` replaces it";
            problem(format!("Mali's driver is damaged: {why}")).with_help(help)
        })?;
    } else {
        let staged = packages::stage(origin, ARM64, &folder, environment.jobs)?;
        worker::build(&staged, &scratch)?;
        terminal::say("[4/4] starting the drivers");
        // A GPU looks for this set one level below the folder that it is given.
        std::os::unix::fs::symlink(&staged.folder, scratch.join(ARM64))
            .map_err(|error| files::failure("write to", &scratch, error))?;
        try_gpu(MALI, &scratch, environment).map_err(do_not_work)?;
        folder.adopt(&staged)?;
    }
    terminal::say(&format!("installed Mali's driver in {}", folder.path.display()));
    Ok(())
}

pub fn export(file: &Path, environment: &Environment) -> Fallible<()> {
    let installed = Installed::find(&drivers(environment)?);
    let installed = installed.ok_or_else(|| problem("there are no drivers to export"))?;
    let sha256 =
        bundle::write(&installed, file).map_err(|why| files::failure("write", file, why))?;
    let mesa = &installed.manifest.mesa;
    terminal::say(&format!("wrote Mesa {mesa} to {}, with the SHA-256 {sha256}", file.display()));
    Ok(())
}

/// Replaces the drivers, whichever they are, with those of an exported file.
pub fn import(file: &Path, environment: &Environment) -> Fallible<()> {
    let folder = Folder::hold(&drivers(environment)?)?;
    let (own, emulated) = bundle::read(file, &folder.staging)?;
    adopt(&folder, &own, environment)?;
    if let Some(emulated) = emulated {
        Folder::hold(&folder.path.join(ARM64))?.adopt(&emulated)?;
    }
    Ok(())
}

/// Whether working drivers are there already.
fn keeps(folder: &Path, environment: &Environment) -> Fallible<bool> {
    let Some(installed) = Installed::find(folder) else { return Ok(false) };
    let help = "`cargo shader-budget setup --upgrade` replaces them with Debian's newest, which may move every number";
    try_gpu(gpus::FALLBACK, folder, environment).map_err(|why| {
        problem(format!("the drivers in {} are damaged: {why}", folder.display())).with_help(help)
    })?;
    let mesa = &installed.manifest.mesa;
    terminal::say(&format!("Mesa {mesa} is already installed in {}", folder.display()));
    Ok(true)
}

fn try_gpu(name: &str, folder: &Path, environment: &Environment) -> Result<(), String> {
    let environment =
        Environment { drivers: Some(folder.into()), runner: None, ..environment.clone() };
    let config = Config::empty(folder.into());
    let gpu = Gpu::new(name, &config, &environment, &Workshop::new(&environment, config.timeout));
    gpu.ready().map(drop).map_err(|unavailable| unavailable.why.clone())
}
