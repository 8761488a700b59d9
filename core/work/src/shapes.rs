//! A module's types and constants, in tables by id.

use spirv::{Op, StorageClass};

use super::value::{Known, Ledger, Value};
use crate::spirv::constants::Specialized;
use crate::spirv::module::Instruction;
use crate::spirv::scalar::Scalar;

/// The elements of a longer array are not followed one by one.
pub(super) const MOST_ELEMENTS: u32 = 64;
/// How deep composites may nest and still be followed.
pub(super) const MAX_NESTING: u32 = 16;

#[derive(Clone, Copy, Debug, Default)]
pub(super) enum Shape<'a> {
    /// The id is not of a type.
    #[default]
    None,
    /// A scalar has one component.
    Vector(Scalar, u32),
    /// The column's type, and the number of columns.
    Matrix(u32, u32),
    Array(u32, u32),
    Struct(&'a [u32]),
    Pointer(Option<StorageClass>, u32),
    /// The component's type, the rows and the columns.
    Cooperative(u32, u32, u32),
    Other,
}

/// Each type's shape, how deeply it nests, and its elements.
pub(super) struct Shapes<'a>(Vec<(Shape<'a>, u32, u64)>);

impl<'a> Shapes<'a> {
    pub fn new(bound: usize) -> Self {
        Self(vec![(Shape::None, 0, 1); bound])
    }

    pub fn get(&self, ty: u32) -> Shape<'a> {
        if (ty as usize) < self.0.len() { self.0[ty as usize].0 } else { Shape::None }
    }

    fn nesting(&self, ty: u32) -> u32 {
        self.0.get(ty as usize).map_or(0, |known| known.1)
    }

    pub fn declare(&mut self, declared: Instruction<'a>, specialized: &Specialized<'_>) {
        let (id, module) = (declared.arg(0), specialized.module);
        let count = |index| specialized.count(declared.arg(index)).unwrap_or(u32::MAX);
        let vector =
            |ty, count| module.scalar(ty).map_or(Shape::Other, |s| Shape::Vector(s, count));
        let shape = match declared.op {
            Some(Op::TypeVector) => vector(declared.arg(1), declared.arg(2).clamp(1, 16)),
            Some(Op::TypeMatrix) => Shape::Matrix(declared.arg(1), declared.arg(2).min(4)),
            Some(Op::TypeArray) => Shape::Array(declared.arg(1), count(2)),
            Some(Op::TypeStruct) => Shape::Struct(declared.args.get(1..).unwrap_or_default()),
            Some(Op::TypePointer) => {
                Shape::Pointer(StorageClass::from_u32(declared.arg(1)), declared.arg(2))
            }
            Some(Op::TypeUntypedPointerKHR) => {
                Shape::Pointer(StorageClass::from_u32(declared.arg(1)), 0)
            }
            Some(Op::TypeCooperativeMatrixKHR) => {
                Shape::Cooperative(declared.arg(1), count(3), count(4))
            }
            _ => vector(id, 1),
        };
        let inner = match shape {
            Shape::Matrix(element, _) | Shape::Array(element, _) => self.nesting(element),
            Shape::Struct(members) => members.iter().map(|&ty| self.nesting(ty)).max().unwrap_or(0),
            _ => 0,
        };
        let elements = match shape {
            Shape::Array(element, count) => self.elements(element).saturating_mul(count.into()),
            Shape::Struct(members) => members
                .iter()
                .map(|&ty| self.elements(ty).saturating_sub(1))
                .fold(1, u64::saturating_add),
            _ => 1,
        };
        if let Some(slot) = self.0.get_mut(id as usize) {
            *slot = (if inner < MAX_NESTING { shape } else { Shape::Other }, inner + 1, elements);
        }
    }

    /// How many parts a value of this type has, and the type of the one at `index`.
    pub fn parts(&self, ty: u32, index: usize) -> (u32, u32) {
        match self.get(ty) {
            Shape::Vector(_, count @ 2..) => (count, 0),
            Shape::Matrix(element, count) | Shape::Array(element, count) => (count, element),
            Shape::Struct(members) => {
                (members.len() as u32, members.get(index).map_or(0, |&ty| ty))
            }
            _ => (0, 0),
        }
    }

    /// The type of its components, and how many of them one invocation holds.
    pub fn components(&self, ty: u32) -> (Option<Scalar>, u64) {
        /// A cooperative matrix is spread over a subgroup, which is taken to be this large.
        const SUBGROUP: u64 = 32;
        let times = |inner, factor: u64| match self.get(inner) {
            Shape::Vector(scalar, count) => (Some(scalar), u64::from(count).saturating_mul(factor)),
            _ => (None, 1),
        };
        match self.get(ty) {
            Shape::Matrix(column, columns) => times(column, columns.into()),
            Shape::Cooperative(component, rows, columns) => {
                times(component, (u64::from(rows) * u64::from(columns)).div_ceil(SUBGROUP))
            }
            _ => times(ty, 1),
        }
    }

    /// How many elements the arrays in a value of this type have. With none, it is one.
    pub fn elements(&self, ty: u32) -> u64 {
        self.0.get(ty as usize).map_or(1, |known| known.2)
    }

    /// The value of a constant. `earlier` has those that were defined before it.
    pub fn constant(
        &self,
        defined: Instruction<'_>,
        specialized: &Specialized<'_>,
        earlier: &[Value],
        ledger: &mut Ledger,
    ) -> Value {
        let (ty, id) = (defined.arg(0), defined.arg(1));
        let known = |bits: Option<u64>, scalar| Some(Value::Known(Known::new(bits?, scalar)));
        let value = match (defined.op, self.get(ty)) {
            (Some(Op::ConstantNull), _) => self.zero(ty, &mut (MOST_ELEMENTS * 4)),
            (_, Shape::Other | Shape::None | Shape::Cooperative(..)) => None,
            (Some(Op::ConstantComposite | Op::SpecConstantComposite), _) => {
                let parts =
                    defined.args_from(2).iter().map(|&id| earlier.get(id as usize).cloned());
                parts.collect::<Option<_>>().map(Value::of_parts)
            }
            (_, Shape::Vector(scalar, 1)) => known(specialized.value(id), scalar),
            (_, Shape::Vector(scalar, count)) => (0..count)
                .map(|index| known(specialized.component(id, index), scalar))
                .collect::<Option<_>>()
                .map(Value::of_parts),
            _ => None,
        };
        value.unwrap_or_else(|| ledger.folded())
    }

    /// Nothing if it has more than `room` parts.
    fn zero(&self, ty: u32, room: &mut u32) -> Option<Value> {
        *room = room.checked_sub(1)?;
        match (self.get(ty), self.parts(ty, 0).0) {
            (Shape::Vector(scalar, 1), _) => Some(Value::Known(Known::new(0, scalar))),
            (Shape::Vector(scalar, count), _) => {
                Some(Value::of_parts(vec![Value::Known(Known::new(0, scalar)); count as usize]))
            }
            (_, count @ 1..=MOST_ELEMENTS) => (0..count as usize)
                .map(|index| self.zero(self.parts(ty, index).1, room))
                .collect::<Option<_>>()
                .map(Value::of_parts),
            _ => None,
        }
    }
}
