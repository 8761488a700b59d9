//! `budgets.lock`: the blessed numbers, which are the baseline for regressions and the stand-in
//! for a missing driver. `docs/formats.md` describes the format.

#[cfg(feature = "command-line")]
mod reports;
#[cfg(feature = "command-line")]
mod write;

use std::path::Path;

use crate::collections::Map;
use crate::config::Config;
use crate::model::amend;
use crate::model::digest::Digest;
use crate::model::finding::{Code, Fallible, Finding};
use crate::model::measurement::{Measurement, Origin};
use crate::model::named::Named;
use crate::model::statistic::Statistic;
use crate::model::variant::Variant;
use crate::system::text;
use crate::toml_reader::{self, Entry};

/// The newest format. It adds the statistics of work, and a lock with none is written as format 1.
const FORMAT: u32 = 2;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lock {
    pub gpus: Map<String, Driver>,
    pub entries: Map<Key, Recorded>,
    /// For the numbers of a revision: why a group of pipelines has none. It is never stored.
    pub(crate) gaps: Map<String, String>,
}

/// What gave a GPU's numbers.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Driver {
    pub device: String,
    pub name: String,
    pub version: String,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Key {
    pub pipeline: String,
    pub variant: Variant,
    pub gpu: String,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Recorded {
    pub fingerprint: Digest,
    /// Whether a build script supplies one of its shaders.
    pub in_memory: bool,
    pub measurements: Vec<Measurement>,
}

impl Recorded {
    /// An early lock does not say, but a file that the config could never find must be one.
    pub(crate) fn is_from_builder(&self, config: &Config) -> bool {
        let could_find = |file: &String| config.could_find(file) || config.root.join(file).exists();
        let mut files = self.measurements.iter().flat_map(|measurement| &measurement.files);
        self.in_memory || self.predates_work() && !files.all(could_find)
    }

    /// Whether a version that did not yet count work wrote it.
    pub(crate) fn predates_work(&self) -> bool {
        let mut statistics =
            self.measurements.iter().flat_map(|measurement| measurement.stats.iter());
        !statistics.any(|(statistic, _)| statistic.is_work())
    }
}

impl Key {
    pub fn of(measurement: &Measurement) -> Self {
        Self::new(&measurement.pipeline, &measurement.variant, &measurement.gpu)
    }

    pub(crate) fn new(pipeline: &str, variant: &Variant, gpu: &str) -> Self {
        Self { pipeline: pipeline.into(), variant: variant.clone(), gpu: gpu.into() }
    }
}

impl Lock {
    /// Reads `name` in `folder`, if there is such a file. Also returns the digest of its text.
    pub fn load(folder: &Path, name: &str) -> Fallible<Option<(Self, Digest)>> {
        let path = folder.join(name);
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let text = text::read(&path).map_err(|why| {
            Finding::error(Code::BadFile, format!("cannot read {name}: {why}")).in_file(name)
        })?;
        Ok(Some((Self::parse(name, &text)?, Digest::of(&text))))
    }

    /// The digest that [`load`](Self::load) would give for a config's lock. One that cannot be read
    /// has a digest that no lock has.
    pub(crate) fn digest(config: &Config) -> Option<Digest> {
        let path = config.root.join(config.lock_name());
        path.symlink_metadata().ok()?;
        Some(text::read(&path).map(Digest::of).unwrap_or_default())
    }

    pub fn parse(name: &str, text: &str) -> Fallible<Self> {
        toml_reader::read(name, text, Code::BadFile, |top| Self::read(top).unwrap_or_default())
    }

    fn read(top: &Entry<'_>) -> Option<Self> {
        let entries = top.table();
        let format = entries.iter().find(|entry| entry.key == "format").or_else(|| {
            top.fail(
                format!("{} has no `format`, so it is not a lock file", top.key),
                Some("delete it, then bless again".into()),
            )
        })?;
        match format.count()? {
            1..=FORMAT => {}
            0 => return format.expected("at least 1"),
            newer => {
                let message = format!(
                    "{} has format {newer}, from a newer version of shader-budget",
                    top.key
                );
                return format.fail(
                    message,
                    Some(format!(
                        "upgrade shader-budget; this version reads up to format {FORMAT}"
                    )),
                );
            }
        }

        let mut lock = Self::default();
        for gpu in entries.iter().filter(|entry| entry.key == "gpus").flat_map(Entry::table) {
            lock.gpus.extend(read_driver(&gpu).map(|driver| (gpu.key.to_lowercase(), driver)));
        }
        for entry in entries.iter().filter(|entry| !matches!(entry.key, "format" | "gpus")) {
            if entry.key != "pipeline" {
                let help =
                    "it may be from a newer version of shader-budget: upgrade, or bless again";
                entry.fail::<()>(format!("unknown key `{}`", entry.key), Some(help.into()));
                continue;
            }
            for table in entry.list() {
                let Some((key, recorded)) = read_pipeline(&table) else { continue };
                let help = Some(
                    "a merge may have gone wrong: take either side of the file, then bless again"
                        .into(),
                );
                if !lock.gpus.contains_key(&key.gpu) {
                    table.fail::<()>(
                        format!("there is no `[gpus.{}]` for this entry", key.gpu),
                        help,
                    );
                } else if lock.entries.insert(key, recorded).is_some() {
                    table.fail::<()>("this pipeline is recorded twice", help);
                }
            }
        }
        Some(lock)
    }
}

/// The values of `keys` in `table`, of which the first `required` must be there.
fn fields<'a, const N: usize>(
    table: &Entry<'a>,
    keys: [&str; N],
    required: usize,
) -> [Option<Entry<'a>>; N] {
    let mut found = [const { None }; N];
    for entry in table.table() {
        match keys.iter().position(|key| *key == entry.key) {
            Some(index) => found[index] = Some(entry),
            None => entry.unknown_key(&keys),
        }
    }
    for (key, _) in keys.iter().zip(&found).take(required).filter(|(_, entry)| entry.is_none()) {
        table.fail::<()>(format!("`{key}` is missing here"), None);
    }
    found
}

