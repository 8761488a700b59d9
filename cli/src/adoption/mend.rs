//! Compiles a draft's shaders, and changes its settings until each compiles or nothing helps.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::{AtomicUsize, Ordering};

use shader_budget_core::languages::{Language, scan, wgsl};
use shader_budget_core::measure::{Obstacle, Tools, obstacles};
use shader_budget_core::model::finding::{Cause, Code, Fallible, Finding};
use shader_budget_core::sources::{self, Inclusions, Job, Memory, Name, Source, Sources};
use shader_budget_core::system::environment::Environment;
use shader_budget_core::system::{lanes, paths};

use super::draft::Settings;
use super::{Draft, Tree, stages};
use crate::terminal;

/// A round mends one error of each file.
const MOST_ROUNDS: usize = 40;
/// What to add, one after another, for HLSL that DXC rejects.
const DXC_ARGUMENTS: [&[&str]; 3] =
    [&["-HV", "2021"], &["-enable-16bit-types"], &["-fvk-use-scalar-layout"]];

/// Leaves a draft in which every shader compiles, or is left out with the reason.
pub fn settle(draft: &mut Draft, tree: &Tree, environment: &Environment) -> Fallible<()> {
    assign_stages(draft, tree)?;
    let mut known: BTreeMap<String, Vec<Obstacle>> = BTreeMap::new();
    let mut round = 0;
    let (sources, failures) = loop {
        let config = draft.config()?;
        let sources = sources::collect_any(&config, &Memory::new())?;
        let tools = Tools::without_drivers(&config, &Memory::new(), environment, &[])?;
        let failures = compile(&sources.jobs, &tools, &mut known);
        let mut mender = Mender {
            draft,
            tree,
            shared: config.compile.settings.include,
            mended: BTreeSet::new(),
        };
        for (job, obstacle) in failures.iter().filter(|_| round < MOST_ROUNDS) {
            obstacle
                .source
                .into_iter()
                .for_each(|index| mender.mend(&job.group.sources[index], &obstacle.finding));
        }
        if mender.mended.is_empty() {
            break (sources, failures);
        }
        round += 1;
    };
    draft.leave_out_unbuilt(&sources, &failures)
}

fn assign_stages(draft: &mut Draft, tree: &Tree) -> Fallible<()> {
    let config = draft.config()?;
    let Sources { jobs, findings, passed_over, .. } =
        sources::collect_any(&config, &Memory::new())?;
    let found = || jobs.iter().flat_map(|job| &job.group.sources);
    let unclear = findings
        .iter()
        .filter(|finding| finding.code == Code::NoStage)
        .filter_map(|finding| finding.file.as_ref());
    // HLSL may have an entry point of another name than `main`, and one that a permutation includes too.
    let lacks_main = |source: &&Source| {
        source.stage.is_some() && source.entry.is_none() && !scan::has_main(&source.file.code)
    };
    let others = found().filter(lacks_main).map(|source| &source.file.path).chain(&passed_over);
    let is_hlsl = |path: &&String| Name::of(path).language == Some(Language::HLSL);
    let others = others.filter(is_hlsl).filter(|path| scan::has_entry_point(&tree.code(path)));
    for path in
        BTreeSet::from_iter(unclear.chain(others)).into_iter().filter(|path| !path.ends_with(".rs"))
    {
        let mut code = tree.code(path);
        if !scan::has_entry_point(&code) {
            code +=
                &Inclusions::of(&config.root, path, &code, &config.compile.settings.include).code;
        }
        if passed_over.contains(path)
            && !findings.iter().any(|finding| finding.file.as_ref() == Some(path))
            && !scan::has_main(&code)
        {
            continue;
        }
        let named = found()
            .filter(|source| source.file.path == *path)
            .filter_map(|source| source.entry.clone());
        let named: Vec<String> = named.collect();
        let is_new = !draft.settings.contains_key(path);
        if is_new
            && stages::assign(
                draft,
                path,
                &code,
                Name::of(path).language.unwrap_or_else(|| Language::guess(&code)),
            )
        {
            draft.settings.entry(path.clone()).or_default().named = named;
        }
    }
    Ok(())
}

/// `known` has what came of each job that was tried, by its signature.
fn compile(
    jobs: &[Job],
    tools: &Tools,
    known: &mut BTreeMap<String, Vec<Obstacle>>,
) -> Vec<(Job, Obstacle)> {
    let signed: Vec<(&Job, String)> =
        jobs.iter().map(|job| (job, format!("{} {}", job.group.name, job.signature()))).collect();
    let untried: Vec<_> =
        signed.iter().filter(|(_, signature)| !known.contains_key(signature)).collect();
    let done = AtomicUsize::new(0);
    known.extend(terminal::with_progress(|progress| {
        lanes::map(&untried, tools.lanes, |(job, signature)| {
            let found = obstacles(&tools.compiler, job);
            progress(done.fetch_add(1, Ordering::Relaxed) + 1, untried.len());
            (signature.clone(), found)
        })
    }));
    let of = |(job, signature): &(&Job, String)| {
        Vec::from_iter(known[signature].iter().map(|obstacle| ((*job).clone(), obstacle.clone())))
    };
    signed.iter().flat_map(of).collect()
}

