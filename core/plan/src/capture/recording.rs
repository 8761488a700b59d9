//! One pipeline of an archive, with every object that it was made from.

use serde_json::Value;

use super::archive::{Archive, MAX_MODULE_BYTES, flawed};
use super::format::{BASE64, Key, Tag};
use super::structures::{CALL_FLAGS, CLASSES, Class, FLAGS_2};
use crate::collections::{Map, Sort};
use crate::drivers::stages;
use crate::encoding::wire::wire;
use crate::model::digest::Digest;
use crate::model::stage::Stage;
use crate::vk;

/// Libraries may hold libraries, but not for ever.
const MAX_DEPTH: usize = 16;
/// The most that one pipeline may inflate to: its code, counted for each stage, and the rest.
const MAX_CODE_BYTES: u64 = 256 << 20;
const MAX_STATE_BYTES: u64 = 16 << 20;

/// The state of a pipeline, in the archive's JSON, but with no hash in it: the same pipeline gives
/// the same recording, whoever wrote the archive.
#[derive(Debug, Default)]
pub struct Recording {
    /// In an order in which they can be created, so the pipeline is last. One names another by
    /// its index here, or by null.
    pub objects: Vec<Object>,
    /// A stage names its module by an index here, which leads to the index of the planned stage.
    pub modules: Vec<usize>,
    /// Those of the program's device.
    pub features: Value,
}

wire!(Recording { objects, modules, features });

#[derive(Debug)]
pub struct Object {
    class: usize,
    pub info: Value,
}

wire!(Object { class, info });

impl Object {
    pub fn class(&self) -> &'static Class {
        &CLASSES[self.class]
    }

    /// A pipeline's flags.
    pub fn flags(&self) -> u64 {
        let wide = self.chained(FLAGS_2.s_type).unwrap_or(&self.info);
        number(&wide["flags"])
    }

    pub fn chained(&self, s_type: Option<u32>) -> Option<&Value> {
        let is_it = |each: &&Value| each["sType"].as_u64() == s_type.map(u64::from);
        self.info["pNext"].as_array()?.iter().find(is_it)
    }
}

impl Recording {
    /// The object that `index` names.
    pub fn object(&self, index: &Value) -> Option<&Object> {
        self.objects.get(usize::try_from(index.as_u64()?).ok()?)
    }
}

/// Leaves out the `dropped` members, and takes the others by name whatever their order.
pub(super) fn digest<'a>(values: impl Iterator<Item = &'a Value>, dropped: &[&str]) -> Digest {
    fn write(value: &Value, dropped: &[&str], text: &mut Vec<u8>) {
        match value {
            Value::Object(members) => {
                let mut kept = Vec::from_iter(
                    members.iter().filter(|(name, _)| !dropped.contains(&name.as_str())),
                );
                // They are in order already, unless another crate has serde_json keep a file's.
                if !kept.is_sorted_by_key(|(name, _)| *name) {
                    kept.order_by(|a, b| a.0.cmp(b.0));
                }
                for (name, member) in kept {
                    text.push(b'{');
                    text.extend_from_slice(name.as_bytes());
                    text.push(b':');
                    write(member, dropped, text);
                }
            }
            Value::Array(elements) => elements.iter().for_each(|each| write(each, dropped, text)),
            _ => drop(serde_json::to_writer(&mut *text, value)),
        }
        text.push(b';');
    }
    let mut text = Vec::new();
    values.for_each(|value| write(value, dropped, &mut text));
    Digest::of(text)
}

/// Zero for what is missing.
pub fn number(value: &Value) -> u64 {
    value.as_u64().unwrap_or(0)
}

/// Calls `see` with each member's name and value, at any depth. A list's elements come one by one.
pub fn visit<'a>(value: &'a Value, see: &mut impl FnMut(&'a str, &'a Value)) {
    for (name, member) in value.as_object().into_iter().flatten() {
        let mut pending = vec![member];
        while let Some(next) = pending.pop() {
            match next {
                Value::Array(elements) => pending.extend(elements.iter().rev()),
                _ => {
                    see(name, next);
                    visit(next, see);
                }
            }
        }
    }
}

#[derive(Debug)]
pub struct RecordedStage {
    pub stage: Stage,
    pub entry: String,
    /// Its module's hash.
    pub module: u64,
    /// The bits of each specialization constant, by id.
    pub constants: Map<u32, u64>,
}

/// A pipeline without its modules' code.
#[derive(Debug, Default)]
pub struct Gathered {
    pub recording: Recording,
    /// Its own and its libraries', sorted by stage.
    pub stages: Vec<RecordedStage>,
    /// The records of `recording.objects`.
    pub(super) keys: Vec<Key>,
    /// What all of its modules inflate to.
    pub(super) code_bytes: u64,
    state_bytes: u64,
}

