//! `watch`: `check` at each save.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use shader_budget_core::model::digest::Digest;
use shader_budget_core::model::finding::{Code, Fallible, Finding, Problems};
use shader_budget_core::model::measurement::PipelineId;
use shader_budget_core::report::diagnostics::defuse;
use shader_budget_core::report::{Report, Verdict};
use shader_budget_core::run::{Project, Session};
use shader_budget_core::system::inputs::Inputs;

use crate::changes::Changes;
use crate::context::Context;
use crate::formats::{self, Format, table};
use crate::output;
use crate::terminal::{self, Screen};

/// A run that stopped early does not know all that it would have read.
const RETRY: Duration = Duration::from_secs(1);

pub fn run(context: &Context) -> Fallible<Verdict> {
    context.takes_only("watch", &[])?;
    if ![Format::Human, Format::Json].contains(&context.format) {
        context.takes_only("watch", &[Format::Human])?;
    }
    let config = std::path::absolute(context.config_path()?).unwrap_or_default();
    let (mut watch, mut changes) =
        (Watch { context, project: None, session: None, shown: None }, Changes::new()?);
    let mut changed = Vec::new();
    loop {
        let (inputs, patience) = match watch.check(&changed)? {
            Some(inputs) => (inputs, Duration::MAX),
            None => {
                let mut inputs = changes.inputs().clone();
                inputs.files.insert(config.clone());
                (inputs, RETRY)
            }
        };
        changed = if changes.follow(inputs)? { Vec::new() } else { changes.wait(patience) };
    }
}

struct Watch<'a> {
    context: &'a Context,
    /// What the latest run was of, and its warm tools.
    project: Option<Project>,
    session: Option<(Digest, Session)>,
    /// The latest report.
    shown: Option<Report>,
}

impl Watch<'_> {
    /// Returns what the verdict depends on, if there is a verdict. It fails only if it cannot print.
    fn check(&mut self, changed: &[PathBuf]) -> Fallible<Option<Inputs>> {
        let start = Instant::now();
        let (project, mut session) = match self.load(changed) {
            Ok(loaded) => loaded,
            Err(Problems(findings)) => {
                return self
                    .show(Report::new(findings), changed, start, &mut Vec::new)
                    .map(|()| None);
            }
        };
        let run = terminal::with_progress(|progress| {
            session.measure(&project, progress).gate_without_lines().finish()
        });
        let mut marked = || session.measure(&project, &|_, _| {}).gate().finish().report.findings;
        self.show(run.report, changed, start, &mut marked)?;
        (self.session, self.project) = (Some((project.config.digest, session)), Some(project));
        Ok(Some(run.inputs))
    }

    fn load(&mut self, changed: &[PathBuf]) -> Fallible<(Project, Session)> {
        self.project
            .iter_mut()
            .for_each(|project| changed.iter().for_each(|path| project.forget(path)));
        let project = self
            .context
            .project_again(self.context.load_config()?, self.project.take())?
            .on_the_locks_terms();
        // Outside the project are the drivers and the compilers.
        let is_inside = changed.iter().all(|path| path.starts_with(&project.config.root));
        let session = match self
            .session
            .take()
            .filter(|(config, _)| *config == project.config.digest && is_inside)
        {
            Some((_, session)) => session,
            None => Session::new(
                project.gate_tools(&self.context.gpu)?,
                self.context.wants_format(Format::Json),
            ),
        };
        Ok((project, session))
    }

    /// `marked` gives the findings with their source lines, which takes longer than the verdict.
    fn show(
        &mut self,
        report: Report,
        changed: &[PathBuf],
        start: Instant,
        marked: &mut dyn FnMut() -> Vec<Finding>,
    ) -> Fallible<()> {
        let earlier = self.shown.take();
        let report = self.shown.insert(report);
        let is_same =
            |old: &Report| old.findings == report.findings && old.pipelines == report.pipelines;
        if changed.is_empty() && earlier.as_ref().is_some_and(is_same) {
            return Ok(());
        }
        output::write_files(self.context, report, &[])?;
        if self.context.format == Format::Json {
            return terminal::print(&(serde_json::to_string(report).unwrap_or_default() + "\n"));
        }
        let (news, screen) = (news(report, earlier.as_ref()), Screen::of_stdout());
        let tables = table::measurements(&news, screen) + &table::changes(&news, screen);
        terminal::print(&defuse(&if tables.is_empty() { tables } else { format!("\n{tables}") }))?;
        terminal::say(&format!(
            "{} ({} ms)",
            formats::summary(report),
            start.elapsed().as_millis()
        ));
        let is_worth_marks =
            |finding: &Finding| matches!(finding.code, Code::OverBudget | Code::Regression);
        let all = if news.findings.iter().any(is_worth_marks) {
            marked()
        } else {
            report.findings.clone()
        };
        let told = BTreeSet::from_iter(news.findings.iter().map(identity));
        let is_listed =
            |finding: &Finding| matches!(finding.code, Code::New | Code::Removed | Code::Growth);
        terminal::say_findings(
            all.iter().filter(|finding| told.contains(&identity(finding)) && !is_listed(finding)),
        );
        Ok(())
    }
}

fn identity(finding: &Finding) -> impl Ord {
    (&finding.message, &finding.pipeline, &finding.variant, &finding.gpu)
}

/// The pipelines that were edited since `earlier`, with their errors, and all findings that are new.
/// The first report has only what differs from the lock.
fn news(report: &Report, earlier: Option<&Report>) -> Report {
    let known: BTreeSet<&PipelineId> = earlier.iter().flat_map(|old| &old.pipelines).collect();
    let edited: BTreeSet<_> = report
        .pipelines
        .iter()
        .filter(|id| !known.contains(id))
        .map(|id| (&id.name, &id.variant))
        .collect();
    let old_findings =
        BTreeSet::from_iter(earlier.iter().flat_map(|old| &old.findings).map(identity));
    let is_edited = |finding: &Finding| {
        edited.iter().any(|&(name, variant)| {
            finding.pipeline.as_ref() == Some(name) && finding.variant == *variant
        })
    };
    let findings = report.findings.iter().filter(|&finding| {
        !old_findings.contains(&identity(finding)) || finding.is_error() && is_edited(finding)
    });
    let mut news = Report::new(findings.cloned().collect());
    news.gpus.clone_from(&report.gpus);
    let own = report.measurements.iter().filter(|m| edited.contains(&(&m.pipeline, &m.variant)));
    news.measurements = own
        .filter(|m| earlier.is_some() || m.baseline.is_some_and(|old| old != m.stats))
        .cloned()
        .collect();
    news
}
