//! Pipelines and descriptor sets. All passes share one layout: the scene, two textures to read,
//! and an image to write.

use ash::vk::{self, DescriptorType as Kind};

use crate::Result;
use crate::gpu::{Buffer, Gpu, Image};
use crate::scene::VERTEX_BYTES;
use crate::shaders::Shader;

const BINDINGS: [Kind; 4] = [
    Kind::UNIFORM_BUFFER,
    Kind::COMBINED_IMAGE_SAMPLER,
    Kind::COMBINED_IMAGE_SAMPLER,
    Kind::STORAGE_IMAGE,
];
const MAX_SETS: u32 = 8;

pub struct Pipelines<'a> {
    gpu: &'a Gpu,
    pub layout: vk::PipelineLayout,
    set_layout: vk::DescriptorSetLayout,
    pool: vk::DescriptorPool,
}

impl<'a> Pipelines<'a> {
    pub fn new(gpu: &'a Gpu) -> Result<Self> {
        let binding = |(index, kind)| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(index)
                .descriptor_type(kind)
                .descriptor_count(1)
                .stage_flags(vk::ShaderStageFlags::ALL)
        };
        let bindings: Vec<_> = (0..).zip(BINDINGS).map(binding).collect();
        let sizes = BINDINGS.map(|ty| vk::DescriptorPoolSize { ty, descriptor_count: MAX_SETS });
        let constants = [vk::PushConstantRange {
            stage_flags: vk::ShaderStageFlags::COMPUTE,
            offset: 0,
            size: 12,
        }];
        // SAFETY: each info outlives its call, and each object is paired with its own destructor.
        unsafe {
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings);
            let sets = [gpu.own(
                gpu.device.create_descriptor_set_layout(&info, None),
                ash::Device::destroy_descriptor_set_layout,
            )?];
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&sets)
                .push_constant_ranges(&constants);
            let layout = gpu.own(
                gpu.device.create_pipeline_layout(&info, None),
                ash::Device::destroy_pipeline_layout,
            )?;
            let info =
                vk::DescriptorPoolCreateInfo::default().max_sets(MAX_SETS).pool_sizes(&sizes);
            let pool = gpu.own(
                gpu.device.create_descriptor_pool(&info, None),
                ash::Device::destroy_descriptor_pool,
            )?;
            Ok(Self { gpu, layout, set_layout: sets[0], pool })
        }
    }

    /// Every binding is written, used or not: lavapipe 22 reads them all.
    pub fn set(
        &self,
        scene: Buffer,
        reads: [Image; 2],
        writes: Image,
    ) -> Result<vk::DescriptorSet> {
        let (device, layouts) = (&self.gpu.device, [self.set_layout]);
        // Not every device filters 32-bit floats, and those are only fetched.
        let is_exact = reads.iter().any(|image| image.format == vk::Format::R32G32B32A32_SFLOAT);
        let (filter, clamp) = (
            if is_exact { vk::Filter::NEAREST } else { vk::Filter::LINEAR },
            vk::SamplerAddressMode::CLAMP_TO_EDGE,
        );
        let sampler = vk::SamplerCreateInfo::default()
            .mag_filter(filter)
            .min_filter(filter)
            .address_mode_u(clamp)
            .address_mode_v(clamp);
        // SAFETY: every handle is alive on this device, and each write matches its binding's type.
        unsafe {
            let sampler = self
                .gpu
                .own(device.create_sampler(&sampler, None), ash::Device::destroy_sampler)?;
            let set = device.allocate_descriptor_sets(
                &vk::DescriptorSetAllocateInfo::default()
                    .descriptor_pool(self.pool)
                    .set_layouts(&layouts),
            )?[0];
            let write = |binding: u32| {
                vk::WriteDescriptorSet::default()
                    .dst_set(set)
                    .dst_binding(binding)
                    .descriptor_type(BINDINGS[binding as usize])
            };
            let buffer = [vk::DescriptorBufferInfo {
                buffer: scene.buffer,
                offset: 0,
                range: vk::WHOLE_SIZE,
            }];
            device.update_descriptor_sets(&[write(0).buffer_info(&buffer)], &[]);
            for (binding, image) in (1..).zip([reads[0], reads[1], writes]) {
                let image = [vk::DescriptorImageInfo {
                    sampler,
                    image_view: image.view,
                    image_layout: vk::ImageLayout::GENERAL,
                }];
                device.update_descriptor_sets(&[write(binding).image_info(&image)], &[]);
            }
            Ok(set)
        }
    }

    fn stage(
        &self,
        shader: &Shader,
        stage: vk::ShaderStageFlags,
    ) -> Result<vk::PipelineShaderStageCreateInfo<'static>> {
        let info = vk::ShaderModuleCreateInfo::default().code(shader.code);
        // SAFETY: the code is SPIR-V that the build compiled.
        let module = unsafe {
            self.gpu.own(
                self.gpu.device.create_shader_module(&info, None),
                ash::Device::destroy_shader_module,
            )
        }?;
        Ok(vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main"))
    }

    pub fn compute(&self, shader: &Shader) -> Result<vk::Pipeline> {
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(self.stage(shader, vk::ShaderStageFlags::COMPUTE)?)
            .layout(self.layout);
        // SAFETY: the layout has every binding that the shaders declare.
        unsafe {
            let created =
                self.gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None);
            self.gpu.own(
                created.map(|all| all[0]).map_err(|(_, error)| error),
                ash::Device::destroy_pipeline,
            )
        }
    }

    /// A pass with `depth` draws meshes, and one without draws a triangle over the screen.
    pub fn graphics(
        &self,
        [vertex, fragment]: [&Shader; 2],
        colors: &[Image],
        depth: Option<Image>,
    ) -> Result<vk::Pipeline> {
        let stages = [
            self.stage(vertex, vk::ShaderStageFlags::VERTEX)?,
            self.stage(fragment, vk::ShaderStageFlags::FRAGMENT)?,
        ];
        let bindings = [vk::VertexInputBindingDescription::default().stride(VERTEX_BYTES)];
        let attribute = |location| vk::VertexInputAttributeDescription {
            location,
            binding: 0,
            format: vk::Format::R32G32B32_SFLOAT,
            offset: 12 * location,
        };
        let attributes = [0, 1].map(attribute);
        let mut input = vk::PipelineVertexInputStateCreateInfo::default();
        if depth.is_some() {
            input = input
                .vertex_binding_descriptions(&bindings)
                .vertex_attribute_descriptions(&attributes);
        }
        let size = colors[0].size;
        let (viewports, scissors) = (
            [vk::Viewport::default()
                .width(size.width as f32)
                .height(size.height as f32)
                .max_depth(1.0)],
            [size.into()],
        );
        let viewport = vk::PipelineViewportStateCreateInfo::default()
            .viewports(&viewports)
            .scissors(&scissors);
        let assembly = vk::PipelineInputAssemblyStateCreateInfo::default()
            .topology(vk::PrimitiveTopology::TRIANGLE_LIST);
        let rasterization = vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0);
        let multisample = vk::PipelineMultisampleStateCreateInfo::default()
            .rasterization_samples(vk::SampleCountFlags::TYPE_1);
        let depth_test = vk::PipelineDepthStencilStateCreateInfo::default()
            .depth_test_enable(depth.is_some())
            .depth_write_enable(depth.is_some())
            .depth_compare_op(vk::CompareOp::LESS);
        let blends = vec![
            vk::PipelineColorBlendAttachmentState::default()
                .color_write_mask(vk::ColorComponentFlags::RGBA);
            colors.len()
        ];
        let blend = vk::PipelineColorBlendStateCreateInfo::default().attachments(&blends);
        let formats: Vec<_> = colors.iter().map(|image| image.format).collect();
        let mut rendering = vk::PipelineRenderingCreateInfo::default()
            .color_attachment_formats(&formats)
            .depth_attachment_format(depth.map_or(vk::Format::UNDEFINED, |image| image.format));
        let info = vk::GraphicsPipelineCreateInfo::default()
            .stages(&stages)
            .vertex_input_state(&input)
            .input_assembly_state(&assembly)
            .viewport_state(&viewport)
            .rasterization_state(&rasterization)
            .multisample_state(&multisample)
            .depth_stencil_state(&depth_test)
            .color_blend_state(&blend)
            .layout(self.layout)
            .push_next(&mut rendering);
        // SAFETY: all that `info` points to outlives the call, and the state fits the shaders.
        unsafe {
            let created =
                self.gpu.device.create_graphics_pipelines(vk::PipelineCache::null(), &[info], None);
            self.gpu.own(
                created.map(|all| all[0]).map_err(|(_, error)| error),
                ash::Device::destroy_pipeline,
            )
        }
    }
}
