//! Findings in the style of rustc.

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::collections::{Map, Sort};
use crate::model::finding::{Code, Excerpt, Finding, Severity};
use crate::model::named::Named;
use crate::model::statistic::Statistic;
use crate::system::text::{one_line, unique};

/// Excerpts of one file that are at most this many lines apart share a snippet.
const MAX_GAP: u32 = 5000;
const MAX_NAMED: usize = 4;

/// Findings that say the same of many shaders, to be shown once.
pub struct Alike<'a> {
    pub first: &'a Finding,
    pub others: Vec<&'a Finding>,
}

pub fn group(findings: &[Finding]) -> Vec<Alike<'_>> {
    let mut groups: Vec<Alike<'_>> = Vec::new();
    let mut known = Map::new();
    for finding in findings {
        // What follows the shader's name.
        let after = |words| finding.message.split_once(words).map_or(&*finding.message, |it| it.1);
        let gist = match finding.code {
            _ if finding.cause.is_some() => "",
            Code::Unchecked => after(" is unchecked on "),
            Code::Assumed => after(" is measured only "),
            Code::New
            | Code::Removed
            | Code::Rebound
            | Code::NoBaseline
            | Code::AssumedLoop
            | Code::Unguarded => "",
            _ => &finding.message,
        };
        let place = finding.excerpts.first().filter(|_| !gist.is_empty());
        let place = place.map(|excerpt| (&excerpt.file, excerpt.line));
        let index = *known
            .entry((
                finding.code,
                finding.severity,
                gist,
                &finding.statistic,
                &finding.cause,
                place,
            ))
            .or_insert(groups.len());
        match groups.get_mut(index) {
            Some(group) => group.others.push(finding),
            None => groups.push(Alike { first: finding, others: Vec::new() }),
        }
    }
    groups
}

impl Alike<'_> {
    /// The notes, with the rule's reason and whatever else the finding is true of.
    pub fn notes(&self) -> Vec<String> {
        let first = self.first;
        let mut notes: Vec<String> =
            first.reason.iter().map(|reason| format!("reason: {reason}")).collect();
        let pipeline = first.pipeline.as_deref().unwrap_or_default();
        let variant =
            Some(first.variant.to_string()).filter(|variant| !first.message.contains(variant));
        let is_plain =
            first.message.contains(pipeline) && !pipeline.contains('#') && first.gpu.is_none()
                || first.code == Code::Compile
                || first.message.contains(pipeline)
                    && first.file.as_deref().is_some_and(crate::capture::is_archive)
                || first.file.as_ref().is_none_or(|file| is_named_after(pipeline, file));
        if variant.is_some() || !is_plain {
            notes.push(format!("in pipeline {}", first.variant.label(pipeline)));
        }
        let is_work = first
            .statistic
            .as_deref()
            .and_then(Statistic::from_name)
            .is_some_and(Statistic::is_work);
        if let Some(executable) =
            first.executable.as_ref().filter(|name| is_telling(name) && !is_work)
        {
            notes.push(format!("in the executable that the driver calls `{executable}`"));
        }
        notes.extend(first.notes.iter().cloned());
        let others = self.other_names();
        if !others.is_empty() {
            let named = &others[..others.len().min(MAX_NAMED)];
            let more = match others.len() - named.len() {
                0 => String::new(),
                more => format!(" and {more} more"),
            };
            notes.push(format!("likewise {}{more}", named.join(", ")));
        }
        notes
    }

    /// What else it is true of. Work is the same on every GPU, which makes no other.
    pub fn other_names(&self) -> Vec<String> {
        let name = |finding: &Finding| match (&finding.file, finding.line, finding.code) {
            (Some(file), Some(line), Code::AssumedLoop) => format!("{file}:{line}"),
            (file, ..) => {
                let is_shader = |file: &&String| !crate::capture::is_archive(file);
                let by_file =
                    file.as_ref().filter(is_shader).filter(|_| finding.code == Code::Unchecked);
                let name = by_file.or(finding.pipeline.as_ref()).or(finding.gpu.as_ref());
                finding.variant.label(name.map_or("", String::as_str))
            }
        };
        let mut names =
            unique([self.first].into_iter().chain(self.others.iter().copied()).map(name));
        names.split_off(1)
    }
}

