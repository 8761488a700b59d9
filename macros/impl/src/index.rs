//! Reads the index that `build-support/src/cargo/index.rs` writes and describes.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

pub const VARIABLE: &str = "SHADER_BUDGET_INDEX";

#[derive(Default)]
pub struct Index {
    pub folder: PathBuf,
    pub gpus: Vec<Gpu>,
    pub shaders: Vec<Shader>,
    /// The indices of the shaders that each pipeline's name stands for.
    pub by_pipeline: BTreeMap<String, Vec<usize>>,
    pub by_file: BTreeMap<String, Vec<usize>>,
}

pub struct Gpu {
    pub name: String,
    pub driver: String,
    pub version: String,
    pub unavailable: String,
}

pub struct Shader {
    pub pipeline: String,
    pub stage: String,
    pub entry: String,
    pub spirv: String,
    /// Each is `NAME=VALUE`.
    pub variant: Vec<String>,
    /// The rest of each `stats` line. Few are ever asked for, so they are parsed on demand.
    stats: Vec<String>,
}

#[derive(PartialEq)]
pub struct Stats<'a> {
    pub origin: &'a str,
    pub subgroup_size: Option<u32>,
    pub values: Vec<(&'a str, u32)>,
}

impl Stats<'_> {
    pub fn get(&self, name: &str) -> Option<u32> {
        self.values.iter().find(|(known, _)| *known == name).map(|(_, value)| *value)
    }
}

impl Shader {
    pub fn stats(&self, gpu: &str) -> Option<Stats<'_>> {
        let mut fields = self
            .stats
            .iter()
            .find_map(|line| line.strip_prefix(gpu)?.strip_prefix('\t'))?
            .split('\t');
        let (origin, subgroup_size) = (fields.next()?, fields.next()?.parse().ok());
        let values = fields.filter_map(|field| {
            field.split_once('=').and_then(|(name, value)| Some((name, value.parse().ok()?)))
        });
        Some(Stats { origin, subgroup_size, values: values.collect() })
    }
}

impl Index {
    /// The index of the crate being compiled. It is parsed once: its name changes with its content.
    pub fn current() -> Result<Arc<Self>, String> {
        static LAST: Mutex<Option<(PathBuf, Arc<Index>)>> = Mutex::new(None);
        let path = PathBuf::from(std::env::var_os(VARIABLE).ok_or(
            "no shader has been measured for this crate: call `shader_budget::enforce()` in its build.rs",
        )?);
        let mut last = LAST.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, index)) = last.as_ref().filter(|(known, _)| *known == path) {
            return Ok(index.clone());
        }
        let text = std::fs::read_to_string(&path)
            .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
        let index = Self::parse(&text, path.parent().unwrap_or(Path::new("")));
        let index = Arc::new(
            index
                .ok_or("shader-budget and shader-stats do not match: give both the same version")?,
        );
        *last = Some((path, index.clone()));
        Ok(index)
    }

    fn parse(text: &str, folder: &Path) -> Option<Self> {
        let mut index = Self { folder: folder.into(), ..Self::default() };
        for line in text.strip_prefix("shader-budget-index\t1\n")?.lines() {
            let (kind, rest) = line.split_once('\t')?;
            let mut fields = rest.split('\t').map(String::from);
            let mut next = || fields.next();
            match kind {
                "gpu" => index.gpus.push(Gpu {
                    name: next()?,
                    driver: next()?,
                    version: next()?,
                    unavailable: next()?,
                }),
                "stats" => index.shaders.last_mut()?.stats.push(rest.into()),
                "shader" => {
                    let (pipeline, stage, file, entry, spirv) =
                        (next()?, next()?, next()?, next()?, next()?);
                    index
                        .by_pipeline
                        .entry(pipeline.clone())
                        .or_default()
                        .push(index.shaders.len());
                    index.by_file.entry(file).or_default().push(index.shaders.len());
                    index.shaders.push(Shader {
                        pipeline,
                        stage,
                        entry,
                        spirv,
                        variant: fields.collect(),
                        stats: Vec::new(),
                    });
                }
                _ => {}
            }
        }
        Some(index)
    }
}

#[test]
fn a_damaged_index_is_refused_or_read_but_never_panics() {
    let whole = "shader-budget-index\t1\ngpu\tdeck\tradv\tMesa\t\nshader\tp\tcompute\tf\tmain\ta.spv\tN=1\nstats\tdeck\trecorded\t64\tspills=3\n";
    let index = Index::parse(whole, Path::new("")).unwrap();
    assert!(
        index.shaders[0].stats("deck")
            == Some(Stats {
                origin: "recorded",
                subgroup_size: Some(64),
                values: vec![("spills", 3)]
            })
    );
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut bytes = whole.as_bytes().to_vec();
        bytes[random.usize(..whole.len())] = b"\t\n=x9"[random.usize(..5)];
        bytes.truncate(random.usize(whole.len() / 2..=whole.len()));
        let index = Index::parse(str::from_utf8(&bytes).unwrap(), Path::new(""));
        let stats =
            index.iter().flat_map(|index| &index.shaders).filter_map(|shader| shader.stats("deck"));
        assert!(stats.count() <= 1);
    }
}
