//! Which parts of a graphics pipeline's state Vulkan ignores. A program may leave any bits in
//! those, so reading them could crash it.

use super::describe::{Describer, Ignored, Objects, Pointer, read};
use super::json::Json;
use super::structures::{self, GRAPHICS, IS_LIBRARY, RASTERIZATION, RENDERING};

// The parts of a pipeline that a library can hold.
const VERTEX_INPUT: u64 = 1;
const BEFORE_RASTERIZATION: u64 = 2;
const FRAGMENT_SHADER: u64 = 4;
const FRAGMENT_OUTPUT: u64 = 8;

const TESSELLATION_STAGES: u64 = 0x6;
const MESH_STAGES: u64 = 0xC0;
const UNUSED_ATTACHMENT: u64 = u32::MAX as u64;

const DYNAMIC_DISCARD: u64 = 1000377001;
/// Whether to blend, by which equation, and the write mask.
const DYNAMIC_BLENDING: [u64; 3] = [1000455010, 1000455011, 1000455012];
/// A field, and the dynamic states of which any one replaces it.
const REPLACED: [(&str, &[u64]); 7] = [
    ("viewports", &[0, 1000267003]),
    ("scissors", &[1, 1000267004]),
    ("vertexInputState", &[1000352000]),
    ("sampleMask", &[1000455006]),
    ("colorWriteEnables", &[1000381000]),
    ("discardRectangles", &[1000099000]),
    ("sampleLocationsInfo", &[1000143000]),
];

/// The same for plain values. Stray bits there would make each capture differ from the last.
const REPLACED_VALUES: [(&[&str], u64); 8] = [
    (&["lineWidth"], 2),
    (&["depthBiasConstantFactor", "depthBiasClamp", "depthBiasSlopeFactor"], 3),
    (&["blendConstants"], 4),
    (&["minDepthBounds", "maxDepthBounds"], 5),
    (&["compareMask"], 6),
    (&["writeMask"], 7),
    (&["reference"], 8),
    (&["lineStippleFactor", "lineStipplePattern"], 1000259000),
];

/// The kinds of attachment that a subpass uses.
#[derive(Clone, Copy, Default)]
pub struct Attachments {
    color: bool,
    depth: bool,
}

impl Attachments {
    pub fn of_subpass(subpass: &Json) -> Self {
        let is_used = |reference: &Json| {
            !matches!(reference, Json::Null)
                && reference.get("attachment").number() != UNUSED_ATTACHMENT
        };
        Self {
            color: subpass.get("colorAttachments").elements().iter().any(is_used),
            depth: is_used(subpass.get("depthStencilAttachment")),
        }
    }

    fn of_rendering(rendering: &Json) -> Self {
        let is_used = |format: &Json| format.number() != 0;
        Self {
            color: rendering.get("colorAttachmentFormats").elements().iter().any(is_used),
            depth: is_used(rendering.get("depthAttachmentFormat"))
                || is_used(rendering.get("stencilAttachmentFormat")),
        }
    }
}

