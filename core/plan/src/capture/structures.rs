//! Every structure that can be recorded and replayed. To add one, describe it here, and name what
//! it needs of a device in the worker's `vulkan/replay/needs.rs`.
//!
//! The capture layer is built from this file too, so it uses nothing but `std`.

use super::format::Tag;
use super::schema::Kind::{self, *};
use super::schema::Structure;

/// `NAME = sType { field, field: kind }`. A field is a [`Word`] unless it says otherwise.
macro_rules! structures {
    (@kind) => { Word };
    (@kind $kind:expr) => { $kind };
    (@type) => { None };
    (@type $s_type:literal) => { Some($s_type) };
    (list $all:ident: $($name:ident = $s_type:literal $fields:tt)*) => {
        structures! { $($name = $s_type $fields)* }
        pub static $all: &[&Structure] = &[$(&$name),*];
    };
    ($($name:ident $(= $s_type:literal)? { $($field:tt $(: $kind:expr)?),* })*) => {$(
        pub static $name: Structure = Structure {
            s_type: structures!(@type $($s_type)?),
            fields: &[$((stringify!($field), structures!(@kind $($kind)?))),*],
        };
    )*};
}

const STAGES: Kind = List("stageCount", &Inline(&STAGE));

// Layouts and stages.
structures! {
    SAMPLER = 31 {
        flags, magFilter, minFilter, mipmapMode, addressModeU, addressModeV, addressModeW,
        mipLodBias: Float, anisotropyEnable, maxAnisotropy: Float, compareEnable, compareOp,
        minLod: Float, maxLod: Float, borderColor, unnormalizedCoordinates
    }
    BINDING {
        binding, descriptorType, descriptorCount, stageFlags,
        immutableSamplers: List("descriptorCount", &Handle(Tag::Sampler))
    }
    SET_LAYOUT = 32 { flags, count: Count, bindings: List("count", &Inline(&BINDING)) }
    DESCRIPTOR_TYPES { count: Count, types: List("count", &Word) }
    PUSH_RANGE { stageFlags, offset, size }
    PIPELINE_LAYOUT = 30 {
        flags, setCount: Count, setLayouts: List("setCount", &Handle(Tag::SetLayout)),
        rangeCount: Count, pushConstantRanges: List("rangeCount", &Inline(&PUSH_RANGE))
    }
    MAP_ENTRY { constantID, offset, size: Size }
    SPECIALIZATION {
        count: Count, mapEntries: List("count", &Inline(&MAP_ENTRY)),
        dataSize: Size, data: Bytes("dataSize")
    }
    STAGE = 18 {
        flags, stage, module: Handle(Tag::Module), name: Text,
        specializationInfo: Pointer(&Inline(&SPECIALIZATION))
    }
}

// Render passes.
structures! {
    ATTACHMENT {
        flags, format, samples, loadOp, storeOp, stencilLoadOp, stencilStoreOp, initialLayout,
        finalLayout
    }
    REFERENCE { attachment, layout }
    SUBPASS {
        flags, pipelineBindPoint,
        inputCount: Count, inputAttachments: List("inputCount", &Inline(&REFERENCE)),
        colorCount: Count, colorAttachments: List("colorCount", &Inline(&REFERENCE)),
        resolveAttachments: List("colorCount", &Inline(&REFERENCE)),
        depthStencilAttachment: Pointer(&Inline(&REFERENCE)),
        preserveCount: Count, preserveAttachments: List("preserveCount", &Word)
    }
    DEPENDENCY {
        srcSubpass, dstSubpass, srcStageMask, dstStageMask, srcAccessMask, dstAccessMask,
        dependencyFlags
    }
    RENDER_PASS = 38 {
        flags, attachmentCount: Count, attachments: List("attachmentCount", &Inline(&ATTACHMENT)),
        subpassCount: Count, subpasses: List("subpassCount", &Inline(&SUBPASS)),
        dependencyCount: Count, dependencies: List("dependencyCount", &Inline(&DEPENDENCY))
    }
    ATTACHMENT_2 = 1000109000 {
        flags, format, samples, loadOp, storeOp, stencilLoadOp, stencilStoreOp, initialLayout,
        finalLayout
    }
    REFERENCE_2 = 1000109001 { attachment, layout, aspectMask }
    SUBPASS_2 = 1000109002 {
        flags, pipelineBindPoint, viewMask,
        inputCount: Count, inputAttachments: List("inputCount", &Inline(&REFERENCE_2)),
        colorCount: Count, colorAttachments: List("colorCount", &Inline(&REFERENCE_2)),
        resolveAttachments: List("colorCount", &Inline(&REFERENCE_2)),
        depthStencilAttachment: Pointer(&Inline(&REFERENCE_2)),
        preserveCount: Count, preserveAttachments: List("preserveCount", &Word)
    }
    DEPENDENCY_2 = 1000109003 {
        srcSubpass, dstSubpass, srcStageMask, dstStageMask, srcAccessMask, dstAccessMask,
        dependencyFlags, viewOffset: Int
    }
    RENDER_PASS_2 = 1000109004 {
        flags, attachmentCount: Count, attachments: List("attachmentCount", &Inline(&ATTACHMENT_2)),
        subpassCount: Count, subpasses: List("subpassCount", &Inline(&SUBPASS_2)),
        dependencyCount: Count, dependencies: List("dependencyCount", &Inline(&DEPENDENCY_2)),
        maskCount: Count, correlatedViewMasks: List("maskCount", &Word)
    }
    ASPECT { subpass, inputAttachmentIndex, aspectMask }
}

