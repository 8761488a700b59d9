//! The cache saves work, and never changes an answer.

use std::fs;

use crate::harness::{DECK, Project, compute, files_below};

fn with_include(steps: usize, salt: u32) -> String {
    compute(steps, salt)
        .replace("void main", "#include \"gain.glsl\"\nvoid main")
        .replace("= x;", "= GAIN;")
}

fn project() -> Project {
    let project = Project::new(&format!(
        "{DECK}compile.include = [\"first\", \"second\"]\n[[budget]]\ninstructions = 999\n"
    ));
    project
        .write("second/gain.glsl", "#define GAIN x\n")
        .write("a.comp", with_include(1, 1))
        .write("b.comp", with_include(2, 2));
    project.write("c.comp", compute(3, 3));
    project
}

#[test]
fn only_what_changed_is_done_again() {
    let project = project();
    assert!(matches!(project.work("check"), [3, 3, (1..)]));
    assert_eq!(project.work("check"), [0, 0, 0]);
    assert_eq!(project.edit("budgets.toml", "999", "998").work("check"), [0, 0, 0]);
    assert_eq!(project.write("c.comp", compute(4, 3)).work("check"), [1, 1, 1]);
    assert_eq!(
        project.edit("second/gain.glsl", "x", "x // the same SPIR-V").work("check"),
        [2, 0, 0]
    );
    assert!(matches!(
        project.write("first/gain.glsl", "#define GAIN cos(x)\n").work("check"),
        [2, 2, _]
    ));
    assert_eq!(project.report("check", 0).measurements()[0]["origin"], "cached");
}

#[test]
fn identical_spirv_is_measured_once() {
    let project = project();
    project.edit("budgets.toml", "compile.", "compile.defines.UNUSED = [1, 2, 3]\ncompile.");
    assert!(matches!(project.work("check --no-cache"), [9, 3, _]));
    assert!(!project.outside("cache").exists());
}

#[test]
fn another_driver_has_other_entries() {
    let mut project = project();
    project.work("check");
    assert!(matches!(project.without_installed_drivers().work("check"), [0, 3, _]));
}

#[test]
fn a_damaged_entry_is_a_miss() {
    let project = project();
    let expected = project.report("check", 0);
    let entries = files_below(&project.outside("cache"));
    let contents: Vec<_> = entries.iter().map(|path| fs::read(path).unwrap()).collect();
    let damages: [&dyn Fn(usize) -> Vec<u8>; 4] = [
        &|_| Vec::new(),
        &|index| contents[index][..contents[index].len() / 2].to_vec(),
        &|index| {
            contents[index].iter().map(|&byte| if byte == b'1' { b'7' } else { byte }).collect()
        },
        &|index| contents[(index + 1) % contents.len()].clone(),
    ];
    for damage in damages {
        entries
            .iter()
            .enumerate()
            .for_each(|(index, path)| fs::write(path, damage(index)).unwrap());
        assert_eq!(
            project.report("check", 0).without_origins().measurements(),
            crate::harness::Report(expected.0.clone()).without_origins().measurements()
        );
    }
    assert_eq!(project.work("check"), [0, 0, 0]);
}

#[test]
fn concurrent_runs_agree_and_the_cache_stays_within_its_limit() {
    let mut project = project();
    project.write("c.comp", compute(1, 7).replace("7u", "uint(SALT)"));
    project.write(
        "budgets.toml",
        format!(
            "{}[pipelines.c]\ncompute = \"c.comp\"\ndefines.SALT = {:?}",
            project.read("budgets.toml"),
            Vec::from_iter(0..150)
        ),
    );
    project.write("../cache/the user's own file", "");
    project.set("SHADER_BUDGET_CACHE_MB", "1");
    let reports: Vec<_> = std::thread::scope(|scope| {
        let runs: Vec<_> =
            (0..3).map(|_| scope.spawn(|| project.report("check", 0).without_origins())).collect();
        runs.into_iter().map(|run| run.join().unwrap()).collect()
    });
    assert!(
        reports.iter().all(|report| *report == reports[0] && report.measurements().len() == 152)
    );
    let files = files_below(&project.outside("cache"));
    assert!(
        (100..=258).contains(&files.len()) && project.outside("cache/the user's own file").exists(),
        "{} files",
        files.len()
    );
}

#[test]
fn after_random_edits_cached_and_uncached_reports_agree() {
    let (project, mut random) = (project(), fastrand::Rng::with_seed(0x5EED));
    let gains = ["x", "cos(x)", "x * float(K)", "exp(x) + v[K]"];
    for step in 0..30 {
        let header = ["first", "second", "."][random.usize(..3)].to_owned() + "/gain.glsl";
        let date = fs::metadata(project.path(&header)).and_then(|file| file.modified()).ok();
        match random.u8(..5) {
            0 => {
                _ = project.write(
                    ["a.comp", "b.comp"][random.usize(..2)],
                    with_include(random.usize(..4), random.u32(..3)),
                )
            }
            1 if date.is_some() && !header.starts_with("second") => project.remove(&header),
            1 | 2 => {
                // Every version has one length, and keeps the old date.
                project.write(
                    &header,
                    format!(
                        "#ifndef K\n#define K 2\n#endif\n#define GAIN {:16}\n",
                        gains[random.usize(..4)]
                    ),
                );
                date.into_iter().for_each(|date| {
                    fs::File::options()
                        .append(true)
                        .open(project.path(&header))
                        .unwrap()
                        .set_modified(date)
                        .unwrap()
                });
            }
            _ => {
                let include = [["first", "second"], ["second", "first"]][random.usize(..2)];
                let (optimize, robust) =
                    (["none", "performance"][random.usize(..2)], random.bool());
                let compile = format!(
                    "include = {include:?}\noptimize = \"{optimize}\"\nrobust_buffers = {robust}\ndefines.K = {}",
                    random.u8(3..5)
                );
                project.write(
                    "budgets.toml",
                    format!("gpus = [\"nvidia-ampere\"]\nshaders = [\"*\"]\n[compile]\n{compile}"),
                );
            }
        }
        assert_eq!(
            project.report("check", 0).without_origins(),
            project.report("check --no-cache", 0).without_origins(),
            "step {step}"
        );
    }
}
