//! The pipelines of an archive, each with its name.

use std::cmp::Reverse;
use std::path::Path;
use std::sync::Arc;

use serde_json::Value;

use super::archive::{self, Archive, Flaw};
use super::format::{Key, Tag};
use super::names::{self, Labels, Namer};
use super::recording::{self, Gathered, number};
use super::structures::IS_LIBRARY;
use crate::collections::{Map, Set, Sort};
use crate::model::digest::{Digest, Fields};
use crate::model::stage::Stage;
use crate::model::variant::Variant;

pub(super) const PIPELINES: [Tag; 4] =
    [Tag::Graphics, Tag::Compute, Tag::RayTracing, Tag::ShaderObject];
const MAX_PIPELINES: usize = 100_000;

/// A pipeline in an archive.
#[derive(Clone, Debug)]
pub struct Captured {
    archive: Arc<Archive>,
    key: Key,
    /// Those of the device that it was created on.
    features: Arc<Value>,
    /// Without the archive's path.
    pub name: String,
    pub variant: Variant,
    /// Each with its entry point.
    pub stages: Vec<(Stage, String)>,
    /// The size of its modules in the archive.
    pub code_bytes: u64,
    /// Of its state and its code.
    pub fingerprint: Digest,
    /// The state of each pipeline of this name, by its fingerprint.
    pub namesakes: Arc<Map<Digest, String>>,
}

impl Captured {
    /// Reads its state. An error here or below completes a sentence about the pipeline.
    pub fn gather(&self) -> Result<Gathered, String> {
        let mut gathered = Gathered::new(&self.archive, self.key)?;
        gathered.recording.features = (*self.features).clone();
        Ok(gathered)
    }

    /// Reads one of its modules.
    pub fn code(&self, module: u64) -> Result<Vec<u8>, String> {
        recording::code(&self.archive, module)
    }
}

pub(crate) struct Contents {
    /// Sorted by name and variant.
    pub pipelines: Vec<Captured>,
    /// Each pipeline that cannot be put together, by name, with the reason.
    pub lost: Vec<(String, String)>,
    /// Signs that pipelines may be missing. Each continues a sentence about the file.
    pub gaps: Vec<String>,
    /// The same, for bytes that are not what was written.
    pub damage: Vec<String>,
    pub digest: Digest,
}

/// A pipeline, before its variant is known.
struct Found {
    pipeline: Captured,
    state: String,
}

impl Contents {
    /// The error says why, without naming the file.
    pub fn read(path: &Path) -> Result<Self, String> {
        let archive = Arc::new(Archive::open(path)?);
        let mut contents = Self {
            pipelines: Vec::new(),
            lost: Vec::new(),
            gaps: Vec::new(),
            damage: Vec::new(),
            digest: archive.digest,
        };
        let notes = Notes::read(&archive)?;
        contents.note_flaws(&archive, &notes);
        let mut namer = Namer { archive: &archive, labels: notes.labels, files: Map::new() };
        let (mut found, mut linked) = (Vec::new(), Set::<Key>::new());
        let mut modules = Map::new();
        for key in PIPELINES.into_iter().flat_map(|tag| archive.keys(tag)) {
            let (gathered, digest) = match survey(&archive, key, &mut modules) {
                Ok((gathered, _)) if gathered.stages.is_empty() => continue,
                Ok(surveyed) => surveyed,
                Err(why) => {
                    let name = namer.label(key).unwrap_or_else(|| format!("{:016x}", key.1));
                    contents.lost.push((name, why));
                    continue;
                }
            };
            linked.extend(gathered.keys.iter().filter(|other| other.0 == key.0 && **other != key));
            let (state, code_bytes) = (names::state(&gathered), gathered.code_bytes);
            let stages = gathered.stages.iter().map(|stage| (stage.stage, stage.entry.clone()));
            let stages: Vec<_> = stages.collect();
            for index in notes.devices.of(key) {
                let features = notes.devices.features.get(index).cloned().unwrap_or_default();
                let device = recording::digest([&*features].into_iter(), &[]);
                for name in namer.names(key, index, &gathered) {
                    let pipeline = Captured {
                        archive: archive.clone(),
                        key,
                        features: features.clone(),
                        name,
                        variant: Variant::default(),
                        stages: stages.clone(),
                        code_bytes,
                        fingerprint: Digest::of([digest.bytes(), device.bytes()].concat()),
                        namesakes: Arc::default(),
                    };
                    found.push(Found { pipeline, state: state.clone() });
                    if found.len() > MAX_PIPELINES {
                        return Err("it has more than the limit of 100,000 pipelines".into());
                    }
                }
            }
        }
        // A library is measured in the pipelines that link it.
        found.retain(|each| !linked.contains(&each.pipeline.key));
        contents.pipelines = with_variants(found);
        Ok(contents)
    }

