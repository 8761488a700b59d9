//! One choice from each list of defines and constants.

use std::cmp::Ordering;
use std::fmt;

use crate::collections::Map;
use crate::encoding::wire::wire;

use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

/// The defines and constants that tell one variant of a pipeline from the others.
/// It displays as `SHADOWS=1,TAPS=5`.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variant(#[doc(hidden)] pub Map<String, String>);

wire!(Variant(inner));

impl Variant {
    /// The value that `name` has in this variant.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str)
    }

    /// Every name with its value, sorted by name.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value.as_str()))
    }

    /// Whether the pipeline has no lists, and so only this variant.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Reads `A=1,B=2`. A comma that no `name=` follows belongs to the value, as in `vec2(1,2)`.
    #[doc(hidden)]
    pub fn parse(text: &str) -> Option<Self> {
        let mut pairs: Vec<(String, String)> = Vec::new();
        for piece in text.split(',') {
            match piece.split_once('=') {
                Some((name, value)) => pairs.push((name.trim().into(), value.into())),
                None => pairs.last_mut()?.1.extend([",", piece]),
            }
        }
        let count = pairs.len();
        let map: Map<_, _> = pairs.into_iter().map(|(k, v)| (k, v.trim().into())).collect();
        (map.len() == count && !map.contains_key("")).then_some(Self(map))
    }

    /// Whether this variant has every value that `selector` names.
    #[doc(hidden)]
    pub fn contains(&self, selector: &Self) -> bool {
        selector.iter().all(|(name, value)| self.get(name) == Some(value))
    }

    /// `name`, followed by this variant in brackets if there is one.
    #[doc(hidden)]
    pub fn label(&self, name: &str) -> String {
        if self.is_empty() { name.into() } else { format!("{name} ({self})") }
    }
}

/// A shorter value comes first, so that 9 comes before 17.
impl Ord for Variant {
    fn cmp(&self, other: &Self) -> Ordering {
        for ((name, value), (other_name, other_value)) in self.0.iter().zip(&other.0) {
            if name != other_name || value != other_value {
                return (name, value.len(), value).cmp(&(
                    other_name,
                    other_value.len(),
                    other_value,
                ));
            }
        }
        self.0.len().cmp(&other.0.len())
    }
}

impl PartialOrd for Variant {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, (name, value)) in self.iter().enumerate() {
            write!(f, "{}{name}={value}", if index == 0 { "" } else { "," })?;
        }
        Ok(())
    }
}

impl Serialize for Variant {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(to)
    }
}

impl<'de> Deserialize<'de> for Variant {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Deserialize::deserialize(from).map(Self)
    }
}
