//! Runs one invocation of a compute shader on lavapipe.

#![allow(unsafe_code)]

use ash::vk;

use super::instrument::Instrumented;

const BUFFER_WORDS: usize = 16384;
/// Where the counts go, after the words that the shader's own buffers share.
const RESULTS_AT: u64 = 4 * BUFFER_WORDS as u64;

/// Its objects last as long as the test's process.
pub struct Lavapipe {
    _loader: ash::Entry,
    device: ash::Device,
    buffer: vk::Buffer,
    memory: *mut u32,
}

impl Lavapipe {
    pub fn start() -> Self {
        // SAFETY: each call gets handles that the calls before it made, and structures that outlive it.
        unsafe {
            let loader = ash::Entry::load().unwrap();
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_1);
            let instance = loader
                .create_instance(
                    &vk::InstanceCreateInfo::default().application_info(&application),
                    None,
                )
                .unwrap();
            let is_lavapipe = |&device: &vk::PhysicalDevice| {
                instance.get_physical_device_properties(device).device_type
                    == vk::PhysicalDeviceType::CPU
            };
            let physical = instance
                .enumerate_physical_devices()
                .unwrap()
                .into_iter()
                .find(is_lavapipe)
                .expect("lavapipe is installed");
            let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
            let features = vk::PhysicalDeviceFeatures::default().robust_buffer_access(true);
            let info = vk::DeviceCreateInfo::default()
                .queue_create_infos(&queues)
                .enabled_features(&features);
            let device = instance.create_device(physical, &info, None).unwrap();
            let usage = vk::BufferUsageFlags::UNIFORM_BUFFER | vk::BufferUsageFlags::STORAGE_BUFFER;
            let buffer = device
                .create_buffer(
                    &vk::BufferCreateInfo::default().size(2 * RESULTS_AT).usage(usage),
                    None,
                )
                .unwrap();
            let size = device.get_buffer_memory_requirements(buffer).size;
            let memory = device
                .allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size), None)
                .unwrap();
            device.bind_buffer_memory(buffer, memory, 0).unwrap();
            let memory =
                device.map_memory(memory, 0, size, vk::MemoryMapFlags::empty()).unwrap().cast();
            Self { _loader: loader, device, buffer, memory }
        }
    }

    /// The counts of one run for each word that buffers and push constants are filled with.
    pub fn run(&self, shader: &Instrumented, fills: &[u32]) -> Vec<[u32; 3]> {
        let (device, compute) = (&self.device, vk::ShaderStageFlags::COMPUTE);
        let kind = |is_uniform| {
            if is_uniform {
                vk::DescriptorType::UNIFORM_BUFFER
            } else {
                vk::DescriptorType::STORAGE_BUFFER
            }
        };
        let binding = |(index, &is_uniform)| {
            vk::DescriptorSetLayoutBinding::default()
                .binding(index)
                .descriptor_type(kind(is_uniform))
                .descriptor_count(1)
                .stage_flags(compute)
        };
        let bindings: Vec<_> = (0..).zip(&shader.bindings).map(binding).collect();
        // SAFETY: as in `start`. The mapped memory is coherent and twice `BUFFER_WORDS` long, and is
        // touched only while the queue is idle.
        unsafe {
            let sets = [device
                .create_descriptor_set_layout(
                    &vk::DescriptorSetLayoutCreateInfo::default().bindings(&bindings),
                    None,
                )
                .unwrap()];
            let ranges = [vk::PushConstantRange::default().stage_flags(compute).size(128)];
            let info = vk::PipelineLayoutCreateInfo::default()
                .set_layouts(&sets)
                .push_constant_ranges(&ranges);
            let layout = device.create_pipeline_layout(&info, None).unwrap();
            let module = device
                .create_shader_module(
                    &vk::ShaderModuleCreateInfo::default().code(&shader.words),
                    None,
                )
                .unwrap();
            let stage = vk::PipelineShaderStageCreateInfo::default()
                .stage(compute)
                .module(module)
                .name(c"main");
            let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
            let pipeline = device
                .create_compute_pipelines(vk::PipelineCache::null(), &[info], None)
                .unwrap()[0];

            let sizes = [true, false].map(|is_uniform| vk::DescriptorPoolSize {
                ty: kind(is_uniform),
                descriptor_count: 64,
            });
            let pool = device
                .create_descriptor_pool(
                    &vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes),
                    None,
                )
                .unwrap();
            let set = device
                .allocate_descriptor_sets(
                    &vk::DescriptorSetAllocateInfo::default()
                        .descriptor_pool(pool)
                        .set_layouts(&sets),
                )
                .unwrap();
            for binding in &bindings {
                let offset =
                    if binding.binding as usize + 1 == bindings.len() { RESULTS_AT } else { 0 };
                let buffer =
                    [vk::DescriptorBufferInfo { buffer: self.buffer, offset, range: RESULTS_AT }];
                let write =
                    vk::WriteDescriptorSet::default().dst_set(set[0]).dst_binding(binding.binding);
                device.update_descriptor_sets(
                    &[write.descriptor_type(binding.descriptor_type).buffer_info(&buffer)],
                    &[],
                );
            }
            let pool =
                device.create_command_pool(&vk::CommandPoolCreateInfo::default(), None).unwrap();
            let run = |&fill: &u32| {
                std::slice::from_raw_parts_mut(self.memory, 2 * BUFFER_WORDS).fill(fill);
                let info = vk::CommandBufferAllocateInfo::default()
                    .command_pool(pool)
                    .command_buffer_count(1);
                let commands = device.allocate_command_buffers(&info).unwrap();
                device
                    .begin_command_buffer(commands[0], &vk::CommandBufferBeginInfo::default())
                    .unwrap();
                device.cmd_bind_pipeline(commands[0], vk::PipelineBindPoint::COMPUTE, pipeline);
                device.cmd_bind_descriptor_sets(
                    commands[0],
                    vk::PipelineBindPoint::COMPUTE,
                    layout,
                    0,
                    &set,
                    &[],
                );
                device.cmd_push_constants(
                    commands[0],
                    layout,
                    compute,
                    0,
                    &fill.to_ne_bytes().repeat(32),
                );
                device.cmd_dispatch(commands[0], 1, 1, 1);
                device.end_command_buffer(commands[0]).unwrap();
                let queue = device.get_device_queue(0, 0);
                device
                    .queue_submit(
                        queue,
                        &[vk::SubmitInfo::default().command_buffers(&commands)],
                        vk::Fence::null(),
                    )
                    .unwrap();
                device.queue_wait_idle(queue).unwrap();
                self.memory.add(BUFFER_WORDS).cast::<[u32; 3]>().read()
            };
            fills.iter().map(run).collect()
        }
    }
}
