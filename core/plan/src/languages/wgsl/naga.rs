//! WGSL through naga, with the options that wgpu's Vulkan backend uses.

use std::error::Error;

use naga::back::pipeline_constants::PipelineConstantError;
use naga::back::{TaskDispatchLimits, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{ValidationFlags, Validator};

use super::assign;
use super::source::Source;
use crate::languages::request::DeclaredConstant;
use crate::languages::{Output, Request, Settings, VulkanVersion};
use crate::model::amend;
use crate::model::finding::{Cause, Code, Fallible, Finding};
use crate::model::named::suggest;
use crate::model::stage::Stage;

/// What wgpu asks of a device for mesh shaders.
const TASK_LIMITS: TaskDispatchLimits =
    TaskDispatchLimits { max_mesh_workgroups_per_dim: 65_535, max_mesh_workgroups_total: 1 << 22 };

pub(super) fn compile(request: &Request, source: &Source<'_>, output: &mut Output) -> Fallible<()> {
    let located = |message: String, at: Option<naga::SourceLocation>| {
        source.error(&message, at.map(|at| at.line_number))
    };
    let (text, module) = parse(&source.text);
    let text = &*text;
    let mut module =
        module.map_err(|error| located(error.message().into(), error.location(text)))?;
    for (what, names) in
        [("bindings", assign::bindings(&mut module)), ("locations", assign::locations(&mut module))]
    {
        if let [first, rest @ ..] = &names[..] {
            let others =
                if rest.is_empty() { String::new() } else { format!(" and {} more", rest.len()) };
            let message =
                format!("{} is measured with {what} assigned to `{first}`{others}", request.path);
            output.notes.push(Finding::note(Code::Rebound, message).in_file(&request.path));
        }
    }
    let info = Validator::new(ValidationFlags::all(), spv::supported_capabilities())
        .validate(&module)
        .map_err(|error| {
            let innermost = error.spans().last().map(|(span, _)| span.location(text));
            located(causes(error.as_inner()), innermost)
        })?;

    let mut values = naga::back::PipelineConstants::default();
    for (_, declared) in module.overrides.iter() {
        let keys = [declared.id.map(|id| id.to_string()), declared.name.clone()];
        let value = keys.iter().flatten().find_map(|key| request.constants.get(key));
        // naga knows an override that has an id by that id alone.
        values.extend(keys.into_iter().flatten().next().zip(value.map(|value| value.as_f64())));
        output
            .constants
            .push(DeclaredConstant { name: declared.name.clone(), id: declared.id.map(u32::from) });
    }

    let mut options = options(&request.settings, &module);
    if request.lines {
        options.flags |= spv::WriterFlags::DEBUG;
        let language = spv::SourceLanguage::WGSL;
        options.debug_info =
            Some(spv::DebugInfo { source_code: text, file_name: &request.path, language });
    }

    let wanted = |entry: &&naga::EntryPoint| {
        request.entry.as_ref().is_none_or(|name| *name == entry.name)
            && request.stage.is_none_or(|wanted| wanted == stage(entry.stage))
            // A vertex shader that is named may still be the partner of a fragment shader that is not.
            && (entry.stage == naga::ShaderStage::Vertex || !request.is_taken(stage(entry.stage), &entry.name))
    };
    for entry in module.entry_points.iter().filter(wanted) {
        let chosen = Some((entry.stage, entry.name.as_str()));
        let (module, info) =
            naga::back::pipeline_constants::process_overrides(&module, &info, chosen, &values)
                .map_err(|error| {
                    let cause = match &error {
                        PipelineConstantError::MissingValue(name) => {
                            Some(Cause::Constant(name.clone()))
                        }
                        _ => None,
                    };
                    amend!(request.error(causes(&error)), cause = cause).with_remedy()
                })?;
        let pipeline =
            spv::PipelineOptions { shader_stage: entry.stage, entry_point: entry.name.clone() };
        let words = spv::write_vec(&module, &info, &options, Some(&pipeline))
            .map_err(|error| request.error(causes(&error)))?;
        let bytes = crate::spirv::to_bytes(&words);
        let origins = source.origins.as_ref().filter(|_| request.lines);
        output.modules.push(origins.map(|origins| origins.relocate(&bytes)).unwrap_or(bytes));
    }
    if output.modules.is_empty() {
        let names: Vec<_> = module.entry_points.iter().map(|entry| &entry.name).collect();
        let stage = request.stage.map_or(String::new(), |stage| format!(" {stage}"));
        let name = request.entry.as_ref().map_or(String::new(), |name| format!(" `{name}`"));
        let help = suggest(request.entry.as_deref().unwrap_or_default(), &names);
        return Err(request
            .error(format!("it has no{stage} entry point{name}"))
            .with_help(help)
            .into());
    }
    Ok(())
}

fn options(settings: &Settings, module: &naga::Module) -> spv::Options<'static> {
    let Settings { bounds_checks, loop_bounding, robust_buffers, as_released, .. } = settings;
    // A device that checks buffer and image accesses spares naga that.
    let robust = robust_buffers.unwrap_or(true);
    let policy =
        |checked| if checked { BoundsCheckPolicy::Restrict } else { BoundsCheckPolicy::Unchecked };
    // wgpu writes the newest version that the device takes.
    let newest = if *as_released { VulkanVersion::V1_2 } else { VulkanVersion::V1_3 };
    spv::Options {
        lang_version: match settings.vulkan.unwrap_or(newest) {
            VulkanVersion::V1_0 => (1, 0),
            VulkanVersion::V1_1 => (1, 3),
            VulkanVersion::V1_2 => (1, 5),
            VulkanVersion::V1_3 | VulkanVersion::V1_4 => (1, 6),
        },
        flags: spv::WriterFlags::LABEL_VARYINGS | spv::WriterFlags::FORCE_POINT_SIZE,
        bounds_check_policies: BoundsCheckPolicies {
            index: policy(*bounds_checks),
            buffer: policy(*bounds_checks && !robust),
            image_load: policy(*bounds_checks && !robust),
            binding_array: BoundsCheckPolicy::Unchecked,
        },
        zero_initialize_workgroup_memory: match settings.zero_workgroup_memory {
            true => spv::ZeroInitializeWorkgroupMemoryMode::Native,
            false => spv::ZeroInitializeWorkgroupMemoryMode::None,
        },
        force_loop_bounding: *loop_bounding,
        binding_map: sized_binding_arrays(module),
        // NVIDIA and Apple lack that, and one module serves every GPU.
        use_storage_input_output_16: *as_released,
        task_dispatch_limits: (!as_released).then_some(TASK_LIMITS),
        ..spv::Options::default()
    }
}

