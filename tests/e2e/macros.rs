//! `shader_stats!` and `shader_spirv!`.

use crate::harness::{Project, case};

const CONFIG: &str = "gpus = [\"adreno-740\", \"steam-deck\"]\nshaders = [\"*\"]\n[pipelines.p]\ncompute = \"pressure.comp\"\ndefines.N = [8, 16]\n";

fn project(name: &str, main: &str) -> Project {
    let project = Project::new(CONFIG);
    project.copy("tests/shaders/cases", "").add_crate(".", name, main);
    project
}

#[test]
fn the_macros_embed_what_was_measured_in_const_and_no_std() {
    let library = r#"#![no_std]
        #![forbid(unsafe_code)]
        #![deny(warnings)]
        use stats::{ShaderStats, shader_spirv, shader_stats};
        pub const TAPS: ShaderStats = shader_stats!("taps.frag");
        pub const REGISTERS: u32 = shader_stats!("p", stage = compute, variant = "N=16", gpu = "Steam-Deck", stat = registers,);
        pub const SCRATCH: u32 = shader_stats!("taps", stage = vertex, stat = scratch_bytes, or = u32::MAX - 1);
        macro_rules! code { ($option:meta) => { shader_spirv!("pressure.comp", $option) } }
        pub const CODE: &[u32] = code!(variant = "N=8");
        const _: () = assert!(REGISTERS > 32 && TAPS.scratch_bytes.is_none() && CODE[0] == 0x0723_0203);"#;
    let main = r#"use embeds::*;
        fn main() {
            println!("{} {:?} {:?} {REGISTERS} {SCRATCH}", TAPS.gpu, TAPS.origin, TAPS.instructions);
            std::fs::write("embedded.bin", CODE.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>()).unwrap();
        }"#;
    let project = project("embeds", main);
    project.write("src/lib.rs", library).edit(
        "Cargo.toml",
        "shader-stats = {",
        "stats = { package = \"shader-stats\",",
    );
    let report = project.report("check", 0);
    let (instructions, registers) = (
        report.stat("taps.frag", "adreno-740", "instructions"),
        report.stat("p", "steam-deck", "registers"),
    );
    project
        .cargo("run")
        .exits(0)
        .says(&format!("adreno-740 Measured Some({instructions}) {registers} 4294967294"));
    project
        .shell("glslc --target-env=vulkan1.2 -DN=8 pressure.comp -o - | cmp - embedded.bin")
        .exits(0);
    let tree = project.cargo("tree --edges normal,no-proc-macro --prefix none").exits(0).stdout;
    assert_eq!(
        Vec::from_iter(tree.lines().filter_map(|line| line.split(' ').next())),
        ["embeds", "shader-stats"],
        "nothing native reaches the game"
    );
}

#[test]
fn every_field_holds_the_reports_number() {
    let main = r#"fn main() {
        print!("{:?}", shader_stats::shader_stats!("p", stage = compute, variant = "N=16", gpu = "steam-deck"));
    }"#;
    let project = project("fields", main);
    let (report, printed) = (project.report("check", 0), project.cargo("run").exits(0).stdout);
    let is_chosen = |m: &&serde_json::Value| m["gpu"] == "steam-deck" && m["variant"]["N"] == "16";
    let measurement = report.measurements().iter().find(is_chosen).unwrap();
    let stats = measurement["stats"].as_object().unwrap();
    assert_eq!(stats.len(), 16);
    for (name, value) in stats {
        assert!(printed.contains(&format!(" {name}: Some({value})")), "{name}: {printed}");
    }
    assert!(printed.contains(&format!("subgroup_size: Some({})", measurement["subgroup_size"])));
}

#[test]
fn a_wrong_choice_is_an_error_on_its_token_that_lists_what_exists() {
    // The marker stands before the token that the error must point at.
    let cases = [
        (
            r#"shader_stats!(@"tapz.frag")"#,
            "there are `p`, `pressure.comp`, `taps`, `taps.frag`, `taps.vert`",
        ),
        (r#"shader_stats!(@"taps")"#, "choose a `stage` among `fragment`, `vertex`"),
        (r#"shader_spirv!(@"p")"#, "choose a `variant` among `N=16`, `N=8`"),
        (r#"shader_stats!("taps", stage = @compute)"#, "it has `fragment`, `vertex`"),
        (r#"shader_stats!("p", variant = @"N=1")"#, "it has `N=16`, `N=8`"),
        (
            r#"shader_stats!("taps.frag", gpu = @"apple-m1")"#,
            "which are `adreno-740`, `steam-deck`",
        ),
        (r#"shader_stats!("taps.frag", stat = @regs)"#, "`registers`"),
        (
            r#"shader_stats!("taps.frag", stat = @cycles)"#,
            "its driver does not report that; add `or = …`",
        ),
        (r#"shader_stats!("taps.frag", @or = 0)"#, "`or` goes with `stat`"),
        (
            r#"shader_spirv!("taps.frag", @gpu = "steam-deck")"#,
            "expected one of: stage, variant, entry",
        ),
        (r#"shader_stats!("taps", stage = vertex, @stage = vertex)"#, "given twice"),
    ];
    let lines: String =
        cases.iter().map(|(call, _)| format!("{};\n", call.replace('@', ""))).collect();
    let errors = project("wrong-choices", &format!("use shader_stats::*; fn main() {{\n{lines}}}"))
        .cargo("build --message-format short")
        .exits(101);
    for (index, (call, message)) in cases.iter().enumerate() {
        let place = format!("src/main.rs:{}:{}: error", index + 2, call.find('@').unwrap() + 1);
        assert!(
            errors.stderr.lines().any(|line| line.starts_with(&place) && line.contains(message)),
            "{call}:\n{}",
            errors.stderr
        );
    }
}

#[test]
fn the_macros_expand_with_no_driver() {
    let main = r#"use shader_stats::*;
        const TAPS: ShaderStats = shader_stats!("taps.frag");
        fn main() { println!("{:?} {} {}", TAPS.origin, shader_stats!("taps.frag", stat = spills, or = 77), shader_spirv!("taps.frag").len() > 99); }"#;
    let mut project = project("no-driver", main);
    project.run("bless").exits(0);
    project
        .without_installed_drivers()
        .cargo("run")
        .exits(0)
        .says("Recorded 0 true")
        .says("those recorded in budgets.lock");
    project
        .write("taps.frag", case("taps.frag").replace("9", "8"))
        .cargo("run")
        .exits(0)
        .says("Unmeasured 77 true");
    project
        .unset("SHADER_BUDGET_DRIVERS")
        .set("SHADER_BUDGET", "off")
        .cargo("run")
        .exits(0)
        .says("Unmeasured 77 true");
    project.remove("build.rs");
    project.cargo("build").exits(101).says("call `shader_budget::enforce()` in its build.rs");
}
