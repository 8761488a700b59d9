//! The library called from a test, as this is.

use shader_budget::{Builder, Code, Origin, Stage, Statistic};

use crate::harness::{Project, case, compute};

fn builder(project: &Project) -> Builder {
    Builder::new().config(project.path("budgets.toml"))
}

#[test]
fn a_test_gets_a_report_with_representations() {
    let project = Project::new(
        "gpus = [\"steam-deck\"]\n[pipelines.lit]\nfragment = \"made/lit.frag\"\n[[budget]]\nspills = 0",
    );
    project.write("../p.comp", case("pressure.comp")).shell("glslc ../p.comp -o ../p.spv").exits(0);
    let words: Vec<u32> = std::fs::read(project.outside("p.spv"))
        .unwrap()
        .chunks(4)
        .map(|word| u32::from_le_bytes(word.try_into().unwrap()))
        .collect();
    let (body, main) =
        (case("taps.frag").replace("#version 450", ""), "#version 450\n#include \"body.glsl\"");
    let check = builder(&project)
        .source("made/lit.frag", main)
        .source("made/body.glsl", body)
        .spirv("ready", &words);
    let report = check.gpu("nvidia-ampere").representations(true).enforce();

    assert!(
        report.passed
            && report
                .findings
                .iter()
                .all(|finding| finding.code == shader_budget::Code::AssumedLoop)
            && report.gpus[0].driver.as_deref() == Some("NVK")
    );
    let [lit, ready] = &report.measurements[..] else { panic!("{report:?}") };
    assert_eq!(
        (&*lit.pipeline, &lit.stages[..], &ready.stages[..]),
        ("lit", &[Stage::Fragment][..], &[Stage::Compute][..])
    );
    assert!(
        lit.stats.get(Statistic::Instructions) > Some(100)
            && lit.stats.get(Statistic::ScalarRegisters).is_none()
            && lit.origin != Origin::Recorded
    );
    assert!(
        ready
            .representations
            .iter()
            .any(|found| found.is_text && String::from_utf8_lossy(&found.data).contains("ffma"))
    );
}

#[test]
fn a_failure_is_an_error_or_a_panic_and_never_an_exit() {
    let project = Project::new("gpus = [\"steam-deck\"]\n[[budget]]\ninstructions = 1");
    let check = builder(&project).source("a.comp", compute(1, 0));
    let error = check.clone().try_enforce().unwrap_err();
    assert!(
        error.report().measurements.len() == 1
            && error.to_string().starts_with("error[over-budget]: a.comp")
    );
    let panic = std::panic::catch_unwind(|| check.enforce()).unwrap_err();
    assert!(panic.downcast_ref::<String>().unwrap().contains("error[over-budget]"));
    assert_eq!(
        Builder::new().config(project.path("absent.toml")).try_enforce().unwrap_err().findings()[0]
            .code,
        Code::Config
    );
}
