//! Adopting the tool from outside the checkout.

use std::fs;
use std::path::Path;

use crate::docs::blocks;
use crate::harness::{DECK, Project, clean, compute, files_below, repository, run};

/// A crate that knows nothing of the tool yet, and whose `cargo install` stays its own.
fn newcomer(name: &str) -> Project {
    let mut project = Project::empty();
    project
        .write("Cargo.toml", format!("[package]\nname = \"{name}\"\nedition = \"2024\"\n"))
        .write("src/main.rs", "fn main() {}");
    project.write("shaders/blur.comp", compute(1, 0)).pin_dependencies();
    let path =
        format!("{}:{}", project.outside("tools/bin").display(), std::env::var("PATH").unwrap());
    project.set("CARGO_INSTALL_ROOT", project.outside("tools")).set("PATH", path);
    project
}

/// Follows the README's steps, with `source` in place of each crate's `--git "$REPO" NAME`.
fn adopt(project: &Project, source: impl Fn(&str) -> String) {
    let readme = fs::read_to_string(repository().join("README.md")).unwrap();
    let steps = blocks(readme.split("## Adopt it").nth(1).unwrap().split("\n## ").next().unwrap());
    assert_eq!(steps.len(), 3);
    for (_, step) in steps {
        let step = ["cargo-shader-budget", "shader-budget", "shader-stats"]
            .iter()
            .fold(step, |step, name| {
                step.replace(&format!("--git \"$REPO\" {name}"), &source(name))
            });
        // An optimised build would take minutes, and show no more.
        project.shell(&step.replace("cargo install", "cargo install --debug")).exits(0);
    }
    project.write("src/main.rs", "fn main() { println!(\"{} spills\", shader_stats::shader_stats!(\"shaders/blur.comp\", stat = spills)); }");
    project.shell("cargo run").exits(0).says("0 spills");
    project
        .write("shaders/blur.comp", compute(999, 0))
        .shell("cargo build")
        .exits(101)
        .says("error[over-budget]");
}

#[test]
fn the_readme_works_from_a_git_url() {
    // The same files give the same commit, so Cargo can reuse what an earlier run built.
    let (mut project, origin) =
        (newcomer("from-git"), Path::new(env!("CARGO_TARGET_TMPDIR")).join("origin"));
    project
        .set("ORIGIN", &origin)
        .set("SOURCE", repository())
        .set("GIT_AUTHOR_DATE", "@0 +0000")
        .set("GIT_COMMITTER_DATE", "@0 +0000");
    let snapshot = r#"rm -rf "$ORIGIN"; git init -q "$ORIGIN"; export GIT_DIR="$ORIGIN/.git" GIT_WORK_TREE="$SOURCE"; cd "$SOURCE"; git add -A; git commit -qm snapshot"#;
    project.shell(snapshot).exits(0);
    adopt(&project, |name| format!("--git 'file://{}' {name}", origin.display()));
}

/// It builds the tool once more, so it waits for `scripts/test --all`.
#[cfg_attr(feature = "platforms", test)]
#[cfg_attr(not(feature = "platforms"), expect(dead_code))]
fn the_readme_works_from_packages() {
    let project = newcomer("from-packages");
    let names = [
        "shader-budget",
        "shader-budget-base",
        "shader-budget-core",
        "shader-budget-plan",
        "shader-budget-work",
        "shader-budget-worker",
        "shader-stats",
        "shader-stats-impl",
        "cargo-shader-budget",
    ];
    let mut package = clean("cargo");
    package
        .args(["package", "--no-verify", "--allow-dirty", "--target-dir"])
        .arg(project.outside("packaged"));
    run(package.args(names.iter().flat_map(|name| ["--package", name])).current_dir(repository()))
        .exits(0);
    project
        .shell("cd ..; for archive in packaged/package/*.crate; do tar xf $archive; done")
        .exits(0);

    // The packages name each other by version, as they would in a registry.
    let folder = |name: &str| project.outside(&format!("{name}-{}", env!("CARGO_PKG_VERSION")));
    let [libraries @ .., command] = names;
    let patches: String = libraries
        .iter()
        .map(|name| format!("{name} = {{ path = {:?} }}\n", folder(name)))
        .collect();
    project.write("../.cargo/config.toml", format!("[patch.crates-io]\n{patches}"));
    assert!(names.iter().all(|name| folder(name).join("LICENSE-MIT").is_file()
        && folder(name).join("LICENSE-APACHE").is_file()));
    fs::copy(repository().join("Cargo.lock"), folder(command).join("Cargo.lock")).unwrap();
    run(project
        .command("cargo")
        .args(["update", "--workspace", "--offline"])
        .current_dir(folder(command)))
    .exits(0);
    adopt(&project, |name| format!("--path '{}'", folder(name).display()));
}

#[test]
fn on_docs_rs_a_read_only_tree_builds_with_no_driver_and_no_cache() {
    let mut project =
        Project::new(&format!("{DECK}unchecked = \"error\"\n[[budget]]\ninstructions = 1"));
    project.write("a.comp", compute(1, 0)).add_crate(".", "on-docs-rs", "pub const A: shader_stats::ShaderStats = shader_stats::shader_stats!(\"a.comp\");\nfn main() {}");
    project.set("DOCS_RS", "1").cargo("update --workspace").exits(0);
    project.shell("chmod -R a-w .").exits(0);
    let before = files_below(&project.outside(""));
    let built = project.cargo("doc --no-deps --message-format json");
    assert_eq!(files_below(&project.outside("")), before);

    // Root may write anywhere, so the script runs once more as a user who may not.
    let messages = built.exits(0).stdout;
    let artifacts =
        messages.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
    let script = artifacts
        .filter(|m| m["package_id"].to_string().contains("on-docs-rs"))
        .find(|m| m["target"]["kind"][0] == "custom-build")
        .unwrap();
    let mut command =
        crate::setup::as_user(&project, script["filenames"][0].as_str().unwrap().as_ref());
    command
        .envs([("HOST", "x"), ("TARGET", "x"), ("NUM_JOBS", "1")])
        .env("OUT_DIR", project.outside("home/out"));
    run(&mut command).exits(0).says("SHADER_BUDGET_INDEX").says("no budget is checked");
    assert!(
        files_below(&project.outside("home"))
            .iter()
            .all(|path| path.starts_with(project.outside("home/out")))
    );
    project.shell("chmod -R u+w .").exits(0);
}
