use std::path::Path;

use ash::vk::{self, TaggedStructure};
use serde_json::{Value, json};

use super::format::{self, HEADER, Storage, Tag};
use super::schema::{Kind, Structure};
use super::{Contents, Tidied, structures, tidy};

fn record(tag: Tag, hash: u64, mut json: Value, rest: &[u8]) -> Vec<u8> {
    json["version"] = 6.into();
    let payload = [json.to_string().as_bytes(), rest].concat();
    format::record((tag, hash), Storage::Raw, &payload, payload.len())
}

fn module(hash: u64) -> Vec<u8> {
    let sizes = json!({ "varintOffset": 0, "varintSize": 3, "codeSize": 8 });
    record(
        Tag::Module,
        hash,
        json!({ "shaderModules": { format!("{hash:x}"): sizes } }),
        &[0, hash as u8, 0x81, 1],
    )
}

fn compute(hash: u64, module: u64) -> Vec<u8> {
    let stage = json!({ "stage": 32, "name": "main", "module": format!("{module:x}") });
    let pipeline = json!({ format!("{hash:x}"): { "flags": 0, "stage": stage } });
    record(Tag::Compute, hash, json!({ "computePipelines": pipeline }), &[])
}

fn with_file<T>(records: &[Vec<u8>], read: impl FnOnce(&Path) -> T) -> T {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, [&HEADER[..], &records.concat()].concat()).unwrap();
    read(file.path())
}

#[test]
fn the_checksum_is_zlibs() {
    assert_eq!(format::crc(b"123456789"), 0xCBF4_3926);
}

