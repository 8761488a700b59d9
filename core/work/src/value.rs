//! What the analysis knows of a value.

use std::rc::Rc;

use super::trend::{Levels, Trend};
use crate::spirv::scalar::{self, Kind, Scalar};

/// A bound of about 2^31 comes from a type's range, as in naga's checks, and not from an author.
pub(super) const NO_BOUND: f64 = 2_147_400_000.0;

#[derive(Clone, Debug, Default)]
pub(super) enum Value {
    /// Nothing was stored yet.
    #[default]
    Undefined,
    Known(Known),
    /// Of any type. The parts of a composite are open too.
    Open(Open),
    Parts(Rc<Parts>),
    /// To one of the invocation's own variables. Any other pointer is an open value.
    Pointer(Rc<Pointer>),
}

/// A number or a boolean that folds to a constant, in this iteration.
#[derive(Clone, Copy, Debug)]
pub(super) struct Known {
    pub bits: u64,
    pub scalar: Scalar,
    pub trend: Trend,
    /// What was last added to get this float. Rounding hides that from a subtraction.
    pub addend: f64,
}

/// A value that only the running shader has.
#[derive(Clone, Copy, Debug)]
pub(super) struct Open {
    /// It is `scale * symbol + offset`, so two values with one symbol can be compared.
    pub symbol: u64,
    pub scale: f64,
    pub offset: f64,
    /// A whole number's range reads it as signed.
    pub range: Range,
    pub trend: Trend,
    /// It folds to a constant, which the analysis has not worked out.
    pub folds: bool,
    /// The iteration at whose start it stands for any value in its range; else 0.
    pub stands_in: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Parts {
    pub items: Vec<Value>,
    /// At least the loops in which one of them changes.
    pub levels: Levels,
}

#[derive(Clone, Debug)]
pub(super) struct Pointer {
    pub slot: u32,
    /// The variable's type.
    pub ty: u32,
    pub path: Vec<Value>,
}

impl Range {
    pub const ALL: Self = Self { low: f64::NEG_INFINITY, high: f64::INFINITY };
    pub const BOOL: Self = Self { low: 0.0, high: 1.0 };

    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    pub fn within(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: self.high.min(other.high) }
    }

    pub fn shifted(self, by: f64) -> Self {
        Self { low: self.low + by, high: self.high + by }
    }

    pub fn times(self, other: Self) -> Self {
        // Zero times no bound is zero.
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        let of = |a| Self::point(product(a, other.low)).hull(Self::point(product(a, other.high)));
        of(self.low).hull(of(self.high))
    }

    pub fn point(at: f64) -> Self {
        Self { low: at, high: at }
    }

    pub fn is_all(self) -> bool {
        self.low == f64::NEG_INFINITY && self.high == f64::INFINITY
    }
}

impl Known {
    pub fn new(bits: u64, scalar: Scalar) -> Self {
        let bits = bits & (u64::MAX >> (64 - scalar.bits));
        Self { bits, scalar, trend: Trend::STEADY, addend: 0.0 }
    }

    pub fn of_float(value: f64, scalar: Scalar) -> Self {
        const HALF_INFINITY: u64 = 0x7C00;
        let bits = match scalar.bits {
            64 => value.to_bits(),
            32 => (value as f32).to_bits().into(),
            _ => scalar::half(value).unwrap_or(HALF_INFINITY | u64::from(value < 0.0) << 15),
        };
        Self::new(bits, scalar)
    }

    pub fn is_float(&self) -> bool {
        matches!(self.scalar.kind, Kind::Float)
    }

    pub fn signed(&self) -> i64 {
        let unused = 64 - self.scalar.bits;
        (self.bits as i64) << unused >> unused
    }

    pub fn number(&self) -> f64 {
        match (self.scalar.kind, self.scalar.bits) {
            (Kind::Float, 64) => f64::from_bits(self.bits),
            (Kind::Float, 32) => f32::from_bits(self.bits as u32).into(),
            (Kind::Float, _) => scalar::from_half(self.bits),
            _ => self.signed() as f64,
        }
    }

    /// Its value that many iterations later. A float is rounded at each of them.
    pub fn later(self, iterations: u64) -> Self {
        let stepped = if self.is_float() {
            let mut stepped = self;
            for _ in 0..iterations {
                stepped = Self::of_float(stepped.number() + self.trend.step, self.scalar);
            }
            stepped
        } else {
            let added = (self.trend.step as i64 as u64).wrapping_mul(iterations);
            Self::new(self.bits.wrapping_add(added), self.scalar)
        };
        Self { bits: stepped.bits, ..self }
    }
}

