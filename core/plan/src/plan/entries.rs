//! Which entry points of a job's modules form which pipelines, and with which constants.

use std::sync::Arc;

use super::chain;
use crate::collections::{Map, Set};
use crate::languages::{Output, is_taken};
use crate::model::finding::{Code, Fallible, Finding};
use crate::model::named::suggest;
use crate::model::stage::{Stage, theme};
use crate::sources::{Job, Source};
use crate::spirv::shader::Shader;
use crate::spirv::{EntryPoint, Module};

/// A reflected entry point.
pub struct Entry {
    /// The index of the job's source that it came from.
    pub source: usize,
    /// The index of its module among those of that source.
    pub module: usize,
    pub shader: Shader,
}

/// Reflects the entry points that `job` asks for. `compiled` has an element for each source.
pub fn reflect(job: &Job, compiled: &[Arc<Output>]) -> Fallible<Vec<Entry>> {
    let mut entries = Vec::new();
    let mut constants = Constants { job, known: Set::new(), used: Set::new() };
    for (index, (source, output)) in job.group.sources.iter().zip(compiled).enumerate() {
        let path = &source.file.path;
        let invalid = |why| {
            Finding::error(Code::Compile, format!("{path} is not valid SPIR-V: {why}"))
                .in_file(path)
        };
        let first = entries.len();
        for (number, bytes) in output.modules.iter().enumerate() {
            let module = Arc::new(Module::parse(bytes).map_err(invalid)?);
            let values = constants.resolve(&module, output)?;
            for entry in chosen(job, source, &module)? {
                let shader = Shader::reflect(&module, entry, values.clone()).map_err(invalid)?;
                entries.push(Entry { source: index, module: number, shader });
            }
        }
        if job.group.place.is_some() && entries.len() > first + 1 {
            let names: Vec<_> =
                entries[first..].iter().map(|entry| format!("`{}`", entry.shader.entry)).collect();
            let message = format!(
                "{path} has several {} entry points: {}",
                entries[first].shader.stage,
                names.join(", ")
            );
            let help = format!("choose one, as in `{{ file = \"{path}\", entry = \"…\" }}`");
            return Err(Finding::error(Code::Config, message).in_file(path).with_help(help).into());
        }
    }
    constants.check_all_used()?;
    Ok(entries)
}

fn chosen<'a>(job: &Job, source: &Source, module: &'a Module) -> Fallible<Vec<&'a EntryPoint>> {
    // A discovered module's extension is only a hint: the module knows its stages.
    let wanted = |entry: &&EntryPoint| {
        let is_told = job.group.place.is_some() || source.options.stage.is_some();
        (!is_told || source.stage.is_none_or(|stage| stage == entry.stage))
            && source.entry.as_ref().is_none_or(|name| *name == entry.name)
    };
    let entries: Vec<_> = module.entry_points.iter().filter(wanted).collect();
    if entries.is_empty() {
        let stage = source.stage.map_or(String::new(), |stage| format!(" {stage}"));
        let name = source.entry.as_ref().map_or(String::new(), |name| format!(" `{name}`"));
        let all: Vec<_> = module
            .entry_points
            .iter()
            .map(|entry| format!("`{}` ({})", entry.name, entry.stage))
            .collect();
        let message = format!("{} has no{stage} entry point{name}", source.file.path);
        let finding = Finding::error(Code::Compile, message).in_file(&source.file.path);
        return Err(finding.with_note(format!("it has {}", all.join(", "))).into());
    }
    Ok(entries)
}

/// Matches the config's constants to those of the modules.
struct Constants<'a> {
    job: &'a Job,
    known: Set<String>,
    used: Set<&'a str>,
}

