//! The files that `shader_stats!` and `shader_spirv!` read.
//!
//! Each is named by its content, so unchanged results leave every file as it was. The index is
//! lines of tab-separated fields, because the macros parse it unoptimised and with no
//! dependencies. `macros/impl/src/index.rs` reads it.
//!
//! ```text
//! shader-budget-index  1
//! gpu     NAME  DRIVER  VERSION  WHY-UNAVAILABLE
//! shader  PIPELINE  STAGE  FILE  ENTRY  SPIRV-FILE  NAME=VALUE…
//! stats   GPU  ORIGIN  SUBGROUP-SIZE  STATISTIC=VALUE…      of the shader above
//! ```

use std::path::PathBuf;

use super::BuildScript;
use shader_budget_core::collections::{Map, Set};
use shader_budget_core::model::digest::Digest;
use shader_budget_core::model::finding::Fallible;
use shader_budget_core::model::measurement::{Measurement, Origin};
use shader_budget_core::model::statistic::Stats;
use shader_budget_core::run::Run;
use shader_budget_core::system::files;

const FOLDER: &str = "macros";

pub(crate) struct Index {
    pub path: PathBuf,
}

impl Index {
    pub(crate) fn write(script: &BuildScript, run: &Run) -> Fallible<Self> {
        write(script, run).map(|path| Self { path })
    }

    /// Its name, the code that wrote it, and then the name and the size of each file beside it.
    pub(crate) fn state(&self) -> String {
        let entries = self.path.parent().and_then(|folder| folder.read_dir().ok());
        let describe = |entry: std::fs::DirEntry| {
            let size = entry.metadata().map_or(0, |file| file.len());
            format!(" {}:{size}", entry.file_name().display())
        };
        let files = Set::from_iter(entries.into_iter().flatten().flatten().map(describe));
        let name = self.path.file_name().unwrap_or_default().display();
        let start = format!("{name} {}", Digest::of(include_bytes!("index.rs")));
        files.iter().fold(start, |state, file| state + file)
    }

    /// The one that an earlier run left, if its files are still in that `state`.
    pub(crate) fn left_as(script: &BuildScript, state: &str) -> Option<Self> {
        let index = Self { path: script.folder.join(FOLDER).join(state.split(' ').next()?) };
        (index.state() == state).then_some(index)
    }
}

fn write(script: &BuildScript, run: &Run) -> Fallible<PathBuf> {
    let folder = script.folder.join(FOLDER);
    let mut stale: Set<PathBuf> = files::list(&folder).into_iter().collect();
    let mut saved = Set::new();
    let mut save = |bytes: &[u8], extension: &str| -> Fallible<String> {
        let name = format!("{}.{extension}", Digest::of(bytes));
        let path = folder.join(&name);
        let is_there = stale.remove(&path)
            && path.metadata().is_ok_and(|file| file.len() == bytes.len() as u64);
        if saved.insert(name.clone()) && !is_there {
            script.write(&path, bytes)?;
        }
        Ok(name)
    };

    let mut index = String::from("shader-budget-index\t1\n");
    let mut line = |fields: &mut dyn Iterator<Item = String>| {
        for field in fields {
            index += &if field.as_bytes().iter().any(u8::is_ascii_control) {
                shader_budget_core::system::text::one_line(&field)
            } else {
                field
            };
            index.push('\t');
        }
        index.pop();
        index.push('\n');
    };
    for gpu in &run.report.gpus {
        let texts = [&gpu.driver, &gpu.driver_version, &gpu.unavailable]
            .map(|text| text.clone().unwrap_or_default());
        line(&mut ["gpu".into(), gpu.name.clone()].into_iter().chain(texts));
    }
    let mut by_pipeline: Map<_, Vec<&Measurement>> = Map::new();
    for measurement in &run.report.measurements {
        by_pipeline
            .entry((&measurement.pipeline, &measurement.variant))
            .or_default()
            .push(measurement);
    }
    let big_endian = std::env::var("CARGO_CFG_TARGET_ENDIAN").is_ok_and(|endian| endian == "big");
    for pipeline in &run.pipelines {
        let measurements =
            by_pipeline.remove(&(&pipeline.name, &pipeline.job.variant)).unwrap_or_default();
        for shader in &pipeline.shaders {
            let mut spirv = shader.spirv().to_vec();
            if spirv.starts_with(&shader_budget_core::spirv::MAGIC_NUMBER.to_be_bytes())
                != big_endian
            {
                spirv.chunks_mut(4).for_each(<[u8]>::reverse);
            }
            let fields = [
                "shader",
                &pipeline.name,
                &shader.stage.to_string(),
                &shader.file,
                &shader.entry,
                // There is none where the lock stands in for a missing compiler.
                &if spirv.is_empty() { String::new() } else { save(&spirv, "spv")? },
            ]
            .map(String::from);
            line(
                &mut fields.into_iter().chain(
                    pipeline.job.variant.iter().map(|(name, value)| format!("{name}={value}")),
                ),
            );
            for gpu in &run.report.gpus {
                let is_own =
                    |m: &&&Measurement| m.gpu == gpu.name && m.covers(shader.stage, &shader.file);
                let own: Vec<&Measurement> = measurements.iter().filter(is_own).copied().collect();
                line(&mut stats_line(&gpu.name, &own, shader.work_stats()).into_iter());
            }
        }
    }
    let path = folder.join(save(index.as_bytes(), "index")?);
    stale.iter().for_each(|path| drop(std::fs::remove_file(path)));
    Ok(path)
}

/// `own` are the executables that hold a shader, and `work` is that shader's alone.
fn stats_line(gpu: &str, own: &[&Measurement], work: Stats) -> Vec<String> {
    let origin = match own.first().map(|first| first.origin) {
        // A constant must not depend on what happened to be in the cache.
        Some(Origin::Cached) => Origin::Measured,
        origin => origin.unwrap_or(Origin::Counted),
    };
    let size = own.first().and_then(|first| first.subgroup_size);
    let size = size.filter(|&size| own.iter().all(|m| m.subgroup_size == Some(size)));
    let worst = own.iter().map(|m| m.stats).reduce(Stats::worst).unwrap_or_default();
    let values =
        worst.iter().filter(|(statistic, _)| work.get(*statistic).is_none()).chain(work.iter());
    let head = [
        "stats".into(),
        gpu.into(),
        origin.to_string(),
        size.map_or(String::new(), |size| size.to_string()),
    ];
    head.into_iter()
        .chain(values.map(|(statistic, value)| format!("{statistic}={value}")))
        .collect()
}
