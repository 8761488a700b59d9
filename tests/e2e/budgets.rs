//! Every form of `[[budget]]`, and limits that cannot be judged.

use crate::harness::{DECK, Project, case, compute};

fn project(rules: &str) -> Project {
    let project = Project::new(&format!("{DECK}{rules}"));
    project.copy("tests/shaders/cases", "shaders");
    project
}

#[test]
fn a_limit_is_inclusive_and_a_failure_points_at_its_line() {
    let registers =
        project("").report("check", 0).stat("shaders/pressure.comp", "steam-deck", "registers");
    project(&format!("[[budget]]\nregisters = {registers}")).run("check").exits(0);
    let over =
        project(&format!("[[budget]]\nregisters = {}\nreason = \"it runs often\"", registers - 1));
    over.run("check")
        .exits(1)
        .says(&format!("error[over-budget]: shaders/pressure.comp (compute) uses {registers} registers on steam-deck"))
        .says("--> budgets.toml:4:1")
        .says("1 over this limit")
        .says("reason: it runs often");
    let report = over.report("check", 1);
    let finding = report.findings("over-budget")[0];
    assert_eq!(
        (&finding["value"], &finding["limit"]),
        (&registers.into(), &(registers - 1).into())
    );
    assert_eq!((&report.0["passed"], &finding["statistic"]), (&false.into(), &"registers".into()));
}

#[test]
fn selectors_narrow_a_rule_and_a_later_rule_replaces_one_statistic() {
    let failing = |rules: &str, status| {
        project(rules).report("check", status).each("over-budget", "file").join(" ")
    };
    let tight = "[[budget]]\ninstructions = 1\n";
    assert_eq!(failing(tight, 1), "shaders/pressure.comp shaders/taps.frag shaders/taps.vert");
    assert_eq!(failing(&format!("{tight}stage = \"Fragment\""), 1), "shaders/taps.frag");
    assert_eq!(
        failing(&format!("{tight}shader = \"taps\""), 1),
        "shaders/taps.frag shaders/taps.vert"
    );
    assert_eq!(
        failing(&format!("{tight}shader = \"shaders/*.{{comp,vert}}\""), 1),
        "shaders/pressure.comp shaders/taps.vert"
    );
    assert_eq!(failing(&format!("{tight}gpu = \"adreno-*\""), 0), "");
    assert_eq!(
        failing(&format!("{tight}[[budget]]\nshader = \"taps\"\ninstructions = 9999"), 1),
        "shaders/pressure.comp"
    );
    assert_eq!(
        failing(&format!("{tight}stage = \"compute\"\n[[budget]]\nregisters = 999"), 1),
        "shaders/pressure.comp"
    );
}

#[test]
fn warnings_minimums_and_the_drivers_own_names_are_judged() {
    let rule = |limit: &str| project(&format!("[[budget]]\nstage = \"compute\"\n{limit}"));
    rule("instructions = { warn = 1, max = 9999 }")
        .run("check")
        .exits(0)
        .says("warning[near-budget]");
    rule("occupancy = 1").run("check").exits(0).lacks("warning");
    rule("occupancy = 99").run("check").exits(1).says("under this limit");
    rule("occupancy = { min = 1, warn = 99 }")
        .run("check")
        .exits(0)
        .says("under this warning level");
    rule("instructions = { min = 9999 }").run("check").exits(1);
    rule("driver.\"inverse throughput\" = 1")
        .run("check")
        .exits(1)
        .says("has inverse throughput = ");
    rule("driver.\"Inverse Throughput\" = 1e9").run("check").exits(0).lacks("warning");
}

#[test]
fn a_limit_that_cannot_be_judged_is_never_a_silent_pass() {
    let mut project = project("[[budget]]\nscratch_bytes = 0\ndriver.\"Loopz\" = 0");
    let check = "check --gpu adreno-740";
    project
        .run(check)
        .exits(0)
        .says("warning[unchecked]: `scratch_bytes`")
        .says("did you mean `Loops`?");
    project.set("CI", "true").run(check).exits(2).says("error[unchecked]");
    project
        .edit("budgets.toml", "shaders =", "unchecked = \"warn\"\nshaders =")
        .run(check)
        .exits(0)
        .says("warning[unchecked]");
    project.unset("CI").edit("budgets.toml", "\"warn\"", "\"error\"").run(check).exits(2);
    project
        .without_installed_drivers()
        .run(check)
        .exits(2)
        .says("every shader is unchecked on adreno-740")
        .says("shader-budget setup");
}

