//! `init` on projects as engines keep them.

use crate::harness::{Output, Project, case, compute};

/// Returns what `init` said, once it, `bless` and `check` have passed as on CI.
#[track_caller]
fn adopt(project: &mut Project, flags: &str) -> Output {
    let said = project.set("CI", "true").run(&format!("init --gpu steam-deck {flags}")).exits(0);
    project.run("bless").exits(0);
    project.run("check --locked").exits(0).lacks("warning");
    said
}

#[test]
fn each_thing_that_stopped_init_now_ends_green() {
    let cases = [
        ("concatenated", "1 of 1", "prepend = [\"common.wgsl\"]"),
        ("no-bindings", "1 of 1", ""),
        ("numthreads", "1 of 1", ""),
        ("no-stage-in-name", "2 of 2", ""),
        ("two-vertex-entries", "1 of 1", ""),
        ("partner-fails", "1 of 2", "# not measured: "),
        ("hlsl-miss", "2 of 2", "compiler = \"dxc\""),
    ];
    for (case, count, setting) in cases {
        let mut project = Project::empty();
        project.with_compilers().copy(&format!("tests/shaders/adoption/{case}"), "");
        adopt(&mut project, "").says(&format!("measured {count} shader"));
        assert!(project.read("budgets.toml").contains(setting), "{}", project.read("budgets.toml"));
        if case == "partner-fails" {
            project.run("check").says("is measured without its partner");
        }
    }
}

#[test]
fn a_template_is_pointed_to_a_command() {
    let mut project = Project::empty();
    let main = "@compute @workgroup_size(64) fn main() { BODY }";
    project.write("plain.wgsl", main.replace("BODY", ""));
    project.write("block.wgsl", main.replace("BODY", "{{#if wide}} let x = 1; {{/if}}"));
    project.write("value.wgsl", main.replace("BODY", "let x = {{SAMPLES}};"));
    adopt(&mut project, "").says("measured 1 of 3").says("it is a template");
    let config = project.read("budgets.toml");
    assert!(config.contains("# command = [") && !config.contains("defines"), "{config}");
}

#[test]
fn stages_and_entry_points_are_told_by_the_code() {
    let mut project = Project::empty();
    project.write("gl/sky.vs", case("taps.vert")).write("gl/water.glsl", case("taps.frag"));
    project.write("dx/lit.hlsl", "struct Out { float4 at : SV_Position; float2 uv : UV; };\nfloat4 tint(Out v) { return v.uv.xyxy; }\n\
        Out VSMain(float4 at : POSITION) { Out o; o.at = at; o.uv = at.xy; return o; }\nfloat4 PSMain(Out v) : SV_Target { return sin(tint(v)); }\n");
    project.write("data/wood.material", "(fragment: \"void main() { color = wood; }\")");
    adopt(&mut project, "").says("measured 3 of 4").says("left out data/wood.material");
    let report = project.report("check", 0);
    let found = report.measurements().iter().map(|m| {
        format!("{} {}", m["pipeline"].as_str().unwrap(), m["stages"][0].as_str().unwrap())
    });
    assert_eq!(
        Vec::from_iter(found),
        [
            "dx/lit.hlsl::PSMain vertex",
            "dx/lit.hlsl::PSMain fragment",
            "gl/sky.vs vertex",
            "gl/water.glsl fragment"
        ]
    );
}

#[test]
fn a_header_that_several_samples_have_is_each_ones_own() {
    let mut project = Project::empty();
    for (sample, steps) in [("one", 2), ("two", 20)] {
        let shader = compute(1, 0)
            .replace("void", "#include <steps.h>\nvoid")
            .replace("    x = sin", "    for (int i = 0; i < STEPS; i++) x = sin");
        project
            .write(&format!("{sample}/shaders/a.comp"), shader)
            .write(&format!("{sample}/include/steps.h"), format!("#define STEPS {steps}\n"));
    }
    adopt(&mut project, "").says("measured 2 of 2");
    let report = project.report("check", 0);
    assert!(
        report.stat("two/shaders/a.comp", "steam-deck", "operations")
            > 5 * report.stat("one/shaders/a.comp", "steam-deck", "operations")
    );
}

#[test]
fn a_module_of_a_cargo_dependency_is_found_by_the_crates_name() {
    let mut project = Project::empty();
    project.set("CARGO_HOME", project.outside("cargo"));
    for (version, steps) in [("1.0.0", 2), ("1.1.0", 50)] {
        let module = format!(
            "#define_import_path engine_fx::noise\nfn noise(x: f32) -> f32 {{ var y = x; for (var i = 0; i < {steps}; i++) {{ y = sin(y); }} return y; }}"
        );
        project.write(
            &format!("../cargo/registry/src/any/engine_fx-{version}/src/noise.wgsl"),
            module,
        );
    }
    project.write(
        "Cargo.lock",
        "[[package]]\nname = \"engine_fx\"\nversion = \"1.0.0\"\nsource = \"registry+any\"\n",
    );
    project.write("assets/a.wgsl", "#import engine_fx::noise::noise\n@fragment fn main(@location(0) x: f32) -> @location(0) f32 { return noise(x); }");
    adopt(&mut project, "").says("measured 1 of 1");
    assert!(project.read("budgets.toml").contains("include = [\"cargo:engine_fx\"]"));
    project.edit("Cargo.lock", "1.0.0", "1.1.0").run("check").exits(1).says("operations");
}

