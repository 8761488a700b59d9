//! Bytes for workers and for the cache.
//!
//! Both ends are the same version of this crate, so nothing is named: members follow one another,
//! numbers are little-endian, a list starts with its length, and an enum with its variant's index.

use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use crate::collections::{Map, PublicMap, Set};

pub trait Encode {
    fn encode(&self, to: &mut Vec<u8>);

    /// Bytes replace this with one copy.
    fn encode_each(all: &[Self], to: &mut Vec<u8>)
    where
        Self: Sized,
    {
        for each in all {
            each.encode(to);
        }
    }
}

pub trait Decode: Sized {
    /// Takes a value from the start of `from`.
    fn decode(from: &mut &[u8]) -> Option<Self>;

    /// Bytes replace this with one copy.
    fn decode_each(count: usize, from: &mut &[u8]) -> Option<Vec<Self>> {
        let mut all = Vec::new();
        while all.len() < count {
            all.push(Self::decode(from)?);
        }
        Some(all)
    }
}

pub fn to_bytes(value: &dyn Encode) -> Vec<u8> {
    let mut bytes = Vec::new();
    value.encode(&mut bytes);
    bytes
}

/// Nothing unless `bytes` are one whole value.
pub fn from_bytes<T: Decode>(mut bytes: &[u8]) -> Option<T> {
    let value = T::decode(&mut bytes)?;
    if bytes.is_empty() { Some(value) } else { None }
}

/// Implements both traits for `Name { field, field }`, `Name(field)`, or
/// `enum Name { Unit, Tuple(field), Struct { field } }`. Fields after a `;` are not sent.
#[macro_export]
macro_rules! wire {
    ($name:ident { $($field:ident),* $(; $($local:ident),*)? $(,)? }) => {
        impl $crate::encoding::wire::Encode for $name {
            fn encode(&self, to: &mut Vec<u8>) {
                $($crate::encoding::wire::Encode::encode(&self.$field, to);)*
            }
        }

        impl $crate::encoding::wire::Decode for $name {
            fn decode(from: &mut &[u8]) -> Option<Self> {
                Some(Self {
                    $($field: $crate::encoding::wire::Decode::decode(from)?,)*
                    $($($local: Default::default(),)*)?
                })
            }
        }
    };
    ($name:ident($field:ident)) => {
        impl $crate::encoding::wire::Encode for $name {
            fn encode(&self, to: &mut Vec<u8>) {
                $crate::encoding::wire::Encode::encode(&self.0, to);
            }
        }

        impl $crate::encoding::wire::Decode for $name {
            fn decode(from: &mut &[u8]) -> Option<Self> {
                Some(Self($crate::encoding::wire::Decode::decode(from)?))
            }
        }
    };
    (enum $name:ident $(<$($generic:ident),*>)? {
        $($variant:ident $(($($item:ident),*))? $({ $($field:ident),* })?),* $(,)?
    }) => {
        const _: () = {
            use $crate::encoding::wire::{Decode, Encode};

            enum Index { $($variant),* }

            impl $(<$($generic: Encode),*>)? Encode for $name $(<$($generic),*>)? {
                fn encode(&self, to: &mut Vec<u8>) {
                    match self {$(
                        Self::$variant $(($($item),*))? $({ $($field),* })? => {
                            to.push(Index::$variant as u8);
                            $($($item.encode(to);)*)?
                            $($($field.encode(to);)*)?
                        }
                    )*}
                }
            }

            impl $(<$($generic: Decode),*>)? Decode for $name $(<$($generic),*>)? {
                fn decode(from: &mut &[u8]) -> Option<Self> {
                    let index = u8::decode(from)?;
                    $(if index == Index::$variant as u8 {
                        $($(let $item = Decode::decode(from)?;)*)?
                        $($(let $field = Decode::decode(from)?;)*)?
                        return Some(Self::$variant $(($($item),*))? $({ $($field),* })?);
                    })*
                    None
                }
            }
        };
    };
}
pub use wire;

fn take<'a>(count: usize, from: &mut &'a [u8]) -> Option<&'a [u8]> {
    let taken;
    (taken, *from) = from.split_at_checked(count)?;
    Some(taken)
}

impl Encode for u8 {
    fn encode(&self, to: &mut Vec<u8>) {
        to.push(*self);
    }

    fn encode_each(all: &[Self], to: &mut Vec<u8>) {
        to.extend_from_slice(all);
    }
}

impl Decode for u8 {
    fn decode(from: &mut &[u8]) -> Option<Self> {
        let [first, rest @ ..] = *from else { return None };
        *from = rest;
        Some(*first)
    }

    fn decode_each(count: usize, from: &mut &[u8]) -> Option<Vec<Self>> {
        Some(take(count, from)?.to_vec())
    }
}

macro_rules! numbers {
    ($($number:ty),*) => {$(
        impl Encode for $number {
            fn encode(&self, to: &mut Vec<u8>) {
                to.extend_from_slice(&self.to_le_bytes());
            }
        }

        impl Decode for $number {
            fn decode(from: &mut &[u8]) -> Option<Self> {
                let bytes;
                (bytes, *from) = from.split_first_chunk()?;
                Some(Self::from_le_bytes(*bytes))
            }
        }
    )*};
}
numbers!(u16, u32, u64, u128, i32, i64, f64);

