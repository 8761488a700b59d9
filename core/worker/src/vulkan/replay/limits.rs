//! A recorded pipeline's state against the device's limits and formats. Its shaders and its
//! descriptors are checked as for any pipeline. Each error completes "it needs …".

use serde_json::Value;

use crate::capture::format::Tag;
use crate::capture::structures::{RENDERING, SUBGROUP_SIZE};
use crate::capture::{Object, Recording, number, visit};
use crate::config::format::Format;
use crate::vk::{self, FormatFeatureFlags as Usage};
use crate::vulkan::features;
use crate::vulkan::limits::at_most;
use crate::vulkan::physical::Physical;

fn each(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

pub(in crate::vulkan) fn check(recording: &Recording, device: &Physical) -> Result<(), String> {
    for object in &recording.objects {
        check_numbers(&object.info, device)?;
        match object.class().tag {
            Tag::PipelineLayout => check_layout(recording, &object.info, device)?,
            Tag::RenderPass => {
                for attachment in each(&object.info["attachments"]) {
                    check_attachment(&attachment["format"], &attachment["samples"], device)?;
                }
            }
            Tag::Graphics => check_graphics(recording, object, device)?,
            _ => {}
        }
    }
    Ok(())
}

/// The limits on a single field, in whichever structure.
fn check_numbers(info: &Value, device: &Physical) -> Result<(), String> {
    let l = &device.properties.limits;
    let rays = || {
        let extension = features::RAY_TRACING.extension();
        device.query::<vk::PhysicalDeviceRayTracingPipelinePropertiesKHR>(extension)
    };
    let mut result = Ok(());
    visit(info, &mut |name, value| {
        let own = number(value);
        let checked = match name {
            "viewportCount" => at_most("maxViewports", own, l.max_viewports),
            "patchControlPoints" => {
                at_most("maxTessellationPatchSize", own, l.max_tessellation_patch_size)
            }
            "stride" => {
                at_most("maxVertexInputBindingStride", own, l.max_vertex_input_binding_stride)
            }
            "viewMask" | "viewMasks" if own != 0 => {
                let views: vk::PhysicalDeviceMultiviewProperties = device.core();
                at_most("maxMultiviewViewCount", own.ilog2() + 1, views.max_multiview_view_count)
            }
            "maxPipelineRayRecursionDepth" => at_most(
                "maxRayRecursionDepth",
                own,
                rays().unwrap_or_default().max_ray_recursion_depth,
            ),
            "maxPipelineRayHitAttributeSize" => {
                let limit = rays().unwrap_or_default().max_ray_hit_attribute_size;
                at_most("maxRayHitAttributeSize", own, limit)
            }
            "stage" | "stages" => check_subgroup_size(value, device),
            _ => Ok(()),
        };
        result = std::mem::replace(&mut result, Ok(())).and(checked);
    });
    result
}

fn check_subgroup_size(stage: &Value, device: &Physical) -> Result<(), String> {
    let is_size = |next: &&Value| next["sType"].as_u64() == SUBGROUP_SIZE.s_type.map(u64::from);
    let Some(required) = each(&stage["pNext"]).iter().find(is_size) else { return Ok(()) };
    let (size, sizes) =
        (number(&required["requiredSubgroupSize"]), device.subgroup_sizes().unwrap_or_default());
    let (least, most) = (sizes.min_subgroup_size, sizes.max_subgroup_size);
    if !(least.into()..=most.into()).contains(&size) {
        Err(format!("a subgroup size of {size} (the sizes go from {least} to {most})"))
    } else if u64::from(sizes.required_subgroup_size_stages.as_raw()) & number(&stage["stage"]) == 0
    {
        Err("a required subgroup size in this stage (requiredSubgroupSizeStages)".into())
    } else {
        Ok(())
    }
}

fn check_layout(recording: &Recording, layout: &Value, device: &Physical) -> Result<(), String> {
    let l = &device.properties.limits;
    let sets = each(&layout["setLayouts"]);
    at_most("maxBoundDescriptorSets", sets.len() as u64, l.max_bound_descriptor_sets)?;
    for range in each(&layout["pushConstantRanges"]) {
        let end = number(&range["offset"]).saturating_add(number(&range["size"]));
        at_most("maxPushConstantsSize", end, l.max_push_constants_size)?;
    }
    let count = |ty: vk::DescriptorType| {
        let sets = sets.iter().filter_map(|set| recording.object(set));
        sets.flat_map(|set| each(&set.info["bindings"]))
            .filter(|binding| binding["descriptorType"] == ty.as_raw())
            .fold(0u64, |sum, binding| sum.saturating_add(number(&binding["descriptorCount"])))
    };
    at_most(
        "maxDescriptorSetUniformBuffersDynamic",
        count(vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC),
        l.max_descriptor_set_uniform_buffers_dynamic,
    )?;
    at_most(
        "maxDescriptorSetStorageBuffersDynamic",
        count(vk::DescriptorType::STORAGE_BUFFER_DYNAMIC),
        l.max_descriptor_set_storage_buffers_dynamic,
    )
}

fn check_graphics(recording: &Recording, object: &Object, device: &Physical) -> Result<(), String> {
    let (l, info) = (&device.properties.limits, &object.info);
    let input = &info["vertexInputState"];
    for attribute in each(&input["attributes"]) {
        let [location, binding] =
            ["location", "binding"].map(|name| number(&attribute[name]).saturating_add(1));
        at_most("maxVertexInputAttributes", location, l.max_vertex_input_attributes)?;
        at_most("maxVertexInputBindings", binding, l.max_vertex_input_bindings)?;
        let (format, name) = format(&attribute["format"])?;
        if !device.has_format(format, |has| has.buffer_features.contains(Usage::VERTEX_BUFFER)) {
            return Err(format!("vertex attributes in {name}"));
        }
    }

    let colors: Vec<&Value> = if let Some(pass) = recording.object(&info["renderPass"]) {
        let subpass = each(&pass.info["subpasses"]).get(number(&info["subpass"]) as usize);
        let subpass = subpass.ok_or("a replay of an invalid `subpass`")?;
        let format = |color: &Value| {
            &pass.info["attachments"][number(&color["attachment"]) as usize]["format"]
        };
        each(&subpass["colorAttachments"]).iter().map(format).collect()
    } else if let Some(rendering) = object.chained(RENDERING.s_type) {
        let colors = each(&rendering["colorAttachmentFormats"]);
        let others =
            ["depthAttachmentFormat", "stencilAttachmentFormat"].map(|name| &rendering[name]);
        for format in colors.iter().chain(others).filter(|format| number(format) != 0) {
            check_attachment(format, &info["multisampleState"]["rasterizationSamples"], device)?;
        }
        colors.iter().collect()
    } else {
        Vec::new()
    };
    at_most("maxColorAttachments", colors.len() as u64, l.max_color_attachments)?;
    for (color, blend) in colors.into_iter().zip(each(&info["colorBlendState"]["attachments"])) {
        if blend["blendEnable"] == 1 && number(color) != 0 {
            let (format, name) = format(color)?;
            if !device.has_format(format, |has| usage(has).contains(Usage::COLOR_ATTACHMENT_BLEND))
            {
                return Err(format!("blending in {name}"));
            }
        }
    }
    Ok(())
}

fn usage(has: vk::FormatProperties) -> Usage {
    has.optimal_tiling_features | has.linear_tiling_features
}

fn check_attachment(raw: &Value, samples: &Value, device: &Physical) -> Result<(), String> {
    let (format, name) = format(raw)?;
    let either = Usage::COLOR_ATTACHMENT | Usage::DEPTH_STENCIL_ATTACHMENT;
    let samples = number(samples) as u32;
    if !device.has_format(format, |has| !usage(has).intersection(either).is_empty()) {
        Err(format!("an attachment in {name}"))
    } else if samples > 1 && device.samples(format).as_raw() & samples == 0 {
        Err(format!("{samples} samples in {name}"))
    } else {
        Ok(())
    }
}

/// A format of Vulkan 1.0, which a driver can be asked about, with its name.
fn format(raw: &Value) -> Result<(i32, String), String> {
    let last = vk::Format::ASTC_12X12_SRGB_BLOCK.as_raw();
    let known = i32::try_from(number(raw)).ok().filter(|raw| (1..=last).contains(raw));
    let raw = known.ok_or_else(|| format!("a replay of the format {raw}"))?;
    Ok((raw, Format::name_of(raw).unwrap_or_else(|| format!("the format {raw}"))))
}
