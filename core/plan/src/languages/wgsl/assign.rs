//! Gives naga's module the bindings and locations that some engines fill in at run time.

use naga::{AddressSpace, Binding, Interpolation, Module, ResourceBinding, ShaderStage, TypeInner};

use crate::collections::Set;

/// Returns the names of the resources that had no binding.
pub(super) fn bindings(module: &mut Module) -> Vec<String> {
    let in_first_group = module
        .global_variables
        .iter()
        .filter_map(|(_, variable)| variable.binding)
        .filter(|at| at.group == 0);
    let mut next = in_first_group.map(|at| at.binding.saturating_add(1)).max().unwrap_or(0);
    let mut names = Vec::new();
    for (_, variable) in module.global_variables.iter_mut() {
        let is_resource = matches!(
            variable.space,
            AddressSpace::Uniform | AddressSpace::Storage { .. } | AddressSpace::Handle
        );
        if is_resource && variable.binding.is_none() {
            variable.binding = Some(ResourceBinding { group: 0, binding: next });
            next = next.saturating_add(1);
            names.extend(variable.name.clone());
        }
    }
    names
}

/// Returns the names of the vertex inputs that had no location.
pub(super) fn locations(module: &mut Module) -> Vec<String> {
    let mut names = Vec::new();
    for entry in module.entry_points.iter_mut().filter(|entry| entry.stage == ShaderStage::Vertex) {
        let location = |binding: &Option<Binding>| match binding {
            Some(Binding::Location { location, .. }) => Some(*location),
            _ => None,
        };
        let mut taken = Set::new();
        for argument in &entry.function.arguments {
            taken.extend(location(&argument.binding));
            if let TypeInner::Struct { members, .. } = &module.types[argument.ty].inner {
                taken.extend(members.iter().filter_map(|member| location(&member.binding)));
            }
        }
        let mut free = (0..).filter(|location| !taken.contains(location));
        let mut fill = |binding: &mut Option<Binding>, name: &Option<String>| {
            if binding.is_none() {
                let (location, interpolation) =
                    (free.next().unwrap_or(0), Some(Interpolation::Flat));
                *binding = Some(Binding::Location {
                    location,
                    interpolation,
                    sampling: None,
                    blend_src: None,
                    per_primitive: false,
                });
                names.extend(name.clone());
            }
        };
        for argument in &mut entry.function.arguments {
            let mut ty = module.types[argument.ty].clone();
            match &mut ty.inner {
                TypeInner::Struct { members, .. } => {
                    members.iter_mut().for_each(|member| fill(&mut member.binding, &member.name))
                }
                _ => fill(&mut argument.binding, &argument.name),
            }
            if module.types[argument.ty] != ty {
                module.types.replace(argument.ty, ty);
            }
        }
    }
    names
}
