//! Seeded mutation fuzzing of every parser, and of the code that uses what each one gives.
//!
//! Nothing may panic, and some mutants must still be accepted, or the deeper code went untried.
//! `FUZZ_ROUNDS` sets the number of mutants for a longer run, and `FUZZ_SEED` the seed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;

use crate::common::{files, text};
use crate::config::Config;
use crate::config::pipeline::{Language, State};
use crate::lock::Lock;
use crate::output::diagnostics;
use crate::output::formats::{self, Context, Format, Screen};
use crate::plan::{Planner, Robustness};
use crate::spirv::Module;
use crate::spirv::shader::Shader;
use crate::{Report, Stage, compile, explain, sources};

fn in_tests(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests").join(path)
}

fn fuzz<T: Clone + std::fmt::Debug>(
    seeds: &[Vec<T>],
    pick: impl Fn(&mut Rng) -> Vec<T>,
    is_accepted: impl Fn(&[T]) -> bool,
) {
    let setting = |name| std::env::var(name).ok().and_then(|value| value.parse().ok());
    let (mut random, rounds) =
        (Rng::with_seed(setting("FUZZ_SEED").unwrap_or(3)), setting("FUZZ_ROUNDS").unwrap_or(2000));
    let mut accepted = 0;
    for _ in 0..rounds {
        let mut input = seeds[random.usize(..seeds.len())].clone();
        for _ in 0..random.usize(1..4) {
            let [at, from] = [(); 2].map(|()| random.usize(..=input.len()));
            let new = if random.bool() {
                pick(&mut random)
            } else {
                input[from..].iter().take(random.usize(..3)).cloned().collect()
            };
            let replaced = if random.u8(..8) == 0 { random.usize(..12) } else { new.len() };
            input.splice(at..input.len().min(at + replaced), new);
        }
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| is_accepted(&input)));
        accepted += u64::from(result.unwrap_or_else(|_| panic!("this input panics: {input:?}")));
    }
    assert!(accepted > rounds / 100, "only {accepted} of {rounds} mutants were accepted");
}

fn fuzz_text(seeds: &[&[u8]], is_accepted: impl Fn(&str) -> bool) {
    let words = "0 9 -1 4294967295 1e999 [ ] { } \" ' \\ \n , = . * ** / // /* */ # % : é 漢 \u{FEFF} \r \t BB0 v65535 true @";
    let words: Vec<&str> = words.split(' ').collect();
    let pick = |random: &mut Rng| {
        if random.u8(..9) == 0 {
            vec![random.u8(..)]
        } else {
            words[random.usize(..words.len())].into()
        }
    };
    fuzz(&Vec::from_iter(seeds.iter().map(|seed| seed.to_vec())), pick, |bytes| {
        text::decode(bytes).is_ok_and(|text| is_accepted(&text))
    });
}

fn stored(name: &str) -> Vec<u8> {
    files::read(&in_tests("stored/1").join(name)).unwrap()
}

fn is_ok_or_renders<T>(result: crate::common::finding::Fallible<T>) -> bool {
    result
        .inspect_err(|problems| {
            assert!(diagnostics::render(&problems.0, false).starts_with("error["))
        })
        .is_ok()
}

#[test]
fn configs() {
    let game = files::read(&in_tests("../budgets.toml")).unwrap();
    fuzz_text(&[&stored("budgets.toml"), &game], |text| {
        let config = Config::parse("/nonexistent".into(), "budgets.toml", text);
        let globs = config.iter().flat_map(|config| &config.shaders);
        globs.for_each(|glob| drop((glob.pattern.bases(), glob.pattern.selects("a/é.frag"))));
        is_ok_or_renders(config)
    });
}

#[test]
fn locks() {
    fuzz_text(&[&stored("budgets.lock")], |text| {
        is_ok_or_renders(Lock::parse("budgets.lock", text))
    });
}

#[test]
fn reports() {
    let mut report =
        Report::parse("report", str::from_utf8(&stored("report.json")).unwrap()).unwrap();
    report.measurements.truncate(2);
    report.measurements[0].baseline = Some(report.measurements[1].stats);
    report.findings =
        Config::parse(PathBuf::new(), "é.toml", "gpus = [\"é\"]\nshaderz = 1").unwrap_err().0;
    let context = Context { screen: Screen { width: 60, color: true }, folder: "", details: &[] };
    fuzz_text(&[report.to_json().as_bytes()], |text| {
        let report = Report::parse("report", text)
            .and_then(|report| Report::merge(vec![("report".into(), report)]));
        for format in report.iter().flat_map(|_| <Format as crate::common::named::Named>::ALL) {
            drop(
                report
                    .as_ref()
                    .map(|report| (formats::render(*format, report, &context), report.to_string())),
            );
        }
        is_ok_or_renders(report)
    });
}

