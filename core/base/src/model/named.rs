//! Enums whose values users spell out, and suggestions for misspelt ones.

/// An enum with one fixed spelling for each value.
pub trait Named: Copy + 'static {
    const ALL: &'static [Self];

    fn name(self) -> &'static str;

    /// Looks a value up, in any letter case.
    fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|value| value.name().eq_ignore_ascii_case(name))
    }

    fn names() -> Vec<&'static str> {
        Self::ALL.iter().map(|value| value.name()).collect()
    }
}

/// Declares an enum that is displayed and serialized by the given names.
#[macro_export]
macro_rules! named {
    ($(#[$meta:meta])* $vis:vis enum $name:ident {
        $($(#[$value_meta:meta])* $value:ident = $text:literal,)*
    }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $(#[$meta])*
        $vis enum $name {
            $($(#[$value_meta])* $value,)*
        }

        impl $crate::model::named::Named for $name {
            const ALL: &'static [Self] = &[$(Self::$value),*];

            fn name(self) -> &'static str {
                match self {
                    $(Self::$value => $text,)*
                }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad($crate::model::named::Named::name(*self))
            }
        }

        $crate::wire!(enum $name { $($value),* });

        const _: () = {
            use $crate::encoding::json::serde;

            impl serde::Serialize for $name {
                fn serialize<S: serde::Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
                    to.serialize_str($crate::model::named::Named::name(*self))
                }
            }

            impl<'de> serde::Deserialize<'de> for $name {
                fn deserialize<D: serde::Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
                    let name = String::deserialize(from)?;
                    $crate::model::named::Named::from_name(&name)
                        .ok_or_else(|| serde::de::Error::unknown_variant(&name, &[$($text),*]))
                }
            }
        };
    };
}
pub use named;

/// Offers the one of `known` that `word` was probably meant to be.
pub fn correction<S: AsRef<str>>(word: &str, known: &[S]) -> Option<String> {
    let word = word.to_lowercase();
    let closest = known
        .iter()
        .map(|name| (strsim::osa_distance(&word, &name.as_ref().to_lowercase()), name.as_ref()))
        .filter(|(distance, name)| *distance <= name.len().div_ceil(3))
        .min_by_key(|(distance, _)| *distance);
    // A file is often named without its folder or extension.
    let has_stem = |name: &&str| {
        let file = name.rsplit('/').next().unwrap_or(name).to_lowercase();
        file.strip_prefix(&word).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    let by_stem = known.iter().map(S::as_ref).find(has_stem);
    by_stem.or(closest.map(|(_, name)| name)).map(|name| format!("did you mean `{name}`?"))
}

/// Advice for a word that is none of `known`: the closest one, or else what there is.
pub fn suggest<S: AsRef<str>>(word: &str, known: &[S]) -> String {
    const MOST_LISTED: usize = 30;
    if let Some(advice) = correction(word, known) {
        return advice;
    }
    let listed: Vec<_> =
        known.iter().take(MOST_LISTED).map(|name| format!("`{}`", name.as_ref())).collect();
    match known.len() {
        0 => "there are none".into(),
        1..=MOST_LISTED => format!("expected one of {}", listed.join(", ")),
        all => format!("expected one of {} or {} more", listed.join(", "), all - MOST_LISTED),
    }
}
