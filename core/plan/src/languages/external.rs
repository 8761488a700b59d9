//! What compilers share that are programs of the user's own.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;
use std::time::Duration;
use std::{env, fs};

use super::reader::Reader;
use super::{Output, Project, Request, Setting, scan};
use crate::collections::Map;
use crate::model::amend;
use crate::model::finding::{Cause, Code, Excerpt, Finding};
use crate::spirv::lines;
use crate::system::lanes::lock;
use crate::system::scratch::Scratch;
use crate::system::{files, paths, process};

/// Later errors are mostly echoes of the first ones.
const MAX_ERRORS: usize = 5;

pub(super) struct Program {
    pub name: &'static str,
    pub version_flag: &'static str,
    /// Where to get it.
    pub source: &'static str,
}

/// One compile: the file to give the program, and a folder for what it writes.
pub(super) struct Run<'a> {
    program: PathBuf,
    request: &'a Request,
    reader: Reader<'a>,
    scratch: Scratch,
    pub input: PathBuf,
}

impl Program {
    /// Where it is looked for, in order.
    pub fn candidates(&self) -> Vec<PathBuf> {
        let sdk = env::var_os("VULKAN_SDK").map(|sdk| Path::new(&sdk).join("bin"));
        let folders =
            env::split_paths(&env::var_os("PATH").unwrap_or_default()).collect::<Vec<_>>();
        let name = format!("{}{}", self.name, env::consts::EXE_SUFFIX);
        folders
            .into_iter()
            .chain(sdk)
            .filter(|folder| folder.is_absolute())
            .map(|folder| folder.join(&name))
            .collect()
    }

    fn find(&self) -> Option<PathBuf> {
        self.candidates().into_iter().find(|path| path.is_file())
    }

    /// A program may be a script, or a front for a library, so its own file does not tell enough.
    pub fn identity(&self) -> String {
        static VERSIONS: Mutex<Map<String, String>> = Mutex::new(Map::new());
        let Some(path) = self.find() else { return String::new() };
        let stamp = format!("{} {}", path.display(), files::stamp(&path));
        let ask = || {
            let asked =
                process::run(Command::new(&path).arg(self.version_flag), Duration::from_secs(60));
            asked.map_or_else(
                |why| why,
                |done| format!("{stamp} {} {}", String::from_utf8_lossy(&done.output), done.errors),
            )
        };
        lock(&VERSIONS).entry(stamp.clone()).or_insert_with(ask).clone()
    }

    /// `compile` gives the modules. The includes are found without the program, so that a lock's
    /// fingerprint can be checked where it is missing.
    pub fn compile(
        &self,
        project: &Project,
        request: &Request,
        text: &str,
        compile: impl FnOnce(&Run<'_>) -> Result<Vec<Vec<u8>>, Vec<Finding>>,
    ) -> Output {
        let mut reader = Reader::new(project, &request.path, text, false);
        if let Err(why) = reader.read_all(&request.settings.prepend) {
            return Output { lookups: reader.lookups, ..Output::failed(request.error(why)) };
        }
        let is_volatile = !follow_includes(&mut reader, request);
        let mut output = Output {
            lookups: std::mem::take(&mut reader.lookups),
            is_volatile,
            ..Output::default()
        };
        let Some(program) = self.find() else {
            let message = format!(
                "{} is unchecked on every GPU: `{}` is not on PATH",
                request.path, self.name
            );
            let finding = Finding::warning(Code::Unchecked, message)
                .in_file(&request.path)
                .with_help(self.source);
            output.missing_compiler =
                Some(Box::new(amend!(finding, cause = Some(Cause::Compiler(self.name.into())))));
            return output;
        };
        let run =
            Run::new(program, request, reader, text).map_err(|error| vec![request.error(error)]);
        match run.and_then(|run| compile(&run)) {
            Ok(modules) => output.modules = modules,
            Err(errors) => {
                // With no line to blame, it may have been killed or have had no room to write.
                output.is_volatile |= errors.iter().all(|error| error.line.is_none());
                output.errors = errors;
            }
        }
        output
    }
}

pub(super) fn fingerprint(request: &Request) -> Vec<Setting> {
    let arguments =
        request.settings.arguments.iter().map(|argument| ("argument", argument.clone()));
    let is_unoptimised = request.settings.optimize == Some(super::Optimize::None);
    let arguments = arguments.chain(is_unoptimised.then(|| ("argument", "-O0".into())));
    super::shaderc::fingerprint(request).into_iter().chain(arguments).collect()
}

/// The file's own folder, `include`, and those that `arguments` name.
fn include_folders(request: &Request) -> Vec<String> {
    let arguments = &request.settings.arguments;
    let given = arguments.iter().enumerate().filter_map(|(index, argument)| {
        match argument.strip_prefix("-I")? {
            "" => arguments.get(index + 1).cloned(),
            folder => Some(folder.into()),
        }
    });
    let own = paths::parent(&request.path).to_owned();
    [own].into_iter().chain(request.settings.include.iter().cloned()).chain(given).collect()
}

/// Reads all that the shader could include or import, whatever its conditions say. Returns whether
/// that is surely all, which it is not if a macro names an include.
fn follow_includes(reader: &mut Reader<'_>, request: &Request) -> bool {
    let (folders, mut is_whole) = (include_folders(request), true);
    let mut seen: Vec<String> =
        request.settings.prepend.iter().chain([&request.path]).cloned().collect();
    let mut next = 0;
    while let Some(file) = seen.get(next).cloned() {
        next += 1;
        let code = scan::without_comments(reader.text(&file).unwrap_or_default(), false);
        is_whole &= scan::directives(&code, "include").all(|path| path.starts_with(['"', '<']));
        let names = scan::included_paths(&code)
            .map(|name| vec![name.to_owned()])
            .chain(scan::imported_files(&code));
        for spellings in names {
            // Compilers differ in which they take of several, so all are followed.
            for folder in
                [paths::parent(&file)].into_iter().chain(folders.iter().map(String::as_str))
            {
                for name in &spellings {
                    let path = paths::join(reader.root(), folder, name);
                    if reader.read(&path) == Ok(true) && !seen.contains(&path) {
                        seen.push(path);
                    }
                }
            }
        }
    }
    is_whole
}

impl<'a> Run<'a> {
    /// The program gets a copy, so that it sees the very text that the cache's key is of.
    fn new(
        program: PathBuf,
        request: &'a Request,
        reader: Reader<'a>,
        text: &str,
    ) -> std::io::Result<Self> {
        let scratch = Scratch::new()?;
        let input = scratch.path().join(paths::file_name(&request.path).to_lowercase());
        let include =
            |path: &String| format!("#include \"{}\"\n", reader.root().join(path).display());
        let start: String = request.settings.prepend.iter().map(include).collect();
        fs::write(
            &input,
            if start.is_empty() { text.into() } else { format!("{start}#line 1\n{text}") },
        )?;
        Ok(Self { program, request, reader, scratch, input })
    }

