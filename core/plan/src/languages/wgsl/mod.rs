//! WGSL as wgpu compiles it, with the imports and conditions that engines add: textual ones,
//! naga_oil's and WESL's.

#[cfg(feature = "wgsl")]
mod assign;
#[cfg(feature = "wgsl")]
mod conditions;
#[cfg(feature = "wgsl")]
mod directives;
#[cfg(feature = "wgsl")]
mod link;
#[cfg(feature = "wgsl")]
mod locate;
#[cfg(feature = "wgsl")]
mod module;
#[cfg(feature = "wgsl")]
mod naga;
#[cfg(feature = "wgsl")]
mod scopes;
#[cfg(feature = "wgsl")]
mod source;
#[cfg(feature = "wgsl")]
mod tokens;

use super::{FrontEnd, Output, Project, Request, Role, Setting, scan};
use crate::model::stage::Stage;

const STAGES: [&str; 9] = [
    "vertex",
    "fragment",
    "compute",
    "task",
    "mesh",
    "ray_generation",
    "miss",
    "any_hit",
    "closest_hit",
];

/// With its name, since WESL is the same front end under another.
pub(super) struct Wgsl(pub &'static str);

impl FrontEnd for Wgsl {
    fn name(&self) -> &'static str {
        self.0
    }

    fn nests_comments(&self) -> bool {
        true
    }

    fn role(&self, code: &str, named: Option<Stage>, _: bool) -> Role {
        if has_entry_point(code) { Role::Shader(named) } else { Role::Header }
    }

    fn entry_names(&self, code: &str) -> Vec<String> {
        entry_points(code).map(String::from).collect()
    }

    fn names_entry_points(&self) -> bool {
        true
    }

    fn takes_define(&self, code: &str, name: &str) -> bool {
        has_extensions(code) || lacks(code, name)
    }

    fn ignored_keys(&self) -> &'static [&'static str] {
        &["optimize", "arguments"]
    }

    fn applies_constants(&self) -> bool {
        true
    }

    fn is_for_wgpu(&self) -> bool {
        true
    }

    fn fingerprint(&self, request: &Request, output: &Output) -> Vec<Setting> {
        let settings = &request.settings;
        let checks = format!("{} {}", settings.bounds_checks, settings.loop_bounding);
        let vulkan = settings.vulkan.unwrap_or_default().to_string();
        let mut all = vec![("vulkan", vulkan), ("checks", checks)];
        all.extend(
            (!settings.as_released && settings.vulkan.is_none()).then(|| ("spirv", "1.6".into())),
        );
        all.extend(
            (!settings.zero_workgroup_memory).then(|| ("zero_workgroup_memory", "false".into())),
        );
        let used = request.defines.iter().filter(|(name, _)| output.used_defines.contains(name));
        all.extend(used.map(|(name, value)| ("define", format!("{name}={}", value.as_wgsl()))));
        all
    }

    #[cfg(feature = "wgsl")]
    fn compile(&self, project: &Project, request: &Request, text: &str) -> Output {
        source::with_plain(project, request, text, |source, output| {
            naga::compile(request, source, output)
        })
    }

    #[cfg(not(feature = "wgsl"))]
    fn compile(&self, _: &Project, request: &Request, _: &str) -> Output {
        request.needs_feature(self.0, "wgsl")
    }
}

/// The names of the functions that have a stage's attribute.
fn entry_points(code: &str) -> impl Iterator<Item = &str> {
    let starts = code
        .match_indices('@')
        .map(|(at, _)| scan::words(&code[at + 1..]).filter(|word| !word.is_empty()));
    starts.filter_map(|mut words| {
        STAGES
            .contains(&words.next()?)
            .then(|| words.skip_while(|word| *word != "fn").nth(1).unwrap_or_default())
    })
}

pub fn has_entry_point(code: &str) -> bool {
    entry_points(code).next().is_some()
}

/// Whether it has anything that plain WGSL lacks.
fn has_extensions(code: &str) -> bool {
    code.contains('#') || code.contains("::") || code.contains("@if")
}

/// Whether it uses `name` and does not declare it.
fn lacks(code: &str, name: &str) -> bool {
    !name.is_empty()
        && code.contains(name)
        && scan::words(code).any(|word| word == name)
        && !declares(code, name)
}

/// Whether `name` stands anywhere as what is being declared.
pub fn declares(code: &str, name: &str) -> bool {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    code.match_indices(name).any(|(at, _)| {
        let (before, after) = (&code[..at], &code[at + name.len()..]);
        let keyword = before.trim_end().rsplit(|c| !is_in_word(c)).next().unwrap_or_default();
        let is_declared = ["fn", "struct", "alias", "const", "override", "let", "var"]
            .contains(&keyword)
            || after.trim_start().starts_with(':') && !after.trim_start().starts_with("::");
        is_declared && !before.ends_with(is_in_word) && !after.starts_with(is_in_word)
    })
}

/// The path by which naga_oil imports this file.
pub(crate) fn import_path(code: &str) -> Option<&str> {
    scan::directives(code, "define_import_path").next()
}