#[test]
fn what_needs_a_value_is_left_out_by_cause_and_comes_back_when_the_comment_is_followed() {
    let mut project = Project::empty();
    for name in ["a", "b", "sub/c"] {
        project.write(
            &format!("{name}.wgsl"),
            "override SIZE: u32;\n@compute @workgroup_size(SIZE) fn main() {}",
        );
    }
    project.write("sub/a.wgsl", "@compute @workgroup_size(1) fn main() {}");
    adopt(&mut project, "")
        .says("left out a.wgsl and 2 more: `SIZE` needs a value")
        .says("measured 1 of 4");
    assert_eq!(project.report("check", 0).pipelines(), ["sub/a.wgsl#main"]);
    project.shell(r"sed -i -E 's/^# (\[\[sources|files|constants)/\1/' budgets.toml").exits(0);
    adopt(&mut project, "--update").says("measured 4 of 4");
    assert!(!project.read("budgets.toml").contains("[[exclude]]"));
}

#[test]
fn an_update_keeps_what_the_user_wrote() {
    let own = "# Ours.\r\ngpus = [\"steam-deck\"] # The one we ship on.\r\nshaders = [\"a/**\", \"!b/old.comp\"]\r\n\r\n\
        [[budget]]\r\ninstructions = 50 # Measured.\r\n\r\n[[budget]]\r\nshader = \"a/2.comp\"\r\ngpu = \"steam-deck\"\r\ninstructions = 60 # Wide.\r\n";
    let mut project = Project::new(own);
    for (name, steps) in [("a/1", 1), ("a/2", 50), ("b/new", 50), ("b/old", 99)] {
        project.write(&format!("{name}.comp"), compute(steps, 0));
    }
    adopt(&mut project, "--update").says("fitted a/2.comp on steam-deck: instructions = ");
    let updated = project.read("budgets.toml");
    for kept in [
        "# Ours.\r\n",
        "] # The one we ship on.\r\n",
        "\"b/**\", \"!b/old.comp\"]",
        "instructions = 50 # Measured.",
        " # Wide.\r\n",
        "[[regression]]",
    ] {
        assert!(updated.contains(kept), "{kept}: {updated}");
    }
    adopt(&mut project, "--update").lacks("fitted");
    assert_eq!(project.read("budgets.toml"), updated);

    project.remove("b/new.comp");
    adopt(&mut project, "--update");
    assert!(!project.read("budgets.toml").contains("b/new"));
    project
        .write("a/1.comp", "#version 450\nbroken")
        .run("init --update")
        .exits(2)
        .says("no longer compiles");
}

#[test]
fn a_permutation_that_includes_its_entry_point_is_measured_and_so_is_what_it_includes() {
    let mut project = Project::empty();
    project.write("s/BlurCS.hlsl", "#ifndef N\n#define N 2\n#endif\nRWStructuredBuffer<float> o;\n\
        [numthreads(64, 1, 1)] void main(uint3 i : SV_DispatchThreadID) { for (int k = 0; k < N; k++) o[i.x] = sin(o[i.x]); }\n");
    project.write(
        "s/LitPS.hlsl",
        "float4 main(float4 at : SV_Position) : SV_Target { return sin(at); }\n",
    );
    project.edit(
        "s/BlurCS.hlsl",
        "[numthreads(64, 1, 1)]",
        "#if N > 4\n[numthreads(32, 1, 1)]\n#else\n[numthreads(64, 1, 1)]\n#endif\n",
    );
    project.write("s/one.glsl", "void main() {}").write("s/two.glsl", "void main() {}");
    project.write("s/body.inc", compute(1, 0).replace("#version 450", ""));
    for (name, body) in
        [("WideCS.hlsl", "BlurCS.hlsl"), ("OtherPS.hlsl", "LitPS.hlsl"), ("wide.glsl", "body.inc")]
    {
        let start = if name.ends_with("glsl") { "#version 450\n" } else { "" };
        project.write(&format!("s/{name}"), format!("{start}#define N 8\n#include \"{body}\"\n"));
    }
    adopt(&mut project, "").says("measured 5 of 7");
    let report = project.edit("s/BlurCS.hlsl", "k < N", "k < N * 100").report("check", 1);
    assert!(
        ["s/BlurCS.hlsl", "s/WideCS.hlsl"]
            .iter()
            .all(|name| report.each("regression", "pipeline").contains(name))
    );
}

#[test]
fn a_new_entry_point_and_a_new_file_of_an_odd_extension_fail_until_an_update() {
    let pixel = |name: &str| {
        format!("float4 {name}(float4 at : SV_Position) : SV_Target {{ return sin(at); }}\n")
    };
    let mut project = Project::empty();
    project.write("s/a.hlsl", pixel("One") + &pixel("Two")).write("s/a.fs", case("taps.frag"));
    adopt(&mut project, "");
    project
        .write("s/a.hlsl", project.read("s/a.hlsl") + &pixel("Three"))
        .write("s/b.fs", case("taps.frag"));
    assert_eq!(project.report("check", 2).each("no-stage", "file"), ["s/a.hlsl", "s/b.fs"]);
    adopt(&mut project, "--update");
    assert_eq!(
        project.report("check", 0).pipelines(),
        ["s/a.fs", "s/a.hlsl::One", "s/a.hlsl::Three", "s/a.hlsl::Two", "s/b.fs"]
    );
}
