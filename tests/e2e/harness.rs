//! Temporary projects, and ways to look at what the tool did with them.

use std::collections::BTreeMap;
use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use serde_json::{Value, json};

pub const VENDORS: [&str; 4] = ["steam-deck", "nvidia-ampere", "adreno-740", "apple-m1"];
/// A config with one GPU, which takes every shader in the project.
pub const DECK: &str = "gpus = [\"steam-deck\"]\nshaders = [\"**\"]\n";

pub fn repository() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

pub fn target() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).parent().unwrap().into()
}

/// A file of the workspace's debug build, which is brought up to date first.
pub fn built(name: &str) -> PathBuf {
    static BUILD: LazyLock<()> = LazyLock::new(|| {
        // Built together, they would give the tool's dependencies other features than it has alone.
        for packages in ["-p cargo-shader-budget", "-p fake-icd -p vulkan-program -p dxc"] {
            let mut cargo = clean("cargo");
            cargo
                .args(["build", "--locked"])
                .args(packages.split(' '))
                .arg("--target-dir")
                .arg(target());
            run(cargo.current_dir(repository())).exits(0);
        }
    });
    LazyLock::force(&BUILD);
    target().join("debug").join(name)
}

pub fn tool() -> PathBuf {
    built("cargo-shader-budget")
}

/// A command that the developer's own settings, and those of the outer Cargo, do not reach.
pub fn clean(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    let prefixes =
        ["SHADER_BUDGET", "CARGO_PKG", "CARGO_MANIFEST", "CARGO_TERM", "GITHUB_", "GIT_"];
    for (name, _) in std::env::vars_os() {
        if prefixes.iter().any(|prefix| name.to_string_lossy().starts_with(prefix))
            && name != "SHADER_BUDGET_DRIVERS"
        {
            command.env_remove(name);
        }
    }
    [
        "CI",
        "TF_BUILD",
        "CARGO_INCREMENTAL",
        "NO_COLOR",
        "COLUMNS",
        "RUST_BACKTRACE",
        "LD_LIBRARY_PATH",
    ]
    .iter()
    .for_each(|name| _ = command.env_remove(name));
    command
}

/// The folder that `setup` filled.
pub fn drivers() -> PathBuf {
    let variable = |name| std::env::var_os(name).map(PathBuf::from);
    let data =
        variable("XDG_DATA_HOME").unwrap_or_else(|| variable("HOME").unwrap().join(".local/share"));
    variable("SHADER_BUDGET_DRIVERS").unwrap_or(data.join("shader-budget/drivers"))
}

/// A path within the installed set. `{lib}` stands for the folder of libraries.
pub fn installed(path: &str) -> PathBuf {
    let manifest: Value =
        serde_json::from_slice(&fs::read(drivers().join("drivers.json")).expect("`setup` has run"))
            .unwrap();
    let path = path.replace("{lib}", &format!("usr/lib/{}", manifest["triplet"].as_str().unwrap()));
    drivers()
        .join(manifest["set"].as_str().unwrap())
        .join(path.replace("{loader}", manifest["loader"].as_str().unwrap()))
}

/// The libraries of Mesa 20.3.5.
pub fn old_mesa() -> PathBuf {
    let folder = target().join(format!("mesa-20/usr/lib/{}-linux-gnu", std::env::consts::ARCH));
    assert!(folder.is_dir(), "scripts/test unpacks Mesa 20.3.5");
    folder
}

/// A compute shader with `steps` dependent operations. `salt` is a constant that stays in its SPIR-V.
pub fn compute(steps: usize, salt: u32) -> String {
    let body = "    x = sin(x * 1.5 + 0.25);\n".repeat(steps);
    format!(
        "#version 450\nlayout(local_size_x = 64) in;\nlayout(binding = 0) buffer Data {{ float v[]; }};\nvoid main() {{\n    \
         float x = v[gl_GlobalInvocationID.x ^ {salt}u];\n{body}    v[gl_GlobalInvocationID.x] = x;\n}}\n"
    )
}

pub fn case(name: &str) -> String {
    fs::read_to_string(repository().join("tests/shaders/cases").join(name)).unwrap()
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    entries.sort();
    entries
        .into_iter()
        .flat_map(
            |path| {
                if path.is_dir() && !path.is_symlink() { files_below(&path) } else { vec![path] }
            },
        )
        .collect()
}

/// Waits for something that another process will bring about.
pub fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let mut attempts =
        (0..12_000).inspect(|_| std::thread::sleep(std::time::Duration::from_millis(10)));
    assert!(attempts.any(|_| is_so()), "it never came about that {what}");
}

pub struct Project {
    folder: tempfile::TempDir,
    variables: BTreeMap<String, OsString>,
}

impl Project {
    pub fn empty() -> Self {
        let project = Self { folder: tempfile::tempdir().unwrap(), variables: BTreeMap::new() };
        fs::create_dir(project.path("")).unwrap();
        project
    }

    pub fn new(config: &str) -> Self {
        let project = Self::empty();
        project.write("budgets.toml", config);
        project
    }

