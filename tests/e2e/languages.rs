//! GLSL, HLSL, WGSL and ready SPIR-V.

use crate::harness::{DECK, Project, VENDORS, case, compute};

#[test]
fn hlsl_and_pragmas_keep_their_work() {
    crate::pipelines::check_work_is_kept("languages");
}

#[test]
fn the_stage_comes_from_the_name_and_headers_are_not_shaders() {
    let project = Project::new(&format!("{DECK}[[budget]]\nspills = 0"));
    project
        .write("a.frag.glsl", case("taps.frag"))
        .write("lib.glsl", "float f() { return 1.0; }")
        .write("notes.txt", "void main");
    project
        .write("b.comp", "#version 450\n#include \"body.comp\"")
        .write("body.comp", compute(1, 0).replace("#version 450", ""));
    let report = project.report("check", 0);
    let found: Vec<_> = report
        .measurements()
        .iter()
        .map(|m| format!("{} {}", m["pipeline"], m["stages"]))
        .collect();
    assert_eq!(found, [r#""a.glsl" ["fragment"]"#, r#""b.comp" ["compute"]"#]);
    assert_eq!(report.0["findings"].to_string(), "[]");
}

fn wgsl(rest: &str) -> Project {
    let project = Project::new(&format!("validate = true\n{rest}"));
    project.copy("tests/shaders/languages", "");
    project
}

#[test]
fn wgsl_entry_points_are_paired_by_name() {
    let report =
        wgsl(&format!("gpus = {VENDORS:?}\nshaders = [\"*.wgsl\"]\n[[budget]]\nspills = 0"))
            .report("check", 0);
    let on_deck = report.of("entries.wgsl", "steam-deck");
    let found: Vec<_> = on_deck
        .iter()
        .map(|m| {
            format!("{} {}", m["pipeline"].as_str().unwrap(), m["stages"][0].as_str().unwrap())
        })
        .collect();
    let expected = ["fs_sky vertex", "fs_sky fragment", "gather compute", "vs_shadow vertex"];
    assert_eq!(found, expected.map(|name| format!("entries.wgsl#{name}")));
    assert_eq!(
        report.0["findings"].as_array().unwrap().len(),
        report.findings("assumed-loop").len()
    );
}

#[test]
fn wgpus_checks_cost_instructions_and_can_be_turned_off() {
    let cost = |setting: &str| {
        let project = wgsl(&format!(
            "gpus = [\"nvidia-ampere\"]\n[pipelines.p]\ncompute = \"entries.wgsl\"\n{setting}"
        ));
        project.report("check", 0).stat("p", "nvidia-ampere", "instructions")
    };
    let shipped = cost("");
    for setting in ["bounds_checks = false", "loop_bounding = false", "constants = { ROUNDS = 0 }"]
    {
        assert!(cost(setting) < shipped, "{setting}");
    }
    assert!(cost("bounds_checks = false\nrobust_buffers = false") < cost("robust_buffers = false"));
}

#[test]
fn a_module_may_have_several_entry_points_and_words_that_we_do_not_know() {
    let project = Project::new(DECK);
    project.copy("tests/shaders/cases", "");
    let link = "for f in *.comp *.vert *.frag; do glslc $f -o $f.o; rm $f; done; spirv-link *.o -o all.spv; cp pressure.comp.o new.spv";
    project.shell(link).exits(0);

    // OpSource with a language from the future, in a module of the other byte order.
    let mut words = project.words("new.spv");
    let source = words.iter().position(|&word| word == 0x0003_0003).unwrap();
    words[source + 1] = 999;
    project.write("new.spv", words.iter().flat_map(|word| word.to_be_bytes()).collect::<Vec<_>>());

    let report = project.report("check", 0);
    let stages: Vec<_> = report
        .of("all.spv", "steam-deck")
        .iter()
        .map(|m| m["stages"][0].as_str().unwrap())
        .collect();
    assert_eq!(stages, ["vertex", "fragment", "compute"]);
    assert_eq!(
        report.of("new.spv", "steam-deck")[0]["stats"],
        report.of("all.spv", "steam-deck")[2]["stats"]
    );

    words.splice(5..5, [0x0002_0011, 64_999]);
    project.write("new.spv", words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    project.run("check").exits(0).says("the SPIR-V capability 64999");
}

#[test]
fn a_resource_of_a_newer_type_is_unchecked_and_not_invalid() {
    const TYPE_SAMPLER: u32 = 0x0002_001A;
    let project = Project::new(DECK);
    let shader = compute(1, 0)
        .replace("void", "layout(binding = 1) uniform sampler s;\nlayout(binding = 2) uniform texture2D t;\nvoid")
        .replace("= x;", "= textureLod(sampler2D(t, s), vec2(x), 0.0).x;");
    project.write("a.comp", shader).shell("glslc a.comp -o a.spv; rm a.comp").exits(0);
    let mut words = project.words("a.spv");
    let sampler = words.iter().position(|&word| word == TYPE_SAMPLER).unwrap();
    words[sampler] = 0x0002_0000 | 64_998;
    words.splice(5..5, [0x0002_0011, 64_999]);
    project.write("a.spv", words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    project.run("check").exits(0).says("unchecked").says("the SPIR-V capability 64999");
}

#[test]
fn wgsl_that_naga_cannot_give_to_vulkan_is_a_compile_error() {
    let external = "@group(0) @binding(0) var video: texture_external;\n\
        @fragment fn main() -> @location(0) vec4f { return textureLoad(video, vec2u(0)); }";
    let project = Project::new(DECK);
    let output = project.write("a.wgsl", external).run("check").exits(2);
    output.says("error[compile-error]: a.wgsl").says("TEXTURE_EXTERNAL");
}
