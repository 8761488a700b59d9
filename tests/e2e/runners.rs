//! GPUs that are reached through another command, such as ssh.

use std::net::{TcpListener, TcpStream};
use std::process::{Child, Stdio};

use serde_json::{Value, json};

use crate::harness::{Project, Report, compute, drivers, eventually, run, tool};
use crate::setup::is_root;

const RULES: &str = "shaders = [\"*.comp\"]\nunchecked = \"error\"\n[[budget]]\nspills = 0\n";

/// An sshd on loopback that lets this user in, with a key and a home folder of its own.
struct Server {
    process: Child,
    ssh: Vec<String>,
}

impl Server {
    fn start(project: &Project) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let at = |name: &str| project.outside("ssh").join(name).display().to_string();
        project.write("../ssh/banner", "Welcome to the Deck\n");
        project
            .shell("cd ../ssh; for key in host user; do ssh-keygen -qt ed25519 -N '' -f $key; done")
            .exits(0);
        let config = format!(
            "ListenAddress 127.0.0.1:{port}\nHostKey {}\nAuthorizedKeysFile {}\nBanner {}\nPidFile none\n\
             StrictModes no\nSetEnv SHADER_BUDGET_DRIVERS={} SHADER_BUDGET_CACHE={}\n",
            at("host"),
            at("user.pub"),
            at("banner"),
            drivers().display(),
            at("cache"),
        );
        project.write("../ssh/config", config);
        if is_root() {
            std::fs::create_dir_all("/run/sshd").unwrap();
        }
        let mut sshd = project.command("/usr/sbin/sshd");
        let process = sshd.args(["-D", "-f", &at("config")]).stdin(Stdio::null()).spawn().unwrap();
        let ssh = format!(
            "ssh -F none -p {port} -i {} -o BatchMode=yes -o StrictHostKeyChecking=no -o UserKnownHostsFile={} 127.0.0.1",
            at("user"),
            at("known"),
        );
        let server = Self { process, ssh: ssh.split(' ').map(String::from).collect() };
        eventually("sshd listens", || TcpStream::connect(("127.0.0.1", port)).is_ok());
        server
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        drop((self.process.kill(), self.process.wait()));
    }
}

fn stats(report: &Report, gpu: &str) -> Vec<Value> {
    let measured =
        report.measurements().iter().filter(|m| m["gpu"] == gpu && m["origin"] != "counted");
    measured.map(|m| m["stats"].clone()).collect()
}

#[test]
fn a_gpu_over_ssh_gives_the_same_numbers_in_the_tool_and_in_a_build() {
    let mut project = Project::empty();
    let server = Server::start(&project);
    let runner =
        [&server.ssh[..], &["echo a login script speaks;".into(), tool().display().to_string()]]
            .concat();
    let far = format!("[custom_gpus.far]\nrunner = {runner:?}\ngpu = \"steam-deck\"\n");
    project.write("budgets.toml", format!("gpus = [\"far\", \"steam-deck\"]\n{RULES}{far}"));
    project.write("a.comp", compute(9, 0)).write("b.comp", compute(3, 0));
    let report = project.report("check", 0);
    assert!(
        stats(&report, "far").len() == 2 && stats(&report, "far") == stats(&report, "steam-deck")
    );
    assert_eq!(project.work("check --gpu far"), [0, 0, 1], "only the greeting crosses again");
    project
        .run("explain a.comp --gpu far")
        .exits(0)
        .says("x = sin(x * 1.5 + 0.25);")
        .says("live registers");

    // This machine has no NVK, so the variable's runner serves.
    let line = format!("{} '{}'", server.ssh.join(" "), tool().display());
    project.without_installed_drivers().set("SHADER_BUDGET_RUNNER", line);
    project.run("gpus --gpu nvidia-ada").exits(0).says("a runner");
    project.write("budgets.toml", format!("gpus = [\"nvidia-ada\"]\n{RULES}"));
    let main = "fn main() { println!(\"{} spills\", shader_stats::shader_stats!(\"a.comp\", stat = spills)); }";
    project.add_crate(".", "over-ssh", main).cargo("run").exits(0).says("0 spills");

    drop(server);
    project.run("check").exits(2).says("its runner `ssh -F none").says("Connection refused");
}