    fn note_flaws(&mut self, archive: &Archive, notes: &Notes) {
        for flaw in &archive.flaws {
            match flaw {
                Flaw::CutShort(at) => {
                    self.gaps.push(format!("is cut short, in the record at byte {at}"));
                }
                Flaw::Damaged(at) => self.damage.push(format!("is damaged at byte {at}")),
                Flaw::UnknownTag(tag) => self.gaps.push(format!(
                    "has records of an unknown kind ({tag}), perhaps from a newer Fossilize"
                )),
            }
        }
        let is_absent = |key: &&Key| archive.raw_bytes(**key).is_none();
        let absent = notes.devices.makers.keys().find(is_absent);
        if let Some((_, hash)) = absent.filter(|_| archive.flaws.is_empty()) {
            self.gaps.push(format!("speaks of a pipeline that it lacks, {hash:016x}"));
        }
    }
}

/// Reads a pipeline, and digests its state and its code. Locks store that, by way of a fingerprint.
fn survey(
    archive: &Archive,
    key: Key,
    modules: &mut Map<u64, Result<Digest, String>>,
) -> Result<(Gathered, Digest), String> {
    let gathered = Gathered::new(archive, key)?;
    let objects = &gathered.recording.objects;
    if gathered.stages.is_empty() && objects.last().is_some_and(|it| it.flags() & IS_LIBRARY == 0) {
        return Err("it has no stage".into());
    }
    let mut fields = Fields::default();
    fields.add(recording::digest(objects.iter().map(|object| &object.info), &[]).bytes());
    for stage in &gathered.stages {
        let read = || recording::code(archive, stage.module).map(Digest::of);
        fields.add(modules.entry(stage.module).or_insert_with(read).clone()?.bytes());
    }
    Ok((gathered, fields.digest()))
}

fn with_variants(mut found: Vec<Found>) -> Vec<Captured> {
    found.order_by_key(|Found { pipeline, state }| {
        (pipeline.name.clone(), state.clone(), Reverse(pipeline.code_bytes), pipeline.fingerprint)
    });
    found.dedup_by_key(|it| (it.pipeline.name.clone(), it.pipeline.fingerprint));
    for all in found.chunk_by_mut(|a, b| a.pipeline.name == b.pipeline.name) {
        let variants = names::variants(&Vec::from_iter(all.iter().map(|each| &*each.state)));
        let states = all.iter().map(|each| (each.pipeline.fingerprint, each.state.clone()));
        let namesakes = Arc::new(Map::from_iter(states));
        for (each, variant) in all.iter_mut().zip(variants) {
            (each.pipeline.variant, each.pipeline.namesakes) = (variant, namesakes.clone());
        }
    }
    found.into_iter().map(|each| each.pipeline).collect()
}

/// What an archive says about its objects.
struct Notes {
    labels: Labels,
    devices: Devices,
}

#[derive(Default)]
struct Devices {
    /// The distinct sets of features.
    features: Vec<Arc<Value>>,
    /// For each pipeline, the indices of those under which it was made.
    makers: Map<Key, Set<usize>>,
}

impl Devices {
    /// Where the archive does not say which made a pipeline, it may be any.
    fn of(&self, key: Key) -> Set<usize> {
        let makers = self.makers.get(&key).filter(|makers| !makers.is_empty());
        makers.cloned().unwrap_or_else(|| (0..self.features.len().max(1)).collect())
    }
}

impl Notes {
    fn read(archive: &Archive) -> Result<Self, String> {
        let (mut devices, mut by_hash) = (Devices::default(), Map::new());
        let mut by_text = Map::new();
        for key in archive.keys(Tag::Application) {
            let document = archive.document(key)?;
            let features = &document.json["physicalDeviceFeatures"];
            let index = *by_text.entry(features.to_string()).or_insert_with(|| {
                devices.features.push(Arc::new(features.clone()));
                devices.features.len() - 1
            });
            by_hash.insert(key.1, index);
        }
        let device = |note: &Value| by_hash.get(&recording::hash(&note["application"])?).copied();
        let subject = |note: &Value| {
            Some((archive::tag(number(&note["tag"]))?, recording::hash(&note["hash"])?))
        };
        for key in archive.keys(Tag::Link) {
            let link = &archive.document(key)?.json["link"];
            if let Some(key) = subject(link).filter(|key| PIPELINES.contains(&key.0)) {
                devices.makers.entry(key).or_default().extend(device(link));
            }
        }
        let mut labels = Labels::new();
        for key in archive.keys(Tag::Label) {
            let label = &archive.document(key)?.json["label"];
            if let Some((key, name)) = subject(label).zip(label["name"].as_str()) {
                labels.entry(key).or_default().insert((name.into(), device(label)));
            }
        }
        Ok(Self { labels, devices })
    }
}
