//! What the macros expand to.

use proc_macro::{Literal, TokenStream};

use crate::arguments::{Arguments, Word};
use crate::index::{Gpu, Index, Stats, VARIABLE};
use crate::select;
use crate::tokens::{Error, Result, code, single, string};

/// In the order of the fields of `ShaderStats`.
const STATISTICS: [&str; 16] = [
    "registers",
    "spills",
    "instructions",
    "scalar_registers",
    "scalar_spills",
    "scratch_bytes",
    "shared_bytes",
    "code_bytes",
    "occupancy",
    "cycles",
    "texture_reads",
    "memory_accesses",
    "operations",
    "half_operations",
    "late_depth",
    "varyings",
];

/// The statistics from here on need no driver.
const WORK: usize = 10;

pub fn spirv(input: TokenStream) -> Result<TokenStream> {
    let arguments = Arguments::parse(input, &["stage", "variant", "entry"])?;
    let index = Index::current().map_err(|why| arguments.shader.error(why))?;
    let shader = select::shader(&index, &arguments, |a, b| a.spirv == b.spirv)?;
    if shader.spirv.is_empty() {
        return Err(arguments
            .shader
            .error("there is no SPIR-V of it, because this machine lacks its compiler"));
    }
    let (library, path) =
        (&arguments.library, index.folder.join(&shader.spirv).display().to_string());
    let words = "const BYTES: &#::__private::Aligned<[u8]> = &#::__private::Aligned(*::core::include_bytes!(#));
                 #::__private::words(BYTES)";
    Ok(tracked(code(words, &[library.clone(), library.clone(), string(&path), library.clone()])))
}

pub fn stats(input: TokenStream) -> Result<TokenStream> {
    let arguments = Arguments::parse(input, &["stage", "variant", "entry", "gpu", "stat", "or"])?;
    let index = Index::current().map_err(|why| arguments.shader.error(why))?;
    let written = arguments.get("gpu");
    let gpu = index
        .gpus
        .iter()
        .find(|gpu| written.is_none_or(|name| gpu.name == name.text.to_lowercase()))
        .ok_or_else(|| {
            let (word, known) = (
                written.unwrap_or(&arguments.shader),
                select::listing(index.gpus.iter().map(|gpu| &gpu.name)),
            );
            word.error(format!("`{}` is not among this build's GPUs, which are {known}", word.text))
        })?;
    // Numbers that happen to agree today would make the choice ambiguous on some later day.
    let stats = select::shader(&index, &arguments, |a, b| std::ptr::eq(a, b))?.stats(&gpu.name);
    match (arguments.get("stat"), &arguments.fallback) {
        (Some(statistic), _) => one(&arguments, statistic, gpu, stats),
        (None, Some((key, _))) => Err(Error::new(
            *key,
            "`or` goes with `stat`; without it, what was not measured is `None`",
        )),
        (None, None) => Ok(all(&arguments, gpu, stats)),
    }
    .map(tracked)
}

/// Naming the variable tells rustc, and so compiler caches, that the crate depends on the index.
fn tracked(value: TokenStream) -> TokenStream {
    code("{ let _ = ::core::env!(#); # }", &[string(VARIABLE), value])
}

fn one(
    arguments: &Arguments,
    statistic: &Word,
    gpu: &Gpu,
    stats: Option<Stats<'_>>,
) -> Result<TokenStream> {
    let name = statistic.text.to_lowercase();
    if !STATISTICS.contains(&&*name) {
        return Err(statistic.error(format!(
            "unknown statistic `{name}`; there are {}",
            select::listing(STATISTICS)
        )));
    }
    let value = stats.as_ref().and_then(|stats| stats.get(&name));
    match (value.map(|value| single(Literal::u32_suffixed(value))), &arguments.fallback) {
        // The fallback is checked even where it is not used, so that it compiles on every machine.
        (Some(value), Some((_, fallback))) => {
            Ok(code("let _: ::core::primitive::u32 = #; #", &[fallback.clone(), value]))
        }
        (Some(value), None) => Ok(value),
        (None, Some((_, fallback))) => Ok(code(
            "::core::convert::identity::<::core::primitive::u32>(#)",
            std::slice::from_ref(fallback),
        )),
        (None, None) => {
            let why = match (&stats, &*gpu.unavailable) {
                _ if STATISTICS[WORK..].contains(&&*name) => "the shader's work cannot be counted",
                (Some(stats), _) if stats.origin != "counted" => "its driver does not report that",
                (_, "") => "the shader is not measured there",
                (_, why) => why,
            };
            Err(statistic.error(format!(
                "there is no `{name}` on {}: {why}; add `or = …` for a value to use instead",
                gpu.name
            )))
        }
    }
}

/// One call with few tokens: rustc checks it much faster than an assignment for each field.
fn all(arguments: &Arguments, gpu: &Gpu, stats: Option<Stats<'_>>) -> TokenStream {
    let (library, Gpu { name, driver, version, .. }) = (&arguments.library, gpu);
    let call = |origin: &str, driver: &str, version: &str, packed: &[u8]| {
        let [name, driver, version] = [name, driver, version].map(string);
        let packed = single(Literal::byte_string(packed));
        let template = format!("#::__private::stats(#, #, #, #::Origin::{origin}, #)");
        code(&template, &[library.clone(), name, driver, version, library.clone(), packed])
    };
    let Some(stats) = stats else { return call("Unmeasured", "", "", b"") };
    let (origin, driver, version) = match stats.origin {
        "counted" => ("Unmeasured", "", ""),
        "recorded" => ("Recorded", &**driver, &**version),
        _ => ("Measured", &**driver, &**version),
    };

    let values = [stats.subgroup_size].into_iter().chain(STATISTICS.map(|name| stats.get(name)));
    let packed: Vec<u8> = values
        .flat_map(|value| {
            [value.is_some().into()].into_iter().chain(value.unwrap_or(0).to_le_bytes())
        })
        .collect();
    call(origin, driver, version, &packed)
}