/// A project whose GPU `far` is behind a shell script, in which `$tool` is the tool.
fn scripted(script: &str, gpu: &str) -> Project {
    let runner = ["sh", "-c", &format!("tool={:?}; {script}", tool()), "sh"];
    let far = format!("[custom_gpus.far]\nrunner = {runner:?}\ngpu = \"{gpu}\"\n");
    let project =
        Project::new(&format!("gpus = [\"far\", \"apple-m1\"]\ntimeout = 8\n{RULES}{far}"));
    (0..4).for_each(|salt| _ = project.write(&format!("{salt}.comp"), compute(2, salt)));
    project
}

#[test]
fn a_runner_that_fails_gets_a_clear_message_and_costs_no_other_gpu() {
    let cases = [
        ("exec absent-tool", "absent-tool: not found"),
        ("echo 'Password:'; cat > /dev/null", "never answered"),
        ("cat", "does not pass bytes through as they are"),
        ("$tool serve | stdbuf -o0 tr 0 9", "install the same one at both ends"),
        (
            "SHADER_BUDGET_DRIVERS=/absent exec $tool serve",
            "there, `cargo shader-budget setup` installs",
        ),
    ];
    for (script, message) in cases {
        let report = scripted(script, "adreno-740").report("check", 2);
        let messages = report.each("unchecked", "message");
        assert!(messages[0].contains(message), "{script}: {messages:?}");
        assert_eq!((stats(&report, "far").len(), stats(&report, "apple-m1").len()), (0, 4));
    }
    let project = Project::new(
        "gpus = [\"far\"]\nshaders = [\"*\"]\ncustom_gpus.far.runner = [\"absent-program\"]",
    );
    project.run("gpus --gpu far").exits(0).says("its runner `absent-program` could not be started");
}

#[test]
fn a_runner_that_drops_is_started_again() {
    // The first connection ends after the greeting and a part of a request.
    let first = "if mkdir ../dropped 2>/dev/null; then dd bs=1 count=400 2>/dev/null | $tool serve; exit; fi";
    let mut project = scripted(&format!("{first}; exec $tool serve"), "adreno-740");
    project.set("NUM_JOBS", "1");
    assert_eq!(stats(&project.report("check", 0), "far").len(), 4);
    assert!(project.outside("dropped").exists());

    let mut project =
        scripted(&format!("{first}; echo No route to host >&2; exit 255"), "adreno-740");
    let report = project.set("NUM_JOBS", "1").report("check", 2);
    assert!(report.each("crash", "message")[0].contains("was out of reach, since its runner"));
    assert!(report.each("crash", "message")[0].ends_with("No route to host"));
    assert_eq!(stats(&report, "apple-m1").len(), 4);
}

#[test]
fn a_runner_that_hangs_costs_one_pipeline() {
    // The first connection passes the greeting on, and then swallows what follows.
    let swallow = "(dd bs=1 count=400 2>/dev/null; cat > /dev/null; true) | $tool serve; exit";
    let script = format!("if mkdir ../hung 2>/dev/null; then {swallow}; fi; exec $tool serve");
    let report = scripted(&script, "adreno-740").set("NUM_JOBS", "1").report("check", 2);
    let messages = report.each("timeout", "message");
    assert!(messages.len() == 1 && messages[0].contains("was out of reach"), "{messages:?}");
    assert_eq!((stats(&report, "far").len(), stats(&report, "apple-m1").len()), (3, 4));
}

#[test]
fn the_cache_tells_the_far_drivers_apart() {
    let mut project = scripted("exec $tool serve", "steam-deck");
    let version = |report: Report| {
        (report.0["gpus"][0]["driver_version"].clone(), report.measurements()[0]["origin"].clone())
    };
    let (first, _) = version(project.report("check --gpu far", 0));
    assert_eq!(version(project.report("check --gpu far", 0)), (first.clone(), json!("cached")));
    let (second, origin) =
        version(project.without_installed_drivers().report("check --gpu far", 0));
    assert!(second != first && origin == "measured", "{second} {origin}");
}

#[test]
fn a_gpu_is_either_here_or_elsewhere() {
    let says = |table: &str, message| {
        let project = Project::new(&format!("shaders = [\"*\"]\n[custom_gpus.far]\n{table}"));
        run(project.command(tool()).arg("check")).exits(2).says(message);
    };
    says("runner = []", "a program and its arguments");
    says("runner = [\"ssh\"]\nicd = \"a.json\"", "mixes two kinds of GPU");
    says("runner = [\"ssh\"]\ngpu = \"steam-dek\"", "steam-deck");
    says("gpu = \"host\"", "has no `icd` and no `runner`");
}
