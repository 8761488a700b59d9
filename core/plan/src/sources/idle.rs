//! Settings that change none of the shaders that they are for.

use super::file::Files;
use super::job::{Group, Source};
use crate::config::compile::CompileOptions;
use crate::languages::scan;
use crate::model::finding::{Code, Excerpt, Finding};

pub(super) fn settings(files: &Files<'_>, groups: &[Group]) -> Vec<Finding> {
    let config = files.config;
    let all = || {
        groups.iter().filter(|group| group.captured().is_none()).flat_map(|group| &group.sources)
    };
    let mut findings = idle(&config.compile, all().collect(), files);
    for rule in &config.sources {
        let own = all().filter(|source| rule.applies_to(&source.file.path));
        findings.extend(idle(&rule.options.compile, own.collect(), files));
    }
    // The named groups come first, in the config's order.
    for (pipeline, group) in config.pipelines.iter().zip(groups) {
        findings.extend(idle(&pipeline.compile, group.sources.iter().collect(), files));
    }
    findings
}

fn idle(options: &CompileOptions, sources: Vec<&Source>, files: &Files<'_>) -> Vec<Finding> {
    let Some(first) = sources.first() else { return Vec::new() };
    let finding = |name: &str, place: &Excerpt| {
        let which = if sources.len() == 1 {
            first.file.path.clone()
        } else {
            format!("{} or the other shaders here", first.file.path)
        };
        Finding::warning(Code::Config, format!("`{name}` has no effect on {which}"))
            .at(place.clone())
    };
    let honours = |source: &Source, key: &str| match key {
        "include" if source.language.is_wgsl() => source.takes_define(""),
        _ => !source.language.front_end().ignored_keys().contains(&key),
    };
    let keys =
        options.given.iter().filter(|(key, _)| !sources.iter().any(|source| honours(source, key)));
    // Only WGSL is looked into: a macro may reach the others by pasting, or in a header with any name.
    let is_mentioned = |name: &str| {
        files.all().any(|file| {
            file.code.contains(name) && scan::words(&file.code).any(|word| word == name)
        })
    };
    let may_be_elsewhere = |source: &Source| {
        let has_text_unread =
            !source.options.compile.settings.include.is_empty() || source.options.command.is_some();
        !source.language.is_wgsl() || has_text_unread
    };
    let is_used = |name: &str| {
        sources.iter().any(|source| {
            source.takes_define(name) && (may_be_elsewhere(source) || is_mentioned(name))
        })
    };
    let defines = options
        .defines
        .iter()
        .filter(|(name, _)| !is_used(name))
        .map(|(name, define)| (name, &define.place));
    keys.chain(defines).map(|(name, place)| finding(name, place)).collect()
}
