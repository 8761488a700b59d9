//! The `#` lines that engines put in WGSL: conditions, defines, includes and imports.

use super::conditions::{self, Names, Problem};
use super::locate::{self, Files};
use super::tokens::{Token, after_group, is_at, joined, tokenize};
use crate::collections::{Map, Set};
use crate::languages::reader::Reader;
use crate::languages::{Define, Request};
use crate::model::finding::Cause;

const MAX_DEPTH: usize = 64;
/// Bounds files that each include the next one twice.
const MAX_TOKENS: usize = 4_000_000;

/// Reads files, and knows the defines.
pub(super) struct Preprocessor<'a> {
    pub files: Files<'a>,
    defines: Map<String, Define>,
    /// The names that were looked up, whether or not they are defined.
    pub consulted: Set<String>,
    /// Directives that mean nothing here.
    pub skipped: Vec<Token>,
}

/// One module: a file with all that it includes as text.
#[derive(Default)]
pub(super) struct Unit {
    pub tokens: Vec<Token>,
    /// What follows each `#import` of a module.
    pub imports: Vec<Vec<Token>>,
    included: Set<usize>,
    open_braces: i32,
}

/// One `#if`, while it is open.
struct Branch {
    start: Token,
    is_active: bool,
    was_taken: bool,
}

impl Names for Preprocessor<'_> {
    fn is_set(&mut self, name: &str) -> bool {
        self.define(name).is_some_and(|define| define.as_wgsl() != "false")
    }

    fn number(&mut self, name: &Token) -> Result<i64, Problem> {
        let value = self.value(&name.text).ok_or_else(|| undefined(name, &name.text))?;
        conditions::parse_number(&value).ok_or_else(|| {
            name.problem(format!("`{}` is `{value}`, which is no whole number", name.text))
        })
    }
}

pub(super) fn undefined(at: &Token, name: &str) -> Problem {
    Problem {
        cause: Some(Cause::Define(name.into())),
        ..at.problem(format!("`{name}` needs a value"))
    }
}

impl<'a> Preprocessor<'a> {
    pub fn new(reader: Reader<'a>, request: &'a Request) -> Self {
        let files = Files { reader, request, paths: vec![request.path.clone()] };
        Self { files, defines: request.defines.clone(), consulted: Set::new(), skipped: Vec::new() }
    }

    fn define(&mut self, name: &str) -> Option<&Define> {
        if !self.consulted.contains(name) {
            self.consulted.insert(name.into());
        }
        self.defines.get(name)
    }

    /// The text that a define stands for.
    pub fn value(&mut self, name: &str) -> Option<String> {
        self.defines.contains_key(name).then(|| self.define(name))?.map(Define::as_wgsl)
    }

    /// Appends a file that the reader has read.
    pub fn expand(&mut self, path: &str, unit: &mut Unit, depth: usize) -> Result<(), Problem> {
        let mut file = self.files.index(path);
        // Within a function, a snippet may be wanted again.
        if !unit.included.insert(file) && unit.open_braces == 0 {
            return Ok(());
        }
        let mut tokens = tokenize(self.files.reader.text(path).unwrap_or_default(), file);
        let (mut branches, mut at) = (Vec::<Branch>::new(), 0);
        while let Some(token) = tokens.get(at) {
            let is_active = branches.iter().all(|branch| branch.is_active);
            let starts_line = at == 0 || tokens[at - 1].line != token.line;
            let name = tokens.get(at + 1).filter(|name| name.text.starts_with(char::is_lowercase));
            let Some(name) = name.filter(|name| {
                token.is("#") && starts_line && !self.defines.contains_key(&*name.text)
            }) else {
                at = if is_active { self.copy(&tokens, at, unit) } else { at + 1 };
                continue;
            };
            let mut end = at + 2;
            while tokens.get(end).is_some_and(|next| next.line == tokens[end - 1].line) {
                end = if tokens[end].is("{") && name.is("import") {
                    after_group(&tokens, end)
                } else {
                    end + 1
                };
            }
            let rest = &tokens[at + 2..end];
            if self.branch(name, rest, &mut branches)? || !is_active {
            } else if let (true, Some(number)) =
                (name.is("line"), rest.first().and_then(|n| n.text.parse::<u32>().ok()))
            {
                file =
                    rest.get(1).and_then(Token::quoted).map_or(file, |path| self.files.index(path));
                let first = name.line + 1;
                for later in &mut tokens[end..] {
                    (later.file, later.line) =
                        (file, later.line.saturating_add(number).saturating_sub(first));
                }
                tokens[end - 1].line = 0;
            } else {
                self.directive(name, rest, &tokens, unit, depth)?;
            }
            at = end;
        }
        branches.pop().map_or(Ok(()), |open| Err(open.start.problem("this has no `#endif`")))
    }

