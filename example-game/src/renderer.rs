//! One frame: geometry, lighting, two passes of bloom, and tone mapping.

use ash::vk::{self, Format, ImageUsageFlags as Usage};

use crate::gpu::{Gpu, Image};
use crate::pipelines::Pipelines;
use crate::{Result, scene, shaders};

pub const FRAME: vk::Extent2D = vk::Extent2D { width: 960, height: 540 };
const SUPERSAMPLED: vk::Extent2D =
    vk::Extent2D { width: 2 * FRAME.width, height: 2 * FRAME.height };
const BLOOM: vk::Extent2D = vk::Extent2D { width: FRAME.width / 3, height: FRAME.height / 3 };
/// The pixels that one invocation of `bloom.comp` writes.
const BLOOM_RUN: u32 = 4;

/// Returns the frame as RGBA bytes.
pub fn draw(gpu: &Gpu) -> Result<Vec<u8>> {
    let target = |format| gpu.image(format, SUPERSAMPLED, Usage::COLOR_ATTACHMENT | Usage::SAMPLED);
    let surfaces = [target(Format::R32G32B32A32_SFLOAT)?, target(Format::R16G16B16A16_SFLOAT)?];
    let depth = gpu.image(Format::D32_SFLOAT, SUPERSAMPLED, Usage::DEPTH_STENCIL_ATTACHMENT)?;
    let light = target(Format::R16G16B16A16_SFLOAT)?;
    let blurred = || gpu.image(Format::R16G16B16A16_SFLOAT, BLOOM, Usage::STORAGE | Usage::SAMPLED);
    let (streaks, glow) = (blurred()?, blurred()?);
    let frame = gpu.image(Format::R8G8B8A8_UNORM, FRAME, Usage::STORAGE | Usage::TRANSFER_SRC)?;

    let vertices = scene::vertices();
    let sphere_vertices = vertices.len() as u32 / scene::VERTEX_BYTES - scene::FLOOR_VERTICES;
    let vertices = gpu.buffer(&vertices, vk::BufferUsageFlags::VERTEX_BUFFER)?;
    let uniforms = gpu.buffer(
        &scene::uniforms(FRAME.width as f32 / FRAME.height as f32),
        vk::BufferUsageFlags::UNIFORM_BUFFER,
    )?;
    let pixels = gpu.buffer(
        &vec![0; (FRAME.width * FRAME.height * 4) as usize],
        vk::BufferUsageFlags::TRANSFER_DST,
    )?;

    let pipelines = Pipelines::new(gpu)?;
    let pass = |pipeline, reads, writes| {
        pipelines.set(uniforms, reads, writes).map(|set| Pass { pipeline, set })
    };
    let geometry = pass(
        pipelines.graphics(
            [&shaders::MESH_VERTEX, &shaders::MESH_FRAGMENT],
            &surfaces,
            Some(depth),
        )?,
        [glow; 2],
        frame,
    )?;
    let lighting = pass(
        pipelines.graphics([&shaders::FULLSCREEN, &shaders::LIGHTING], &[light], None)?,
        surfaces,
        frame,
    )?;
    let bloom = pipelines.compute(&shaders::BLOOM)?;
    let (across, down) = (pass(bloom, [light; 2], streaks)?, pass(bloom, [streaks; 2], glow)?);
    let tonemap = pass(pipelines.compute(&shaders::TONEMAP)?, [light, glow], frame)?;

    gpu.run(pixels, |commands| {
        let (device, recorder) =
            (&gpu.device, Recorder { device: &gpu.device, commands, layout: pipelines.layout });
        let layer = vk::ImageSubresourceLayers::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .layer_count(1);
        let whole =
            vk::BufferImageCopy::default().image_subresource(layer).image_extent(FRAME.into());
        // SAFETY: `commands` is recording, each pass was made above for the images that it is used
        // with, the draws stay within `vertices`, and `pixels` has room for the frame.
        unsafe {
            recorder.barrier(&[surfaces[0], surfaces[1], depth, light, streaks, glow, frame]);
            recorder.render(&geometry, &surfaces, Some(depth), || {
                device.cmd_bind_vertex_buffers(commands, 0, &[vertices.buffer], &[0]);
                device.cmd_draw(commands, scene::FLOOR_VERTICES, 1, 0, 0);
                device.cmd_draw(
                    commands,
                    sphere_vertices,
                    scene::OBJECTS - 1,
                    scene::FLOOR_VERTICES,
                    1,
                );
            });
            recorder.render(&lighting, &[light], None, || device.cmd_draw(commands, 3, 1, 0, 0));
            recorder.dispatch(
                &across,
                [BLOOM.width.div_ceil(BLOOM_RUN), BLOOM.height],
                [1, 0, 1f32.to_bits()],
            );
            recorder.dispatch(&down, [BLOOM.width, BLOOM.height.div_ceil(BLOOM_RUN)], [0, 1, 0]);
            recorder.dispatch(&tonemap, [FRAME.width, FRAME.height], [0; 3]);
            device.cmd_copy_image_to_buffer(
                commands,
                frame.image,
                vk::ImageLayout::GENERAL,
                pixels.buffer,
                &[whole],
            );
            recorder.barrier(&[]);
        }
    })
}