macro_rules! tuples {
    ($(($($part:ident $index:tt),*))*) => {$(
        impl<$($part: Encode),*> Encode for ($($part,)*) {
            fn encode(&self, _to: &mut Vec<u8>) {
                $(self.$index.encode(_to);)*
            }
        }

        impl<$($part: Decode),*> Decode for ($($part,)*) {
            fn decode(_from: &mut &[u8]) -> Option<Self> {
                Some(($($part::decode(_from)?,)*))
            }
        }
    )*};
}
tuples!((A 0, B 1) (A 0, B 1, C 2));

/// For a type that is sent as another.
macro_rules! sent_as {
    ($([$($generic:ident $(: $bound:ident)?),*] $type:ty: |$own:ident| $sent:expr, |$received:ident: $as:ty| $back:expr;)*) => {$(
        impl<$($generic: Encode),*> Encode for $type {
            fn encode(&self, to: &mut Vec<u8>) {
                let $own = self;
                $sent.encode(to);
            }
        }

        impl<$($generic: Decode $(+ $bound)?),*> Decode for $type {
            fn decode(from: &mut &[u8]) -> Option<Self> {
                let $received = <$as>::decode(from)?;
                $back
            }
        }
    )*};
}
sent_as! {
    [] bool: |own| u8::from(*own), |byte: u8| (byte < 2).then_some(byte == 1);
    [] usize: |own| *own as u64, |number: u64| number.try_into().ok();
    [] String: |own| own.as_bytes(), |bytes: Vec<u8>| String::from_utf8(bytes).ok();
    [] PathBuf: |own| own.as_os_str().as_encoded_bytes(), |bytes: Vec<u8>| path(bytes);
    [] Duration: |own| own.as_nanos(), |nanos: u128| Some(Self::from_nanos(nanos.try_into().unwrap_or(u64::MAX)));
    [] serde_json::Value: |own| serde_json::to_vec(own).unwrap_or_default(), |text: Vec<u8>| serde_json::from_slice(&text).ok();
    [T] Range<T>: |own| (&own.start, &own.end), |ends: (T, T)| Some(ends.0..ends.1);
    [T] Box<T>: |own| &**own, |value: T| Some(Self::new(value));
}

fn path(bytes: Vec<u8>) -> Option<PathBuf> {
    #[cfg(unix)]
    return Some(<std::ffi::OsString as std::os::unix::ffi::OsStringExt>::from_vec(bytes).into());
    #[cfg(not(unix))]
    String::from_utf8(bytes).ok().map(PathBuf::from)
}

impl<T: Encode + ?Sized> Encode for &T {
    fn encode(&self, to: &mut Vec<u8>) {
        (**self).encode(to);
    }
}

impl Encode for str {
    fn encode(&self, to: &mut Vec<u8>) {
        self.as_bytes().encode(to);
    }
}

impl<T: Encode> Encode for [T] {
    fn encode(&self, to: &mut Vec<u8>) {
        self.len().encode(to);
        T::encode_each(self, to);
    }
}

impl<T: Encode> Encode for Vec<T> {
    fn encode(&self, to: &mut Vec<u8>) {
        self.as_slice().encode(to);
    }
}

impl<T: Decode> Decode for Vec<T> {
    fn decode(from: &mut &[u8]) -> Option<Self> {
        T::decode_each(usize::decode(from)?, from)
    }
}

impl<T: Encode, const N: usize> Encode for [T; N] {
    fn encode(&self, to: &mut Vec<u8>) {
        T::encode_each(self, to);
    }
}

impl<T: Decode, const N: usize> Decode for [T; N] {
    fn decode(from: &mut &[u8]) -> Option<Self> {
        T::decode_each(N, from)?.try_into().ok()
    }
}

/// For a collection that is sent as a list of its items.
macro_rules! listed {
    ($($collection:ident<$key:ident $(, $value:ident)?>),*) => {$(
        impl<$key: Encode, $($value: Encode)?> Encode for $collection<$key, $($value)?> {
            fn encode(&self, to: &mut Vec<u8>) {
                self.len().encode(to);
                for item in self {
                    item.encode(to);
                }
            }
        }

        impl<$key: Decode + Ord, $($value: Decode)?> Decode for $collection<$key, $($value)?> {
            fn decode(from: &mut &[u8]) -> Option<Self> {
                let mut all = Self::new();
                for _ in 0..usize::decode(from)? {
                    all.insert($key::decode(from)?, $($value::decode(from)?)?);
                }
                Some(all)
            }
        }
    )*};
}
listed!(Map<K, V>, Set<T>, PublicMap<K, V>);

wire!(
    enum Option<T> {
        None,
        Some(value),
    }
);
wire!(
    enum Result<T, E> {
        Ok(value),
        Err(error),
    }
);

#[test]
fn a_value_comes_back_only_whole() {
    #[derive(Debug, PartialEq)]
    enum Shape {
        Empty,
        Named(String, Option<u32>),
        Spans { all: Vec<Range<usize>>, ends: [i32; 2] },
    }
    wire!(enum Shape { Empty, Named(name, number), Spans { all, ends } });
    let shapes = vec![
        Shape::Named("é".into(), Some(7)),
        Shape::Empty,
        Shape::Spans { all: vec![1..2, 3..9], ends: [-1, 1] },
    ];
    let bytes = to_bytes(&shapes);
    assert_eq!(from_bytes(&bytes), Some(shapes));
    assert!((0..bytes.len()).all(|end| from_bytes::<Vec<Shape>>(&bytes[..end]).is_none()));
    assert_eq!(from_bytes::<Vec<Shape>>(&[bytes, vec![0]].concat()), None);
    assert_eq!(from_bytes::<Vec<Shape>>(&[0xFF; 9]), None);
}
