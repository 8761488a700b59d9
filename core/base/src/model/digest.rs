//! Content digests, for cache keys and fingerprints.

use std::fmt;

use serde_core::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::encoding::wire::wire;

/// 128 bits of BLAKE3. `budgets.lock` stores these, so the algorithm is part of its format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(u128);

wire!(Digest(bits));

impl Digest {
    pub fn of(bytes: impl AsRef<[u8]>) -> Self {
        let mut head = [0; 16];
        head.copy_from_slice(&blake3::hash(bytes.as_ref()).as_bytes()[..16]);
        Self(u128::from_be_bytes(head))
    }

    pub fn parse(text: &str) -> Option<Self> {
        u128::from_str_radix(text, 16).ok().filter(|_| text.len() == 32).map(Self)
    }

    pub fn bytes(self) -> [u8; 16] {
        self.0.to_be_bytes()
    }

    /// A stable choice among `count` buckets.
    pub fn bucket(self, count: u32) -> u32 {
        (self.0 % u128::from(count)) as u32
    }
}

/// Digests a sequence of fields, so that no field can run into the next.
#[derive(Default)]
pub struct Fields(Vec<u8>);

impl Fields {
    pub fn add(&mut self, field: impl AsRef<[u8]>) -> &mut Self {
        let field = field.as_ref();
        self.0.extend_from_slice(&(field.len() as u64).to_le_bytes());
        self.0.extend_from_slice(field);
        self
    }

    pub fn digest(&self) -> Digest {
        Digest::of(&self.0)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl Serialize for Digest {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(&self.to_string())
    }
}

impl<'de> Deserialize<'de> for Digest {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        Self::parse(&String::deserialize(from)?)
            .ok_or_else(|| de::Error::custom("expected 32 hexadecimal digits"))
    }
}
