//! The inputs and outputs of a stage.

use spirv::BuiltIn;

use super::types::{Leaf, Qualifiers, Type};
use super::usage::Access;
use crate::model::stage::Stage;

/// An input or an output. A block of built-ins counts as one of these for each member in use.
#[derive(Clone, Debug)]
pub struct Varying {
    /// The type for one vertex.
    pub ty: Type,
    pub qualifiers: Qualifiers,
    /// Whether the shader stores something other than a constant to it.
    pub computed: bool,
    /// For a built-in array that is only indexed by constants, the highest of them.
    pub highest_index: Option<u32>,
}

impl Varying {
    pub fn new(ty: Type, qualifiers: Qualifiers) -> Self {
        Self { ty, qualifiers, computed: true, highest_index: None }
    }

    pub fn builtin(builtin: BuiltIn, ty: Type) -> Self {
        Self::new(ty, Qualifiers { builtin: Some(builtin), ..Qualifiers::default() })
    }

    pub fn leaves(&self) -> Vec<Leaf> {
        self.ty.leaves(self.qualifiers.location.unwrap_or(0))
    }

    /// A block may carry a qualifier on its members instead of on the variable.
    pub fn has(&self, test: fn(&Qualifiers) -> bool) -> bool {
        test(&self.qualifiers)
            || matches!(&self.ty, Type::Struct { members, .. } if members.iter().any(|m| test(&m.qualifiers)))
    }

    /// Whether `stage` declares it as an array with an element for each vertex or primitive.
    pub fn is_arrayed(&self, stage: Stage, is_input: bool) -> bool {
        let per_vertex =
            !self.has(|q| q.patch) && self.qualifiers.builtin.is_none_or(passes_between_stages);
        match (stage, is_input) {
            (Stage::TessControl, _) | (Stage::TessEvaluation | Stage::Geometry, true) => per_vertex,
            (Stage::Mesh, false) => true,
            (Stage::Fragment, true) => self.has(|q| q.per_vertex),
            _ => false,
        }
    }

    /// Whether this output can feed `input`.
    pub fn feeds(&self, input: &Self) -> bool {
        if self.qualifiers.builtin.is_some() || input.qualifiers.builtin.is_some() {
            return self.qualifiers.builtin == input.qualifiers.builtin;
        }
        let place = |varying: &Self| {
            let locations: Vec<u32> = varying.leaves().iter().map(|leaf| leaf.location).collect();
            (
                locations,
                varying.qualifiers.component,
                varying.has(|q| q.patch),
                varying.has(|q| q.per_primitive),
            )
        };
        let types_fit = match (&self.ty, &input.ty) {
            (Type::Vector(a, written), Type::Vector(b, read)) => {
                a == b && (written == read || written > read && *read > 1)
            }
            (a, b) => a.same_shape(b),
        };
        types_fit && place(self) == place(input)
    }
}

/// The built-ins that one stage writes for each vertex, and the next can read.
pub fn passes_between_stages(builtin: BuiltIn) -> bool {
    matches!(
        builtin,
        BuiltIn::Position | BuiltIn::PointSize | BuiltIn::ClipDistance | BuiltIn::CullDistance
    )
}

/// The inputs or the outputs of a stage.
#[derive(Debug, Default)]
pub struct Interface {
    pub varyings: Vec<Varying>,
    /// One more than the highest constant index into a per-vertex array.
    pub vertices_indexed: u32,
    /// The declared length of the per-vertex arrays.
    pub vertices_declared: u32,
}

impl Interface {
    /// `access` is absent for a variable that is declared but never used. `usable` tells the
    /// built-ins for which the module has the capability.
    pub(super) fn add(
        &mut self,
        mut varying: Varying,
        (stage, is_input): (Stage, bool),
        access: Option<&Access>,
        usable: impl Fn(BuiltIn) -> bool,
    ) {
        let mut depth = 0;
        if let Type::Array(element, length) = &varying.ty {
            let inner = Varying { ty: (**element).clone(), ..varying };
            if inner.is_arrayed(stage, is_input) {
                let highest = access.and_then(|access| access.indices[0].last());
                self.vertices_indexed =
                    self.vertices_indexed.max(highest.map_or(0, |index| index.saturating_add(1)));
                self.vertices_declared = self.vertices_declared.max(*length);
                (varying, depth) = (inner, 1);
            }
        }
        if !varying.has(|q| q.builtin.is_some()) {
            return self.varyings.push(varying);
        }
        let Some(access) = access else { return };
        let Type::Struct { members, .. } = varying.ty else {
            let highest_index =
                access.indices[0].last().copied().filter(|_| !access.is_indexed_freely);
            return self.varyings.push(Varying {
                computed: !access.computed.is_empty(),
                highest_index,
                ..varying
            });
        };
        let whole = access.least_depth.is_some_and(|least| least <= depth);
        for (index, member) in (0..).zip(members) {
            if access.indices[depth].contains(&index)
                || whole && member.qualifiers.builtin.is_some_and(&usable)
            {
                let computed = access.computed.contains(&Some(index));
                self.varyings
                    .push(Varying { computed, ..Varying::new(member.ty, member.qualifiers) });
            }
        }
    }

    /// The user's own variables.
    pub fn located(&self) -> impl Iterator<Item = &Varying> {
        self.varyings.iter().filter(|varying| varying.qualifiers.builtin.is_none())
    }

    pub fn find(&self, builtin: BuiltIn) -> Option<&Varying> {
        self.varyings.iter().find(|varying| varying.qualifiers.builtin == Some(builtin))
    }

    pub fn uses(&self, builtin: BuiltIn) -> bool {
        self.find(builtin).is_some()
    }

    /// One more than the highest location in use.
    pub fn locations(&self) -> u32 {
        let leaves = self.located().flat_map(Varying::leaves);
        leaves.map(|leaf| leaf.location.saturating_add(leaf.locations())).max().unwrap_or(0)
    }
}
