//! Reading SPIR-V, and writing the little that generated stages need.
//!
//! Reflection crates refuse a module that has one opcode or enumerant they do not know, and
//! compilers add those monthly. This reader looks only at what a pipeline depends on, and steps
//! over the rest by each instruction's word count.

pub mod arrays;
pub mod assembler;
pub mod constants;
pub mod demands;
pub mod interface;
pub mod lines;
mod loops;
pub mod module;
pub mod recast;
pub mod scalar;
pub mod shader;
mod switches;
pub mod types;
mod usage;

pub use module::{EntryPoint, Module};
pub use spirv::MAGIC_NUMBER;
pub use usage::{Atomic, AtomicOp, AtomicPlace};

/// The length that an unsized array of descriptors is given, where the device allows it.
pub const UNSIZED_ARRAY_LENGTH: u32 = 1024;

/// A module's words as the little-endian bytes in which it is stored and sent.
pub fn to_bytes(words: &[u32]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(words.len() * 4);
    for word in words {
        bytes.extend_from_slice(&word.to_le_bytes());
    }
    bytes
}

/// Whether `bytes` start as a module does, in either byte order.
pub fn has_magic_number(bytes: &[u8]) -> bool {
    [MAGIC_NUMBER.to_le_bytes(), MAGIC_NUMBER.to_be_bytes()]
        .iter()
        .any(|magic| bytes.starts_with(magic))
}
