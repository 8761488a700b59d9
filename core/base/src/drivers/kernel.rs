//! What a driver must hear from the kernel, where Debian's shims cannot tell it.

use crate::encoding::wire::wire;

/// A worker answers for the kernel in one of these ways.
#[derive(Clone, Debug)]
pub enum Kernel {
    /// All of `i915`, for one device with this PCI id.
    Intel { device: u16 },
    /// Mesa's shim for `nouveau`, but with these classes of engine, which it lacks for newer chips.
    Nouveau { classes: [u16; 5] },
}

wire!(enum Kernel { Intel { device }, Nouveau { classes } });
