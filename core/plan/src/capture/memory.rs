//! From an archive's JSON to Vulkan's structures, by their descriptions.
//!
//! Whatever the JSON says, each pointer that is made here is null or leads to as many elements as
//! its count says. Each error completes "it needs …".

use serde_json::Value;

use super::format::Tag;
use super::recording::decode_base64;
use super::schema::{Kind, Structure};
use super::structures::{CHAINED, UNRECORDED};
use crate::collections::Map;

/// Owns the structures that it builds.
pub struct Memory<'a> {
    /// The handle of the object with this tag and index.
    handle: &'a dyn Fn(Tag, usize) -> Option<u64>,
    blocks: Vec<Vec<u64>>,
}

fn unknown(what: impl std::fmt::Display) -> String {
    format!("a replay of {what}")
}

fn put(bytes: &mut [u8], value: &[u8]) {
    bytes[..value.len()].copy_from_slice(value);
}

impl<'a> Memory<'a> {
    pub fn new(handle: &'a dyn Fn(Tag, usize) -> Option<u64>) -> Self {
        Self { handle, blocks: Vec::new() }
    }

    /// The pointer is valid for as long as `self` is.
    pub fn build<T>(
        &mut self,
        structure: &'static Structure,
        json: &Value,
    ) -> Result<*const T, String> {
        assert_eq!(size_of::<T>(), Kind::Inline(structure).layout().0);
        let address = self.list("", Kind::Inline(structure), std::slice::from_ref(json))?;
        Ok(std::ptr::with_exposed_provenance(address))
    }

    /// Returns the address of an aligned copy, which is null for no bytes.
    fn keep(&mut self, bytes: &[u8]) -> usize {
        let word = |chunk: &[u8]| {
            let mut word = [0; 8];
            put(&mut word, chunk);
            u64::from_ne_bytes(word)
        };
        self.blocks.push(bytes.chunks(8).map(word).collect());
        let block = self.blocks.last().filter(|block| !block.is_empty());
        block.map_or(0, |block| block.as_ptr().expose_provenance())
    }

    pub(crate) fn list(
        &mut self,
        name: &str,
        element: Kind,
        values: &[Value],
    ) -> Result<usize, String> {
        let size = element.layout().0;
        let mut bytes = vec![0; size * values.len()];
        for (value, bytes) in values.iter().zip(bytes.chunks_mut(size)) {
            self.value(name, element, value, bytes)?;
        }
        Ok(self.keep(&bytes))
    }

    fn structure(
        &mut self,
        structure: &Structure,
        json: &Value,
        bytes: &mut [u8],
    ) -> Result<(), String> {
        let is_head = |name: &str| structure.s_type.is_some() && matches!(name, "sType" | "pNext");
        for (name, value) in json.as_object().into_iter().flatten() {
            if name == UNRECORDED {
                return Err(unknown(format_args!("the structure of type {}", value[0])));
            }
            if !is_head(name) && structure.field(name).is_none_or(|field| is_hidden(field.0)) {
                return Err(unknown(format_args!("the field `{name}`")));
            }
        }
        if let Some(s_type) = structure.s_type {
            put(bytes, &s_type.to_ne_bytes());
            let next = self.chain(&json["pNext"])?;
            put(&mut bytes[Structure::NEXT..], &next.to_ne_bytes());
        }

        // The value of each count: what the JSON says, or the length of the first of its lists.
        let mut counts = Map::new();
        for (name, kind, offset) in structure.placed() {
            let (value, bad) = (&json[name], || unknown(format_args!("an invalid `{name}`")));
            let (count, length, address) = match kind {
                Kind::Inline(inner) if value.is_null() => {
                    self.structure(inner, value, &mut bytes[offset..])?;
                    continue;
                }
                _ if value.is_null() => continue,
                Kind::List(count, element) => {
                    let values = value.as_array().ok_or_else(bad)?;
                    (count, values.len(), self.list(name, *element, values)?)
                }
                Kind::Bytes(count) => {
                    let data = value.as_str().and_then(decode_base64).ok_or_else(bad)?;
                    (count, data.len(), self.keep(&data))
                }
                _ => {
                    self.value(name, kind, value, &mut bytes[offset..])?;
                    continue;
                }
            };
            put(&mut bytes[offset..], &address.to_ne_bytes());
            let stated = json[count].as_u64().unwrap_or(length as u64);
            if length > 0 && *counts.entry(count).or_insert(stated) != length as u64 {
                return Err(bad());
            }
        }
        for (count, length) in counts {
            if let Some((kind, offset)) = structure.field(count) {
                let kind = if is_hidden(kind) { Kind::Word } else { kind };
                self.value(count, kind, &length.into(), &mut bytes[offset..])?;
            }
        }
        Ok(())
    }

