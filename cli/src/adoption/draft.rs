//! The config that `init` is working on.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::PathBuf;

use shader_budget_core::config::Config;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::model::stage::Stage;
use shader_budget_core::toml_reader::quoted;

use super::document::Document;
use super::exclusions::{self, Exclusion};
use super::{exact, list};

pub struct Draft {
    pub(super) root: PathBuf,
    name: String,
    pub(super) is_update: bool,
    pub(super) document: Document,
    /// What was worked out for each file.
    pub(super) settings: BTreeMap<String, Settings>,
    pub(super) exclusions: Vec<Exclusion>,
    /// The files that look like shaders and that nothing can be tried on, such as text inside data.
    pub(super) foreign: BTreeSet<String>,
    /// Globs for shaders whose extensions `shaders` does not know, so that new ones are noticed.
    pub(super) strays: BTreeSet<String>,
    /// The new budgets and regression rules.
    pub(super) rules: String,
}

/// The keys of a `[[sources]]`. Those that are empty are not written.
#[derive(Clone, Default, PartialEq)]
pub(super) struct Settings {
    /// With several, or in a file that declares more, each gets a pipeline.
    pub entries: Vec<(Stage, String)>,
    pub has_other_entries: bool,
    /// The entry points that the config has already.
    pub named: Vec<String>,
    pub uses_dxc: bool,
    pub needs_newest_vulkan: bool,
    pub arguments: Vec<String>,
    pub include: Vec<String>,
    pub prepend: Vec<String>,
}

impl Draft {
    /// `text` is what the config starts as.
    pub fn new(root: PathBuf, name: &str, text: &str) -> Fallible<Self> {
        Config::parse(root.clone(), name, text)?;
        let document = Document::parse(text)?;
        let (settings, exclusions, foreign, strays, rules) = Default::default();
        Ok(Self {
            root,
            name: name.into(),
            is_update: false,
            document,
            settings,
            exclusions,
            foreign,
            strays,
            rules,
        })
    }

    /// Makes it an update of a config that exists, on a machine that can measure on `gpus`.
    pub fn updating(mut self, gpus: &[String]) -> Self {
        self.document.forget_exclusions(gpus);
        Self { is_update: true, ..self }
    }

    pub fn config(&self) -> Fallible<Config> {
        Config::parse(self.root.clone(), &self.name, &self.text())
    }

    pub fn has_exclusions(&self) -> bool {
        !self.exclusions.is_empty()
    }

    pub fn text(&self) -> String {
        let mut rules = Vec::from_iter(
            (!self.strays.is_empty())
                .then(|| (String::new(), Vec::from_iter(self.strays.iter().cloned()))),
        );
        let mut pipelines = String::new();
        for (path, settings) in &self.settings {
            pipelines += &settings.pipelines(path);
            let keys = settings.keys();
            match rules.iter_mut().find(|(known, _)| *known == keys && !keys.is_empty()) {
                Some((_, files)) => files.push(exact(path)),
                None => rules.extend((!keys.is_empty()).then(|| (keys, vec![exact(path)]))),
            }
        }
        let rule = |(keys, files): &(String, Vec<String>)| {
            format!("\n[[sources]]\nfiles = {}\n{keys}", list(files))
        };
        let sources: String = rules.iter().map(rule).collect();
        let start = self.document.text();
        format!(
            "{}\n{sources}{pipelines}{}{}",
            start.trim_end(),
            self.rules,
            exclusions::tables(&self.exclusions)
        )
    }
}

impl Settings {
    fn only_entry(&self) -> Option<&(Stage, String)> {
        self.entries
            .first()
            .filter(|_| self.entries.len() == 1 && !self.has_other_entries && self.named.is_empty())
    }

    fn keys(&self) -> String {
        let mut text = String::new();
        if let Some((stage, entry)) = self.only_entry() {
            _ = writeln!(text, "stage = \"{stage}\"");
            text.extend((entry != "main").then(|| format!("entry = {}\n", quoted(entry))));
        }
        text.extend(self.uses_dxc.then_some("compiler = \"dxc\"\n"));
        text.extend(self.needs_newest_vulkan.then_some("vulkan = \"1.3\"\n"));
        for (key, values) in
            [("arguments", &self.arguments), ("include", &self.include), ("prepend", &self.prepend)]
        {
            text.extend((!values.is_empty()).then(|| format!("{key} = {}\n", list(values))));
        }
        text
    }

    /// A file's only vertex shader is the partner of each of its fragment shaders.
    fn pipelines(&self, path: &str) -> String {
        let of = |wanted| Vec::from_iter(self.entries.iter().filter(|(stage, _)| *stage == wanted));
        let vertex = of(Stage::Vertex);
        let partner = vertex
            .first()
            .copied()
            .filter(|_| vertex.len() == 1 && !of(Stage::Fragment).is_empty());
        let mut text = String::new();
        for own in self.entries.iter().filter(|&entry| {
            self.only_entry().is_none() && Some(entry) != partner && !self.named.contains(&entry.1)
        }) {
            _ = writeln!(text, "\n[pipelines.{}]", quoted(&format!("{path}::{}", own.1)));
            for (stage, entry) in
                partner.filter(|_| own.0 == Stage::Fragment).into_iter().chain([own])
            {
                _ = writeln!(
                    text,
                    "{stage} = {{ file = {}, entry = {} }}",
                    quoted(path),
                    quoted(entry)
                );
            }
        }
        text
    }
}
