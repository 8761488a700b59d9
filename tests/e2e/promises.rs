//! What a release promised: its programs, configs, flags and stored files keep working.
//!
//! The files in `tests/stored/1` were written for commit 5765f10, and never change.

use serde_json::Value;

use crate::harness::{Project, Report, built};

fn stored() -> Project {
    let project = Project::empty();
    project.copy("tests/stored/1", "");
    project
}

/// Asserts that `new` has all that `old` has, with the same values.
#[track_caller]
fn assert_keeps(old: &Value, new: &Value, place: &str) {
    match (old, new) {
        (Value::Object(old), _) => {
            for (key, value) in old {
                assert_keeps(value, &new[key], &format!("{place}.{key}"));
            }
        }
        (Value::Array(old), Value::Array(new)) if old.len() == new.len() => {
            for (index, (old, new)) in old.iter().zip(new).enumerate() {
                assert_keeps(old, new, &format!("{place}[{index}]"));
            }
        }
        _ => assert_eq!(old, new, "{place}"),
    }
}

/// The example game under a config with every key, and a program with every item.
fn program() -> Project {
    let project = Project::empty();
    project.copy("example-game/shaders", "shaders").copy("tests/stored/1-program", "");
    project.icd("driver", &built("libfake_icd.so"));
    project
}

#[test]
fn a_program_that_uses_every_public_item_builds_and_runs() {
    let project = program();
    let [script, main] = ["build.rs", "main.rs"].map(|name| project.read(name));
    project.add_crate(".", "promised", &main).write("build.rs", script);
    project.edit(
        "Cargo.toml",
        "build-support\"",
        "build-support\", features = [\"glsl\", \"wgsl\"]",
    );
    project.cargo("run").exits(0).says("every macro works");
}

#[test]
fn every_command_and_flag_is_still_taken() {
    let project = program();
    let script = project.read("commands.sh");
    project.shell(&script).exits(0).says("every command works");
}

#[test]
fn the_stored_lock_stands_in_for_a_missing_driver() {
    let mut project = stored();
    let old = Report(serde_json::from_str(&project.read("report.json")).unwrap());
    let new = project.without_installed_drivers().report("check", 0);
    assert_eq!(new.measurements().len(), old.measurements().len());
    for (old, new) in old.measurements().iter().zip(new.measurements()) {
        assert_eq!(new["origin"], "recorded");
        for field in ["gpu", "pipeline", "variant", "executable", "stages", "files", "stats"] {
            assert_keeps(&old[field], &new[field], field);
        }
    }
}

#[test]
fn the_stored_lock_is_a_baseline_for_todays_driver() {
    let project = stored();
    let strict = "[regression]\nregisters = 0\ninstructions = 0\noccupancy = 0\n[[budget]]";
    project.edit("budgets.toml", "[[budget]]", strict);
    let report = project.report("check", 0);
    assert_eq!(report.measurements().len(), 7);
    assert!(report.measurements().iter().all(|m| m["baseline"]["instructions"].is_u64()));
    assert!(report.findings("new").is_empty() && report.findings("removed").is_empty());
}

#[test]
fn the_stored_report_opens_whole_with_and_without_drivers() {
    let mut project = stored();
    let old: Value = serde_json::from_str(&project.read("report.json")).unwrap();
    assert_keeps(&old, &project.report("merge report.json", 0).0, "report");
    project.run("diff budgets.lock report.json").exits(0).says("7 unchanged");
    project.without_installed_drivers();
    assert_keeps(&old, &project.report("merge report.json", 0).0, "report");
    project.run("diff report.json").exits(0).says("7 unchanged");
}

#[test]
fn the_second_lock_format_opens_whole_and_its_fingerprints_match() {
    let mut project = Project::empty();
    project.without_installed_drivers().copy("tests/stored/2", "");
    let (old, lock) = (
        Report(serde_json::from_str(&project.read("report.json")).unwrap()),
        project.read("budgets.lock"),
    );
    assert_keeps(&old.0, &project.report("merge report.json", 0).0, "report");
    let new = project.report("check", 0);
    assert_eq!(new.measurements().len(), old.measurements().len());
    for (old, new) in old.measurements().iter().zip(new.measurements()) {
        assert_eq!((&new["origin"], &new["stats"]), (&"recorded".into(), &old["stats"]));
    }
    project.remove("budgets.lock");
    project.run("bless --from report.json").exits(0);
    assert!(lock.contains("format = 2") && project.read("budgets.lock") == lock);
}
