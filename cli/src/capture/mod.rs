//! `capture`: runs a program under our Vulkan layer, and keeps the archive that the layer writes.

mod events;
mod processes;
mod vulkan;
mod watch;

use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufWriter};
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use shader_budget_core::capture::format::{self, Event};
use shader_budget_core::capture::{self, Tidied};
use shader_budget_core::model::finding::{Code, Fallible, Finding};
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::files;
use shader_budget_core::system::text::plural;

use crate::terminal;
use events::Events;
use watch::Ending;

#[derive(Clone, Copy)]
pub struct Options {
    /// Whether a software device shows the formats that real GPUs lack.
    pub all_formats: bool,
    /// When to stop a program that would not end by itself.
    pub time: Option<Duration>,
    pub frames: Option<NonZeroU64>,
}

/// `out` is replaced once the program has created a pipeline, and not before.
pub fn record(
    program: &[OsString],
    out: &Path,
    options: Options,
    environment: &Environment,
) -> Fallible<()> {
    let io = |error| files::failure("write", out, error);
    let archive = Growing::beside(out).map_err(io)?;
    let scratch = scratch_folder(environment)
        .map_err(|error| files::failure("write to", &std::env::temp_dir(), error))?;
    let mut events = Events::create(scratch.path().join("events")).map_err(io)?;

    let mut command = Command::new(&program[0]);
    command.args(&program[1..]);
    command.env(format::ARCHIVE_VARIABLE, &archive.path).env(format::EVENTS_VARIABLE, &events.path);
    command.env(format::FRAMES_VARIABLE, options.frames.map_or(0, u64::from).to_string());
    command.envs(options.all_formats.then_some((format::ALL_FORMATS_VARIABLE, "1")));
    vulkan::add_layer(&mut command, scratch.path())?;
    let has_device = vulkan::ensure_device(&mut command, environment);

    let name = program[0].to_string_lossy();
    let ending = watch::run(&mut command, options.time, &mut events, || archive.publish())
        .map_err(|error| {
            let help = "a program in this folder is named as `./my-game`";
            Finding::error(Code::Io, format!("cannot run {name}: {error}")).with_help(help)
        })?;
    if !events.has(Event::Pipeline) {
        return Err(nothing_recorded(&name, &ending, &events, has_device, out).into());
    }
    let Tidied { pipelines, torn } = archive.finish().map_err(io)?;
    terminal::say(&format!("captured {} in {}", plural(pipelines, "pipeline"), out.display()));
    let was_ours = matches!(ending, Ending::Stopped);
    let why = match ending.failure() {
        _ if events.has(Event::WriteFailed) => "the archive could not always be written".into(),
        Some(failure) => format!("{name} {failure}"),
        None if torn > 0 && !was_ours => "a process was killed while it wrote".into(),
        None => return Ok(()),
    };
    let note = format!("{} has all that was recorded until then", out.display());
    Err(Finding::error(Code::Io, format!("the capture may be incomplete: {why}"))
        .with_note(note)
        .into())
}

/// The layer is loaded from here, which a system may forbid in its temporary folder.
fn scratch_folder(environment: &Environment) -> io::Result<tempfile::TempDir> {
    let in_cache = environment.cache.as_ref().and_then(|cache| {
        fs::create_dir_all(cache).ok()?;
        tempfile::tempdir_in(cache).ok()
    });
    in_cache.map_or_else(tempfile::tempdir, Ok)
}

/// The archive to which the layer appends. It is valid at every moment.
struct Growing {
    path: tempfile::TempPath,
    out: PathBuf,
}

impl Growing {
    fn beside(out: &Path) -> io::Result<Self> {
        let out = std::path::absolute(out)?;
        if out.is_dir() {
            return Err(io::ErrorKind::IsADirectory.into());
        }
        let path = Self::temporary(&out)?;
        fs::write(&path, format::HEADER)?;
        Ok(Self { path, out })
    }

    /// A free name. It starts with a dot, so no glob of `shaders` finds it.
    fn temporary(out: &Path) -> io::Result<tempfile::TempPath> {
        let folder = out.parent().unwrap_or(out);
        fs::create_dir_all(folder)?;
        let create = |path: &Path| File::create_new(path);
        Ok(tempfile::Builder::new().prefix(".capture-").make_in(folder, create)?.into_temp_path())
    }

    /// Gives it its name at once, so that even killing this process loses nothing. Where files
    /// cannot have two names, that waits for `finish`.
    fn publish(&self) {
        let link = || {
            let second = Self::temporary(&self.out)?;
            fs::remove_file(&second)?;
            fs::hard_link(&self.path, &second)?;
            fs::rename(&second, &self.out)
        };
        drop(link());
    }

    fn finish(self) -> io::Result<Tidied> {
        let tidy = Self::temporary(&self.out)?;
        let mut file = BufWriter::new(File::create(&tidy)?);
        let tidied = capture::tidy(&self.path, &mut file)?;
        file.into_inner()?.sync_all()?;
        fs::rename(&tidy, &self.out)?;
        Ok(tidied)
    }
}

/// Says how far the program got.
fn nothing_recorded(
    name: &str,
    ending: &Ending,
    events: &Events,
    has_device: bool,
    out: &Path,
) -> Finding {
    let (why, help) = if !has_device {
        (
            "this machine has no Vulkan device to run it on".into(),
            "install Mesa's lavapipe and the Vulkan loader: on Debian and Ubuntu, `mesa-vulkan-drivers`",
        )
    } else if events.has(Event::Device) {
        (
            format!("{name} made a Vulkan device, but no pipeline"),
            "let it run until it draws; --seconds and --frames may stop it too soon",
        )
    } else if events.has(Event::Instance) {
        (format!("{name} started Vulkan, but made no device"), "see what it printed above")
    } else if events.has(Event::Loaded) {
        (format!("{name} could not create a Vulkan instance"), "see what it printed above")
    } else {
        (
            format!("{name} never started Vulkan through the capture layer"),
            "make it use Vulkan (for wgpu, WGPU_BACKEND=vulkan). The layer cannot reach a program of \
             another architecture, in a sandbox, or with a cleared environment; VK_LOADER_DEBUG=layer tells",
        )
    };
    let finding = Finding::error(Code::Io, format!("nothing was captured: {why}")).with_help(help);
    let mut notes = Vec::from_iter(ending.failure().map(|failure| format!("{name} {failure}")));
    let is_set = |name| std::env::var_os(name).is_some_and(|value| !value.is_empty());
    if cfg!(target_os = "linux") && !is_set("DISPLAY") && !is_set("WAYLAND_DISPLAY") {
        notes.push(
            "there is no display; if the program opens a window, install `xvfb` and run \
             `xvfb-run -a cargo shader-budget capture …`"
                .into(),
        );
    }
    notes.extend(out.exists().then(|| format!("{} is as it was", out.display())));
    notes.into_iter().fold(finding, Finding::with_note)
}