impl Open {
    pub fn new(symbol: u64) -> Self {
        Self {
            symbol,
            scale: 1.0,
            offset: 0.0,
            range: Range::ALL,
            trend: Trend::STEADY,
            folds: false,
            stands_in: 0,
        }
    }

    /// Whether the two differ by no more than their offsets.
    pub fn is_related(&self, other: &Self) -> bool {
        self.symbol == other.symbol && self.scale == other.scale
    }

    pub fn shifted(self, by: f64) -> Self {
        Self { offset: self.offset + by, range: self.range.shifted(by), ..self }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.is_related(other) && self.offset == other.offset && self.range == other.range
    }
}

impl Value {
    pub fn of_parts(items: Vec<Self>) -> Self {
        let mut levels = 0;
        for item in &items {
            levels |= item.levels();
        }
        Self::Parts(Rc::new(Parts { items, levels }))
    }

    pub fn of_bool(value: bool, trend: Trend) -> Self {
        Self::Known(Known { trend, ..Known::new(value.into(), Scalar::BOOL) })
    }

    pub fn trend(&self) -> Trend {
        match self {
            Self::Known(Known { trend, .. }) | Self::Open(Open { trend, .. }) => *trend,
            Self::Parts(parts) => Trend::irregular(parts.levels),
            Self::Undefined | Self::Pointer(_) => Trend::STEADY,
        }
    }

    pub fn levels(&self) -> Levels {
        self.trend().levels()
    }

    pub fn with_trend(&self, trend: Trend) -> Self {
        match self {
            Self::Known(known) => Self::Known(Known { trend, ..*known }),
            Self::Open(open) => Self::Open(Open { trend, ..*open }),
            other => other.clone(),
        }
    }

    pub fn range(&self) -> Range {
        match self {
            Self::Known(known) if !known.number().is_nan() => Range::point(known.number()),
            Self::Open(open) => open.range,
            _ => Range::ALL,
        }
    }

    /// The range of a whole number that is read as unsigned.
    pub fn unsigned_range(&self) -> Range {
        match self {
            Self::Known(known) => Range::point(known.bits as f64),
            Self::Open(open) if open.range.low >= 0.0 => open.range,
            _ => Range { low: 0.0, high: f64::INFINITY },
        }
    }

    /// Whether a compiler can work it out, so that computing it costs nothing.
    pub fn folds(&self) -> bool {
        match self {
            Self::Known(_) | Self::Undefined => true,
            Self::Open(open) => open.folds,
            Self::Parts(parts) => parts.items.iter().all(Self::folds),
            Self::Pointer(_) => false,
        }
    }

    /// One component or member. A constant scalar stands for each component of a vector.
    pub fn part(&self, index: usize) -> Self {
        match self {
            Self::Parts(parts) => parts.items.get(index).cloned().unwrap_or_default(),
            Self::Open(open) => {
                Self::Open(Open { symbol: mix(open.symbol, index as u64), ..*open })
            }
            other => other.clone(),
        }
    }

    /// Equal for two values only if they are the same, in every iteration. Nothing if unknown.
    pub fn identity(&self) -> Option<u64> {
        match self {
            _ if self.levels() != 0 => None,
            Self::Known(known) => Some(mix(1, known.bits)),
            Self::Open(open) => {
                Some(mix(mix(open.symbol, open.scale.to_bits()), open.offset.to_bits()))
            }
            _ => None,
        }
    }
}

/// A symbol for what is computed from `a` and `b`.
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let mixed = (a.rotate_left(23) ^ b).wrapping_add(a).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (mixed ^ mixed >> 29).wrapping_mul(0xBF58_476D_1CE4_E5B9) | 1 << 63
}

/// Hands out symbols, and counts the analysis's own steps.
#[derive(Clone, Default)]
pub(super) struct Ledger {
    symbols: u64,
    pub steps: u64,
}

impl Ledger {
    pub fn open(&mut self) -> Open {
        self.symbols += 1;
        Open::new(self.symbols)
    }

    pub fn unknown(&mut self) -> Value {
        Value::Open(self.open())
    }

    /// A constant whose value is not known.
    pub fn folded(&mut self) -> Value {
        Value::Open(Open { folds: true, ..self.open() })
    }
}