    /// Copies the token at `at`, or the value of `#NAME` or `#{NAME}`. Returns the next index.
    fn copy(&mut self, tokens: &[Token], at: usize, unit: &mut Unit) -> usize {
        let (token, is_braced) =
            (&tokens[at], is_at(tokens, at + 1, "{") && is_at(tokens, at + 3, "}"));
        let name = tokens
            .get(at + 1 + usize::from(is_braced))
            .filter(|name| token.is("#") && name.is_name());
        let Some(name) = name else {
            unit.open_braces += i32::from(token.is("{")) - i32::from(token.is("}"));
            unit.push(token.clone());
            return at + 1;
        };
        match self.value(&name.text) {
            Some(value) => token.replaced_by(&value).into_iter().for_each(|part| unit.push(part)),
            // It is an error only if an entry point needs it.
            None => {
                unit.tokens.push(Token { text: format!("#{}", name.text).into(), ..token.clone() })
            }
        }
        at + if is_braced { 4 } else { 2 }
    }

    /// Returns whether the directive is one of the conditions.
    fn branch(
        &mut self,
        name: &Token,
        rest: &[Token],
        branches: &mut Vec<Branch>,
    ) -> Result<bool, Problem> {
        let (test, rest, goes_on) = match (&*name.text, rest.split_first()) {
            (test @ ("if" | "ifdef" | "ifndef"), _) => (test, rest, false),
            ("elif" | "elseif", _) => ("if", rest, true),
            (test @ ("elifdef" | "elifndef"), _) => (&test[2..], rest, true),
            ("else", Some((test, rest))) if test.text.starts_with("if") => {
                (&*test.text, rest, true)
            }
            ("else", _) => ("else", rest, true),
            ("endif", _) => {
                return branches
                    .pop()
                    .map(|_| true)
                    .ok_or_else(|| name.problem("this has no `#if`"));
            }
            _ => return Ok(false),
        };
        let was_taken =
            goes_on && branches.pop().ok_or_else(|| name.problem("this has no `#if`"))?.was_taken;
        let is_active = !was_taken
            && branches.iter().all(|outer| outer.is_active)
            && match (test, rest.first()) {
                ("else", _) => true,
                ("if", _) => conditions::holds(rest, name, self, false)?,
                (_, Some(define)) => self.is_set(&define.text) == (test == "ifdef"),
                (_, None) => return Err(name.problem("this names no define")),
            };
        branches.push(Branch { start: name.clone(), is_active, was_taken: was_taken || is_active });
        Ok(true)
    }

    /// `all` are the tokens of the directive's file.
    fn directive(
        &mut self,
        name: &Token,
        rest: &[Token],
        all: &[Token],
        unit: &mut Unit,
        depth: usize,
    ) -> Result<(), Problem> {
        let rest = if rest.last().is_some_and(|last| last.is(";")) {
            &rest[..rest.len() - 1]
        } else {
            rest
        };
        match (&*name.text, rest) {
            ("define", [define]) => {
                drop(self.defines.insert(define.text.to_string(), Define::Flag(true)))
            }
            ("define", [define, value @ ..]) => {
                drop(self.defines.insert(define.text.to_string(), Define::Text(joined(value))))
            }
            ("undef", [define]) => drop(self.defines.remove(&*define.text)),
            ("enable", _) => name
                .replaced_by(&format!(" enable {};", joined(rest)))
                .into_iter()
                .for_each(|token| unit.tokens.push(token)),
            ("error", _) => return Err(name.problem(joined(rest))),
            ("define_import_path" | "pragma", _) => {}
            ("import", _) if self.is_module(rest, all) => unit.imports.push(rest.to_vec()),
            ("import" | "include", _) => {
                if depth >= MAX_DEPTH || unit.tokens.len() > MAX_TOKENS {
                    return Err(name.problem("includes nest too deeply, or include too much"));
                }
                let written = joined(rest);
                let written = written.trim_matches(['"', '<', '>', '\'', ' ']);
                let path = locate::text(&mut self.files, name, written)?;
                self.expand(&path, unit, depth + 1)?;
            }
            _ => self.skipped.push(name.clone()),
        }
        Ok(())
    }

    /// Whether an `#import` is of a module with its own names, and not of text.
    fn is_module(&self, rest: &[Token], all: &[Token]) -> bool {
        let [only] = rest else {
            return rest.iter().any(|token| token.is("::") || token.is("as"))
                || rest
                    .first()
                    .is_some_and(|first| self.files.request.modules.contains_key(&*first.text));
        };
        let stem = only.quoted().map_or(&*only.text, locate::stem);
        self.files.request.modules.contains_key(&*only.text)
            || all
                .windows(2)
                .any(|pair| pair[1].is("::") && (pair[0].is(stem) || pair[0].text == only.text))
    }
}

impl Unit {
    /// A value joins the letters next to it, as in `#{COUNT}u`.
    fn push(&mut self, token: Token) {
        match self.tokens.last_mut() {
            Some(last) if !token.is_spaced && token.is_word() && last.is_word() => {
                last.text = format!("{}{}", last.text, token.text).into();
            }
            _ => self.tokens.push(token),
        }
    }
}
