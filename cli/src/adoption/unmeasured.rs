//! Decides what `init` leaves out, and why.

use std::collections::BTreeSet;

use shader_budget_core::languages::Language;
use shader_budget_core::lock::Lock;
use shader_budget_core::measure::{Gap, Obstacle};
use shader_budget_core::model::finding::{Cause, Code, Fallible, Finding, Problems};
use shader_budget_core::run::Run;
use shader_budget_core::sources::{self, Job, Source, Sources};
use shader_budget_core::toml_reader::quoted;

use super::exclusions::{Exclusion, Remedy};
use super::{Draft, only};

impl Draft {
    pub(super) fn leave_out_unbuilt(
        &mut self,
        sources: &Sources,
        failures: &[(Job, Obstacle)],
    ) -> Fallible<()> {
        self.refuse_to_hide(failures)?;
        let names = Vec::from_iter(
            sources.digests.keys().chain(sources.jobs.iter().map(|job| &job.group.name)),
        );
        let selector = |name: &str| only(name, names.iter().copied());
        for finding in sources.findings.iter().filter(|finding| {
            matches!(finding.code, Code::NoStage | Code::Unchecked | Code::BadFile | Code::Compile)
        }) {
            let Some(file) = &finding.file else { continue };
            let is_stageless = *finding == sources::no_stage(file);
            let mut exclusion = Exclusion::new(
                file,
                selector(file),
                if is_stageless { "its stage is unknown" } else { &finding.message },
            );
            exclusion.remedy = is_stageless
                .then(|| Remedy { key: "stage = \"fragment\"".into(), file: file.clone() });
            self.leave_out(Exclusion { is_dropped: !is_stageless, ..exclusion });
        }
        for (job, Obstacle { source, finding }) in failures {
            let (group, source) = (&job.group, source.map(|index| &job.group.sources[index]));
            let broken = failures
                .iter()
                .filter(|(other, _)| other.group.name == group.name && other.variant == job.variant)
                .count();
            // Its partners can still be measured, if it is taken from their pipeline.
            let is_dropped = broken < group.sources.len()
                && group.place.is_none()
                && job.variant.is_empty()
                && !group.name.contains("::");
            let dropped = source.filter(|_| is_dropped).map(|source| &source.file.path);
            let is_by_file =
                group.sources.len() == 1 && !group.name.contains("::") && group.place.is_none();
            let name =
                dropped.or(is_by_file.then(|| &group.sources[0].file.path)).unwrap_or(&group.name);
            let reason = match source.is_some_and(is_template) {
                true => "it is a template, which the engine expands".into(),
                false => reason(finding),
            };
            let mut exclusion = Exclusion::new(name, selector(name), &reason);
            exclusion.remedy = source.and_then(|source| {
                Some(Remedy { key: remedy(source, finding)?, file: source.file.path.clone() })
            });
            self.leave_out(Exclusion {
                variant: job.variant.clone(),
                is_dropped: dropped.is_some(),
                ..exclusion
            });
            source.into_iter().for_each(|source| self.forget_attempts(source, sources, failures));
        }
        Ok(())
    }

    /// A shader that was measured and is now broken is a fault to mend.
    fn refuse_to_hide(&self, failures: &[(Job, Obstacle)]) -> Fallible<()> {
        if !self.is_update {
            return Ok(());
        }
        let Some((lock, _)) = Lock::load(&self.root, &self.config()?.lock_name())? else {
            return Ok(());
        };
        let locked = BTreeSet::from_iter(
            lock.entries.values().flat_map(|entry| &entry.measurements).flat_map(|m| &m.files),
        );
        let is_locked = |(job, obstacle): &&(Job, Obstacle)| {
            let mut own = job
                .group
                .sources
                .iter()
                .enumerate()
                .filter(|(index, _)| obstacle.source.is_none_or(|broken| broken == *index));
            own.any(|(_, source)| source.is_whole_file() && locked.contains(&source.file.path))
        };
        let mut errors: Vec<Finding> = failures
            .iter()
            .filter(is_locked)
            .map(|(_, obstacle)| obstacle.finding.clone())
            .collect();
        if errors.is_empty() {
            return Ok(());
        }
        let lacks_compiler = |error: &Finding| matches!(error.cause, Some(Cause::Compiler(_)));
        let why = match errors.iter().all(lacks_compiler) {
            true => "this machine lacks the compiler of a shader that the lock has",
            false => "a shader that the lock has no longer compiles",
        };
        errors.push(Finding::error(
            Code::Config,
            format!("the config was left as it is, because {why}"),
        ));
        Err(Problems(errors))
    }

