//! How often the rules that `init` writes fail a slowdown, and how often a harmless edit.

mod edits;

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::project::{Project, files_below, time};
use crate::{Bench, Result};

const OWN_SHADERS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../tests/shaders");

/// The edits of one kind that were tried, and a line for each that was judged wrongly.
#[derive(Default)]
struct Score {
    tried: usize,
    wrong: Vec<String>,
}

impl Score {
    /// `failures` are the gate's reasons to fail the edit.
    fn add(&mut self, name: &str, is_slower: bool, failures: &BTreeSet<String>) {
        self.tried += 1;
        if is_slower == failures.is_empty() {
            self.wrong
                .push(format!("{name} {}", Vec::from_iter(failures.iter().cloned()).join(", ")));
        }
    }

    fn print(&self, title: &str, is_slower: bool) {
        let failed = if is_slower { self.tried - self.wrong.len() } else { self.wrong.len() };
        let percent = 100.0 * failed as f64 / self.tried.max(1) as f64;
        println!("{title}: {failed} of {} fail ({percent:.1}%)", self.tried);
        let what = if is_slower { "missed" } else { "false alarm" };
        self.wrong.iter().for_each(|line| println!("    {what}: {line}"));
    }
}

pub fn verdict(bench: &Bench) -> Result<()> {
    // For harmless edits, and for slowdowns.
    let (mut written, mut commits) = (<[Score; 2]>::default(), <[Score; 2]>::default());
    for (name, is_slower, file, before, after) in written_pairs()? {
        let failures = judge_pair(bench, &file, &before, &after)?
            .ok_or(format!("`{name}` does not compile"))?;
        written[usize::from(is_slower)].add(&name, is_slower, &failures);
    }
    written[1].print("slowdowns, one of each kind", true);
    written[0].print("harmless edits, one of each kind", false);
    if let Some(folder) = &bench.shaders {
        judge_history(bench, folder, &mut commits)?;
        commits[1].print("upstream slowdowns", true);
        commits[0].print("upstream harmless commits", false);
    }
    let [harmless, slower] = judge_appended(bench)?;
    slower.print("slowdowns added to each fragment shader", true);
    harmless.print("harmless edits of each fragment shader", false);
    Ok(())
}

/// A name, whether it is slower, its file's name, and the text before and after.
type Pair = (String, bool, String, String, String);

fn written_pairs() -> Result<Vec<Pair>> {
    let (own, mut pairs) = (Path::new(OWN_SHADERS), Vec::new());
    let name = |path: &Path| path.file_name().unwrap_or_default().to_string_lossy().into_owned();
    for (folder, is_slower) in [("worse", true), ("harmless", false)] {
        for before in files_below(&own.join(folder))
            .iter()
            .filter(|path| path.with_file_name("").ends_with("before"))
        {
            let case = before.ancestors().nth(2).ok_or("no folder")?;
            let after = fs::read_to_string(case.join("after").join(name(before)))?;
            pairs.push((name(case), is_slower, name(before), fs::read_to_string(before)?, after));
        }
    }
    for (edits, is_slower, common) in
        [(edits::SLOWER, true, 0), (edits::HARMLESS, false, 0), (edits::UNROLLING, false, 1)]
    {
        for edit in edits {
            let source = fs::read_to_string(own.join(edit.file))?;
            let [before, after] = [common, usize::MAX].map(|count| edit.apply(&source, count));
            if common > 0 {
                pairs.push((
                    format!("{}, undone", edit.name),
                    false,
                    name(edit.file.as_ref()),
                    after.clone(),
                    before.clone(),
                ));
            }
            pairs.push((edit.name.into(), is_slower, name(edit.file.as_ref()), before, after));
        }
    }
    Ok(pairs)
}

fn adopt(project: &Project<'_>) -> Result<()> {
    time(project.command(&project.bench.tool).args(["init", "--force", "--gpu", crate::VENDORS]))?;
    time(project.command(&project.bench.tool).arg("bless")).map(drop)
}