// Pipelines.
structures! {
    EXTENT { width, height }
    RECTANGLE { x: Int, y: Int, width, height }
    SWIZZLE { r, g, b, a }
    VERTEX_BINDING { binding, stride, inputRate }
    ATTRIBUTE { location, binding, format, offset }
    DIVISOR { binding, divisor }
    VERTEX_INPUT = 19 {
        flags, bindingCount: Count, bindings: List("bindingCount", &Inline(&VERTEX_BINDING)),
        attributeCount: Count, attributes: List("attributeCount", &Inline(&ATTRIBUTE))
    }
    INPUT_ASSEMBLY = 20 { flags, topology, primitiveRestartEnable }
    TESSELLATION = 21 { flags, patchControlPoints }
    VIEWPORT { x: Float, y: Float, width: Float, height: Float, minDepth: Float, maxDepth: Float }
    VIEWPORTS = 22 {
        flags, viewportCount, viewports: List("viewportCount", &Inline(&VIEWPORT)),
        scissorCount, scissors: List("scissorCount", &Inline(&RECTANGLE))
    }
    RASTERIZATION = 23 {
        flags, depthClampEnable, rasterizerDiscardEnable, polygonMode, cullMode, frontFace,
        depthBiasEnable, depthBiasConstantFactor: Float, depthBiasClamp: Float,
        depthBiasSlopeFactor: Float, lineWidth: Float
    }
    MULTISAMPLE = 24 {
        flags, rasterizationSamples, sampleShadingEnable, minSampleShading: Float,
        sampleMask: SampleMask, alphaToCoverageEnable, alphaToOneEnable
    }
    POINT { x: Float, y: Float }
    SAMPLE_LOCATIONS = 1000143000 {
        sampleLocationsPerPixel, sampleLocationGridSize: Inline(&EXTENT),
        count: Count, sampleLocations: List("count", &Inline(&POINT))
    }
    STENCIL { failOp, passOp, depthFailOp, compareOp, compareMask, writeMask, reference }
    DEPTH_STENCIL = 25 {
        flags, depthTestEnable, depthWriteEnable, depthCompareOp, depthBoundsTestEnable,
        stencilTestEnable, front: Inline(&STENCIL), back: Inline(&STENCIL),
        minDepthBounds: Float, maxDepthBounds: Float
    }
    BLEND {
        blendEnable, srcColorBlendFactor, dstColorBlendFactor, colorBlendOp, srcAlphaBlendFactor,
        dstAlphaBlendFactor, alphaBlendOp, colorWriteMask
    }
    COLOR_BLEND = 26 {
        flags, logicOpEnable, logicOp, count: Count, attachments: List("count", &Inline(&BLEND)),
        blendConstants: Array(4, &Float)
    }
    DYNAMIC = 27 { flags, count: Count, dynamicState: List("count", &Word) }
    GRAPHICS = 28 {
        flags, stageCount: Count, stages: STAGES,
        vertexInputState: Pointer(&Inline(&VERTEX_INPUT)),
        inputAssemblyState: Pointer(&Inline(&INPUT_ASSEMBLY)),
        tessellationState: Pointer(&Inline(&TESSELLATION)),
        viewportState: Pointer(&Inline(&VIEWPORTS)),
        rasterizationState: Pointer(&Inline(&RASTERIZATION)),
        multisampleState: Pointer(&Inline(&MULTISAMPLE)),
        depthStencilState: Pointer(&Inline(&DEPTH_STENCIL)),
        colorBlendState: Pointer(&Inline(&COLOR_BLEND)),
        dynamicState: Pointer(&Inline(&DYNAMIC)),
        layout: Handle(Tag::PipelineLayout), renderPass: Handle(Tag::RenderPass), subpass,
        basePipelineHandle: Base, basePipelineIndex: Int
    }
    COMPUTE = 29 {
        flags, stage: Inline(&STAGE), layout: Handle(Tag::PipelineLayout),
        basePipelineHandle: Base, basePipelineIndex: Int
    }
    GROUP = 1000150016 {
        type, generalShader, closestHitShader, anyHitShader, intersectionShader, replayHandle: Null
    }
    RAY_LIBRARIES = 1000290000 { count: Count, libraries: List("count", &Handle(Tag::RayTracing)) }
    RAY_INTERFACE = 1000150018 { maxPipelineRayPayloadSize, maxPipelineRayHitAttributeSize }
    RAY_TRACING = 1000150015 {
        flags, stageCount: Count, stages: STAGES,
        groupCount: Count, groups: List("groupCount", &Inline(&GROUP)),
        maxPipelineRayRecursionDepth, libraryInfo: Pointer(&Inline(&RAY_LIBRARIES)),
        libraryInterface: Pointer(&Inline(&RAY_INTERFACE)),
        dynamicState: Pointer(&Inline(&DYNAMIC)), layout: Handle(Tag::PipelineLayout),
        basePipelineHandle: Base, basePipelineIndex: Int
    }
}

