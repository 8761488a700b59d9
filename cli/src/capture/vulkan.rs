//! The environment in which the captured program finds our layer, and a device.

use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::json;
use shader_budget_core::capture::LAYER;
use shader_budget_core::config::{Config, gpus};
use shader_budget_core::measure::gpu::installed::Installed;
use shader_budget_core::measure::{Gpu, Workshop};
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::files;

use crate::terminal;

const LAYER_NAME: &str = "VK_LAYER_SHADERBUDGET_capture";

/// Puts `first` in front of the list in a variable, which is `otherwise` if it is not set.
fn prepend(command: &mut Command, variable: &str, first: &Path, otherwise: &str) {
    let own = env::var_os(variable).filter(|list| !list.is_empty()).unwrap_or(otherwise.into());
    let rest = env::split_paths(&own).filter(|path| *path != PathBuf::new());
    command.env(variable, env::join_paths([first.into()].into_iter().chain(rest)).unwrap_or(own));
}

/// Writes the layer into `folder`, and enables it beside the user's own.
pub(super) fn add_layer(command: &mut Command, folder: &Path) -> Fallible<()> {
    if LAYER.is_empty() {
        let message = "this build of shader-budget has no capture layer";
        let help = "build it for a target that has shared libraries, such as a `-gnu` one";
        return Err(Finding::error(Code::Io, message).with_help(help).into());
    }
    let library = folder.join(format!("{}capture{}", consts::DLL_PREFIX, consts::DLL_SUFFIX));
    let manifests = folder.join("vulkan").join("explicit_layer.d");
    let manifest = json!({
        "file_format_version": "1.2.0",
        "layer": {
            "name": LAYER_NAME,
            "type": "GLOBAL",
            "library_path": library.to_string_lossy(),
            "api_version": "1.4.0",
            "implementation_version": "1",
            "description": "Records pipelines for shader-budget",
        },
    });
    fs::create_dir_all(&manifests)
        .and_then(|()| fs::write(&library, LAYER))
        .and_then(|()| fs::write(manifests.join("capture.json"), manifest.to_string()))
        .map_err(|error| files::failure("write to", folder, error))?;

    if env::var_os("VK_LAYER_PATH").is_some() {
        // That variable replaces every other place.
        prepend(command, "VK_LAYER_PATH", &manifests, "");
    } else if cfg!(target_os = "linux") {
        // Loaders that are older than VK_ADD_LAYER_PATH look here too.
        prepend(command, "XDG_DATA_DIRS", folder, "/usr/local/share:/usr/share");
    } else {
        prepend(command, "VK_ADD_LAYER_PATH", &manifests, "");
    }
    prepend(command, "VK_INSTANCE_LAYERS", LAYER_NAME.as_ref(), "");
    // VK_LOADER_LAYERS_DISABLE gives way to this list, which has commas.
    let enabled = env::var("VK_LOADER_LAYERS_ENABLE").unwrap_or_default();
    command.env("VK_LOADER_LAYERS_ENABLE", format!("{LAYER_NAME},{enabled}").trim_end_matches(','));
    Ok(())
}

/// Leaves the choice to the program if the system has a GPU or its own lavapipe, and else gives it
/// the lavapipe of `setup`. Returns whether there is a device.
pub(super) fn ensure_device(command: &mut Command, environment: &Environment) -> bool {
    let config = Config::empty(PathBuf::new());
    let workshop = Workshop::new(environment, config.timeout);
    let host = Gpu::new(gpus::HOST, &config, environment, &workshop);
    if host.ready().err().is_none_or(|unusable| unusable.has_devices) {
        return true;
    }
    let installed = environment.drivers.as_deref().and_then(Installed::find);
    let Some((icd, libraries)) = installed.and_then(|installed| installed.lavapipe()) else {
        return false;
    };
    terminal::say(
        "this machine has no Vulkan device, so the program runs on the lavapipe of `setup`",
    );
    command.env("VK_DRIVER_FILES", &icd).env("VK_ICD_FILENAMES", &icd);
    prepend(command, "LD_LIBRARY_PATH", &libraries, "");
    true
}
