//! Finds the shaders of a project that its config does not, and adds globs for them.

use shader_budget_core::config::crates;
use std::cell::OnceCell;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use shader_budget_core::config::Config;
use shader_budget_core::languages::{Language, scan};
use shader_budget_core::model::finding::{Cause, Code, Fallible};
use shader_budget_core::sources::{self, Memory, Name, Sources};
use shader_budget_core::system::{files, paths, text};

use super::{Draft, exact, stages};

/// No larger file is looked into for want of a known extension.
const LARGEST_STRAY: u64 = 1 << 20;
/// Programs and prose, which may quote a shader.
const NEVER_SHADERS: &str = "md txt rst html htm css js ts json toml yml yaml xml svg lock py sh cmake bat rs c cc cpp h hpp inl \
    hlsli glsli inc png jpg jpeg ktx ktx2 dds gltf glb bin ttf otf ogg wav patch diff snap";
/// Where HLSL is kept, beside `.hlsl`.
const HLSL_EXTENSIONS: [&str; 9] = ["fx", "usf", "compute", "vs", "ps", "vsh", "psh", "csh", "gs"];

/// All of a project's files.
pub struct Tree {
    root: PathBuf,
    pub(super) files: BTreeSet<String>,
    pub(super) folders: BTreeSet<String>,
    /// The rest of the repository, which is read only if the project lacks something.
    around: OnceCell<Option<Box<Tree>>>,
}

impl Tree {
    pub fn read(root: &Path) -> Self {
        Self::of(root, sources::all_files(root))
    }

    fn of(root: &Path, files: impl IntoIterator<Item = String>) -> Self {
        let files = BTreeSet::from_iter(files);
        let folders = files
            .iter()
            .flat_map(|path| paths::ancestors(paths::parent(path)))
            .map(String::from)
            .collect();
        Self { root: root.into(), files, folders, around: OnceCell::new() }
    }

    /// Each value for `include` that would supply what `cause` says is missing, with the file or
    /// package that it gives: in the project, else in its repository, else in its dependencies.
    pub(super) fn homes(&self, cause: &Cause) -> Vec<(String, String)> {
        let around = || {
            let top = self
                .root
                .ancestors()
                .find(|folder| folder.join(".git").exists())
                .filter(|top| *top != self.root)?;
            let files = sources::all_files(top)
                .into_iter()
                .map(|path| paths::relative(&self.root, &top.join(path)));
            Some(Box::new(Self::of(&self.root, files)))
        };
        let mut homes = self.own_homes(cause);
        if homes.is_empty() {
            homes = self
                .around
                .get_or_init(around)
                .iter()
                .flat_map(|tree| tree.own_homes(cause))
                .collect();
        }
        if homes.is_empty() {
            homes.extend(
                crates::downloaded(&self.root)
                    .iter()
                    .find_map(|(name, folder)| in_crate(name, folder, cause))
                    .map(|home| (home.clone(), home)),
            );
        }
        homes
    }

    fn own_homes(&self, cause: &Cause) -> Vec<(String, String)> {
        let home = |folder: &String| match cause {
            Cause::Include(name) => {
                let is_plain = !name.contains("..") && !name.contains('\\');
                let file = if is_plain && !folder.is_empty() && !name.starts_with('.') {
                    format!("{folder}/{name}")
                } else {
                    paths::join(&self.root, folder, name)
                };
                self.files.contains(&file).then(|| (folder.clone(), file))
            }
            Cause::Package(name) if paths::file_name(folder).replace('-', "_") == *name => {
                Some((paths::parent(folder).into(), folder.clone()))
            }
            _ => None,
        };
        self.folders.iter().filter_map(home).collect()
    }

    /// A file's text without its comments. It is empty if the file is no text.
    pub(super) fn code(&self, path: &str) -> String {
        let bytes = files::read_at_most(&self.root.join(path), LARGEST_STRAY);
        scan::without_comments(
            &bytes.and_then(|bytes| text::decode(&bytes)).unwrap_or_default(),
            false,
        )
    }
}

