//! The arrays in an invocation's own and in shared memory, which can cost more than registers.

use spirv::{Op, StorageClass};

use super::constants::Specialized;
use super::module::{HEADER_WORDS, Module};
use super::types::Type;

#[derive(Clone, Debug)]
pub struct Array {
    pub name: String,
    pub bytes: u64,
    pub is_shared: bool,
}

fn holds_array(ty: &Type) -> bool {
    match ty {
        Type::Array(..) => true,
        Type::Struct { members, .. } => members.iter().any(|member| holds_array(&member.ty)),
        Type::Vector(..) | Type::Matrix(..) => false,
    }
}

impl Module {
    /// Those that have a name, at the constants' default values.
    pub fn arrays(&self) -> Vec<Array> {
        let specialized = Specialized::new(self, &Default::default());
        let variables = self.instructions(HEADER_WORDS..self.words.len());
        let arrays =
            variables.filter(|variable| variable.op == Some(Op::Variable)).filter_map(|variable| {
                let is_shared = match StorageClass::from_u32(variable.arg(2))? {
                    StorageClass::Workgroup => true,
                    StorageClass::Function | StorageClass::Private => false,
                    _ => return None,
                };
                let ty = specialized
                    .data_type(self.definition(variable.arg(0)).arg(2))
                    .filter(holds_array)?;
                Some(Array {
                    name: self.name(variable.arg(1))?,
                    bytes: ty.packed_bytes(),
                    is_shared,
                })
            });
        arrays.collect()
    }
}