/// Also takes the WGSL of earlier wgpu releases, which had `push_constant` for `immediate`, needed
/// no directive for wgpu's own extensions or `primitive_index`, and took integers to be flat.
/// Returns the text as parsed, line for line.
fn parse(text: &str) -> (String, Result<naga::Module, naga::front::wgsl::ParseError>) {
    let mut text = text.replace("var<push_constant>", "var<immediate>");
    loop {
        let result = naga::front::wgsl::parse_str(&text);
        let message = result
            .as_ref()
            .err()
            .map(|error| error.message())
            .filter(|message| message.contains("is not enabled"));
        let was_implied = |word: &&str| word.starts_with("wgpu_") || *word == "primitive_index";
        let extension = message.and_then(|message| message.split('`').find(was_implied));
        match extension
            .map(|name| format!("enable {name}; "))
            .filter(|directive| !text.contains(directive))
        {
            Some(directive) => text.insert_str(0, &directive),
            None => return (text, result.map(with_flat_integers)),
        }
    }
}

fn with_flat_integers(mut module: naga::Module) -> naga::Module {
    // The parser has already given every float its default.
    fn flatten(binding: &mut Option<naga::Binding>) {
        if let Some(naga::Binding::Location { interpolation, .. }) = binding {
            interpolation.get_or_insert(naga::Interpolation::Flat);
        }
    }
    let types: Vec<_> = module.types.iter().map(|(handle, ty)| (handle, ty.clone())).collect();
    for (handle, mut ty) in types {
        if let naga::TypeInner::Struct { members, .. } = &mut ty.inner {
            members.iter_mut().for_each(|member| flatten(&mut member.binding));
        }
        if module.types[handle] != ty {
            module.types.replace(handle, ty);
        }
    }
    for function in module.entry_points.iter_mut().map(|entry| &mut entry.function) {
        function.arguments.iter_mut().for_each(|argument| flatten(&mut argument.binding));
    }
    module
}

/// wgpu gives each unsized binding array the length that the bind group layout has.
fn sized_binding_arrays(module: &naga::Module) -> spv::BindingMap {
    let sized = |(_, variable): (_, &naga::GlobalVariable)| {
        let is_unsized = matches!(
            module.types[variable.ty].inner,
            naga::TypeInner::BindingArray { size: naga::ArraySize::Dynamic, .. }
        );
        let place = variable.binding.filter(|_| is_unsized)?;
        let info = spv::BindingInfo {
            descriptor_set: place.group,
            binding: place.binding,
            binding_array_size: Some(crate::spirv::UNSIZED_ARRAY_LENGTH),
            ..Default::default()
        };
        Some((place, info))
    };
    module.global_variables.iter().filter_map(sized).collect()
}

fn causes(error: &dyn Error) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

fn stage(stage: naga::ShaderStage) -> Stage {
    match stage {
        naga::ShaderStage::Vertex => Stage::Vertex,
        naga::ShaderStage::Task => Stage::Task,
        naga::ShaderStage::Mesh => Stage::Mesh,
        naga::ShaderStage::Fragment => Stage::Fragment,
        naga::ShaderStage::Compute => Stage::Compute,
        naga::ShaderStage::RayGeneration => Stage::RayGeneration,
        naga::ShaderStage::Miss => Stage::Miss,
        naga::ShaderStage::AnyHit => Stage::AnyHit,
        naga::ShaderStage::ClosestHit => Stage::ClosestHit,
    }
}