/// `subpass` knows the attachments of a render pass's subpass.
///
/// # Safety
/// `info` must be a valid `VkGraphicsPipelineCreateInfo`.
pub unsafe fn in_graphics(
    info: Pointer,
    objects: &dyn Objects,
    subpass: impl Fn(u64, usize) -> Option<Attachments>,
) -> Ignored {
    let offset = |name| GRAPHICS.field(name).map_or(0, |(_, offset)| offset);
    // What is always valid, and then the fields that were found to be so, which tell of the rest.
    let outline = |valid: &[&str]| {
        let states = GRAPHICS.fields.iter().map(|field| field.0);
        let mut fields: Vec<_> =
            states.filter(|name| name.ends_with("State") && *name != "dynamicState").collect();
        fields.extend(["stages", "colorAttachmentFormats", "discardRectangles"]);
        fields.retain(|name| !valid.contains(name));
        let ignored = Ignored { fields, ..Ignored::default() };
        // SAFETY: the caller's promise; nothing that could be ignored is read.
        unsafe { Describer { objects, ignored, unknown: Vec::new() }.structure(&GRAPHICS, info) }
    };
    let parts = parts(&outline(&[]));
    let has = |part| parts & part != 0;
    // SAFETY: these are plain fields of `info`.
    let (pass, index) =
        unsafe { (read::<u64>(info, offset("renderPass")), read::<u32>(info, offset("subpass"))) };
    let has_stages = has(BEFORE_RASTERIZATION | FRAGMENT_SHADER);
    let has_formats = has(FRAGMENT_OUTPUT) && pass == 0;
    let valid = [("stages", has_stages), ("colorAttachmentFormats", has_formats)];
    let outline = outline(&valid.map(|(name, is_valid)| if is_valid { name } else { "" }));

    let states = outline.get("dynamicState").get("dynamicState").elements();
    let is_dynamic = |state: &u64| states.iter().any(|known| known.number() == *state);
    let stages = outline.get("stages").elements().iter();
    let stages = stages.fold(0, |all, stage| all | stage.get("stage").number());
    // SAFETY: in a pipeline with this part, the pointer is null or valid.
    let discards = has(BEFORE_RASTERIZATION)
        && !is_dynamic(&DYNAMIC_DISCARD)
        && unsafe {
            let state = read::<Pointer>(info, offset("rasterizationState"));
            let field = RASTERIZATION.field("rasterizerDiscardEnable").filter(|_| !state.is_null());
            field.is_some_and(|(_, offset)| read::<u32>(state, offset) != 0)
        };
    let attachments = match pass {
        0 => Attachments::of_rendering(chained(&outline, RENDERING.s_type)),
        _ => subpass(pass, index as usize).unwrap_or_default(),
    };
    // Without a render pass, a fragment shader's library cannot know that there is no depth.
    let has_depth = attachments.depth || pass == 0 && !has(FRAGMENT_OUTPUT);
    let has_vertices = has(VERTEX_INPUT) && stages & MESH_STAGES == 0;

    let used = [
        ("vertexInputState", has_vertices),
        ("inputAssemblyState", has_vertices),
        ("tessellationState", has(BEFORE_RASTERIZATION) && stages & TESSELLATION_STAGES != 0),
        ("rasterizationState", has(BEFORE_RASTERIZATION)),
        ("viewportState", has(BEFORE_RASTERIZATION) && !discards),
        ("multisampleState", has(FRAGMENT_SHADER | FRAGMENT_OUTPUT) && !discards),
        ("depthStencilState", has(FRAGMENT_SHADER) && has_depth && !discards),
        ("colorBlendState", has(FRAGMENT_OUTPUT) && attachments.color && !discards),
    ];
    let replaced = REPLACED.map(|(name, states)| (name, !states.iter().any(is_dynamic)));
    let all = used.into_iter().chain(valid).chain(replaced);
    let values = REPLACED_VALUES.iter().filter(|row| is_dynamic(&row.1)).flat_map(|row| row.0);
    let blending = DYNAMIC_BLENDING.iter().all(is_dynamic).then_some("attachments");
    Ignored {
        fields: all.filter(|(_, is_used)| !is_used).map(|(name, _)| name).collect(),
        blank: values.copied().chain(blending).collect(),
        chained: RENDERING.s_type.filter(|_| pass != 0),
    }
}

fn chained(json: &Json, s_type: Option<u32>) -> &Json {
    let is_it = |each: &&Json| Some(each.get("sType").number()) == s_type.map(u64::from);
    json.get("pNext").elements().iter().find(is_it).unwrap_or(&Json::Null)
}

/// The parts for which the pipeline's own state counts.
fn parts(outline: &Json) -> u64 {
    let flags = match chained(outline, structures::FLAGS_2.s_type) {
        Json::Null => outline.get("flags").number(),
        wide => wide.get("flags").number(),
    };
    let libraries = chained(outline, structures::LIBRARIES.s_type).get("libraries").elements();
    match chained(outline, structures::LIBRARY_PARTS.s_type) {
        Json::Null if flags & IS_LIBRARY != 0 || !libraries.is_empty() => 0,
        Json::Null => VERTEX_INPUT | BEFORE_RASTERIZATION | FRAGMENT_SHADER | FRAGMENT_OUTPUT,
        named => named.get("flags").number(),
    }
}
