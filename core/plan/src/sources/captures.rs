//! Turns the archives that `shaders` matches into groups: one for each captured pipeline.

use std::sync::Arc;

use super::file::{Content, SourceFile};
use super::{Group, Source, Sources};
use crate::capture::{Captured, Contents};
use crate::config::{Config, Strictness};
use crate::languages::Language;
use crate::model::finding::{Code, Finding, Severity};
use crate::system::{environment, lanes};

/// The pipelines of the archives at `paths`, each named `path/name`.
pub(super) fn groups(config: &Config, paths: &[&String], out: &mut Sources) -> Vec<Group> {
    let read =
        lanes::map(paths, environment::jobs(), |path| Contents::read(&config.root.join(path)));
    paths
        .iter()
        .zip(read)
        .flat_map(|(path, contents)| groups_of(config, path, contents, out))
        .collect()
}

fn groups_of(
    config: &Config,
    path: &str,
    read: Result<Contents, String>,
    out: &mut Sources,
) -> Vec<Group> {
    out.inputs.files.insert(config.root.join(path));
    let contents = match read {
        Ok(contents) => contents,
        Err(why) => {
            let finding = Finding::error(Code::BadFile, format!("cannot read {path}: {why}"));
            out.findings.push(finding.in_file(path));
            return Vec::new();
        }
    };
    out.digests.insert(path.into(), contents.digest);
    out.findings.extend(findings(config, path, &contents).map(|finding| finding.in_file(path)));

    let options = Arc::new(config.options(&[], None));
    let group = |captured: Captured| {
        let (name, stages) = (format!("{path}/{}", captured.name), captured.stages.clone());
        let mut file = SourceFile::new(path, Content::Captured(Box::new(captured)), false);
        file.digest = contents.digest;
        let file = Arc::new(file);
        let source = |(stage, entry)| Source {
            language: Language::SPIRV,
            stage: Some(stage),
            entry: Some(entry),
            ..Source::new(file.clone(), options.clone())
        };
        Group::new(name, stages.into_iter().map(source).collect())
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
