//! A Vulkan 1.3 device that owns all that is created on it.

use std::cell::RefCell;

use ash::prelude::VkResult;
use ash::vk;

use crate::Result;

type Destructor = Box<dyn FnOnce(&ash::Device)>;

pub struct Gpu {
    pub name: String,
    pub device: ash::Device,
    family: u32,
    memory: vk::PhysicalDeviceMemoryProperties,
    destructors: RefCell<Vec<Destructor>>,
    instance: ash::Instance,
    _loader: ash::Entry,
}

/// An image that stays in the general layout once it has left the undefined one.
#[derive(Clone, Copy)]
pub struct Image {
    pub image: vk::Image,
    pub view: vk::ImageView,
    pub format: vk::Format,
    pub size: vk::Extent2D,
    pub range: vk::ImageSubresourceRange,
}

/// A buffer that the host can see.
#[derive(Clone, Copy)]
pub struct Buffer {
    pub buffer: vk::Buffer,
    mapped: *mut u8,
    length: usize,
}

impl Gpu {
    pub fn new() -> Result<Self> {
        // SAFETY: the loader is the system's, every info outlives its call, and every handle comes
        // from the instance that it is used with.
        unsafe {
            let loader = ash::Entry::load()?;
            let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
            let instance = loader.create_instance(
                &vk::InstanceCreateInfo::default().application_info(&application),
                None,
            )?;
            let usable = |physical| {
                let properties = instance.get_physical_device_properties(physical);
                let families = instance.get_physical_device_queue_family_properties(physical);
                let family = families.iter().position(|family| {
                    family.queue_flags.contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE)
                })?;
                (properties.api_version >= vk::API_VERSION_1_3).then_some((
                    physical,
                    properties,
                    family as u32,
                ))
            };
            let (physical, properties, family) = instance
                .enumerate_physical_devices()?
                .into_iter()
                .find_map(usable)
                .ok_or("no device has Vulkan 1.3")?;
            let queues = [vk::DeviceQueueCreateInfo::default()
                .queue_family_index(family)
                .queue_priorities(&[1.0])];
            let mut features =
                vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true);
            Ok(Self {
                name: properties.device_name_as_c_str()?.to_string_lossy().into_owned(),
                device: instance.create_device(
                    physical,
                    &vk::DeviceCreateInfo::default()
                        .queue_create_infos(&queues)
                        .push_next(&mut features),
                    None,
                )?,
                family,
                memory: instance.get_physical_device_memory_properties(physical),
                destructors: RefCell::default(),
                instance,
                _loader: loader,
            })
        }
    }

    /// Has an object destroyed with the device.
    ///
    /// # Safety
    /// `created` must be a new object of this device, and `destroy` the function for its type.
    pub unsafe fn own<H: Copy + 'static>(
        &self,
        created: VkResult<H>,
        destroy: unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks<'_>>),
    ) -> Result<H> {
        let handle = created?;
        // SAFETY: by the caller's promise, and because `drop` runs this once, when all is idle.
        self.destructors
            .borrow_mut()
            .push(Box::new(move |device| unsafe { destroy(device, handle, None) }));
        Ok(handle)
    }

    fn allocate(
        &self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
    ) -> Result<vk::DeviceMemory> {
        let fits = |&index: &u32| {
            needs.memory_type_bits >> index & 1 == 1
                && self.memory.memory_types[index as usize].property_flags.contains(flags)
        };
        let index = (0..self.memory.memory_type_count).find(fits).ok_or("no memory type fits")?;
        let info =
            vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        // SAFETY: the type is one of this device's.
        unsafe { self.own(self.device.allocate_memory(&info, None), ash::Device::free_memory) }
    }

    pub fn image(
        &self,
        format: vk::Format,
        size: vk::Extent2D,
        usage: vk::ImageUsageFlags,
    ) -> Result<Image> {
        let is_depth = usage.contains(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT);
        let aspect =
            if is_depth { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(1).layer_count(1);
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(size.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage);
        // SAFETY: the image gets memory that meets its requirements before it gets a view.
        unsafe {
            let image =
                self.own(self.device.create_image(&info, None), ash::Device::destroy_image)?;
            let memory = self.allocate(
                self.device.get_image_memory_requirements(image),
                vk::MemoryPropertyFlags::DEVICE_LOCAL,
            )?;
            self.device.bind_image_memory(image, memory, 0)?;
            let info = vk::ImageViewCreateInfo::default()
                .image(image)
                .view_type(vk::ImageViewType::TYPE_2D)
                .format(format)
                .subresource_range(range);
            let view = self
                .own(self.device.create_image_view(&info, None), ash::Device::destroy_image_view)?;
            Ok(Image { image, view, format, size, range })
        }
    }

    pub fn buffer(&self, contents: &[u8], usage: vk::BufferUsageFlags) -> Result<Buffer> {
        let info = vk::BufferCreateInfo::default().size(contents.len() as u64).usage(usage);
        let visible =
            vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        // SAFETY: the mapping is of new memory that is at least as large as `contents`.
        unsafe {
            let buffer =
                self.own(self.device.create_buffer(&info, None), ash::Device::destroy_buffer)?;
            let memory =
                self.allocate(self.device.get_buffer_memory_requirements(buffer), visible)?;
            self.device.bind_buffer_memory(buffer, memory, 0)?;
            let mapped: *mut u8 = self
                .device
                .map_memory(memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty())?
                .cast();
            mapped.copy_from(contents.as_ptr(), contents.len());
            Ok(Buffer { buffer, mapped, length: contents.len() })
        }
    }

    /// Runs the commands that `record` writes, and returns what `output` then holds.
    pub fn run(&self, output: Buffer, record: impl FnOnce(vk::CommandBuffer)) -> Result<Vec<u8>> {
        let device = &self.device;
        // SAFETY: the command buffer is recorded once and submitted once; and `output` stays mapped
        // while the device lives, with nothing writing to it once the queue is idle.
        unsafe {
            let info = vk::CommandPoolCreateInfo::default().queue_family_index(self.family);
            let pool = self
                .own(device.create_command_pool(&info, None), ash::Device::destroy_command_pool)?;
            let commands = device.allocate_command_buffers(
                &vk::CommandBufferAllocateInfo::default()
                    .command_pool(pool)
                    .command_buffer_count(1),
            )?;
            device.begin_command_buffer(commands[0], &vk::CommandBufferBeginInfo::default())?;
            record(commands[0]);
            device.end_command_buffer(commands[0])?;
            let queue = device.get_device_queue(self.family, 0);
            device.queue_submit(
                queue,
                &[vk::SubmitInfo::default().command_buffers(&commands)],
                vk::Fence::null(),
            )?;
            device.queue_wait_idle(queue)?;
            Ok(std::slice::from_raw_parts(output.mapped, output.length).to_vec())
        }
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        self.destructors.take().into_iter().rev().for_each(|destroy| destroy(&self.device));
        // SAFETY: `run` leaves the device idle, and all of its objects are now destroyed.
        unsafe {
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