#[test]
fn shader_text() {
    let utf16: Vec<u8> =
        "\u{FEFF}// é\r\n#include <a>\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    fuzz_text(
        &[
            &stored("tint.frag"),
            &stored("fill.wgsl"),
            b"/* a /* b */ \"c\" // d \\\n#pragma shader_stage(vertex)",
            &utf16,
        ],
        |text| {
            let code = [false, true].map(|wgsl| sources::scan::without_comments(text, wgsl));
            drop(crate::Variant::parse(text));
            code.iter().all(|code| sources::scan::included_paths(code).count() <= code.len())
        },
    );
}

#[test]
fn driver_ir() {
    let ir = "BB0\n/* logical preds: / linear preds: / kind: */\n\t// 0x10 a.comp:3:0\n\t v4: %1,  s1: %9:scc = load 0\n\t lv1: %2 = p_split_vector %1\n\
              BB1\n/* logical preds: BB0, BB1, / linear preds: BB0, BB1, / kind: */\n\t v1: %3 = p_phi %2, (kill)%4\n\t// (null):0:0\n\
              \t v2b: %4 = v_add (lateKill)%1, %3\n\tscratch_store %4 storage:vgpr_spill\n";
    fuzz_text(&[ir.as_bytes(), [ir, ir].concat().as_bytes()], |text| {
        explain::tally(&explain::aco::parse(text), 9).peak > 0
    });
}

#[test]
fn worker_replies() {
    use crate::worker::protocol::{Answer, encode};
    let executable = serde_json::json!({ "name": "a", "stages": ["compute"], "subgroup_size": 1, "values": [["b", 1]],
        "representations": [{ "name": "a long enough name", "description": "that most mutations miss the structure", "is_text": true }] });
    let reply = encode(&serde_json::json!({ "Measured": [executable] }), &[[7; 64]]);
    fuzz(&[reply], |random| vec![random.u8(..)], |body| Answer::decode(body).is_some());
}

#[test]
fn spirv() {
    let project = compile::Project { root: in_tests("shaders"), memory: BTreeMap::new() };
    let module = |file: PathBuf| {
        let path = crate::common::paths::relative(&project.root, &file);
        let options = compile::FrontEnd::Shaderc {
            defines: BTreeMap::new(),
            include: Vec::new(),
            optimize: Default::default(),
            list_constants: false,
        };
        let stage = Stage::from_extension(path.rsplit('.').next().unwrap());
        let request = compile::Request {
            path,
            language: Language::Glsl,
            stage,
            entry: None,
            vulkan: Default::default(),
            lines: false,
            options,
        };
        Module::parse(&compile::compile(&project, &request, &text::read(&file).unwrap()).modules[0])
            .unwrap()
            .words
    };
    let seeds: Vec<_> = ["stages", "state"]
        .iter()
        .flat_map(|folder| files::list(&project.root.join(folder)))
        .map(module)
        .collect();
    let pick = |random: &mut Rng| {
        vec![
            [
                random.u32(..64),
                random.u32(..8),
                u32::MAX - random.u32(..3),
                1 << random.u32(..32),
                random.u32(..6000),
            ][random.usize(..5)],
        ]
    };
    fuzz(&seeds, pick, |words| {
        let Ok(module) = Module::parse(&crate::spirv::to_bytes(words)).map(Arc::new) else {
            return false;
        };
        drop((module.spec_constants(), module.embedded_sources(), module.has_lines()));
        let Ok(shader) = Shader::reflect(&module, &module.entry_points[0], BTreeMap::new()) else {
            return false;
        };
        let keep_lines = words.iter().fold(0, |parity, word| parity ^ word) & 1 == 1;
        let mut planner = Planner {
            name: "",
            named: false,
            state: &State::default(),
            robustness: Robustness::Off,
            keep_lines,
            findings: Vec::new(),
        };
        planner.plan(&[&shader]).is_ok()
    });
}
