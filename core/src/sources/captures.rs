//! Turns the archives that `shaders` matches into groups: one for each captured pipeline.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::file::{Content, SourceFile};
use super::{Group, Job, Source, Sources};
use crate::capture::{Captured, Contents};
use crate::config::pipeline::State;
use crate::config::{Config, Strictness};
use crate::languages::Language;
use crate::model::finding::{Code, Finding, Severity};
use crate::model::variant::Variant;

/// The pipelines of the archive at `path`, named `path/name`.
pub(super) fn groups(config: &Config, path: &str, out: &mut Sources) -> Vec<Group> {
    out.inputs.files.insert(config.root.join(path));
    let contents = match Contents::read(&config.root.join(path)) {
        Ok(contents) => contents,
        Err(why) => {
            let finding = Finding::error(Code::BadFile, format!("cannot read {path}: {why}"));
            out.findings.push(finding.in_file(path));
            return Vec::new();
        }
    };
    out.digests.insert(path.into(), contents.digest);
    out.findings.extend(findings(config, path, &contents).map(|finding| finding.in_file(path)));

    let compile = Arc::new(config.compile.clone());
    let group = |captured: Captured| {
        let (name, stages) = (format!("{path}/{}", captured.name), captured.stages.clone());
        let mut file = SourceFile::new(path, Content::Captured(Box::new(captured)), false);
        file.digest = contents.digest;
        let file = Arc::new(file);
        let source = |(stage, entry)| Source {
            file: file.clone(),
            language: Language::SPIRV,
            stage: Some(stage),
            entry: Some(entry),
        };
        Group {
            name,
            place: None,
            sources: stages.into_iter().map(source).collect(),
            compile: compile.clone(),
            constants: BTreeMap::new(),
            state: State::default(),
            gpus: None,
        }
    };
    contents.pipelines.into_iter().map(group).collect()
}

/// What an archive has lost must never pass unseen.
fn findings(config: &Config, path: &str, contents: &Contents) -> impl Iterator<Item = Finding> {
    let is_accepted = config.unchecked.is_some_and(|choice| choice != Strictness::Error);
    let severity = if is_accepted { Severity::Warning } else { Severity::Error };
    let unchecked = move |message| Finding::new(severity, Code::Unchecked, message);
    let damage = contents
        .damage
        .iter()
        .map(move |what| Finding::error(Code::BadFile, format!("{path} {what}")));
    let gaps = contents.gaps.iter().map(move |what| {
        unchecked(format!("{path} {what}")).with_note("pipelines may be missing from it")
    });
    let lost = (contents.lost.iter())
        .map(move |(name, why)| unchecked(format!("{path}/{name} is unchecked: {why}")));
    let is_empty = contents.pipelines.is_empty() && contents.lost.is_empty();
    let empty = is_empty.then(|| Finding::error(Code::BadFile, format!("{path} has no pipeline")));
    let help = "`cargo shader-budget capture` records the program again";
    damage.chain(gaps).chain(lost).chain(empty).map(move |finding| finding.with_help(help))
}

impl Group {
    pub(crate) fn captured(&self) -> Option<&Captured> {
        match &self.sources.first()?.file.content {
            Content::Captured(captured) => Some(captured),
            _ => None,
        }
    }

    /// What tells it from the other captured pipelines of its name.
    pub(super) fn captured_variant(&self) -> Variant {
        self.captured().map(|captured| captured.variant.clone()).unwrap_or_default()
    }
}

impl Job {
    /// Whether it is a pipeline of a capture.
    pub fn is_captured(&self) -> bool {
        self.group.captured().is_some()
    }
}
