//! What a front end is asked, and what it answers.

use std::fmt;
use std::path::PathBuf;

use super::scan::CodeDigests;
use crate::collections::Map;
use crate::encoding::wire::wire;
use crate::model::amend;
use crate::model::digest::Digest;
use crate::model::finding::{Code, Excerpt, Finding};
use crate::model::named::named;
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::system::{files, text};

named! {
    #[derive(Default)]
    pub enum Optimize {
        #[default]
        None = "none",
        Performance = "performance",
        Size = "size",
    }
}

named! {
    #[derive(Default)]
    pub enum VulkanVersion {
        V1_0 = "1.0",
        V1_1 = "1.1",
        #[default]
        V1_2 = "1.2",
        V1_3 = "1.3",
        V1_4 = "1.4",
    }
}

/// How to compile. Each front end reads the settings that mean something to it.
#[derive(Clone, Debug)]
pub struct Settings {
    pub include: Vec<String>,
    /// Files whose text goes before the shader's.
    pub prepend: Vec<String>,
    /// For a compiler that is a program.
    pub arguments: Vec<String>,
    pub optimize: Option<Optimize>,
    pub vulkan: Option<VulkanVersion>,
    pub bounds_checks: bool,
    pub loop_bounding: bool,
    pub zero_workgroup_memory: bool,
    pub robust_buffers: Option<bool>,
    /// Whether to compile and pair as the first release did, whose lock is the baseline.
    pub as_released: bool,
}

wire!(Settings {
    include,
    prepend,
    arguments,
    optimize,
    vulkan,
    bounds_checks,
    loop_bounding,
    zero_workgroup_memory,
    robust_buffers,
    as_released
});

impl Settings {
    /// Whether the user gives the compiler this flag, with or without a value joined to it.
    pub(super) fn has_argument(&self, flag: &str) -> bool {
        self.arguments.iter().any(|argument| argument.starts_with(flag))
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            include: Vec::new(),
            prepend: Vec::new(),
            arguments: Vec::new(),
            optimize: None,
            vulkan: None,
            bounds_checks: true,
            loop_bounding: true,
            zero_workgroup_memory: true,
            robust_buffers: None,
            as_released: false,
        }
    }
}

/// A define's value. It displays as a C preprocessor needs it, to which `true` is an unset macro.
#[derive(Clone, Debug, PartialEq)]
pub enum Define {
    Flag(bool),
    Text(String),
}

wire!(
    enum Define {
        Flag(inner),
        Text(inner),
    }
);

impl Define {
    pub(super) fn as_wgsl(&self) -> String {
        match self {
            Self::Flag(flag) => flag.to_string(),
            Self::Text(text) => text.clone(),
        }
    }
}

impl fmt::Display for Define {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Flag(flag) => u8::from(*flag).fmt(f),
            Self::Text(text) => text.fmt(f),
        }
    }
}

/// An entry point that `[pipelines]` names. With no name, it is its stage's only one.
pub(crate) type Taken = (Stage, Option<String>);

/// The files that declare each of naga_oil's import paths.
pub(crate) type Modules = Map<String, Vec<String>>;

/// Where includes are found.
#[derive(Clone, Debug)]
pub struct Project {
    pub root: PathBuf,
    /// Texts that stand in for files.
    pub memory: Map<String, String>,
}

wire!(Project { root, memory });

impl Project {
    /// The text of an include, or nothing if there is no such file.
    pub fn read(&self, path: &str) -> Option<Result<String, String>> {
        if let Some(text) = self.memory.get(path) {
            return Some(Ok(text.clone()));
        }
        let path = self.root.join(path);
        path.is_file().then(|| text::read(&path))
    }

    /// The digest of a file's text, or of its bytes if it is not text. Nothing if it is absent.
    pub fn digest(&self, path: &str) -> Option<Digest> {
        let of_bytes = |_| {
            let path = self.root.join(path);
            Digest::of(files::read(&path).unwrap_or_else(|_| files::version(&path).into()))
        };
        Some(self.read(path)?.map_or_else(of_bytes, Digest::of))
    }
}

/// Everything but the language and the text that decides what a file compiles to.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub path: String,
    pub stage: Option<Stage>,
    pub entry: Option<String>,
    pub settings: Settings,
    pub defines: Map<String, Define>,
    pub modules: Modules,
    /// The entry points to leave out.
    pub taken: Vec<Taken>,
    /// Only for a front end that applies them itself.
    pub constants: Map<String, Number>,
    /// Whether to fill [`Output::constants`].
    pub list_constants: bool,
    /// Adds line information, for `explain`.
    pub lines: bool,
}

