//! Records the objects of one device.

use std::collections::BTreeMap;
use std::ffi::c_char;
use std::sync::{Mutex, Once};

use super::describe::{self, Describer, Ignored, Objects, Pointer, read};
use super::format::{Event, Key, Tag};
use super::ignored::{self, Attachments};
use super::journal::{self, lock};
use super::json::Json;
use super::structures::{CLASSES, Class, FEATURES, IMAGE_ROBUSTNESS, OWN_FEATURES, UNRECORDED};

const FEATURES_2: u32 = 1000059000;
const VULKAN_13_FEATURES: u32 = 53;

/// What starts a structure that can be chained.
#[repr(C)]
pub struct Head(u32, Pointer);

#[repr(C)]
pub struct ApplicationInfo {
    head: Head,
    name: *const c_char,
    version: u32,
    engine: *const c_char,
    engine_version: u32,
    api_version: u32,
}

#[repr(C)]
pub struct DeviceInfo {
    head: Head,
    flags: u32,
    queue_count: u32,
    queues: Pointer,
    layer_count: u32,
    layers: Pointer,
    extension_count: u32,
    extensions: Pointer,
    features: *const u32,
}

#[repr(C)]
struct ModuleInfo {
    head: Head,
    flags: u32,
    bytes: usize,
    code: Pointer,
}

/// Debug utils and debug markers name objects with the same structure.
#[repr(C)]
pub struct NameInfo {
    head: Head,
    pub object_type: u32,
    pub handle: u64,
    pub name: *const c_char,
}

#[repr(C)]
pub struct ShaderInfo {
    head: Head,
    flags: u32,
    stage: u32,
    next_stage: u32,
    code_type: u32,
    bytes: usize,
    code: Pointer,
    name: *const c_char,
    layouts: [usize; 4],
    specialization: Pointer,
}

/// # Safety
/// `info` must be null or valid.
pub unsafe fn describe_application(info: *const ApplicationInfo) -> Json {
    // SAFETY: the caller's promise.
    let info = unsafe { info.as_ref() };
    let numbers = info.map_or([0; 3], |info| [info.version, info.engine_version, info.api_version]);
    let mut json = Json::Object(vec![
        ("applicationVersion", Json::Unsigned(numbers[0].into())),
        ("engineVersion", Json::Unsigned(numbers[1].into())),
        // Zero means Vulkan 1.0.
        ("apiVersion", Json::Unsigned(numbers[2].max(1 << 22).into())),
    ]);
    let names = info.map(|info| [("applicationName", info.name), ("engineName", info.engine)]);
    for (member, name) in names.into_iter().flatten() {
        // SAFETY: a valid structure's names are null or end with a NUL.
        if let Some(name) = unsafe { describe::text(name) } {
            json.set(member, Json::Text(name));
        }
    }
    json
}

#[derive(Default)]
pub struct Recorder {
    application: u64,
    /// The hash of each handle. A handle that is used again replaces its entry.
    hashes: Mutex<BTreeMap<Key, u64>>,
    /// For each render pass's hash.
    subpasses: Mutex<BTreeMap<u64, Vec<Attachments>>>,
}

impl Objects for Recorder {
    fn hash_of(&self, tag: Tag, handle: u64) -> u64 {
        lock(&self.hashes).get(&(tag, handle)).copied().unwrap_or(0)
    }

    unsafe fn inline_module(&self, info: Pointer, name: Pointer) -> u64 {
        // SAFETY: the caller's promise.
        unsafe {
            let hash = module(info);
            if let Some(name) = name.cast::<NameInfo>().as_ref() {
                self.label((Tag::Module, hash), describe::text(name.name));
            }
            hash
        }
    }
}

