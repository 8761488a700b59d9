//! Compilers that are the user's own programs: Slang, DXC, and any `command`.

use crate::harness::{DECK, GUARDED, Project, compute};

const WAVE: &str =
    "float wave(float x) {\n    for (int i = 0; i < 3; i++) x = sin(x) * x;\n    return x;\n}\n";
const MAIN: &str = "RWStructuredBuffer<float> v;\n[shader(\"compute\")] [numthreads(64, 1, 1)]\nvoid run(uint3 id : SV_DispatchThreadID) { v[id.x] = wave(v[id.x]); }\n";

#[test]
fn slang_and_dxc_are_run_with_their_imports_tracked_and_the_lock_stands_in_for_them() {
    let cases = [
        ("a.slang", "import waves;", "waves.slang", "", "slangc"),
        (
            "a.hlsl",
            "#include \"waves.hlsli\"",
            "waves.hlsli",
            "compiler = \"dxc\"\narguments = [\"-HV\", \"2021\"]\n",
            "dxc",
        ),
    ];
    for (file, import, library, settings, program) in cases {
        let mut project =
            Project::new(&format!("{DECK}[[sources]]\nfiles = \"{file}\"\n{settings}{GUARDED}"));
        project
            .set("CI", "true")
            .set("PATH", "/usr/bin:/bin")
            .write(file, format!("{import}\n{MAIN}"))
            .write(library, WAVE);
        project
            .run("check")
            .exits(2)
            .says(&format!("`{program}` is not on PATH"))
            .says("Vulkan SDK");
        project.with_compilers().run("bless").exits(0);
        assert_eq!(project.commit().work("check")[0], 0);

        project.set("PATH", "/usr/bin:/bin");
        assert_eq!(project.report("check", 0).measurements()[0]["origin"], "recorded");
        project
            .run("init --update")
            .exits(2)
            .says("lacks the compiler")
            .lacks("no longer compiles");
        project.edit(library, "< 3", "< 30").run("check").exits(2).says("is not on PATH");
        let marks = project.with_compilers().report("check", 1).marks("regression");
        assert!(
            marks
                .iter()
                .any(|mark| mark
                    .starts_with(&format!("{library}:2: this loop runs 30 times, was 3"))),
            "{marks:?}"
        );
        project
            .edit(library, "sin(x)", "sine(x)")
            .run("check")
            .exits(2)
            .says(&format!("{library}:2: "));
    }
}

#[test]
fn another_version_of_a_compiler_compiles_again() {
    let mut project = Project::new(DECK);
    let real = crate::harness::target().join("compilers/slangc");
    let script = format!(
        "#!/bin/sh\n[ \"$1\" = -v ] && exec cat '{}'\nexec '{}' \"$@\"\n",
        project.outside("version").display(),
        real.display()
    );
    project
        .write("a.slang", format!("{WAVE}{MAIN}"))
        .write("../bin/slangc", script)
        .shell("chmod +x ../bin/slangc")
        .exits(0);
    project.set("PATH", format!("{}:/usr/bin:/bin", project.outside("bin").display()));
    assert_eq!(
        ["1", "1", "2"].map(|version| project.write("../version", version).work("check")[0]),
        [1, 0, 1]
    );
}

#[test]
fn hlsl_that_glslang_rejects_suggests_dxc() {
    Project::new(DECK)
        .write(
            "a.comp.hlsl",
            "template<typename T> T f(T x) { return x; }\n[numthreads(1, 1, 1)] void main() {}",
        )
        .run("check")
        .exits(2)
        .says("compiler = \"dxc\"");
}

#[test]
fn a_command_makes_the_shader_and_says_what_it_read() {
    let rule = "[[sources]]\nfiles = \"*.mat\"\nstage = \"compute\"\ndefines.K = [1, 2]\ncommand = [\"sh\", \"expand.sh\", \"{input}\", \"{output}\", \"{depfile}\", \"{defines}\"]\n";
    let project = Project::new(&format!("gpus = [\"steam-deck\"]\ntimeout = 5\n{rule}{GUARDED}"));
    project.write("expand.sh", "cat start.txt \"$1\" > \"$2\"\necho \"// $4\" >> \"$2\"\necho \"$2: start.txt\" > \"$3\"\n");
    project.write("start.txt", format!("#version 450\n{WAVE}")).write(
        "a b;.mat",
        compute(1, 0).replace("#version 450\n", "").replace("= x;", "= wave(x);"),
    );
    assert_eq!(project.report("bless", 0).pipelines(), ["a b;.mat K=1", "a b;.mat K=2"]);
    assert_eq!(project.commit().work("check")[0], 0);
    let marks = project.edit("start.txt", "< 3", "< 30").report("check", 1).marks("regression");
    assert!(
        marks.iter().any(|mark| mark.starts_with("start.txt:3: this loop runs 30 times")),
        "{marks:?}"
    );
    project.edit("a b;.mat", "wave(x)", "wave(y)").run("check").exits(2).says("a b;.mat:6: ");
    project
        .write("expand.sh", "echo no such material >&2; exit 3")
        .run("check")
        .exits(2)
        .says("no such material");
    project
        .write("expand.sh", "sleep 600")
        .edit("budgets.toml", "timeout = 5", "timeout = 2")
        .run("check")
        .exits(2)
        .says("2 s");
}
