//! Which of Debian's packages make up a set of drivers, and where each goes.

use std::path::Path;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use shader_budget_core::measure::gpu::installed::{Installed, Manifest};
use shader_budget_core::model::finding::Finding;
use shader_budget_core::system::{files, lanes};

use super::debian::{Debian, Origin};
use super::folder::{self, Folder};
use super::index::{Index, Package};
use super::problem::problem;
use super::{machine, unpack};
use crate::terminal;

/// The last one is for `validate`.
const MESA: [&str; 3] = ["mesa-vulkan-drivers", "mesa-drm-shim", "vulkan-validationlayers"];
/// The packages that must match the system's, unless they are newer.
const RUNTIME: [&str; 3] = ["libc6", "libstdc++6", "libgcc-s1"];
const EMULATOR: &str = "qemu-user";
/// It has the few objects without which no program links.
const LINKING: &str = "libc6-dev";

/// The part of the set into which a package goes, and the files to take if not all.
fn place(package: &str) -> (&'static str, &'static [&'static str]) {
    match package {
        EMULATOR => ("emulator", &["qemu-aarch64", "copyright"]),
        LINKING => ("linking", &["Scrt1.o", "crti.o", "crtn.o", "libc_nonshared.a"]),
        _ if RUNTIME.contains(&package) => ("runtime", &[]),
        _ => ("mesa", &[]),
    }
}

/// Puts a set for `architecture` together in the staging folder. One for another processor than
/// this gets an emulator too.
pub(super) fn stage(
    origin: &Origin,
    architecture: &str,
    folder: &Folder,
    lanes: usize,
) -> Result<Installed, Finding> {
    terminal::say("[1/4] reading Debian's package lists");
    let scratch = folder.staging.join("scratch");
    std::fs::create_dir(&scratch).map_err(|error| files::failure("create", &scratch, error))?;
    let debian = Debian::find(origin, &scratch)?;
    let packages = choose(&debian, architecture)?;

    let total = packages.iter().map(|package| package.file.bytes).sum::<u64>();
    terminal::say(&format!("[2/4] downloading {} packages, {} MiB", packages.len(), total >> 20));
    let progress = progress_bar(total);
    let download = |package| debian.download(package, &progress).map(|bytes| (package, bytes));
    let downloaded = lanes::map(&Vec::from_iter(&packages), lanes, |package| download(*package));
    progress.finish_and_clear();
    let downloaded = downloaded.into_iter().collect::<Result<Vec<_>, _>>()?;

    terminal::say("[3/4] unpacking them");
    let set = folder.staging.join(&folder.set);
    let unpack = |(package, bytes): &(&Package, Vec<u8>)| {
        let (part, names) = place(&package.name);
        let wanted =
            |path: &Path| names.is_empty() || names.iter().any(|name| path.ends_with(name));
        unpack::package(bytes, &set.join(part), wanted)
            .map_err(|error| problem(format!("cannot unpack {}: {error}", package.name)))
    };
    lanes::map(&downloaded, lanes, unpack).into_iter().collect::<Result<(), _>>()?;

    let manifest = describe(&packages, &set, &folder.set)
        .ok_or_else(|| problem("Debian's packages lack Mesa or the C library's loader"))?;
    folder::write_manifest(&folder.staging, &manifest)?;
    Ok(Installed { folder: folder.staging.clone(), manifest })
}

/// The largest come first, so that no core is left with one at the end.
fn choose(debian: &Debian, architecture: &str) -> Result<Vec<Package>, Finding> {
    let missing = |name| {
        let help = "--suite names another suite of Debian, such as `testing`";
        problem(format!("the mirror's lists lack {name}")).with_help(help)
    };
    let lists = debian.lists(architecture)?;
    let index = Index::new(&lists);
    let mut packages = index.with_dependencies(&MESA).map_err(missing)?;
    if let Some(own) = machine::architecture().filter(|own| *own != architecture) {
        packages.push(index.one(LINKING).map_err(missing)?);
        packages.push(Index::new(&debian.lists(own)?).one(EMULATOR).map_err(missing)?);
    }
    packages.sort_by_key(|package| std::cmp::Reverse(package.file.bytes));
    Ok(packages)
}

fn progress_bar(total: u64) -> ProgressBar {
    let target = if terminal::is_watched() {
        ProgressDrawTarget::stderr()
    } else {
        ProgressDrawTarget::hidden()
    };
    let style = ProgressStyle::with_template("[{wide_bar}] {bytes}/{total_bytes}");
    ProgressBar::with_draw_target(Some(total), target)
        .with_style(style.expect("the template is valid").progress_chars("= "))
}

fn describe(packages: &[Package], set: &Path, name: &str) -> Option<Manifest> {
    let name_of = |path: &Path| Some(path.file_name()?.to_str()?.to_owned());
    let version = |name| packages.iter().find(|it| it.name == name).map(|it| it.version.clone());
    let triplets = files::list(&set.join(place(RUNTIME[0]).0).join("usr/lib"));
    let mut libraries = triplets.iter().flat_map(|triplet| files::list(triplet));
    let loader =
        libraries.find(|it| name_of(it).is_some_and(|name| name.starts_with("ld-linux")))?;
    Some(Manifest {
        set: name.into(),
        mesa: version(MESA[0])?,
        glibc: version(RUNTIME[0])?.split('-').next()?.into(),
        triplet: name_of(loader.parent()?)?,
        loader: name_of(&loader)?,
    })
}
