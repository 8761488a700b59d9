//! The manual's examples, run on the example game's shaders.

use std::fs;
use std::path::PathBuf;

use crate::harness::{Project, built, files_below, repository};

/// Each fenced block's language and text.
pub fn blocks(markdown: &str) -> Vec<(String, String)> {
    let fenced =
        markdown.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n'));
    fenced.map(|(language, text)| (language.into(), text.into())).collect()
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths =
        files_below(&repository().join("docs")).into_iter().chain([repository().join("README.md")]);
    paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .map(|path| (path.clone(), fs::read_to_string(path).unwrap()))
        .collect()
}

fn examples(language: &str) -> Vec<String> {
    let examples: Vec<_> = pages()
        .iter()
        .flat_map(|(_, text)| blocks(text))
        .filter(|block| block.0 == language)
        .map(|block| block.1)
        .collect();
    assert!(!examples.is_empty(), "no {language} example");
    examples
}

/// The game as a project of its own, with the first config in `docs/config.md`.
fn project() -> Project {
    let config =
        blocks(&fs::read_to_string(repository().join("docs/config.md")).unwrap()).remove(0).1;
    let project = Project::new(&config);
    project.copy("example-game/shaders", "shaders");
    project
}

#[test]
fn every_config_passes_without_a_warning() {
    for example in examples("toml")
        .iter()
        .filter(|example| !example.contains("dependencies]") && !example.starts_with("format"))
    {
        let project = project();
        project.icd("drivers/my_icd", &built("libfake_icd.so"));
        // A fragment stands in for the end of the whole example.
        let start = project.read("budgets.toml").split("[[regression]]").next().unwrap().to_owned();
        project.write(
            "budgets.toml",
            if example.starts_with("gpus") {
                example.clone()
            } else {
                format!("{start}[[budget]]\ncode_bytes = 99999\n{example}")
            },
        );
        if example.contains("[[sources]]") {
            // Its files are an engine's, so it can only be read.
            project.run("check").says("matches no shader").lacks("error[config]");
            continue;
        }
        project.run("bless").exits(0);
        project.run("check").exits(0).lacks("warning");
    }
}

#[test]
fn the_lock_example_is_a_lock() {
    let (project, examples) = (Project::empty(), examples("toml"));
    project.write("a.lock", examples.iter().find(|example| example.starts_with("format")).unwrap());
    project.run("diff a.lock a.lock").exits(0).says("1 unchanged");
}

#[test]
fn every_rust_example_builds() {
    let project = project();
    project.add_crate(".", "from-the-docs", "fn main() {}");
    for example in examples("rust") {
        let file = if example.contains("shader_budget::") { "build.rs" } else { "src/main.rs" };
        let main = if example.contains("fn main") { "" } else { "fn main() {}" };
        let before = project.read(file);
        project
            .write(file, format!("#![allow(dead_code)]\n{example}{main}"))
            .cargo("build")
            .exits(0);
        project.write(file, before);
    }
}

#[test]
fn every_command_runs() {
    let mut project = project();
    project
        .shell("cargo shader-budget bless; git init -qb main; git add .; git commit -qm start")
        .exits(0);
    project.set("CI_NODE_TOTAL", "3");
    for example in [examples("sh"), examples("yaml")]
        .concat()
        .iter()
        .filter(|example| !example.contains("shader-budget init"))
    {
        let commands = example
            .lines()
            .filter_map(|line| line.find("cargo shader-budget ").map(|start| &line[start..]));
        for command in
            commands.filter(|command| !command.contains("--upgrade") && !command.contains(" watch"))
        {
            let indices = if command.contains("--shard") { 1..=3 } else { 1..=1 };
            for index in indices.map(|index| index.to_string()) {
                project.shell(&command.replace("$CI_NODE_INDEX", &index)).exits(0);
            }
        }
    }
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, text) in pages() {
        for link in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
            .filter(|link| !link.contains("://"))
        {
            assert!(path.parent().unwrap().join(link).exists(), "{link} in {}", path.display());
        }
    }
}
