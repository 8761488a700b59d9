//! Splitting a run across machines.

use crate::collections::Map;
use crate::encoding::json::json_object;
use crate::encoding::wire::wire;
use crate::model::digest::{Digest, Fields};
use crate::model::finding::Finding;
use crate::model::variant::Variant;
use crate::sources;

/// Shard `index` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shard {
    pub index: u32,
    pub count: u32,
}

impl Shard {
    /// It depends on the name alone, so adding a shader moves no other.
    pub(crate) fn owns(self, pipeline: &str, variant: &Variant) -> bool {
        let digest =
            Fields::default().add(sources::group_name(pipeline)).add(variant.to_string()).digest();
        digest.bucket(self.count) + 1 == self.index
    }
}

impl std::str::FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (index, count) = text.split_once('/')?;
            Some(Self { index: index.trim().parse().ok()?, count: count.trim().parse().ok()? })
        };
        parse()
            .filter(|shard| (1..=shard.count).contains(&shard.index))
            .ok_or("expected I/N with I from 1 to N, such as 2/3")
    }
}

/// What a shard's report holds for `merge`.
#[derive(Clone, Debug, PartialEq)]
pub struct Part {
    pub index: u32,
    pub count: u32,
    /// A digest of the tool, the config, the lock, the settings and all shaders' main files.
    pub run: Digest,
    /// The includes that this shard looked for. Nothing stands for an absent one.
    pub includes: Map<String, Option<Digest>>,
    /// Rules that match nothing here. They are findings only if every shard says so.
    pub unmatched: Vec<Finding>,
}

json_object!(Part { index, count, run, includes, unmatched });
wire!(Part { index, count, run, includes, unmatched });

impl Part {
    pub(crate) fn shard(&self) -> Shard {
        Shard { index: self.index, count: self.count }
    }
}