    /// Returns the address of the first structure.
    fn chain(&mut self, chain: &Value) -> Result<usize, String> {
        if !chain.is_null() && !chain.is_array() {
            return Err(unknown("an invalid `pNext`"));
        }
        let mut next = 0usize;
        for json in chain.as_array().into_iter().flatten().rev() {
            let is_it = |known: &&&Structure| json["sType"].as_u64() == known.s_type.map(u64::from);
            let structure = CHAINED.iter().find(is_it).filter(|_| json.get("pNext").is_none());
            let structure = structure
                .ok_or_else(|| unknown(format_args!("the structure of type {}", json["sType"])))?;
            let mut bytes = vec![0; Kind::Inline(structure).layout().0];
            self.structure(structure, json, &mut bytes)?;
            put(&mut bytes[Structure::NEXT..], &next.to_ne_bytes());
            next = self.keep(&bytes);
        }
        Ok(next)
    }

    /// Writes `value`, which is of the field `name`, at the start of `bytes`.
    fn value(
        &mut self,
        name: &str,
        kind: Kind,
        value: &Value,
        bytes: &mut [u8],
    ) -> Result<(), String> {
        let bad = || unknown(format_args!("an invalid `{name}`"));
        let whole = || value.as_u64().or(value.as_bool().map(u64::from)).ok_or_else(bad);
        let signed =
            || value.as_i64().and_then(|number| i32::try_from(number).ok()).ok_or_else(bad);
        let elements = || value.as_array().ok_or_else(bad);
        match kind {
            // C's enumerations are signed.
            Kind::Word | Kind::Int => {
                let word = whole().ok().and_then(|number| u32::try_from(number).ok());
                put(
                    bytes,
                    &word.map_or_else(|| signed().map(i32::cast_unsigned), Ok)?.to_ne_bytes(),
                );
            }
            Kind::Half => put(bytes, &u16::try_from(whole()?).map_err(|_| bad())?.to_ne_bytes()),
            Kind::Size => put(bytes, &usize::try_from(whole()?).map_err(|_| bad())?.to_ne_bytes()),
            Kind::Wide => put(bytes, &whole()?.to_ne_bytes()),
            Kind::Float => put(bytes, &(value.as_f64().ok_or_else(bad)? as f32).to_ne_bytes()),
            Kind::Text => {
                let text = [value.as_str().ok_or_else(bad)?.as_bytes(), &[0]].concat();
                put(bytes, &self.keep(&text).to_ne_bytes());
            }
            Kind::Handle(_) if value.is_null() => {}
            Kind::Handle(tag) => {
                let index = whole()?.try_into().map_err(|_| bad())?;
                put(bytes, &(self.handle)(tag, index).ok_or_else(bad)?.to_ne_bytes());
            }
            Kind::Inline(structure) if value.is_object() => {
                self.structure(structure, value, bytes)?
            }
            Kind::Bare(structure) => {
                let member =
                    structure.fields.last().map(|field| (field.0.to_owned(), value.clone()));
                self.structure(structure, &Value::Object(member.into_iter().collect()), bytes)?;
            }
            Kind::Array(length, element) if elements()?.len() == length => {
                for (value, bytes) in elements()?.iter().zip(bytes.chunks_mut(element.layout().0)) {
                    self.value(name, *element, value, bytes)?;
                }
            }
            Kind::Pointer(target) => {
                put(bytes, &self.list(name, *target, std::slice::from_ref(value))?.to_ne_bytes());
            }
            // `keep` fills it up to the 64 bits that the most samples take.
            Kind::SampleMask => {
                put(bytes, &self.list(name, Kind::Word, elements()?)?.to_ne_bytes())
            }
            _ => return Err(bad()),
        }
        Ok(())
    }
}

fn is_hidden(kind: Kind) -> bool {
    matches!(kind, Kind::Count | Kind::Null)
}
