//! Columns of text that fit a terminal.

use anstyle::{AnsiColor, Style};
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use super::Screen;
use shader_budget_core::system::text::one_line;

const GAP: usize = 2;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Tone {
    #[default]
    Plain,
    Bold,
    Dim,
    Good,
    Close,
    Bad,
}

impl Tone {
    pub fn paint(self, text: &str, screen: Screen) -> String {
        let style = match self {
            _ if !screen.color || text.is_empty() => return text.into(),
            Self::Plain => Style::new(),
            Self::Bold => Style::new().bold(),
            Self::Dim => Style::new().dimmed(),
            Self::Good => AnsiColor::Green.on_default(),
            Self::Close => AnsiColor::Yellow.on_default(),
            Self::Bad => AnsiColor::Red.on_default().bold(),
        };
        format!("{style}{text}{style:#}")
    }
}

#[derive(Clone, Default)]
pub struct Cell {
    text: String,
    tone: Tone,
    right: bool,
}

impl Cell {
    pub fn left(text: impl AsRef<str>) -> Self {
        Self { text: clean(text.as_ref()), ..Self::default() }
    }

    pub fn right(text: impl AsRef<str>) -> Self {
        Self { right: true, ..Self::left(text) }
    }

    pub fn tone(self, tone: Tone) -> Self {
        Self { tone, ..self }
    }
}

/// `text` as it will be printed, so that its width is known.
pub(super) fn clean(text: &str) -> String {
    shader_budget_core::report::diagnostics::defuse(&one_line(text))
}

/// The width of each column.
pub(super) fn widths(rows: &[Vec<Cell>]) -> Vec<usize> {
    let columns = rows.iter().map(Vec::len).max().unwrap_or(0);
    (0..columns)
        .map(|column| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.text.width())
                .max()
                .unwrap_or(0)
        })
        .collect()
}

pub(super) fn total(widths: &[usize]) -> usize {
    widths.iter().map(|width| width + GAP).sum::<usize>().saturating_sub(GAP)
}

/// `text` in at most `width` columns. A path keeps its end, and other text its start.
pub(super) fn shorten(text: &str, width: usize, keep_end: bool) -> String {
    if text.width() <= width {
        return text.into();
    }
    let mut used = 1;
    let fits = |c: &char| {
        used += c.width().unwrap_or(0);
        used <= width
    };
    if keep_end {
        let kept: Vec<char> = text.chars().rev().take_while(fits).collect();
        ['…'].into_iter().chain(kept.into_iter().rev()).collect()
    } else {
        text.chars().take_while(fits).chain(['…']).collect()
    }
}

/// Lays out `rows`. If they are too wide, the widest columns give way, down to a few characters.
pub fn render(rows: &[Vec<Cell>], screen: Screen) -> String {
    let mut widths = widths(rows);
    widths.iter_mut().for_each(|width| *width = screen.width.min(*width));
    while total(&widths) > screen.width
        && let Some(widest) = widths.iter_mut().filter(|width| **width > 8).max()
    {
        *widest -= 1;
    }
    let line = |row: &Vec<Cell>| {
        let cell = |(column, (cell, &width)): (usize, (&Cell, &usize))| {
            let text = shorten(&cell.text, width, column == 0);
            let (padding, text) =
                (" ".repeat(width.saturating_sub(text.width())), cell.tone.paint(&text, screen));
            if cell.right { padding + &text } else { text + &padding }
        };
        row.iter()
            .zip(&widths)
            .enumerate()
            .map(cell)
            .collect::<Vec<_>>()
            .join(&" ".repeat(GAP))
            .trim_end()
            .to_owned()
            + "\n"
    };
    rows.iter().map(line).collect()
}
