//! The calls into shaderc, and its errors as findings.

use std::cell::RefCell;
use std::sync::OnceLock;

use shaderc::{EnvVersion, IncludeType, OptimizationLevel, ResolvedInclude, ShaderKind};

use super::Dialect;
use crate::languages::includes::Includes;
use crate::languages::request::DeclaredConstant;
use crate::languages::{Optimize, Output, Project, Request, VulkanVersion};
use crate::model::amend;
use crate::model::finding::{Cause, Code, Excerpt, Finding};
use crate::model::stage::Stage;
use crate::spirv::Module;

/// Later errors are mostly echoes of the first ones.
const MAX_ERRORS: usize = 5;
const NO_ENTRY_POINT: &str = "Entry point not found";

pub fn compile(dialect: Dialect, project: &Project, request: &Request, text: &str) -> Output {
    let mut output = Output::default();
    let optimize = request.settings.optimize.unwrap_or_default();
    let includes = RefCell::new(Includes::new(project, request, text));
    let mut compile_all = || {
        let text = &includes.borrow_mut().with_prepended(text, &request.settings.prepend)?;
        output.modules.push(run(dialect, request, text, optimize, &includes)?);
        if request.list_constants && optimize != Optimize::None {
            let module = Module::parse(&run(dialect, request, text, Optimize::None, &includes)?)?;
            let declared = module.spec_constants().into_iter();
            output.constants =
                declared.map(|c| DeclaredConstant { name: c.name, id: Some(c.id) }).collect();
        }
        Ok::<_, String>(())
    };
    if let Err(log) = compile_all() {
        output.errors = findings(request, &log, &includes.borrow());
        if log.contains("bad_alloc") {
            let message = format!("the compiler ran out of memory on {}", request.path);
            output.errors = vec![Finding::error(Code::Crash, message).in_file(&request.path)];
        }
    }
    output.lookups = includes.into_inner().reader.lookups;
    output
}

/// Returns the module, or the compiler's log.
fn run(
    dialect: Dialect,
    request: &Request,
    text: &str,
    optimize: Optimize,
    includes: &RefCell<Includes<'_>>,
) -> Result<Vec<u8>, String> {
    let run = |vulkan| run_for(dialect, vulkan, request, text, optimize, includes);
    // From Vulkan 1.2 on, glslang turns much valid HLSL, such as any structured buffer, into SPIR-V
    // that its own optimiser rejects. SPIR-V for an earlier version runs on the later one too.
    let vulkan = request.settings.vulkan.unwrap_or_default();
    run(vulkan).or_else(|log| {
        let is_that_fault = dialect == Dialect::Hlsl && log.contains("failed to optimize");
        let earlier = [VulkanVersion::V1_1, VulkanVersion::V1_0]
            .into_iter()
            .filter(|&earlier| is_that_fault && earlier < vulkan);
        earlier.map(run).find_map(Result::ok).ok_or(log)
    })
}

fn run_for(
    dialect: Dialect,
    vulkan: VulkanVersion,
    request: &Request,
    text: &str,
    optimize: Optimize,
    includes: &RefCell<Includes<'_>>,
) -> Result<Vec<u8>, String> {
    // glslang builds its tables of built-ins once for each compiler, in about 100 ms.
    static COMPILER: OnceLock<shaderc::Result<shaderc::Compiler>> = OnceLock::new();
    let compiler =
        COMPILER.get_or_init(shaderc::Compiler::new).as_ref().map_err(ToString::to_string)?;
    let entry = request.entry.as_deref().unwrap_or("main");
    if dialect == Dialect::Glsl && entry != "main" {
        return Err(format!("it has no entry point `{entry}`: GLSL's is always `main`"));
    }

    let mut options = shaderc::CompileOptions::new().map_err(|error| error.to_string())?;
    let version = match vulkan {
        VulkanVersion::V1_0 => EnvVersion::Vulkan1_0,
        VulkanVersion::V1_1 => EnvVersion::Vulkan1_1,
        VulkanVersion::V1_2 => EnvVersion::Vulkan1_2,
        // Both take SPIR-V 1.6, and a shaderc from before 1.4 would silently fall back to 1.0.
        VulkanVersion::V1_3 | VulkanVersion::V1_4 => EnvVersion::Vulkan1_3,
    };
    options.set_target_env(shaderc::TargetEnv::Vulkan, version as u32);
    options.set_optimization_level(match optimize {
        Optimize::None => OptimizationLevel::Zero,
        Optimize::Performance => OptimizationLevel::Performance,
        Optimize::Size => OptimizationLevel::Size,
    });
    if dialect == Dialect::Hlsl {
        options.set_source_language(shaderc::SourceLanguage::HLSL);
        // Else every resource without a `register` gets binding 0, and drivers merge their reads.
        options.set_auto_bind_uniforms(true);
    }
    if request.lines {
        options.set_generate_debug_info();
    }
    request
        .defines
        .iter()
        .for_each(|(name, value)| options.add_macro_definition(name, Some(&value.to_string())));
    options.set_include_callback(|name, kind, _, depth| {
        let (resolved_name, content) =
            includes.borrow_mut().resolve(name, kind == IncludeType::Relative, depth)?;
        Ok(ResolvedInclude { resolved_name, content })
    });

    let no_entry_point = format!("it has no entry point `{entry}`");
    match compiler.compile_into_spirv(
        text,
        kind(request.stage),
        &request.path,
        entry,
        Some(&options),
    ) {
        // For HLSL this is only a warning, after which the module may be an empty shader.
        Ok(module) if module.get_warning_messages().contains(NO_ENTRY_POINT) => Err(no_entry_point),
        Err(shaderc::Error::CompilationError(_, log)) if log.contains(NO_ENTRY_POINT) => {
            Err(no_entry_point)
        }
        Ok(module) => Ok(module.as_binary_u8().to_vec()),
        Err(shaderc::Error::CompilationError(_, log)) => Err(log),
        Err(error) => Err(error.to_string()),
    }
}

