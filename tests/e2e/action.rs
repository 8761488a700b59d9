//! `action.yml`, and the reports that it writes.

use std::fs;

use crate::harness::{DECK, GUARDED, Output, Project, compute, drivers, repository, target, tool};

/// The scripts of the action's steps, in order.
fn steps() -> Vec<String> {
    let action = fs::read_to_string(repository().join("action.yml")).unwrap();
    let script = |rest: &str| {
        rest.lines()
            .map_while(|line| line.strip_prefix("        "))
            .map(|line| format!("{line}\n"))
            .collect()
    };
    action.split("      run: |\n").skip(1).map(script).collect()
}

fn check_schema(project: &Project, arguments: &str) -> Output {
    project.shell(&format!(
        "export PYTHONPATH='{}'; python3 -m check_jsonschema {arguments}",
        target().join("schemas").display()
    ))
}

#[test]
fn the_action_passes_its_linters() {
    let project = Project::empty();
    check_schema(
        &project,
        &format!("--builtin-schema vendor.github-actions '{}/action.yml'", repository().display()),
    )
    .exits(0);
    assert_eq!(steps().len(), 3);
    for script in steps() {
        assert!(!script.contains("${{"), "an input must reach a script through `env`");
        project.write("step.sh", script).shell("shellcheck --shell bash step.sh").exits(0);
    }
}

#[test]
fn the_action_fails_a_pull_request_in_a_shallow_clone_until_it_is_accepted() {
    let mut project = Project::empty();
    project
        .write("game/budgets.toml", format!("{DECK}{GUARDED}"))
        .write("game/a [1].comp", compute(2, 0))
        .commit();
    project.shell("git checkout -qb pull").exits(0);
    project.write("game/a [1].comp", compute(40, 0)).commit();
    let merge =
        "git checkout -q --detach main; git merge -q --no-ff pull -m merge; git branch merge
        git clone -q --depth 1 --branch merge file://$PWD ../runner; git rev-parse main merge";
    let commits = project.shell(merge).exits(0).stdout;
    // This is what the cache restores.
    let restore = format!(
        "mkdir -p ../temp/shader-budget/bin; cd ../temp/shader-budget; ln -s '{}' bin; ln -s '{}' drivers",
        tool().display(),
        drivers().display()
    );
    project.shell(&restore).exits(0);
    for name in ["GITHUB_OUTPUT", "GITHUB_PATH", "GITHUB_ENV", "GITHUB_STEP_SUMMARY"] {
        project.set(name, project.outside(name));
    }
    project
        .set("RUNNER_TEMP", project.outside("temp"))
        .set("GITHUB_ACTION_PATH", repository())
        .set("CI", "true");
    project
        .set("PULL_BASE", commits.lines().next().unwrap())
        .set("GITHUB_SHA", commits.lines().last().unwrap());
    project.set("CONFIG", "game/budgets.toml");
    let job = format!("set -o pipefail; cd ../runner\n{}", steps().join("\n"));

    project.shell(&job).exits(1).says("::error file=game/a [1].comp");
    assert!(project.read("../GITHUB_STEP_SUMMARY").contains("operations"));
    assert!(project.read("../GITHUB_OUTPUT").starts_with("key=shader-budget-"));
    check_schema(&project, "--regex-variant python --schemafile $PYTHONPATH/sarif.json ../temp/shader-reports.*/report.sarif").exits(0);
    project
        .shell("cat ../temp/shader-reports.*/report.sarif")
        .says("game/a%20%5B1%5D.comp")
        .says("\"ruleId\": \"regression\"");
    project.set("IS_ACCEPTED", "true").shell(&job).exits(0);
}

#[test]
fn annotations_keep_paths_of_code_and_say_when_github_hides_some() {
    let project =
        Project::new(&format!("{DECK}[[budget]]\ninstructions = 1\nreason = \"see std::vec\""));
    (0..12).for_each(|number| _ = project.write(&format!("{number}.comp"), compute(1, 0)));
    project
        .run("check --format github")
        .exits(1)
        .says("see std::vec")
        .says("3 more errors are in the log");
}