// What a `pNext` chain may hold.
structures! {
    list CHAINED:
    REDUCTION = 1000130001 { reductionMode }
    BORDER_COLOR = 1000287000 { customBorderColor: Array(4, &Word), format }
    BORDER_SWIZZLE = 1000411001 { components: Inline(&SWIZZLE), srgb }
    BINDING_FLAGS = 1000161000 { count: Count, bindingFlags: List("count", &Word) }
    MUTABLE_TYPES = 1000351002 {
        count: Count, mutableDescriptorTypeLists: List("count", &Bare(&DESCRIPTOR_TYPES))
    }
    MULTIVIEW = 1000053000 {
        subpassCount: Count, viewMasks: List("subpassCount", &Word),
        dependencyCount: Count, viewOffsets: List("dependencyCount", &Int),
        maskCount: Count, correlationMasks: List("maskCount", &Word)
    }
    INPUT_ASPECTS = 1000117001 { count: Count, aspectReferences: List("count", &Inline(&ASPECT)) }
    STENCIL_REFERENCE = 1000241001 { stencilLayout }
    STENCIL_ATTACHMENT = 1000241002 { stencilInitialLayout, stencilFinalLayout }
    DEPTH_RESOLVE = 1000199001 {
        depthResolveMode, stencilResolveMode,
        depthStencilResolveAttachment: Pointer(&Inline(&REFERENCE_2))
    }
    RATE_ATTACHMENT = 1000226000 {
        fragmentShadingRateAttachment: Pointer(&Inline(&REFERENCE_2)),
        shadingRateAttachmentTexelSize: Inline(&EXTENT)
    }
    DENSITY_MAP = 1000218002 { fragmentDensityMapAttachment: Inline(&REFERENCE) }
    BARRIER = 1000314000 {
        srcStageMask: Wide, srcAccessMask: Wide, dstStageMask: Wide, dstAccessMask: Wide
    }
    MERGING = 1000458001 { disallowMerging }
    TO_SINGLE_SAMPLED = 1000376002 { multisampledRenderToSingleSampledEnable, rasterizationSamples }
    SUBGROUP_SIZE = 1000225001 { requiredSubgroupSize }
    ROBUSTNESS = 1000068000 { storageBuffers, uniformBuffers, vertexInputs, images }
    FLAGS_2 = 1000470005 { flags: Wide }
    LIBRARY_PARTS = 1000320002 { flags }
    LIBRARIES = 1000290000 { count: Count, libraries: List("count", &Handle(Tag::Graphics)) }
    RENDERING = 1000044002 {
        viewMask, count: Count, colorAttachmentFormats: List("count", &Word),
        depthAttachmentFormat, stencilAttachmentFormat
    }
    OUTPUT_LOCATIONS = 1000232001 {
        colorAttachmentCount, colorAttachmentLocations: List("colorAttachmentCount", &Word)
    }
    INPUT_INDICES = 1000232002 {
        colorAttachmentCount, colorAttachmentInputIndices: List("colorAttachmentCount", &Word),
        depthInputAttachmentIndex: Pointer(&Word), stencilInputAttachmentIndex: Pointer(&Word)
    }
    DIVISORS = 1000190001 {
        vertexBindingDivisorCount,
        vertexBindingDivisors: List("vertexBindingDivisorCount", &Inline(&DIVISOR))
    }
    DOMAIN_ORIGIN = 1000117003 { domainOrigin }
    DEPTH_CLIP_CONTROL = 1000355001 { negativeOneToOne }
    DEPTH_CLIP = 1000102001 { flags, depthClipEnable }
    STREAM = 1000028002 { flags, rasterizationStream }
    CONSERVATIVE = 1000101001 {
        flags, conservativeRasterizationMode, extraPrimitiveOverestimationSize: Float
    }
    LINES = 1000259001 {
        lineRasterizationMode, stippledLineEnable, lineStippleFactor, lineStipplePattern: Half
    }
    PROVOKING_VERTEX = 1000254001 { provokingVertexMode }
    DEPTH_BIAS = 1000283002 { depthBiasRepresentation, depthBiasExact }
    DISCARD_RECTANGLES = 1000099001 {
        flags, discardRectangleMode, discardRectangleCount,
        discardRectangles: List("discardRectangleCount", &Inline(&RECTANGLE))
    }
    CUSTOM_SAMPLES = 1000143002 {
        sampleLocationsEnable, sampleLocationsInfo: Inline(&SAMPLE_LOCATIONS)
    }
    SHADING_RATE = 1000226001 { fragmentSize: Inline(&EXTENT), combinerOps: Array(2, &Word) }
    COLOR_WRITE = 1000381001 { attachmentCount, colorWriteEnables: List("attachmentCount", &Word) }
    ADVANCED_BLEND = 1000148002 { srcPremultiplied, dstPremultiplied, blendOverlap }
}

