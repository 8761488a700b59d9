//! Shaders as engines write them measure the same as the plain shaders that they stand for.

use crate::harness::{DECK, GUARDED, Project, compute};

const DATA: &str = "@group(0) @binding(0) var<storage, read_write> v: array<f32>;\n";
const MAIN: &str = "@compute @workgroup_size(64)\nfn main(@builtin(global_invocation_id) id: vec3u) { v[id.x] = wave(v[id.x]); }\n";

fn wave(steps: &str) -> String {
    format!(
        "fn wave(x: f32) -> f32 {{\n    var y = x;\n    for (var i = 0; i < {steps}; i++) {{ y = sin(y) * x; }}\n    return y;\n}}\n"
    )
}

#[test]
fn each_way_to_import_wgsl_gives_the_plain_shaders_numbers_and_points_into_the_import() {
    let plain =
        Project::new(DECK).write("a.wgsl", format!("{DATA}{}{MAIN}", wave("3"))).report("check", 0);
    let ways = [
        ("wgsl", "#import waves\n", "", "3"),
        ("wgsl", "#include \"lib/waves.wgsl\"\n", "", "STEPS"),
        ("wgsl", "#import <./lib/waves.wgsl>\n", "#define N 3\n", "N"),
        ("wgsl", "#ifdef FAST\nnonsense\n#else\n#import waves\n#endif\n", "", "#{STEPS}"),
        ("wgsl", "#import game::waves::{wave}\n", "#define_import_path game::waves\n", "#STEPS"),
        (
            "wesl",
            "import package::lib::waves::wave;\n@if(FAST) fn wave() {}\n",
            "import constants::STEPS;\n",
            "STEPS",
        ),
        ("wgsl", "", "", "3"),
    ];
    for (extension, import, start, steps) in ways {
        let (file, library) = (format!("a.{extension}"), format!("lib/waves.{extension}"));
        let prepend = if import.is_empty() { "prepend = \"lib/waves.wgsl\"\n" } else { "" };
        let project = Project::new(&format!(
            "{DECK}[[sources]]\nfiles = \"{file}\"\ninclude = \"lib\"\ndefines = {{ STEPS = 3, FAST = false }}\n{prepend}{GUARDED}"
        ));
        project
            .write(&file, format!("{import}{DATA}{MAIN}"))
            .write(&library, format!("{start}{}", wave(steps)));
        assert_eq!(
            project.report("bless", 0).measurements()[0]["stats"],
            plain.measurements()[0]["stats"],
            "{import}"
        );

        let line = 3 + start.lines().count();
        let marks = project
            .commit()
            .edit(&library, "var i = 0", "var i = -27")
            .report("check", 1)
            .marks("regression");
        assert!(
            marks.iter().any(|mark| mark
                .starts_with(&format!("{library}:{line}: this loop runs 30 times, was 3"))),
            "{import}: {marks:?}"
        );
        project
            .edit(&library, "sin(y)", "sine(y)")
            .run("check")
            .exits(2)
            .says(&format!("{library}:{line}: "));
    }
}

#[test]
fn a_source_rule_gives_any_file_its_stage_and_its_sets_of_defines() {
    let rules = "[[sources]]\nfiles = \"*.kernel\"\nstage = \"compute\"\nprepend = \"start.txt\"\n\
        variants = [{ T = \"float\", WIDE = false }, { T = \"vec4\", WIDE = true }]\n";
    let project = Project::new(&format!("gpus = [\"steam-deck\"]\n{rules}"));
    project
        .write("start.txt", "#version 450\n")
        .write("a.kernel", compute(1, 0).replace("#version 450\n", "").replace("float", "T"));
    let report = project.report("check", 0);
    assert_eq!(report.pipelines(), ["a.kernel T=vec4 WIDE=1", "a.kernel T=float WIDE=0"]);
    assert_eq!(
        Vec::from_iter(report.measurements().iter().map(|m| &m["stats"]["operations"])),
        [13, 4]
    );
}

#[test]
fn a_fragment_entry_point_gets_the_vertex_one_that_fits() {
    let project = Project::new(DECK);
    let report = project.copy("tests/shaders/adoption/two-vertex-entries", "").report("check", 0);
    let is_paired = |name: &&String| report.of(name, "steam-deck").len() == 2;
    assert!(
        report.pipelines().iter().filter(is_paired).count() == 2
            && report.findings("unpaired").is_empty(),
        "{report:?}"
    );
}

