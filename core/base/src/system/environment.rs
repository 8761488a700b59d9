//! The one place that reads the tool's environment variables.

use std::cell::RefCell;
use std::env;
use std::ffi::OsString;
use std::path::PathBuf;

use crate::model::finding::{Code, Fallible, Finding};
use crate::model::named::{Named, named, suggest};

named! {
    /// What `SHADER_BUDGET` asks for.
    pub enum Mode {
        On = "on",
        Warn = "warn",
        Off = "off",
    }
}

/// What the services that do not set `CI` set instead: Azure Pipelines, an older Jenkins,
/// TeamCity, Bamboo, AWS CodeBuild, GoCD and Unreal's Horde.
const OTHER_CI_VARIABLES: [&str; 7] = [
    "TF_BUILD",
    "JENKINS_URL",
    "TEAMCITY_VERSION",
    "bamboo_planKey",
    "CODEBUILD_BUILD_ID",
    "GO_PIPELINE_NAME",
    "UE_HORDE_JOBID",
];

fn is_true(value: &str) -> bool {
    value != "0" && !value.eq_ignore_ascii_case("false")
}

/// The most processes that may work at once. Cargo's `-j` changes no result, so it is not watched.
pub fn jobs() -> usize {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    env::var("NUM_JOBS").ok().and_then(|jobs| jobs.parse().ok()).unwrap_or(cores).clamp(1, cores)
}

#[derive(Clone, Debug)]
pub struct Environment {
    pub mode: Mode,
    pub ci: bool,
    /// The folder of the offline drivers.
    pub drivers: Option<PathBuf>,
    pub cache: Option<PathBuf>,
    pub cache_bytes: u64,
    /// Which of this machine's GPUs `host` means.
    pub device: Option<String>,
    /// The command line that reaches the offline GPUs which this machine cannot start.
    pub runner: Option<String>,
    /// The most processes that may work at once.
    pub jobs: usize,
    /// The variables above, for Cargo to watch.
    pub watched: Vec<&'static str>,
}

impl Environment {
    pub fn read() -> Fallible<Self> {
        let watched = RefCell::new(Vec::new());
        let get = |name: &'static str| -> Option<OsString> {
            watched.borrow_mut().push(name);
            env::var_os(name).filter(|value| !value.is_empty())
        };
        let text = |name| get(name).map(|value| value.to_string_lossy().trim().to_owned());
        let wrong = |name: &str, value: &str, help: String| {
            Finding::error(Code::Config, format!("{name}={value} is not understood"))
                .with_help(help)
        };
        let folder = |own, xdg, below_home: &str, leaf: &str| {
            let user = || {
                let base = get(xdg).or_else(|| get("LOCALAPPDATA")).map(PathBuf::from);
                base.or_else(|| Some(PathBuf::from(get("HOME")?).join(below_home)))
            };
            let path = get(own).map(PathBuf::from).or_else(|| Some(user()?.join(leaf)));
            std::path::absolute(path?).ok()
        };

        let docs_rs = get("DOCS_RS").is_some();
        let mode = match text("SHADER_BUDGET") {
            _ if docs_rs => Mode::Off,
            None => Mode::On,
            Some(value) => Mode::from_name(&value)
                .ok_or_else(|| wrong("SHADER_BUDGET", &value, suggest(&value, &Mode::names())))?,
        };
        let cache_mib = match text("SHADER_BUDGET_CACHE_MB") {
            None => 512,
            Some(value) => value.parse::<u32>().map_err(|_| {
                wrong("SHADER_BUDGET_CACHE_MB", &value, "give a whole number of MiB".into())
            })?,
        };
        Ok(Self {
            mode,
            ci: match text("CI") {
                Some(ci) => is_true(&ci),
                None => OTHER_CI_VARIABLES
                    .iter()
                    .any(|name| text(name).is_some_and(|value| is_true(&value))),
            },
            drivers: folder(
                "SHADER_BUDGET_DRIVERS",
                "XDG_DATA_HOME",
                ".local/share",
                "shader-budget/drivers",
            ),
            cache: folder("SHADER_BUDGET_CACHE", "XDG_CACHE_HOME", ".cache", "shader-budget/cache")
                .filter(|_| !docs_rs),
            cache_bytes: u64::from(cache_mib) << 20,
            device: text("SHADER_BUDGET_DEVICE"),
            runner: text("SHADER_BUDGET_RUNNER"),
            jobs: jobs(),
            watched: watched.take(),
        })
    }
}
