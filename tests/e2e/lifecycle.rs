//! A project's life: the lock, regressions, teammates and shards.

use serde_json::json;

use crate::harness::{DECK, Project, Report, case, compute};

fn game() -> Project {
    let project = Project::empty();
    project
        .copy("tests/shaders/cases", "assets/shaders")
        .write("assets/shaders/post/glow.comp", compute(20, 0));
    project.write("assets/shaders/lib/util.glsl", "#define UNUSED\n");
    project.edit(
        "assets/shaders/post/glow.comp",
        "void main",
        "#include \"lib/util.glsl\"\nvoid main",
    );
    project
}

#[test]
fn a_project_from_init_to_a_driver_upgrade() {
    let mut project = game();
    let glow = "assets/shaders/post/glow.comp";
    project.set("CI", "true").without_installed_drivers();
    project.run("init --gpu steam-deck").exits(0);
    project.run("init").exits(2).says("already exists");
    assert!(project.read("budgets.toml").contains(
        "shaders = [\"assets/shaders/**\"]\n\n[compile]\ninclude = [\"assets/shaders\"]"
    ));
    project.run("check").exits(2).says("error[no-baseline]");
    project.run("bless").exits(0).says("wrote budgets.lock: 3 pipelines on 1 GPU");
    let first = project.read("budgets.lock");
    project.run("bless --no-cache").exits(0).says("up to date");
    assert!(
        project.read("budgets.lock") == first
            && !first.contains(project.outside("").to_str().unwrap())
    );
    project.shell("git init -q; git add .; git commit -qm start").exits(0);

    // A regression is caught, and only `bless` accepts it.
    project.edit(glow, "= x;", &format!("= {}x{};", "cos(exp(".repeat(20), "))".repeat(20)));
    let report = project.report("check", 1);
    assert_eq!(
        (report.each("regression", "file"), report.each("regression", "statistic")),
        (vec![glow; 2], vec!["instructions", "operations"])
    );
    assert_eq!(project.read("budgets.lock"), first);
    project.run("diff HEAD").exits(0).says("1 hurt, 0 helped, 3 unchanged").says("glow.comp");
    project.run("bless").exits(0).lacks("still fails");
    let changed = project.shell("git diff --numstat budgets.lock").exits(0);
    assert_eq!(changed.stdout, "2\t2\tbudgets.lock\n");
    project.run("check").exits(0);

    // A gain passes, a new shader is listed, and a deleted one is dropped.
    project
        .write(glow, compute(2, 0))
        .write("assets/shaders/new.comp", compute(1, 0))
        .remove("assets/shaders/pressure.comp");
    project.run("check").exits(2).says("may be that shader, edited");
    project
        .unset("CI")
        .run("check")
        .exits(0)
        .says("0 hurt, 1 helped, 2 unchanged, 1 new, 1 removed");
    project.run("bless").exits(0);
    assert!(!project.read("budgets.lock").contains("pressure"));
    project.shell("git add .; git commit -qm later").exits(0);
    let report = project.report("diff HEAD~1 HEAD", 0);
    assert_eq!(
        [report.each("new", "pipeline"), report.each("removed", "pipeline")],
        [["assets/shaders/new.comp"], ["assets/shaders/pressure.comp"]]
    );

    // A new driver is named rather than the shaders blamed, and budgets still hold.
    project.set("CI", "true").unset("SHADER_BUDGET_DRIVERS").write(glow, compute(6, 0));
    let report = project.report("check", 2);
    assert_eq!(report.each("unchecked", "file"), [glow]);
    assert!(
        report.findings("regression").is_empty()
            && report.each("driver-changed", "message")[0].contains("Mesa")
    );
    project.write(glow, compute(1400, 0)).run("check").exits(2).says("over-budget");
    project.run("bless").exits(0).says("`check` still fails on 1 limit");
}

fn blessed(rest: &str) -> Project {
    let project = Project::new(&format!(
        "gpus = [\"adreno-740\", \"steam-deck\"]\nshaders = [\"**\"]\ncompile.include = [\".\"]\n{rest}"
    ));
    project
        .write("a.comp", compute(20, 0).replace("void", "#include \"lib.glsl\"\nvoid"))
        .write("lib.glsl", "const int K = 1;\n");
    project.write("p.comp", case("pressure.comp")).run("bless").exits(0);
    project
}

