//! The plain WGSL that naga is given, and the way back from its lines to the user's.

use std::rc::Rc;

use super::conditions::Problem;
use super::directives::Preprocessor;
use super::link;
use crate::collections::Map;
use crate::languages::reader::Reader;
use crate::languages::{Output, Project, Request};
use crate::model::amend;
use crate::model::finding::{Cause, Code, Excerpt, Fallible, Finding, Problems};
use crate::spirv::lines::Origins;
use crate::system::text::unique;

pub(super) struct Source<'a> {
    pub text: String,
    /// Absent if the text is the file's own.
    pub origins: Option<Origins>,
    reading: Preprocessor<'a>,
    unresolved: Map<Rc<str>, Problem>,
}

/// Has `compile` fill the output, and adds what the result depends on.
pub(super) fn with_plain(
    project: &Project,
    request: &Request,
    text: &str,
    compile: impl FnOnce(&Source<'_>, &mut Output) -> Fallible<()>,
) -> Output {
    let reading = Preprocessor::new(Reader::new(project, &request.path, text, true), request);
    let mut source = Source { text: text.into(), origins: None, reading, unresolved: Map::new() };
    let mut output = Output::default();
    if let Err(Problems(errors)) = source.link().and_then(|()| compile(&source, &mut output)) {
        output = Output { errors, ..Output::default() };
    }
    let skipped = unique(source.reading.skipped.iter().map(|name| format!("`#{}`", name.text)));
    if !skipped.is_empty() {
        let message = format!(
            "{} is measured without its {} lines, which only its engine understands",
            request.path,
            skipped.join(" and ")
        );
        output.errors.iter_mut().for_each(|error| {
            error.notes.push(format!(
                "{} lines are skipped; `defines` or `prepend` can give what they would",
                skipped.join(" and ")
            ))
        });
        output.notes.push(Finding::note(Code::Assumed, message).in_file(&request.path));
    }
    let used = request.defines.keys().filter(|name| source.reading.consulted.contains(*name));
    Output {
        used_defines: used.cloned().collect(),
        lookups: source.reading.files.reader.lookups,
        dependencies: source.reading.files.reader.markers,
        ..output
    }
}

impl Source<'_> {
    fn link(&mut self) -> Fallible<()> {
        let request = self.reading.files.request;
        let code = crate::languages::scan::without_comments(&self.text, true);
        if request.settings.prepend.is_empty()
            && !super::has_extensions(&code)
            && !request.defines.keys().any(|name| super::lacks(&code, name))
        {
            return Ok(());
        }
        self.reading
            .files
            .reader
            .read_all(&request.settings.prepend)
            .map_err(|why| request.error(why))?;
        let linked = link::link(&mut self.reading).map_err(|problem| self.finding(&problem))?;
        (self.text, self.unresolved) = (linked.text, linked.unresolved);
        self.origins =
            Some(Origins { files: self.reading.files.paths.clone(), lines: linked.origins });
        Ok(())
    }

    fn finding(&self, Problem { at, message, cause }: &Problem) -> Finding {
        amend!(self.at(&self.reading.files.paths[at.file], at.line, message), cause = cause.clone())
            .with_remedy()
    }

    fn at(&self, file: &str, line: u32, message: &str) -> Finding {
        let excerpt = self
            .reading
            .files
            .reader
            .text(file)
            .and_then(|text| Excerpt::of_line(file, text, line));
        self.reading.files.request.error_at(file, line, message, excerpt)
    }

    /// One of naga's errors, at a line of [`text`](Self::text).
    pub fn error(&self, message: &str, line: Option<u32>) -> Finding {
        let request = self.reading.files.request;
        let is_unknown = ["no definition in scope", "unknown type", "unknown function"]
            .iter()
            .any(|words| message.contains(words));
        let name = message.split('`').nth(1).filter(|_| is_unknown);
        if let Some(problem) = name.and_then(|name| self.unresolved.get(name)) {
            return self.finding(problem);
        }
        let place = match &self.origins {
            Some(origins) => line.and_then(|line| origins.of(line)),
            None => line.map(|line| (request.path.as_str(), line)),
        };
        let finding = place
            .map_or_else(|| request.error(message), |(file, line)| self.at(file, line, message));
        amend!(finding, cause = name.map(|name| Cause::Name(name.into()))).with_remedy()
    }
}
