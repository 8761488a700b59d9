//! `budgets.lock`: the blessed numbers, which are the baseline for regressions and the stand-in
//! for a missing driver. `docs/formats.md` describes the format.

mod reports;
mod write;

use std::collections::BTreeMap;
use std::path::Path;

use crate::model::digest::Digest;
use crate::model::finding::{Code, Fallible, Finding};
use crate::model::measurement::{Measurement, Origin};
use crate::model::named::Named;
use crate::model::statistic::Statistic;
use crate::model::variant::Variant;
use crate::system::text;
use crate::toml_reader::{self, Entry};

const FORMAT: u32 = 1;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Lock {
    pub gpus: BTreeMap<String, Driver>,
    pub entries: BTreeMap<Key, Recorded>,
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
    pub measurements: Vec<Measurement>,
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
            FORMAT => {}
            0 => return format.expected("at least 1"),
            newer => {
                let message = format!(
                    "{} has format {newer}, from a newer version of shader-budget",
                    top.key
                );
                return format.fail(
                    message,
                    Some(format!("upgrade shader-budget; this version reads format {FORMAT}")),
                );
            }
        }

        let mut lock = Self::default();
        for gpu in entries.iter().filter(|entry| entry.key == "gpus").flat_map(Entry::table) {
            lock.gpus.extend(read_driver(&gpu).map(|driver| (gpu.key.to_lowercase(), driver)));
        }
        for entry in entries.iter().filter(|entry| !matches!(entry.key, "format" | "gpus")) {
            if entry.key != "pipeline" {
                entry.unknown_key(&["format", "gpus", "pipeline"]);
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
    let [name, gpu, fingerprint, executables, variant] =
        fields(table, ["name", "gpu", "fingerprint", "executable", "variant"], 4);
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
    Some((key, Recorded { fingerprint, measurements }))
}

fn read_executable(table: &Entry<'_>, key: &Key) -> Option<Measurement> {
    let mut measurement = Measurement {
        gpu: key.gpu.clone(),
        pipeline: key.pipeline.clone(),
        variant: key.variant.clone(),
        executable: table.key.into(),
        origin: Origin::Recorded,
        ..Measurement::default()
    };
    for entry in table.table() {
        match (entry.key, Statistic::from_name(entry.key)) {
            (_, Some(statistic)) => measurement.stats.set(statistic, entry.count()),
            ("stages", _) => measurement.stages = entry.each(Entry::choice),
            ("files", _) => {
                measurement.files = entry.each(|file| Some(file.string()?.replace('\\', "/")))
            }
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
                &[&Statistic::names()[..], &["stages", "files", "subgroup_size", "driver"]]
                    .concat(),
            ),
        }
    }
    if measurement.stages.is_empty() || measurement.files.is_empty() {
        return table.fail("an executable needs `stages` and `files`", None);
    }
    Some(measurement)
}

#[cfg(test)]
mod tests;
