//! Finds the file that an include or a module's path means.

use super::conditions::Problem;
use super::tokens::Token;
use crate::languages::Request;
use crate::languages::reader::Reader;
use crate::model::finding::Cause;
use crate::system::paths;

/// The files of one compile.
pub(super) struct Files<'a> {
    pub reader: Reader<'a>,
    pub request: &'a Request,
    /// The project paths that tokens refer to.
    pub paths: Vec<String>,
}

impl Files<'_> {
    pub fn index(&mut self, path: &str) -> usize {
        self.paths.iter().position(|known| known == path).unwrap_or_else(|| {
            self.paths.push(path.into());
            self.paths.len() - 1
        })
    }
}

/// `b` of `a/b.inc.wgsl`.
pub(super) fn stem(path: &str) -> &str {
    paths::file_name(path).split('.').next().unwrap_or(path)
}

/// The first of `names` that is a file in the first of `folders` that has one.
fn first(
    files: &mut Files<'_>,
    at: &Token,
    folders: &[String],
    names: &[String],
) -> Result<Option<String>, Problem> {
    for folder in folders {
        for name in names {
            let path = paths::join(files.reader.root(), folder, name);
            if files.reader.read(&path).map_err(|why| at.problem(why))? {
                return Ok(Some(path));
            }
        }
    }
    Ok(None)
}

fn with_extensions(path: &str) -> [String; 2] {
    ["wesl", "wgsl"].map(|extension| format!("{path}.{extension}"))
}

/// Beside the file of `at`, then in `include`, then from each folder above it, as an engine's
/// asset path is.
pub(super) fn text(files: &mut Files<'_>, at: &Token, written: &str) -> Result<String, Problem> {
    let mut above =
        Vec::from_iter(paths::ancestors(paths::parent(&files.paths[at.file])).map(String::from));
    let beside = above.remove(0);
    let folders = [vec![beside], files.request.settings.include.clone(), above].concat();
    let has_extension = paths::split_extension(written).is_some_and(|(stem, _)| !stem.is_empty());
    let names = if has_extension {
        vec![written.into()]
    } else {
        vec![format!("{written}.wgsl"), format!("{written}.wesl")]
    };
    first(files, at, &folders, &names)?.ok_or_else(|| Problem {
        cause: Some(Cause::Include(names[0].clone())),
        ..at.problem(format!("cannot find `{written}`; `include` in `[compile]` adds folders"))
    })
}

/// The file of the module at `path`, as the file of `at` sees it. The first part may be quoted.
pub(super) fn module(
    files: &mut Files<'_>,
    at: &Token,
    path: &[String],
) -> Result<Option<String>, Problem> {
    let from = files.paths[at.file].clone();
    let Some((head, rest)) = path.split_first() else { return Ok(None) };
    if let Some(quoted) = head.strip_prefix('"').and_then(|head| head.strip_suffix('"')) {
        return if rest.is_empty() { text(files, at, quoted).map(Some) } else { Ok(None) };
    }
    if let Some(declaring) = files.request.modules.get(&path.join("::")) {
        let shared = |other: &&String| paths::shared_start(other, &from);
        let nearest = Vec::from_iter(declaring.iter().max_by_key(shared).cloned());
        return first(files, at, &[String::new()], &nearest);
    }
    let below = if rest.is_empty() { "package".into() } else { rest.join("/") };
    let folders: Vec<String> = match &**head {
        "super" => {
            let ups = path.iter().take_while(|part| *part == "super").count();
            let folder =
                paths::join(files.reader.root(), paths::parent(&from), &"../".repeat(ups - 1));
            let whole = [folder]
                .into_iter()
                .chain(path[ups..].iter().cloned())
                .filter(|part| !part.is_empty());
            return first(
                files,
                at,
                &[String::new()],
                &with_extensions(&Vec::from_iter(whole).join("/")),
            );
        }
        "package" => package_roots(files, at, &from)?,
        name => {
            let include = &files.request.settings.include;
            // A folder of `include` holds the package, or is it, perhaps with a version in its name.
            let is_it = |folder: &&String| {
                let own = paths::file_name(folder).replace('-', "_");
                own.strip_prefix(name).is_some_and(|rest| {
                    rest.is_empty()
                        || rest.contains('.')
                            && rest.trim_start_matches('_').starts_with(char::is_numeric)
                })
            };
            let below = include.iter().flat_map(|folder| {
                [name.into(), name.replace('_', "-")].map(|name| format!("{folder}/{name}"))
            });
            let homes = below.chain(include.iter().filter(is_it).cloned());
            let roots: Vec<String> = crate::system::text::unique(homes)
                .iter()
                .flat_map(|home| ["", "/src", "/shaders"].map(|root| format!("./{home}{root}")))
                .collect();
            let plain = [vec![paths::parent(&from).to_owned()], include.clone()].concat();
            if let Some(found) = first(files, at, &plain, &with_extensions(&path.join("/")))? {
                return Ok(Some(found));
            }
            roots
        }
    };
    first(files, at, &folders, &with_extensions(&below))
}

/// Where WESL's `package` can be: the root that a `wesl.toml` names, or else each folder from the
/// crate's down to the file's.
fn package_roots(files: &mut Files<'_>, at: &Token, from: &str) -> Result<Vec<String>, Problem> {
    let mut roots = Vec::new();
    for folder in paths::ancestors(paths::parent(from)).map(String::from) {
        if let Some(manifest) =
            first(files, at, std::slice::from_ref(&folder), &["wesl.toml".into()])?
        {
            let mut lines = files.reader.text(&manifest).unwrap_or_default().lines();
            let root =
                lines.find_map(|line| line.trim().strip_prefix("root")?.split(['"', '\'']).nth(1));
            return Ok(vec![paths::join(files.reader.root(), &folder, root.unwrap_or("shaders"))]);
        }
        let is_package = ["Cargo.toml", "package.json"].iter().any(|name| {
            let path = paths::join(files.reader.root(), &folder, name);
            files.reader.exists(&path)
        });
        roots.insert(0, folder);
        if is_package {
            break;
        }
    }
    Ok(roots)
}
