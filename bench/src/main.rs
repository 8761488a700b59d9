//! The benchmark behind `docs/performance.md`. Every ratio is between runs of this one program.

mod builds;
mod capture;
mod explain;
mod heavy;
mod project;
mod speed;
mod survey;
mod verdict;
mod watch;

use std::path::PathBuf;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

struct Bench {
    /// A release build of the command line.
    tool: PathBuf,
    /// A folder of GLSL. Without one, shaders are generated.
    shaders: Option<PathBuf>,
    /// A folder of whole projects.
    checkouts: Option<PathBuf>,
    /// A checkout of an earlier version.
    earlier: Option<PathBuf>,
    gpu: String,
    cores: usize,
}

impl Bench {
    /// The folders in `--checkouts`.
    fn checkouts(&self) -> Result<Vec<PathBuf>> {
        let Some(checkouts) = &self.checkouts else {
            println!("this needs --checkouts FOLDER");
            return Ok(Vec::new());
        };
        let mut folders =
            Vec::from_iter(std::fs::read_dir(checkouts)?.flatten().map(|entry| entry.path()));
        folders.retain(|path| path.is_dir());
        folders.sort();
        Ok(folders)
    }
}

const VENDORS: &str = "steam-deck,nvidia-ampere,adreno-740,apple-m1";

type Section = fn(&Bench) -> Result<()>;

const SECTIONS: [(&str, Section); 12] = [
    ("speed", speed::speed),
    ("script", speed::script),
    ("scale", speed::scale),
    ("macros", builds::macros),
    ("adoption", builds::adoption),
    ("explain", explain::agreement),
    ("capture", capture::overhead),
    ("verdict", verdict::verdict),
    ("survey", survey::survey),
    ("watch", watch::latency),
    ("heavy", heavy::cold),
    ("replay", heavy::replay),
];

fn main() -> Result<()> {
    let mut arguments = std::env::args().skip(1);
    let tool = arguments.next().ok_or("run this through scripts/bench")?.into();
    let mut bench = Bench {
        tool,
        shaders: None,
        checkouts: None,
        earlier: None,
        gpu: "amd-rdna2".into(),
        cores: std::thread::available_parallelism()?.get(),
    };
    let start = PathBuf::from(std::env::var_os("BENCH_START").unwrap_or_default());
    let mut chosen = Vec::new();
    while let Some(argument) = arguments.next() {
        let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
        match &*argument {
            "--shaders" => bench.shaders = Some(start.join(value()?)),
            "--checkouts" => bench.checkouts = Some(start.join(value()?)),
            "--earlier" => bench.earlier = Some(start.join(value()?)),
            "--gpu" => bench.gpu = value()?,
            name => chosen.push(
                *SECTIONS
                    .iter()
                    .find(|section| section.0 == name)
                    .ok_or(format!("unknown section `{name}`"))?,
            ),
        }
    }
    println!("{} cores, {}", bench.cores, bench.gpu);
    for (name, run) in if chosen.is_empty() { &SECTIONS[..] } else { &chosen } {
        println!("\n== {name}");
        run(&bench)?;
    }
    Ok(())
}

/// Two times, of which each is taken in turn, so that a slow spell of the machine falls on both.
/// They are the pair with the middle ratio.
fn median_pair(
    count: usize,
    mut first: impl FnMut() -> Result<f64>,
    mut second: impl FnMut() -> Result<f64>,
) -> Result<(f64, f64)> {
    median(count, |(first, second)| first / second, || Ok((first()?, second()?)))
}

/// The middle one of `count` results, by `key`.
fn median<T>(count: usize, key: impl Fn(&T) -> f64, run: impl FnMut() -> Result<T>) -> Result<T> {
    let mut results = std::iter::repeat_with(run).take(count).collect::<Result<Vec<T>>>()?;
    results.sort_by(|a, b| key(a).total_cmp(&key(b)));
    Ok(results.swap_remove(count / 2))
}
