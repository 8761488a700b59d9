//! `watch` says what `check` would, after every kind of change.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use serde_json::json;

use crate::harness::{DECK, GUARDED, Project, Report, compute, target, tool};

struct Watcher(Child, Receiver<String>);

impl Watcher {
    fn start(project: &Project, format: &str) -> Self {
        let mut command = project.command("sh");
        command.args(["-c", &format!("exec \"$0\" watch --format {format} 2>&1")]).arg(tool());
        let mut child = command.stdout(Stdio::piped()).spawn().unwrap();
        let (lines, (sender, receiver)) =
            (BufReader::new(child.stdout.take().unwrap()).lines(), mpsc::channel());
        std::thread::spawn(move || {
            lines.map_while(Result::ok).try_for_each(|line| sender.send(line))
        });
        Self(child, receiver)
    }

    /// The lines up to the first that `is_wanted`.
    #[track_caller]
    fn until(&self, is_wanted: impl Fn(&str) -> bool) -> String {
        let mut seen = String::new();
        while let Ok(line) = self.1.recv_timeout(Duration::from_secs(60)) {
            seen += &format!("{line}\n");
            if is_wanted(&line) {
                return seen;
            }
        }
        panic!("it never came, after:\n{seen}");
    }

    #[track_caller]
    fn agrees_with_check(&self, project: &Project, status: i32) {
        let expected = project.report("check", status).without_origins();
        self.until(|line| {
            Report(serde_json::from_str(line).unwrap()).without_origins() == expected
        });
    }
}

impl Drop for Watcher {
    fn drop(&mut self) {
        drop((self.0.kill(), self.0.wait()));
    }
}

#[test]
fn it_follows_includes_new_files_renames_and_the_config_through_errors() {
    let project = Project::new(
        "gpus = [\"steam-deck\"]\nshaders = [\"s/**\"]\ncompile.include = [\"first\", \"lib\"]\n",
    );
    project
        .write(
            "s/a.comp",
            compute(1, 0).replace("void", "#include <k.h>\nvoid").replace("1.5", "K"),
        )
        .write("lib/k.h", "#define K 2.0\n");
    let watcher = Watcher::start(&project, "json");
    watcher.agrees_with_check(&project, 0);
    let changes = [
        ("echo '#define K cos(x)' > lib/k.h", 0),
        ("echo '#define K )' > lib/k.h", 2),
        ("mkdir first; echo '#define K exp(x)' > first/k.h", 0),
        ("sed s/0.25/x/ s/a.comp > s/.a.swp; mv s/.a.swp s/a.comp", 0),
        ("mkdir -p s/deep/er; sed s/sin/tan/ s/a.comp > s/deep/er/b.comp", 0),
        ("rm -r s/deep; mkdir -p s/deep/er; sed s/sin/log/ s/a.comp > s/deep/er/b.comp", 0),
        ("sed -i s/log/sqrt/ s/deep/er/b.comp", 0),
        (
            "mkdir -p v1/in v2/in; cp first/k.h v1/in; echo '#define K log(x)' > v2/in/k.h; ln -s v1 cur; echo '#include \"../cur/in/k.h\"' > first/k.h",
            0,
        ),
        ("ln -sfn v2 cur", 0),
        ("echo nonsense >> budgets.toml", 2),
        ("sed -i 's/nonsense/regression.operations = 0/' budgets.toml", 0),
        ("cargo-shader-budget bless", 0),
        ("rm s/a.comp", 0),
    ];
    for (change, status) in changes {
        project.shell(change).exits(0);
        watcher.agrees_with_check(&project, status);
    }
}

#[test]
fn it_prints_what_a_save_changed_and_no_more() {
    let project = Project::new(&format!("{DECK}{GUARDED}"));
    project.write("a.comp", compute(2, 0)).write("b.comp", compute(2, 1)).run("bless").exits(0);
    let watcher = Watcher::start(&project, "human");
    assert!(watcher.until(|_| true).starts_with("passed: 2 pipelines on 1 GPU ("));
    project.write("a.comp", compute(20, 0));
    let said = watcher.until(|line| line.contains("error[regression]"));
    assert!(
        said.contains("7 -> 61")
            && said.contains("failed: 2 pipelines")
            && !said.contains("b.comp"),
        "{said}"
    );
}

#[test]
fn it_outlives_its_workers() {
    let project = Project::new(DECK);
    project.write("a.comp", compute(1, 0));
    let watcher = Watcher::start(&project, "json");
    watcher.until(|_| true);
    project.shell(&format!("kill -SEGV $(cat /proc/{}/task/*/children)", watcher.0.id())).exits(0);
    project.write("a.comp", compute(2, 0));
    let report = serde_json::from_str::<serde_json::Value>(
        &watcher.until(|line| line.contains("\"operations\":7")),
    )
    .unwrap();
    assert_eq!(
        (&report["passed"], &report["measurements"][0]["origin"]),
        (&json!(true), &json!("measured"))
    );
}

#[test]
fn it_tries_again_after_a_compiler_was_killed() {
    let mut project =
        Project::new("gpus = [\"steam-deck\"]\nshaders = [\"a.slang\", \"*.comp\"]\n");
    let script = format!(
        "#!/bin/sh\n[ \"$1\" != -v ] && [ -e '{}' ] && kill -KILL $$\nexec '{}' \"$@\"\n",
        project.outside("no-memory").display(),
        target().join("compilers/slangc").display()
    );
    let shader = "RWStructuredBuffer<float> v;\n[shader(\"compute\")] [numthreads(1, 1, 1)] void run() { v[0] = 1; }\n";
    project.write("a.slang", shader).write("../bin/slangc", script).write("../no-memory", "");
    project.write("b.comp", compute(2, 0)).shell("chmod +x ../bin/slangc").exits(0);
    project.set("PATH", format!("{}:/usr/bin:/bin", project.outside("bin").display()));
    let watcher = Watcher::start(&project, "json");
    watcher.agrees_with_check(&project, 2);
    project.remove("../no-memory");
    project.write("b.comp", compute(1, 0));
    watcher.agrees_with_check(&project, 0);
}

#[test]
fn a_shell_completes_commands_and_flags() {
    let complete = "source <(cargo-shader-budget completions bash); COMP_WORDS=(cargo-shader-budget check --lo); COMP_CWORD=2
        $(complete -p cargo-shader-budget | sed 's/.*-F //') --lo check; echo ${COMPREPLY[@]}";
    assert_eq!(Project::empty().shell(complete).exits(0).stdout, "--locked\n");
}