/// One round's changes.
struct Mender<'a> {
    draft: &'a mut Draft,
    tree: &'a Tree,
    /// The folders of `[compile]` as the round began.
    shared: Vec<String>,
    mended: BTreeSet<String>,
}

impl Mender<'_> {
    fn mend(&mut self, source: &Source, error: &Finding) {
        let path = &source.file.path;
        if self.mended.contains(path) || source.options.command.is_some() {
            return;
        }
        let is_changed = match &error.cause {
            Some(cause @ (Cause::Include(_) | Cause::Package(_))) => {
                self.include(source, self.tree.homes(cause))
            }
            Some(Cause::Name(name)) if self.prepend(source, name) => true,
            Some(Cause::Name(_)) | None => self.change_compiler(source, error),
            Some(_) => false,
        };
        self.mended.extend(is_changed.then(|| path.clone()));
    }

    fn settings(&mut self, source: &Source) -> &mut Settings {
        self.draft.settings.entry(source.file.path.clone()).or_default()
    }

    /// `homes` has each folder that would do, with the file or package that it gives.
    fn include(&mut self, source: &Source, homes: Vec<(String, String)>) -> bool {
        let Some((folder, found)) =
            homes.iter().max_by_key(|(_, found)| nearness(&source.file.path, found))
        else {
            return false;
        };
        let folder = if folder.is_empty() { "." } else { folder }.to_owned();
        let own = &source.options.compile.settings.include;
        // A name that several files have must mean each shader's nearest.
        if homes.iter().any(|(_, other)| other != found) || *own != self.shared {
            let mut folders = self.settings(source).include.clone();
            if folders.is_empty() {
                folders = self.draft.document.includes();
                folders.extend(own.iter().filter(|each| !self.shared.contains(each)).cloned());
            }
            if folders.contains(&folder) {
                return false;
            }
            self.settings(source).include = [folders, vec![folder]].concat();
        } else if self.draft.document.includes().contains(&folder) {
            return !self.mended.is_empty();
        } else {
            self.draft.document.add_include(&folder);
        }
        true
    }

    /// An engine with no includes joins its files. The missing name is then in a header nearby.
    fn prepend(&mut self, source: &Source, name: &str) -> bool {
        let (path, own) = (&source.file.path, &source.options.compile.settings.prepend);
        let is_wgsl = source.language.is_wgsl();
        if !source.is_whole_file()
            || source.file.code.contains(if is_wgsl { "::" } else { "#include" })
        {
            return false;
        }
        let folder = paths::parent(path);
        let is_near = |other: &&String| {
            let home = paths::parent(other);
            home == folder
                || paths::parent(home) == folder
                || paths::parent(home) == paths::parent(folder)
                || home == paths::parent(folder)
        };
        let declares = |other: &&String| {
            let Name { stage: None, language: Some(language), .. } = Name::of(other) else {
                return false;
            };
            let code =
                if language == source.language { self.tree.code(other) } else { return false };
            match is_wgsl {
                true => wgsl::declares(&without_parameters(&scan::outline(&code)), name),
                false => {
                    !scan::has_entry_point(&code)
                        && scan::words(&without_parameters(&scan::outline(&code)))
                            .any(|word| word == name)
                }
            }
        };
        let headers = self
            .tree
            .files
            .iter()
            .filter(is_near)
            .filter(|other| *other != path && !own.contains(other))
            .filter(declares);
        let Some(header) = headers.max_by_key(|other| {
            (!wgsl::has_entry_point(&self.tree.code(other)), nearness(path, other))
        }) else {
            return false;
        };
        self.settings(source).prepend = [header].into_iter().chain(own).cloned().collect();
        true
    }

    fn change_compiler(&mut self, source: &Source, error: &Finding) -> bool {
        let is_unchosen = source.options.compiler.is_none();
        if source.language == Language::HLSL && is_unchosen && Language::DXC.is_available() {
            self.settings(source).uses_dxc = true;
        } else if source.language == Language::DXC && self.settings(source).uses_dxc {
            let arguments = &mut self.settings(source).arguments;
            let Some(more) =
                DXC_ARGUMENTS.iter().find(|more| !arguments.iter().any(|given| given == more[0]))
            else {
                return false;
            };
            arguments.extend(more.iter().map(|&argument| argument.into()));
        } else if error.message.contains("SPIR-V")
            && source.options.compile.settings.vulkan.is_none()
            && source.language == Language::GLSL
        {
            self.settings(source).needs_newest_vulkan = true;
        } else {
            return false;
        }
        true
    }
}

/// Greater for a file whose path starts more like `path`, and then for a shorter one.
fn nearness(path: &str, other: &str) -> impl Ord + use<> {
    (paths::shared_start(path, other), std::cmp::Reverse(other.len()))
}

fn without_parameters(outline: &str) -> String {
    scan::outline(&outline.replace('(', "{").replace(')', "}"))
}