fn read_driver(table: &Entry<'_>) -> Option<Driver> {
    let [device, name, version] = fields(table, ["device", "driver", "driver_version"], 3);
    Some(Driver { device: device?.owned()?, name: name?.owned()?, version: version?.owned()? })
}

fn read_pipeline(table: &Entry<'_>) -> Option<(Key, Recorded)> {
    let [name, gpu, fingerprint, executables, variant, in_memory] =
        fields(table, ["name", "gpu", "fingerprint", "executable", "variant", "in_memory"], 4);
    let values = variant
        .iter()
        .flat_map(Entry::table)
        .filter_map(|value| Some((value.key.into(), value.owned()?)));
    let key = Key {
        pipeline: name?.owned()?,
        variant: Variant(values.collect()),
        gpu: gpu?.string()?.to_lowercase(),
    };
    let fingerprint = fingerprint?;
    let fingerprint = Digest::parse(fingerprint.string()?)
        .or_else(|| fingerprint.expected("32 hexadecimal digits"))?;
    let measurements = executables?
        .table()
        .iter()
        .filter_map(|executable| read_executable(executable, &key))
        .collect();
    let in_memory = in_memory.and_then(|flag| flag.boolean()).unwrap_or_default();
    Some((key, Recorded { fingerprint, in_memory, measurements }))
}

fn read_executable(table: &Entry<'_>, key: &Key) -> Option<Measurement> {
    let mut measurement = amend!(
        Measurement::default(),
        gpu = key.gpu.clone(),
        pipeline = key.pipeline.clone(),
        variant = key.variant.clone(),
        executable = table.key.into(),
        origin = Origin::Recorded
    );
    for entry in table.table() {
        match (entry.key, Statistic::from_name(entry.key)) {
            (_, Some(statistic)) => measurement.stats.set(statistic, entry.count()),
            ("stages", _) => measurement.stages = entry.each(Entry::choice),
            ("files", _) => {
                measurement.files = entry.each(|file| Some(file.string()?.replace('\\', "/")))
            }
            ("repeated_work", _) => measurement.repeated_work = entry.count().unwrap_or_default(),
            ("subgroup_size", _) => measurement.subgroup_size = entry.count(),
            ("driver", _) => {
                // TOML's integers stop at 2^63, so larger ones are written as strings.
                let value = |value: &Entry<'_>| match value.value.as_str().map(str::parse) {
                    Some(Ok(large)) => Some(crate::model::number::Number::Unsigned(large)),
                    _ => value.number(),
                };
                measurement.driver = entry
                    .table()
                    .iter()
                    .filter_map(|own| Some((own.key.into(), value(own)?)))
                    .collect();
            }
            _ => entry.unknown_key(
                &[
                    &Statistic::names()[..],
                    &["stages", "files", "subgroup_size", "repeated_work", "driver"],
                ]
                .concat(),
            ),
        }
    }
    if measurement.stages.is_empty() || measurement.files.is_empty() {
        return table.fail("an executable needs `stages` and `files`", None);
    }
    Some(measurement)
}

#[cfg(all(test, feature = "command-line"))]
mod tests;
