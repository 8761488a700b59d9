//! The portable statistics.

use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

use super::named::{Named, named};
use crate::collections::Map;
use crate::encoding::wire::wire;

named! {
    /// A cost that has one unit on every GPU.
    #[non_exhaustive]
    pub enum Statistic {
        /// 32-bit registers per invocation.
        Registers = "registers",
        /// Spills to memory, as the driver counts them; 0 means none.
        Spills = "spills",
        /// Machine instructions.
        Instructions = "instructions",
        /// 32-bit registers shared by a subgroup.
        ScalarRegisters = "scalar_registers",
        /// Spills that stay in registers.
        ScalarSpills = "scalar_spills",
        /// Private memory per invocation.
        ScratchBytes = "scratch_bytes",
        /// Shared memory per workgroup.
        SharedBytes = "shared_bytes",
        /// Size of the machine code.
        CodeBytes = "code_bytes",
        /// Subgroups resident at once, per unit as the driver counts; higher is better.
        Occupancy = "occupancy",
        /// The driver's static estimate of cycles.
        Cycles = "cycles",
        /// Samples, fetches, gathers, image reads and traced rays of one invocation, with loops counted.
        TextureReads = "texture_reads",
        /// Its loads, stores and atomics on buffers and shared memory, and its image writes.
        MemoryAccesses = "memory_accesses",
        /// Its arithmetic on scalars of 32 bits or more.
        Operations = "operations",
        /// Its arithmetic on narrower scalars, and with relaxed precision.
        HalfOperations = "half_operations",
        /// 1 if a fragment shader must run before its depth is tested and written, else 0.
        LateDepth = "late_depth",
        /// The locations that a fragment shader reads.
        Varyings = "varyings",
    }
}

impl Statistic {
    #[doc(hidden)]
    pub fn higher_is_better(self) -> bool {
        self == Self::Occupancy
    }

    /// Whether it is counted from the SPIR-V, and so needs no driver.
    #[doc(hidden)]
    pub fn is_work(self) -> bool {
        self >= Self::TextureReads
    }

    /// How much worse `new` is than `old`. A gain is negative.
    #[doc(hidden)]
    pub fn loss(self, old: u32, new: u32) -> i64 {
        let growth = i64::from(new) - i64::from(old);
        if self.higher_is_better() { -growth } else { growth }
    }
}

/// The portable statistics of one executable. One that the driver lacks is absent, never zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Stats([Option<u32>; Statistic::ALL.len()]);

wire!(Stats(values));

impl Stats {
    /// The value of `statistic`, if the driver gave one.
    pub fn get(&self, statistic: Statistic) -> Option<u32> {
        self.0[statistic as usize]
    }

    /// Every statistic that has a value.
    pub fn iter(&self) -> impl Iterator<Item = (Statistic, u32)> {
        Statistic::ALL.iter().filter_map(|&statistic| Some((statistic, self.get(statistic)?)))
    }

    #[doc(hidden)]
    pub fn set(&mut self, statistic: Statistic, value: Option<u32>) {
        self.0[statistic as usize] = value;
    }

    /// The worse of the two for each statistic. It is unknown where either is.
    #[doc(hidden)]
    pub fn worst(mut self, other: Self) -> Self {
        for &statistic in Statistic::ALL {
            let both = self.get(statistic).zip(other.get(statistic));
            self.set(statistic, both.map(|(a, b)| if statistic.loss(a, b) > 0 { b } else { a }));
        }
        self
    }
}

impl Serialize for Stats {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Stats {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let mut stats = Self::default();
        for (statistic, value) in Map::<Statistic, u32>::deserialize(from)? {
            stats.set(statistic, Some(value));
        }
        Ok(stats)
    }
}
