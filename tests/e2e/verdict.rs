//! The rules that `init` writes fail what got slower, pass what did not, and point at the change.

use crate::harness::{Output, Project, VENDORS};

/// `init` and `bless` were run on the case's `before`, and it is now as in `after`.
fn edited(case: &str) -> Project {
    let mut project = Project::empty();
    project.set("CI", "true").copy(&format!("tests/shaders/{case}/before"), "");
    project.run(&format!("init --gpu {}", VENDORS.join(","))).exits(0);
    project.run("bless").exits(0);
    project.commit().copy(&format!("tests/shaders/{case}/after"), "");
    project
}

#[test]
fn a_slowdown_fails_with_what_happened() {
    let cases = [
        ("more-taps", "this loop runs"),
        ("discard", "this discard turns early depth off"),
        ("array-in-memory", "now lives in memory"),
        ("fog-in-loop", "operations"),
        ("highp", "operations"),
        ("shared-tile", "shared"),
    ];
    for (case, what) in cases {
        let marks = edited(&format!("worse/{case}")).report("check", 1).marks("regression");
        assert!(marks.iter().any(|mark| mark.contains(what)), "{case}: {marks:#?}");
    }
}

#[test]
fn a_harmless_edit_passes() {
    for case in ["moved-read", "one-more-channel"] {
        edited(&format!("harmless/{case}")).run("check").exits(0).lacks("warning");
    }
}

#[test]
fn explain_shows_each_line_before_and_after() {
    let project = edited("worse/more-taps");
    let shows_the_loop = |output: Output| output.exits(0).says("this loop runs");
    shows_the_loop(project.run("explain s.frag --gpu apple-m1")).says("→");
    shows_the_loop(project.run("explain s.frag --base HEAD --format html"));
}

#[test]
fn work_that_cannot_be_counted_is_unchecked_only_when_it_is_edited() {
    let mut project = Project::empty();
    project.set("CI", "true").write(
        "a.comp",
        crate::harness::compute(1, 0)
            .replace("    x = sin", "    if (x > 0.0) for (;;) v[0] += x;\n    x = sin"),
    );
    project.shell("cargo shader-budget init --gpu steam-deck; cargo shader-budget bless; cargo shader-budget check").exits(0);
    assert_eq!(
        project.edit("a.comp", "0.25", "0.5").report("check", 2).each("unchecked", "severity"),
        ["error", "note"]
    );
}

#[test]
fn longer_code_is_excused_only_where_a_loop_was_unrolled() {
    let shader = |hint: &str, operator: &str| {
        format!(
            "#version 450\n#extension GL_EXT_control_flow_attributes : enable\n\
             layout(local_size_x = 64) in;\nlayout(binding = 0) buffer B {{ uint v[]; }};\n\
             void main() {{\n    uint x = v[gl_GlobalInvocationID.x], y = v[x];\n\
             [[{hint}]] for (int i = 0; i < 24; i++) {{ x = x * y + 7u; y = y {operator} x; }}\n\
             v[gl_GlobalInvocationID.x] = x + y;\n}}\n"
        )
    };
    for gpu in ["steam-deck", "adreno-740", "apple-m1", "intel-tigerlake"] {
        let mut project = Project::new(&format!(
            "gpus = [\"{gpu}\"]\nshaders = [\"a.comp\"]\n\
             regression.instructions = {{ percent = 10, except_unrolling = true }}\n"
        ));
        project.set("CI", "true").write("a.comp", shader("dont_unroll", "^")).run("bless").exits(0);
        project.write("a.comp", shader("unroll", "^")).run("check").exits(0).says("instructions  ");
        project.run("bless").exits(0);
        // A remainder is one operation, and several instructions.
        project.commit().write("a.comp", shader("unroll", "%"));
        for check in ["check", "check --base HEAD"] {
            project.run(check).exits(1).says("instructions went from");
        }
        project.write("a.comp", shader("unroll", "^"));
        let lock = project.read("budgets.lock");
        project.shell("sed -i 's/ driver = {[^}]*},//' budgets.lock").exits(0);
        assert_ne!(project.read("budgets.lock"), lock);
        project.run("check --locked").exits(0);
    }
}
