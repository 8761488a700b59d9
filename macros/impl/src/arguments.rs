//! The arguments of both macros.

use std::fmt::Display;

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::parse::{ParseStream, Parser};
use syn::{Error, Ident, LitStr, Result, Token};

/// A string or a bare word.
pub struct Word {
    pub text: String,
    span: Span,
}

impl Word {
    fn parse(input: ParseStream<'_>) -> Result<Self> {
        if input.peek(LitStr) {
            input.parse().map(|string: LitStr| Self { text: string.value(), span: string.span() })
        } else if input.peek(Ident) {
            input.parse().map(|word: Ident| Self { text: word.to_string(), span: word.span() })
        } else {
            Err(input.error("expected a string"))
        }
    }

    pub fn error(&self, message: impl Display) -> Error {
        Error::new(self.span, message)
    }
}

pub struct Arguments {
    /// The path of `shader-stats`, under whatever name the user gave it.
    pub library: TokenTree,
    pub shader: Word,
    words: Vec<(Ident, Word)>,
    /// The `or` key, and its expression.
    pub fallback: Option<(Span, TokenStream)>,
}

impl Arguments {
    /// `keys` are those that the macro takes.
    pub fn parse(input: TokenStream, keys: &[&str]) -> Result<Self> {
        let parse = |input: ParseStream<'_>| {
            let mut arguments = Self {
                library: input.parse()?,
                shader: Word::parse(input)?,
                words: Vec::new(),
                fallback: None,
            };
            while !input.is_empty() && input.parse::<Token![,]>().map(|_| !input.is_empty())? {
                let key: Ident = input.parse()?;
                if !keys.iter().any(|known| key == known) {
                    return Err(Error::new(
                        key.span(),
                        format!("unknown argument `{key}`; expected one of: {}", keys.join(", ")),
                    ));
                } else if arguments.get(&key.to_string()).is_some()
                    || key == "or" && arguments.fallback.is_some()
                {
                    return Err(Error::new(key.span(), format!("`{key}` is given twice")));
                }
                input.parse::<Token![=]>()?;
                if key == "or" {
                    let tokens = std::iter::from_fn(|| {
                        (!input.peek(Token![,])).then(|| input.parse::<TokenTree>().ok())?
                    });
                    arguments.fallback = Some((key.span(), tokens.collect()));
                } else {
                    arguments.words.push((key, Word::parse(input)?));
                }
            }
            Ok(arguments)
        };
        parse.parse2(input)
    }

    pub fn get(&self, key: &str) -> Option<&Word> {
        self.words.iter().find(|(known, _)| known == key).map(|(_, word)| word)
    }
}