fn in_crate(name: &str, folder: &Path, cause: &Cause) -> Option<String> {
    let below = match cause {
        Cause::Package(package) if name.replace('-', "_") == *package => "",
        Cause::Include(file) => ["", "/include", "/shaders", "/src", "/src/shaders"]
            .into_iter()
            .find(|below| folder.join(format!(".{below}")).join(file).is_file())?,
        _ => return None,
    };
    Some(format!("{}{name}{below}", crates::PREFIX))
}

pub fn find_shaders(draft: &mut Draft, tree: &Tree) -> Fallible<()> {
    let config = draft.config()?;
    let everything = Config::parse(config.root.clone(), &config.name, "shaders = [\"**\"]")?;
    let (all, known) = (
        sources::collect_any(&everything, &Memory::new())?,
        sources::collect_any(&config, &Memory::new())?,
    );
    let is_left_out =
        |path: &str| config.shaders.iter().any(|glob| glob.negated && glob.takes(path));
    let is_new = |path: &&String| !known.digests.contains_key(*path) && !is_left_out(path);

    let globs =
        BTreeSet::from_iter(wanted(&all, tree).iter().filter(is_new).map(|path| glob_for(path)));
    let is_within = |glob: &String, wide: &String| {
        wide != glob
            && wide.ends_with("/**")
            && glob.starts_with(wide.trim_end_matches('*'))
            && !glob.ends_with(".rs")
    };
    globs
        .iter()
        .filter(|glob| !globs.iter().any(|wide| is_within(glob, wide)))
        .for_each(|glob| draft.document.add_glob(glob));

    let is_stray = |path: &&String| !all.digests.contains_key(*path) && !Name::of(path).is_shader();
    for path in tree.files.iter().filter(is_stray).filter(is_new) {
        let extension =
            paths::split_extension(path).map_or(String::new(), |split| split.1.to_lowercase());
        if NEVER_SHADERS.split(' ').any(|never| never == extension) {
            continue;
        }
        let code = tree.code(path);
        let language = if HLSL_EXTENSIONS.contains(&&*extension) {
            Language::guess(&code)
        } else {
            Language::GLSL
        };
        let is_whole = language == Language::HLSL || code.trim_start().starts_with("#version");
        if is_whole && stages::assign(draft, path, &code, language) {
            let kind = paths::split_extension(path)
                .map_or(exact(paths::file_name(path)), |split| format!("*.{}", exact(split.1)));
            draft.strays.insert(paths::join(&config.root, &exact(paths::parent(path)), &kind));
        } else if code.contains("void main") {
            draft.foreign.insert(path.clone());
        }
    }
    Ok(())
}

/// The files that `shaders` must find: those that hold or name a shader, and WGSL's modules.
fn wanted(all: &Sources, tree: &Tree) -> BTreeSet<String> {
    let files = all.jobs.iter().flat_map(|job| match job.group.name.split_once(".rs::") {
        Some((rust, _)) => vec![format!("{rust}.rs")],
        None => job.group.sources.iter().map(|source| source.file.path.clone()).collect(),
    });
    let unclear =
        all.findings.iter().filter(|finding| matches!(finding.code, Code::NoStage | Code::BadFile));
    let is_module = |path: &&String| {
        Name::of(path).language.is_some_and(Language::is_wgsl)
            && tree.code(path).contains("#define_import_path")
    };
    let is_body = |path: &&String| {
        Name::of(path).language == Some(Language::HLSL) && scan::has_entry_point(&tree.code(path))
    };
    let modules = all.passed_over.iter().filter(|path| is_module(path) || is_body(path)).cloned();
    files.chain(unclear.filter_map(|finding| finding.file.clone())).chain(modules).collect()
}

/// A glob wide enough to find the file's future neighbours too.
fn glob_for(path: &str) -> String {
    let folders: Vec<&str> = paths::parent(path).split('/').collect();
    let top = |depth: usize| exact(&folders[..=depth].join("/"));
    match (path.contains('/'), path.ends_with(".rs")) {
        (false, true) => "*.rs".into(),
        (false, false) => "*".into(),
        (true, true) => format!("{}/**/*.rs", top(0)),
        (true, false) => format!(
            "{}/**",
            top(folders
                .iter()
                .position(|name| name.to_lowercase().contains("shader"))
                .unwrap_or(0))
        ),
    }
}
