//! Reads the arguments of each `shader!` in a Rust file.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::LitStr;

use super::Inline;
use crate::languages::{Language, VulkanVersion};
use crate::model::named::Named;
use crate::model::stage::Stage;

/// Macros in deeper brackets are not looked for.
const MAX_DEPTH: usize = 128;

/// The error says what is wrong, without naming the file.
pub(super) fn parse(text: &str) -> Result<Vec<Inline>, String> {
    let tokens: TokenStream = text.parse().map_err(|error: proc_macro2::LexError| {
        format!("line {} is not valid Rust", error.span().start().line)
    })?;
    let mut found = Vec::new();
    search(tokens, &[], 0, &mut found)?;
    Ok(found)
}

fn is_word(token: &TokenTree, word: &str) -> bool {
    matches!(token, TokenTree::Ident(ident) if ident == word)
}

fn search(
    tokens: TokenStream,
    modules: &[String],
    depth: usize,
    found: &mut Vec<Inline>,
) -> Result<(), String> {
    let tokens = Vec::from_iter(tokens);
    for (at, token) in tokens.iter().enumerate().filter(|_| depth < MAX_DEPTH) {
        let TokenTree::Group(group) = token else { continue };
        match &tokens[at.saturating_sub(2)..at] {
            [name, TokenTree::Punct(mark)] if is_word(name, "shader") && mark.as_char() == '!' => {
                read(group.stream(), Inline { name: modules.into(), ..Inline::default() }, found)?;
            }
            [keyword, TokenTree::Ident(name)] if is_word(keyword, "mod") => {
                search(group.stream(), &[modules, &[name.to_string()]].concat(), depth + 1, found)?;
            }
            _ => search(group.stream(), modules, depth + 1, found)?,
        }
    }
    Ok(())
}

/// Each `key: value` of a list.
fn fields(tokens: TokenStream) -> Vec<(String, TokenTree)> {
    let tokens = Vec::from_iter(tokens);
    let items =
        tokens.split(|token| matches!(token, TokenTree::Punct(mark) if mark.as_char() == ','));
    let field = |item: &[TokenTree]| match item {
        [TokenTree::Ident(key), TokenTree::Punct(_), value, ..] => {
            Some((key.to_string(), value.clone()))
        }
        _ => None,
    };
    items.filter_map(field).collect()
}

/// The strings in a value, however it nests them.
fn strings(value: &TokenTree) -> Vec<String> {
    match value {
        TokenTree::Group(group) => {
            group.stream().into_iter().flat_map(|inner| strings(&inner)).collect()
        }
        other => Vec::from_iter(
            syn::parse2::<LitStr>(other.clone().into()).ok().map(|text| text.value()),
        ),
    }
}

/// `shader` has what the list around this one says.
fn read(tokens: TokenStream, mut shader: Inline, found: &mut Vec<Inline>) -> Result<(), String> {
    let mut several = Vec::new();
    for (key, value) in fields(tokens) {
        let (all, line) = (strings(&value), value.span().start().line);
        let first = || {
            all.first().ok_or_else(|| {
                format!("`{key}` on line {line} is not a string, so only Rust can work it out")
            })
        };
        match (&*key, &value) {
            ("shaders", TokenTree::Group(group)) => several = fields(group.stream()),
            ("ty", _) => {
                shader.stage =
                    Some(stage(first()?).ok_or_else(|| format!("line {line} names no stage"))?)
            }
            ("src", _) => shader.text = Some("\n".repeat(line.saturating_sub(1)) + first()?),
            ("path" | "bytes", _) => shader.path = Some(first()?.clone()),
            ("lang", _) => shader.language = Language::from_name(first()?),
            ("include", _) => shader.include.extend(all),
            ("define", _) => shader.defines.extend(
                all.as_chunks().0.iter().map(|[name, value]| (name.clone(), value.clone())),
            ),
            ("vulkan_version", _) => {
                shader.vulkan = shader.vulkan.max(VulkanVersion::from_name(first()?))
            }
            ("spirv_version", _) => shader.vulkan = shader.vulkan.max(Some(vulkan_for(first()?))),
            _ => {}
        }
    }
    for (name, value) in several {
        if let TokenTree::Group(group) = value
            && group.delimiter() == Delimiter::Brace
        {
            let name = [&shader.name[..], &[name]].concat();
            read(group.stream(), Inline { name, ..shader.clone() }, found)?;
        }
    }
    found.extend((shader.text.is_some() || shader.path.is_some()).then_some(shader));
    Ok(())
}

fn stage(ty: &str) -> Option<Stage> {
    match ty {
        "tess_ctrl" => Some(Stage::TessControl),
        "tess_eval" => Some(Stage::TessEvaluation),
        "anyhit" => Some(Stage::AnyHit),
        "closesthit" => Some(Stage::ClosestHit),
        other => Stage::from_name(other),
    }
}

/// The first Vulkan that takes a version of SPIR-V.
fn vulkan_for(spirv: &str) -> VulkanVersion {
    match spirv {
        "1.0" => VulkanVersion::V1_0,
        "1.1" | "1.2" | "1.3" => VulkanVersion::V1_1,
        "1.4" | "1.5" => VulkanVersion::V1_2,
        _ => VulkanVersion::V1_3,
    }
}
