//! Reads TOML into our own types, keeping every value's place and collecting every problem.

use std::cell::RefCell;
use std::ops::Range;

use toml::de::{DeTable, DeValue};

use crate::collections::Sort;
use crate::model::amend;
use crate::model::finding::{Code, Excerpt, Fallible, Finding, Problems};
use crate::model::named::{Named, suggest};
use crate::model::number::Number;

struct Document<'a> {
    name: &'a str,
    text: &'a str,
    code: Code,
    line_starts: Vec<usize>,
    problems: RefCell<Vec<Finding>>,
}

/// A key with its value, or an element of a list. A getter that finds the wrong type records the
/// problem and gives nothing, so that reading goes on.
#[derive(Clone)]
pub struct Entry<'a> {
    document: &'a Document<'a>,
    pub key: &'a str,
    pub value: &'a DeValue<'a>,
    span: Range<usize>,
}

/// Parses `text` and hands its top level to `read`. Fails if any problem was recorded.
pub fn read<T>(
    name: &str,
    text: &str,
    code: Code,
    read: impl FnOnce(&Entry<'_>) -> T,
) -> Fallible<T> {
    let ends = text.match_indices('\n').map(|(at, _)| at + 1);
    let line_starts = std::iter::once(0).chain(ends).collect();
    let document = Document { name, text, code, line_starts, problems: RefCell::default() };
    let root = match DeTable::parse(text) {
        Ok(table) => DeValue::Table(table.into_inner()),
        Err(error) => return Err(document.syntax_error(&error).into()),
    };
    let value = read(&Entry { document: &document, key: name, value: &root, span: 0..0 });
    let mut problems = document.problems.take();
    problems.order_by_key(|problem| problem.line);
    if problems.is_empty() { Ok(value) } else { Err(Problems(problems)) }
}

impl Document<'_> {
    fn excerpt(&self, span: &Range<usize>) -> Excerpt {
        let index = self.line_starts.partition_point(|&start| start <= span.start) - 1;
        let start = self.line_starts[index];
        let text = self.text[start..].lines().next().unwrap_or_default();
        let column = |at: usize| at.saturating_sub(start).min(text.len());
        Excerpt {
            file: self.name.into(),
            line: index as u32 + 1,
            text: text.into(),
            span: column(span.start)..column(span.end),
            label: String::new(),
        }
    }

    fn syntax_error(&self, error: &toml::de::Error) -> Finding {
        let conflict = self.line_starts.iter().find(|&&at| self.text[at..].starts_with("<<<<<<<"));
        if let Some(&at) = conflict {
            let help = match self.code {
                Code::Config => "resolve the conflict",
                _ => "take either side of the file, then run `cargo shader-budget bless`",
            };
            return Finding::error(self.code, format!("{} has a merge conflict", self.name))
                .at(self.excerpt(&(at..at + 7)))
                .with_help(help);
        }
        let excerpt = self.excerpt(&error.span().unwrap_or(0..0));
        let help = if excerpt.text.contains('\\') {
            Some("a backslash starts an escape between double quotes: use `/`, or single quotes")
        } else if excerpt.text.contains(['“', '”', '‘', '’', '\u{A0}']) {
            Some("this line has typographic quotes or a no-break space: retype them")
        } else {
            None
        };
        let message = format!("{} is not valid TOML: {}", self.name, error.message());
        amend!(Finding::error(self.code, message).at(excerpt), help = help.map(String::from))
    }
}

impl<'a> Entry<'a> {
    pub fn excerpt(&self) -> Excerpt {
        self.document.excerpt(&self.span)
    }

    /// Records a problem here, and gives nothing.
    pub fn fail<T>(&self, message: impl Into<String>, help: Option<String>) -> Option<T> {
        let finding = Finding::error(self.document.code, message).at(self.excerpt());
        self.document.problems.borrow_mut().push(amend!(finding, help = help));
        None
    }

    pub fn expected<T>(&self, what: &str) -> Option<T> {
        self.fail(format!("`{}` must be {what}", self.key), None)
    }

    pub fn unknown_key(&self, known: &[&str]) {
        self.fail::<()>(format!("unknown key `{}`", self.key), Some(suggest(self.key, known)));
    }

