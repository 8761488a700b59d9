//! Conditions on defines: those of `#if`, and WESL's `@if`, `@elif` and `@else`.

use super::tokens::{
    Token, after_attribute, after_attributes, after_group, after_statement, is_at,
};

/// Deeper brackets in a condition are refused.
const MAX_DEPTH: u32 = 64;
/// From the loosest to the tightest.
const OPERATORS: [&[&str]; 6] =
    [&["||"], &["&&"], &["==", "!="], &["<=", ">=", "<", ">"], &["+", "-"], &["*"]];

/// What a condition can ask of a name.
pub(super) trait Names {
    /// Whether it is defined, and not as `false`.
    fn is_set(&mut self, name: &str) -> bool;

    /// Its value as a number. The error says why it has none.
    fn number(&mut self, name: &Token) -> Result<i64, Problem>;
}

/// What is wrong, and where.
#[derive(Debug)]
pub(super) struct Problem {
    pub at: Token,
    pub message: String,
    pub cause: Option<crate::model::finding::Cause>,
}

impl Token {
    pub fn problem(&self, message: impl Into<String>) -> Problem {
        Problem { at: self.clone(), message: message.into(), cause: None }
    }
}

pub(super) fn parse_number(text: &str) -> Option<i64> {
    match text.trim() {
        "true" => Some(1),
        "false" => Some(0),
        text => match text.trim_end_matches(['u', 'i']).strip_prefix("0x") {
            Some(digits) => i64::from_str_radix(digits, 16).ok(),
            None => text.trim_end_matches(['u', 'i']).parse().ok(),
        },
    }
}

struct Parser<'a, N> {
    tokens: &'a [Token],
    at: usize,
    names: &'a mut N,
    start: &'a Token,
    /// Whether a name stands for its being set, as in WESL, and not for its value.
    are_flags: bool,
}

/// `start` is the directive or the attribute, for errors.
pub(super) fn holds(
    tokens: &[Token],
    start: &Token,
    names: &mut impl Names,
    are_flags: bool,
) -> Result<bool, Problem> {
    let mut parser = Parser { tokens, at: 0, names, start, are_flags };
    let value = parser.binary(0, 0)?;
    if parser.at < tokens.len() { Err(parser.malformed()) } else { Ok(value != 0) }
}

impl<N: Names> Parser<'_, N> {
    fn malformed(&self) -> Problem {
        self.start.problem("this condition is not understood")
    }

    fn take(&mut self, mark: &str) -> bool {
        let is_next =
            (0..mark.len()).all(|index| is_at(self.tokens, self.at + index, &mark[index..=index]));
        self.at += if is_next { mark.len() } else { 0 };
        is_next
    }

    fn binary(&mut self, level: usize, depth: u32) -> Result<i64, Problem> {
        let Some(operators) = OPERATORS.get(level) else { return self.operand(depth) };
        let mut left = self.binary(level + 1, depth)?;
        while let Some(&operator) = operators.iter().find(|operator| self.take(operator)) {
            // What the left side has decided needs no values on the right.
            let is_decided = operator == "||" && left != 0 || operator == "&&" && left == 0;
            let are_flags = self.are_flags;
            self.are_flags |= is_decided;
            let right = self.binary(level + 1, depth)?;
            self.are_flags = are_flags;
            left = match operator {
                "||" => (left != 0 || right != 0).into(),
                "&&" => (left != 0 && right != 0).into(),
                "==" => (left == right).into(),
                "!=" => (left != right).into(),
                "<=" => (left <= right).into(),
                ">=" => (left >= right).into(),
                "<" => (left < right).into(),
                ">" => (left > right).into(),
                "+" => left.wrapping_add(right),
                "-" => left.wrapping_sub(right),
                _ => left.wrapping_mul(right),
            };
        }
        Ok(left)
    }

    fn operand(&mut self, depth: u32) -> Result<i64, Problem> {
        let token = self
            .tokens
            .get(self.at)
            .filter(|_| depth < MAX_DEPTH)
            .ok_or_else(|| self.malformed())?;
        self.at += 1;
        match &*token.text {
            "!" => Ok((self.operand(depth + 1)? == 0).into()),
            "-" => Ok(self.operand(depth + 1)?.wrapping_neg()),
            "(" => {
                let value = self.binary(0, depth + 1)?;
                if self.take(")") { Ok(value) } else { Err(self.malformed()) }
            }
            "defined" => {
                let are_flags = std::mem::replace(&mut self.are_flags, true);
                let value = self.operand(depth + 1);
                self.are_flags = are_flags;
                value
            }
            text => match parse_number(text) {
                Some(number) => Ok(number),
                None if !token.is_name() => Err(self.malformed()),
                None => {
                    // A name that is compared needs a value. One that stands alone may be unset.
                    let is_mark = |at: usize| {
                        self.tokens.get(at).is_some_and(|mark| "=<>!+-*".contains(&*mark.text))
                    };
                    let is_compared = is_mark(self.at)
                        || self.at > 1
                            && is_mark(self.at - 2)
                            && !is_at(self.tokens, self.at - 2, "!");
                    if self.are_flags || !is_compared && !self.names.is_set(text) {
                        Ok(self.names.is_set(text).into())
                    } else {
                        self.names.number(token)
                    }
                }
            },
        }
    }
}

