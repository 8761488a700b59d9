//! Seeded mutation fuzzing of every parser, and of the code that uses what each one gives.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use fastrand::Rng;
use mutate::fuzz;

use crate::collections::Map;
use crate::config::Config;
use crate::config::pipeline::State;
use crate::explain;
use crate::languages::{self, Language, scan};
use crate::lock::Lock;
use crate::model::stage::Stage;
use crate::plan::{Planner, Robustness};
use crate::report::diagnostics;
use crate::spirv::Module;
use crate::spirv::shader::Shader;
use crate::system::files;
use crate::system::text;

fn in_tests(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../tests").join(path)
}

fn fuzz_text(seeds: &[&[u8]], is_accepted: impl Fn(&str) -> bool) {
    mutate::fuzz_bytes(seeds, |bytes| text::decode(bytes).is_ok_and(|text| is_accepted(&text)));
}

fn stored(name: &str) -> Vec<u8> {
    files::read(&in_tests("stored/1").join(name)).unwrap()
}

fn is_ok_or_renders<T>(result: crate::model::finding::Fallible<T>) -> bool {
    result
        .inspect_err(|problems| {
            assert!(diagnostics::render(&problems.0, false).starts_with("error["))
        })
        .is_ok()
}

const SOURCE_RULES: &[u8] =
    b"[[sources]]\nfiles = '*.{a,b}'\nvariants = [{ A = 1 }]\ncommand = ['x', '{input}']\n\
    [[regression]]\ngpu = 'amd-*'\ndriver.VMEM = { percent = 5, ignore = 1 }\n";

#[test]
fn configs() {
    let game = files::read(&in_tests("../budgets.toml")).unwrap();
    fuzz_text(&[&stored("budgets.toml"), &game, SOURCE_RULES], |text| {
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
            let code = [false, true].map(|wgsl| scan::without_comments(text, wgsl));
            drop(crate::model::variant::Variant::parse(text));
            code.iter().all(|code| scan::included_paths(code).count() <= code.len())
        },
    );
}

#[cfg(feature = "wgsl")]
#[test]
fn wgsl_imports() {
    let module = "#define_import_path a::b\n@if(!X) const C = 1; @else const C = 2;\nfn f() -> i32 { return C; }";
    let project = languages::Project {
        root: "/nonexistent".into(),
        memory: [("b.wgsl".into(), module.into())].into(),
    };
    let request = languages::Request {
        path: "a.wgsl".into(),
        modules: [("a::b".into(), vec!["b.wgsl".into()])].into(),
        ..Default::default()
    };
    let seeds: [&[u8]; 2] = [
        b"#import a::b::{f as g}\n#define N 2\n#if N > 1 && !defined(Y)\n@compute @workgroup_size(#{N}) fn main() { _ = g(); }\n#endif\n",
        b"import package::b::{f, C};\n#include \"b.wgsl\"\nstruct S { @if(Y) y: i32, z: i32 }\n@compute @workgroup_size(1) fn main() { _ = S(super::b::f()); }",
    ];
    fuzz_text(&seeds, |text| {
        Language::WESL.front_end().compile(&project, &request, text).errors.is_empty()
    });
}

#[test]
fn driver_ir() {
    let ir = "BB0\n/* logical preds: / linear preds: / kind: */\n\t// 0x10 a.comp:3:0\n\t v4: %1,  s1: %9:scc = load 0\n\t lv1: %2 = p_split_vector %1\n\
              BB1\n/* logical preds: BB0, BB1, / linear preds: BB0, BB1, / kind: */\n\t v1: %3 = p_phi %2, (kill)%4\n\t// (null):0:0\n\
              \t v2b: %4 = v_add (lateKill)%1, %3\n\tscratch_store %4 storage:vgpr_spill\n";
    fuzz_text(&[ir.as_bytes(), [ir, ir].concat().as_bytes()], |text| {
        explain::machine::tally(&explain::aco::parse(text), 9).peak > 0
    });
}

#[test]
fn worker_replies() {
    use crate::encoding::wire;
    use crate::model::device::{Executable, Representation};
    use crate::protocol::Answer;
    let (name, description) =
        ("a long name".into(), "so that most mutations miss the structure".into());
    let representation = Representation::new(name, description, true, vec![7; 256]);
    let reply = wire::to_bytes(&Answer::Measured(vec![Executable {
        stages: vec![Stage::Compute],
        values: vec![("b".into(), crate::model::number::Number::Unsigned(1))],
        representations: vec![representation],
        ..Executable::default()
    }]));
    fuzz(&[reply], |random| vec![random.u8(..)], |body| wire::from_bytes::<Answer>(body).is_some());
}

#[test]
fn spirv() {
    let project = languages::Project { root: in_tests("shaders"), memory: Map::new() };
    let module = |file: PathBuf| {
        let path = crate::system::paths::relative(&project.root, &file);
        let stage = Stage::from_extension(path.rsplit('.').next().unwrap());
        let request = languages::Request { path, stage, ..Default::default() };
        Module::parse(
            &Language::GLSL
                .front_end()
                .compile(&project, &request, &text::read(&file).unwrap())
                .modules[0],
        )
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
        let Ok(shader) = Shader::reflect(&module, &module.entry_points[0], Map::new()) else {
            return false;
        };
        drop(crate::work::count(&shader, 8));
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
