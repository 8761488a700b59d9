//! The statistics of work: what each kind of loop, branch and instruction counts as.

use serde_json::{Value, json};

use crate::harness::{DECK, Project, Report, VENDORS, case};

const GLSL: &str = "#version 450
layout(local_size_x = 64) in;
layout(binding = 0) uniform sampler2D image;
layout(binding = 1) buffer Data { vec4 data[]; };
layout(push_constant) uniform Push { int n; uint u; float f; };
layout(constant_id = 0) const int COUNT = 12;
layout(constant_id = 1) const bool FANCY = false;
vec4 s;
void T() { s += textureLod(image, s.xy, 0.0); }
void times(int count) { for (int i = 0; i < count; i++) T(); }
void halve(inout int count) { count /= 2; }
void main() {
    s = vec4(f);
    BODY
    data[gl_GlobalInvocationID.x] = s;
}
";

const WGSL: &str = "@group(0) @binding(0) var image: texture_2d<f32>;
@group(0) @binding(1) var<storage, read_write> data: array<vec4f>;
@group(0) @binding(2) var<uniform> n: i32;
override COUNT = 12;
var<private> s: vec4f;
fn T() { s += textureLoad(image, vec2i(s.xy), 0); }
@compute @workgroup_size(64) fn main() {
    s = data[1];
    BODY
    data[0] = s;
}
";

/// Counts each body with no driver. The files are numbered in order.
fn count(template: &str, extension: &str, bodies: &[&str], config: &str) -> (Vec<Value>, Report) {
    let mut project = Project::new(&format!("gpus = [\"apple-m1\"]\nshaders = [\"**\"]\n{config}"));
    for (index, body) in bodies.iter().enumerate() {
        project.write(&format!("{index}.{extension}"), template.replace("BODY", body));
    }
    let report = project.without_installed_drivers().report("stats .", 0);
    let stats = |index| report.of(&format!("{index}.{extension}"), "apple-m1")[0]["stats"].clone();
    ((0..bodies.len()).map(stats).collect(), report)
}

#[track_caller]
fn assert_counts(
    template: &str,
    extension: &str,
    config: &str,
    statistic: &str,
    cases: &[(&str, u64)],
) -> Report {
    let bodies: Vec<_> = cases.iter().map(|(body, _)| *body).collect();
    let (stats, report) = count(template, extension, &bodies, config);
    let wrong =
        cases.iter().zip(&stats).filter(|((_, expected), stats)| stats[statistic] != *expected);
    let wrong: Vec<_> =
        wrong.map(|(case, stats)| format!("{case:?} gives {}", stats[statistic])).collect();
    assert!(wrong.is_empty(), "{config}\n{}", wrong.join("\n"));
    report
}

