//! From a program's structures to JSON, by their descriptions.

use std::ffi::{CStr, c_char};

use super::format::{BASE64, Tag};
use super::json::Json;
use super::schema::{Kind, Structure};
use super::structures::{self, CALL_FLAGS, CHAINED};

pub type Pointer = *const u8;

const MODULE_INFO: u32 = 16;
const NAME_INFO: u32 = 1000128000;
/// Structures that change no code: a stage's own module and name, which are recorded apart; and
/// feedback, validation caches, pipeline binaries and replayed addresses.
const HARMLESS: [u32; 9] = [
    MODULE_INFO,
    NAME_INFO,
    1000192000,
    1000458002,
    1000458003,
    1000160001,
    1000247000,
    1000483002,
    1000316010,
];

/// Knows the objects that a structure can name.
pub trait Objects {
    /// Zero for a handle that is null or unknown.
    fn hash_of(&self, tag: Tag, handle: u64) -> u64;

    /// # Safety
    /// `info` must be a valid `VkShaderModuleCreateInfo`, and `name` null or a valid
    /// `VkDebugUtilsObjectNameInfoEXT`.
    unsafe fn inline_module(&self, info: Pointer, name: Pointer) -> u64;
}

/// What Vulkan tells a driver to ignore, and so may be any bits at all.
#[derive(Default)]
pub struct Ignored {
    /// Fields to leave out, by name.
    pub fields: Vec<&'static str>,
    /// Fields that the JSON must have, and that are to read as zeros.
    pub blank: Vec<&'static str>,
    /// The type of a structure to leave out of chains.
    pub chained: Option<u32>,
}

/// # Safety
/// A `T` must be readable at `offset` from `base`.
pub unsafe fn read<T>(base: Pointer, offset: usize) -> T {
    // SAFETY: the caller's promise.
    unsafe { base.add(offset).cast::<T>().read_unaligned() }
}

/// The structures that `base` chains to, each with its type.
///
/// # Safety
/// `base` must start a valid chain that outlives the iterator.
pub unsafe fn chain(mut base: Pointer) -> impl Iterator<Item = (u32, Pointer)> {
    // SAFETY: each structure of a chain starts with `sType` and `pNext`.
    std::iter::from_fn(move || unsafe {
        base = Some(read::<Pointer>(base, Structure::NEXT)).filter(|next| !next.is_null())?;
        Some((read(base, 0), base))
    })
}

/// # Safety
/// `text` must be null, or end with a NUL.
pub unsafe fn text(text: *const c_char) -> Option<String> {
    // SAFETY: the caller's promise.
    (!text.is_null()).then(|| unsafe { CStr::from_ptr(text) }.to_string_lossy().into_owned())
}

pub struct Describer<'a> {
    pub objects: &'a dyn Objects,
    pub ignored: Ignored,
    /// The types of the chained structures that have no description.
    pub unknown: Vec<u32>,
}

