//! The render pass and the fixed-function state of a graphics pipeline.
//!
//! It is a render pass and not dynamic rendering because input attachments and Vulkan 1.2
//! drivers need one.

use std::ptr::null;

use super::Stop;
use super::device::{Common, Created, Device, Owned};
use crate::config::format::{Format, Numeric};
use crate::config::pipeline::{Blend, Topology};
use crate::model::stage::Stage;
use crate::plan::Plan;
use crate::plan::graphics::Graphics;
use crate::vk::{self, BlendFactor as Factor};

pub(super) fn render_pass<'a>(
    device: &'a Device,
    state: &Graphics,
) -> Result<Owned<'a, vk::RenderPass>, Stop> {
    let mut attachments = Vec::new();
    let mut attach = |format: &Option<Format>, samples: u32, layout| {
        let Some(format) = format else {
            return vk::AttachmentReference { attachment: vk::ATTACHMENT_UNUSED, layout };
        };
        attachments.push(vk::AttachmentDescription {
            format: vk::Format::from_raw(format.raw),
            samples: vk::SampleCountFlags::from_raw(samples),
            initial_layout: layout,
            final_layout: layout,
            // The defaults load and store.
            ..Default::default()
        });
        vk::AttachmentReference { attachment: attachments.len() as u32 - 1, layout }
    };
    let input_samples = if state.multisampled_inputs { state.samples } else { 1 };
    let colors: Vec<_> = state
        .colors
        .iter()
        .map(|f| attach(f, state.samples, vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL))
        .collect();
    let inputs: Vec<_> = state
        .inputs
        .iter()
        .map(|f| attach(f, input_samples, vk::ImageLayout::SHADER_READ_ONLY_OPTIMAL))
        .collect();
    let depth =
        attach(&state.depth, state.samples, vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL);
    let mut subpass =
        vk::SubpassDescription::default().p_color_attachments(&colors).p_input_attachments(&inputs);
    subpass.p_depth_stencil_attachment = state.depth.is_some().then_some(&depth);
    let (subpasses, view_masks) = ([subpass], [u32::MAX >> (32 - state.views)]);
    let mut multiview = vk::RenderPassMultiviewCreateInfo::default().p_view_masks(&view_masks);
    let mut info =
        vk::RenderPassCreateInfo::default().p_attachments(&attachments).p_subpasses(&subpasses);
    if state.views > 1 {
        info.p_next = (&raw mut multiview).cast();
    }
    // SAFETY: all that `info` points to outlives the call, and the device supports the formats.
    device.own("vkCreateRenderPass", |out| unsafe {
        device.calls.create_render_pass(device.handle, &info, null(), out)
    })
}

pub(super) fn create<'a>(
    device: &'a Device,
    common: &Common<'_>,
    plan: &Plan,
    state: &Graphics,
    pass: vk::RenderPass,
) -> Created<'a> {
    let (mut attributes, mut stride) = (Vec::new(), 0u32);
    for (&location, format) in &state.attributes {
        let offset = stride.next_multiple_of(if format.is_64_bit() { 8 } else { 4 });
        attributes.push(vk::VertexInputAttributeDescription {
            location,
            binding: 0,
            format: vk::Format::from_raw(format.raw),
            offset,
        });
        stride = offset + format.bytes;
    }
    let alignment = if state.attributes.values().any(Format::is_64_bit) { 8 } else { 4 };
    let binding = (stride > 0).then(|| vk::VertexInputBindingDescription {
        stride: stride.next_multiple_of(alignment),
        ..Default::default()
    });
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
        .p_vertex_binding_descriptions(binding.as_slice())
        .p_vertex_attribute_descriptions(&attributes);
    let assembly = vk::PipelineInputAssemblyStateCreateInfo {
        topology: topology(state.topology),
        ..Default::default()
    };
    let tessellation = vk::PipelineTessellationStateCreateInfo {
        patch_control_points: state.patch_control_points,
        ..Default::default()
    };
    let viewport = vk::PipelineViewportStateCreateInfo {
        viewport_count: 1,
        scissor_count: 1,
        ..Default::default()
    };
    let mut conservative = vk::PipelineRasterizationConservativeStateCreateInfoEXT {
        conservative_rasterization_mode: vk::ConservativeRasterizationModeEXT::OVERESTIMATE,
        ..Default::default()
    };
    // No face is culled, or a driver would know `gl_FrontFacing`.
    let mut rasterization =
        vk::PipelineRasterizationStateCreateInfo { line_width: 1.0, ..Default::default() };
    if state.conservative {
        rasterization.p_next = (&raw mut conservative).cast();
    }
    let multisample = vk::PipelineMultisampleStateCreateInfo {
        rasterization_samples: vk::SampleCountFlags::from_raw(state.samples),
        ..Default::default()
    };
    let depth_stencil = depth_stencil(state.depth.as_ref());
    let blends: Vec<_> =
        state.colors.iter().map(|format| blend(state.blend, format.as_ref())).collect();
    let color_blend = vk::PipelineColorBlendStateCreateInfo::default().p_attachments(&blends);
    let mut dynamic = vec![vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
    dynamic.extend(state.shading_rate.then_some(vk::DynamicState::FRAGMENT_SHADING_RATE_KHR));
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().p_dynamic_states(&dynamic);

    let info = vk::GraphicsPipelineCreateInfo {
        flags: common.flags,
        p_vertex_input_state: plan.has(Stage::Vertex).then_some(&vertex_input),
        p_input_assembly_state: plan.has(Stage::Vertex).then_some(&assembly),
        p_tessellation_state: plan.has(Stage::TessControl).then_some(&tessellation),
        p_viewport_state: Some(&viewport),
        p_rasterization_state: Some(&rasterization),
        p_multisample_state: Some(&multisample),
        p_depth_stencil_state: Some(&depth_stencil),
        p_color_blend_state: Some(&color_blend),
        p_dynamic_state: Some(&dynamic),
        layout: common.layout,
        render_pass: pass,
        ..Default::default()
    };
    let info = info.p_stages(common.stages);
    // SAFETY: all that `info` points to outlives the call, and the plan's state was made for
    // these stages and checked against the device.
    device.own("vkCreateGraphicsPipelines", |out| unsafe {
        device.calls.create_graphics_pipelines(device.handle, 0, 1, &info, null(), out)
    })
}

