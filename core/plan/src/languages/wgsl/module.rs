//! One module's declarations and imports, in WESL's syntax or naga_oil's.

use std::ops::Range;
use std::rc::Rc;

use super::locate;
use super::tokens::{Token, after_attributes, after_statement, is_at};
use crate::collections::Map;

/// Deeper braces in an import are not followed.
const MAX_DEPTH: u32 = 32;

#[derive(Default)]
pub(super) struct Module {
    pub tokens: Vec<Token>,
    pub declarations: Vec<Declaration>,
    /// A name that is declared twice has both, so that the compiler refuses it.
    pub by_name: Map<Rc<str>, Vec<usize>>,
    /// By the name that each has here.
    pub imports: Map<String, Import>,
}

pub(super) struct Declaration {
    pub tokens: Range<usize>,
    pub kind: Kind,
    /// The index of the token that names it.
    pub name: Option<usize>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    /// `enable`, `requires` or `diagnostic`.
    Directive,
    EntryPoint,
    Override,
    Struct,
    Other,
}

#[derive(Clone)]
pub(super) struct Import {
    pub path: Vec<String>,
    pub at: Token,
}

impl Module {
    /// `imports` are those of `#import` lines.
    pub fn new(tokens: Vec<Token>, imports: &[Vec<Token>]) -> Self {
        let mut module = Self::default();
        for import in imports {
            module.add_imports(import, &mut 0, &[], 0);
        }
        let mut start = 0;
        while start < tokens.len() {
            let mut keyword = after_attributes(&tokens, start);
            keyword += usize::from(is_at(&tokens, keyword, "virtual"));
            let end = after_statement(&tokens, keyword).max(start + 1);
            if is_at(&tokens, keyword, "import") {
                module.add_imports(&tokens[keyword + 1..end], &mut 0, &[], 0);
            } else if !tokens[start].is(";") {
                module.declare(&tokens, start..end, keyword);
            }
            start = end;
        }
        Self { tokens, ..module }
    }

    fn declare(&mut self, tokens: &[Token], range: Range<usize>, keyword: usize) {
        let is_stage = |pair: &[Token]| pair[0].is("@") && super::STAGES.contains(&&*pair[1].text);
        let word = tokens.get(keyword).map_or("", |token| &token.text);
        let kind = match word {
            "enable" | "requires" | "diagnostic" => Kind::Directive,
            "fn" if tokens[range.start..keyword].windows(2).any(is_stage) => Kind::EntryPoint,
            "override" => Kind::Override,
            "struct" => Kind::Struct,
            _ => Kind::Other,
        };
        let name = match word {
            "var" if is_at(tokens, keyword + 1, "<") => {
                (keyword..range.end).find(|&at| tokens[at].is(">")).map(|at| at + 1)
            }
            "fn" | "struct" | "var" | "const" | "override" | "alias" | "let" => Some(keyword + 1),
            _ => None,
        };
        let name = name.filter(|&at| at < range.end);
        if let Some(at) = name {
            self.by_name.entry(tokens[at].text.clone()).or_default().push(self.declarations.len());
        }
        self.declarations.push(Declaration { tokens: range, kind, name });
    }

    /// Reads `a::{b, c::d as e}`, and naga_oil's earlier `a::b c, d`.
    fn add_imports(&mut self, tokens: &[Token], at: &mut usize, prefix: &[String], depth: u32) {
        let (mut prefix, mut path) = (prefix.to_vec(), prefix.to_vec());
        let mut last: Option<(String, &Token)> = None;
        loop {
            let token = tokens.get(*at);
            *at += 1;
            match token.filter(|token| !matches!(&*token.text, "," | ";" | "}")) {
                Some(token) if token.is("::") => last = None,
                Some(token) if token.is("{") && depth < MAX_DEPTH => {
                    self.add_imports(tokens, at, &path, depth + 1)
                }
                Some(token) if token.is("as") => {
                    last = tokens.get(*at).map(|name| (name.text.to_string(), token));
                    *at += 1;
                }
                Some(token) => {
                    if last.is_some() {
                        prefix.clone_from(&path);
                    }
                    path.push(token.text.to_string());
                    last = Some((token.quoted().map_or(&*token.text, locate::stem).into(), token));
                }
                None => {
                    if let Some((name, at)) = last.take() {
                        self.imports.insert(name, Import { path, at: at.clone() });
                    }
                    if token.is_none_or(|token| token.is("}")) {
                        return;
                    }
                    path = prefix.clone();
                }
            }
        }
    }
}
