//! `[compile]`: how shaders are compiled. Source rules and pipelines take the same keys.

use std::path::Path;

use toml::de::DeValue;

use crate::collections::{Map, Set};
use crate::languages::{Define, Language, Settings};
use crate::model::finding::Excerpt;
use crate::toml_reader::Entry;

/// The value of a define or a constant. A list makes a variant of each element.
#[derive(Clone, Debug)]
pub struct Values<T> {
    pub values: Vec<T>,
    pub is_list: bool,
    pub place: Excerpt,
}

impl<T: ToString> Values<T> {
    pub fn one(value: T) -> Self {
        Self { values: vec![value], is_list: false, place: Excerpt::default() }
    }

    pub(super) fn read(entry: &Entry<'_>, value: impl FnMut(&Entry<'_>) -> Option<T>) -> Self {
        let values = entry.each(value);
        if Set::from_iter(values.iter().map(T::to_string)).len() < values.len() {
            entry.fail::<()>(format!("`{}` lists a value twice", entry.key), None);
        }
        Self { values, is_list: entry.value.is_array(), place: entry.excerpt() }
    }
}

#[derive(Clone, Debug, Default)]
pub struct CompileOptions {
    pub settings: Settings,
    pub defines: Map<String, Values<Define>>,
    /// For files whose extension does not say.
    pub language: Option<Language>,
    pub assume_loops: Option<u32>,
    /// Where each key was written.
    pub given: Map<String, Excerpt>,
}

impl CompileOptions {
    pub(super) const KEYS: &[&str] = &[
        "include",
        "defines",
        "optimize",
        "vulkan",
        "language",
        "bounds_checks",
        "loop_bounding",
        "zero_workgroup_memory",
        "robust_buffers",
        "assume_loops",
    ];

    /// The count for a loop whose bound is known only at run time.
    pub fn assume_loops(&self) -> u32 {
        self.assume_loops.unwrap_or(8)
    }

    /// Returns whether the key is one of these options.
    pub(super) fn read_key(&mut self, entry: &Entry<'_>, root: &Path) -> bool {
        match entry.key {
            "include" => {
                self.settings.include = read_paths(entry, root);
            }
            "defines" => {
                for define in entry.table() {
                    self.defines.insert(define_name(&define), Values::read(&define, define_value));
                }
            }
            "optimize" => self.settings.optimize = entry.choice(),
            "vulkan" => self.settings.vulkan = entry.choice(),
            "language" => self.language = entry.choice(),
            "bounds_checks" => self.settings.bounds_checks = entry.boolean().unwrap_or(true),
            "loop_bounding" => self.settings.loop_bounding = entry.boolean().unwrap_or(true),
            "zero_workgroup_memory" => {
                self.settings.zero_workgroup_memory = entry.boolean().unwrap_or(true)
            }
            "robust_buffers" => self.settings.robust_buffers = entry.boolean(),
            "assume_loops" => match entry.count() {
                Some(0) => drop(entry.expected::<()>("at least 1")),
                count => self.assume_loops = count,
            },
            _ => return false,
        }
        self.given.insert(entry.key.into(), entry.excerpt());
        true
    }

    /// Takes each key that `later` gives. Defines are merged by name, and the rest is replaced.
    pub(super) fn overlay(&mut self, later: &Self) {
        let (own, other) = (&mut self.settings, &later.settings);
        for key in later.given.keys() {
            match &**key {
                "include" => own.include.clone_from(&other.include),
                "prepend" => own.prepend.clone_from(&other.prepend),
                "arguments" => own.arguments.clone_from(&other.arguments),
                "bounds_checks" => own.bounds_checks = other.bounds_checks,
                "loop_bounding" => own.loop_bounding = other.loop_bounding,
                "zero_workgroup_memory" => own.zero_workgroup_memory = other.zero_workgroup_memory,
                _ => {}
            }
        }
        own.optimize = other.optimize.or(own.optimize);
        own.vulkan = other.vulkan.or(own.vulkan);
        own.robust_buffers = other.robust_buffers.or(own.robust_buffers);
        self.language = later.language.or(self.language);
        self.assume_loops = later.assume_loops.or(self.assume_loops);
        self.defines.extend(later.defines.clone());
        self.given.extend(later.given.clone());
    }
}

pub(super) fn read_paths(entry: &Entry<'_>, root: &Path) -> Vec<String> {
    entry
        .list()
        .iter()
        .filter_map(Entry::path)
        .flat_map(|path| super::crates::resolve(root, path))
        .collect()
}

pub(super) fn define_name(define: &Entry<'_>) -> String {
    let is_word = define.key.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_word || define.key.chars().next().is_none_or(|c| c.is_ascii_digit()) {
        define.fail::<()>(format!("`{}` cannot name a macro", define.key), None);
    }
    define.key.into()
}

pub(super) fn define_value(entry: &Entry<'_>) -> Option<Define> {
    match entry.value {
        DeValue::String(text) if text.contains(['\n', '\r', '\0']) => entry.expected("on one line"),
        DeValue::String(_) => entry.owned().map(Define::Text),
        DeValue::Boolean(value) => Some(Define::Flag(*value)),
        DeValue::Integer(_) | DeValue::Float(_) => Some(Define::Text(entry.number()?.to_string())),
        _ => entry.expected("a number, a string, a boolean or a list of them"),
    }
}