#[test]
fn each_description_has_the_type_and_the_size_of_vulkans_structure() {
    let mut checked = Vec::new();
    macro_rules! check {
        ($($ours:ident $theirs:ident)*) => {$(
            let (ours, s_type) = (&structures::$ours, vk::$theirs::STRUCTURE_TYPE.as_raw() as u32);
            assert_eq!(
                (ours.s_type, Kind::Inline(ours).layout().0),
                (Some(s_type), size_of::<vk::$theirs<'_>>()),
                stringify!($ours)
            );
            checked.push(s_type);
        )*};
    }
    check! {
        SAMPLER SamplerCreateInfo  SET_LAYOUT DescriptorSetLayoutCreateInfo
        PIPELINE_LAYOUT PipelineLayoutCreateInfo  STAGE PipelineShaderStageCreateInfo
        RENDER_PASS RenderPassCreateInfo  RENDER_PASS_2 RenderPassCreateInfo2
        ATTACHMENT_2 AttachmentDescription2  REFERENCE_2 AttachmentReference2
        SUBPASS_2 SubpassDescription2  DEPENDENCY_2 SubpassDependency2
        VERTEX_INPUT PipelineVertexInputStateCreateInfo
        INPUT_ASSEMBLY PipelineInputAssemblyStateCreateInfo
        TESSELLATION PipelineTessellationStateCreateInfo  VIEWPORTS PipelineViewportStateCreateInfo
        RASTERIZATION PipelineRasterizationStateCreateInfo
        MULTISAMPLE PipelineMultisampleStateCreateInfo  SAMPLE_LOCATIONS SampleLocationsInfoEXT
        DEPTH_STENCIL PipelineDepthStencilStateCreateInfo
        COLOR_BLEND PipelineColorBlendStateCreateInfo  DYNAMIC PipelineDynamicStateCreateInfo
        GRAPHICS GraphicsPipelineCreateInfo  COMPUTE ComputePipelineCreateInfo
        GROUP RayTracingShaderGroupCreateInfoKHR  RAY_LIBRARIES PipelineLibraryCreateInfoKHR
        RAY_INTERFACE RayTracingPipelineInterfaceCreateInfoKHR
        RAY_TRACING RayTracingPipelineCreateInfoKHR  REDUCTION SamplerReductionModeCreateInfo
        BORDER_COLOR SamplerCustomBorderColorCreateInfoEXT
        BORDER_SWIZZLE SamplerBorderColorComponentMappingCreateInfoEXT
        BINDING_FLAGS DescriptorSetLayoutBindingFlagsCreateInfo
        MUTABLE_TYPES MutableDescriptorTypeCreateInfoEXT  MULTIVIEW RenderPassMultiviewCreateInfo
        INPUT_ASPECTS RenderPassInputAttachmentAspectCreateInfo
        STENCIL_REFERENCE AttachmentReferenceStencilLayout
        STENCIL_ATTACHMENT AttachmentDescriptionStencilLayout
        DEPTH_RESOLVE SubpassDescriptionDepthStencilResolve
        RATE_ATTACHMENT FragmentShadingRateAttachmentInfoKHR
        DENSITY_MAP RenderPassFragmentDensityMapCreateInfoEXT  BARRIER MemoryBarrier2
        MERGING RenderPassCreationControlEXT
        TO_SINGLE_SAMPLED MultisampledRenderToSingleSampledInfoEXT
        SUBGROUP_SIZE PipelineShaderStageRequiredSubgroupSizeCreateInfo
        ROBUSTNESS PipelineRobustnessCreateInfoEXT  FLAGS_2 PipelineCreateFlags2CreateInfoKHR
        LIBRARY_PARTS GraphicsPipelineLibraryCreateInfoEXT  LIBRARIES PipelineLibraryCreateInfoKHR
        RENDERING PipelineRenderingCreateInfo  OUTPUT_LOCATIONS RenderingAttachmentLocationInfoKHR
        INPUT_INDICES RenderingInputAttachmentIndexInfoKHR
        DIVISORS PipelineVertexInputDivisorStateCreateInfoKHR
        DOMAIN_ORIGIN PipelineTessellationDomainOriginStateCreateInfo
        DEPTH_CLIP_CONTROL PipelineViewportDepthClipControlCreateInfoEXT
        DEPTH_CLIP PipelineRasterizationDepthClipStateCreateInfoEXT
        STREAM PipelineRasterizationStateStreamCreateInfoEXT
        CONSERVATIVE PipelineRasterizationConservativeStateCreateInfoEXT
        LINES PipelineRasterizationLineStateCreateInfoKHR
        PROVOKING_VERTEX PipelineRasterizationProvokingVertexStateCreateInfoEXT
        DEPTH_BIAS DepthBiasRepresentationInfoEXT
        DISCARD_RECTANGLES PipelineDiscardRectangleStateCreateInfoEXT
        CUSTOM_SAMPLES PipelineSampleLocationsStateCreateInfoEXT
        SHADING_RATE PipelineFragmentShadingRateStateCreateInfoKHR
        COLOR_WRITE PipelineColorWriteCreateInfoEXT
        ADVANCED_BLEND PipelineColorBlendAdvancedStateCreateInfoEXT
        ROBUSTNESS_2 PhysicalDeviceRobustness2FeaturesEXT
        IMAGE_ROBUSTNESS PhysicalDeviceImageRobustnessFeatures
        PIPELINE_ROBUSTNESS PhysicalDevicePipelineRobustnessFeaturesEXT
        SHADING_RATES PhysicalDeviceFragmentShadingRateFeaturesKHR
        MESH_SHADING PhysicalDeviceMeshShaderFeaturesEXT
        DESCRIPTOR_BUFFERS PhysicalDeviceDescriptorBufferFeaturesEXT
        PRIMITIVE_QUERIES PhysicalDevicePrimitivesGeneratedQueryFeaturesEXT
        BORDER_COLORS PhysicalDeviceCustomBorderColorFeaturesEXT
        LINE_KINDS PhysicalDeviceLineRasterizationFeaturesKHR
        MIN_LOD PhysicalDeviceImageViewMinLodFeaturesEXT
        CUBE_SEAMS PhysicalDeviceNonSeamlessCubeMapFeaturesEXT
        VIEWS_OF_3D PhysicalDeviceImage2DViewOf3DFeaturesEXT
    }
    let is_checked = |each: &&Structure| each.s_type.is_some_and(|ty| checked.contains(&ty));
    assert!(
        [structures::CHAINED, structures::FEATURES, structures::OWN_FEATURES]
            .concat()
            .iter()
            .all(is_checked)
    );
}

#[test]
fn a_record_that_a_killed_process_tore_costs_no_other() {
    let torn = module(7)[..70].to_vec();
    let records = [module(1), compute(2, 1), torn, module(3), compute(4, 3), module(1), module(9)];
    let mut tidied = Vec::new();
    let counts = with_file(&records, |path| tidy(path, &mut tidied).unwrap());
    assert_eq!(counts, Tidied { pipelines: 2, torn: 1 });

    let contents = with_file(&[tidied[16..].to_vec()], |path| {
        let contents = Contents::read(path).unwrap();
        assert_eq!(contents.pipelines[0].code(3).unwrap(), [3, 0, 0, 0, 0x81, 0, 0, 0]);
        assert!(contents.pipelines[0].code(9).unwrap_err().contains("is not in the archive"));
        contents
    });
    assert!(contents.gaps.is_empty() && contents.damage.is_empty() && contents.lost.is_empty());
    let variants: Vec<_> = contents.pipelines.iter().map(|it| it.variant.get("rank")).collect();
    assert_eq!(variants, [Some("1"), Some("2")]);
}

#[test]
fn a_library_that_holds_itself_ends() {
    let library = json!({ "flags": 0, "pNext": [{ "sType": 1000290000, "libraries": ["1"] }] });
    let records = [record(Tag::Graphics, 1, json!({ "graphicsPipelines": { "1": library } }), &[])];
    let contents = with_file(&records, |path| Contents::read(path).unwrap());
    assert!(contents.lost[0].1.contains("16 levels"), "{:?}", contents.lost);
}

#[test]
fn small_records_cannot_inflate_without_bound() {
    let bomb =
        |hash, raw_bytes| format::record((Tag::Module, hash), Storage::Zlib, b"x", raw_bytes);
    let error =
        |records: &[Vec<u8>]| with_file(records, |path| Contents::read(path).err().unwrap());
    assert!(error(&[bomb(1, 65 << 20)]).contains("past the limit of 64 MiB"));
    assert!(
        error(&[1, 2, 3, 4, 5].map(|hash| bomb(hash, 60 << 20))).contains("100 times its size")
    );

    let zeros = miniz_oxide::deflate::compress_to_vec_zlib(&vec![0; 1 << 20], 6);
    let lying = format::record((Tag::Module, 1), Storage::Zlib, &zeros, 100);
    let read = |path: &Path| Contents::read(path).unwrap().lost.remove(0).1;
    assert!(with_file(&[lying, compute(2, 1)], read).contains("does not inflate to the 100 bytes"));
}

/// The payloads of an archive with each kind of record, and with a module that is valid enough.
fn seed() -> Vec<(Tag, Vec<u8>)> {
    let stage = json!({
        "stage": 1, "name": "main", "module": "1", "pNext": [{ "sType": 1000225001, "requiredSubgroupSize": 32 }],
        "specializationInfo": { "dataSize": 4, "data": "AQAAAA==", "mapEntries": [{ "constantID": 0, "offset": 0, "size": 4 }] },
    });
    let graphics = json!({
        "flags": 4, "stages": [stage], "layout": "1", "renderPass": "1",
        "viewportState": { "viewportCount": 1, "viewports": [{ "x": 0.5 }] },
        "multisampleState": { "sampleMask": [1] }, "colorBlendState": { "blendConstants": [0, 0, 0, 0] },
        "pNext": [{ "sType": 1000470005, "flags": 0 }, { "sType": 1000290000, "libraries": [] }],
    });
    let subpass = json!({ "colorAttachments": [{ "attachment": 0 }], "resolveAttachments": [{ "attachment": 0 }] });
    let link = json!({ "application": "1", "tag": 6, "hash": "1", "name": "a label" });
    let records = [
        (Tag::Application, json!({ "physicalDeviceFeatures": { "robustBufferAccess": 1 } })),
        (Tag::Sampler, json!({ "samplers": { "1": { "maxLod": 1.5 } } })),
        (
            Tag::SetLayout,
            json!({ "setLayouts": { "1": { "bindings": [{ "descriptorCount": 1, "immutableSamplers": ["1"] }] } } }),
        ),
        (Tag::PipelineLayout, json!({ "pipelineLayouts": { "1": { "setLayouts": ["1", "0"] } } })),
        (Tag::RenderPass, json!({ "renderPasses": { "1": { "subpasses": [subpass] } } })),
        (Tag::Graphics, json!({ "graphicsPipelines": { "1": graphics } })),
        (Tag::Link, json!({ "link": link })),
        (Tag::Label, json!({ "label": link })),
    ];
    let payload = |whole: Vec<u8>| whole[format::HEAD_BYTES..].to_vec();
    let all = records.map(|(tag, json)| (tag, payload(record(tag, 1, json, &[]))));
    all.into_iter().chain([(Tag::Module, payload(module(1)))]).collect()
}

fn pack(payloads: &[(Tag, Vec<u8>)]) -> Vec<Vec<u8>> {
    let pack = |(tag, raw): &(Tag, Vec<u8>)| {
        let stored = miniz_oxide::deflate::compress_to_vec_zlib(raw, 1);
        format::record((*tag, 1), Storage::Zlib, &stored, raw.len())
    };
    payloads.iter().map(pack).collect()
}

/// The archive with each kind of record, with one payload or with its framing mutated. `replay` is
/// given each pipeline that is read.
pub(crate) fn fuzz_archives(replay: impl Fn(super::Recording) -> bool) {
    let is_read = |records: &[Vec<u8>]| {
        with_file(records, |path| {
            drop(tidy(path, &mut std::io::sink()));
            let pipelines = Contents::read(path).into_iter().flat_map(|all| all.pipelines);
            pipelines.filter(|each| replay(each.gather().unwrap().recording)).count() > 0
        })
    };
    let seed = seed();
    assert!(is_read(&pack(&seed)));
    mutate::fuzz_bytes(&[&pack(&seed).concat()], |bytes| is_read(&[bytes.into()]));
    // These have good checksums, so that they reach what lies behind those.
    let payloads = Vec::from_iter(seed.iter().map(|(tag, raw)| [&[*tag as u8], &raw[..]].concat()));
    mutate::fuzz_bytes(&Vec::from_iter(payloads.iter().map(Vec::as_slice)), |bytes| {
        let mut mutant = seed.clone();
        let own = mutant.iter_mut().find(|(tag, _)| bytes.first() == Some(&(*tag as u8)));
        own.map(|(_, raw)| *raw = bytes[1..].into()).is_some() && is_read(&pack(&mutant))
    });
}
