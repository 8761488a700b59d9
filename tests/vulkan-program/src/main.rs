//! Creates the pipelines that its arguments describe, on up to eight threads, and prints the
//! seconds that this took. An argument is `KIND,LABEL,FILE.spv…`, where the label may be empty:
//!
//! | Kind | Pipeline |
//! |---|---|
//! | `compute`, `compute=N` | with the specialization constant 0 set to N |
//! | `strange` | the same, with a chained structure that nobody knows |
//! | `pass`, `blended` | graphics, in a render pass of the first or the second kind |
//! | `rendering` | the same with dynamic rendering |
//! | `libraries` | the same, linked from four libraries and optimised |
//! | `quick` | the same, not optimised, and with the code in place of modules |
//! | `object` | no pipeline, but a compute shader's object |
//! | `rays` | ray tracing, with all but its first stage in a library |
//!
//! `robust` enables robust buffers, and `borders` custom border colours. `depth` prints whether
//! the device has 24-bit depth. `abort` and `hang` say how it ends.

#![allow(unsafe_code)]

mod gpu;
mod graphics;

use std::time::Instant;

use ash::vk;
use gpu::Gpu;

fn main() {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let has = |word: &str| arguments.iter().any(|argument| argument.starts_with(word));
    let gpu = Gpu::open(has);
    let start = Instant::now();
    std::thread::scope(|scope| {
        for batch in arguments.chunks(arguments.len().div_ceil(8).max(1)) {
            scope.spawn(|| batch.iter().for_each(|argument| create(&gpu, argument)));
        }
    });
    println!("{}", start.elapsed().as_secs_f64());
    if has("abort") {
        std::process::abort();
    }
    while has("hang") {
        std::thread::park();
    }
}

fn create(gpu: &Gpu, argument: &str) {
    let [kind, label, files @ ..] = &argument.split(',').collect::<Vec<_>>()[..] else { return };
    if *kind == "object" {
        return shader_object(gpu, files[0], label);
    }
    let stages: Vec<_> = files.iter().map(|file| gpu.stage(file)).collect();
    let (kind, constant) = kind.split_once('=').unwrap_or((kind, ""));
    let pipeline = match kind {
        "compute" | "strange" => compute(gpu, stages[0], constant.parse().ok(), kind == "strange"),
        "rays" => rays(gpu, &stages),
        "quick" => {
            let codes = files.iter().map(|file| gpu::code(file)).collect::<Vec<_>>();
            let module = |code| vk::ShaderModuleCreateInfo::default().code(code);
            let mut modules: Vec<_> = codes.iter().map(Vec::as_slice).map(module).collect();
            let bare = stages.iter().map(|stage| stage.module(vk::ShaderModule::null()));
            let inline = bare.zip(&mut modules).map(|(stage, module)| stage.push_next(module));
            graphics::create(gpu, kind, &inline.collect::<Vec<_>>())
        }
        _ => graphics::create(gpu, kind, &stages),
    };
    gpu.label(pipeline, label);
    // SAFETY: the device made these, and nothing uses them again. wgpu destroys them as early.
    stages.iter().for_each(|stage| unsafe { gpu.device.destroy_shader_module(stage.module, None) });
}

fn compute(gpu: &Gpu, stage: gpu::Stage, constant: Option<u32>, is_strange: bool) -> vk::Pipeline {
    let entries = [vk::SpecializationMapEntry { constant_id: 0, offset: 4, size: 4 }];
    let data = [7, constant.unwrap_or(0)].map(u32::to_ne_bytes).concat();
    let constants = vk::SpecializationInfo::default().map_entries(&entries).data(&data);
    let stage = if constant.is_some() { stage.specialization_info(&constants) } else { stage };
    let mut info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(gpu.layout);
    let strange = vk::BaseInStructure {
        s_type: vk::StructureType::from_raw(1000999000),
        ..Default::default()
    };
    if is_strange {
        info.p_next = (&raw const strange).cast();
    }
    // SAFETY: all that `info` names is alive, and drivers step over structures they do not know.
    unsafe { gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }
        .unwrap()[0]
}

fn shader_object(gpu: &Gpu, file: &str, label: &str) {
    let code = std::fs::read(file).unwrap();
    let info = vk::ShaderCreateInfoEXT::default()
        .stage(vk::ShaderStageFlags::COMPUTE)
        .code_type(vk::ShaderCodeTypeEXT::SPIRV)
        .code(&code)
        .name(c"main");
    let extension = ash::ext::shader_object::Device::new(&gpu.instance, &gpu.device);
    // SAFETY: the device has the extension, and the tests' shader uses no descriptor.
    gpu.label(unsafe { extension.create_shaders(&[info], None) }.unwrap()[0], label);
}

fn rays(gpu: &Gpu, stages: &[gpu::Stage]) -> vk::Pipeline {
    let group = |(index, stage): (u32, &gpu::Stage)| {
        let group = vk::RayTracingShaderGroupCreateInfoKHR::default()
            .any_hit_shader(vk::SHADER_UNUSED_KHR)
            .intersection_shader(vk::SHADER_UNUSED_KHR);
        if stage.stage == vk::ShaderStageFlags::CLOSEST_HIT_KHR {
            let ty = vk::RayTracingShaderGroupTypeKHR::TRIANGLES_HIT_GROUP;
            group.ty(ty).general_shader(vk::SHADER_UNUSED_KHR).closest_hit_shader(index)
        } else {
            group.general_shader(index).closest_hit_shader(vk::SHADER_UNUSED_KHR)
        }
    };
    let extension = ash::khr::ray_tracing_pipeline::Device::new(&gpu.instance, &gpu.device);
    let create = |stages: &[gpu::Stage], flags, libraries: &[vk::Pipeline]| {
        let groups: Vec<_> = (0..).zip(stages).map(group).collect();
        let libraries = vk::PipelineLibraryCreateInfoKHR::default().libraries(libraries);
        let interface = vk::RayTracingPipelineInterfaceCreateInfoKHR::default()
            .max_pipeline_ray_payload_size(64)
            .max_pipeline_ray_hit_attribute_size(16);
        let info = vk::RayTracingPipelineCreateInfoKHR::default()
            .flags(flags)
            .stages(stages)
            .groups(&groups)
            .max_pipeline_ray_recursion_depth(1)
            .library_info(&libraries)
            .library_interface(&interface)
            .layout(gpu.layout);
        let (now, cache) = (vk::DeferredOperationKHR::null(), vk::PipelineCache::null());
        // SAFETY: the device has ray tracing, and all that `info` names is alive.
        unsafe { extension.create_ray_tracing_pipelines(now, cache, &[info], None) }.unwrap()[0]
    };
    let library = create(&stages[1..], vk::PipelineCreateFlags::LIBRARY_KHR, &[]);
    create(&stages[..1], vk::PipelineCreateFlags::empty(), &[library])
}
