//! How much of other people's projects `init` measures, alone and with a few lines of config.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::{Bench, Result};

/// It must not be the project's own config, if that has one.
const CONFIG: &str = "survey.toml";

/// Each folder in `--checkouts` is a project. The lines of `NAME.toml` beside it are added to its config.
pub fn survey(bench: &Bench) -> Result<()> {
    let cache = tempfile::tempdir()?;
    for folder in bench.checkouts()? {
        let name = folder.file_name().unwrap_or_default().to_string_lossy();
        println!("{name}: {}", adopt(bench, &folder, cache.path(), "--force")?);
        if let Ok(lines) = fs::read_to_string(folder.with_file_name(format!("{name}.toml"))) {
            fs::write(
                folder.join(CONFIG),
                fs::read_to_string(folder.join(CONFIG))? + "\n" + &lines,
            )?;
            println!(
                "    with {} more lines: {}",
                lines.lines().count(),
                adopt(bench, &folder, cache.path(), "--update")?
            );
        }
        ["toml", "lock"].into_iter().for_each(|extension| {
            drop(fs::remove_file(folder.join(CONFIG).with_extension(extension)))
        });
    }
    Ok(())
}

/// Runs `init`, `bless` and `check` as CI would, and says what came of it.
fn adopt(bench: &Bench, folder: &Path, cache: &Path, flag: &str) -> Result<String> {
    let mut said = Vec::new();
    for arguments in [&["init", flag][..], &["bless"], &["check"]] {
        let mut command = Command::new(&bench.tool);
        command.current_dir(folder).args(arguments).args(["--config", CONFIG, "--gpu", &bench.gpu]);
        let output = command.env("CI", "true").env("SHADER_BUDGET_CACHE", cache).output()?;
        let log = String::from_utf8_lossy(&output.stderr);
        said.extend(
            log.lines()
                .filter(|line| line.starts_with("measured ") || line.starts_with("passed"))
                .map(String::from),
        );
        if !output.status.success() {
            said.push(format!("`{}` fails", arguments[0]));
            break;
        }
    }
    Ok(said.join("; "))
}