impl Gathered {
    /// The error completes a sentence about the pipeline.
    pub(super) fn new(archive: &Archive, key: Key) -> Result<Self, String> {
        let mut this = Self::default();
        this.add(archive, key, 0)?;
        let mut stages: Vec<_> = std::mem::take(&mut this.stages).into_iter().enumerate().collect();
        stages.order_by_key(|(_, stage)| stage.stage);
        this.recording.modules = vec![0; stages.len()];
        for (sorted, (gathered, stage)) in stages.into_iter().enumerate() {
            this.recording.modules[gathered] = sorted;
            this.stages.push(stage);
        }
        Ok(this)
    }

    /// Returns the object's index.
    fn add(&mut self, archive: &Archive, key: Key, depth: usize) -> Result<usize, String> {
        if let Some(index) = self.keys.iter().position(|&known| known == key) {
            return Ok(index);
        }
        self.state_bytes += u64::from(archive.raw_bytes(key).unwrap_or(0));
        if depth > MAX_DEPTH || self.state_bytes > MAX_STATE_BYTES {
            return Err("its state is past the limit of 16 MiB, or of 16 levels".into());
        }
        let document = archive.document(key)?;
        let mut classes = CLASSES.iter().enumerate().filter(|(_, class)| class.tag == key.0);
        let (class, mut info) = classes
            .find_map(|(index, class)| {
                Some((index, own(&document.json, class.member, key)?.clone()))
            })
            .ok_or_else(|| flawed(key, "is damaged: it holds something else"))?;

        // A pipeline's own stages come before those of its libraries, as they do for a driver.
        let stages = match key.0 {
            Tag::ShaderObject => Some(&mut info),
            Tag::Compute => info.get_mut("stage"),
            _ => info.get_mut("stages"),
        };
        match stages {
            Some(Value::Array(all)) => {
                all.iter_mut().try_for_each(|s| self.add_stage(archive, s))?
            }
            Some(stage) => self.add_stage(archive, stage)?,
            None => {}
        }
        self.resolve(archive, &mut info, "", (key.0, depth))?;
        if matches!(key.0, Tag::Graphics | Tag::Compute | Tag::RayTracing) {
            forget_the_call(&mut info);
        }
        self.keys.push(key);
        self.recording.objects.push(Object { class, info });
        Ok(self.keys.len() - 1)
    }

    fn add_stage(&mut self, archive: &Archive, info: &mut Value) -> Result<(), String> {
        let flag = number(&info["stage"]);
        let stage = match stages::of(vk::ShaderStageFlags::from_raw(flag as u32))[..] {
            [stage] => stage,
            _ => return Err(format!("it has a stage that is unknown here, {flag:#x}")),
        };
        let module = hash(&info["module"]).filter(|&hash| hash != 0);
        let module = module.ok_or_else(|| format!("its {stage} stage was given no SPIR-V"))?;
        let key = (Tag::Module, module);
        let bytes = archive.raw_bytes(key).ok_or_else(|| flawed(key, "is not in the archive"))?;
        self.code_bytes += u64::from(bytes);
        // A word takes at least one byte there.
        if self.code_bytes > MAX_CODE_BYTES / 4 {
            return Err("its stages' code may inflate past the limit of 256 MiB".into());
        }
        let damaged = || format!("its {stage} stage is damaged");
        let entry = info["name"].as_str().ok_or_else(damaged)?.into();
        let constants = constants(&info["specializationInfo"]).ok_or_else(damaged)?;
        info["module"] = self.stages.len().into();
        self.stages.push(RecordedStage { stage, entry, module, constants });
        Ok(())
    }

    /// Replaces each hash in `value`, the member `name` of an object with this `tag`.
    fn resolve(
        &mut self,
        archive: &Archive,
        value: &mut Value,
        name: &str,
        (tag, depth): (Tag, usize),
    ) -> Result<(), String> {
        match value {
            Value::Object(members) => {
                for (name, member) in members {
                    self.resolve(archive, member, name, (tag, depth))?;
                }
            }
            Value::Array(elements) => {
                for element in elements {
                    self.resolve(archive, element, name, (tag, depth))?;
                }
            }
            Value::String(_) => {
                let named = match name {
                    "immutableSamplers" => Tag::Sampler,
                    "setLayouts" => Tag::SetLayout,
                    "layout" => Tag::PipelineLayout,
                    "renderPass" => Tag::RenderPass,
                    "libraries" => tag,
                    _ => return Ok(()),
                };
                *value = match hash(value).ok_or_else(|| format!("its `{name}` is damaged"))? {
                    0 => Value::Null,
                    hash => self.add(archive, (named, hash), depth + 1)?.into(),
                };
            }
            // Presenting needs extensions, and comes after all that a shader does.
            Value::Number(layout) if matches!(name, "initialLayout" | "finalLayout") => {
                let presents =
                    [vk::ImageLayout::PRESENT_SRC_KHR, vk::ImageLayout::SHARED_PRESENT_KHR];
                if presents.iter().any(|known| layout.as_i64() == Some(known.as_raw().into())) {
                    *layout = vk::ImageLayout::GENERAL.as_raw().into();
                }
            }
            _ => {}
        }
        Ok(())
    }
}

