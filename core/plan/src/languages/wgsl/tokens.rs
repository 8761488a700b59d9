//! WGSL as tokens that remember where they were written.

use std::rc::Rc;

#[derive(Clone, Debug)]
pub(super) struct Token {
    pub text: Rc<str>,
    /// An index into the files that were read.
    pub file: usize,
    pub line: u32,
    /// Whether anything stood between it and the token before. `>` and `>=` are told apart by that.
    pub is_spaced: bool,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }

    pub fn is_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_alphabetic() || c == '_')
    }

    pub fn is_word(&self) -> bool {
        self.text.starts_with(is_in_word)
    }

    /// What stands between its quotes, if it has them.
    pub fn quoted(&self) -> Option<&str> {
        self.text.strip_prefix('"')?.strip_suffix('"')
    }

    /// 1 if it opens a bracket of any kind, and -1 if it closes one.
    pub fn nesting(&self) -> i32 {
        match self.text.as_bytes() {
            b"(" | b"[" | b"{" => 1,
            b")" | b"]" | b"}" => -1,
            _ => 0,
        }
    }

    /// The tokens of `text`, in this one's place.
    pub fn replaced_by(&self, text: &str) -> Vec<Self> {
        let mut tokens = tokenize(text, self.file);
        tokens.iter_mut().for_each(|token| token.line = self.line);
        tokens.first_mut().into_iter().for_each(|first| first.is_spaced = self.is_spaced);
        tokens
    }
}

fn is_in_word(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

pub(super) fn is_at(tokens: &[Token], index: usize, text: &str) -> bool {
    tokens.get(index).is_some_and(|token| token.is(text))
}

/// The index after the bracket that closes the one at `open`.
pub(super) fn after_group(tokens: &[Token], open: usize) -> usize {
    let mut depth = 0;
    let closes = |token: &Token| {
        depth += token.nesting();
        depth <= 0
    };
    tokens[open.min(tokens.len())..]
        .iter()
        .position(closes)
        .map_or(tokens.len(), |at| open + at + 1)
}

/// The index after the attribute whose `@` is at `start`.
pub(super) fn after_attribute(tokens: &[Token], start: usize) -> usize {
    let takes_arguments = is_at(tokens, start + 2, "(") && !is_at(tokens, start + 1, "else");
    if takes_arguments { after_group(tokens, start + 2) } else { tokens.len().min(start + 2) }
}

/// The index after the attributes, if any, that start at `start`.
pub(super) fn after_attributes(tokens: &[Token], mut start: usize) -> usize {
    while is_at(tokens, start, "@") {
        start = after_attribute(tokens, start);
    }
    start
}

/// The index after the statement or declaration whose first word is at `start`.
pub(super) fn after_statement(tokens: &[Token], start: usize) -> usize {
    const ENDS_IN_A_BLOCK: [&str; 11] = [
        "fn",
        "struct",
        "if",
        "for",
        "while",
        "loop",
        "switch",
        "case",
        "default",
        "continuing",
        "{",
    ];
    let has_block = tokens.get(start).is_some_and(|first| ENDS_IN_A_BLOCK.contains(&&*first.text));
    let mut at = start;
    while let Some(token) = tokens.get(at) {
        match token.nesting() {
            -1 => return at,
            1 => at = after_group(tokens, at),
            _ => at += 1,
        }
        if token.is(";") || has_block && token.is("{") && !is_at(tokens, at, "else") {
            break;
        }
    }
    at
}

/// Their text, with a space wherever they had one.
pub(super) fn joined(tokens: &[Token]) -> String {
    let texts =
        tokens.iter().flat_map(|token| [if token.is_spaced { " " } else { "" }, &token.text]);
    texts.collect::<String>().trim_start().into()
}

/// Comments are dropped. A mark other than `::` is a token for each character.
pub(super) fn tokenize(text: &str, file: usize) -> Vec<Token> {
    let (mut tokens, mut rest, mut line, mut is_spaced) = (Vec::new(), text, 1, true);
    while let Some(first) = rest.chars().next() {
        let line_end = || rest.find('\n').unwrap_or(rest.len());
        let (length, is_token) = match first {
            _ if first.is_whitespace() => (first.len_utf8(), false),
            '/' if rest.starts_with("//") => (line_end(), false),
            '/' if rest.starts_with("/*") => {
                match crate::languages::scan::block_length(rest.as_bytes(), true) {
                    Some(length) => (length, false),
                    None => (1, true),
                }
            }
            ':' if rest.starts_with("::") => (2, true),
            '"' => (rest[1..line_end()].find('"').map_or(1, |end| end + 2), true),
            // The letters in `1.e3` and `0x1p4f` name nothing.
            '0'..='9' => (rest.find(|c| !is_in_word(c) && c != '.').unwrap_or(rest.len()), true),
            _ if is_in_word(first) => (rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()), true),
            _ => (first.len_utf8(), true),
        };
        let (taken, after) = rest.split_at(length);
        if is_token {
            tokens.push(Token { text: taken.into(), file, line, is_spaced });
        } else {
            line += taken.bytes().filter(|&byte| byte == b'\n').count() as u32;
        }
        (rest, is_spaced) = (after, !is_token);
    }
    tokens
}
