//! The words in which results are told: findings, measurements, statistics, stages and variants.
//!
//! `shader-budget` exports some of these types. Their members that it does not promise are
//! `#[doc(hidden)]`.

mod cause;
pub mod device;
pub mod digest;
pub mod finding;
pub mod measurement;
pub mod named;
pub mod number;
pub mod stage;
pub mod statistic;
pub mod variant;

/// `amend!(value, field = new)`. Another crate cannot say that with a struct expression, since the
/// exported types are `#[non_exhaustive]`.
#[macro_export]
macro_rules! amend {
    ($base:expr, $($field:ident = $value:expr),+ $(,)?) => {{
        let ($($field,)+) = ($($value,)+);
        let mut amended = $base;
        $(amended.$field = $field;)+
        amended
    }};
}
pub use amend;