impl Constants<'_> {
    fn resolve(&mut self, module: &Module, output: &Output) -> Fallible<Map<u32, u64>> {
        let mut values = Map::new();
        if self.job.constants.is_empty() {
            return Ok(values);
        }
        let present = module.spec_constants();
        let declared = output.constants.iter().map(|constant| (constant.name.clone(), constant.id));
        let all: Vec<_> = present
            .iter()
            .map(|constant| (constant.name.clone(), Some(constant.id)))
            .chain(declared)
            .collect();
        for (key, &value) in &self.job.constants {
            let is_key = |(name, id): &&(Option<String>, Option<u32>)| {
                name.as_ref() == Some(key) || id.is_some() && *id == key.parse().ok()
            };
            let Some((_, id)) = all.iter().find(is_key) else { continue };
            self.used.insert(key);
            let Some(constant) = present.iter().find(|constant| Some(constant.id) == *id) else {
                continue;
            };
            let bits = constant.encode(value).map_err(|takes| {
                self.error(key, format!("constant `{key}` takes {takes}, not {value}"))
            })?;
            if values.insert(constant.id, bits).is_some() {
                return Err(self
                    .error(key, format!("constant {} is set both by name and by id", constant.id))
                    .into());
            }
        }
        self.known
            .extend(all.into_iter().filter_map(|(name, id)| name.or(id.map(|id| id.to_string()))));
        Ok(values)
    }

    fn check_all_used(&self) -> Fallible<()> {
        // A source rule may be for many files, of which only some have a constant.
        let sources = &self.job.group.sources;
        let is_needed = |key: &&String| {
            sources.iter().all(|source| !source.options.constants.contains_key(*key))
        };
        let Some(key) = self
            .job
            .constants
            .keys()
            .filter(is_needed)
            .find(|key| !self.used.contains(key.as_str()))
        else {
            return Ok(());
        };
        let files: Vec<_> =
            self.job.group.sources.iter().map(|source| &*source.file.path).collect();
        let message =
            format!("there is no specialization constant `{key}` in {}", files.join(" or "));
        Err(self.error(key, message).with_help(suggest(key, &Vec::from_iter(&self.known))).into())
    }

    fn error(&self, key: &str, message: String) -> Finding {
        Finding::error(Code::Config, message).at(self.job.group.constants[key].place.clone())
    }
}

/// The pipelines of a job: each one's name, and its entries in stage order.
pub fn pipelines<'a>(job: &Job, entries: &'a [Entry]) -> Vec<(String, Vec<&'a Entry>)> {
    let group = &job.group;
    let as_expected = |entry: &Entry| {
        group.sources[entry.source].stage.is_none_or(|stage| stage == entry.shader.stage)
    };
    let one_each = entries.len() == group.sources.len()
        && !group.sources[0].language.front_end().names_entry_points()
        && group.sources[0].taken.is_empty();
    if group.place.is_some() || one_each && entries.iter().all(as_expected) {
        return vec![(group.name.clone(), entries.iter().collect())];
    }

    let of = |stage| entries.iter().filter(move |entry| entry.shader.stage == stage);
    let mut sets: Vec<Vec<&Entry>> = Vec::new();
    for fragment in of(Stage::Fragment) {
        let mut set: Vec<&Entry> = Vec::new();
        let mesh = of(Stage::Vertex).next().is_none();
        let earlier: &[Stage] = if mesh {
            &[Stage::Task, Stage::Mesh]
        } else {
            &[Stage::Vertex, Stage::TessControl, Stage::TessEvaluation, Stage::Geometry]
        };
        for &stage in earlier {
            let candidates: Vec<&Entry> = of(stage).collect();
            let feeds_it = stage == Stage::Mesh
                || stage == Stage::Vertex
                    && earlier[1..].iter().all(|&later| of(later).next().is_none());
            set.extend(partner(&candidates, fragment, feeds_it && !group.as_released));
        }
        set.push(fragment);
        sets.push(set);
    }
    let paired: Vec<&Entry> = sets.concat();
    let lone =
        entries.iter().filter(|entry| !paired.iter().any(|other| std::ptr::eq(*entry, *other)));
    sets.extend(lone.map(|entry| vec![entry]));

    let is_elsewhere = |entry: &Entry| {
        is_taken(&group.sources[entry.source].taken, entry.shader.stage, &entry.shader.entry)
    };
    sets.retain(|set| !set.last().copied().is_some_and(is_elsewhere));

    let mut taken = Set::new();
    let named = |set: Vec<&'a Entry>| {
        let last = &set[set.len() - 1].shader;
        let mut name = format!("{}#{}", group.name, last.entry);
        while !taken.insert(name.clone()) {
            name = format!("{name}.{}", last.stage);
        }
        (name, set)
    };
    sets.into_iter().map(named).collect()
}

/// The one of a stage's entry points that goes with `fragment`: that of a like name, or the only
/// one, or if `by_outputs` the one that writes what it reads and least besides.
fn partner<'a>(candidates: &[&'a Entry], fragment: &Entry, by_outputs: bool) -> Option<&'a Entry> {
    let wanted = theme(&fragment.shader.entry);
    let alike = candidates.iter().find(|entry| theme(&entry.shader.entry) == wanted);
    let by_name = alike.or(candidates.first().filter(|_| candidates.len() == 1)).copied();
    let fits = |entry: &&Entry| chain::misfit(&entry.shader, &fragment.shader).is_none();
    if !by_outputs || by_name.as_ref().is_some_and(fits) {
        return by_name;
    }
    let distance = |entry: &&Entry| {
        let shared = theme(&entry.shader.entry)
            .bytes()
            .zip(wanted.bytes())
            .take_while(|(a, b)| a == b)
            .count();
        (entry.shader.outputs.located().count(), std::cmp::Reverse(shared))
    };
    candidates.iter().copied().filter(fits).min_by_key(distance).or(by_name)
}