impl Describer<'_> {
    /// # Safety
    /// `base` must be a valid structure of this description, apart from what is `ignored`.
    pub unsafe fn structure(&mut self, structure: &'static Structure, base: Pointer) -> Json {
        // SAFETY: the caller's promise, which covers the structure's chain.
        unsafe {
            let mut json = self.fields(structure, base);
            if structure.s_type.is_none() {
                return json;
            }
            let next: Vec<_> = chain(base).filter_map(|(ty, at)| self.chained(ty, at)).collect();
            if !next.is_empty() {
                json.set("pNext", Json::List(next));
            }
            let find = |wanted| chain(base).find(|(ty, _)| *ty == wanted).map(|(_, at)| at);
            if let Some(info) = find(MODULE_INFO).filter(|_| structure.field("module").is_some()) {
                let name = find(NAME_INFO).unwrap_or(std::ptr::null());
                json.set("module", Json::hash(self.objects.inline_module(info, name)));
            }
            json
        }
    }

    /// # Safety
    /// `base` must be a valid structure of the type `ty`.
    unsafe fn chained(&mut self, ty: u32, base: Pointer) -> Option<Json> {
        if HARMLESS.contains(&ty) || self.ignored.chained == Some(ty) {
            return None;
        }
        let Some(structure) = CHAINED.iter().find(|known| known.s_type == Some(ty)) else {
            self.unknown.push(ty);
            return None;
        };
        // SAFETY: the description is that of `ty`.
        let mut json = unsafe { self.fields(structure, base) };
        json.set("sType", Json::Unsigned(ty.into()));
        Some(json)
    }

    /// # Safety
    /// As for [`Self::structure`].
    pub unsafe fn fields(&mut self, structure: &'static Structure, base: Pointer) -> Json {
        let is_one_of = |all: &[&Structure]| all.iter().any(|&each| std::ptr::eq(each, structure));
        let has_pipeline_flags = {
            use structures::*;
            is_one_of(&[&GRAPHICS, &COMPUTE, &RAY_TRACING, &FLAGS_2])
        };
        let mut members = Vec::with_capacity(structure.fields.len() + 1);
        for (name, kind, offset) in structure.placed() {
            // SAFETY: the description says where each field is, and of which type.
            let number = |name: &str| unsafe {
                match structure.field(name) {
                    Some((Kind::Size, offset)) => read::<usize>(base, offset),
                    Some((_, offset)) => read::<u32>(base, offset) as usize,
                    None => 0,
                }
            };
            let is_ignored = match name {
                // Only samplers and combined image samplers can be immutable.
                "immutableSamplers" => {
                    number("descriptorType") > 1 || number("descriptorCount") == 0
                }
                "sampleLocationsInfo" if number("sampleLocationsEnable") == 0 => true,
                _ => self.ignored.fields.contains(&name),
            };
            if is_ignored {
                continue;
            }
            let is_blank = self.ignored.blank.contains(&name)
                || name.starts_with("lineStipple") && number("stippledLineEnable") == 0;
            // SAFETY: a pointer that Vulkan does not ignore is null, or leads to as many valid
            // elements as its count says.
            let value = unsafe {
                match kind {
                    Kind::List(count, element) if is_blank => {
                        let zeros = vec![0; element.layout().0 * number(count)];
                        self.list(*element, zeros.as_ptr(), number(count))
                    }
                    Kind::List(count, element) => {
                        self.list(*element, read(base, offset), number(count))
                    }
                    Kind::SampleMask => {
                        let words = if number("rasterizationSamples") == 64 { 2 } else { 1 };
                        self.list(Kind::Word, read(base, offset), words)
                    }
                    Kind::Bytes(count) => Some(Json::Text(match number(count) {
                        0 => String::new(),
                        length => base64(std::slice::from_raw_parts(read(base, offset), length)),
                    })),
                    _ if is_blank => self.value(kind, vec![0; kind.layout().0].as_ptr()),
                    _ => self.value(kind, base.add(offset)),
                }
            };
            members.extend(value.map(|value| match name {
                "flags" if has_pipeline_flags => {
                    (name, Json::Unsigned(value.number() & !CALL_FLAGS))
                }
                "basePipelineIndex" => (name, Json::Signed(-1)),
                _ => (name, value),
            }));
        }
        Json::Object(members)
    }

    /// # Safety
    /// `first` must be null, or lead to `length` valid elements.
    unsafe fn list(&mut self, element: Kind, first: Pointer, length: usize) -> Option<Json> {
        if first.is_null() && length > 0 {
            return None;
        }
        let size = element.layout().0;
        // SAFETY: the caller's promise.
        let each = |index| unsafe { self.value(element, first.add(index * size)) };
        Some(Json::List((0..length).filter_map(each).collect()))
    }

    /// Nothing for what the JSON lacks.
    ///
    /// # Safety
    /// `at` must lead to a valid value of this kind.
    unsafe fn value(&mut self, kind: Kind, at: Pointer) -> Option<Json> {
        // SAFETY: the caller's promise.
        Some(unsafe {
            match kind {
                Kind::Word => Json::Unsigned(read::<u32>(at, 0).into()),
                Kind::Half => Json::Unsigned(read::<u16>(at, 0).into()),
                Kind::Wide => Json::Unsigned(read(at, 0)),
                Kind::Size => Json::Unsigned(read::<usize>(at, 0) as u64),
                Kind::Int => Json::Signed(read(at, 0)),
                Kind::Float => Json::Float(read(at, 0)),
                Kind::Text => Json::Text(text(read(at, 0))?),
                Kind::Handle(tag) => Json::hash(self.objects.hash_of(tag, read(at, 0))),
                Kind::Base => Json::hash(0),
                Kind::Inline(structure) => self.structure(structure, at),
                Kind::Bare(structure) => {
                    self.fields(structure, at).get(structure.fields.last()?.0).clone()
                }
                Kind::Array(length, element) => self.list(*element, at, length)?,
                Kind::Pointer(target) => {
                    self.value(*target, Some(read::<Pointer>(at, 0)).filter(|to| !to.is_null())?)?
                }
                Kind::Count | Kind::Null | Kind::List(..) | Kind::Bytes(_) | Kind::SampleMask => {
                    return None;
                }
            }
        })
    }
}

fn base64(bytes: &[u8]) -> String {
    let mut text = String::new();
    for group in bytes.chunks(3) {
        let bits = group.iter().fold(0, |bits, &byte| bits << 8 | usize::from(byte));
        let bits = bits << (8 * (3 - group.len()));
        let digit = |place: usize| char::from(BASE64[bits >> (18 - 6 * place) & 63]);
        text.extend((0..4).map(|place| if place <= group.len() { digit(place) } else { '=' }));
    }
    text
}