struct Pass {
    pipeline: vk::Pipeline,
    set: vk::DescriptorSet,
}

/// Its methods require that `commands` is recording, and that their arguments belong together.
struct Recorder<'a> {
    device: &'a ash::Device,
    commands: vk::CommandBuffer,
    layout: vk::PipelineLayout,
}

impl Recorder<'_> {
    /// Waits for everything, which is fine for one frame, and readies the `new` images.
    unsafe fn barrier(&self, new: &[Image]) {
        let (all, any) = (
            vk::PipelineStageFlags::ALL_COMMANDS,
            vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE,
        );
        let memory = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(any);
        let ready = |image: &Image| {
            vk::ImageMemoryBarrier::default()
                .image(image.image)
                .subresource_range(image.range)
                .new_layout(vk::ImageLayout::GENERAL)
                .dst_access_mask(any)
        };
        let (images, next) =
            (new.iter().map(ready).collect::<Vec<_>>(), all | vk::PipelineStageFlags::HOST);
        // SAFETY: see the type's requirement.
        unsafe {
            self.device.cmd_pipeline_barrier(
                self.commands,
                all,
                next,
                vk::DependencyFlags::empty(),
                &[memory],
                &[],
                &images,
            )
        };
    }

    unsafe fn bind(&self, pass: &Pass, point: vk::PipelineBindPoint) {
        // SAFETY: see the type's requirement.
        unsafe {
            self.device.cmd_bind_pipeline(self.commands, point, pass.pipeline);
            self.device.cmd_bind_descriptor_sets(
                self.commands,
                point,
                self.layout,
                0,
                &[pass.set],
                &[],
            );
        }
    }

    unsafe fn render(
        &self,
        pass: &Pass,
        colors: &[Image],
        depth: Option<Image>,
        draw: impl FnOnce(),
    ) {
        let cleared = |image: &Image| {
            vk::RenderingAttachmentInfo::default()
                .image_view(image.view)
                .image_layout(vk::ImageLayout::GENERAL)
                .load_op(vk::AttachmentLoadOp::CLEAR)
        };
        let far =
            vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } };
        let attachments: Vec<_> = colors.iter().map(cleared).collect();
        let depth = depth.map(|image| cleared(&image).clear_value(far));
        let info = vk::RenderingInfo::default()
            .render_area(colors[0].size.into())
            .layer_count(1)
            .color_attachments(&attachments);
        // SAFETY: see the type's requirement.
        unsafe {
            self.device.cmd_begin_rendering(
                self.commands,
                &depth.as_ref().map_or(info, |depth| info.depth_attachment(depth)),
            );
            self.bind(pass, vk::PipelineBindPoint::GRAPHICS);
            draw();
            self.device.cmd_end_rendering(self.commands);
            self.barrier(&[]);
        }
    }

    unsafe fn dispatch(&self, pass: &Pass, [width, height]: [u32; 2], constants: [u32; 3]) {
        let constants = constants.map(u32::to_ne_bytes);
        // SAFETY: see the type's requirement.
        unsafe {
            self.bind(pass, vk::PipelineBindPoint::COMPUTE);
            self.device.cmd_push_constants(
                self.commands,
                self.layout,
                vk::ShaderStageFlags::COMPUTE,
                0,
                constants.as_flattened(),
            );
            self.device.cmd_dispatch(self.commands, width.div_ceil(8), height.div_ceil(8), 1);
            self.barrier(&[]);
        }
    }
}
