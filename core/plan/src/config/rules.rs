//! Rules and their selectors: `[[budget]]` and `[[exclude]]`, and the frame of `[[regression]]`.

use super::gpus::{self, CustomGpu};
use super::pattern::Pattern;
use crate::model::finding::Excerpt;
use crate::model::measurement::Measurement;
use crate::model::named::Named;
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::model::statistic::Statistic;
use crate::model::variant::Variant;
use crate::toml_reader::Entry;

/// Which shaders a rule is about. An empty list selects all; any element of a list may match.
#[derive(Clone, Debug, Default)]
pub struct Selector {
    pub shaders: Vec<Pattern>,
    stages: Vec<Stage>,
    pub gpus: Vec<Pattern>,
    pub variants: Vec<Variant>,
    pub reason: Option<String>,
    pub place: Excerpt,
}

/// One shader, in one variant of one pipeline.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub pipeline: &'a str,
    pub variant: &'a Variant,
    pub file: &'a str,
    pub stage: Option<Stage>,
}

impl Selector {
    const KEYS: &[&str] = &["shader", "stage", "gpu", "variant", "reason"];

    pub fn selects(&self, subject: Subject<'_>) -> bool {
        let named = |glob: &Pattern| glob.selects(subject.pipeline) || glob.selects(subject.file);
        any(&self.stages, |stage| Some(*stage) == subject.stage)
            && any(&self.variants, |variant| subject.variant.contains(variant))
            && any(&self.shaders, named)
    }

    pub fn selects_gpu(&self, gpu: &str) -> bool {
        any(&self.gpus, |glob| glob.matches(gpu))
    }

    /// Whether this selects every shader that `other` does, whatever shaders there are.
    pub fn covers(&self, other: &Self) -> bool {
        fn covers<T>(wide: &[T], narrow: &[T], covers: impl Fn(&T, &T) -> bool) -> bool {
            wide.is_empty()
                || !narrow.is_empty() && narrow.iter().all(|b| wide.iter().any(|a| covers(a, b)))
        }
        covers(&self.shaders, &other.shaders, |a, b| a.text == b.text)
            && covers(&self.stages, &other.stages, Stage::eq)
            && covers(&self.variants, &other.variants, |a, b| b.contains(a))
    }

    pub fn is_for_every_gpu(&self) -> bool {
        self.gpus.is_empty()
    }

    fn read_key(&mut self, entry: &Entry<'_>, custom: &[CustomGpu]) -> bool {
        let pattern = |entry: &Entry<'_>, text: &str| {
            Pattern::new(text).map_or_else(|why| entry.fail(why, None), Some)
        };
        match entry.key {
            "shader" => self.shaders = entry.each(|glob| pattern(glob, glob.path()?)),
            "stage" => self.stages = entry.each(Entry::choice),
            "gpu" => {
                self.gpus = entry.each(|gpu| match gpu.string()? {
                    glob if Pattern::has_wildcards(glob) => pattern(gpu, &glob.to_lowercase()),
                    _ => pattern(gpu, &gpus::read_name(gpu, custom)?),
                });
            }
            "variant" => {
                self.variants = entry.each(|variant| {
                    Variant::parse(variant.string()?)
                        .or_else(|| variant.expected("of the form \"SHADOWS=1,TAPS=5\""))
                });
            }
            "reason" => self.reason = entry.owned(),
            _ => return false,
        }
        true
    }

    /// Reads the selector's keys of `table`, and returns the other entries.
    fn read<'a>(table: &Entry<'a>, custom: &[CustomGpu]) -> (Self, Vec<Entry<'a>>) {
        let mut entries = table.table();
        let first = entries.iter().find(|entry| Self::KEYS[..4].contains(&entry.key));
        let mut selector = Self { place: first.unwrap_or(table).excerpt(), ..Self::default() };
        entries.retain(|entry| !selector.read_key(entry, custom));
        (selector, entries)
    }

    pub(super) fn read_exclude(table: &Entry<'_>, custom: &[CustomGpu]) -> Self {
        let (selector, others) = Self::read(table, custom);
        others.iter().for_each(|entry| entry.unknown_key(Self::KEYS));
        if others.is_empty() && table.table().iter().all(|entry| entry.key == "reason") {
            table.fail::<()>("this would exclude every shader", Some("add a `shader`".into()));
        }
        selector
    }
}

fn any<T>(choices: &[T], test: impl Fn(&T) -> bool) -> bool {
    choices.is_empty() || choices.iter().any(test)
}

/// What a limit is on.
#[derive(Clone, Debug)]
pub enum Quantity {
    Portable(Statistic),
    /// A statistic by the driver's own name, in any letter case.
    Driver(String),
}

