//! Resolves shaderc's `#include`, and joins the files of `prepend` to a shader.

use super::reader::Reader;
use super::{Project, Request, scan};
use crate::system::paths;

/// Starts the name by which a prepended file is included.
const PREPENDED: &str = "prepend:";
const MAX_DEPTH: usize = 64;
/// Bounds headers that each include the next one twice.
const MAX_INCLUDES: usize = 100_000;

pub(super) struct Includes<'a> {
    pub reader: Reader<'a>,
    folders: &'a [String],
    /// The files being read, from the shader down.
    stack: Vec<String>,
    count: usize,
    /// The first failure, which answers all later requests: the compiler would else go on.
    failure: Option<String>,
    /// The name that was not found, if that is the failure.
    pub missing: Option<String>,
}

/// `text` with an empty line in place of its `#version`.
fn without_version(text: &str) -> String {
    text.split_inclusive('\n')
        .map(|line| if scan::has_version(line) { "\n" } else { line })
        .collect()
}

impl<'a> Includes<'a> {
    pub(super) fn new(project: &'a Project, request: &'a Request, text: &str) -> Self {
        Self {
            reader: Reader::new(project, &request.path, text, false),
            folders: &request.settings.include,
            stack: vec![request.path.clone()],
            count: 0,
            failure: None,
            missing: None,
        }
    }

    /// `text` behind the files of `prepend`, with the `#version` of any of them first.
    pub(super) fn with_prepended(
        &mut self,
        text: &str,
        prepend: &[String],
    ) -> Result<String, String> {
        if prepend.is_empty() {
            return Ok(text.into());
        }
        self.reader.read_all(prepend)?;
        let texts =
            [text].into_iter().chain(prepend.iter().filter_map(|path| self.reader.text(path)));
        let version =
            texts.flat_map(str::lines).find(|line| scan::has_version(line)).unwrap_or_default();
        let includes: String =
            prepend.iter().map(|path| format!("#include \"{PREPENDED}{path}\"\n")).collect();
        Ok(format!("{version}\n{includes}#line 1\n{}", without_version(text)))
    }

    /// Returns the project path and the text. `"name"` is `relative`, and `<name>` is not.
    pub(super) fn resolve(
        &mut self,
        name: &str,
        relative: bool,
        depth: usize,
    ) -> Result<(String, String), String> {
        if let Some(failure) = &self.failure {
            return Err(failure.clone());
        }
        self.find(name, relative, depth).inspect_err(|why| self.failure = Some(why.clone()))
    }

    fn find(
        &mut self,
        name: &str,
        relative: bool,
        depth: usize,
    ) -> Result<(String, String), String> {
        self.stack.truncate(depth.max(1));
        self.count += 1;
        if self.count > MAX_INCLUDES {
            return Err("one shader has more than 100,000 includes".into());
        }
        if depth > MAX_DEPTH {
            return Err(self.too_deep());
        }
        if let Some(path) = name.strip_prefix(PREPENDED) {
            self.stack.push(path.into());
            return Ok((path.into(), without_version(self.reader.text(path).unwrap_or_default())));
        }
        let beside =
            self.stack.last().filter(|_| relative).map(|from| paths::parent(from).to_owned());
        let folders: Vec<String> = beside.into_iter().chain(self.folders.iter().cloned()).collect();
        for folder in &folders {
            let path = paths::join(self.reader.root(), folder, name);
            if self.reader.read(&path)? {
                self.stack.push(path.clone());
                return Ok((path.clone(), self.reader.text(&path).unwrap_or_default().into()));
            }
        }
        self.missing = Some(name.into());
        let shown: Vec<_> =
            folders.iter().map(|folder| if folder.is_empty() { "." } else { folder }).collect();
        let place =
            if shown.is_empty() { String::new() } else { format!(" in [{}]", shown.join(", ")) };
        Err(format!("cannot find `{name}`{place}; `include` in `[compile]` adds folders"))
    }

    /// A cycle is allowed while guards end it, so it shows only as depth.
    fn too_deep(&self) -> String {
        let cycle = self.stack.iter().enumerate().find_map(|(end, path)| {
            let start = self.stack[..end].iter().position(|earlier| earlier == path)?;
            Some(self.stack[start..=end].join(" -> "))
        });
        match cycle {
            Some(cycle) => format!("include cycle: {cycle}"),
            None => format!("includes nest deeper than the limit of {MAX_DEPTH}"),
        }
    }
}
