//! A graphics pipeline with one colour attachment and no depth, made in any of three ways.

use ash::vk::{self, GraphicsPipelineLibraryFlagsEXT as Part};

use super::gpu::{Gpu, garbage};

const FORMAT: vk::Format = vk::Format::R16G16B16A16_SFLOAT;

/// `stages` are a vertex and a fragment shader.
pub fn create(
    gpu: &Gpu,
    kind: &str,
    stages: &[vk::PipelineShaderStageCreateInfo<'_>],
) -> vk::Pipeline {
    let input = vk::PipelineVertexInputStateCreateInfo::default();
    let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
        .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
    let viewports = vk::PipelineViewportStateCreateInfo {
        viewport_count: 1,
        p_viewports: garbage(),
        scissor_count: 1,
        p_scissors: garbage(),
        ..Default::default()
    };
    let rasterization = vk::PipelineRasterizationStateCreateInfo::default()
        // It is dynamic, so this is as good as any stray bits.
        .line_width(std::process::id() as f32);
    let multisample = vk::PipelineMultisampleStateCreateInfo::default()
        .rasterization_samples(vk::SampleCountFlags::TYPE_1);
    let blends = [vk::PipelineColorBlendAttachmentState::default()
        .blend_enable(kind == "blended")
        .src_color_blend_factor(vk::BlendFactor::SRC_ALPHA)
        .color_write_mask(vk::ColorComponentFlags::RGBA)];
    let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
    let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&[
        vk::DynamicState::VIEWPORT,
        vk::DynamicState::SCISSOR,
        vk::DynamicState::LINE_WIDTH,
    ]);
    let mut whole = vk::GraphicsPipelineCreateInfo::default()
        .stages(stages)
        .vertex_input_state(&input)
        .input_assembly_state(&assembly)
        .viewport_state(&viewports)
        .rasterization_state(&rasterization)
        .multisample_state(&multisample)
        .color_blend_state(&blend)
        .dynamic_state(&dynamic)
        .layout(gpu.layout);
    (whole.p_tessellation_state, whole.p_depth_stencil_state) = (garbage(), garbage());
    let create = |info: vk::GraphicsPipelineCreateInfo<'_>| {
        // SAFETY: all that `info` names is alive, or is ignored by Vulkan.
        unsafe { gpu.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None) }
            .unwrap()[0]
    };

    if kind == "rendering" {
        let mut formats =
            vk::PipelineRenderingCreateInfo::default().color_attachment_formats(&[FORMAT]);
        return create(whole.push_next(&mut formats));
    }
    let whole =
        whole.render_pass(if kind == "blended" { render_pass_2(gpu) } else { render_pass(gpu) });
    if !matches!(kind, "libraries" | "quick") {
        return create(whole);
    }
    let parts = [
        (Part::VERTEX_INPUT_INTERFACE, &stages[..0]),
        (Part::PRE_RASTERIZATION_SHADERS, &stages[..1]),
        (Part::FRAGMENT_SHADER, &stages[1..]),
        (Part::FRAGMENT_OUTPUT_INTERFACE, &stages[..0]),
    ];
    let libraries = parts.map(|(part, stages)| {
        let mut part = vk::GraphicsPipelineLibraryCreateInfoEXT::default().flags(part);
        let flags = vk::PipelineCreateFlags::LIBRARY_KHR
            | vk::PipelineCreateFlags::RETAIN_LINK_TIME_OPTIMIZATION_INFO_EXT;
        create(whole.flags(flags).stages(stages).push_next(&mut part))
    });
    let mut libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(&libraries);
    let linked = vk::GraphicsPipelineCreateInfo::default()
        .flags(if kind == "quick" {
            Default::default()
        } else {
            vk::PipelineCreateFlags::LINK_TIME_OPTIMIZATION_EXT
        })
        .layout(gpu.layout);
    create(linked.push_next(&mut libraries))
}

fn render_pass(gpu: &Gpu) -> vk::RenderPass {
    let layout = vk::ImageLayout::GENERAL;
    let attachments = [vk::AttachmentDescription::default()
        .format(FORMAT)
        .samples(vk::SampleCountFlags::TYPE_1)
        .initial_layout(layout)
        .final_layout(layout)];
    let colors = [vk::AttachmentReference { attachment: 0, layout }];
    let subpasses = [vk::SubpassDescription::default().color_attachments(&colors)];
    let info = vk::RenderPassCreateInfo::default().attachments(&attachments).subpasses(&subpasses);
    // SAFETY: all that `info` points to outlives the call.
    unsafe { gpu.device.create_render_pass(&info, None) }.unwrap()
}

fn render_pass_2(gpu: &Gpu) -> vk::RenderPass {
    let layout = vk::ImageLayout::GENERAL;
    let attachment = vk::AttachmentDescription2::default().format(FORMAT).initial_layout(layout);
    let attachments = [attachment.final_layout(layout).samples(vk::SampleCountFlags::TYPE_1)];
    let colors = [vk::AttachmentReference2::default().layout(layout)];
    let subpasses = [vk::SubpassDescription2::default().color_attachments(&colors)];
    let info = vk::RenderPassCreateInfo2::default().attachments(&attachments).subpasses(&subpasses);
    // SAFETY: all that `info` points to outlives the call.
    unsafe { gpu.device.create_render_pass2(&info, None) }.unwrap()
}