/// One level of brackets, while `@if` is applied.
#[derive(Clone, Copy, Default)]
struct Level {
    /// Whether commas end its items: it holds parameters or a struct's members.
    is_list: bool,
    /// Whether a branch of the latest `@if` was taken.
    was_taken: bool,
    /// Whether it is a conditional block, whose braces go.
    is_dissolved: bool,
}

/// Drops what stands behind a false `@if`, `@elif` or `@else`, and those attributes themselves.
pub(super) fn apply_attributes(
    tokens: &[Token],
    names: &mut impl Names,
) -> Result<Vec<Token>, Problem> {
    let (mut kept, mut levels, mut at) =
        (Vec::with_capacity(tokens.len()), vec![Level::default()], 0);
    let mut dissolves = false;
    while let Some(token) = tokens.get(at) {
        let depth = levels.len() - 1;
        if token.is("@") {
            let (end, mut is_kept, start) = (after_attributes(tokens, at), None, kept.len());
            while at < end {
                let next = after_attribute(tokens, at);
                match tokens.get(at + 1).map(|name| &*name.text) {
                    Some(name @ ("if" | "elif" | "else")) => {
                        let is_open = name == "if" || !levels[depth].was_taken;
                        let holds =
                            name == "else" || holds(&tokens[at + 2..next], token, names, true)?;
                        (is_kept, levels[depth].was_taken) =
                            (Some(is_open && holds), !is_open || holds);
                    }
                    _ => kept.extend_from_slice(&tokens[at..next]),
                }
                at = next;
            }
            if is_kept == Some(false) {
                kept.truncate(start);
                at = if levels[depth].is_list {
                    after_item(tokens, end)
                } else {
                    after_statement(tokens, end)
                };
            }
            dissolves = is_kept == Some(true) && is_at(tokens, end, "{") && depth == 0;
            continue;
        }
        let mut is_dissolved = std::mem::take(&mut dissolves);
        match token.nesting() {
            1 => {
                let is_struct = at >= 2 && tokens[at - 2].is("struct");
                let is_list = is_struct || token.is("(") && !(at >= 1 && tokens[at - 1].is("for"));
                levels.push(Level { is_list, is_dissolved, ..Level::default() });
            }
            -1 if depth > 0 => is_dissolved = levels.pop().is_some_and(|level| level.is_dissolved),
            _ => {}
        }
        if !is_dissolved {
            kept.push(Token {
                is_spaced: token.is_spaced || at > 0 && tokens[at - 1].is(")"),
                ..token.clone()
            });
        }
        at += 1;
    }
    Ok(kept)
}

/// The index after the parameter or member at `start`, with its comma.
fn after_item(tokens: &[Token], mut at: usize) -> usize {
    let mut angles = 0;
    while let Some(token) = tokens.get(at).filter(|token| token.nesting() >= 0) {
        at = if token.nesting() == 1 { after_group(tokens, at) } else { at + 1 };
        angles += i32::from(token.is("<")) - i32::from(token.is(">"));
        if token.is(",") && angles <= 0 {
            break;
        }
    }
    at
}