    /// Runs the program with `before`, the request's settings, and `output_flag` with a file.
    pub fn module(&self, before: &[&str], output_flag: &str) -> Result<Vec<u8>, Vec<Finding>> {
        let (request, root) = (self.request, self.reader.root());
        let output = self.scratch.path().join("output.spv");
        drop(fs::remove_file(&output));
        let mut command = Command::new(&self.program);
        command.current_dir(root).arg(&self.input).args(before);
        for folder in include_folders(request) {
            command.args([OsString::from("-I"), root.join(folder).into()]);
        }
        command.args(request.defines.iter().map(|(name, value)| format!("-D{name}={value}")));
        command.args(&request.settings.arguments).arg(output_flag).arg(&output);
        // The worker that this runs in has the time limit.
        let done =
            process::run(&mut command, Duration::MAX).map_err(|why| vec![request.error(why)])?;
        match files::read(&output).ok().filter(|_| done.is_success) {
            Some(module) => Ok(lines::rename_files(&module, |name| self.project_path(name))),
            None => Err(self.findings(&format!(
                "{}{}",
                done.errors,
                String::from_utf8_lossy(&done.output)
            ))),
        }
    }

    /// The project path of a file that the program names.
    fn project_path(&self, name: &str) -> Option<String> {
        if Path::new(name) == self.input {
            return Some(self.request.path.clone());
        }
        let root = self.reader.root();
        let path = paths::join(root, "", &paths::join(root, "", name));
        self.reader.text(&path).map(|_| path)
    }

    /// Reads `file:1:2: error: …`, `file(1): error 30015: …`, and `error: …` over `--> file:1:2`.
    fn findings(&self, log: &str) -> Vec<Finding> {
        let lines: Vec<&str> = log.lines().map(str::trim).collect();
        let parse = |(index, line): (usize, &&str)| {
            let start = ["fatal error", "error"].iter().find_map(|word| line.find(word))?;
            let (place, message) = (line[..start].trim_end(), line[start..].split_once(": ")?.1);
            let place = match place {
                "" => lines.get(index + 1)?.strip_prefix("--> ")?,
                place => place.strip_suffix(':')?,
            };
            let file = place.trim_end_matches(|c: char| c.is_ascii_digit() || ":(),".contains(c));
            let number = place[file.len()..]
                .split(|c: char| !c.is_ascii_digit())
                .find_map(|n| n.parse().ok())?;
            let file = self.project_path(file).unwrap_or_else(|| file.into());
            let excerpt =
                self.reader.text(&file).and_then(|text| Excerpt::of_line(&file, text, number));
            let is_missing = ["not found", "failed to find", "cannot open"]
                .iter()
                .any(|words| message.contains(words));
            let name = excerpt.as_ref().filter(|_| is_missing).and_then(|at| {
                let included = scan::included_paths(&at.text).next().map(String::from);
                included.or_else(|| scan::imported_files(&at.text).next()?.into_iter().next())
            });
            Some(
                amend!(
                    self.request.error_at(&file, number, message, excerpt),
                    cause = name.map(Cause::Include)
                )
                .with_remedy(),
            )
        };
        let findings: Vec<Finding> =
            lines.iter().enumerate().filter_map(parse).take(MAX_ERRORS).collect();
        if findings.is_empty() {
            vec![
                self.request
                    .failure(&log.replace(&*self.input.to_string_lossy(), &self.request.path)),
            ]
        } else {
            findings
        }
    }
}