/// Drops what a pipeline's record says of how it was asked for, and not of what it is.
fn forget_the_call(info: &mut Value) {
    let Value::Object(members) = info else { return };
    members.retain(|name, _| !name.starts_with("basePipeline"));
    edit_flags(info, |flags| flags & !CALL_FLAGS);
}

/// Changes a pipeline's flags, in both of the places where they can be.
pub fn edit_flags(info: &mut Value, edit: impl Fn(u64) -> u64) {
    let change = |holder: &mut Value| {
        if let Some(flags) = holder.get_mut("flags").filter(|flags| flags.is_u64()) {
            *flags = edit(number(flags)).into();
        }
    };
    change(info);
    let chain = info.get_mut("pNext").and_then(Value::as_array_mut).into_iter().flatten();
    chain.filter(|each| each["sType"].as_u64() == FLAGS_2.s_type.map(u64::from)).for_each(change);
}

pub(super) fn hash(text: &Value) -> Option<u64> {
    u64::from_str_radix(text.as_str()?, 16).ok()
}

/// The object that a record's `member` holds under the record's own hash.
fn own<'a>(document: &'a Value, member: &str, (_, hash): Key) -> Option<&'a Value> {
    let mut objects = document[member].as_object()?.iter();
    let (_, info) = objects.find(|(name, _)| u64::from_str_radix(name, 16) == Ok(hash))?;
    Some(info).filter(|info| info.is_object())
}

fn constants(specialization: &Value) -> Option<Map<u32, u64>> {
    let data = decode_base64(specialization["data"].as_str().unwrap_or_default())?;
    let constant = |entry: &Value| {
        let [id, offset, size] = ["constantID", "offset", "size"].map(|name| number(&entry[name]));
        let bytes = data.get(offset.try_into().ok()?..)?.get(..size.try_into().ok()?)?;
        let bits = bytes.iter().take(8).rfold(0, |bits, &byte| bits << 8 | u64::from(byte));
        Some((id.try_into().ok()?, bits))
    };
    specialization["mapEntries"].as_array().into_iter().flatten().map(constant).collect()
}

pub(crate) fn decode_base64(text: &str) -> Option<Vec<u8>> {
    let (mut bytes, mut bits, mut count) = (Vec::new(), 0u32, 0);
    for digit in text.trim_end_matches('=').bytes() {
        bits = bits << 6 | BASE64.iter().position(|&known| known == digit)? as u32;
        count += 6;
        if count >= 8 {
            count -= 8;
            bytes.push((bits >> count) as u8);
        }
    }
    Some(bytes)
}

/// A module's words, as little-endian bytes.
pub(super) fn code(archive: &Archive, hash: u64) -> Result<Vec<u8>, String> {
    let key = (Tag::Module, hash);
    let document = archive.document(key)?;
    let damaged = || flawed(key, "is damaged");
    let info = own(&document.json, "shaderModules", key).ok_or_else(damaged)?;
    let [offset, length, size] =
        ["varintOffset", "varintSize", "codeSize"].map(|name| number(&info[name]));
    if size > MAX_MODULE_BYTES.into() {
        return Err(flawed(key, "inflates past the limit of 64 MiB"));
    }
    let code = match info["code"].as_str() {
        Some(text) => decode_base64(text),
        None => usize::try_from(offset)
            .ok()
            .and_then(|offset| document.rest.get(offset..)?.get(..length.try_into().ok()?))
            .and_then(|varints| decode_varints(varints, size as usize)),
    };
    code.filter(|code| code.len() as u64 == size).ok_or_else(damaged)
}

fn decode_varints(varints: &[u8], size: usize) -> Option<Vec<u8>> {
    let (mut code, mut word, mut shift) = (Vec::with_capacity(size), 0u32, 0);
    for &byte in varints {
        word |= u32::from(byte & 0x7F).checked_shl(shift)?;
        shift += 7;
        if byte < 0x80 {
            if code.len() >= size {
                return None;
            }
            code.extend_from_slice(&word.to_le_bytes());
            (word, shift) = (0, 0);
        }
    }
    (shift == 0).then_some(code)
}