impl Recorder {
    /// # Safety
    /// `info` must be valid.
    pub unsafe fn new(application: &Json, info: *const DeviceInfo) -> Self {
        let mut recorder = Self::default();
        let mut describer = recorder.describer(Ignored::default());
        let (mut chain, mut own) = (BTreeMap::new(), BTreeMap::new());
        // SAFETY: the caller's promise. `robustBufferAccess` is the first of the core features,
        // and `robustImageAccess` the first of Vulkan 1.3's, as in its own structure.
        let robust = unsafe {
            let mut robust = (*info).features.as_ref().copied().unwrap_or(0);
            for (ty, at) in describe::chain(info.cast()) {
                let known = FEATURES.iter().copied().find(|known| known.s_type == Some(ty));
                let known = if ty == VULKAN_13_FEATURES { Some(&IMAGE_ROBUSTNESS) } else { known };
                if let Some(known) = known {
                    let mut json = describer.fields(known, at);
                    json.set("sType", Json::Unsigned(known.s_type.unwrap_or(0).into()));
                    chain.insert(known.s_type, json);
                } else if let Some(known) = OWN_FEATURES.iter().find(|it| it.s_type == Some(ty)) {
                    own.insert(ty, describer.fields(known, at));
                } else if ty == FEATURES_2 {
                    robust = read(at, size_of::<Head>());
                }
            }
            robust
        };
        let features = Json::Object(vec![
            ("robustBufferAccess", Json::Unsigned(robust.into())),
            ("pNext", Json::List(chain.into_values().collect())),
            ("others", Json::List(own.into_values().collect())),
        ]);
        recorder.application = plain(
            Tag::Application,
            format!("\"applicationInfo\":{application},\"physicalDeviceFeatures\":{features}"),
        );
        recorder
    }

