//! Everything that the tool has to say is a finding.

use std::ops::Range;

pub use super::cause::Cause;
use super::named::named;
use super::number::Number;
use super::variant::Variant;
use crate::encoding::json::json_object;
use crate::encoding::wire::wire;

named! {
    /// How much a finding matters. Any error fails the gate.
    #[non_exhaustive]
    pub enum Severity {
        /// For information.
        Note = "note",
        /// Worth a look, but the gate passes.
        Warning = "warning",
        /// The gate fails.
        Error = "error",
    }
}

named! {
    /// The kind of a finding.
    #[non_exhaustive]
    pub enum Code {
        /// The config, a flag or an environment variable is wrong.
        Config = "config",
        /// A lock file or a report cannot be read.
        BadFile = "bad-file",
        /// A file, a folder or a helper program could not be used.
        Io = "io",
        /// A shader does not compile, or a module is not valid SPIR-V.
        Compile = "compile-error",
        /// The pipeline's settings contradict its shaders.
        Pipeline = "invalid-pipeline",
        /// A driver or a compiler crashed, or a driver refused a pipeline.
        Crash = "crash",
        /// A driver or a compiler ran past the time limit.
        Timeout = "timeout",
        /// The Khronos validation layer objected.
        Validation = "validation",
        /// A statistic is past its `max` or `min`.
        OverBudget = "over-budget",
        /// A statistic grew by more than `[regression]` allows.
        Regression = "regression",
        /// A limit could not be judged, or a shader could not be measured.
        Unchecked = "unchecked",
        /// A statistic is past its `warn`.
        NearBudget = "near-budget",
        /// A rule or a glob matches nothing.
        Unmatched = "unmatched",
        /// A file looks like a shader, but nothing says which stage it is.
        NoStage = "no-stage",
        /// The driver differs from the one that `budgets.lock` records.
        DriverChanged = "driver-changed",
        /// `[regression]` is set, but `budgets.lock` has nothing for a GPU.
        NoBaseline = "no-baseline",
        /// A statistic grew, without failing the gate.
        Growth = "growth",
        /// The cache cannot be written.
        Cache = "cache",
        /// `SHADER_BUDGET=off` switched the gate off.
        Off = "off",
        /// The config names no GPU, so one was chosen.
        DefaultGpu = "default-gpu",
        /// Numbers come from `budgets.lock`, because the GPU is unavailable.
        Recorded = "recorded",
        /// A setting that the config leaves open was assumed, and matters to the numbers.
        Assumed = "assumed",
        /// Stages do not fit together, so they were measured apart.
        Unpaired = "unpaired",
        /// Resources of different types share a binding, so they were moved apart.
        Rebound = "rebound",
        /// A shader is not in `budgets.lock`.
        New = "new",
        /// A shader in `budgets.lock` no longer exists.
        Removed = "removed",
        /// A loop's bound is known only at run time, so `assume_loops` stands for it.
        AssumedLoop = "assumed-loop",
        /// No budget and no regression rule applies to a shader.
        Unguarded = "unguarded",
        /// `budgets.lock` is not what `bless` would write.
        StaleLock = "stale-lock",
    }
}

pub const SOFTENED: &str = "this is a warning only because SHADER_BUDGET=warn";

/// One thing that a run has to say.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Finding {
    /// What kind of finding this is.
    pub code: Code,
    /// How much it matters.
    pub severity: Severity,
    /// What happened, in a sentence. The wording may change between releases.
    pub message: String,
    /// The GPU concerned.
    pub gpu: Option<String>,
    /// The pipeline concerned.
    pub pipeline: Option<String>,
    /// The pipeline's variant.
    pub variant: Variant,
    /// The executable concerned, by the driver's name for it.
    pub executable: Option<String>,
    /// The file concerned, relative to the config.
    pub file: Option<String>,
    /// The line of that file, from 1.
    pub line: Option<u32>,
    /// A portable statistic's name, or the driver's own name for one.
    pub statistic: Option<String>,
    /// The statistic's value.
    pub value: Option<Number>,
    /// The limit that the value passed.
    pub limit: Option<Number>,
    /// The `reason` of the rule that set the limit.
    pub reason: Option<String>,
    #[doc(hidden)]
    pub excerpts: Vec<Excerpt>,
    #[doc(hidden)]
    pub notes: Vec<String>,
    #[doc(hidden)]
    pub help: Option<String>,
    #[doc(hidden)]
    pub cause: Option<Cause>,
    /// Whether its severity is to be that of a limit that cannot be judged.
    #[doc(hidden)]
    pub is_as_strict_as_limits: bool,
    /// Whether it is only about a comparison, so that a command that judges none drops it.
    #[doc(hidden)]
    pub is_about_baseline: bool,
}