    /// A path beside the project, which is not a part of it.
    pub fn outside(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.outside("project").join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The words of a SPIR-V module.
    pub fn words(&self, name: &str) -> Vec<u32> {
        let bytes = fs::read(self.path(name)).unwrap();
        bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect()
    }

    #[track_caller]
    pub fn edit(&self, name: &str, from: &str, to: &str) -> &Self {
        let text = self.read(name);
        assert!(text.contains(from), "{name} lacks {from}");
        self.write(name, text.replace(from, to))
    }

    pub fn remove(&self, name: &str) {
        fs::remove_file(self.path(name)).unwrap();
    }

    /// Copies a folder of the repository to `to`.
    pub fn copy(&self, from: &str, to: &str) -> &Self {
        let from = repository().join(from);
        for file in files_below(&from) {
            self.write(
                Path::new(to).join(file.strip_prefix(&from).unwrap()).to_str().unwrap(),
                fs::read(&file).unwrap(),
            );
        }
        self
    }

    pub fn set(&mut self, name: &str, value: impl Into<OsString>) -> &mut Self {
        self.variables.insert(name.into(), value.into());
        self
    }

    pub fn unset(&mut self, name: &str) -> &mut Self {
        self.variables.remove(name);
        self
    }

    /// As on a machine where `setup` has not run: only the system's RADV is left.
    pub fn without_installed_drivers(&mut self) -> &mut Self {
        self.set("SHADER_BUDGET_DRIVERS", self.outside("no-drivers"))
    }

    /// Puts the real Slang and DXC on the path.
    pub fn with_compilers(&mut self) -> &mut Self {
        let folder = target().join("compilers");
        assert!(folder.is_dir(), "scripts/test unpacks Slang and DXC");
        let path = format!(
            "{}:{}:{}",
            folder.display(),
            tool().parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        self.set("PATH", path).set("DXC_LIBRARY", folder.join("libdxcompiler.so"))
    }

    /// Commits all files, to a new repository if there is none.
    pub fn commit(&self) -> &Self {
        self.shell("git init -qb main; git add -A; git commit -qm change").exits(0);
        self
    }

    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = clean(program);
        command.current_dir(self.path("")).env("SHADER_BUDGET_CACHE", self.outside("cache"));
        command
            .env("CARGO_TARGET_DIR", target().join("e2e"))
            .env("CARGO_PROFILE_DEV_DEBUG", "false")
            .envs(&self.variables);
        command
    }

    /// Runs the tool. The arguments are split at spaces.
    pub fn run(&self, arguments: &str) -> Output {
        run(self.command(tool()).args(arguments.split_whitespace()))
    }

    #[track_caller]
    pub fn report(&self, arguments: &str, status: i32) -> Report {
        Report(self.run(&format!("{arguments} --format json")).exits(status).json())
    }

    /// What a run had to do: shaders compiled, pipelines measured and drivers started.
    pub fn work(&self, arguments: &str) -> [u64; 3] {
        let path = self.outside("timings.json");
        run(self.command(tool()).args(arguments.split_whitespace()).arg("--timings").arg(&path))
            .exits(0);
        let timings: Value = serde_json::from_slice(&fs::read(path).unwrap()).unwrap();
        ["compiled", "measured", "drivers_started"].map(|name| timings[name].as_u64().unwrap())
    }

    /// Runs a line of shell, in which `cargo shader-budget` is the tool under test.
    pub fn shell(&self, line: &str) -> Output {
        let path =
            format!("{}:{}", tool().parent().unwrap().display(), std::env::var("PATH").unwrap());
        let identity =
            ["GIT_AUTHOR_NAME", "GIT_AUTHOR_EMAIL", "GIT_COMMITTER_NAME", "GIT_COMMITTER_EMAIL"]
                .map(|name| (name, "test"));
        let mut bash = self.command("bash");
        bash.args(["-ec", line]).envs(identity).env("GIT_CONFIG_GLOBAL", "/dev/null");
        run(if self.variables.contains_key("PATH") { &mut bash } else { bash.env("PATH", path) })
    }

    /// Makes `folder` a gated crate. All share one target folder, so `name` must be unique.
    pub fn add_crate(&self, folder: &str, name: &str, main: &str) -> &Self {
        let manifest = format!(
            "[package]\nname = \"{name}\"\nedition = \"2024\"\n\n[dependencies]\nshader-stats = {{ path = {:?} }}\n\n\
             [build-dependencies]\nshader-budget = {{ path = {:?} }}\n",
            repository().join("macros"),
            repository().join("build-support"),
        );
        self.write(&format!("{folder}/Cargo.toml"), manifest)
            .write(&format!("{folder}/src/main.rs"), main);
        self.write(&format!("{folder}/build.rs"), "fn main() {\n    shader_budget::enforce();\n}\n")
            .pin_dependencies()
    }

    pub fn pin_dependencies(&self) -> &Self {
        self.write("Cargo.lock", fs::read(repository().join("Cargo.lock")).unwrap())
    }

    pub fn cargo(&self, arguments: &str) -> Output {
        run(self.command("cargo").arg("--offline").args(arguments.split_whitespace()))
    }

    /// Writes a manifest for a driver's library, and returns its name.
    pub fn icd(&self, name: &str, library: &Path) -> String {
        let manifest = json!({ "file_format_version": "1.0.0", "ICD": { "library_path": library, "api_version": "1.2.145" } });
        self.write(&format!("{name}.json"), manifest.to_string());
        format!("{name}.json")
    }

    /// The variables with which the fake driver follows `script`.
    pub fn fake_variables(mut script: Value) -> [(&'static str, String); 3] {
        script["real"] = json!(old_mesa().join("libvulkan_radeon.so"));
        [
            ("FAKE_SCRIPT", script.to_string()),
            ("RADV_FORCE_FAMILY", "polaris10".into()),
            ("LD_LIBRARY_PATH", old_mesa().display().to_string()),
        ]
    }

    /// A project whose one GPU, `fake`, follows `script`. `rest` ends the config.
    pub fn faked(script: Value, rest: &str) -> Self {
        let project = Self::empty();
        let icd = project.icd("fake", &built("libfake_icd.so"));
        let env = Self::fake_variables(script)
            .map(|(name, value)| format!("{name} = '{value}'"))
            .join(", ");
        let config = format!(
            "gpus = [\"fake\"]\nshaders = [\"**\"]\ncustom_gpus.fake = {{ icd = \"{icd}\", env = {{ {env} }} }}\n{rest}"
        );
        project.write("budgets.toml", config);
        project
    }
}

pub struct Output {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Output {
    let output = command.output().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    Output { status: output.status.code(), stdout, stderr }
}

impl Output {
    pub fn all(&self) -> String {
        format!("{}{}", self.stdout, self.stderr)
    }

    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}", self.all());
        self.lacks("panicked at")
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.all().contains(text), "`{text}` is not in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn lacks(self, text: &str) -> Self {
        assert!(!self.all().contains(text), "`{text}` is in:\n{}", self.all());
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}:\n{}", self.all()))
    }
}

