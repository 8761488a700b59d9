//! The cost of each source line.

use serde_json::Value;

use crate::harness::{DECK, Project, case, files_below};

fn lines(explanation: &Value) -> &[Value] {
    explanation["lines"].as_array().unwrap()
}

fn costliest<'a>(explanation: &'a Value, cost: &str) -> (&'a str, u64) {
    let line = lines(explanation).iter().max_by_key(|line| line[cost].as_u64()).unwrap();
    (line["file"].as_str().unwrap(), line["line"].as_u64().unwrap())
}

#[test]
fn the_multiply_add_is_the_costliest_line_and_the_figures_are_the_drivers() {
    let project = Project::empty();
    project.write("pressure.comp", case("pressure.comp"));
    for gpu in ["steam-deck", "amd-gcn4", "amd-rdna1", "amd-rdna3", "amd-rdna4"] {
        let explanation = project
            .run(&format!("explain pressure.comp --gpu {gpu} --format json"))
            .exits(0)
            .json();
        let (executable, sum) = (
            &explanation["executables"][0],
            lines(&explanation)
                .iter()
                .map(|line| line["instructions"].as_u64().unwrap())
                .sum::<u64>(),
        );
        let (peak, driver) = (
            executable["peak_live_registers"].as_u64().unwrap(),
            &executable["measurement"]["driver"],
        );
        assert_eq!(costliest(&explanation, "instructions"), ("pressure.comp", 16), "{gpu}");
        assert!((32..=40).contains(&peak) && driver["Pre-Sched VGPRs"] == peak, "{gpu}: {peak}");
        assert_eq!(
            driver["Instructions"],
            sum + executable["unattributed"]["instructions"].as_u64().unwrap(),
            "{gpu}"
        );
    }
    project
        .run("explain pressure.comp --gpu steam-deck")
        .exits(0)
        .says("peak   16 │")
        .says("registers must go")
        .says("(no line:");

    let spilling =
        project.run("explain pressure.comp --gpu steam-deck -DN=80 --format json").exits(0).json();
    let executable = &spilling["executables"][0];
    let spills = lines(&spilling)
        .iter()
        .chain([&executable["unattributed"]])
        .map(|line| line["spills"].as_u64().unwrap());
    assert_eq!(executable["measurement"]["stats"]["spills"], spills.sum::<u64>());
}

#[test]
fn the_next_occupancy_step_is_what_the_driver_then_gives() {
    let project = Project::new(
        "shaders = [\"*\"]\ncompile.defines.N = [4, 6, 8, 10, 12, 14, 16, 20, 24, 28]",
    );
    project.write("p.comp", case("pressure.comp"));
    for gpu in ["steam-deck", "amd-gcn4", "amd-gcn5", "amd-rdna1", "amd-rdna3"] {
        let step = project
            .run(&format!("explain p.comp --gpu {gpu} --variant N=28 --format json"))
            .exits(0)
            .json()["executables"][0]["next_occupancy_step"]
            .clone();
        let (registers, occupancy) =
            (step["registers"].as_u64().unwrap(), step["occupancy"].as_u64().unwrap());
        for stats in project
            .report(&format!("check --gpu {gpu}"), 0)
            .measurements()
            .iter()
            .map(|m| &m["stats"])
        {
            assert_eq!(
                stats["registers"].as_u64() <= Some(registers),
                stats["occupancy"].as_u64() >= Some(occupancy),
                "{gpu}: {stats}, {step}"
            );
        }
    }
}

#[test]
fn every_stage_and_language_has_lines() {
    let project = Project::new(
        "gpus = [\"steam-deck\"]\nshaders = [\"stages/*\", \"languages/*\"]\ncompile.defines.WORK = 16",
    );
    project.copy("tests/shaders", "");
    let explanation = project.run("explain ** --validate --format json").exits(0).json();
    for path in
        [files_below(&project.path("stages")), files_below(&project.path("languages"))].concat()
    {
        let file = path.strip_prefix(project.path("")).unwrap().to_str().unwrap();
        let source = project.read(file);
        let heavy = source
            .lines()
            .position(|line| line.contains("HEAVY(") || line.contains("= sin("))
            .unwrap()
            + 1;
        let line =
            lines(&explanation).iter().find(|line| line["file"] == file && line["line"] == heavy);
        assert!(
            line.is_some_and(|line| line["instructions"].as_u64()
                >= Some(if file.ends_with("wgsl") { 4 } else { 30 })),
            "{file}:{heavy}: {line:?}"
        );
    }
}

