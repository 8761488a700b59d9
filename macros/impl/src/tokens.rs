//! Makes tokens, with the compiler's own types: `syn` and `quote` would lengthen every user's first build.

use std::fmt::Display;

use proc_macro::{Group, Literal, Span, TokenStream, TokenTree};

pub type Result<T> = std::result::Result<T, Error>;

/// A message at a place in the user's code.
pub struct Error(Span, String);

impl Error {
    pub fn new(span: Span, message: impl Display) -> Self {
        Self(span, message.to_string())
    }

    pub fn into_compile_error(self) -> TokenStream {
        let placed = |mut token: TokenTree| {
            token.set_span(self.0);
            token
        };
        code("::core::compile_error! { # }", &[string(&self.1)]).into_iter().map(placed).collect()
    }
}

/// `template` with the next of `parts` in place of each `#`.
pub fn code(template: &str, parts: &[TokenStream]) -> TokenStream {
    fn fill(tokens: TokenStream, parts: &mut std::slice::Iter<'_, TokenStream>) -> TokenStream {
        let filled = |token| match token {
            TokenTree::Punct(mark) if mark == '#' => {
                parts.next().expect("each `#` has a part").clone()
            }
            TokenTree::Group(group) => {
                single(Group::new(group.delimiter(), fill(group.stream(), parts)))
            }
            other => other.into(),
        };
        tokens.into_iter().map(filled).collect()
    }
    fill(template.parse().expect("a template is made of tokens"), &mut parts.iter())
}

pub fn single(token: impl Into<TokenTree>) -> TokenStream {
    token.into().into()
}

pub fn string(text: &str) -> TokenStream {
    single(Literal::string(text))
}
