//! Asks a GPU's driver about a pipeline, or recalls its answer.

use std::sync::Arc;

use super::{Gpu, Ready};
use crate::encoding::wire;
use crate::measure::attribution;
use crate::measure::pipeline::{Gap, Outcome, Pipeline};
use crate::measure::worker::Fault;
use crate::model::digest::Fields;
use crate::model::finding::{Code, Finding};
use crate::model::measurement::Origin;
use crate::plan::Plan;
use crate::protocol::{Answer, Request};

/// What to ask a driver for.
#[derive(Clone, Copy, PartialEq)]
pub enum Ask {
    Statistics,
    Representations,
    /// Representations with line markers, which spoil the statistics.
    Lines,
}

impl Gpu {
    pub(crate) fn measure(&self, pipeline: &Pipeline, plans: &[Plan], wanted: Ask) -> Outcome {
        let mut outcome = Outcome::default();
        let Ok(ready) = self.ready() else { return outcome };
        for plan in plans {
            let shaders = || plan.stages.iter().filter_map(|stage| stage.shader);
            let files = crate::system::text::unique(
                shaders().map(|index| pipeline.shaders[index].file.clone()),
            );
            let what = || pipeline.job.variant.label(&files.join(" + "));
            let driver = || format!("the driver of {}", self.name);
            let failure = match self.ask(ready, plan, wanted) {
                Ok((Answer::Measured(executables), origin)) => {
                    attribution::add(
                        &mut outcome.measurements,
                        (pipeline, plan),
                        (&self.name, &ready.device),
                        &executables,
                        origin,
                    );
                    continue;
                }
                Ok((Answer::Unsupported(need), _)) => {
                    outcome
                        .gaps
                        .extend(shaders().map(|index| (index, Gap::Unsupported(need.clone()))));
                    continue;
                }
                Ok((Answer::Refused(why), _)) => {
                    Finding::error(Code::Crash, format!("{} refused {}: {why}", driver(), what()))
                        .with_help(
                            "`--validate`, or `validate = true`, may show what is wrong with it",
                        )
                }
                Ok((Answer::Invalid(errors), _)) => {
                    let message =
                        format!("the validation layer rejects {} on {}", what(), self.name);
                    errors
                        .into_iter()
                        .fold(Finding::error(Code::Validation, message), Finding::with_note)
                }
                Err(fault) => fault.finding(&driver(), &what()),
            };
            outcome.gaps.extend(shaders().map(|index| (index, Gap::Failed)));
            outcome.failures.push(
                failure
                    .on_gpu(&self.name)
                    .in_pipeline(&pipeline.name, &pipeline.job.variant)
                    .in_file(&files[0]),
            );
        }
        outcome
    }

    /// Identical plans are measured once, whichever files and variants they come from.
    fn ask(&self, ready: &Ready, plan: &Plan, wanted: Ask) -> Result<(Answer, Origin), Fault> {
        let request =
            Request::Measure { plan, representations: wanted != Ask::Statistics }.to_bytes();
        let key = Fields::default()
            .add(ready.identity.bytes())
            .add([wanted as u8])
            .add(&request)
            .digest();
        let mut decoded = None;
        let mut work = || {
            if let Some(body) = self.workshop.cache.get(key) {
                return Ok((Arc::new(body), Origin::Cached));
            }
            let reply = self.call(ready, &request, wanted == Ask::Lines)?;
            self.workshop.tally(|effort| {
                effort.measured += 1;
                effort.driver_seconds += reply.busy.as_secs_f64();
            });
            decoded = wire::from_bytes(&reply.body);
            // A refusal may be for want of memory, and so not be the answer next time.
            if matches!(decoded, Some(Answer::Measured(_) | Answer::Unsupported(_))) {
                self.workshop.cache.put(key, &reply.body);
            }
            Ok((Arc::new(reply.body), Origin::Measured))
        };
        // Representations are too large to keep for the whole run.
        let (body, origin) =
            if wanted == Ask::Statistics { self.answers.get(key, work) } else { work() }?;
        Ok((decoded.or_else(|| wire::from_bytes(&body)).ok_or_else(Fault::garbled)?, origin))
    }
}
