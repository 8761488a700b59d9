//! A shader that got worse does not pass because its baseline was lost.

use crate::harness::{DECK, GUARDED, Project, compute};

fn guarded() -> Project {
    let mut project = Project::new(&format!("{DECK}{GUARDED}"));
    project.set("CI", "true").write("a.comp", compute(2, 0)).write("b.comp", compute(3, 1));
    project
}

fn blessed() -> Project {
    let project = guarded();
    project.run("bless").exits(0);
    project
}

#[test]
fn on_another_driver_an_unedited_shader_passes_and_an_edited_one_is_unchecked() {
    let mut project = blessed();
    project.without_installed_drivers().commit().run("check").exits(0).says("driver-changed");
    let report = project.edit("a.comp", "0.25", "0.75").report("check", 2);
    assert_eq!(report.each("unchecked", "file"), ["a.comp"]);
    project.run("check --base HEAD").exits(0).lacks("driver-changed");
}

#[test]
fn rules_with_no_numbers_to_compare_with_are_unchecked_on_every_ci_service() {
    let mut project = guarded();
    project.run("check").exits(2).says("error[no-baseline]");
    project.run("bless").exits(0);
    project.unset("CI").run("check --gpu apple-m1").exits(0).says("warning[no-baseline]");
    for variable in ["CI", "TF_BUILD", "TEAMCITY_VERSION", "JENKINS_URL"] {
        project.set(variable, "True").run("check --gpu apple-m1").exits(2);
        project.unset(variable);
    }
}

#[test]
fn a_pipeline_under_a_new_name_is_compared_with_its_predecessor() {
    for (addition, name) in [
        ("[pipelines.named]\ncompute = \"a.comp\"", "named"),
        ("[compile]\ndefines = { A = [0, 1] }", "a.comp"),
    ] {
        let project = blessed();
        project
            .write("budgets.toml", project.read("budgets.toml") + addition)
            .run("check")
            .exits(0);
        let report = project.write("a.comp", compute(40, 0)).report("check", 1);
        assert_eq!(report.each("regression", "pipeline")[0], name);
    }
    let project = blessed();
    project.commit().write("new.comp", compute(50, 2)).run("check").exits(0);
    project.shell("rm new.comp; mv a.comp moved.comp").exits(0);
    project.run("check").exits(0);
    project
        .write("moved.comp", compute(40, 0))
        .run("check")
        .exits(2)
        .says("may be that shader, edited");
    project
        .run("check --base HEAD")
        .exits(1)
        .says("whose place it takes")
        .says("moved.comp, compared with a.comp");
}

#[test]
fn a_base_reads_nothing_that_a_sparse_checkout_leaves_out() {
    let project = guarded();
    project.write("tools/large", "a program").shell("chmod +x tools/large").exits(0);
    let lose = "git sparse-checkout set other; rm -f .git/objects/$(git rev-parse HEAD:tools/large | sed 's,..,&/,')";
    project.commit().shell(lose).exits(0);
    project.write("a.comp", compute(40, 0)).run("check --base HEAD").exits(1);
}

#[test]
fn a_base_needs_no_lock_measures_only_what_differs_and_changes_nothing() {
    let mut project = Project::empty();
    project.set("CI", "true").write("../lib/steps.glsl", "const int STEPS = 2;\n");
    project.shell("cd ../lib; git init -qb main; git add .; git commit -qm start").exits(0);
    project
        .shell(
            "git init -qb main; git -c protocol.file.allow=always submodule -q add $PWD/../lib lib",
        )
        .exits(0);
    let looping = compute(1, 0)
        .replace("void", "#include \"../lib/steps.glsl\"\nvoid")
        .replace("    x = sin", "    for (int i = 0; i < STEPS * K; i++) x = sin");
    project
        .write("game/budgets.toml", format!("{DECK}compile.defines.K = 1\n{GUARDED}"))
        .write("game/a.comp", looping)
        .write("game/b.comp", compute(3, 1))
        .commit();
    let check = "check --config game/budgets.toml --base HEAD";
    assert_eq!(project.work(&format!("{check} --no-cache"))[..2], [2, 2]);

    project
        .edit("lib/steps.glsl", "2", "20")
        .shell("cd lib; git commit -qam more; cd ..; git add lib")
        .exits(0);
    let state = || project.shell("git status --porcelain --ignored; sha256sum .git/index").stdout;
    let before = state();
    project.run(check).exits(1).says("this loop runs 20 times, was 2").lacks("bless");
    assert_eq!(state(), before);
    project
        .commit()
        .edit("game/budgets.toml", "K = 1", "K = 3")
        .run(check)
        .exits(1)
        .says("operations went from");
    project.edit("game/budgets.toml", "K = 3", "K = 1").edit("game/b.comp", "0.25", "0.5");
    assert_eq!(project.work(&format!("{check} --no-cache"))[..2], [3, 3]);

    let shallow = "git clone -q --depth 1 file://$PWD ../shallow; cd ../shallow; cargo-shader-budget check --config game/budgets.toml --base origin/old";
    project.shell(shallow).exits(2).says("git fetch --depth=1 origin old:refs/remotes/origin/old");
}

#[test]
fn locked_fails_unless_bless_would_write_the_same() {
    let project = blessed();
    project.run("check --locked").exits(0);
    project.edit("a.comp", "void main", "// A remark.\n\nvoid main").run("check --locked").exits(0);
    project.write("a.comp", compute(1, 0)).run("check").exits(0);
    project.run("check --locked").exits(1).says("out of date for 1 pipeline, such as a.comp");
    project.run("bless").exits(0);
    project.remove("b.comp");
    project.run("check --locked").exits(1).says("b.comp");
}

#[test]
fn what_judged_or_recorded_nothing_does_not_say_that_it_did() {
    let mut project = guarded();
    project.run("bless --gpu apple-m1").exits(0);
    project.run("stats a.comp --output json=../stats.json").exits(0);
    project.run("merge ../stats.json").exits(2).lacks("passed");
    project.without_installed_drivers().write("a.comp", compute(40, 0));
    project
        .run("bless --gpu apple-m1")
        .exits(2)
        .lacks("up to date")
        .says("no current numbers for 1");
}

#[test]
fn a_plain_bless_keeps_the_builders_shaders() {
    let project = guarded();
    let builder = || shader_budget::Builder::new().config(project.path("budgets.toml"));
    let report = builder()
        .source("made.comp", compute(2, 5))
        .try_enforce()
        .unwrap_or_else(|error| error.report().clone());
    project.write("../report.json", report.to_json()).run("bless --from ../report.json").exits(0);
    project.run("bless").exits(0);
    let error = builder().source("made.comp", compute(40, 5)).try_enforce().unwrap_err();
    assert_eq!(error.findings()[0].code, shader_budget::Code::Regression);
}
