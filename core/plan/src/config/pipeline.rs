//! `[pipelines.*]`: shaders that belong together, and the state around them.

use std::path::Path;

use super::compile::{CompileOptions, Values};
use super::format::Format;
use super::{Config, gpus};
use crate::collections::{Map, Sort};
use crate::model::finding::Excerpt;
use crate::model::named::{Named, named};
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::system::paths;
use crate::toml_reader::Entry;

named! {
    pub enum Blend {
        Off = "off",
        Alpha = "alpha",
        Premultiplied = "premultiplied",
        Additive = "additive",
        DualSource = "dual_source",
    }
}

named! {
    pub enum Topology {
        Points = "point_list",
        Lines = "line_list",
        LineStrip = "line_strip",
        Triangles = "triangle_list",
        TriangleStrip = "triangle_strip",
        LinesWithAdjacency = "line_list_with_adjacency",
        TrianglesWithAdjacency = "triangle_list_with_adjacency",
        Patches = "patch_list",
    }
}

/// The pipeline state that the config overrides. What is absent comes from reflection.
#[derive(Clone, Debug, Default)]
pub struct State {
    pub color: Option<Vec<Format>>,
    pub depth: Option<Format>,
    pub vertex_formats: Map<u32, Format>,
    pub blend: Option<Blend>,
    pub samples: Option<u32>,
    pub views: Option<u32>,
    pub topology: Option<Topology>,
    pub patch_control_points: Option<u32>,
    pub subgroup_size: Option<u32>,
}

impl State {
    const GRAPHICS_KEYS: &[&str] = &[
        "color",
        "depth",
        "vertex_formats",
        "blend",
        "samples",
        "views",
        "topology",
        "patch_control_points",
    ];

    fn read_key(&mut self, entry: &Entry<'_>) -> bool {
        let checked = |valid: fn(u32) -> bool, what: &str| {
            let count = entry.count()?;
            if valid(count) { Some(count) } else { entry.expected(what) }
        };
        match entry.key {
            "color" => {
                let formats = entry.list();
                self.color = Some(formats.iter().filter_map(|f| Format::read(f, false)).collect());
            }
            "depth" => self.depth = Format::read(entry, true),
            "vertex_formats" => {
                let attribute = |entry: &Entry<'_>| {
                    let location = entry.key.parse().ok().or_else(|| {
                        entry.fail("the keys of `vertex_formats` are locations", None)
                    })?;
                    Some((location, Format::read(entry, false)?))
                };
                self.vertex_formats = entry.table().iter().filter_map(attribute).collect();
            }
            "blend" => self.blend = entry.choice(),
            "samples" => {
                self.samples =
                    checked(|n| n.is_power_of_two() && n <= 64, "1, 2, 4, 8, 16, 32 or 64");
            }
            "views" => self.views = checked(|n| (1..=32).contains(&n), "from 1 to 32"),
            "topology" => self.topology = entry.choice(),
            "patch_control_points" => self.patch_control_points = checked(|n| n > 0, "at least 1"),
            "subgroup_size" => self.subgroup_size = checked(u32::is_power_of_two, "a power of two"),
            _ => return false,
        }
        true
    }
}

/// One shader of a named pipeline.
#[derive(Clone, Debug)]
pub struct StageSource {
    pub stage: Stage,
    pub file: String,
    pub entry: Option<String>,
    pub place: Excerpt,
}

impl StageSource {
    fn read(stage: Stage, source: &Entry<'_>, root: &Path) -> Option<Self> {
        let (mut file, mut entry) = (None, None);
        if source.value.is_table() {
            for key in source.table() {
                match key.key {
                    "file" => file = Some(key.path()?),
                    "entry" => entry = key.owned(),
                    _ => key.unknown_key(&["file", "entry"]),
                }
            }
        } else {
            file = Some(source.path()?);
        }
        let file = file.or_else(|| source.fail(format!("`{stage}` has no `file`"), None))?;
        Some(Self { stage, file: paths::join(root, "", file), entry, place: source.excerpt() })
    }
}

#[derive(Clone, Debug)]
pub struct NamedPipeline {
    pub name: String,
    pub place: Excerpt,
    pub stages: Vec<StageSource>,
    /// Only the keys that it gives itself.
    pub compile: CompileOptions,
    pub constants: Map<String, Values<Number>>,
    pub state: State,
    pub gpus: Option<Vec<String>>,
}

impl NamedPipeline {
    pub(super) fn read(table: &Entry<'_>, config: &Config) -> Self {
        let mut pipeline = Self {
            name: table.key.into(),
            place: table.excerpt(),
            stages: Vec::new(),
            compile: CompileOptions::default(),
            constants: Map::new(),
            state: State::default(),
            gpus: None,
        };
        let entries = table.table();
        for entry in &entries {
            pipeline.read_key(entry, config);
        }
        pipeline.stages.order_by_key(|source| source.stage);

        let has = |test: fn(Stage) -> bool| pipeline.stages.iter().any(|source| test(source.stage));
        let kinds = [Stage::is_graphics, Stage::is_ray_tracing, |stage| stage == Stage::Compute];
        let name = table.key;
        if !entries.iter().any(|entry| Stage::from_name(entry.key).is_some()) {
            let help = "give it a stage, such as `compute = \"shaders/cull.comp\"`";
            table.fail::<()>(format!("pipeline `{name}` has no shader"), Some(help.into()));
        } else if kinds.into_iter().filter(|&kind| has(kind)).count() > 1
            || has(Stage::is_mesh_shading) && has(Stage::is_vertex_shading)
        {
            table.fail::<()>(format!("the stages of `{name}` cannot form one pipeline"), None);
        } else if !pipeline.stages.is_empty() && !has(Stage::is_graphics) {
            for entry in entries.iter().filter(|entry| State::GRAPHICS_KEYS.contains(&entry.key)) {
                entry.fail::<()>(format!("only a graphics pipeline has `{}`", entry.key), None);
            }
        }
        for (constant, values) in &pipeline.constants {
            let define =
                pipeline.compile.defines.get(constant).or(config.compile.defines.get(constant));
            if values.is_list && define.is_some_and(|define| define.is_list) {
                table.fail::<()>(
                    format!("`{constant}` is a list of defines and of constants"),
                    None,
                );
            }
        }
        pipeline
    }

    fn read_key(&mut self, entry: &Entry<'_>, config: &Config) {
        if let Some(stage) = Stage::from_name(entry.key) {
            let sources = entry.each(|source| StageSource::read(stage, source, &config.root));
            if sources.len() > 1 && !stage.is_ray_tracing() {
                entry.expected::<()>("one shader; only ray tracing stages take a list");
            }
            self.stages.extend(sources);
        } else if entry.key == "constants" {
            for constant in entry.table() {
                self.constants.insert(constant.key.into(), Values::read(&constant, |v| v.number()));
            }
        } else if entry.key == "gpus" {
            self.gpus = Some(gpus::read_names(entry, &config.custom_gpus));
        } else if !self.compile.read_key(entry, &config.root) && !self.state.read_key(entry) {
            let others = ["constants", "gpus", "subgroup_size"];
            entry.unknown_key(
                &[&Stage::names(), CompileOptions::KEYS, State::GRAPHICS_KEYS, &others].concat(),
            );
        }
    }
}