#[test]
fn a_teammate_with_no_driver_is_gated_by_recorded_numbers() {
    let mut project = blessed("unchecked = \"error\"\n[[budget]]\ninstructions = 999\n");
    let measured = project.report("check", 0);
    let original = project.without_installed_drivers().read("a.comp");
    project.write(
        "a.comp",
        format!("\u{FEFF}{}", original.replace("= x;", "= x; // a comment").replace('\n', "\r\n")),
    );
    let report = project.report("check", 0);
    let [recorded, fresh] = [&report, &measured].map(|report| report.of("a.comp", "adreno-740")[0]);
    assert_eq!(
        (&recorded["origin"], &recorded["stats"], report.findings("recorded").len()),
        (&json!("recorded"), &fresh["stats"], 1)
    );
    project
        .edit("budgets.toml", "999", "9")
        .run("check --gpu adreno-740")
        .exits(1)
        .says("on adreno-740");
    project.edit("budgets.toml", "= 9", "= 999");

    let edits = [
        ("lib.glsl", "K = 1", "K = 2"),
        ("a.comp", "0.25", "0.75"),
        ("budgets.toml", "unchecked", "compile.robust_buffers = true\nunchecked"),
    ];
    for (file, from, to) in edits {
        let report = project.edit(file, from, to).report("check", 2);
        assert!(
            report.of("a.comp", "adreno-740").is_empty()
                && report.each("unchecked", "message")[0].contains("has changed since"),
            "{to}"
        );
        project.edit(file, to, from);
    }

    project.remove("p.comp");
    project.run("bless").exits(0).says("adreno-740 is unavailable, so its entries were kept");
    assert_eq!(project.read("budgets.lock").matches("gpu = \"adreno-740\"").count(), 1);
}

#[test]
fn growth_is_judged_by_its_allowance_and_its_direction() {
    let project = blessed("");
    let base = project.read("budgets.toml");
    let regressions = |allowances: &str, status| {
        project.write("budgets.toml", format!("{base}[regression]\n{allowances}"));
        project.report("check --gpu steam-deck", status).each("regression", "statistic").join(" ")
    };
    project.edit("p.comp", "N 8", "N 16");
    project.run("check").exits(0).says("hurt");
    assert_eq!(project.report("check", 0).each("growth", "severity"), ["warning"; 2]);
    assert_eq!(regressions("instructions = \"200%\"\nregisters = 64", 0), "");
    assert_eq!(
        regressions("instructions = \"5%\"\nregisters = 8\noccupancy = 0", 1),
        "instructions occupancy registers"
    );
    project.edit("p.comp", "N 16", "N 80");
    assert_eq!(regressions("spills = 9999", 1), "spills");
    project.edit("p.comp", "N 80", "N 2");
    assert_eq!(regressions("instructions = 0\nregisters = 0\noccupancy = 0", 0), "");
}

#[test]
fn bless_takes_a_report_from_ci_but_only_a_whole_one() {
    let mut project = blessed("");
    let lock = project.read("budgets.lock");
    for (name, arguments) in
        [("all", "check"), ("shard", "check --shard 1/2"), ("part", "stats a.comp")]
    {
        project.write(
            &format!("{name}.json"),
            project.run(&format!("{arguments} --format json")).exits(0).stdout,
        );
    }
    project.remove("budgets.lock");
    project
        .without_installed_drivers()
        .run("bless --from shard.json")
        .exits(2)
        .says("of one shard");
    project.run("bless --from part.json").exits(2).says("only some shaders");
    project.run("bless --from all.json").exits(0);
    assert_eq!(project.read("budgets.lock"), lock);
    project.run("diff budgets.lock all.json").exits(0).says("0 hurt, 0 helped, 4 unchanged");
    project.run("diff no-such-thing").exits(2).says("neither a file nor a git revision");
}

