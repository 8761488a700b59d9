//! Serde's traits, for the types that users store and that `shader-budget` exports.

pub use serde_core as serde;

use crate::collections::{Map, PublicMap};

/// Implements `Serialize` and `Deserialize` for `Name { field, field: presence }`. Fields after a
/// `;` are neither written nor read, and an unknown one is ignored. A field must be there, unless it is
///
/// - `optional`: always written, and at its default where it is absent; or
/// - `sparse`: the same, but not written at its default.
#[macro_export]
macro_rules! json_object {
    (@is_written $value:expr, sparse) => { !$crate::encoding::json::is_default(&$value) };
    (@is_written $value:expr, $(optional)?) => { true };
    (@value $field:ident,) => { $field.ok_or_else(|| de::Error::missing_field(stringify!($field)))? };
    (@value $field:ident, $presence:ident) => { $field.unwrap_or_default() };
    ($name:ident { $($field:ident $(: $presence:ident)?),* $(; $($local:ident),*)? $(,)? }) => {
        const _: () = {
            use $crate::encoding::json::serde::ser::SerializeStruct;
            use $crate::encoding::json::serde::{self, de};

            impl serde::Serialize for $name {
                fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                    $(let $field = $crate::json_object!(@is_written self.$field, $($presence)?);)*
                    let mut to = to.serialize_struct(stringify!($name), 0 $(+ $field as usize)*)?;
                    $(if $field {
                        to.serialize_field(stringify!($field), &self.$field)?;
                    })*
                    to.end()
                }
            }

            struct Visitor;

            impl<'de> de::Visitor<'de> for Visitor {
                type Value = $name;

                fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                    f.write_str(concat!("struct ", stringify!($name)))
                }

                fn visit_seq<A: de::SeqAccess<'de>>(self, mut from: A) -> Result<$name, A::Error> {
                    $(let $field = from.next_element()?;)*
                    Ok($name {
                        $($field: $crate::json_object!(@value $field, $($presence)?),)*
                        $($($local: Default::default(),)*)?
                    })
                }

                fn visit_map<A: de::MapAccess<'de>>(self, mut from: A) -> Result<$name, A::Error> {
                    $(let mut $field = None;)*
                    while let Some(key) = from.next_key::<String>()? {
                        match key.as_str() {
                            $(stringify!($field) => {
                                if $field.replace(from.next_value()?).is_some() {
                                    return Err(de::Error::duplicate_field(stringify!($field)));
                                }
                            })*
                            _ => _ = from.next_value::<de::IgnoredAny>()?,
                        }
                    }
                    Ok($name {
                        $($field: $crate::json_object!(@value $field, $($presence)?),)*
                        $($($local: Default::default(),)*)?
                    })
                }
            }

            impl<'de> serde::Deserialize<'de> for $name {
                fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    from.deserialize_struct(stringify!($name), &[$(stringify!($field)),*], Visitor)
                }
            }
        };
    };
}
pub use json_object;

pub fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

impl<K: serde::Serialize, V: serde::Serialize> serde::Serialize for Map<K, V> {
    fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        // Some formats need the length first.
        to.collect_map(Vec::from_iter(self))
    }
}

impl<'de, K: serde::Deserialize<'de> + Ord, V: serde::Deserialize<'de>> serde::Deserialize<'de>
    for Map<K, V>
{
    fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        PublicMap::deserialize(from).map(Self::from_iter)
    }
}
