//! What the macros expand to.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;
use syn::{Error, Result};

use crate::arguments::{Arguments, Word};
use crate::index::{Gpu, Index, Stats, VARIABLE};
use crate::select;

const STATISTICS: [&str; 10] = [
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
];

pub fn spirv(input: TokenStream) -> Result<TokenStream> {
    let arguments = Arguments::parse(input, &["stage", "variant", "entry"])?;
    let index = Index::current().map_err(|why| arguments.shader.error(why))?;
    let shader = select::shader(&index, &arguments, |a, b| a.spirv == b.spirv)?;
    let (library, path) =
        (&arguments.library, index.folder.join(&shader.spirv).display().to_string());
    Ok(tracked(quote!(
        const BYTES: &#library::__private::Aligned<[u8]> = &#library::__private::Aligned(*::core::include_bytes!(#path));
        const { #library::__private::words(BYTES) }
    )))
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
    quote!({ let _ = ::core::env!(#VARIABLE); #value })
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
    let value = stats
        .iter()
        .flat_map(|stats| &stats.values)
        .find(|(known, _)| *known == name)
        .map(|(_, value)| value);
    match (value, &arguments.fallback) {
        // The fallback is checked even where it is not used, so that it compiles on every machine.
        (Some(value), Some((_, fallback))) => {
            Ok(quote!(let _: ::core::primitive::u32 = #fallback; #value))
        }
        (Some(value), None) => Ok(quote!(#value)),
        (None, Some((_, fallback))) => {
            Ok(quote!(::core::convert::identity::<::core::primitive::u32>(#fallback)))
        }
        (None, None) => {
            let why = match (&stats, &*gpu.unavailable) {
                (Some(_), _) => "its driver does not report that",
                (None, "") => "the shader is not measured there",
                (None, why) => why,
            };
            Err(statistic.error(format!(
                "there is no `{name}` on {}: {why}; add `or = …` for a value to use instead",
                gpu.name
            )))
        }
    }
}

fn all(arguments: &Arguments, gpu: &Gpu, stats: Option<Stats<'_>>) -> TokenStream {
    let (library, Gpu { name, driver, version, .. }) = (&arguments.library, gpu);
    let measured = stats.map(|stats| {
        let origin = Ident::new(if stats.recorded { "Recorded" } else { "Measured" }, Span::call_site());
        let known = stats.values.into_iter().filter(|(name, _)| STATISTICS.contains(name));
        let fields = known.chain(stats.subgroup_size.map(|size| ("subgroup_size", size))).map(|(name, value)| {
            let field = Ident::new(name, Span::call_site());
            quote!(stats.#field = ::core::option::Option::Some(#value);)
        });
        quote!(stats.driver = #driver; stats.driver_version = #version; stats.origin = #library::Origin::#origin; #(#fields)*)
    });
    // The struct is non-exhaustive, so it cannot be written as a literal.
    quote!(let mut stats = #library::__private::UNMEASURED; stats.gpu = #name; #measured stats)
}
