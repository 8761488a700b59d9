//! No shader, rule or setting is passed over in silence.

use crate::harness::{DECK, Project, compute};

const STRICT: &str = "unmatched = \"error\"\n[[budget]]\nspills = 0\n";

#[test]
fn naming_one_entry_point_leaves_the_others_measured() {
    let entry =
        |name: &str| format!("@compute @workgroup_size(64) fn {name}() {{ v[0] *= 2.0; }}\n");
    let project = Project::new(&format!(
        "{DECK}[pipelines.one]\ncompute = {{ file = \"a.wgsl\", entry = \"first\" }}"
    ));
    project.write(
        "a.wgsl",
        format!(
            "@group(0) @binding(0) var<storage, read_write> v: array<f32>;\n{}{}",
            entry("first"),
            entry("second")
        ),
    );
    assert_eq!(project.report("check", 0).pipelines(), ["a.wgsl#second", "one"]);
}

#[test]
fn each_member_of_a_selector_must_match() {
    for selector in [
        "shader = [\"a.comp\", \"bb.comp\"]",
        "shader = \"{a,bb}.comp\"",
        "gpu = [\"steam-*\", \"bb-*\"]",
    ] {
        let project =
            Project::new(&format!("{DECK}{STRICT}[[budget]]\n{selector}\nregisters = 99"));
        project
            .write("a.comp", compute(1, 0))
            .write("b.comp", compute(1, 0))
            .run("check")
            .exits(2)
            .says("error[unmatched]: `bb");
        project
            .edit("budgets.toml", "unmatched = \"error\"", "")
            .run("check")
            .exits(0)
            .says("warning[unmatched]: `bb");
    }
}

#[test]
fn a_shader_with_no_rule_and_a_config_with_none_are_named() {
    let project = Project::new(DECK);
    project
        .write("a.comp", compute(1, 0))
        .write("b.comp", compute(1, 0))
        .run("check")
        .exits(0)
        .says("nothing was judged")
        .lacks("passed");
    project.write("budgets.toml", format!("{DECK}[[budget]]\nshader = \"a.comp\"\nspills = 0"));
    assert_eq!(project.report("check", 0).each("unguarded", "file"), ["b.comp"]);
}

#[test]
fn what_a_glob_cannot_read_fails_on_ci() {
    let cases = [
        ("ln -s nowhere more", "a link that leads nowhere"),
        ("mkdir $'gr\\xf6\\xdfe'; cp a.comp $'gr\\xf6\\xdfe'", "not UTF-8"),
        ("mkdir real; printf real > linked", "checked out as text"),
        ("printf a.comp > linked.glsl", "checked out as text"),
        (": > c.wgsl", "c.wgsl"),
        (
            "mkdir sub; echo 'float4 main() : SV_Target { return 1; }' > sub/lib.hlsl",
            "sub/lib.hlsl is not measured",
        ),
    ];
    for (change, message) in cases {
        let mut project = Project::new(&format!("{DECK}{STRICT}"));
        project
            .set("CI", "true")
            .write("a.comp", compute(1, 0).replace("void", "#include \"lib.hlsl\"\nvoid"))
            .write("lib.hlsl", "#define A\n");
        project.write("c.wgsl", "@compute @workgroup_size(1) fn main() {}").run("bless").exits(0);
        project.shell(change).exits(0);
        project.run("check").exits(2).says(message);
    }
    Project::new("shaders = [\"shaders\\blur.comp\"]").run("check").exits(2).says("backslash");
}

#[test]
fn thousands_of_idle_rules_and_doubled_links_get_an_answer() {
    let rules: String = (0..3000)
        .map(|number| format!("[[budget]]\nshader = \"gone{number}.comp\"\nspills = 0\n"))
        .collect();
    let project = Project::new(&format!("{DECK}{rules}"));
    project.write("d24/a.comp", compute(1, 0)).shell("for i in $(seq 0 23); do mkdir d$i; ln -s ../d$((i+1)) d$i/x; ln -s ../d$((i+1)) d$i/y; done").exits(0);
    let report = project.report("check", 0);
    assert!(report.findings("unmatched").len() == 3000 && !report.measurements().is_empty());
}

#[test]
fn a_new_kind_of_file_that_cannot_be_built_fails_no_config_that_passed() {
    let mut project = Project::new(&format!("{DECK}[[budget]]\nspills = 0"));
    project
        .set("CI", "true")
        .write("a.comp", compute(1, 0))
        .write("b.wesl", "import gone::f;\n@compute @workgroup_size(1) fn main() { f(); }");
    project
        .write("c.slang", "[shader(\"compute\")] [numthreads(1, 1, 1)] void main() { nonsense }")
        .write("d.hlsl", "[numthreads(1, 1, 1)] void run() { nonsense }");
    project.run("check").exits(0).says("b.wesl").says("c.slang").says("d.hlsl");
    project.write("budgets.toml", format!("{DECK}{STRICT}")).run("check").exits(2);
}

#[test]
fn a_setting_that_no_shader_takes_is_named() {
    let project = Project::new(&format!(
        "{DECK}[compile]\ninclude = [\".\"]\ndefines.UNUSED = 1\noptimize = \"size\""
    ));
    let report =
        project.write("a.wgsl", "@compute @workgroup_size(1) fn main() {}").report("check", 0);
    assert_eq!(
        report.each("config", "message"),
        ["include", "UNUSED", "optimize"].map(|name| format!("`{name}` has no effect on a.wgsl"))
    );
}

#[test]
fn cargo_sees_a_second_checkout_and_an_older_file_moved_into_place() {
    let project = Project::empty();
    for (checkout, steps) in [("one", 1), ("two", 99)] {
        project.write(&format!("{checkout}/budgets.toml"), "gpus = [\"steam-deck\"]\npipelines.a.compute = \"s/a.comp\"\n[[budget]]\ninstructions = 99\n");
        project.write(&format!("{checkout}/s/a.comp"), compute(steps, 0)).add_crate(
            &format!("{checkout}/game"),
            "two-checkouts",
            "fn main() {}",
        );
        project.write(&format!("{checkout}/game/Cargo.lock"), project.read("Cargo.lock"));
        // An old Cargo's instructions are all that such a crate may be given.
        project.edit(
            &format!("{checkout}/game/Cargo.toml"),
            "edition = \"2024\"",
            "edition = \"2021\"\nrust-version = \"1.75\"",
        );
    }
    let build = |checkout: &str| {
        project.cargo(&format!("build --manifest-path {checkout}/game/Cargo.toml"))
    };
    build("one").exits(0);
    build("two").exits(101).says("over-budget");
    build("one").exits(0);
    project.shell("mv two/s/a.comp one/s/a.comp").exits(0);
    build("one").exits(101).says("over-budget");
}