    /// Guesses that led nowhere would mislead whoever mends the file.
    fn forget_attempts(
        &mut self,
        source: &Source,
        sources: &Sources,
        failures: &[(Job, Obstacle)],
    ) {
        let path = &source.file.path;
        let uses = |job: &&Job| job.group.sources.iter().any(|other| other.file.path == *path);
        let is_never_built = sources.jobs.iter().filter(uses).count()
            <= failures.iter().map(|failure| &failure.0).filter(uses).count();
        if let Some(settings) = self.settings.get_mut(path).filter(|_| is_never_built) {
            settings.prepend.clear();
        }
    }

    /// What a GPU cannot run would else be unchecked there, and fail on CI.
    pub(super) fn leave_out_unmeasured(&mut self, run: &Run) {
        for pipeline in &run.pipelines {
            for (gpu, outcome) in &pipeline.outcomes {
                let Some(gap) = outcome.gaps.values().next() else { continue };
                let is_its = |finding: &&Finding| {
                    finding.pipeline.as_ref() == Some(&pipeline.name)
                        && finding.gpu.as_ref() == Some(gpu)
                        && finding.is_error()
                };
                let reason = match gap {
                    Gap::Unsupported(need) => format!("needs {need}"),
                    Gap::Failed => run
                        .report
                        .findings
                        .iter()
                        .find(is_its)
                        .map_or("the driver fails".into(), |error| error.message.clone()),
                };
                let selector = only(&pipeline.name, run.pipelines.iter().map(|other| &other.name));
                let (gpu, variant) = (Some(gpu.clone()), pipeline.job.variant.clone());
                self.leave_out(Exclusion {
                    gpu,
                    variant,
                    ..Exclusion::new(&pipeline.name, selector, &reason)
                });
            }
        }
    }

    fn leave_out(&mut self, new: Exclusion) {
        if self
            .exclusions
            .iter()
            .any(|old| (&old.name, &old.variant, &old.gpu) == (&new.name, &new.variant, &new.gpu))
        {
            return;
        }
        if new.is_dropped {
            self.document.drop_file(&new.selector, &new.reason);
            self.settings.remove(&new.name);
        }
        self.exclusions.push(new);
    }
}

/// The same for all errors that have one cause.
fn reason(error: &Finding) -> String {
    match &error.cause {
        Some(Cause::Include(name)) => format!("the project has no `{name}` to include"),
        Some(Cause::Package(name)) => format!("the project has no package `{name}` to import from"),
        Some(Cause::Name(name)) => format!("`{name}` is not declared"),
        Some(Cause::Define(name) | Cause::Constant(name)) => format!("`{name}` needs a value"),
        Some(Cause::Compiler(name)) => {
            format!("`{name}` is not on PATH; {}", error.help.as_deref().unwrap_or_default())
        }
        None => error.message.clone(),
    }
}

/// Whether it has the marks of Handlebars or Jinja. Outside WGSL, two braces may start a value.
fn is_template(source: &Source) -> bool {
    let has = |mark| source.file.code.contains(mark);
    has("{{#") || has("{%") || source.language.is_wgsl() && has("{{")
}

fn remedy(source: &Source, error: &Finding) -> Option<String> {
    Some(match &error.cause {
        _ if is_template(source) => "command = [\"its/expander\", \"{input}\"]".into(),
        Some(Cause::Include(_) | Cause::Package(_)) => "include = [\"../its/folder\"]".into(),
        Some(Cause::Constant(name)) => format!("constants = {{ {} = 1 }}", quoted(name)),
        Some(Cause::Define(name)) => format!("defines = {{ {name} = 1 }}"),
        _ if source.language == Language::HLSL => "compiler = \"dxc\"".into(),
        Some(Cause::Name(name)) if *name == name.to_uppercase() => {
            format!("defines = {{ {name} = 1 }}")
        }
        Some(Cause::Name(_)) if source.file.code.contains("#if") => {
            "defines = { ITS_SWITCH = 1 }".into()
        }
        Some(Cause::Name(_)) => "prepend = [\"its/declarations\"]".into(),
        Some(Cause::Compiler(_)) | None => return None,
    })
}