#[test]
fn ready_spirv_is_explained_from_the_source_that_it_carries() {
    let project = Project::empty();
    project.write("p.comp", case("pressure.comp"));
    project.shell("glslc -g p.comp -o lines.spv; glslangValidator -V -gVS p.comp -o debug.spv; glslc p.comp -o bare.spv; rm p.comp").exits(0);
    for module in ["lines.spv", "debug.spv"] {
        let text = project.run(&format!("explain {module} --gpu steam-deck")).exits(0).stdout;
        assert!(
            text.lines()
                .any(|line| line.contains("peak   16 │") && line.contains("state[(i + 7) % N]")),
            "{text}"
        );
    }
    project.run("explain bare.spv --gpu steam-deck").exits(2).says("no line information");
}

#[test]
fn a_driver_with_no_lines_shows_the_work_and_still_fails_the_gate() {
    let mut project = Project::new(&format!("{DECK}[[budget]]\nregisters = 1"));
    project.write("p.comp", case("pressure.comp"));
    project
        .run("explain p.comp --gpu adreno-740")
        .exits(0)
        .says("this GPU gives no machine code by line; AMD's do, and `dump` writes the assembly")
        .says("mem   ops");
    project.run("explain p.comp --gpu adreno-740 --gpu amd-rdna2").exits(0).says("on amd-rdna2");
    project.run("explain q.comp").exits(2).says("did you mean `p.comp`?");
    project.without_installed_drivers().run("check").exits(1).says("error[over-budget]");
}

#[test]
fn explaining_costs_a_passing_run_nothing_and_never_feeds_a_budget() {
    let project = Project::new(DECK);
    let before = project.write("p.comp", case("pressure.comp")).report("check --no-cache", 0);
    assert_eq!(
        project.work("check --no-cache")[..2],
        [2, 1],
        "naming a loop with a run-time bound takes its lines"
    );
    assert_eq!(project.edit("p.comp", "< rounds", "< 3").work("check --no-cache")[..2], [1, 1]);
    project.edit("p.comp", "< 3", "< rounds");
    project.run("explain p.comp").exits(0);
    assert_eq!(project.report("check", 0).without_origins(), before.without_origins());
}

#[test]
fn a_costly_line_planted_in_the_games_include_is_the_one_named() {
    let project = Project::new(
        &std::fs::read_to_string(crate::harness::repository().join("budgets.toml")).unwrap(),
    );
    let file = "example-game/shaders/lib/brdf.glsl";
    let planted = "    for (int i = 0; i < 24; i++) halfway = normalize(sin(halfway.yzx * float(i + 2)) + atan(halfway, light));";
    project.copy("example-game/shaders", "example-game/shaders").edit(
        file,
        "    float alpha2",
        &format!("{planted}\n    float alpha2"),
    );
    let line = project.read(file).lines().position(|line| line == planted).unwrap() as u64 + 1;
    let explanation =
        project.run("explain lighting --stage fragment --format json").exits(0).json();
    assert_eq!(costliest(&explanation, "instructions"), (file, line));
    project
        .run("check --gpu steam-deck")
        .exits(1)
        .says(&format!("::: {file}:{line}:5"))
        .says(planted);
}

#[test]
fn a_peak_in_the_drivers_own_code_is_not_put_on_a_line() {
    let project = Project::new(DECK);
    let source =
        "#version 450\nlayout(location = 0) in vec4 p;\nvoid main() {\ngl_Position = p * p.x;\n}";
    let text = project.write("a.vert", source).run("explain a.vert").exits(0).stdout;
    let marked: Vec<_> =
        text.lines().filter(|line| line.contains(" peak ") && line.contains('│')).collect();
    assert!(marked.len() == 1 && marked[0].contains("no line"), "{text}");
}