#[test]
fn vulkanos_shaders_are_found_in_rust_and_errors_name_its_lines() {
    let rust = format!(
        "fn main() {{\n    mod cs {{\n        vulkano_shaders::shader! {{ ty: \"compute\", src: r\"\n{}\" }}\n    }}\n}}\n\
         mod other {{ vulkano_shaders::shader! {{ ty: \"compute\", path: \"blur.glsl\", define: [(\"T\", \"float\")] }} }}\n",
        compute(2, 0)
    );
    let project = Project::new("gpus = [\"steam-deck\"]\nshaders = [\"src/**/*.rs\"]");
    let report = project
        .write("src/main.rs", rust)
        .write("src/blur.glsl", compute(2, 0).replace("float", "T"))
        .report("check", 0);
    assert_eq!(report.pipelines(), ["src/main.rs::cs", "src/main.rs::other"]);
    assert_eq!(report.measurements()[0]["stats"], report.measurements()[1]["stats"]);
    project.edit("src/main.rs", "= x;", "= y;").run("check").exits(2).says("src/main.rs:11: ");
}

#[test]
fn letter_case_encodings_and_line_ends_do_not_change_a_dialect() {
    let library = format!("#define_import_path game::waves\n{}", wave("3"));
    let shader = format!(
        "#import game::waves::{{\n    wave\n}}\n#ifdef FAST // größer\nnonsense\n#endif\n{DATA}{MAIN}"
    );
    let utf16 = |text: &str| {
        Vec::from_iter(format!("\u{FEFF}{text}").encode_utf16().flat_map(u16::to_le_bytes))
    };
    let save = |way: usize, text: &str| match ["\n", "\r\n", "\r"].get(way) {
        Some(end) => text.replace('\n', end).into(),
        None => utf16(text),
    };
    let project = Project::new(DECK);
    for way in 0..4 {
        project.write("A.WGSL", save(way, &shader)).write("lib/Waves.Wgsl", save(way, &library));
        project.run(if way == 0 { "bless" } else { "check --locked" }).exits(0);
    }
}

#[test]
fn a_local_takes_no_other_modules_name_and_a_false_define_is_unset() {
    let main = "import package::limits::STEPS;\n@compute @workgroup_size(1) fn main() {\n    let STEPS = STEPS / 8;\n\
        for (var i = 0; i < STEPS + package::limits::STEPS; i++) { v[i] = 0.0; }\n    @if(MORE) { v[99] = 1.0; }\n}\n";
    let project = Project::new(DECK);
    project
        .write("a.wesl", format!("{main}{DATA}//  \\\n"))
        .write("limits.wesl", "const STEPS = 16;");
    let accesses = |flag: &str| {
        project.report(&format!("stats a.wesl -D MORE={flag}"), 0).stat(
            "a.wesl",
            "steam-deck",
            "memory_accesses",
        )
    };
    assert_eq!([accesses("false"), accesses("true")], [18, 19]);
    project.run("bless").exits(0);
    project.edit("a.wesl", "@compute", "// A remark.\n@compute").run("check --locked").exits(0);
}

#[test]
fn a_manifest_moves_the_package_root_and_its_text_is_no_part_of_the_shader() {
    let main = "import package::limits::STEPS;\n@compute @workgroup_size(1) fn main() {\n\
        for (var i = 0; i < STEPS; i++) { v[i] = 0.0; }\n}\n";
    let project = Project::new(DECK);
    project
        .write("inner/a.wesl", format!("{main}{DATA}"))
        .write("limits.wesl", "const STEPS = 16;")
        .write("inner/limits.wesl", "const STEPS = 4;");
    let accesses =
        || project.report("check", 0).stat("inner/a.wesl", "steam-deck", "memory_accesses");
    assert_eq!(accesses(), 16);
    project.write("inner/Cargo.toml", "");
    assert_eq!(accesses(), 4);
    project.run("bless").exits(0);
    project.write("inner/Cargo.toml", "[package]").run("check --locked").exits(0);
    project.remove("inner/Cargo.toml");
    assert_eq!(accesses(), 16);
}
