//! Crashes, hangs, kills and full disks.

use std::fs;
use std::process::Stdio;

use serde_json::json;

use crate::harness::{DECK, Project, compute, eventually, files_below, tool};

const CRASH: u32 = 0xDEAD_C0DE;
const HANG: u32 = 0xDEAD_BEA7;

#[test]
fn a_driver_that_crashes_or_hangs_costs_one_pipeline() {
    let project = Project::faked(json!({}), "timeout = 5");
    (0..6).for_each(|number| {
        _ = project.write(&format!("{number}.comp"), compute(1, [1, CRASH, 2, HANG, 3, 4][number]))
    });
    let report = project.report("check", 2);
    assert_eq!(report.measurements().len(), 4);
    assert_eq!(
        (report.each("crash", "file"), report.each("timeout", "file")),
        (vec!["1.comp"], vec!["3.comp"])
    );
    assert!(report.findings("crash")[0].to_string().contains("register allocation fell over"));
    assert!(report.findings("timeout")[0].to_string().contains("going round in circles"));

    project.remove("3.comp");
    project.run("bless").exits(2).says("budgets.lock was not written");
    assert!(!project.path("budgets.lock").exists());
}

#[test]
fn a_compiler_that_crashes_or_hangs_costs_one_shader() {
    let project = Project::new(&format!("{DECK}timeout = 10"));
    let deep = compute(0, 0).replace("= x;", &format!("= x{};", "+x".repeat(1_500_000)));
    let doubling: String =
        (0..60).map(|level| format!("#define M{} M{level} M{level}\n", level + 1)).collect();
    let endless =
        compute(0, 0).replace("void main", &format!("#define M0\n{doubling}M60\nvoid main"));
    let wgsl = format!(
        "@compute @workgroup_size(1) fn main() {{ var x = 1; x = x{}; }}",
        "+x".repeat(300_000)
    );
    project
        .write("deep.comp", deep)
        .write("endless.comp", endless)
        .write("deep.wgsl", wgsl)
        .write("fine.comp", compute(1, 0));
    let report = project.report("check", 2);
    // On a slow machine the time limit may come before the end of the stack.
    let mut stopped = [report.each("crash", "file"), report.each("timeout", "file")].concat();
    stopped.sort();
    assert_eq!(stopped, ["deep.comp", "deep.wgsl", "endless.comp"]);
    assert!(
        report.each("timeout", "file").contains(&"endless.comp")
            && report.measurements().len() == 1
    );
}

#[test]
fn killing_a_run_leaves_no_worker_even_in_a_hung_driver() {
    let notes = tempfile::tempdir().unwrap();
    let note = notes.path().join("pid");
    let project = Project::faked(json!({ "hang_note": note }), "");
    project.write("a.comp", compute(1, 0)).run("bless").exits(0);
    let lock = project.read("budgets.lock");
    let mut bless =
        project.write("b.comp", compute(1, HANG)).command(tool()).arg("bless").spawn().unwrap();
    eventually("the driver hangs", || fs::read(&note).is_ok_and(|pid| !pid.is_empty()));
    bless.kill().unwrap();
    bless.wait().unwrap();
    let status = format!("/proc/{}/status", fs::read_to_string(&note).unwrap());
    eventually("the worker ends", || {
        !fs::read_to_string(&status).is_ok_and(|status| !status.contains("zombie"))
    });
    assert_eq!(project.read("budgets.lock"), lock);
}

#[test]
fn killing_bless_at_any_moment_damages_neither_the_lock_nor_the_cache() {
    let project = Project::new(DECK);
    let write_all = |steps| {
        (0..20)
            .for_each(|number| _ = project.write(&format!("{number}.comp"), compute(steps, number)))
    };
    let blessed = |steps| {
        write_all(steps);
        project.run("bless --no-cache").exits(0);
        project.read("budgets.lock")
    };
    let (old, new) = (blessed(1), blessed(2));
    for delay in (0..12).map(|step| step * step * 6) {
        let mut bless = project
            .write("budgets.lock", &old)
            .command(tool())
            .arg("bless")
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        std::thread::sleep(std::time::Duration::from_millis(delay));
        bless.kill().unwrap();
        bless.wait().unwrap();
        assert!([&old, &new].contains(&&project.read("budgets.lock")));
    }
    project
        .write("budgets.lock", &old)
        .write("budgets.lock.1-1.tmp", "left by a kill")
        .run("bless")
        .exits(0);
    assert_eq!(project.read("budgets.lock"), new);
    assert_eq!(files_below(&project.path("")).len(), 22);
}

#[test]
fn a_full_disk_is_named_and_loses_nothing() {
    let project = Project::new(DECK);
    (0..8).for_each(|number| _ = project.write(&format!("{number}.comp"), compute(1, number)));
    project.run("bless").exits(0);
    let lock = project.write("0.comp", compute(9, 0)).read("budgets.lock");
    // Each write past the first KiB of a file now fails. The system's RADV needs no file of its own.
    let full = "trap '' XFSZ; ulimit -f 1; SHADER_BUDGET_DRIVERS=/absent cargo-shader-budget";
    project.shell(&format!("{full} bless")).exits(2).says("cannot write").says("budgets.lock");
    project.shell(&format!("{full} check")).exits(0).says("cannot write the cache");
    assert_eq!(project.read("budgets.lock"), lock);
    assert!(
        !files_below(&project.outside(""))
            .iter()
            .any(|path| path.extension().is_some_and(|extension| extension == "tmp"))
    );
    project
        .shell("cargo-shader-budget check --format json > /dev/full")
        .exits(2)
        .says("No space left on device");
}

#[test]
fn a_cache_that_cannot_be_written_is_named_and_changes_nothing() {
    let mut project = Project::new(DECK);
    let expected = project.write("a.comp", compute(1, 0)).report("check --no-cache", 0);
    let report =
        project.set("SHADER_BUDGET_CACHE", project.path("a.comp/cache")).report("check", 0);
    assert!(
        report.measurements() == expected.measurements()
            && report.each("cache", "message")[0].contains("a.comp/cache")
    );
}
