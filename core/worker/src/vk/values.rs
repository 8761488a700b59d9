//! Handles, beside the enumerations and flags.

pub use shader_budget_base::vk::*;

use super::declare::handles;

handles!(usize: Instance, PhysicalDevice, Device);
handles!(u64: Sampler, ShaderModule, DescriptorSetLayout, PipelineLayout, RenderPass, Pipeline, DebugUtilsMessengerEXT);