    /// The entries of a table, in the order in which they are written.
    pub fn table(&self) -> Vec<Entry<'a>> {
        let DeValue::Table(table) = self.value else {
            return self.expected("a table").unwrap_or_default();
        };
        let mut entries: Vec<_> = table
            .iter()
            .map(|(key, value)| Entry {
                document: self.document,
                key: key.get_ref(),
                value: value.get_ref(),
                span: key.span().start..value.span().end.max(key.span().end),
            })
            .filter(|entry| entry.decoded(entry.key).is_some())
            .collect();
        entries.order_by_key(|entry| entry.span.start);
        entries
    }

    /// The elements of a list. Any other value counts as a list of one.
    pub fn list(&self) -> Vec<Entry<'a>> {
        let DeValue::Array(values) = self.value else { return vec![self.clone()] };
        let element = |value: &'a toml::Spanned<DeValue<'a>>| Entry {
            value: value.get_ref(),
            span: value.span(),
            ..*self
        };
        values.iter().map(element).collect()
    }

    /// Reads each element of a list that must not be empty.
    pub fn each<T>(&self, read: impl FnMut(&Entry<'a>) -> Option<T>) -> Vec<T> {
        let elements = self.list();
        if elements.is_empty() {
            self.fail::<()>(format!("`{}` is an empty list", self.key), None);
        }
        elements.iter().filter_map(read).collect()
    }

    fn decoded(&self, text: &'a str) -> Option<&'a str> {
        if text.is_ascii() || !text.contains('\u{FFFD}') {
            return Some(text);
        }
        let help = format!("its code page cannot be known: save {} as UTF-8", self.document.name);
        self.fail("this text is not UTF-8", Some(help))
    }

    pub fn string(&self) -> Option<&'a str> {
        self.decoded(self.value.as_str().or_else(|| self.expected("a string"))?)
    }

    /// A string in which `\b` or `\t` can only have been meant as a folder's end and a letter.
    pub fn path(&self) -> Option<&'a str> {
        let text = self.string()?;
        let escapes = [
            ('\u{8}', 'b'),
            ('\t', 't'),
            ('\n', 'n'),
            ('\u{C}', 'f'),
            ('\r', 'r'),
            ('\u{1B}', 'e'),
        ];
        let Some((_, letter)) = escapes.iter().find(|(character, _)| text.contains(*character))
        else {
            return Some(text);
        };
        let message =
            format!("the backslash of `\\{letter}` starts an escape between double quotes");
        self.fail(message, Some("use `/`, or single quotes".into()))
    }

    pub fn owned(&self) -> Option<String> {
        self.string().map(String::from)
    }

    pub fn boolean(&self) -> Option<bool> {
        self.value.as_bool().or_else(|| self.expected("`true` or `false`"))
    }

    pub fn number(&self) -> Option<Number> {
        let number = match self.value {
            DeValue::Integer(n) => i64::from_str_radix(n.as_str(), n.radix())
                .map(Number::integer)
                .or_else(|_| u64::from_str_radix(n.as_str(), n.radix()).map(Number::Unsigned))
                .ok(),
            DeValue::Float(n) => {
                n.as_str().parse().ok().filter(|n: &f64| n.is_finite()).map(Number::Float)
            }
            DeValue::Boolean(value) => Some(Number::Bool(*value)),
            _ => None,
        };
        number.or_else(|| self.expected("a number"))
    }

    pub fn count(&self) -> Option<u32> {
        match self.number()? {
            Number::Unsigned(count) if count <= u32::MAX.into() => Some(count as u32),
            Number::Signed(_) => self.fail(format!("`{}` cannot be negative", self.key), None),
            _ => self.expected("a whole number below 2^32"),
        }
    }

    pub fn choice<T: Named>(&self) -> Option<T> {
        let name = self.string()?.trim();
        T::from_name(name).or_else(|| {
            let message = format!("`{name}` is not a value of `{}`", self.key);
            self.fail(message, Some(suggest(name, &T::names())))
        })
    }
}

/// `text` as a TOML string that [`read`] gives back unchanged.
pub fn quoted(text: &str) -> String {
    let escape = |c: char| match c {
        '"' | '\\' => format!("\\{c}"),
        _ if c.is_control() => format!("\\u{:04X}", u32::from(c)),
        // A driver's name that is not UTF-8 must not make the whole file unreadable.
        '\u{FFFD}' => "?".into(),
        _ => c.into(),
    };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}

/// `name` as a TOML key.
pub fn key(name: &str) -> String {
    let bare =
        !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    if bare { name.into() } else { quoted(name) }
}
