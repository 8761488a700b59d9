//! Shaders that a project's own `command` writes.

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::{env, fs};

use super::compiler::Compiler;
use crate::encoding::wire;
use crate::languages::scan::{self, CodeDigests};
use crate::languages::{Included, Language, Lookup, Output, Request};
use crate::model::amend;
use crate::model::digest::{Digest, Fields};
use crate::model::finding::{Excerpt, Finding};
use crate::sources::Source;
use crate::spirv::lines::Origins;
use crate::system::lanes;
use crate::system::scratch::Scratch;
use crate::system::{files, paths, process, text};

impl Compiler {
    pub(super) fn compile_generated(
        &self,
        command: &[String],
        source: &Source,
        request: &Request,
    ) -> Arc<Output> {
        let generated = self.generate(command, request);
        let mut output = match generated.modules.first() {
            None => Output { errors: generated.errors.clone(), ..Output::default() },
            Some(bytes) if crate::spirv::has_magic_number(bytes) => Output {
                modules: vec![bytes.clone()],
                generated: Some(Included::of_bytes(Digest::of(bytes)).code),
                ..Output::default()
            },
            Some(bytes) => match text::decode(bytes) {
                Ok(text) => self.compile_written(source, request, &text, &generated.dependencies),
                Err(why) => Output::failed(
                    request.error(format!("what its command wrote is no shader: {why}")),
                ),
            },
        };
        output.dependencies.extend(generated.dependencies.iter().cloned());
        output.is_volatile |= generated.is_volatile;
        Arc::new(output)
    }

    /// The one module is what the command wrote. Without a depfile, nothing says when that is stale.
    fn generate(&self, command: &[String], request: &Request) -> Arc<Output> {
        let defines: Vec<String> =
            request.defines.iter().map(|(name, value)| format!("-D{name}={value}")).collect();
        let search = env::var_os("PATH").unwrap_or_default();
        let installed = env::split_paths(&search)
            .map(|folder| folder.join(&command[0]))
            .find(|path| path.is_file());
        let program =
            installed.filter(|_| !command[0].contains('/')).map(|path| files::stamp(&path));
        let key = Fields::default()
            .add(format!("{:?}", ("command", command, &request.path, &defines, program)))
            .digest();
        self.recall_or(key, || {
            // An argument that names a file of the project, such as a script, is an input too.
            let named = command.iter().map(|argument| paths::join(self.root(), "", argument));
            let named = named.filter(|path| self.root().join(path).is_file());
            let dependencies =
                [request.path.clone()].into_iter().chain(named).map(|path| self.look_up(path));
            let mut output = Output { dependencies: dependencies.collect(), ..Output::default() };
            self.workshop().tally(|effort| effort.compiled += 1);
            match self.run(command, &defines, request, &mut output) {
                Ok(()) if output.is_volatile => {}
                Ok(()) => self.workshop().cache.put(key, &wire::to_bytes(&output)),
                // It has not said what it read.
                Err(error) => (output.errors, output.is_volatile) = (vec![*error], true),
            }
            output
        })
    }

    fn look_up(&self, path: String) -> Lookup {
        Lookup { found: self.project().digest(&path).map(Included::of_bytes), path }
    }

    fn run(
        &self,
        command: &[String],
        defines: &[String],
        request: &Request,
        output: &mut Output,
    ) -> Result<(), Box<Finding>> {
        let failed = |why: String| Box::new(request.failure(&why));
        let scratch = Scratch::new().map_err(|error| failed(error.to_string()))?;
        let [written, depfile] = ["output", "output.d"].map(|name| scratch.path().join(name));
        let is_path = command[0].contains(['/', '\\']);
        let mut program = Command::new(if is_path {
            self.root().join(&command[0])
        } else {
            command[0].clone().into()
        });
        for argument in &command[1..] {
            let argument = argument
                .replace("{output}", &written.to_string_lossy())
                .replace("{depfile}", &depfile.to_string_lossy());
            match &*argument {
                "{defines}" => program.args(defines),
                _ => program.arg(argument.replace("{input}", &request.path)),
            };
        }
        let turn = lanes::turn();
        let done = process::run(program.current_dir(self.root()), self.workshop().timeout)
            .map_err(failed)?;
        drop(turn);
        if !done.is_success {
            let log = format!(
                "`{}` failed\n{}{}",
                command[0],
                done.errors,
                String::from_utf8_lossy(&done.output)
            );
            return Err(failed(log));
        }
        let has_file = command.iter().any(|argument| argument.contains("{output}"));
        let bytes = if has_file { files::read(&written).unwrap_or_default() } else { done.output };
        if bytes.is_empty() {
            return Err(failed(format!("`{}` wrote nothing\n{}", command[0], done.errors)));
        }
        output.modules.push(bytes);
        match fs::read_to_string(depfile) {
            Ok(rules) => {
                let read = prerequisites(&rules)
                    .into_iter()
                    .filter(|path| !Path::new(path).starts_with(scratch.path()));
                output
                    .dependencies
                    .extend(read.map(|path| self.look_up(paths::join(self.root(), "", &path))));
            }
            Err(_) => output.is_volatile = true,
        }
        Ok(())
    }

