//! Finds the one shader that a macro's arguments mean.

use std::collections::BTreeSet;

use crate::arguments::Arguments;
use crate::index::{Index, Shader};
use crate::tokens::Result;

/// `a, b, c`, without repeats, and cut short if there are many.
pub fn listing<T: AsRef<str> + Ord>(names: impl IntoIterator<Item = T>) -> String {
    const MOST: usize = 24;
    let names: BTreeSet<T> = names.into_iter().collect();
    let shown: Vec<_> =
        names.iter().take(MOST).map(|name| format!("`{}`", name.as_ref())).collect();
    shown.join(", ")
        + &if names.len() > MOST {
            format!(" and {} more", names.len() - MOST)
        } else {
            String::new()
        }
}

/// `A=1, B=vec2(1,2)` as `A=1` and `B=vec2(1,2)`.
fn settings(variant: &str) -> Vec<String> {
    let mut settings: Vec<String> = Vec::new();
    for piece in variant.split(',') {
        match (piece.split_once('='), settings.last_mut()) {
            (None, Some(last)) => last.extend([",", piece]),
            (Some((name, value)), _) => {
                settings.push(format!("{}={}", name.trim(), value.trim_start()))
            }
            (None, None) => settings.push(piece.into()),
        }
    }
    settings.iter().map(|setting| setting.trim().into()).collect()
}

type Property = fn(&Shader) -> String;

const PROPERTIES: [(&str, Property); 3] = [
    ("stage", |shader| shader.stage.clone()),
    ("entry", |shader| shader.entry.clone()),
    ("variant", |shader| shader.variant.join(",")),
];

/// Several shaders will do only if the macro would give the `same` for each.
pub fn shader<'a>(
    index: &'a Index,
    arguments: &Arguments,
    same: impl Fn(&Shader, &Shader) -> bool,
) -> Result<&'a Shader> {
    let written = &arguments.shader;
    let name = written.text.replace('\\', "/");
    let name = name.trim_start_matches("./");
    let found = index.by_file.get(name).or_else(|| index.by_pipeline.get(name)).ok_or_else(|| {
        let all = || index.by_file.keys().chain(index.by_pipeline.keys());
        let stem = name.rsplit('/').next().and_then(|name| name.split('.').next()).unwrap_or(name);
        let similar: Vec<_> = all().filter(|known| known.contains(stem)).collect();
        let known = if similar.is_empty() { listing(all()) } else { listing(similar) };
        written.error(format!("no pipeline or shader file is called `{name}`; paths are relative to budgets.toml; there are {known}"))
    })?;

    let mut shaders: Vec<&Shader> = found.iter().map(|&number| &index.shaders[number]).collect();
    for (key, property) in PROPERTIES {
        let Some(word) = arguments.get(key) else { continue };
        let wanted = settings(&word.text);
        let fits = |shader: &&Shader| match key {
            "variant" => wanted.iter().all(|setting| shader.variant.contains(setting)),
            "stage" => shader.stage.eq_ignore_ascii_case(&word.text),
            _ => shader.entry == word.text,
        };
        let fitting: Vec<&Shader> = shaders.iter().copied().filter(fits).collect();
        if fitting.is_empty() {
            let known = listing(
                shaders.iter().map(|shader| property(shader)).filter(|value| !value.is_empty()),
            );
            let known = if known.is_empty() { "none" } else { &known };
            return Err(
                word.error(format!("`{name}` has no {key} `{}`; it has {known}", word.text))
            );
        }
        shaders = fitting;
    }

    let first = shaders[0];
    if shaders.iter().all(|other| same(first, other)) {
        return Ok(first);
    }
    let differs = |(_, property): &&(&str, Property)| {
        shaders.iter().any(|other| property(other) != property(first))
    };
    Err(match PROPERTIES.iter().find(differs) {
        Some((key, property)) => {
            let choices = listing(shaders.iter().map(|shader| property(shader)));
            arguments
                .get(key)
                .unwrap_or(written)
                .error(format!("`{name}` is ambiguous: choose a `{key}` among {choices}"))
        }
        None => {
            let pipelines = listing(shaders.iter().map(|shader| &shader.pipeline));
            written.error(format!(
                "`{name}` is ambiguous: name a file, or one of the pipelines {pipelines}"
            ))
        }
    })
}
