//! Every public item of `shader-budget` at commit 5765f10, with its type spelt out.

use std::collections::{BTreeMap, HashSet};
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::path::PathBuf;

use shader_budget::{
    Builder, Code, Error, Finding, Gpu, Measurement, Number, Origin, Report, Representation,
    Severity, Stage, Statistic, Stats, Variant,
};

fn data<T: Clone + Debug + PartialEq + Send + Sync + Unpin + 'static>(_: &T) {}

fn names<T: Copy + Debug + Display + Hash + Ord + Send + Sync>(values: &[T]) -> String {
    assert!(values.is_sorted() && HashSet::<T>::from_iter(values.to_vec()).len() == values.len());
    values.iter().map(T::to_string).collect::<Vec<_>>().join(" ")
}

fn enums() {
    use Code::*;
    let codes = [
        Config, BadFile, Io, Compile, Pipeline, Crash, Timeout, Validation, OverBudget, Regression,
        Unchecked, NearBudget, Unmatched, NoStage, DriverChanged, NoBaseline, Growth, Cache, Off,
        DefaultGpu, Recorded, Assumed, Unpaired, Rebound, New, Removed,
    ];
    assert_eq!(
        names(&codes),
        "config bad-file io compile-error invalid-pipeline crash timeout validation over-budget \
         regression unchecked near-budget unmatched no-stage driver-changed no-baseline growth \
         cache off default-gpu recorded assumed unpaired rebound new removed"
    );
    use Stage::*;
    let stages = [
        Vertex, TessControl, TessEvaluation, Geometry, Task, Mesh, Fragment, Compute,
        RayGeneration, Miss, ClosestHit, AnyHit, Intersection, Callable,
    ];
    assert_eq!(
        names(&stages),
        "vertex tess_control tess_evaluation geometry task mesh fragment compute raygen miss \
         closest_hit any_hit intersection callable"
    );
    use Statistic::*;
    let statistics = [
        Registers, Spills, Instructions, ScalarRegisters, ScalarSpills, ScratchBytes, SharedBytes,
        CodeBytes, Occupancy, Cycles,
    ];
    assert_eq!(
        names(&statistics),
        "registers spills instructions scalar_registers scalar_spills scratch_bytes shared_bytes \
         code_bytes occupancy cycles"
    );
    assert_eq!(names(&[Severity::Note, Severity::Warning, Severity::Error]), "note warning error");
    assert_eq!(names(&[Origin::default(), Origin::Cached, Origin::Recorded]), "measured cached recorded");
    let numbers = [Number::Bool(true), Number::Unsigned(2), Number::Signed(-3), Number::Float(0.5)];
    assert_eq!(numbers.map(Number::as_f64), [1.0, 2.0, -3.0, 0.5]);
    assert_eq!(numbers.map(|number| number.to_string()), ["true", "2", "-3", "0.5"]);
}

fn finding(finding: &Finding) {
    data(finding);
    let _: (Code, Severity, &String) = (finding.code, finding.severity, &finding.message);
    let Finding { gpu, pipeline, executable, file, statistic, reason, .. } = finding;
    let _: [&Option<String>; 6] = [gpu, pipeline, executable, file, statistic, reason];
    let _: (&Variant, Option<u32>) = (&finding.variant, finding.line);
    let _: [Option<Number>; 2] = [finding.value, finding.limit];
}

fn measurement(m: &Measurement) {
    data(&Measurement::default());
    let _: [&String; 3] = [&m.gpu, &m.pipeline, &m.executable];
    let _: (&Vec<Stage>, &Vec<String>, Option<u32>) = (&m.stages, &m.files, m.subgroup_size);
    let _: (Origin, Option<Stats>, &BTreeMap<String, Number>) = (m.origin, m.baseline, &m.driver);
    let registers: Option<u32> = m.stats.get(Statistic::Registers);
    assert_eq!(m.stats.iter().next(), Some((Statistic::Registers, registers.unwrap())));
    assert_eq!(Stats::default().iter().count(), 0);
    let values: Vec<(&str, &str)> = m.variant.iter().collect();
    assert_eq!(m.variant.is_empty(), m.variant == Variant::default());
    assert_eq!(m.variant.get("TAPS").is_some(), m.variant.to_string().starts_with("TAPS="));
    assert_eq!(HashSet::from([m.variant.clone().max(Variant::default())]).len(), 1, "{values:?}");
    let first: &Representation = &m.representations[0];
    data(first);
    let _: (&String, &String, bool, &Vec<u8>) = (&first.name, &first.description, first.is_text, &first.data);
}

fn main() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    enums();
    let error: Error = Builder::default().config(PathBuf::from("absent.toml")).try_enforce().unwrap_err();
    let (findings, failed): (&[Finding], &Report) = (error.findings(), error.report());
    findings.iter().for_each(finding);
    assert!(!failed.passed && error.to_string() == failed.to_string() && format!("{error:?}").contains("absent"));

    let (): () = shader_budget::enforce();
    let _: Report = shader_budget::try_enforce()?;
    #[rustfmt::skip]
    let empty = [
        0x0723_0203, 0x0001_0000, 0, 5, 0, 0x0002_0011, 1, 0x0003_000E, 0, 1,
        0x0005_000F, 5, 1, 0x6E69_616D, 0, 0x0006_0010, 1, 17, 64, 1, 1,
        0x0002_0013, 2, 0x0003_0021, 3, 2, 0x0005_0036, 2, 1, 0, 3, 0x0002_00F8, 4, 0x0001_00FD, 0x0001_0038,
    ];
    let builder: Builder = Builder::new()
        .config("budgets.toml")
        .gpu("steam-deck")
        .source("made/a.wgsl", String::from("@compute @workgroup_size(64) fn fill() {}"))
        .spirv("made/b.spv", &empty)
        .watch("build.rs")
        .representations(true);
    assert!(format!("{builder:?}").starts_with("Builder"));
    let report: Report = builder.clone().enforce();
    data(&report);
    assert!(report.passed && report.judged && report.to_json().starts_with("{\n  \"format\": 1,"));
    report.findings.iter().for_each(finding);
    report.measurements.iter().for_each(measurement);
    let Gpu { name, device, driver, driver_version, unavailable, .. } = &report.gpus[0];
    let _: [&Option<String>; 4] = [device, driver, driver_version, unavailable];
    assert_eq!((name.as_str(), Gpu::default().name.as_str()), ("steam-deck", ""));
    Ok(())
}
