//! Names for captured pipelines that stay the same when their shaders are edited.

use spirv::Op;

use super::archive::Archive;
use super::format::{Key, Tag};
use super::recording::{self, Gathered};
use crate::collections::{Map, Set};
use crate::model::variant::Variant;
use crate::system::text::unique;

/// The names in a variant. Pipelines that share a name differ in their state; those that share
/// that too are ranked by the size of their code.
pub const STATE: &str = "state";
const RANK: &str = "rank";

const MAX_CHARACTERS: usize = 120;

/// Each object's labels, with the index of the device on which each was given.
pub(super) type Labels = Map<Key, Set<(String, Option<usize>)>>;

pub(super) struct Namer<'a> {
    pub archive: &'a Archive,
    pub labels: Labels,
    /// The source file of each module that was looked into.
    pub files: Map<u64, Option<String>>,
}

impl Namer<'_> {
    /// A program may create the same pipeline under several labels. Each is then a pipeline.
    pub(super) fn names(&mut self, key: Key, device: usize, pipeline: &Gathered) -> Set<String> {
        let own = self.labels.get(&key).into_iter().flatten();
        let own =
            own.filter(|(_, on)| on.is_none_or(|on| on == device)).map(|(label, _)| clean(label));
        let own: Set<String> = own.filter(|name| !name.is_empty()).collect();
        if own.is_empty() { [self.unlabelled(pipeline)].into() } else { own }
    }

    pub(super) fn label(&self, key: Key) -> Option<String> {
        Some(self.labels.get(&key)?.first()?.0.clone())
    }

    fn unlabelled(&mut self, pipeline: &Gathered) -> String {
        // Many pipelines share a vertex shader, and many a miss shader.
        let first = &pipeline.stages[0];
        let last = pipeline.stages.last().filter(|_| !first.stage.is_ray_tracing());
        let main = last.unwrap_or(first);
        let file = self.label((Tag::Module, main.module)).or_else(|| {
            let read = || source_file(&recording::code(self.archive, main.module).ok()?);
            self.files.entry(main.module).or_insert_with(read).clone()
        });
        let file = file.map(|file| clean(file.rsplit(['/', '\\']).next().unwrap_or_default()));
        let entry = Some(clean(&main.entry)).filter(|entry| entry != "main");
        let parts: Vec<_> = file.into_iter().chain(entry).filter(|part| !part.is_empty()).collect();
        if !parts.is_empty() {
            return parts.join(":");
        }
        let stages = unique(pipeline.stages.iter().map(|stage| stage.stage.to_string()));
        format!("{}-{}", stages.join("+"), outline(pipeline))
    }
}

/// A label as the last part of a pipeline's name, where these characters would mean something.
fn clean(label: &str) -> String {
    let plain = |c: char| if c.is_control() || "/\\#".contains(c) { '_' } else { c };
    label.trim().chars().take(MAX_CHARACTERS).map(plain).collect()
}

/// Six digits for the objects that are `kept`, apart from what follows a window's size.
fn short_digest(pipeline: &Gathered, kept: impl Fn(Tag) -> bool, dropped: &[&str]) -> String {
    let objects = pipeline.recording.objects.iter().filter(|object| kept(object.class().tag));
    let dropped = [dropped, &["viewports", "scissors"]].concat();
    recording::digest(objects.map(|object| &object.info), &dropped).to_string()[..6].into()
}

/// What an edit to a shader is least likely to change: the fixed-function state, or where there is
/// none, the layout.
fn outline(pipeline: &Gathered) -> String {
    if pipeline.stages[0].stage.is_graphics() {
        let dropped = ["stages", "layout", "renderPass", "libraries"];
        short_digest(pipeline, |tag| matches!(tag, Tag::Graphics | Tag::RenderPass), &dropped)
    } else {
        short_digest(pipeline, |tag| matches!(tag, Tag::SetLayout | Tag::PipelineLayout), &[])
    }
}

/// Everything about a pipeline but its code.
pub(super) fn state(pipeline: &Gathered) -> String {
    short_digest(pipeline, |_| true, &[])
}

/// The variants of pipelines that share a name, given their states. Equal states must be next to
/// each other, with the largest code first.
pub(super) fn variants(states: &[&str]) -> Vec<Variant> {
    let mut variants = Vec::new();
    for alike in states.chunk_by(|a, b| a == b) {
        for (rank, state) in (1..).zip(alike) {
            let mut variant = Variant::default();
            variant.0.extend((states.len() > 1).then(|| (STATE.into(), state.to_string())));
            variant.0.extend((alike.len() > 1).then(|| (RANK.into(), u32::to_string(&rank))));
            variants.push(variant);
        }
    }
    variants
}

/// The file that a module says it was compiled from, in either kind of debug information.
fn source_file(code: &[u8]) -> Option<String> {
    /// Of NonSemantic.Shader.DebugInfo.100.
    const COMPILATION_UNIT: u32 = 1;
    const DEBUG_SOURCE: u32 = 35;
    let (mut strings, mut sources) = (Map::new(), Map::new());
    let mut rest = code.as_chunks::<4>().0.get(5..)?;
    loop {
        let first = u32::from_le_bytes(*rest.first()?);
        let instruction;
        (instruction, rest) = rest.split_at_checked((first >> 16).max(1) as usize)?;
        let word = |index: usize| instruction.get(index).map(|&word| u32::from_le_bytes(word));
        let file = match (Op::from_u32(first & 0xFFFF), word(4)) {
            (Some(Op::String), _) => {
                strings.insert(word(1)?, instruction.get(2..)?.as_flattened());
                None
            }
            (Some(Op::Source), _) => word(3),
            (Some(Op::ExtInst), Some(DEBUG_SOURCE)) => {
                sources.insert(word(2)?, word(5)?);
                None
            }
            (Some(Op::ExtInst), Some(COMPILATION_UNIT)) => sources.get(&word(7)?).copied(),
            (Some(Op::Function), _) => return None,
            _ => None,
        };
        if let Some(text) = file.and_then(|id| strings.get(&id)) {
            return Some(String::from_utf8_lossy(text.split(|&byte| byte == 0).next()?).into());
        }
    }
}