const BOUNDED: &[(&str, u64)] = &[
    ("for (int i = 0; i < 1024; i++) T();", 1024),
    ("for (int i = -3; i <= 3; i++) for (int j = -2; j <= 2; j++) T();", 35),
    ("for (int i = 0; i < 100; i++) for (int j = 0; j < i; j++) T();", 4950),
    ("for (int i = 99; i >= 0; i -= 3) T();", 34),
    ("for (uint i = 40u; i != 0u; i--) T();", 40),
    ("for (uint i = 5u; i < 6u; i--) T();", 6),
    ("for (float t = 0.0; t < 1.0; t += 0.1) T();", 10),
    ("for (float t = 0.0; t <= 6.2831; t += 0.001) T();", 6284),
    ("for (float t = 8.0; t > 0.0; t -= 0.25) T();", 32),
    ("for (float w = 1.0; w > 0.01; w *= 0.5) T();", 7),
    ("for (uint i = 256u; i > 0u; i >>= 1) T();", 9),
    ("for (int i = 1; i < 1000; i <<= 1) T();", 10),
    ("int i = 0; while (i < 17) { T(); i++; }", 17),
    ("int i = 0; do { T(); } while (++i < 17);", 17),
    ("int i = 0; while (true) { T(); if (++i == 300) break; }", 300),
    ("times(5); times(70);", 75),
    ("int left = 64; while (left > 0) { halve(left); T(); }", 7),
    ("times(COUNT * 2);", 24),
    ("times(min(n, 64));", 64),
    ("times(clamp(n, 1, 48));", 48),
    ("times(int(min(f, 20.0)));", 20),
    ("times(n > 3 ? 16 : 4);", 16),
    ("int m = n; if (m > 50) m = 50; times(m);", 50),
    ("if (n > 30) return; times(n);", 30),
    ("const int counts[3] = int[](4, 40, 9); times(counts[n]);", 40),
    ("for (uint i = min(u, 64u); i > 0u; i--) T();", 64),
    ("for (int i = 0; i < n && i < 500; i++) T();", 500),
    ("for (int i = 0; i < n; i++) { if (i >= 77) break; T(); }", 77),
    ("for (int i = 0; i < 5000; i++) { T(); if (s.x > 1.0) break; }", 5000),
    ("for (int i = 0; i < 100; i++) { if (s.x > 1.0) { times(10); return; } T(); }", 109),
    ("for (int i = 0; i < 100; i++) { if (i == 30) break; T(); }", 30),
    ("for (int i = 0; i < 100; i++) { if (i % 3 != 0) continue; T(); }", 34),
    (
        "for (int x = -3; x <= 3; x++) for (int y = -3; y <= 3; y++) if (length(vec2(x, y)) <= 3.0) T();",
        29,
    ),
    ("for (int x = n - 2; x <= n + 2; x++) T();", 5),
    ("for (uint i = u * 16u; i < (u + 1u) * 16u; i++) T();", 16),
    ("for (uint i = gl_LocalInvocationIndex; i < 1000u; i += 64u) T();", 16),
    ("for (ivec2 p = ivec2(0); p.x < 9; p += ivec2(2, 1)) T();", 5),
    ("int k = 0; for (int i = 0; i < 9000; i++) k += i % 2; times(k);", 4500),
    ("if (FANCY) times(50); else times(2);", 2),
    ("if (f > 0.0) times(3); else times(9);", 9),
    ("switch (n) { case 0: T(); case 1: times(2); break; default: times(2); }", 3),
    ("switch (COUNT) { case 12: T(); break; default: times(20); }", 1),
    ("vec4 unused = textureLod(image, s.zw, 0.0); T();", 1),
    ("for (int i = 0; i < 1000000000; i++) T();", 1_000_000_000),
    ("for (int i = 0; i < 1000000000; i++) times(1000000000);", u32::MAX as u64),
];

#[test]
fn a_loop_counts_as_often_as_it_runs() {
    for config in ["", "compile.optimize = \"performance\""] {
        let report = assert_counts(GLSL, "comp", config, "texture_reads", BOUNDED);
        assert_eq!(report.each("assumed-loop", "message"), [""; 0]);
    }
}

#[test]
fn nagas_bounded_form_is_seen_through() {
    let cases = [
        ("for (var i = 0; i < 1000; i++) { T(); }", 1000),
        ("for (var i = 0u; i < 9u; i++) { for (var j = i; j < 9u; j++) { T(); } }", 45),
        ("var i = 64; loop { T(); continuing { i /= 2; break if i == 0; } }", 7),
        ("for (var i = 0; i < min(n, COUNT); i++) { T(); }", 12),
        ("for (var i = 0; i < n; i++) { T(); }", 8),
        ("for (var i = 0; i < i32(s.x) / 2; i++) { T(); }", 8),
        ("while s.x < 1.0 { T(); }", 8),
    ];
    for config in ["", "compile.loop_bounding = false"] {
        let report = assert_counts(WGSL, "wgsl", config, "texture_reads", &cases);
        assert_eq!(report.each("assumed-loop", "file"), ["4.wgsl", "5.wgsl", "6.wgsl"]);
        assert_eq!(report.findings("assumed-loop")[0]["line"], 9);
    }
}

#[test]
fn a_run_time_bound_is_assumed_and_named() {
    let bodies = [
        "for (int i = 0; i < n; i++) T();",
        "while (s.x < 1.0) T();",
        "do T(); while (s.x < 1.0);",
        "for (int i = n; i > 0; i--) T();",
        "for (uint i = 1u; i < u; i *= 2u) T();",
        "for (float t = 0.0; t < f; t += 0.5) T();",
        "for (int i = 0; i < n; i++) { if (i % 2 == 0) T(); else T(); }",
        "for (uint i = 0u; i < (u >> 8); i++) T();",
    ];
    for (config, assumed) in
        [("", 8), ("compile.assume_loops = 1", 1), ("compile.assume_loops = 100", 100)]
    {
        let report = assert_counts(
            GLSL,
            "comp",
            config,
            "texture_reads",
            &bodies.map(|body| (body, assumed)),
        );
        let lines: Vec<_> =
            report.findings("assumed-loop").iter().map(|finding| &finding["line"]).collect();
        assert_eq!(lines, [&json!(14); 8]);
    }
    let cases = [
        ("for (int i = 0; i < n; i++) for (int j = 0; j < n; j++) times(3);", 192),
        ("times(n); times(100);", 108),
        ("times(max(n, 100));", 100),
        ("int i = 0; for (; i < n; i++) s *= 2.0; if (i > 100) times(40);", 40),
    ];
    assert_counts(GLSL, "comp", "", "texture_reads", &cases);
}