json_object!(Finding {
    code, severity, message, gpu: sparse, pipeline: sparse, variant: sparse, executable: sparse,
    file: sparse, line: sparse, statistic: sparse, value: sparse, limit: sparse, reason: sparse,
    excerpts: sparse, notes: sparse, help: sparse, cause: sparse, is_about_baseline: sparse;
    is_as_strict_as_limits
});
wire!(Finding {
    code,
    severity,
    message,
    gpu,
    pipeline,
    variant,
    executable,
    file,
    line,
    statistic,
    value,
    limit,
    reason,
    excerpts,
    notes,
    help,
    cause,
    is_as_strict_as_limits,
    is_about_baseline
});

/// A marked line of a file. It carries its text, so that a report renders on any machine.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Excerpt {
    pub file: String,
    pub line: u32,
    pub text: String,
    /// The marked bytes of `text`.
    pub span: Range<usize>,
    pub label: String,
}

json_object!(Excerpt { file, line, text, span, label });
wire!(Excerpt { file, line, text, span, label });

impl Excerpt {
    /// Marks a whole line of `source`, counted from 1.
    #[doc(hidden)]
    pub fn of_line(file: &str, source: &str, line: u32) -> Option<Self> {
        let text = source.lines().nth((line as usize).checked_sub(1)?)?.trim_end();
        let span = text.len() - text.trim_start().len()..text.len();
        Some(Self { file: file.into(), line, text: text.into(), span, label: String::new() })
    }

    #[doc(hidden)]
    pub fn labelled(&self, label: impl Into<String>) -> Self {
        Self { label: label.into(), ..self.clone() }
    }
}

impl Finding {
    #[doc(hidden)]
    pub fn new(severity: Severity, code: Code, message: impl Into<String>) -> Self {
        Self {
            code,
            severity,
            message: message.into(),
            gpu: None,
            pipeline: None,
            variant: Variant::default(),
            executable: None,
            file: None,
            line: None,
            statistic: None,
            value: None,
            limit: None,
            reason: None,
            excerpts: Vec::new(),
            notes: Vec::new(),
            help: None,
            cause: None,
            is_as_strict_as_limits: false,
            is_about_baseline: false,
        }
    }

    #[doc(hidden)]
    pub fn error(code: Code, message: impl Into<String>) -> Self {
        Self::new(Severity::Error, code, message)
    }

    #[doc(hidden)]
    pub fn warning(code: Code, message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, code, message)
    }

    /// For what finds or compiles shaders, and does not know how strict the run is.
    #[doc(hidden)]
    pub fn unchecked(message: impl Into<String>) -> Self {
        Self { is_as_strict_as_limits: true, ..Self::warning(Code::Unchecked, message) }
    }

    #[doc(hidden)]
    pub fn note(code: Code, message: impl Into<String>) -> Self {
        Self::new(Severity::Note, code, message)
    }

    #[doc(hidden)]
    pub fn on_gpu(mut self, gpu: &str) -> Self {
        self.gpu = Some(gpu.into());
        self
    }

    #[doc(hidden)]
    pub fn in_pipeline(mut self, name: &str, variant: &Variant) -> Self {
        self.pipeline = Some(name.into());
        self.variant = variant.clone();
        self
    }

    #[doc(hidden)]
    pub fn in_file(mut self, file: &str) -> Self {
        self.file = Some(file.into());
        self
    }

    /// Shows `excerpt`, which also locates the finding unless it is about another file.
    #[doc(hidden)]
    pub fn at(mut self, excerpt: Excerpt) -> Self {
        if *self.file.get_or_insert_with(|| excerpt.file.clone()) == excerpt.file {
            self.line.get_or_insert(excerpt.line);
        }
        self.excerpts.push(excerpt);
        self
    }

    #[doc(hidden)]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.notes.push(note.into());
        self
    }

    #[doc(hidden)]
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Says which setting would mend its cause.
    #[doc(hidden)]
    pub fn with_remedy(self) -> Self {
        let help = match &self.cause {
            Some(Cause::Package(name)) => format!(
                "`include` in `[compile]` names the folder that holds `{name}`, and `shaders` must find files with `#define_import_path`"
            ),
            Some(Cause::Name(_)) => {
                "if the engine supplies it, `prepend` or `defines` in `[[sources]]` can".into()
            }
            Some(Cause::Define(name)) => format!(
                "give it one in `[compile]` or `[[sources]]`, as in `defines = {{ {name} = 4 }}`"
            ),
            Some(Cause::Constant(name)) => format!(
                "give it one in `[[sources]]` or `[pipelines]`, as in `constants = {{ {name} = 4 }}`"
            ),
            Some(Cause::Include(_) | Cause::Compiler(_)) | None => return self,
        };
        self.with_help(help)
    }

    /// Whether it is an error that `SHADER_BUDGET=warn` made a warning of.
    #[doc(hidden)]
    pub fn was_softened(&self) -> bool {
        self.notes.iter().any(|note| note == SOFTENED)
    }

    #[doc(hidden)]
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// The findings that stopped a step.
#[derive(Clone, Debug)]
pub struct Problems(pub Vec<Finding>);

impl From<Finding> for Problems {
    fn from(finding: Finding) -> Self {
        Self(vec![finding])
    }
}

pub type Fallible<T> = Result<T, Problems>;
