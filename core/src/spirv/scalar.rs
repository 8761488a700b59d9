//! Numbers and booleans.

use serde::{Deserialize, Serialize};
use spirv::Op;

use super::Module;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Kind {
    Float,
    Signed,
    Unsigned,
    Bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Scalar {
    pub kind: Kind,
    pub bits: u32,
}

impl Scalar {
    pub(crate) const BOOL: Self = Self { kind: Kind::Bool, bits: 32 };
    pub(crate) const F32: Self = Self { kind: Kind::Float, bits: 32 };
    pub(crate) const U32: Self = Self { kind: Kind::Unsigned, bits: 32 };
}

impl Module {
    pub(super) fn scalar(&self, id: u32) -> Option<Scalar> {
        let ty = self.definition(id);
        let kind = match ty.op? {
            Op::TypeBool => return Some(Scalar::BOOL),
            Op::TypeFloat => Kind::Float,
            Op::TypeInt if ty.arg(2) == 0 => Kind::Unsigned,
            Op::TypeInt => Kind::Signed,
            _ => return None,
        };
        matches!(ty.arg(1), 8 | 16 | 32 | 64).then(|| Scalar { kind, bits: ty.arg(1) })
    }
}