    fn describer(&self, ignored: Ignored) -> Describer<'_> {
        Describer { objects: self, ignored, unknown: Vec::new() }
    }

    /// Records the object that `info` is to create.
    ///
    /// # Safety
    /// `info` must be a valid structure that creates one of [`CLASSES`], or a module.
    pub unsafe fn object(&self, info: Pointer) -> Key {
        // SAFETY: the caller's promise, and every such structure starts with its type.
        unsafe {
            let ty = Some(read::<u32>(info, 0));
            let Some(class) = CLASSES.iter().find(|class| class.structure.s_type == ty) else {
                return (Tag::Module, module(info));
            };
            let subpass = |pass, index| {
                let hash = self.hash_of(Tag::RenderPass, pass);
                lock(&self.subpasses).get(&hash)?.get(index).copied()
            };
            let mut describer = self.describer(match class.tag {
                Tag::Graphics => ignored::in_graphics(info, self, subpass),
                _ => Ignored::default(),
            });
            let json = describer.structure(class.structure, info);
            (class.tag, self.write(class, json, describer.unknown))
        }
    }

    /// Records the code and the stage of a shader object, so that a report can name it.
    ///
    /// # Safety
    /// `info` must be valid.
    pub unsafe fn shader_object(&self, info: &ShaderInfo) -> Key {
        const SPIRV: u32 = 1;
        let is_spirv = info.code_type == SPIRV;
        // SAFETY: the caller's promise.
        let (module, name) = unsafe {
            let module = is_spirv.then(|| code(std::slice::from_raw_parts(info.code, info.bytes)));
            (module.unwrap_or(0), is_spirv.then(|| describe::text(info.name)).flatten())
        };
        let json = Json::Object(vec![
            ("stage", Json::Unsigned(info.stage.into())),
            ("module", Json::hash(module)),
            ("name", Json::Text(name.unwrap_or_default())),
        ]);
        let [.., class] = &CLASSES;
        (class.tag, self.write(class, json, Vec::new()))
    }

    fn write(&self, class: &Class, mut json: Json, unknown: Vec<u32>) -> u64 {
        if !unknown.is_empty() {
            let types = unknown.into_iter().map(|ty| Json::Unsigned(ty.into()));
            json.set(UNRECORDED, Json::List(types.collect()));
        }
        let text = json.to_string();
        let hash = journal::write(class.tag, text.as_bytes(), |hash| {
            (format!("\"{}\":{{\"{hash:016x}\":{text}}}", class.member), Vec::new())
        });
        match class.tag {
            Tag::RenderPass => {
                let all = json.get("subpasses").elements().iter().map(Attachments::of_subpass);
                lock(&self.subpasses).insert(hash, all.collect());
            }
            Tag::Graphics | Tag::Compute | Tag::RayTracing | Tag::ShaderObject => {
                plain(Tag::Link, format!("\"link\":{}", self.link((class.tag, hash))));
                static FIRST: Once = Once::new();
                FIRST.call_once(|| journal::tell(Event::Pipeline));
            }
            _ => {}
        }
        hash
    }

    /// Says that this device has made an object.
    fn link(&self, (tag, hash): Key) -> Json {
        Json::Object(vec![
            ("application", Json::hash(self.application)),
            ("tag", Json::Unsigned(tag as u64)),
            ("hash", Json::hash(hash)),
        ])
    }

    fn label(&self, key: Key, name: Option<String>) {
        if let Some(name) = name.filter(|name| !name.is_empty()) {
            let mut label = self.link(key);
            label.set("name", Json::Text(name));
            plain(Tag::Label, format!("\"label\":{label}"));
        }
    }

    /// Notes the handle that the driver gave a recorded object.
    pub fn created(&self, (tag, hash): Key, handle: u64) {
        let mut hashes = lock(&self.hashes);
        // All kinds of pipeline draw on the same handles.
        if PIPELINES.contains(&tag) {
            PIPELINES.iter().for_each(|&other| _ = hashes.remove(&(other, handle)));
        }
        if handle != 0 {
            hashes.insert((tag, handle), hash);
        }
    }

    /// # Safety
    /// `info` must be valid.
    pub unsafe fn named(&self, info: &NameInfo) {
        let tags: &[Tag] = match info.object_type {
            15 => &[Tag::Module],
            19 => &PIPELINES,
            1000482000 => &[Tag::ShaderObject],
            _ => &[],
        };
        let keys = tags.iter().map(|&tag| (tag, self.hash_of(tag, info.handle)));
        for key in keys.filter(|key| key.1 != 0) {
            // SAFETY: the caller's promise.
            self.label(key, unsafe { describe::text(info.name) });
        }
    }
}

const PIPELINES: [Tag; 3] = [Tag::Graphics, Tag::Compute, Tag::RayTracing];

fn plain(tag: Tag, members: String) -> u64 {
    journal::write(tag, members.as_bytes(), |_| (members.clone(), Vec::new()))
}

/// # Safety
/// `info` must be a valid `VkShaderModuleCreateInfo`.
unsafe fn module(info: Pointer) -> u64 {
    // SAFETY: the caller's promise.
    code(unsafe {
        let info = &*info.cast::<ModuleInfo>();
        std::slice::from_raw_parts(info.code, info.bytes)
    })
}

/// Each word is stored seven bits to a byte, lowest first, after the JSON and a NUL.
fn code(code: &[u8]) -> u64 {
    journal::write(Tag::Module, code, |hash| {
        let mut rest = Vec::with_capacity(code.len() / 2);
        rest.push(0);
        for &word in code.as_chunks().0 {
            let mut word = u32::from_ne_bytes(word);
            while word >= 0x80 {
                rest.push(word as u8 | 0x80);
                word >>= 7;
            }
            rest.push(word as u8);
        }
        let sizes = Json::Object(vec![
            ("varintOffset", Json::Unsigned(0)),
            ("varintSize", Json::Unsigned(rest.len() as u64 - 1)),
            ("codeSize", Json::Unsigned(code.len() as u64 & !3)),
            ("flags", Json::Unsigned(0)),
        ]);
        (format!("\"shaderModules\":{{\"{hash:016x}\":{sizes}}}"), rest)
    })
}