#[test]
fn edits_to_neighbouring_shaders_on_two_branches_merge_cleanly() {
    let project = blessed("");
    let branch = |name: &str, edit: &str| {
        format!(
            "git checkout -qb {name} main; sed -i '{edit}' {name}.comp; cargo-shader-budget bless; git commit -qam {name}"
        )
    };
    let (a, p) = (branch("a", "s/= x;/= cos(x);/"), branch("p", "s/N 8/N 9/"));
    project
        .shell(&format!(
            "git init -qb main; git add .; git commit -qm start; {a}; {p}; git merge -q a -m both"
        ))
        .exits(0);
    project.run("bless").exits(0).says("up to date");
}

#[test]
fn shards_merge_into_the_report_of_one_run() {
    let rules = "[regression]\ninstructions = 0\n[[budget]]\ninstructions = 30\n[[budget]]\nshader = \"3.comp\"\nspills = 0\n[[budget]]\nshader = \"none\"\nspills = 0";
    let project = Project::new(&format!("{DECK}{rules}"));
    let mut random = fastrand::Rng::with_seed(7);
    let mut shuffle = || {
        for number in 0..12 {
            let name = format!("{number}.comp");
            project.write(&name, compute(random.usize(..10), number));
            (random.u8(..6) == 0 && number != 3).then(|| project.remove(&name));
        }
    };
    shuffle();
    project.run("bless").exits(0);
    for count in [1, 5, 3] {
        shuffle();
        let names: Vec<_> = (1..=count).rev().map(|index| format!("../{index}.json")).collect();
        for (name, index) in names.iter().zip((1..=count).rev()) {
            project.write(
                name,
                project
                    .run(&format!("check --no-cache --format json --shard {index}/{count}"))
                    .stdout,
            );
        }
        let (single, merged): (Report, Report) = (
            project.report("check --no-cache", 1),
            project.report(&format!("merge {}", names.join(" ")), 1),
        );
        assert_eq!(merged, single);
        assert_eq!(merged.findings("unmatched").len(), 1);
    }
    project.run("merge ../1.json ../2.json").exits(2).says("missing shards: 3/3");
    project.run("merge ../1.json ../2.json ../2.json ../3.json").exits(2).says("both shard 2/3");
    project.run("merge ../1.json ../2.json ../5.json").exits(2).says("the number of shards");
    project
        .write("3.comp", compute(11, 0))
        .write("../3.json", project.run("check --format json --shard 3/3").stdout);
    project.run("merge ../1.json ../2.json ../3.json").exits(2).says("mismatched");
    project.run("check --shard 0/3").exits(2).says("I from 1 to N");
}

#[test]
fn init_fits_outliers_and_excludes_what_a_gpu_cannot_run() {
    let mut project = Project::empty();
    (0..12).for_each(|number| {
        _ = project.write(&format!("shaders/{number}.comp"), compute(2, number))
    });
    project
        .write("shaders/big [1].comp", case("pressure.comp").replace("N 8", "N 80"))
        .copy("tests/shaders/stages", "../stages");
    project.write(
        "shaders/m.mesh",
        project
            .read("../stages/meshlet.mesh")
            .replace("#include \"../work.glsl\"", "#define HEAVY"),
    );
    project.set("CI", "true").run("init --gpu steam-deck --gpu apple-m1").exits(0);
    project.run("init --update --gpu steam-deck").exits(0);
    project.run("bless").exits(0);
    project.run("check").exits(0).lacks("warning");
    project
        .write("shaders/0.comp", case("pressure.comp").replace("N 8", "N 40"))
        .run("check")
        .exits(1)
        .says("over-budget");
}

/// These files were written by the first release. Every later one must read them whole.
#[test]
fn the_first_formats_still_open_and_their_fingerprints_still_match() {
    let mut project = Project::empty();
    project.without_installed_drivers().copy("tests/stored/1", "");
    let report = project.report("check", 0);
    assert!(
        report.measurements().len() == 7
            && report.measurements().iter().all(|m| m["origin"] == "recorded"),
        "{report:?}"
    );
    let stored = Report(serde_json::from_str(&project.read("report.json")).unwrap());
    assert_eq!(project.report("merge report.json", 0), stored);
    let lock = project.read("budgets.lock");
    project.remove("budgets.lock");
    project.run("bless --from report.json").exits(0);
    assert_eq!(project.read("budgets.lock"), lock);
}