fn kind(stage: Option<Stage>) -> ShaderKind {
    match stage {
        Some(Stage::Vertex) => ShaderKind::Vertex,
        Some(Stage::TessControl) => ShaderKind::TessControl,
        Some(Stage::TessEvaluation) => ShaderKind::TessEvaluation,
        Some(Stage::Geometry) => ShaderKind::Geometry,
        Some(Stage::Task) => ShaderKind::Task,
        Some(Stage::Mesh) => ShaderKind::Mesh,
        Some(Stage::Fragment) => ShaderKind::Fragment,
        Some(Stage::Compute) => ShaderKind::Compute,
        Some(Stage::RayGeneration) => ShaderKind::RayGeneration,
        Some(Stage::Miss) => ShaderKind::Miss,
        Some(Stage::ClosestHit) => ShaderKind::ClosestHit,
        Some(Stage::AnyHit) => ShaderKind::AnyHit,
        Some(Stage::Intersection) => ShaderKind::Intersection,
        Some(Stage::Callable) => ShaderKind::Callable,
        _ => ShaderKind::InferFromSource,
    }
}

/// The first word that stands as a declaration's type, and that looks like none of GLSL's own.
fn type_name(line: &str) -> Option<String> {
    line.split(['{', '(', ',', ';']).find_map(|declaration| {
        let words: Vec<&str> = declaration.split_whitespace().collect();
        let is_type = |word: &str| {
            word.starts_with(char::is_uppercase)
                && word.chars().all(|c| c.is_alphanumeric() || c == '_')
        };
        words
            .windows(2)
            .find(|pair| is_type(pair[0]) && pair[1].starts_with(char::is_alphabetic))
            .map(|pair| pair[0].into())
    })
}

/// Turns the log's `file:line: error: message` lines into findings.
fn findings(request: &Request, log: &str, includes: &Includes<'_>) -> Vec<Finding> {
    let parse = |line: &str| {
        let (place, message) = line.split_once(": error: ")?;
        let message = message.trim().trim_start_matches("'' :").trim_start();
        // glslang appends this to our own words about an include.
        let message = message.split_once(" for header name: ").map_or(message, |(ours, _)| ours);
        let Some((file, Ok(line))) =
            place.rsplit_once(':').map(|(file, line)| (file, line.parse()))
        else {
            return Some(request.error(message));
        };
        let excerpt =
            includes.reader.text(file).and_then(|text| Excerpt::of_line(file, text, line));
        let cause = match message.split_once("' : undeclared identifier") {
            Some((name, _)) => Some(Cause::Name(name.trim_start_matches('\'').into())),
            None if message.contains("undefined macro") => {
                message.split_whitespace().last().map(|name| Cause::Define(name.into()))
            }
            // A type that a macro should have named.
            None if message.contains("unexpected IDENTIFIER") => {
                excerpt.as_ref().and_then(|at| type_name(&at.text)).map(Cause::Name)
            }
            None => includes
                .missing
                .clone()
                .filter(|_| message.contains("cannot find"))
                .map(Cause::Include),
        };
        Some(amend!(request.error_at(file, line, message, excerpt), cause = cause))
    };
    let lines = log.lines().filter(|line| !line.contains("compilation terminated"));
    let mut findings: Vec<Finding> = lines.filter_map(parse).take(MAX_ERRORS).collect();
    findings.dedup_by(|a, b| a.line.is_some() && (&a.file, a.line) == (&b.file, b.line));
    if findings.is_empty() {
        findings.push(request.failure(log));
    }
    findings
}
