//! The names that `gpus` can hold: the drivers' own, and `[custom_gpus]`.

use std::path::{Path, PathBuf};

use crate::collections::Map;
use crate::drivers;
use crate::model::named::suggest;
use crate::system::text::unique;
use crate::toml_reader::Entry;

/// The build machine's own GPU.
pub const HOST: &str = "host";
/// The GPU to use when the config names none and the machine has none.
pub const FALLBACK: &str = "steam-deck";

/// A table of `[custom_gpus]`.
#[derive(Clone, Debug)]
pub struct CustomGpu {
    pub name: String,
    pub reach: Reach,
}

/// Where a custom GPU's driver is.
#[derive(Clone, Debug)]
pub enum Reach {
    /// On this machine.
    Driver { icd: PathBuf, preload: Vec<PathBuf>, env: Map<String, String> },
    /// Wherever `command` starts this tool. `gpu` is a built-in name there.
    Runner { command: Vec<String>, gpu: String },
}

impl CustomGpu {
    pub(super) fn read(table: &Entry<'_>, root: &Path) -> Option<Self> {
        let name = table.key.to_lowercase();
        if name == HOST || drivers::is_offline(&name) {
            return table.fail(format!("`{name}` is a built-in GPU; choose another name"), None);
        }
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c)) {
            return table.fail("a GPU's name is made of letters, digits, `-`, `_` and `.`", None);
        }
        let path = |entry: &Entry<'_>| Some(root.join(entry.string()?.replace('\\', "/")));
        let (mut icd, mut preload, mut env) = (None, Vec::new(), Map::new());
        let (mut runner, mut gpu) = (None, None);
        for entry in table.table() {
            match entry.key {
                "icd" => icd = Some(path(&entry).unwrap_or_default()),
                "preload" => preload = entry.list().iter().filter_map(path).collect(),
                "env" => {
                    let variable = |entry: &Entry<'_>| Some((entry.key.into(), entry.owned()?));
                    env = entry.table().iter().filter_map(variable).collect();
                }
                "runner" => runner = Some(read_command(&entry)),
                "gpu" => gpu = Some(read_name(&entry, &[]).unwrap_or_default()),
                _ => entry.unknown_key(&["icd", "preload", "env", "runner", "gpu"]),
            }
        }
        let reach = match (icd, runner) {
            (Some(icd), None) if gpu.is_none() => Reach::Driver { icd, preload, env },
            (None, Some(command)) if preload.is_empty() && env.is_empty() => {
                Reach::Runner { command, gpu: gpu.unwrap_or_else(|| HOST.into()) }
            }
            (None, None) => {
                return table.fail(format!("`{name}` has no `icd` and no `runner`"), None);
            }
            _ => {
                let help = "`icd`, `preload` and `env` are for a driver on this machine; \
                            `runner` and `gpu` for one elsewhere";
                return table.fail(format!("`{name}` mixes two kinds of GPU"), Some(help.into()));
            }
        };
        Some(Self { name, reach })
    }
}

fn read_command(entry: &Entry<'_>) -> Vec<String> {
    let words: Vec<String> = entry.list().iter().filter_map(Entry::owned).collect();
    if words.first().is_none_or(String::is_empty) {
        entry.expected::<()>("a program and its arguments");
    }
    words
}

/// Every name that a GPU can have.
pub fn names(custom: &[CustomGpu]) -> Vec<&str> {
    let offline = drivers::offline_gpus().map(|name| -> &str { name });
    [HOST].into_iter().chain(offline).chain(custom.iter().map(|gpu| &*gpu.name)).collect()
}

/// The usual spelling of a GPU's name. The error is a suggestion.
pub fn resolve(name: &str, custom: &[CustomGpu]) -> Result<String, String> {
    let (name, known) = (name.trim().to_lowercase(), names(custom));
    if known.contains(&&*name) { Ok(name) } else { Err(suggest(&name, &known)) }
}

pub(super) fn read_name(entry: &Entry<'_>, custom: &[CustomGpu]) -> Option<String> {
    let name = entry.string()?;
    resolve(name, custom)
        .map_or_else(|help| entry.fail(format!("unknown GPU `{name}`"), Some(help)), Some)
}

pub(super) fn read_names(entry: &Entry<'_>, custom: &[CustomGpu]) -> Vec<String> {
    unique(entry.each(|name| read_name(name, custom)))
}
