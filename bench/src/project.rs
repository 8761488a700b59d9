//! A temporary project, and timed runs in it.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;

use crate::{Bench, Result};

const STAGES: [&str; 14] = [
    "vert", "tesc", "tese", "geom", "frag", "comp", "task", "mesh", "rgen", "rmiss", "rchit",
    "rahit", "rint", "rcall",
];

pub struct Project<'a> {
    pub bench: &'a Bench,
    folder: tempfile::TempDir,
}

/// What `--timings` writes, and the wall time of the whole process.
pub struct Timings {
    pub wall: f64,
    json: Value,
}

impl Timings {
    pub fn read(path: &Path, wall: f64) -> Result<Self> {
        Ok(Self { wall, json: serde_json::from_slice(&fs::read(path)?)? })
    }

    pub fn get(&self, name: &str) -> f64 {
        self.json[name].as_f64().unwrap_or(f64::NAN)
    }

    /// The time inside the compilers and the drivers, divided by the cores.
    pub fn floor(&self, bench: &Bench) -> f64 {
        (self.get("compiler_seconds") + self.get("driver_seconds")) / bench.cores as f64
    }

    pub fn work(&self) -> String {
        format!(
            "{} compiled, {} measured, {} drivers started",
            self.get("compiled"),
            self.get("measured"),
            self.get("drivers_started")
        )
    }
}

/// The wall time of a command that must succeed.
pub fn time(command: &mut Command) -> Result<f64> {
    let start = Instant::now();
    let output = command.stdout(Stdio::null()).stderr(Stdio::piped()).output()?;
    let seconds = start.elapsed().as_secs_f64();
    if output.status.success() {
        Ok(seconds)
    } else {
        Err(format!("{command:?} failed: {}", String::from_utf8_lossy(&output.stderr)).into())
    }
}

pub fn files_below(folder: &Path) -> Vec<PathBuf> {
    let mut entries: Vec<_> =
        fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect();
    entries.sort();
    entries
        .into_iter()
        .flat_map(|path| if path.is_dir() { files_below(&path) } else { vec![path] })
        .collect()
}

impl<'a> Project<'a> {
    pub fn new(bench: &'a Bench) -> Result<Self> {
        Ok(Self { bench, folder: tempfile::tempdir()? })
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, text: impl AsRef<[u8]>) -> Result<()> {
        fs::create_dir_all(self.path(name).parent().ok_or("no parent")?)?;
        Ok(fs::write(self.path(name), text)?)
    }

    pub fn configure(&self, rest: &str) -> Result<()> {
        self.write(
            "budgets.toml",
            format!("gpus = [\"{}\"]\nunchecked = \"warn\"\n{rest}\n", self.bench.gpu),
        )
    }

    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.folder.path()).env("SHADER_BUDGET_CACHE", self.path("cache"));
        command
    }

    pub fn empty_cache(&self) {
        drop(fs::remove_dir_all(self.path("cache")));
    }

    pub fn check_command(&self) -> Command {
        let mut command = self.command(&self.bench.tool);
        command.args(["check", "--timings", "timings.json"]);
        command
    }

    pub fn check(&self) -> Result<Timings> {
        Timings::read(&self.path("timings.json"), time(&mut self.check_command())?)
    }

    /// Fills `shaders/`, and returns the files that have a stage.
    pub fn add_shaders(&self) -> Result<Vec<PathBuf>> {
        match &self.bench.shaders {
            Some(folder) => {
                for path in files_below(folder)
                    .iter()
                    .filter(|path| path.extension().is_some_and(|extension| extension != "spv"))
                {
                    self.write(
                        &format!("shaders/{}", path.strip_prefix(folder)?.display()),
                        fs::read(path)?,
                    )?;
                }
            }
            None => (0..140).try_for_each(|number| self.generate(number))?,
        }
        self.configure("shaders = [\"shaders/**\"]\n[[budget]]\nregisters = 1000")?;
        let has_stage = |path: &PathBuf| {
            path.extension().is_some_and(|extension| STAGES.iter().any(|stage| extension == *stage))
        };
        Ok(files_below(&self.path("shaders")).into_iter().filter(has_stage).collect())
    }

    /// A vertex and a fragment shader, and for every other number a compute shader.
    fn generate(&self, number: u32) -> Result<()> {
        let (lights, taps) = (1 + number % 4, 1 + number % 5);
        let start =
            format!("#version 450\n#include \"common.glsl\"\nconst float TINT = {number}.5;\n");
        let vertex = "layout(location = 0) in vec4 position;\nlayout(location = 0) out vec4 world;\n\
                      void main() { world = matrices[0] * position * TINT; gl_Position = matrices[1] * world; }\n";
        let fragment = format!(
            "layout(binding = 1) uniform sampler2D albedo;\nlayout(location = 0) in vec4 world;\nlayout(location = 0) out vec4 color;\n\
             void main() {{\n    color = vec4(0);\n    for (int i = 0; i < {taps}; i++) color += texture(albedo, world.xy + TINT * i);\n\
             for (int i = 0; i < {lights}; i++) color *= light(world, matrices[i][0]);\n}}\n"
        );
        let compute = format!(
            "layout(local_size_x = 64) in;\nlayout(binding = 1) buffer Data {{ vec4 data[]; }};\n\
             void main() {{\n    for (int i = 0; i < {taps}; i++) data[gl_GlobalInvocationID.x] += light(data[i], matrices[1][2]) * TINT;\n}}\n"
        );
        let common = "layout(binding = 0) uniform Frame { mat4 matrices[4]; };\n\
                      float light(vec4 at, vec4 from) { return pow(max(dot(normalize(from - at), at), 0.0), 8.0); }\n";
        self.write("shaders/common.glsl", common)?;
        self.write(&format!("shaders/material{number}.vert"), format!("{start}{vertex}"))?;
        self.write(&format!("shaders/material{number}.frag"), format!("{start}{fragment}"))?;
        if number.is_multiple_of(2) {
            self.write(&format!("shaders/pass{number}.comp"), format!("{start}{compute}"))
        } else {
            Ok(())
        }
    }

    /// Configures one compute shader in `count` variants that all compile differently.
    pub fn add_variants(&self, count: usize) -> Result<()> {
        let shader = "#version 450\nlayout(local_size_x = 64) in;\nlayout(binding = 0) buffer Data { vec4 data[]; };\n\
                      void main() {\n    vec4 sum = vec4(0);\n    for (int i = 0; i < 4; i++) sum += sin(data[gl_GlobalInvocationID.x + i] * (A + 2));\n\
                      data[gl_GlobalInvocationID.x] = sum + B;\n}\n";
        self.write("variants.comp", shader)?;
        let list = |length: usize| format!("{:?}", Vec::from_iter(0..length));
        self.configure(&format!("[pipelines.many]\ncompute = \"variants.comp\"\ndefines = {{ A = {}, B = {} }}\n[[budget]]\nspills = 0", list(100), list(count / 100)))
    }
}