// The device's features that change a driver's code, or that Fossilize enables only if asked.
structures! {
    list FEATURES:
    ROBUSTNESS_2 = 1000286000 { robustBufferAccess2, robustImageAccess2, nullDescriptor }
    IMAGE_ROBUSTNESS = 1000335000 { robustImageAccess }
    PIPELINE_ROBUSTNESS = 1000068001 { pipelineRobustness }
    SHADING_RATES = 1000226003 {
        pipelineFragmentShadingRate, primitiveFragmentShadingRate, attachmentFragmentShadingRate
    }
    MESH_SHADING = 1000328000 {
        taskShader, meshShader, multiviewMeshShader, primitiveFragmentShadingRateMeshShader,
        meshShaderQueries
    }
    DESCRIPTOR_BUFFERS = 1000316002 {
        descriptorBuffer, descriptorBufferCaptureReplay, descriptorBufferImageLayoutIgnored,
        descriptorBufferPushDescriptors
    }
    PRIMITIVE_QUERIES = 1000382000 {
        primitivesGeneratedQuery, primitivesGeneratedQueryWithRasterizerDiscard,
        primitivesGeneratedQueryWithNonZeroStreams
    }
    VIEWS_OF_3D = 1000393000 { image2DViewOf3D, sampler2DViewOf3D }
}

// More that change a driver's code. Fossilize refuses them in its chain, so they are kept beside it.
structures! {
    list OWN_FEATURES:
    BORDER_COLORS = 1000287002 { customBorderColors, customBorderColorWithoutFormat }
    LINE_KINDS = 1000259000 {
        rectangularLines, bresenhamLines, smoothLines, stippledRectangularLines,
        stippledBresenhamLines, stippledSmoothLines
    }
    MIN_LOD = 1000391000 { minLod }
    CUBE_SEAMS = 1000422000 { nonSeamlessCubeMap }
}

/// A kind of object that an archive holds.
#[derive(Debug)]
pub struct Class {
    pub tag: Tag,
    /// The member of a record's JSON that holds it.
    pub member: &'static str,
    pub structure: &'static Structure,
}

/// Modules are apart, because their code is not JSON.
pub static CLASSES: [Class; 9] = [
    Class { tag: Tag::Sampler, member: "samplers", structure: &SAMPLER },
    Class { tag: Tag::SetLayout, member: "setLayouts", structure: &SET_LAYOUT },
    Class { tag: Tag::PipelineLayout, member: "pipelineLayouts", structure: &PIPELINE_LAYOUT },
    Class { tag: Tag::RenderPass, member: "renderPasses", structure: &RENDER_PASS },
    Class { tag: Tag::RenderPass, member: "renderPasses2", structure: &RENDER_PASS_2 },
    Class { tag: Tag::Graphics, member: "graphicsPipelines", structure: &GRAPHICS },
    Class { tag: Tag::Compute, member: "computePipelines", structure: &COMPUTE },
    Class { tag: Tag::RayTracing, member: "raytracingPipelines", structure: &RAY_TRACING },
    Class { tag: Tag::ShaderObject, member: "shaderObjects", structure: &STAGE },
];

/// Our own member of an object: the `sType`s in its chains that the layer could not record.
pub const UNRECORDED: &str = "unrecorded";

/// Pipeline flags.
pub const IS_LIBRARY: u64 = 0x800;
/// The flags that are about the call, not the pipeline: it is a derivative, is to give statistics,
/// representations or binaries, or is to fail sooner than compile.
pub const CALL_FLAGS: u64 = 0x4 | 0x40 | 0x80 | 0x100 | 0x200 | 0x8000_0000;
