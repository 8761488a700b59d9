//! Runs one after another, with compilers and drivers kept warm. A job is measured again only if
//! something that it read has changed.

use super::measured::Measured;
use super::project::{Project, Scope};
use super::schedule::{Progress, Results, Schedule};
use crate::collections::Map;
use crate::drivers;
use crate::measure::{Ask, Tools};
use crate::model::digest::Digest;
use crate::model::variant::Variant;
use crate::sources::Job;

/// It serves one config.
pub struct Session {
    tools: Tools,
    shows_driver_values: bool,
    /// The results of the latest run's jobs, with their signatures.
    known: Map<(String, Variant), (Digest, Results)>,
}

impl Session {
    /// Copying the drivers' own values would be much of each run, so they are kept only if they are
    /// to be shown, or a rule needs one.
    pub fn new(tools: Tools, shows_driver_values: bool) -> Self {
        Self { tools, shows_driver_values, known: Map::new() }
    }

    pub fn measure<'a>(&'a mut self, project: &'a Project, progress: Progress<'_>) -> Measured<'a> {
        let (tools, jobs) = (&self.tools, &project.sources.jobs);
        tools.forget();
        let key = |job: &Job| (job.group.name.clone(), job.variant.clone());
        let mut earlier = std::mem::take(&mut self.known);
        let mut stale = Vec::new();
        for job in jobs {
            let signature = job.signature();
            match earlier
                .remove(&key(job))
                .filter(|known| known.0 == signature && still_holds(&known.1, tools))
            {
                Some(known) => drop(self.known.insert(key(job), known)),
                None => stale.push((job, signature)),
            }
        }
        let schedule = Schedule {
            compiler: &tools.compiler,
            tools,
            excludes: &project.config.excludes,
            wanted: Ask::Statistics,
        };
        let mut fresh = schedule.run(&Vec::from_iter(stale.iter().map(|(job, _)| *job)), progress);
        if !self.shows_driver_values && !project.config.names_driver_values() {
            let outcomes = fresh
                .iter_mut()
                .flat_map(|results| &mut results.pipelines)
                .flat_map(|pipeline| pipeline.outcomes.values_mut());
            outcomes.flat_map(|outcome| &mut outcome.measurements).for_each(|measurement| {
                measurement.driver.retain(|name, _| drivers::counts_loops(name))
            });
        }
        self.known.extend(
            stale
                .into_iter()
                .zip(fresh)
                .map(|((job, signature), results)| (key(job), (signature, results))),
        );
        let parts = jobs.iter().filter_map(|job| Some(self.known.get(&key(job))?.1.clone()));
        Measured::of(project, tools, Scope::All, parts)
    }
}

fn still_holds(results: &Results, tools: &Tools) -> bool {
    results.are_repeatable() && tools.compiler.finds_again(&results.includes)
}
