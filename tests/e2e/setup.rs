//! `setup`, as a user who is not root and has no other program. It downloads from this machine's Debian mirror.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};

use crate::harness::{Project, VENDORS, compute, eventually, files_below, run, tool};

pub fn is_root() -> bool {
    fs::metadata("/proc/self").unwrap().uid() == 0
}

/// A command in `project` for a user with no privileges, and with a new home folder.
pub fn as_user(project: &Project, program: &std::path::Path) -> Command {
    let copy = project.outside("program");
    if !copy.exists() {
        // `cp` writes it, so that no thread of this process can pass an open descriptor to a child.
        run(Command::new("cp").arg(program).arg(&copy)).exits(0);
        project.shell("mkdir ../home; chmod 777 ../home; chmod 755 ..").exits(0);
    }
    let mut command = project.command(copy);
    ["SHADER_BUDGET_DRIVERS", "SHADER_BUDGET_CACHE", "XDG_DATA_HOME", "XDG_CACHE_HOME"]
        .iter()
        .for_each(|name| _ = command.env_remove(name));
    command.env("HOME", project.outside("home"));
    if is_root() {
        command.uid(65534).gid(65534);
    }
    command
}

#[test]
fn drivers_install_without_root_survive_interruption_and_can_be_moved() {
    let project = Project::new(&format!(
        "gpus = {VENDORS:?}\nshaders = [\"*\"]\nunchecked = \"error\"\n[[budget]]\nspills = 0"
    ));
    project.write("a.comp", compute(1, 0));
    let command = |arguments: &[&str]| {
        let mut command = as_user(&project, &tool());
        command.args(arguments).env("PATH", "/nonexistent");
        command
    };
    let folder = project.outside("home/.local/share/shader-budget/drivers");
    let entries =
        || fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path()).collect::<Vec<_>>();
    run(&mut command(&["setup"])).exits(0).says("[2/4] downloading").says("installed Mesa");
    let manifest = fs::read(folder.join("drivers.json")).unwrap();
    run(&mut command(&["setup", "--mirror", "file:/absent"])).exits(0).says("already installed");

    // An upgrade that is killed while it unpacks, and one that fails.
    let mut upgrade = command(&["setup", "--upgrade"]).stderr(Stdio::null()).spawn().unwrap();
    let is_staging = |path: &&std::path::PathBuf| path.to_string_lossy().contains("mesa-staging");
    eventually("it unpacks", || {
        entries()
            .iter()
            .filter(is_staging)
            .any(|path| fs::read_dir(path).is_ok_and(|all| all.count() > 1))
    });
    upgrade.kill().unwrap();
    upgrade.wait().unwrap();
    run(&mut command(&["check"])).exits(0).says("on 4 GPUs");
    run(&mut command(&["setup", "--upgrade", "--mirror", "file:/absent"]))
        .exits(2)
        .says("--mirror names a Debian mirror");
    assert!(
        fs::read(folder.join("drivers.json")).unwrap() == manifest && entries().len() == 3,
        "{:?}",
        entries()
    );

    // An exported file gives another machine the very same drivers, and a damaged one gives none.
    let (file, pinned) = (project.outside("home/drivers.tar.gz"), project.outside("home/pinned"));
    run(command(&["setup", "--export"]).arg(&file)).exits(0).says("SHA-256");
    let import =
        || run(command(&["setup", "--from"]).arg(&file).env("SHADER_BUDGET_DRIVERS", &pinned));
    import().exits(0).says("installed Mesa");
    let length = fs::metadata(&file).unwrap().len();
    fs::File::options().write(true).open(&file).unwrap().set_len(length / 20).unwrap();
    import().exits(2).says("cannot read");
    assert!(fs::read(pinned.join("drivers.json")).unwrap() == manifest);
    run(command(&["check", "--no-cache"]).env("SHADER_BUDGET_DRIVERS", &pinned))
        .exits(0)
        .says("on 4 GPUs");

    let moved = project.outside("home/moved drivers");
    fs::rename(&folder, &moved).unwrap();
    project.shell("chmod -R a-w ../home/.cache").exits(0);
    run(command(&["check"]).env("SHADER_BUDGET_DRIVERS", &moved))
        .exits(0)
        .says("on 4 GPUs")
        .says("cannot write the cache");
    project.shell("chmod -R u+w ../home/.cache").exits(0);
    fs::remove_file(
        files_below(&moved).iter().find(|path| path.ends_with("libvulkan_radeon.so")).unwrap(),
    )
    .unwrap();
    run(command(&["setup"]).env("SHADER_BUDGET_DRIVERS", &moved))
        .exits(2)
        .says("damaged")
        .says("--upgrade");
}

#[test]
fn packages_that_debian_has_not_signed_are_refused() {
    let mut project = Project::empty();
    for suite in ["trixie", "trixie-backports"] {
        project.write(
            &format!("dists/{suite}/Release"),
            format!("Suite: {suite}\nComponents: main\n"),
        );
    }
    project.without_installed_drivers();
    project
        .run(&format!("setup --mirror file:{}", project.path("").display()))
        .exits(2)
        .says("is not signed");
    assert!(!project.outside("no-drivers/drivers.json").exists());
}
