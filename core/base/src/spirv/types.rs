//! The types of data that passes between stages, free of any module's ids.

use spirv::{BuiltIn, Decoration, Op};

use super::Module;
use super::constants::Specialized;
use super::scalar::{Kind, Scalar};

/// Bounds the work on a type, which can refer to itself or double at each level.
const MAX_TYPE_NODES: u32 = 4096;
const MAX_TYPE_DEPTH: u32 = 64;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    /// A scalar is a vector of one.
    Vector(Scalar, u32),
    /// The column's type, and the number of columns.
    Matrix(Box<Type>, u32),
    Array(Box<Type>, u32),
    Struct {
        members: Vec<Member>,
        block: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct Member {
    pub ty: Type,
    pub qualifiers: Qualifiers,
}

/// The decorations that place a variable or a member in an interface.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Qualifiers {
    pub location: Option<u32>,
    pub component: Option<u32>,
    pub builtin: Option<BuiltIn>,
    /// The second output of dual-source blending.
    pub second_source: bool,
    pub flat: bool,
    pub no_perspective: bool,
    pub per_sample: bool,
    pub patch: bool,
    pub per_primitive: bool,
    pub per_vertex: bool,
    /// Where transform feedback captures it. Only generated stages set this.
    pub captured_at: Option<u32>,
}

/// A vector within a value.
pub struct Leaf {
    /// The indices that lead to it.
    pub path: Vec<u32>,
    pub scalar: Scalar,
    pub count: u32,
    pub location: u32,
}

impl Leaf {
    pub fn locations(&self) -> u32 {
        if self.scalar.bits == 64 && self.count > 2 { 2 } else { 1 }
    }
}

impl Type {
    pub fn array(self, length: u32) -> Self {
        Self::Array(Box::new(self), length)
    }

    /// Sums `weight` over the vectors in a value.
    fn total(&self, weight: fn(Scalar, u32) -> u64) -> u64 {
        match self {
            Self::Vector(scalar, count) => weight(*scalar, *count),
            Self::Matrix(element, length) | Self::Array(element, length) => {
                element.total(weight).saturating_mul((*length).into())
            }
            Self::Struct { members, .. } => {
                // An empty struct counts, so that an array of them is not free to walk.
                members
                    .iter()
                    .map(|member| member.ty.total(weight))
                    .fold(0, u64::saturating_add)
                    .max(1)
            }
        }
    }

    /// The size with no padding, which no layout undercuts.
    pub fn packed_bytes(&self) -> u64 {
        self.total(|scalar, count| u64::from(scalar.bits / 8 * count))
    }

    pub fn leaf_count(&self) -> u64 {
        self.total(|_, _| 1)
    }

    /// Every vector in a value whose first location is `location`.
    pub fn leaves(&self, mut location: u32) -> Vec<Leaf> {
        let mut leaves = Vec::new();
        self.collect_leaves(&mut Vec::new(), &mut location, &mut leaves);
        leaves
    }

    fn collect_leaves(&self, path: &mut Vec<u32>, location: &mut u32, leaves: &mut Vec<Leaf>) {
        let mut descend = |index: u32, ty: &Self, start: Option<u32>| {
            *location = start.unwrap_or(*location);
            path.push(index);
            ty.collect_leaves(path, location, leaves);
            path.pop();
        };
        match self {
            Self::Matrix(element, length) | Self::Array(element, length) => {
                (0..*length).for_each(|index| descend(index, element, None));
            }
            Self::Struct { members, .. } => {
                (0..)
                    .zip(members)
                    .for_each(|(index, m)| descend(index, &m.ty, m.qualifiers.location));
            }
            &Self::Vector(scalar, count) => {
                let leaf = Leaf { path: path.clone(), scalar, count, location: *location };
                *location = location.saturating_add(leaf.locations());
                leaves.push(leaf);
            }
        }
    }

    /// Whether two stages may declare one variable with these two types.
    pub fn same_shape(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Array(a, n), Self::Array(b, m)) => n == m && a.same_shape(b),
            (Self::Struct { members: a, .. }, Self::Struct { members: b, .. }) => {
                a.len() == b.len() && a.iter().zip(b).all(|(a, b)| a.ty.same_shape(&b.ty))
            }
            _ => self == other,
        }
    }
}