    fn compile_written(
        &self,
        source: &Source,
        request: &Request,
        text: &str,
        read: &[Lookup],
    ) -> Output {
        let code = scan::without_comments(text, source.language.front_end().nests_comments());
        let is_guessed =
            source.language == Language::GLSL && source.options.compile.language.is_none();
        let language = if is_guessed { Language::guess(&code) } else { source.language };
        let mut output = (*self.compile_text(language, request, text)).clone();
        output.generated = Some(CodeDigests::of(&code));
        if scan::directives(&code, "line").next().is_some()
            || !request.lines && output.errors.is_empty()
        {
            return output;
        }
        let sources =
            read.iter().filter_map(|lookup| Some((lookup.path.clone(), self.text(&lookup.path)?)));
        let origins = trace(text, &sources.collect::<Vec<_>>());
        output.modules.iter_mut().for_each(|module| *module = origins.relocate(module));
        for error in
            output.errors.iter_mut().filter(|error| error.file.as_ref() == Some(&request.path))
        {
            let Some((line, (file, number))) =
                error.line.and_then(|line| Some((line, origins.of(line)?)))
            else {
                continue;
            };
            let message = error.message.trim_start_matches(&format!("{}:{line}: ", request.path));
            let excerpt = self.text(file).and_then(|text| Excerpt::of_line(file, &text, number));
            let written = error.excerpts.first().filter(|was| {
                excerpt.as_ref().is_none_or(|now| now.text.trim() != was.text.trim())
            });
            let mut moved = request.error_at(file, number, message, excerpt.clone());
            moved.notes.extend(
                written.map(|was| format!("the command wrote it as `{}`", was.text.trim())),
            );
            *error = amend!(moved, cause = error.cause.take(), help = error.help.take());
        }
        output
    }
}

/// Traces each line of a generated text to an equal line of the `sources`, of which the first is the
/// input. One with no equal is taken to come after the line before it.
fn trace(generated: &str, sources: &[(String, String)]) -> Origins {
    let lines: Vec<Vec<&str>> =
        sources.iter().map(|(_, text)| text.lines().map(str::trim).collect()).collect();
    let mut origins = Origins {
        files: sources.iter().map(|(path, _)| path.clone()).collect(),
        lines: Vec::new(),
    };
    // For each source, the index of the line after its latest match.
    let (mut next, mut current) = (vec![0; sources.len()], 0);
    for line in generated.lines().map(str::trim).filter(|_| !sources.is_empty()) {
        let find = |file: usize| {
            let reach = if line.len() > 3 { usize::MAX } else { 1 };
            let ahead = lines[file].iter().enumerate().skip(next[file]).take(reach);
            let behind = lines[file].iter().enumerate().take(next[file]).filter(|_| line.len() > 3);
            ahead
                .chain(behind)
                .find(|(_, other)| line == **other || other.ends_with(line) && line.len() > 8)
                .map(|(index, _)| (file, index))
        };
        let found = [current].into_iter().chain(0..sources.len()).find_map(find);
        let (file, index) = found.unwrap_or_else(|| {
            let file = if next[current] < lines[current].len() { current } else { 0 };
            (file, next[file].min(lines[file].len().saturating_sub(1)))
        });
        if found.is_some() {
            (current, next[file]) = (file, index + 1);
        }
        origins.lines.push((file, index as u32 + 1));
    }
    origins
}

/// The files that make's rules depend on. A line with no target is a plain list.
fn prerequisites(rules: &str) -> Vec<String> {
    let joined = text::normalize(rules.into()).replace("\\\n", " ").replace("\\ ", "\0");
    let after_target = |line: &'_ str| {
        line.split_once(": ")
            .map(|(_, rest)| rest.to_owned())
            .unwrap_or_else(|| if line.ends_with(':') { String::new() } else { line.into() })
    };
    let lists: Vec<String> = joined.lines().map(after_target).collect();
    let unescaped = |path: &str| {
        path.replace('\0', " ").replace("$$", "$").replace("\\#", "#").replace("\\:", ":")
    };
    text::unique(lists.iter().flat_map(|list| list.split_whitespace()).map(unescaped))
}

#[test]
fn a_depfile_is_read_as_make_reads_it() {
    let rules =
        "out.spv: a.mat lib/two\\ words.h \\\r\n  C:/x.h\r\nlib/two\\ words.h:\r\nplain.h\n";
    assert_eq!(prerequisites(rules), ["a.mat", "lib/two words.h", "C:/x.h", "plain.h"]);
}
