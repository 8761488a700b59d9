//! How a value changes from one iteration of the running loops to the next.

/// A set of the running loops. Each has one bit, and an inner loop a higher one.
pub(super) type Levels = u32;

/// The default is a value that is the same in every iteration.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Trend {
    /// The one loop, if any, in which each iteration adds `step`.
    pub level: Levels,
    pub step: f64,
    /// The loops in which it changes in some other way.
    pub irregular: Levels,
}

impl Trend {
    pub const STEADY: Self = Self::irregular(0);

    pub const fn irregular(levels: Levels) -> Self {
        Self { level: 0, step: 0.0, irregular: levels }
    }

    /// Every loop in which it changes.
    pub fn levels(self) -> Levels {
        self.level | self.irregular
    }

    /// Its step in the loop at `level`.
    pub fn step_in(self, level: Levels) -> f64 {
        if self.level == level { self.step } else { 0.0 }
    }

    /// The trend of a sum. Only the innermost loop keeps a step.
    pub fn plus(self, other: Self) -> Self {
        let level = self.level.max(other.level);
        let irregular = self.irregular | other.irregular | (self.level | other.level) & !level;
        Self::stepping(level, self.step_in(level) + other.step_in(level), irregular)
    }

    /// The trend of a product with a factor that changes in the loops `of_factor`.
    pub fn times(self, factor: f64, of_factor: Levels) -> Self {
        Self::stepping(self.level, self.step * factor, self.irregular | of_factor)
    }

    /// This trend, but with `step` in the loop at `level`.
    pub fn with_step(self, level: Levels, step: f64) -> Self {
        if step == 0.0 {
            self.without(level)
        } else {
            Self::stepping(level, step, self.levels() & !level)
        }
    }

    pub fn without(self, level: Levels) -> Self {
        Self::stepping(self.level & !level, self.step, self.irregular & !level)
    }

    /// The trend of a value that is one of two.
    pub fn either(self, other: Self) -> Self {
        if (self.level, self.step) == (other.level, other.step) {
            Self::stepping(self.level, self.step, self.irregular | other.irregular)
        } else {
            Self::irregular(self.levels() | other.levels())
        }
    }

    fn stepping(level: Levels, step: f64, irregular: Levels) -> Self {
        /// A larger whole number may not be exact.
        const LARGEST_STEP: f64 = (1u64 << 52) as f64;
        if level == 0 || step == 0.0 {
            Self::irregular(irregular)
        } else if irregular & level != 0 || step.is_nan() || step.abs() > LARGEST_STEP {
            Self::irregular(irregular | level)
        } else {
            Self { level, step, irregular }
        }
    }
}
