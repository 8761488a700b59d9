//! The render pass and the fixed-function state of a graphics pipeline.
//!
//! It is a render pass and not dynamic rendering because input attachments and Vulkan 1.2
//! drivers need one.

use ash::vk::{self, BlendFactor as Factor};

use super::Stop;
use super::device::{Common, Created, Device, Owned};
use crate::config::format::{Format, Numeric};
use crate::config::pipeline::{Blend, Topology};
use crate::model::stage::Stage;
use crate::plan::Plan;
use crate::plan::graphics::Graphics;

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
        vk::SubpassDescription::default().color_attachments(&colors).input_attachments(&inputs);
    if state.depth.is_some() {
        subpass = subpass.depth_stencil_attachment(&depth);
    }
    let (subpasses, view_masks) = ([subpass], [u32::MAX >> (32 - state.views)]);
    let mut multiview = vk::RenderPassMultiviewCreateInfo::default().view_masks(&view_masks);
    let mut info =
        vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
    if state.views > 1 {
        info = info.push_next(&mut multiview);
    }
    // SAFETY: all that `info` points to outlives the call, and the device supports the formats.
    device.own("vkCreateRenderPass", unsafe { device.raw.create_render_pass(&info, None) })
}

pub(super) fn create(
    device: &Device,
    common: &Common<'_>,
    plan: &Plan,
    state: &Graphics,
    pass: vk::RenderPass,
) -> Created {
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
    let binding = (stride > 0).then(|| {
        vk::VertexInputBindingDescription::default().stride(stride.next_multiple_of(alignment))
    });
    let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
        .vertex_binding_descriptions(binding.as_slice())
        .vertex_attribute_descriptions(&attributes);
    let assembly =
        vk::PipelineInputAssemblyStateCreateInfo::default().topology(topology(state.topology));
    let tessellation = vk::PipelineTessellationStateCreateInfo::default()
        .patch_control_points(state.patch_control_points);
    let viewport =
        vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
    let mut conservative = vk::PipelineRasterizationConservativeStateCreateInfoEXT::default()
        .conservative_rasterization_mode(vk::ConservativeRasterizationModeEXT::OVERESTIMATE);
    // No face is culled, or a driver would know `gl_FrontFacing`.
    let mut rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
    if state.conservative {
        rasterization = rasterization.push_next(&mut conservative);
    }
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::from_raw(state.samples));
    let has_depth = state.depth.as_ref().is_some_and(Format::has_depth);
    let stencil = vk::StencilOpState::default()
        .pass_op(vk::StencilOp::REPLACE)
        .compare_op(vk::CompareOp::ALWAYS)
        .write_mask(0xFF);
    let depth_stencil = vk::PipelineDepthStencilStateCreateInfo::default()
        .depth_test_enable(has_depth)
        .depth_write_enable(has_depth)
        .depth_compare_op(vk::CompareOp::LESS_OR_EQUAL)
        .stencil_test_enable(state.depth.as_ref().is_some_and(Format::has_stencil))
        .front(stencil)
        .back(stencil);
    let blends: Vec<_> =
        state.colors.iter().map(|format| blend(state.blend, format.as_ref())).collect();
    let color_blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
    let mut dynamic = vec![vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR];
    dynamic.extend(state.shading_rate.then_some(vk::DynamicState::FRAGMENT_SHADING_RATE_KHR));
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&dynamic);

    let mut info = vk::GraphicsPipelineCreateInfo::default()
        .flags(common.flags)
        .stages(common.stages)
        .viewport_state(&viewport)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .depth_stencil_state(&depth_stencil)
        .color_blend_state(&color_blend)
        .dynamic_state(&dynamic)
        .layout(common.layout)
        .render_pass(pass);
    if plan.has(Stage::Vertex) {
        info = info.vertex_input_state(&vertex_input).input_assembly_state(&assembly);
    }
    if plan.has(Stage::TessControl) {
        info = info.tessellation_state(&tessellation);
    }
    // SAFETY: all that `info` points to outlives the call, and the plan's state was made for
    // these stages and checked against the device.
    unsafe { device.raw.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }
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
    let plain = vk::PipelineColorBlendAttachmentState::default()
        .color_write_mask(vk::ColorComponentFlags::RGBA);
    let (source, destination) = match blend {
        // Integers cannot be blended.
        _ if format.is_none_or(|format| format.numeric() != Numeric::Float) => return plain,
        Blend::Off => return plain,
        Blend::Alpha => (Factor::SRC_ALPHA, Factor::ONE_MINUS_SRC_ALPHA),
        Blend::Premultiplied => (Factor::ONE, Factor::ONE_MINUS_SRC_ALPHA),
        Blend::Additive => (Factor::ONE, Factor::ONE),
        Blend::DualSource => (Factor::ONE, Factor::SRC1_COLOR),
    };
    plain
        .blend_enable(true)
        .src_color_blend_factor(source)
        .dst_color_blend_factor(destination)
        .src_alpha_blend_factor(source)
        .dst_alpha_blend_factor(destination)
}
