//! Bad input gets exit status 2, the file and the line, and never a panic.

use crate::harness::{DECK, Project, case, compute};

/// Checks a project with one sound shader, after `prepare`.
fn refused(config: &str, prepare: impl FnOnce(&Project)) -> crate::harness::Output {
    let project = Project::new(&format!("{DECK}{config}"));
    prepare(project.write("sound.comp", compute(1, 0)));
    project.run("check").exits(2)
}

fn including(name: &str) -> String {
    compute(1, 0).replace("void", &format!("#include \"{name}\"\nvoid"))
}

#[test]
fn errors_in_sources_name_the_file_and_line_and_hide_no_other_shader() {
    let in_include = refused("", |p| {
        _ = p
            .write("a.comp", including("lib/x.glsl"))
            .write("lib/x.glsl", "\n\nfloat f() { return nope; }")
    });
    in_include.says("--> lib/x.glsl:3:1").says("while compiling a.comp").says("sound.comp");
    refused("", |p| _ = p.write("a.comp", including("absent.glsl")))
        .says("a.comp:4")
        .says("cannot find `absent.glsl`");
    refused("", |p| _ = p.write("a.wgsl", "@compute @workgroup_size(1)\nfn main() { nope(); }"))
        .says("--> a.wgsl:2:1");
    refused("", |p| _ = p.write("a.vert", case("taps.vert")).write("a.frag", "#version 450\nnope"))
        .says("a.frag:2")
        .says("a.vert");
    refused("", |p| _ = p.write("a.comp", "")).says("a.comp");
    refused("", |p| _ = p.write("a.comp", b"\x89PNG\r\n\0\0")).says("it is not text");
}

#[test]
fn include_cycles_and_depths_past_the_limit_are_refused() {
    let cycle = |p: &Project| {
        _ = p
            .write("a.comp", including("x.glsl"))
            .write("x.glsl", "#include \"y.glsl\"\n".repeat(2))
            .write("y.glsl", "#include \"x.glsl\"\n")
    };
    refused("", cycle).says("include cycle: x.glsl -> y.glsl -> x.glsl");
    let chain = |p: &Project| {
        (0..70).for_each(|level| {
            _ = p
                .write("a.comp", including("0.h"))
                .write(&format!("{level}.h"), format!("#include \"{}.h\"\n", level + 1))
        })
    };
    refused("", chain).says("deeper than the limit of 64");
}

#[test]
fn a_missing_entry_point_is_not_measured_as_an_empty_shader() {
    let named =
        |file: &str| format!("[pipelines.p]\ncompute = {{ file = \"{file}\", entry = \"nope\" }}");
    refused(&named("a.hlsl"), |p| _ = p.write("a.hlsl", "[numthreads(1, 1, 1)] void real() {}"))
        .says("no entry point `nope`");
    refused(&named("a.wgsl"), |p| {
        _ = p.write("a.wgsl", "@compute @workgroup_size(1) fn hope() {}")
    })
    .says("did you mean `hope`?");
    refused(&named("sound.comp"), |_| {}).says("always `main`");
    refused(&named("a.spv"), |p| _ = p.shell("glslc sound.comp -o a.spv"))
        .says("it has `main` (compute)");
    refused(&named("absent.comp"), |_| {}).says("cannot read absent.comp").says("budgets.toml:4");
}

#[test]
fn a_module_that_is_cut_or_is_no_module_is_named() {
    for (cut, why) in [
        ("-4", "cut short"),
        ("-6", "cut short"),
        ("200", "cut short"),
        ("12", "cut short"),
        ("0", "empty"),
    ] {
        refused("", |p| {
            _ = p.shell(&format!("glslc sound.comp -o ../a.spv; head -c {cut} ../a.spv > a.spv"))
        })
        .says("a.spv is not valid SPIR-V")
        .says(why);
    }
    refused("", |p| _ = p.write("a.spv", "this is just some text, padded..")).says("magic number");
    refused("", |p| {
        _ = p.write("a.spv", "version https://git-lfs.example/spec/v1\noid sha256:0\nsize 1\n")
    })
    .says("git lfs pull");
    refused("", |p| std::fs::File::create(p.path("a.spv")).unwrap().set_len(65 << 20).unwrap())
        .says("limit of 64 MiB");
    refused("", |p| _ = p.shell("mkfifo a.comp")).says("not a regular file");
}

#[test]
fn a_config_is_checked_whole_with_suggestions() {
    let config = "[[budget]]\nregsters = 1\nspills = -1\ngpu = \"steamdeck\"\nstage = \"pixel\"\n[regression]\ncycles = \"5,5%\"\n[compile]\noptimise = \"size\"";
    let output = refused(config, |_| {})
        .says("did you mean `registers`?")
        .says("`spills` cannot be negative")
        .says("did you mean `steam-deck`?");
    output.says("budgets.toml:7:1").says("a percentage such as").says("did you mean `optimize`?");
    Project::empty().run("check").exits(2).says("no budgets.toml").says("shader-budget init");
    Project::new(DECK).run("check").exits(2).says("finds no shader");
    Project::new(DECK)
        .write("a.comp", compute(1, 0))
        .run("check --gpu adreno740")
        .exits(2)
        .says("did you mean `adreno-740`?");
    assert_eq!(
        Project::new("gpus = 1").report("check", 2).each("config", "file"),
        ["budgets.toml"]
    );
}

#[test]
fn a_wrong_stage_an_unknown_format_and_a_header_are_explained() {
    let project = Project::new(&format!("{DECK}[pipelines.p]\nvertex = \"a.frag\"\n"));
    project.write("a.frag", "#version 450\nvoid main() {}").write("lib.glsl", "const int K = 1;");
    project.run("check").exits(0).says("as a vertex shader, but its name says fragment");
    project.run("stats lib.glsl").exits(2).says("it is a header");
    project.edit("budgets.toml", "vertex", "color = [\"rgba16f\"]\nfragment");
    project.run("check").exits(2).says("such as `r16g16b16a16_sfloat`");
}

#[test]
fn constants_and_variants_are_checked_against_the_shader_and_the_limit() {
    let with_constant = |p: &Project| {
        _ = p.edit("sound.comp", "void", "layout(constant_id = 0) const uint TAPS = 1;\nvoid")
    };
    let pipeline = |setting: &str| format!("[pipelines.p]\ncompute = \"sound.comp\"\n{setting}");
    refused(&pipeline("constants = { TAP = 1 }"), with_constant)
        .says("budgets.toml:5")
        .says("did you mean `TAPS`?");
    refused(&pipeline("constants = { TAPS = -1 }"), with_constant)
        .says("takes a whole number from 0");
    let lists: String = (0..70).map(|number| format!("defines.D{number} = [0, 1]\n")).collect();
    refused(&pipeline(&lists), |_| {}).says("limit of 100,000 variants");
}

#[test]
fn a_lock_or_a_report_that_cannot_be_trusted_is_refused() {
    let lock = |text: &'static str| refused("", move |p| _ = p.write("budgets.lock", text));
    lock("format = 1\n<<<<<<< ours\n=======\n>>>>>>> theirs\n")
        .says("merge conflict")
        .says("budgets.lock:2");
    lock("format = 2\n[something.new]\n").says("from a newer version");
    lock("").says("not a lock file");
    let project = Project::empty();
    project
        .write("a.json", "{ \"format\": 2 }")
        .run("merge a.json")
        .exits(2)
        .says("from a newer version");
    project.write("a.json", "{ \"format\": 1, ").run("diff a.json a.json").exits(2).says("line 1");
    project.run("stats absent.comp").exits(2).says("there is no file absent.comp");
}
