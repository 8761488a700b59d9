use super::format::Format;
use super::pattern::Pattern;
use super::*;

fn problems(text: &str) -> Vec<String> {
    let problems = Config::parse(PathBuf::new(), FILE_NAME, text).expect_err("it is wrong").0;
    problems
        .into_iter()
        .map(|problem| format!("{}: {}", problem.line.unwrap(), problem.message))
        .collect()
}

#[test]
fn a_rule_that_could_never_fail_is_refused() {
    assert_eq!(problems("[[budget]]\nshader = \"a\""), ["1: this rule sets no limit"]);
    assert_eq!(problems("[[budget]]\nstage = []\nspills = 0"), ["2: `stage` is an empty list"]);
    assert_eq!(
        problems("[[budget]]\nspills = { warn = 9, max = 1 }"),
        ["2: `spills` needs min <= warn <= max"]
    );
    assert_eq!(problems("[[budget]]\ndriver.VALU = nan"), ["2: `VALU` must be a number"]);
    assert_eq!(
        problems("[[budget]]\nspills = 0\nSpills = 9"),
        ["3: this rule limits `spills` twice"]
    );
    assert_eq!(problems("[[exclude]]\nreason = \"all\""), ["1: this would exclude every shader"]);
}

#[test]
fn a_pipeline_must_be_one_that_vulkan_has() {
    assert_eq!(
        problems("[pipelines.p]\nvertex = \"a\"\ncompute = \"b\""),
        ["1: the stages of `p` cannot form one pipeline"]
    );
    assert_eq!(
        problems("[pipelines.p]\ncompute = \"a\"\nsamples = 4"),
        ["3: only a graphics pipeline has `samples`"]
    );
    assert_eq!(
        problems("[pipelines.p]\nfragment = \"a\"\ncolor = [\"d32_sfloat\"]"),
        ["3: `color` must be a colour format"]
    );
}

#[test]
fn a_pipeline_inherits_from_compile_wherever_that_stands() {
    let text =
        "[pipelines.p]\ncompute = \"a\"\ndefines.B = 3\n[compile]\ndefines = { A = true, B = 2 }";
    let config = Config::parse(PathBuf::new(), FILE_NAME, text).unwrap();
    let options = config.options(&[], config.pipelines.first());
    let defines =
        options.compile.defines.iter().map(|(name, list)| format!("{name}={}", list.values[0]));
    assert_eq!(Vec::from_iter(defines), ["A=1", "B=3"]);
}

#[test]
fn formats_have_vulkans_numbers() {
    use ash::vk::Format as Vulkan;
    let cases = [
        ("r5g6b5_unorm_pack16", Vulkan::R5G6B5_UNORM_PACK16),
        ("VK_FORMAT_B8G8R8A8_SRGB", Vulkan::B8G8R8A8_SRGB),
        ("a2b10g10r10_sint_pack32", Vulkan::A2B10G10R10_SINT_PACK32),
        ("r16g16b16a16_sfloat", Vulkan::R16G16B16A16_SFLOAT),
        ("r32g32b32_uint", Vulkan::R32G32B32_UINT),
        ("r64g64b64a64_sfloat", Vulkan::R64G64B64A64_SFLOAT),
        ("b10g11r11_ufloat_pack32", Vulkan::B10G11R11_UFLOAT_PACK32),
        ("d24_unorm_s8_uint", Vulkan::D24_UNORM_S8_UINT),
    ];
    for (name, format) in cases {
        assert_eq!(Format::from_name(name).unwrap().raw, format.as_raw(), "{name}");
    }
}

#[test]
fn a_star_stays_in_its_folder_and_a_bare_name_selects_in_any() {
    let glob = |text| Pattern::new(text).unwrap();
    assert!(glob("a/*.frag").matches("a/b.FRAG") && !glob("a/*.frag").matches("a/b/c.frag"));
    assert!(glob("a/**").matches("a/b/c.frag") && !glob("a/**").matches("ab/c.frag"));
    assert!(
        glob("sky").selects("shaders/sky")
            && !glob("sky").selects("skybox")
            && !glob("a/sky").selects("b/a/sky")
    );
}