wire!(Request {
    path,
    stage,
    entry,
    settings,
    defines,
    modules,
    taken,
    constants,
    list_constants,
    lines
});

/// A path at which an include was looked for.
#[derive(Clone, Debug)]
pub struct Lookup {
    pub path: String,
    /// Absent if there was no such file. One that appears later would be included instead.
    pub found: Option<Included>,
}

wire!(Lookup { path, found });

#[derive(Clone, Copy, Debug)]
pub struct Included {
    pub text: Digest,
    pub code: CodeDigests,
}

wire!(Included { text, code });

impl Included {
    pub fn of(text: &str, nests_comments: bool) -> Self {
        Self { text: Digest::of(text), code: CodeDigests::of_text(text, nests_comments) }
    }

    pub fn of_bytes(digest: Digest) -> Self {
        Self { text: digest, code: CodeDigests { by_line: digest, dense: Some(digest) } }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Output {
    /// One module, or for WGSL one for each entry point.
    pub modules: Vec<Vec<u8>>,
    pub lookups: Vec<Lookup>,
    /// Constants that the modules no longer name: the optimiser strips names, and naga replaces
    /// overrides by their values.
    pub constants: Vec<DeclaredConstant>,
    pub errors: Vec<Finding>,
    pub notes: Vec<Finding>,
    /// For a front end that looks at only some: the defines that it did.
    pub used_defines: Vec<String>,
    /// Whether it may depend on something that `lookups` lacks, so that no cache may keep it.
    pub is_volatile: bool,
    /// Says so if the compiler is a program that this machine lacks.
    pub missing_compiler: Option<Box<Finding>>,
    /// What is in no fingerprint: all that a `command` read, of which some may be of this machine,
    /// and the files that matter only by being there.
    pub dependencies: Vec<Lookup>,
    /// What a `command` wrote, which is.
    pub generated: Option<CodeDigests>,
}

wire!(Output {
    modules,
    lookups,
    constants,
    errors,
    notes,
    used_defines,
    is_volatile,
    missing_compiler,
    dependencies,
    generated
});

#[derive(Clone, Debug)]
pub struct DeclaredConstant {
    pub name: Option<String>,
    pub id: Option<u32>,
}

wire!(DeclaredConstant { name, id });

impl Request {
    pub fn error(&self, why: impl std::fmt::Display) -> Finding {
        Finding::error(Code::Compile, format!("{} does not compile: {why}", self.path))
            .in_file(&self.path)
    }

    /// An error at a line of the shader, or of a file that it includes.
    pub fn error_at(
        &self,
        file: &str,
        line: u32,
        message: &str,
        excerpt: Option<Excerpt>,
    ) -> Finding {
        let mut finding =
            Finding::error(Code::Compile, format!("{file}:{line}: {message}")).in_file(file);
        finding.line = Some(line);
        if file != self.path {
            finding.notes.push(format!("while compiling {}", self.path));
        }
        if excerpt.as_ref().is_some_and(|excerpt| excerpt.text.contains('\u{FFFD}')) {
            finding = finding.with_help("this line is not UTF-8: save the file as UTF-8");
        }
        amend!(finding, excerpts = Vec::from_iter(excerpt))
    }

    /// An error from a log that names no line.
    pub fn failure(&self, log: &str) -> Finding {
        const MOST_LINES: usize = 8;
        let mut lines = log
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty() && !line.contains(": warning: "));
        let mut finding = self.error(lines.next().unwrap_or(log));
        finding.notes.extend(lines.take(MOST_LINES).map(String::from));
        finding
    }

    pub fn is_taken(&self, stage: Stage, name: &str) -> bool {
        is_taken(&self.taken, stage, name)
    }

    /// The answer of a front end that this build left out.
    #[cfg_attr(all(feature = "glsl", feature = "wgsl"), expect(dead_code))]
    pub(super) fn needs_feature(&self, language: &str, feature: &str) -> Output {
        let error = self
            .error(format!("this build of shader-budget has no {language} compiler"))
            .with_help(format!("add `features = [\"{feature}\"]` to the dependency in Cargo.toml"));
        Output::failed(error)
    }
}

pub fn is_taken(taken: &[Taken], stage: Stage, name: &str) -> bool {
    taken
        .iter()
        .any(|(taken, entry)| *taken == stage && entry.as_ref().is_none_or(|entry| entry == name))
}

impl Output {
    pub fn all_lookups(&self) -> impl Iterator<Item = &Lookup> {
        self.lookups.iter().chain(&self.dependencies)
    }

    pub fn failed(error: Finding) -> Self {
        Self { errors: vec![error], ..Self::default() }
    }
}
