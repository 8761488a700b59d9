//! A stage's instructions against the device's limits. Each error completes "it needs …".

use super::outputs::{list, until_complete};
use super::physical::Physical;
use crate::drivers::stages::flags;
use crate::model::stage::Stage;
use crate::plan::PlannedStage;
use crate::spirv::demands::Matrix;
use crate::spirv::scalar::{Kind, Scalar};
use crate::vk::{self, ComponentTypeKHR as Component};

pub(super) fn check(stage: &PlannedStage, device: &Physical) -> Result<(), String> {
    let (demands, l) = (&stage.demands, &device.properties.limits);
    let offsets = [
        ("TexelOffset", demands.texel_offsets, l.min_texel_offset, l.max_texel_offset),
        (
            "TexelGatherOffset",
            demands.gather_offsets,
            l.min_texel_gather_offset,
            l.max_texel_gather_offset,
        ),
    ];
    for (name, [lowest, highest], least, most) in offsets {
        super::limits::at_most(&format!("max{name}"), highest.unsigned_abs(), most)?;
        if lowest < least {
            return Err(format!("min{name} of {lowest} (the limit is {least})"));
        }
    }
    let has_quads = || {
        device.core::<vk::PhysicalDeviceSubgroupProperties>().quad_operations_in_all_stages
            != vk::FALSE
    };
    if demands.quad_operations
        && ![Stage::Fragment, Stage::Compute].contains(&stage.stage)
        && !has_quads()
    {
        return Err("quadOperationsInAllStages".into());
    }
    if demands.matrices.is_empty() && demands.products.is_empty() {
        Ok(())
    } else {
        check_matrices(stage, device)
    }
}

fn check_matrices(stage: &PlannedStage, device: &Physical) -> Result<(), String> {
    let extension = "VK_KHR_cooperative_matrix";
    let properties: vk::PhysicalDeviceCooperativeMatrixPropertiesKHR =
        device.query(Some(extension)).ok_or(extension)?;
    if !properties.cooperative_matrix_supported_stages.contains(flags([stage.stage])) {
        return Err(format!("cooperative matrices in the {} stage", stage.stage));
    }
    // SAFETY: the device is of this instance, and has the extension; see `list` for the pointer.
    let call = |count: &mut u32, out| unsafe {
        device.instance.calls.cooperative_matrices(device.handle, count, out)
    };
    let listed = until_complete(|| list(call));
    let offered: Vec<[Matrix; 4]> = listed.iter().flatten().filter_map(product).collect();
    let name = |m: &Matrix| {
        format!(
            "{}×{} of {}-bit {}",
            m.rows,
            m.columns,
            m.scalar.bits,
            if m.scalar.kind == Kind::Float { "floats" } else { "integers" }
        )
    };
    if let Some([a, b, sum, _]) =
        stage.demands.products.iter().find(|product| !offered.contains(product))
    {
        return Err(format!(
            "a cooperative matrix product of {} and {} into {}",
            name(a),
            name(b),
            name(sum)
        ));
    }
    let lacking =
        stage.demands.matrices.iter().find(|matrix| !offered.as_flattened().contains(matrix));
    lacking.map_or(Ok(()), |matrix| Err(format!("a cooperative matrix of {}", name(matrix))))
}

fn product(offer: &vk::CooperativeMatrixPropertiesKHR) -> Option<[Matrix; 4]> {
    let matrix = |component, rows, columns, role| {
        let (kind, bits) = match component {
            Component::FLOAT16 => (Kind::Float, 16),
            Component::FLOAT32 => (Kind::Float, 32),
            Component::FLOAT64 => (Kind::Float, 64),
            Component::SINT8 | Component::UINT8 => (Kind::Unsigned, 8),
            Component::SINT16 | Component::UINT16 => (Kind::Unsigned, 16),
            Component::SINT32 | Component::UINT32 => (Kind::Unsigned, 32),
            Component::SINT64 | Component::UINT64 => (Kind::Unsigned, 64),
            _ => return None,
        };
        Some(Matrix { scalar: Scalar { kind, bits }, scope: offer.scope, rows, columns, role })
    };
    let (m, n, k) = (offer.m_size, offer.n_size, offer.k_size);
    Some([
        matrix(offer.a_type, m, k, 0)?,
        matrix(offer.b_type, k, n, 1)?,
        matrix(offer.c_type, m, n, 2)?,
        matrix(offer.result_type, m, n, 2)?,
    ])
}
