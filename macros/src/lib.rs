//! The numbers and the SPIR-V that `shader-budget` measured, as constants.
//!
//! The macros read what `shader_budget::enforce()` left in the same crate's `build.rs`. They start
//! no driver and add nothing native to the program.
//!
//! ```text
//! use shader_stats::{ShaderStats, shader_spirv, shader_stats};
//!
//! const BLUR: ShaderStats = shader_stats!("shaders/blur.comp");
//! const REGISTERS: u32 = shader_stats!("shaders/blur.comp", stat = registers, or = 0);
//! const CODE: &[u32] = shader_spirv!("shaders/blur.comp");
//! const _: () = assert!(REGISTERS <= 64);
//! ```

#![no_std]

/// The cost of one shader on one GPU.
///
/// A statistic is `None` if the driver does not report it, or if no driver ran. Where a
/// driver makes several executables of a shader, each is the worst among them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct ShaderStats {
    /// The GPU's name in `budgets.toml`.
    pub gpu: &'static str,
    /// The driver's name, such as `radv`. It is empty if nothing was measured.
    pub driver: &'static str,
    /// The driver's version, such as `Mesa 26.1.6`. It is empty if nothing was measured.
    pub driver_version: &'static str,
    /// Where the numbers come from.
    pub origin: Origin,
    /// The subgroup size that the shader runs with.
    pub subgroup_size: Option<u32>,
    /// 32-bit registers per invocation.
    pub registers: Option<u32>,
    /// Spills to memory, as the driver counts them; 0 means none.
    pub spills: Option<u32>,
    /// Machine instructions.
    pub instructions: Option<u32>,
    /// 32-bit registers shared by a subgroup.
    pub scalar_registers: Option<u32>,
    /// Spills that stay in registers.
    pub scalar_spills: Option<u32>,
    /// Private memory per invocation.
    pub scratch_bytes: Option<u32>,
    /// Shared memory per workgroup.
    pub shared_bytes: Option<u32>,
    /// Size of the machine code.
    pub code_bytes: Option<u32>,
    /// Subgroups resident at once, per unit as the driver counts; higher is better.
    pub occupancy: Option<u32>,
    /// The driver's static estimate of cycles.
    pub cycles: Option<u32>,
    /// Samples, fetches, gathers and image reads of one invocation, with loops counted.
    pub texture_reads: Option<u32>,
    /// Its loads, stores and atomics on buffers and shared memory, and its image writes.
    pub memory_accesses: Option<u32>,
    /// Its arithmetic on scalars of 32 bits or more.
    pub operations: Option<u32>,
    /// Its arithmetic on narrower scalars, and with relaxed precision.
    pub half_operations: Option<u32>,
    /// 1 if a fragment shader must run before its depth is tested and written, else 0.
    pub late_depth: Option<u32>,
    /// The locations that a fragment shader reads.
    pub varyings: Option<u32>,
}

/// Where the numbers of a [`ShaderStats`] come from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Origin {
    /// The driver on the build machine, now or through the cache.
    Measured,
    /// `budgets.lock`: the GPU is unavailable, and the shader has not changed since it was blessed.
    Recorded,
    /// No driver: only the statistics of work are there, which come from the SPIR-V.
    Unmeasured,
}

/// The cost of a shader: a [`ShaderStats`], or with `stat` one `u32`.
///
/// The first argument is a pipeline's name or a file's path, as in `budgets.toml`. Then come:
///
/// | Argument | Meaning |
/// |---|---|
/// | `stage = fragment` | which stage, if there are several |
/// | `variant = "SHADOWS=1"` | which variant, if there are several |
/// | `entry = "fs_sky"` | which entry point, if there are several |
/// | `gpu = "steam-deck"` | the default is the first of `gpus` |
/// | `stat = registers` | only this statistic, as a `u32` |
/// | `or = 0` | with `stat`: the value where nothing was measured, which is else a compile error |
///
/// An unknown or ambiguous choice is a compile error that lists what exists.
#[macro_export]
macro_rules! shader_stats {
    ($($arguments:tt)*) => { $crate::__private::stats!($crate $($arguments)*) };
}

/// The very SPIR-V that was measured, as a `&'static [u32]`.
///
/// It takes a name, `stage`, `variant` and `entry`, as [`shader_stats!`] does. Specialization
/// constants are not applied: set them when you create the pipeline.
#[macro_export]
macro_rules! shader_spirv {
    ($($arguments:tt)*) => { $crate::__private::spirv!($crate $($arguments)*) };
}

#[doc(hidden)]
pub mod __private {
    pub use shader_stats_impl::{spirv, stats};

    use crate::{Origin, ShaderStats};

    /// `packed` has five bytes for each number: whether it is known, and its value.
    pub const fn stats(
        gpu: &'static str,
        driver: &'static str,
        driver_version: &'static str,
        origin: Origin,
        packed: &[u8],
    ) -> ShaderStats {
        const fn number(packed: &[u8], index: usize) -> Option<u32> {
            let at = index * 5;
            if at >= packed.len() || packed[at] == 0 {
                return None;
            }
            Some(u32::from_le_bytes([
                packed[at + 1],
                packed[at + 2],
                packed[at + 3],
                packed[at + 4],
            ]))
        }
        ShaderStats {
            gpu,
            driver,
            driver_version,
            origin,
            subgroup_size: number(packed, 0),
            registers: number(packed, 1),
            spills: number(packed, 2),
            instructions: number(packed, 3),
            scalar_registers: number(packed, 4),
            scalar_spills: number(packed, 5),
            scratch_bytes: number(packed, 6),
            shared_bytes: number(packed, 7),
            code_bytes: number(packed, 8),
            occupancy: number(packed, 9),
            cycles: number(packed, 10),
            texture_reads: number(packed, 11),
            memory_accesses: number(packed, 12),
            operations: number(packed, 13),
            half_operations: number(packed, 14),
            late_depth: number(packed, 15),
            varyings: number(packed, 16),
        }
    }

    #[repr(C, align(4))]
    pub struct Aligned<Bytes: ?Sized>(pub Bytes);

    /// Converting word by word in a `const fn` would cost seconds for a project's shaders.
    #[allow(unsafe_code)]
    pub const fn words(bytes: &'static Aligned<[u8]>) -> &'static [u32] {
        // SAFETY: the bytes are aligned for `u32` by their type, initialised, never written and
        // live forever; any four bytes are a `u32`; and the length rounds down.
        unsafe { core::slice::from_raw_parts(bytes.0.as_ptr().cast(), bytes.0.len() / 4) }
    }
}
