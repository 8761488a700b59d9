//! The files that the config's globs find.

use super::Sources;
use super::file::Name;
use super::walk::{Walk, is_bare_spirv};
use crate::collections::{Map, Set};
use crate::config::pattern::Pattern;
use crate::config::{Config, ShaderGlob};
use crate::model::finding::{Code, Finding};
use crate::system::paths;

/// How a file came to be found, from the vaguest way to the plainest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Found {
    /// Its glob takes any extension.
    InFolder,
    ByExtension,
    ByRule,
}

pub(super) fn is_rust(path: &str) -> bool {
    paths::split_extension(path).is_some_and(|(_, extension)| extension.eq_ignore_ascii_case("rs"))
}

/// Also returns the files that a `!` took away.
pub(super) fn find(config: &Config, out: &mut Sources) -> (Map<String, Found>, Set<String>) {
    let is_candidate = |path: &str| {
        Name::of(path).is_shader() || is_rust(path) || is_bare_spirv(&config.root, path)
    };
    let mut dropped = Set::new();
    let mut found = matching(config, &config.shaders, &is_candidate, &mut dropped, out);
    for rule in &config.sources {
        let own = matching(config, &rule.files, &|_| true, &mut Set::new(), out);
        found.extend(
            own.into_iter()
                .map(|(path, _)| path)
                .filter(|path| !dropped.contains(path))
                .map(|path| (path, Found::ByRule)),
        );
    }
    (found, dropped)
}

fn matching(
    config: &Config,
    globs: &[ShaderGlob],
    is_candidate: &dyn Fn(&str) -> bool,
    dropped: &mut Set<String>,
    out: &mut Sources,
) -> Map<String, Found> {
    let (mut found, mut problems) = (Map::<String, Found>::new(), Vec::<Finding>::new());
    for glob in globs {
        let matched: Vec<String> = if glob.negated {
            let unreachable = problems.iter().filter_map(|problem| problem.file.as_ref());
            let taken: Vec<String> =
                found.keys().chain(unreachable).filter(|path| glob.takes(path)).cloned().collect();
            problems.retain(|problem| !problem.file.as_ref().is_some_and(|file| glob.takes(file)));
            found.retain(|path, _| !glob.takes(path));
            dropped.extend(taken.iter().cloned());
            taken
        } else {
            let mut matched =
                Walk::new(&config.root, &mut out.inputs, &mut problems).find(&glob.pattern);
            matched.retain(|path| *path == glob.pattern.text || is_candidate(path));
            let name = paths::file_name(&glob.pattern.text);
            let is_explicit = name.contains('.') && !name.ends_with('*')
                || matched == [glob.pattern.text.clone()];
            for path in &matched {
                let how = if is_explicit { Found::ByExtension } else { Found::InFolder };
                let known = found.entry(path.clone()).or_insert(how);
                *known = how.max(*known);
                dropped.remove(path);
            }
            matched.retain(|path| {
                is_explicit || !is_rust(path) || super::inline::may_have_shaders(&config.root, path)
            });
            matched
        };
        out.findings.extend(
            idle_parts(glob, &matched).into_iter().map(|text| unmatched(config, glob, &text)),
        );
    }
    out.findings.append(&mut problems);
    found
}

/// The glob if it `matched` nothing, and else each choice in its braces that did not.
fn idle_parts(glob: &ShaderGlob, matched: &[String]) -> Vec<String> {
    let choices = glob.pattern.choices();
    if matched.is_empty() {
        return vec![glob.pattern.text.clone()];
    } else if choices.len() < 2 || matched.contains(&glob.pattern.text) {
        return Vec::new();
    }
    let is_used = |choice: &&Pattern| matched.iter().any(|path| choice.selects(path));
    let (used, idle): (Vec<&Pattern>, Vec<&Pattern>) = choices.iter().partition(is_used);
    // A project need not have every kind of shader that `*.{vert,geom,frag}` allows.
    let is_other_kind = |choice: &Pattern| {
        let name = Name::of(&choice.text);
        name.is_shader() && used.iter().any(|other| Name::of(&other.text).stem == name.stem)
    };
    idle.into_iter()
        .filter(|choice| !is_other_kind(choice))
        .map(|choice| choice.text.clone())
        .collect()
}

fn unmatched(config: &Config, glob: &ShaderGlob, text: &str) -> Finding {
    let finding = Finding::warning(Code::Unmatched, format!("`{text}` matches no shader")).with_note(format!(
        "paths are relative to {}, and `shaders` finds files by extension, such as .frag, .hlsl, .wgsl or .spv",
        config.name
    ));
    glob.place.iter().cloned().fold(finding, Finding::at)
}
