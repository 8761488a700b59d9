//! The Vulkan formats that attachments and vertex attributes can have, by name.

use crate::encoding::wire::wire;
use crate::model::named::correction;
use crate::toml_reader::Entry;

/// What a shader sees when it reads or writes a format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numeric {
    Float,
    Signed,
    Unsigned,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Format {
    pub name: String,
    /// The `VkFormat`.
    pub raw: i32,
    pub bytes: u32,
}

wire!(Format { name, raw, bytes });

const BYTE: &[&str] = &["unorm", "snorm", "uscaled", "sscaled", "uint", "sint", "srgb"];
const PACKED: &[&str] = &["unorm", "snorm", "uscaled", "sscaled", "uint", "sint"];
const HALF: &[&str] = &["unorm", "snorm", "uscaled", "sscaled", "uint", "sint", "sfloat"];
const WIDE: &[&str] = &["uint", "sint", "sfloat"];
const UNORM: &[&str] = &["unorm"];

/// Runs of consecutive `VkFormat` values: the first value, the name with `*` for the numeric
/// type, those types in order, and the size in bytes.
const RUNS: &[(i32, &str, &[&str], u32)] = &[
    (2, "r4g4b4a4_*_pack16", UNORM, 2),
    (3, "b4g4r4a4_*_pack16", UNORM, 2),
    (4, "r5g6b5_*_pack16", UNORM, 2),
    (5, "b5g6r5_*_pack16", UNORM, 2),
    (6, "r5g5b5a1_*_pack16", UNORM, 2),
    (7, "b5g5r5a1_*_pack16", UNORM, 2),
    (8, "a1r5g5b5_*_pack16", UNORM, 2),
    (9, "r8_*", BYTE, 1),
    (16, "r8g8_*", BYTE, 2),
    (23, "r8g8b8_*", BYTE, 3),
    (30, "b8g8r8_*", BYTE, 3),
    (37, "r8g8b8a8_*", BYTE, 4),
    (44, "b8g8r8a8_*", BYTE, 4),
    (51, "a8b8g8r8_*_pack32", BYTE, 4),
    (58, "a2r10g10b10_*_pack32", PACKED, 4),
    (64, "a2b10g10r10_*_pack32", PACKED, 4),
    (70, "r16_*", HALF, 2),
    (77, "r16g16_*", HALF, 4),
    (84, "r16g16b16_*", HALF, 6),
    (91, "r16g16b16a16_*", HALF, 8),
    (98, "r32_*", WIDE, 4),
    (101, "r32g32_*", WIDE, 8),
    (104, "r32g32b32_*", WIDE, 12),
    (107, "r32g32b32a32_*", WIDE, 16),
    (110, "r64_*", WIDE, 8),
    (113, "r64g64_*", WIDE, 16),
    (116, "r64g64b64_*", WIDE, 24),
    (119, "r64g64b64a64_*", WIDE, 32),
    (122, "b10g11r11_*_pack32", &["ufloat"], 4),
    (123, "e5b9g9r9_*_pack32", &["ufloat"], 4),
    (124, "d16_*", UNORM, 2),
    (125, "x8_d24_*_pack32", UNORM, 4),
    (126, "d32_*", &["sfloat"], 4),
    (127, "s8_*", &["uint"], 1),
    (128, "d16_*_s8_uint", UNORM, 3),
    (129, "d24_*_s8_uint", UNORM, 4),
    (130, "d32_*_s8_uint", &["sfloat"], 5),
];

impl Format {
    /// Takes `r8g8b8a8_unorm`, in any letter case and with or without `VK_FORMAT_`.
    pub fn from_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let name = name.strip_prefix("vk_format_").unwrap_or(&name);
        RUNS.iter().find_map(|&(first, pattern, types, bytes)| {
            let (prefix, suffix) = pattern.split_once('*')?;
            let numeric = name.strip_prefix(prefix)?.strip_suffix(suffix)?;
            let index = types.iter().position(|known| *known == numeric)?;
            Some(Self { name: name.into(), raw: first + index as i32, bytes })
        })
    }

    pub fn name_of(raw: i32) -> Option<String> {
        let &(first, pattern, types, _) = RUNS.iter().rfind(|run| run.0 <= raw)?;
        Some(pattern.replace('*', types.get((raw - first) as usize)?))
    }

    /// Reads a depth or stencil format if `depth`, else a colour format.
    pub fn read(entry: &Entry<'_>, depth: bool) -> Option<Self> {
        let name = entry.string()?;
        match Self::from_name(name) {
            Some(format) if (format.has_depth() || format.has_stencil()) == depth => Some(format),
            Some(_) => entry.expected(if depth { "a depth format" } else { "a colour format" }),
            None => {
                let run = |run: &'static (i32, &str, &[&str], u32)| {
                    run.2.iter().map(|numeric| run.1.replace('*', numeric))
                };
                let known: Vec<String> = RUNS.iter().flat_map(run).collect();
                let example = if depth { "d32_sfloat" } else { "r16g16b16a16_sfloat" };
                let help = correction(name, &known)
                    .unwrap_or_else(|| format!("formats have Vulkan's names, such as `{example}`"));
                entry.fail(format!("unknown format `{name}`"), Some(help))
            }
        }
    }

    pub fn numeric(&self) -> Numeric {
        if self.name.contains("_uint") {
            Numeric::Unsigned
        } else if self.name.contains("_sint") {
            Numeric::Signed
        } else {
            Numeric::Float
        }
    }

    pub fn is_64_bit(&self) -> bool {
        self.name.starts_with("r64")
    }

    pub fn has_depth(&self) -> bool {
        self.raw >= 124 && self.raw != 127
    }

    pub fn has_stencil(&self) -> bool {
        self.raw >= 127
    }
}