#[test]
fn what_cannot_be_followed_is_unchecked_and_never_a_number() {
    let nest = |depth: usize, bound: &str| {
        (0..depth)
            .map(|i| format!("for (int i{i} = 0; i{i} < {bound}; i{i}++) "))
            .collect::<String>()
            + "T();"
    };
    let (ten, forty) = (nest(9, "10"), nest(40, "n"));
    let irregular = "for (int i = 0; i < 1000000000; i++) { if (i % 7 == 0) T(); }";
    assert_counts(GLSL, "comp", "", "texture_reads", &[(&ten, 1_000_000_000)]);
    let (stats, report) = count(GLSL, "comp", &[irregular], "");
    assert!((142_857_143..=1_000_000_000).contains(&stats[0]["texture_reads"].as_u64().unwrap()));
    assert!(report.each("assumed", "message")[0].contains("is an upper bound"));
    let bodies = [
        "for (;;) T();",
        "for (float t = 0.0; t < 1e9; t += 1.0) T();",
        "for (int i = 0; i < 1000000000; i++) times(i % 1000);",
        &forty,
    ];
    let (stats, report) = count(GLSL, "comp", &bodies, "");
    assert_eq!(stats, vec![json!({}); 4]);
    assert!(
        report.each("unchecked", "message").iter().any(|message| message.contains("never ends"))
    );
    assert_eq!(count(WGSL, "wgsl", &["loop { T(); }"], "").0, [json!({})]);

    let project =
        Project::new(&format!("unchecked = \"error\"\n{DECK}[[budget]]\ntexture_reads = 9"));
    project
        .write("a.comp", GLSL.replace("BODY", bodies[1]))
        .run("check")
        .exits(2)
        .says("cannot be counted");
}

#[test]
fn arithmetic_counts_by_scalar_and_constants_are_free() {
    let operations = [
        ("", 0),
        ("s += f;", 4),
        ("s.xy = s.yx * s.zw;", 2),
        ("s = s.wzyx; vec4 t = s; s = t;", 0),
        ("s.x += sin(2.0) * COUNT;", 1),
        ("s.x = dot(s, s);", 7),
        ("s = mat4(s, s, s, s) * s;", 28),
        ("for (int i = 0; i < 100; i++) s.x += exp(-0.5 * i * i);", 100),
        ("for (int i = 0; i < 100000; i++) s.x += exp(-0.5 * i * i);", 100_000),
    ];
    assert_counts(GLSL, "comp", "", "operations", &operations);
    let relaxed = [("mediump vec3 h = s.xyz; h = h * h + h; s.xyz = h;", 6), ("s *= s;", 0)];
    assert_counts(GLSL, "comp", "", "half_operations", &relaxed);
    let halves = [("let h = vec2h(s.xy); s.x = f32((h * h).y);", 4)];
    assert_counts(&format!("enable f16;\n{WGSL}"), "wgsl", "", "half_operations", &halves);

    let template = GLSL.replace(
        "vec4 s;",
        "vec4 s; shared uint tile[64]; layout(binding = 2, r8) uniform image2D target;",
    );
    let accesses = [
        ("s.x += n;", 1),
        ("uint copy[64] = tile; copy[u] = 1u; tile = copy;", 66),
        ("for (int i = 0; i < 20; i++) s += data[i];", 21),
        ("tile[u] = 1u; s.x = atomicAdd(tile[n], 2u);", 3),
        ("imageStore(target, ivec2(n), imageLoad(target, ivec2(u)));", 2),
    ];
    for config in ["", "compile.vulkan = \"1.0\""] {
        assert_counts(&template, "comp", config, "memory_accesses", &accesses);
    }
}

