//! The counts of work against what an instrumented copy of the shader does on lavapipe.

mod generate;
mod instrument;
mod lavapipe;

use std::path::{Path, PathBuf};

use crate::harness::{Project, Report, files_below, repository, run};
use instrument::Instrumented;
use lavapipe::Lavapipe;

const STATISTICS: [&str; 3] = ["texture_reads", "memory_accesses", "operations"];
/// The words that buffers are filled with: as floats and as counts, they take different branches.
const FILLS: [u32; 3] = [0, 3, 0x3F80_0000];

fn compile(project: &Project, source: &Path, output: &str, options: &[&str]) -> bool {
    let mut glslc = project.command("glslc");
    run(glslc.arg(source).args(["--target-env=vulkan1.1", "-o", output]).args(options)).status
        == Some(0)
}

fn count(project: &mut Project) -> Report {
    project.write("budgets.toml", "gpus = [\"apple-m1\"]\nshaders = [\"*.spv\"]");
    project.without_installed_drivers().report("stats .", 0)
}

/// The most of each statistic that any fill gives.
fn execute(lavapipe: &Lavapipe, shader: &Instrumented) -> [u64; 3] {
    let runs = lavapipe.run(shader, &FILLS);
    [0, 1, 2].map(|index| runs.iter().map(|run| run[index].into()).max().unwrap())
}

#[test]
fn generated_shaders_do_what_was_counted() {
    let (mut project, lavapipe) = (Project::empty(), Lavapipe::start());
    // The last two have a clamped bound around a costly body.
    let count_of_seeds = std::env::var("PROOF_SEEDS").map_or(24, |count| count.parse().unwrap());
    let seeds = (0..count_of_seeds).chain([187, 383]);
    for seed in seeds.clone() {
        project.write(&format!("{seed}.comp"), generate::shader(seed, seed % 2 == 1));
        assert!(compile(&project, format!("{seed}.comp").as_ref(), &format!("{seed}.spv"), &[]));
    }
    let report = count(&mut project);
    assert_eq!(report.each("assumed-loop", "message"), [""; 0]);
    for seed in seeds {
        let name = format!("{seed}.spv");
        let executed = execute(&lavapipe, &Instrumented::new(&project.words(&name)).unwrap());
        let counted = STATISTICS.map(|statistic| report.stat(&name, "apple-m1", statistic));
        let holds = match seed % 2 {
            0 => counted == executed,
            _ => counted.iter().zip(executed).all(|(counted, executed)| *counted >= executed),
        };
        let source = project.read(&format!("{seed}.comp"));
        assert!(holds && executed[0] > 0, "counted {counted:?}, executed {executed:?}:\n{source}");
    }
}

/// `PROOF_SHADERS` names a folder of more GLSL to try.
#[test]
fn real_shaders_do_what_was_counted() {
    let (mut project, lavapipe) = (Project::empty(), Lavapipe::start());
    let own = ["example-game/shaders", "tests/shaders/cases", "tests/shaders/misleading"];
    let folders = own.map(|folder| repository().join(folder)).into_iter();
    let folders = folders.chain(std::env::var_os("PROOF_SHADERS").map(PathBuf::from));
    let mut sources: Vec<PathBuf> = folders.flat_map(|folder| files_below(&folder)).collect();
    sources.retain(|path| {
        path.extension().is_some_and(|is| is == "vert" || is == "frag" || is == "comp")
    });
    let include = format!("-I{}", repository().join("example-game/shaders/lib").display());
    // The optimiser removes the unused reads that no driver makes, and that are not counted.
    let compiles = |(index, source): &(usize, &PathBuf)| {
        compile(&project, source, &format!("{index}.spv"), &["-O", &include])
    };
    let sources: Vec<_> = sources.iter().enumerate().filter(compiles).collect();
    let report = count(&mut project);
    let (mut equal, mut bounded) = (0, 0);
    for (index, source) in sources {
        let name = format!("{index}.spv");
        let is_assumed = report.each("assumed-loop", "file").contains(&&*name);
        let Some(shader) = Instrumented::new(&project.words(&name)).filter(|_| !is_assumed) else {
            continue;
        };
        let executed = execute(&lavapipe, &shader);
        let counted = STATISTICS.map(|statistic| report.stat(&name, "apple-m1", statistic));
        let is_equal = counted[..2] == executed[..2];
        let is_bound = counted[0] >= executed[0] && counted[1] >= executed[1];
        assert!(
            is_equal || is_bound && shader.has_choices,
            "{source:?}: counted {counted:?}, executed {executed:?}"
        );
        *if is_equal { &mut equal } else { &mut bounded } += 1;
    }
    println!("{equal} shaders did exactly what was counted, and {bounded} with branches did less");
    assert!(equal >= 8);
}