impl Module {
    pub fn qualifiers(&self, id: u32, member: Option<u32>) -> Qualifiers {
        let mut qualifiers = Qualifiers::default();
        for decoration in self.decorations(id, member) {
            match Decoration::from_u32(decoration.kind) {
                Some(Decoration::Location) => qualifiers.location = Some(decoration.value),
                Some(Decoration::Component) => {
                    qualifiers.component = Some(decoration.value).filter(|&c| c != 0)
                }
                // One that is newer than the `spirv` crate is still not a user's variable.
                Some(Decoration::BuiltIn) => {
                    qualifiers.builtin =
                        BuiltIn::from_u32(decoration.value).or(Some(BuiltIn::WorkDim));
                }
                Some(Decoration::Index) => qualifiers.second_source = decoration.value == 1,
                Some(Decoration::Flat) => qualifiers.flat = true,
                Some(Decoration::NoPerspective) => qualifiers.no_perspective = true,
                Some(Decoration::Sample) => qualifiers.per_sample = true,
                Some(Decoration::Patch) => qualifiers.patch = true,
                Some(Decoration::PerPrimitiveEXT) => qualifiers.per_primitive = true,
                Some(Decoration::PerVertexKHR) => qualifiers.per_vertex = true,
                _ => {}
            }
        }
        qualifiers
    }
}

impl Specialized<'_> {
    /// Nothing for a type that holds no plain data, or is too large to describe.
    pub fn data_type(&self, id: u32) -> Option<Type> {
        self.describe(id, 0, &mut 0)
    }

    fn describe(&self, id: u32, depth: u32, nodes: &mut u32) -> Option<Type> {
        *nodes += 1;
        if *nodes > MAX_TYPE_NODES || depth > MAX_TYPE_DEPTH {
            return None;
        }
        let (module, ty) = (self.module, self.module.definition(id));
        let mut inner = |id| self.describe(id, depth + 1, nodes);
        let size = Some(ty.arg(2)).filter(|size| (2..=4).contains(size));
        Some(match ty.op? {
            Op::TypeVector => Type::Vector(module.scalar(ty.arg(1))?, size?),
            Op::TypeMatrix => Type::Matrix(Box::new(inner(ty.arg(1))?), size?),
            Op::TypeArray => {
                inner(ty.arg(1))?.array(self.count(ty.arg(2)).filter(|&length| length > 0)?)
            }
            // A buffer's address.
            Op::TypePointer => Type::Vector(Scalar { kind: Kind::Unsigned, bits: 64 }, 1),
            Op::TypeStruct => {
                let member = |(index, &ty)| {
                    Some(Member { ty: inner(ty)?, qualifiers: module.qualifiers(id, Some(index)) })
                };
                let members = (0..).zip(ty.args_from(1)).map(member).collect::<Option<_>>()?;
                Type::Struct {
                    members,
                    block: module.decoration(id, None, Decoration::Block).is_some(),
                }
            }
            _ => Type::Vector(module.scalar(id)?, 1),
        })
    }

    /// Where the last byte of an explicitly laid out type ends.
    pub(crate) fn laid_out_bytes(&self, id: u32) -> Option<u32> {
        // Describing it first proves that the recursion ends.
        self.data_type(id)?;
        self.end_of(id, None)
    }

    /// `holder` is the struct member that the type belongs to, which carries a matrix's layout.
    fn end_of(&self, id: u32, holder: Option<(u32, u32)>) -> Option<u32> {
        let (module, ty) = (self.module, self.module.definition(id));
        let of_holder =
            |kind| holder.and_then(|(parent, index)| module.decoration(parent, Some(index), kind));
        let strided = |count: u32, stride: u32, last: u32| {
            count.checked_sub(1)?.checked_mul(stride)?.checked_add(last)
        };
        match ty.op? {
            Op::TypeStruct => {
                (0..).zip(ty.args_from(1)).try_fold(0, |end: u32, (index, &member)| {
                    let offset = module.decoration(id, Some(index), Decoration::Offset)?.value;
                    Some(end.max(offset.checked_add(self.end_of(member, Some((id, index)))?)?))
                })
            }
            Op::TypeArray => {
                let stride = module.decoration(id, None, Decoration::ArrayStride)?.value;
                strided(self.count(ty.arg(2))?, stride, self.end_of(ty.arg(1), holder)?)
            }
            Op::TypeMatrix => {
                let column = module.definition(ty.arg(1));
                let (rows, columns) = (column.arg(2), ty.arg(2));
                let (major, minor) = if of_holder(Decoration::RowMajor).is_some() {
                    (rows, columns)
                } else {
                    (columns, rows)
                };
                strided(
                    major,
                    of_holder(Decoration::MatrixStride)?.value,
                    minor * module.scalar(column.arg(1))?.bits / 8,
                )
            }
            _ => self.data_type(id)?.packed_bytes().try_into().ok(),
        }
    }
}
