//! The names that `gpus` can hold: the table of built-in GPUs, and `[custom_gpus]`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::common::named::suggest;
use crate::common::toml_reader::Entry;
use crate::common::unique;

/// The build machine's own GPU.
pub(crate) const HOST: &str = "host";
/// The GPU to use when the config names none and the machine has none.
pub(crate) const FALLBACK: &str = "steam-deck";

/// A GPU that Mesa compiles for without the hardware.
#[derive(Debug)]
pub(crate) struct BuiltinGpu {
    pub name: &'static str,
    pub chip: Chip,
}

#[derive(Debug)]
pub(crate) enum Chip {
    Amd {
        /// Mesa's names for the family, today's first.
        families: &'static [&'static str],
        file: RegisterFile,
    },
    Nvidia {
        chipset: &'static str,
        /// NVK's device name is the same for every chipset, but this is not.
        warps_per_sm: u32,
    },
    Adreno(&'static str),
    Apple,
}

/// The vector registers of one AMD SIMD, for subgroups of 64.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RegisterFile {
    pub registers: u32,
    /// Registers are handed out in multiples of this.
    pub granule: u32,
    pub max_waves: u32,
    /// RADV counts the occupancy of RDNA in subgroups of 32.
    pub counts_wave32: bool,
}

const fn gcn(max_waves: u32) -> RegisterFile {
    RegisterFile { registers: 256, granule: 4, max_waves, counts_wave32: false }
}

const fn rdna(registers: u32, granule: u32, max_waves: u32) -> RegisterFile {
    RegisterFile { registers, granule, max_waves, counts_wave32: true }
}

const fn amd(
    name: &'static str,
    families: &'static [&'static str],
    file: RegisterFile,
) -> BuiltinGpu {
    BuiltinGpu { name, chip: Chip::Amd { families, file } }
}

const fn nvidia(name: &'static str, chipset: &'static str, warps_per_sm: u32) -> BuiltinGpu {
    BuiltinGpu { name, chip: Chip::Nvidia { chipset, warps_per_sm } }
}

const fn adreno(name: &'static str, id: &'static str) -> BuiltinGpu {
    BuiltinGpu { name, chip: Chip::Adreno(id) }
}

pub(crate) const BUILTIN: &[BuiltinGpu] = &[
    amd("steam-deck", &["vangogh"], rdna(512, 8, 16)),
    amd("amd-gcn4", &["polaris10"], gcn(8)),
    amd("amd-gcn5", &["vega10"], gcn(10)),
    amd("amd-rdna1", &["navi10"], rdna(512, 4, 20)),
    amd("amd-rdna2", &["navi21"], rdna(512, 8, 16)),
    amd("amd-rdna3", &["navi31", "gfx1100"], rdna(768, 12, 16)),
    amd("amd-rdna4", &["gfx1201"], rdna(768, 12, 16)),
    nvidia("nvidia-turing", "162", 32),
    nvidia("nvidia-ampere", "172", 48),
    adreno("adreno-630", "630"),
    adreno("adreno-660", "660"),
    adreno("adreno-730", "730"),
    adreno("adreno-740", "740"),
    adreno("adreno-750", "750"),
    adreno("adreno-830", "830"),
    BuiltinGpu { name: "apple-m1", chip: Chip::Apple },
];

pub(crate) fn builtin(name: &str) -> Option<&'static BuiltinGpu> {
    BUILTIN.iter().find(|gpu| gpu.name == name)
}

/// A table of `[custom_gpus]`.
#[derive(Clone, Debug)]
pub(crate) struct CustomGpu {
    pub name: String,
    pub icd: PathBuf,
    pub preload: Vec<PathBuf>,
    pub env: BTreeMap<String, String>,
}

impl CustomGpu {
    pub(super) fn read(table: &Entry<'_>, root: &Path) -> Option<Self> {
        let name = table.key.to_lowercase();
        if name == HOST || builtin(&name).is_some() {
            return table.fail(format!("`{name}` is a built-in GPU; choose another name"), None);
        }
        if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_.".contains(c)) {
            return table.fail("a GPU's name is made of letters, digits, `-`, `_` and `.`", None);
        }
        let path = |entry: &Entry<'_>| Some(root.join(entry.string()?.replace('\\', "/")));
        let (mut icd, mut preload, mut env) = (None, Vec::new(), BTreeMap::new());
        for entry in table.table() {
            match entry.key {
                "icd" => icd = Some(path(&entry).unwrap_or_default()),
                "preload" => preload = entry.list().iter().filter_map(path).collect(),
                "env" => {
                    let variable = |entry: &Entry<'_>| Some((entry.key.into(), entry.owned()?));
                    env = entry.table().iter().filter_map(variable).collect();
                }
                _ => entry.unknown_key(&["icd", "preload", "env"]),
            }
        }
        let icd = icd.or_else(|| table.fail(format!("`{name}` has no `icd`"), None))?;
        Some(Self { name, icd, preload, env })
    }
}

/// Every name that a GPU can have.
pub(crate) fn names(custom: &[CustomGpu]) -> Vec<&str> {
    let builtin = BUILTIN.iter().map(|gpu| gpu.name);
    [HOST].into_iter().chain(builtin).chain(custom.iter().map(|gpu| &*gpu.name)).collect()
}

/// The usual spelling of a GPU's name. The error is a suggestion.
pub(crate) fn resolve(name: &str, custom: &[CustomGpu]) -> Result<String, String> {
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