#[test]
fn late_depth_and_varyings_follow_what_a_fragment_shader_really_does() {
    let template = "#version 450
layout(location = 0) in vec4 a;
layout(location = 1) in mat3 m;
layout(location = 4) in Block { vec2 first; vec2 second; };
layout(binding = 0) buffer Data { uint hits; };
layout(constant_id = 0) const bool CUTOUT = false;
layout(location = 0) out vec4 color;
void main() { color = a; BODY }
";
    let late = [
        ("", 0),
        ("if (a.w < 0.5) discard;", 1),
        ("if (CUTOUT && a.w < 0.5) discard;", 0),
        ("gl_FragDepth = a.z;", 1),
        ("gl_SampleMask[0] = int(a.x);", 1),
        ("atomicAdd(hits, 1u);", 1),
        ("color.x += hits;", 0),
        ("if (a.w < 0.5) discard; }\nlayout(early_fragment_tests) in;\nvoid unused() {", 0),
    ];
    assert_counts(template, "frag", "", "late_depth", &late);
    let varyings = [
        ("color += gl_FragCoord;", 1),
        ("color.xyz *= m;", 4),
        ("color.xyz *= m[1];", 2),
        ("color.xy += second;", 2),
        ("if (CUTOUT) color.xy += first;", 1),
    ];
    assert_counts(template, "frag", "", "varyings", &varyings);
}

#[test]
fn a_longer_blur_is_more_work_on_every_gpu_in_every_report() {
    let rules = "[pipelines.blur]\nfragment = \"blur.frag\"\ndefines.TAPS = [32, 64, 1024]\n[[budget]]\ntexture_reads = 100";
    let project = Project::new(&format!("gpus = {VENDORS:?}\n{rules}"));
    let report = project.write("blur.frag", case("../misleading/blur.frag")).report("check", 1);
    for gpu in VENDORS {
        let reads: Vec<_> =
            report.of("blur", gpu).iter().map(|m| &m["stats"]["texture_reads"]).collect();
        assert_eq!(reads, [32, 64, 1024], "{gpu}");
    }
    let output = project.run("check").exits(1).says("this loop runs 1024 times").says("1 error");
    assert_eq!(output.stderr.matches("uses 1024 texture_reads").count(), 1);
    for format in ["human", "markdown", "github", "junit", "csv", "html", "sarif"] {
        let text = project.run(&format!("check --format {format}")).stdout;
        assert!(text.matches("1024").count() > text.matches("TAPS=1024").count(), "{format}");
    }
    project.run("bless").exits(0);
    assert!(project.read("budgets.lock").contains("texture_reads = 1024"));
}

#[test]
fn work_is_gated_with_no_driver_and_counted_once() {
    let rules =
        "unchecked = \"error\"\n[regression]\ntexture_reads = 0\n[[budget]]\ntexture_reads = 100";
    let mut project = Project::new(&format!("gpus = [\"apple-m1\"]\nshaders = [\"**\"]\n{rules}"));
    project.write("blur.frag", case("../misleading/blur.frag")).run("bless").exits(0);
    project.run("check --timings ../timings.json").exits(0);
    assert!(project.read("../timings.json").contains("\"counted\": 0"));
    project.without_installed_drivers();
    let report = project.edit("blur.frag", "TAPS 32", "TAPS 16").report("check", 0);
    assert_eq!(report.measurements()[0]["origin"], "counted");
    project.edit("blur.frag", "TAPS 16", "TAPS 64").run("check").exits(1).says("from 32 to 64");
    project.edit("blur.frag", "TAPS 64", "TAPS 128").run("check").exits(1).says("over-budget");
}

#[test]
fn a_traced_ray_and_an_unknown_instruction_are_work() {
    let start = "#version 460\n#extension GL_EXT_ray_tracing : require\n#extension GL_AMD_shader_trinary_minmax : require\n\
        layout(binding = 0) uniform accelerationStructureEXT scene;\nlayout(location = 0) rayPayloadEXT vec3 ray;\nvoid main() { BODY }";
    let rays =
        "for (int i = 0; i < 256; i++) traceRayEXT(scene, 0, 255, 0, 0, 0, ray, 0.0, ray, 9.0, 0);";
    assert_counts(start, "rgen", "", "texture_reads", &[("", 0), (rays, 256)]);
    assert_counts(
        start,
        "rgen",
        "",
        "operations",
        &[("", 0), ("ray = mid3(ray, ray.yzx, ray.zxy);", 3)],
    );
}