#[test]
fn what_matches_nothing_is_reported() {
    let project =
        project("[[budget]]\nshader = \"nope\"\nspills = 0\n[[exclude]]\nshader = \"neither\"");
    project
        .edit("budgets.toml", "\"**\"", "\"**\", \"absent/**\"")
        .write("shaders/lone.hlsl", "float4 ps() : SV_Target { return 1; }");
    let report = project.report("check", 0);
    assert_eq!(
        report
            .findings("unmatched")
            .iter()
            .map(|finding| finding["line"].as_u64().unwrap())
            .collect::<Vec<_>>(),
        [2, 4, 7]
    );
    assert_eq!(report.each("no-stage", "file"), ["shaders/lone.hlsl"]);
}

#[test]
fn lists_multiply_into_variants_that_are_each_judged_and_named() {
    let pipeline = "[pipelines.p]\ncompute = \"p.comp\"\ndefines = { N = [8, 80], FLAG = [true, false] }\nconstants = { GAIN = [1.5, 2] }\n";
    let rules = "[[exclude]]\nvariant = \"N=80, FLAG=1\"\n[[budget]]\nspills = 0\n[[budget]]\nvariant = \"GAIN=2\"\nspills = 9999";
    let project = Project::new(&format!("{DECK}{pipeline}{rules}"));
    project.write(
        "p.comp",
        case("pressure.comp")
            .replace("void", "layout(constant_id = 3) const float GAIN = 1;\nvoid")
            .replace("0.5", "GAIN"),
    );
    let report = project.report("check", 1);
    assert_eq!(report.measurements().len(), 6);
    assert!(
        matches!(report.each("over-budget", "message")[..], [one] if one.starts_with("p.comp (compute, FLAG=0,GAIN=1.5,N=80) uses"))
    );
}

#[test]
fn the_environment_can_soften_the_gate_but_not_hide_a_compile_error() {
    let mut project = Project::new(&format!("{DECK}[[budget]]\ninstructions = 1"));
    project.write("a.comp", compute(4, 0));
    project.set("SHADER_BUDGET", "warn").run("check").exits(0).says("warning[over-budget]");
    assert_eq!(project.set("SHADER_BUDGET", "off").work("check --no-cache"), [1, 0, 0]);
    project.write("b.comp", "#version 450\nnonsense").run("check").exits(2);
    project.set("SHADER_BUDGET", "warn").run("check").exits(2);
    project.set("SHADER_BUDGET", "offf").run("check").exits(2).says("did you mean `off`?");
}

#[test]
fn a_command_that_does_not_judge_never_says_passed() {
    let project = Project::new(&format!("{DECK}[[budget]]\ninstructions = 1"));
    project.write("a.comp", compute(4, 0)).run("bless").exits(0);
    assert_eq!(project.report("check", 1).0["judged"], true);
    for command in ["stats a.comp", "diff budgets.lock"] {
        assert_eq!(project.report(command, 0).0["judged"], false);
        project.run(&format!("{command} --format markdown")).says("not judged").lacks("passed");
        project.run(&format!("{command} --format junit")).says("skipped=\"1\"");
    }
}

#[test]
fn a_limit_that_can_never_fail_is_pointed_out() {
    let check = |rules: &str| {
        let project = Project::new(&format!(
            "gpus = [\"steam-deck\", \"adreno-740\"]\nshaders = [\"**\"]\n{rules}"
        ));
        project.write("shaders/blur.comp", compute(4, 0)).run("check")
    };
    let strict = "[[budget]]\nshader = \"blur.comp\"\ninstructions = 1\n";
    let loose = |selector: &str| format!("[[budget]]\n{selector}\ninstructions = 999\n");
    let (deck, adreno) = (loose("gpu = \"steam-deck\""), loose("gpu = \"adreno-740\""));
    check(&format!("{strict}{deck}{adreno}")).exits(0).says("never applies").says(".toml:5:1");
    check(&format!("{strict}{deck}")).exits(1).lacks("never applies");
    check(&format!("{}{strict}", loose(""))).exits(1).lacks("never applies");
    check(&loose("shader = \"blur\"")).exits(0).says("did you mean `shaders/blur.comp`?");
}

#[test]
fn a_filter_that_selects_nothing_lists_what_exists() {
    let project = Project::new(&format!("{DECK}compile.defines.N = [4, 6]"));
    project.write("a.comp", compute(1, 0));
    project.run("stats a.comp --variant N=8").exits(2).says("one of `N=4`, `N=6`");
    project
        .run("stats a.comp --stage fragment")
        .exits(2)
        .says("no fragment stage here, only `compute`");
}