impl Quantity {
    pub fn name(&self) -> &str {
        match self {
            Self::Portable(statistic) => statistic.name(),
            Self::Driver(name) => name,
        }
    }

    pub fn of(&self, measurement: &Measurement) -> Option<Number> {
        match self {
            Self::Portable(statistic) => measurement.stats.get(*statistic).map(Number::count),
            Self::Driver(name) => measurement.driver_value(name),
        }
    }

    pub fn is_work(&self) -> bool {
        matches!(self, Self::Portable(statistic) if statistic.is_work())
    }
}

impl PartialEq for Quantity {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Portable(own), Self::Portable(other)) => own == other,
            (Self::Driver(own), Self::Driver(other)) => own.eq_ignore_ascii_case(other),
            _ => false,
        }
    }
}

/// All bounds are inclusive.
#[derive(Clone, Debug)]
pub struct Limit {
    pub quantity: Quantity,
    pub max: Option<Number>,
    pub min: Option<Number>,
    pub warn: Option<Number>,
    pub place: Excerpt,
}

impl Limit {
    /// Whether `warn` is a floor rather than a ceiling.
    pub fn warns_below(&self) -> bool {
        match (self.min, self.max) {
            (Some(_), None) => true,
            (None, Some(_)) => false,
            _ => matches!(self.quantity, Quantity::Portable(s) if s.higher_is_better()),
        }
    }

    pub(super) fn read(quantity: Quantity, entry: &Entry<'_>) -> Option<Self> {
        let portable = matches!(quantity, Quantity::Portable(_));
        let bound = |value: &Entry<'_>| {
            if portable { value.count().map(Number::count) } else { value.number() }
        };
        let mut limit = Self { quantity, max: None, min: None, warn: None, place: entry.excerpt() };
        if !entry.value.is_table() {
            let slot = if limit.warns_below() { &mut limit.min } else { &mut limit.max };
            *slot = Some(bound(entry)?);
            return Some(limit);
        }
        let keys = entry.table();
        for key in &keys {
            match key.key {
                "max" => limit.max = bound(key),
                "min" => limit.min = bound(key),
                "warn" => limit.warn = bound(key),
                _ => key.unknown_key(&["max", "min", "warn"]),
            }
        }
        let ordered = [limit.min, limit.warn, limit.max].into_iter().flatten().map(Number::as_f64);
        if keys.is_empty() {
            entry.expected("a number, or a table with `max`, `min` or `warn`")
        } else if !ordered.is_sorted() {
            entry.fail(format!("`{}` needs min <= warn <= max", entry.key), None)
        } else {
            Some(limit)
        }
    }
}

/// What a rule says of one quantity.
pub trait Term: Sized {
    /// The name of its rules' table.
    const TABLE: &str;

    fn quantity(&self) -> &Quantity;

    fn place(&self) -> &Excerpt;
}

impl Term for Limit {
    const TABLE: &str = "budget";

    fn quantity(&self) -> &Quantity {
        &self.quantity
    }

    fn place(&self) -> &Excerpt {
        &self.place
    }
}

/// A `[[budget]]`, or with allowances a `[[regression]]`.
#[derive(Clone, Debug)]
pub struct Rule<T = Limit> {
    pub selector: Selector,
    pub terms: Vec<T>,
}

impl<T: Term> Rule<T> {
    pub(super) fn read(
        table: &Entry<'_>,
        custom: &[CustomGpu],
        read_term: fn(Quantity, &Entry<'_>) -> Option<T>,
    ) -> Self {
        let (selector, entries) = Selector::read(table, custom);
        let mut wanted = Vec::new();
        for entry in &entries {
            if let Some(statistic) = Statistic::from_name(entry.key) {
                wanted.push((Quantity::Portable(statistic), entry.clone()));
            } else if entry.key == "driver" {
                let own = entry.table().into_iter();
                wanted.extend(own.map(|entry| (Quantity::Driver(entry.key.into()), entry)));
            } else {
                entry.unknown_key(&[&Statistic::names(), Selector::KEYS, &["driver"]].concat());
            }
        }
        // A regression rule with no allowance still forbids the first spill.
        let is_empty = wanted.is_empty() && entries.iter().all(|entry| entry.key == "driver");
        if is_empty && T::TABLE == Limit::TABLE {
            table.fail::<()>(
                "this rule sets no limit",
                Some("add one, such as `spills = 0`".into()),
            );
        }
        let mut terms: Vec<T> = Vec::new();
        for (quantity, entry) in wanted {
            if terms.iter().any(|term| *term.quantity() == quantity) {
                entry.fail::<()>(format!("this rule limits `{}` twice", quantity.name()), None);
            }
            terms.extend(read_term(quantity, &entry));
        }
        Self { selector, terms }
    }
}
