//! The arguments of both macros.

use std::fmt::Display;

use proc_macro::{Delimiter, Spacing, Span, TokenStream, TokenTree};

use crate::tokens::{Error, Result};

/// A string or a bare word.
pub struct Word {
    pub text: String,
    span: Span,
}

impl Word {
    fn parse(token: Option<TokenTree>) -> Result<Self> {
        let span = span_of(token.as_ref());
        let text = match token.map(bare) {
            Some(TokenTree::Ident(word)) => Some(word.to_string()),
            Some(TokenTree::Literal(literal)) => litrs::StringLit::parse(literal.to_string())
                .ok()
                .map(|string| string.value().into()),
            _ => None,
        };
        text.map(|text| Self { text, span }).ok_or_else(|| Error::new(span, "expected a string"))
    }

    pub fn error(&self, message: impl Display) -> Error {
        Error::new(self.span, message)
    }
}

pub struct Arguments {
    /// The path of `shader-stats`, under whatever name the user gave it.
    pub library: TokenStream,
    pub shader: Word,
    words: Vec<(String, Word)>,
    /// The `or` key, and its expression.
    pub fallback: Option<(Span, TokenStream)>,
}

impl Arguments {
    /// `keys` are those that the macro takes.
    pub fn parse(input: TokenStream, keys: &[&str]) -> Result<Self> {
        let mut input = input.into_iter().flat_map(unwrap_argument).peekable();
        let mut arguments = Self {
            library: input.next().into_iter().collect(),
            shader: Word::parse(input.next())?,
            words: Vec::new(),
            fallback: None,
        };
        while let Some(comma) = input.next() {
            expect(Some(comma), ',')?;
            let Some(key) = input.next().map(bare) else { break };
            let (span, key) = (key.span(), key.to_string());
            if !keys.contains(&&*key) {
                let keys = keys.join(", ");
                return Err(Error::new(
                    span,
                    format!("unknown argument `{key}`; expected one of: {keys}"),
                ));
            } else if arguments.get(&key).is_some() || key == "or" && arguments.fallback.is_some() {
                return Err(Error::new(span, format!("`{key}` is given twice")));
            }
            expect(input.next(), '=')?;
            if key == "or" {
                let tokens = std::iter::from_fn(|| input.next_if(|token| !is_mark(token, ',')));
                arguments.fallback = Some((span, tokens.collect()));
            } else {
                arguments.words.push((key, Word::parse(input.next())?));
            }
        }
        Ok(arguments)
    }

    pub fn get(&self, key: &str) -> Option<&Word> {
        self.words.iter().find(|(known, _)| known == key).map(|(_, word)| word)
    }
}

/// The tokens of a whole `key = value` that a user's own macro passes on as one fragment.
fn unwrap_argument(token: TokenTree) -> Vec<TokenTree> {
    if let TokenTree::Group(group) = bare(token.clone())
        && group.delimiter() == Delimiter::None
    {
        let inside = Vec::from_iter(group.stream());
        if let [_, TokenTree::Punct(mark), ..] = &inside[..]
            && *mark == '='
            && mark.spacing() == Spacing::Alone
        {
            return inside;
        }
    }
    vec![token]
}

/// A token without the invisible brackets in which a user's own macro passes it on.
fn bare(token: TokenTree) -> TokenTree {
    let TokenTree::Group(group) = &token else { return token };
    let mut inside = group.stream().into_iter();
    match (group.delimiter(), inside.next(), inside.next()) {
        (Delimiter::None, Some(only), None) => bare(only),
        _ => token,
    }
}

fn span_of(token: Option<&TokenTree>) -> Span {
    token.map_or_else(Span::call_site, TokenTree::span)
}

fn is_mark(token: &TokenTree, mark: char) -> bool {
    matches!(token, TokenTree::Punct(found) if *found == mark)
}

fn expect(token: Option<TokenTree>, mark: char) -> Result<()> {
    match token {
        Some(token) if is_mark(&token, mark) => Ok(()),
        other => Err(Error::new(span_of(other.as_ref()), format!("expected `{mark}`"))),
    }
}