/// Whether `file` alone identifies `pipeline`, as it does for most discovered ones.
pub fn is_named_after(pipeline: &str, file: &str) -> bool {
    fn stem(path: &str) -> &str {
        let name = crate::system::paths::file_name(path);
        &path[..path.len() - name.len() + name.find('.').unwrap_or(name.len())]
    }
    !pipeline.contains('#') && !pipeline.contains("::") && stem(pipeline) == stem(file)
}

/// Whether an executable's name says more than its stage, as `Binning VS` or `SIMD16` does.
pub fn is_telling(executable: &str) -> bool {
    ["binning", "simd", "copy", "#", "+"]
        .iter()
        .any(|word| executable.to_lowercase().contains(word))
}

pub fn render(findings: &[Finding], color: bool) -> String {
    group(findings)
        .iter()
        .map(|alike| render_one(alike, color) + "\n\n")
        .collect::<String>()
        .trim_end()
        .into()
}

pub fn render_one(alike: &Alike<'_>, color: bool) -> String {
    let finding = alike.first;
    let level = match finding.severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        _ => Level::NOTE,
    };
    let mut group = Group::with_title(
        level.primary_title(one_line(&finding.message)).id(finding.code.to_string()),
    );
    let mut rest: Vec<&Excerpt> = finding.excerpts.iter().collect();
    while let Some(first) = rest.first().copied() {
        let (near, far) = rest.iter().partition(|other| {
            other.file == first.file && other.line.abs_diff(first.line) <= MAX_GAP
        });
        group = group.element(snippet(near));
        rest = far;
    }
    group = group.elements(alike.notes().iter().map(|note| Level::NOTE.message(one_line(note))));
    group = group.elements(finding.help.iter().map(|help| Level::HELP.message(one_line(help))));
    let text = if color { Renderer::styled() } else { Renderer::plain() }.render(&[group]);
    // With no snippet, the second line is only an empty margin.
    let lines =
        text.lines().enumerate().filter(|(index, _)| *index != 1 || !finding.excerpts.is_empty());
    defuse(&lines.map(|(_, line)| line).collect::<Vec<_>>().join("\n"))
}

/// Lines of one file. The lines between them are left blank, and are folded away.
fn snippet<'a>(mut excerpts: Vec<&Excerpt>) -> Snippet<'a, annotate_snippets::Annotation<'a>> {
    excerpts.order_by_key(|excerpt| excerpt.line);
    excerpts.dedup_by_key(|excerpt| excerpt.line);
    let (first, mut source, mut annotations) = (excerpts[0], String::new(), Vec::new());
    let mut line = first.line;
    for excerpt in excerpts {
        // A gap of one line is shown rather than folded, so it must not pass for an empty line.
        source += &"\n...".repeat((excerpt.line - line).saturating_sub(1) as usize);
        source += if excerpt.line > line { "\n" } else { "" };
        line = excerpt.line;
        let text = one_line(&excerpt.text);
        let span = Some(excerpt.span.clone())
            .filter(|span| text.get(span.clone()).is_some())
            .unwrap_or(0..text.len());
        let label = Some(one_line(&excerpt.label)).filter(|label| !label.is_empty());
        annotations.push(
            AnnotationKind::Primary
                .span(source.len() + span.start..source.len() + span.end)
                .label(label),
        );
        source += &text;
    }
    Snippet::source(source)
        .path(one_line(&first.file))
        .line_start(first.line as usize)
        .annotations(annotations)
}

/// Keeps a CI runner from taking any line of a log as one of its commands.
pub fn defuse(log: &str) -> String {
    if !log.contains("::") && !log.contains("##") {
        return log.into();
    }
    let line = |line: &str| match line.trim_start().strip_prefix("::") {
        // rustc's style has `:::` before a second file, and no command starts like that.
        Some(rest) if !rest.starts_with(": ") => line.replacen("::", ": :", 1),
        _ => line.into(),
    };
    log.split_inclusive('\n')
        .map(line)
        .collect::<String>()
        .replace("##[", "## [")
        .replace("##vso[", "## vso[")
}