#[derive(Debug, PartialEq)]
pub struct Report(pub Value);

impl Report {
    pub fn measurements(&self) -> &[Value] {
        self.0["measurements"].as_array().unwrap()
    }

    /// The measurements on `gpu` of the pipeline or the file called `name`.
    pub fn of(&self, name: &str, gpu: &str) -> Vec<&Value> {
        let is_named = |m: &Value| {
            m["pipeline"] == name || m["files"].as_array().unwrap().contains(&name.into())
        };
        self.measurements().iter().filter(|m| m["gpu"] == gpu && is_named(m)).collect()
    }

    /// The highest value among those measurements.
    #[track_caller]
    pub fn stat(&self, name: &str, gpu: &str, statistic: &str) -> u64 {
        let values = self.of(name, gpu).into_iter().filter_map(|m| m["stats"][statistic].as_u64());
        values.max().unwrap_or_else(|| {
            panic!("no {statistic} for {name} on {gpu}: {:#}", self.0["findings"])
        })
    }

    pub fn findings(&self, code: &str) -> Vec<&Value> {
        self.0["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|finding| finding["code"] == code)
            .collect()
    }

    /// Each mark of the findings with this code that is not in the config, as `file:line: label`.
    pub fn marks(&self, code: &str) -> Vec<String> {
        let excerpts = self
            .findings(code)
            .into_iter()
            .filter_map(|finding| finding["excerpts"].as_array())
            .flatten();
        let mark = |at: &Value| {
            format!(
                "{}:{}: {}",
                at["file"].as_str().unwrap(),
                at["line"],
                at["label"].as_str().unwrap()
            )
        };
        excerpts.filter(|at| at["file"] != "budgets.toml").map(mark).collect()
    }

    /// The names of the pipelines that were measured, with their variants.
    pub fn pipelines(&self) -> Vec<String> {
        let name = |m: &Value| {
            let values = m["variant"].as_object().unwrap().iter();
            values.fold(m["pipeline"].as_str().unwrap().to_owned(), |name, (key, value)| {
                format!("{name} {key}={}", value.as_str().unwrap())
            })
        };
        let mut names: Vec<String> = self.measurements().iter().map(name).collect();
        names.dedup();
        names
    }

    /// One field of each finding with this code.
    pub fn each(&self, code: &str, field: &str) -> Vec<&str> {
        self.findings(code)
            .into_iter()
            .map(|finding| finding[field].as_str().unwrap_or_default())
            .collect()
    }

    /// The report, apart from which numbers came through the cache.
    pub fn without_origins(mut self) -> Self {
        self.0["measurements"]
            .as_array_mut()
            .unwrap()
            .iter_mut()
            .for_each(|m| m["origin"] = Value::Null);
        self
    }
}

/// The first `[[regression]]` that a team would write.
pub const GUARDED: &str = "[[regression]]\ninstructions = \"10%\"\noperations = \"10%\"\n";
