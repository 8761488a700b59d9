//! As much of JSON as the layer writes.

use std::fmt::{self, Write};

#[derive(Clone, Debug)]
pub enum Json {
    Null,
    Unsigned(u64),
    Signed(i32),
    Float(f32),
    Text(String),
    List(Vec<Json>),
    Object(Vec<(&'static str, Json)>),
}

impl Json {
    /// How one record names another.
    pub fn hash(hash: u64) -> Self {
        Self::Text(format!("{hash:016x}"))
    }

    /// A missing member is null, which has no members, no elements and the value 0.
    pub fn get(&self, name: &str) -> &Self {
        let Self::Object(members) = self else { return &Self::Null };
        members.iter().find(|member| member.0 == name).map_or(&Self::Null, |member| &member.1)
    }

    pub fn set(&mut self, name: &'static str, value: Self) {
        let Self::Object(members) = self else { return };
        match members.iter_mut().find(|member| member.0 == name) {
            Some(member) => member.1 = value,
            None => members.push((name, value)),
        }
    }

    pub fn number(&self) -> u64 {
        if let Self::Unsigned(number) = self { *number } else { 0 }
    }

    pub fn elements(&self) -> &[Self] {
        if let Self::List(elements) = self { elements } else { &[] }
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |index| if index == 0 { "" } else { "," };
        match self {
            Self::Null => f.write_str("null"),
            Self::Unsigned(number) => number.fmt(f),
            Self::Signed(number) => number.fmt(f),
            // JSON has only finite numbers.
            Self::Float(number) if number.is_nan() => f.write_str("0.0"),
            Self::Float(number) => write!(f, "{:?}", f64::from(number.clamp(f32::MIN, f32::MAX))),
            Self::Text(text) => {
                f.write_char('"')?;
                for character in text.chars() {
                    match character {
                        '"' | '\\' | '\0'..' ' => write!(f, "\\u{:04x}", u32::from(character))?,
                        _ => f.write_char(character)?,
                    }
                }
                f.write_char('"')
            }
            Self::List(elements) => {
                f.write_char('[')?;
                for (index, element) in elements.iter().enumerate() {
                    f.write_str(comma(index))?;
                    element.fmt(f)?;
                }
                f.write_char(']')
            }
            Self::Object(members) => {
                f.write_char('{')?;
                for (index, (name, value)) in members.iter().enumerate() {
                    [comma(index), "\"", name, "\":"]
                        .into_iter()
                        .try_for_each(|s| f.write_str(s))?;
                    value.fmt(f)?;
                }
                f.write_char('}')
            }
        }
    }
}