/// The errors of `check`.
fn errors(project: &Project<'_>) -> Result<Vec<Value>> {
    let output = project
        .command(&project.bench.tool)
        .args(["check", "--format", "json"])
        .env("CI", "true")
        .output()?;
    let report: Value = serde_json::from_slice(&output.stdout)?;
    let findings = report["findings"].as_array().ok_or("the report has no findings")?;
    Ok(findings.iter().filter(|finding| finding["severity"] == "error").cloned().collect())
}

/// Nothing if the edited shader does not compile.
fn reasons<'a>(errors: impl Iterator<Item = &'a Value>) -> Option<BTreeSet<String>> {
    let reason = |error: &Value| {
        let text = |field: &str| error[field].as_str().unwrap_or_default();
        let is_same_everywhere = !text("message").contains(text("gpu"));
        let place = if is_same_everywhere { "" } else { text("gpu") };
        let change =
            text("message").rsplit_once(" from ").map_or(text("code"), |(_, change)| change);
        (error["code"] != "compile-error")
            .then(|| format!("[{} {change} {place}]", text("statistic")))
    };
    errors.map(reason).collect()
}

fn judge_pair(
    bench: &Bench,
    file: &str,
    before: &str,
    after: &str,
) -> Result<Option<BTreeSet<String>>> {
    let project = Project::new(bench)?;
    project.write(&format!("shaders/{file}"), before)?;
    if adopt(&project).is_err() {
        return Ok(None);
    }
    project.write(&format!("shaders/{file}"), after)?;
    Ok(reasons(errors(&project)?.iter()))
}

/// It tries the commits of `history.txt` that the repository around `folder` has.
fn judge_history(bench: &Bench, folder: &Path, scores: &mut [Score; 2]) -> Result<()> {
    let git = |arguments: &[&str]| {
        let output = Command::new("git").current_dir(folder).args(arguments).output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).into_owned())
    };
    for line in include_str!("../../history.txt").lines().filter(|line| !line.starts_with('#')) {
        let [label, commit, end] = line.split(' ').collect::<Vec<_>>()[..] else { continue };
        let texts = || {
            let changed = git(&["show", "--name-only", "--format=", commit])?;
            let path =
                changed.lines().find(|path| path.ends_with(end) && !path.contains("hlsl"))?;
            git(&["show", &format!("{commit}^:{path}")])
                .zip(git(&["show", &format!("{commit}:{path}")]))
        };
        let Some((mut before, mut after)) = texts() else { continue };
        if label == "reverted" {
            std::mem::swap(&mut before, &mut after);
        }
        if let Some(failures) = judge_pair(bench, end, &before, &after)? {
            scores[usize::from(label != "harmless")].add(line, label != "harmless", &failures);
        }
    }
    Ok(())
}

fn judge_appended(bench: &Bench) -> Result<[Score; 2]> {
    let (project, mut scores) = (Project::new(bench)?, <[Score; 2]>::default());
    let mut files = project.add_shaders()?;
    files.retain(|path| path.extension().is_some_and(|extension| extension == "frag"));
    let sources =
        files.iter().map(|path| Ok(String::from_utf8_lossy(&fs::read(path)?).into_owned()));
    let sources: Vec<String> = sources.collect::<Result<_>>()?;
    adopt(&project)?;
    let lock = fs::read_to_string(project.path("budgets.lock"))?;
    for (edits, is_slower) in [(edits::HARMLESS_ANYWHERE, false), (edits::SLOWER_ANYWHERE, true)] {
        for edit in edits {
            let mut edited = Vec::new();
            for (path, source) in files.iter().zip(&sources) {
                let (name, text) =
                    (path.strip_prefix(project.path(""))?.to_string_lossy(), edit.apply(source));
                fs::write(path, text.as_ref().unwrap_or(source))?;
                edited.extend(text.filter(|_| lock.contains(&*name)).map(|_| name));
            }
            let errors = errors(&project)?;
            for name in edited {
                // An edit of a fragment shader may show in the stage before it.
                let is_its = |error: &&Value| {
                    error["file"] == *name
                        || error["pipeline"].as_str() == name.strip_suffix(".frag")
                };
                if let Some(failures) = reasons(errors.iter().filter(is_its)) {
                    scores[usize::from(is_slower)].add(
                        &format!("{}: {name}", edit.name),
                        is_slower,
                        &failures,
                    );
                }
            }
        }
    }
    Ok(scores)
}
