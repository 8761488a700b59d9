//! From a save to `watch`'s verdict, and whether it grows.

use std::fs;
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use crate::project::{Project, time};
use crate::{Bench, Result, VENDORS, median, speed};

const SAVES: usize = 1000;

pub fn latency(bench: &Bench) -> Result<()> {
    let project = Project::new(bench)?;
    let mut files = project.add_shaders()?;
    time(project.command(&bench.tool).args(["init", "--force", "--gpu", VENDORS]))?;
    time(project.command(&bench.tool).arg("bless"))?;
    let lock = fs::read_to_string(project.path("budgets.lock"))?;
    files.retain(|path| {
        path.strip_prefix(project.path("")).is_ok_and(|name| {
            name.extension() == Some("frag".as_ref()) && lock.contains(&*name.to_string_lossy())
        })
    });

    let checked = median(
        5,
        |seconds| *seconds,
        || {
            speed::edit_shader(&files[0])?;
            time(project.command(&bench.tool).args(["check", "--gpu", "steam-deck"]))
        },
    )?;
    println!("`check` after an edit, on one GPU: {:.0} ms", checked * 1e3);

    let mut watch = project
        .command(&bench.tool)
        .arg("watch")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()?;
    let lines = BufReader::new(watch.stderr.take().ok_or("no pipe")?)
        .lines()
        .map_while(std::io::Result::ok);
    let mut verdicts =
        lines.filter(|line| line.starts_with("passed:") || line.starts_with("failed:"));
    verdicts.next();
    let (mut seconds, mut sizes) = (Vec::new(), Vec::new());
    for (save, path) in files.iter().cycle().take(SAVES).enumerate() {
        std::thread::sleep(Duration::from_millis(30));
        // The variable stays in the SPIR-V, so no cache has the answer.
        let text = [fs::read(path)?, format!("\nfloat save{save} = {save}.0;\n").into()].concat();
        let start = Instant::now();
        fs::write(path, text)?;
        verdicts.next().ok_or("`watch` ended")?;
        seconds.push(start.elapsed().as_secs_f64());
        sizes.extend((save % 250 == 249).then(|| speed::resident_kib(watch.id()) / 1024));
    }
    watch.kill()?;
    watch.wait()?;
    seconds.sort_by(f64::total_cmp);
    let [median, slow] = [SAVES / 2, SAVES * 9 / 10].map(|rank| seconds[rank] * 1e3);
    println!(
        "from a save to the verdict on four GPUs: {median:.0} ms at the median, {slow:.0} ms at the 90th percentile"
    );
    println!("MiB of all processes after each 250 saves: {sizes:?}");
    Ok(())
}