fn depth_stencil(format: Option<&Format>) -> vk::PipelineDepthStencilStateCreateInfo {
    let has_depth = format.is_some_and(Format::has_depth).into();
    let stencil = vk::StencilOpState {
        pass_op: vk::StencilOp::REPLACE,
        compare_op: vk::CompareOp::ALWAYS,
        write_mask: 0xFF,
        ..Default::default()
    };
    vk::PipelineDepthStencilStateCreateInfo {
        depth_test_enable: has_depth,
        depth_write_enable: has_depth,
        depth_compare_op: vk::CompareOp::LESS_OR_EQUAL,
        stencil_test_enable: format.is_some_and(Format::has_stencil).into(),
        front: stencil,
        back: stencil,
        ..Default::default()
    }
}

fn topology(topology: Topology) -> vk::PrimitiveTopology {
    match topology {
        Topology::Points => vk::PrimitiveTopology::POINT_LIST,
        Topology::Lines => vk::PrimitiveTopology::LINE_LIST,
        Topology::LineStrip => vk::PrimitiveTopology::LINE_STRIP,
        Topology::Triangles => vk::PrimitiveTopology::TRIANGLE_LIST,
        Topology::TriangleStrip => vk::PrimitiveTopology::TRIANGLE_STRIP,
        Topology::LinesWithAdjacency => vk::PrimitiveTopology::LINE_LIST_WITH_ADJACENCY,
        Topology::TrianglesWithAdjacency => vk::PrimitiveTopology::TRIANGLE_LIST_WITH_ADJACENCY,
        Topology::Patches => vk::PrimitiveTopology::PATCH_LIST,
    }
}

fn blend(blend: Blend, format: Option<&Format>) -> vk::PipelineColorBlendAttachmentState {
    use vk::ColorComponentFlags as Part;
    let color_write_mask = Part::R | Part::G | Part::B | Part::A;
    let plain = vk::PipelineColorBlendAttachmentState { color_write_mask, ..Default::default() };
    let (source, destination) = match blend {
        // Integers cannot be blended.
        _ if format.is_none_or(|format| format.numeric() != Numeric::Float) => return plain,
        Blend::Off => return plain,
        Blend::Alpha => (Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA),
        Blend::Premultiplied => (Factor::ONE, Factor::ONE_MINUS_SRC_ALPHA),
        Blend::Additive => (Factor::ONE, Factor::ONE),
        Blend::DualSource => (Factor::ONE, Factor::SRC1_COLOR),
    };
    vk::PipelineColorBlendAttachmentState {
        blend_enable: vk::TRUE,
        src_color_blend_factor: source,
        dst_color_blend_factor: destination,
        src_alpha_blend_factor: source,
        dst_alpha_blend_factor: destination,
        ..plain
    }
}
