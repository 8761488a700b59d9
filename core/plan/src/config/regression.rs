//! What `[[regression]]` allows.

use super::rules::{Quantity, Term};
use crate::model::finding::Excerpt;
use crate::toml_reader::Entry;

/// How much worse than its baseline a quantity may get. It fails only past both amounts.
#[derive(Clone, Debug)]
pub struct Allowance {
    pub quantity: Quantity,
    percent: f64,
    ignore: f64,
    /// Whether to let pass what unrolling the same work can account for.
    pub except_unrolling: bool,
    pub place: Excerpt,
}

impl Term for Allowance {
    const TABLE: &str = "regression";

    fn quantity(&self) -> &Quantity {
        &self.quantity
    }

    fn place(&self) -> &Excerpt {
        &self.place
    }
}

impl Allowance {
    pub(super) fn read(quantity: Quantity, entry: &Entry<'_>) -> Option<Self> {
        const EXPECTED: &str =
            "a whole number, a percentage such as \"2.5%\", or a table with `percent` and `ignore`";
        let is_portable = matches!(quantity, Quantity::Portable(_));
        let amount = |entry: &Entry<'_>| {
            let number = entry.number()?.as_f64();
            if number >= 0.0 { Some(number) } else { entry.expected("0 or more") }
        };
        let absolute = |entry: &Entry<'_>| match is_portable {
            true if entry.value.is_float() => entry.expected(EXPECTED),
            true => entry.count().map(f64::from),
            false => amount(entry),
        };
        let percentage = |text: &str| {
            let percent: f64 = text.trim().strip_suffix('%')?.trim().parse().ok()?;
            (percent.is_finite() && percent >= 0.0).then_some(percent)
        };
        let place = entry.excerpt();
        let mut allowance =
            Self { quantity, percent: 0.0, ignore: 0.0, except_unrolling: false, place };
        if let Some(text) = entry.value.as_str() {
            allowance.percent = percentage(text).or_else(|| entry.expected(EXPECTED))?;
        } else if !entry.value.is_table() {
            allowance.ignore = absolute(entry)?;
        } else if entry.table().is_empty() {
            return entry.expected(EXPECTED);
        } else {
            for key in entry.table() {
                match key.key {
                    "percent" => allowance.percent = amount(&key)?,
                    "ignore" => allowance.ignore = absolute(&key)?,
                    "except_unrolling" => allowance.except_unrolling = key.boolean()?,
                    _ => key.unknown_key(&["percent", "ignore", "except_unrolling"]),
                }
            }
        }
        Some(allowance)
    }

    /// The most that a value of `baseline` may get worse by.
    pub fn slack(&self, baseline: f64) -> f64 {
        // The epsilon keeps 0.7% of 1,000 from rounding down to 6.
        let slack = (baseline.abs() * self.percent / 100.0 + 1e-9).max(self.ignore);
        if matches!(self.quantity, Quantity::Portable(_)) { slack.floor() } else { slack }
    }
}
