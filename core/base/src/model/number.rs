//! Values as drivers report them.

use std::fmt;

use serde_core::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::encoding::wire::wire;

/// A driver's value or a limit, in one of Vulkan's four formats. It is always finite.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Number {
    /// A flag. Limits compare it as 0 or 1.
    Bool(bool),
    /// A whole number from zero up.
    Unsigned(u64),
    /// A whole number below zero.
    Signed(i64),
    /// A floating-point number.
    Float(f64),
}

wire!(
    enum Number {
        Bool(inner),
        Unsigned(inner),
        Signed(inner),
        Float(inner),
    }
);

impl Number {
    /// The value as limits compare it.
    pub fn as_f64(self) -> f64 {
        match self {
            Self::Bool(value) => f64::from(u8::from(value)),
            Self::Unsigned(value) => value as f64,
            Self::Signed(value) => value as f64,
            Self::Float(value) => value,
        }
    }

    #[doc(hidden)]
    pub fn integer(value: i64) -> Self {
        u64::try_from(value).map_or(Self::Signed(value), Self::Unsigned)
    }

    /// A computed value, rounded to what is worth showing.
    #[doc(hidden)]
    pub fn rounded(value: f64) -> Self {
        let value = (value * 1e6).round() / 1e6;
        if value.fract() == 0.0 { Self::integer(value as i64) } else { Self::Float(value) }
    }

    #[doc(hidden)]
    pub fn count(value: u32) -> Self {
        Self::Unsigned(value.into())
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Unsigned(value) => value.fmt(f),
            Self::Signed(value) => value.fmt(f),
            Self::Float(value) => fmt::Debug::fmt(value, f),
        }
    }
}

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Bool(value) => to.serialize_bool(value),
            Self::Unsigned(value) => to.serialize_u64(value),
            Self::Signed(value) => to.serialize_i64(value),
            Self::Float(value) => to.serialize_f64(value),
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Visitor;
        impl de::Visitor<'_> for Visitor {
            type Value = Number;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a number or a boolean")
            }
            fn visit_bool<E>(self, value: bool) -> Result<Number, E> {
                Ok(Number::Bool(value))
            }
            fn visit_u64<E>(self, value: u64) -> Result<Number, E> {
                Ok(Number::Unsigned(value))
            }
            fn visit_i64<E>(self, value: i64) -> Result<Number, E> {
                Ok(Number::integer(value))
            }
            fn visit_f64<E>(self, value: f64) -> Result<Number, E> {
                Ok(Number::Float(value))
            }
        }
        from.deserialize_any(Visitor)
    }
}
