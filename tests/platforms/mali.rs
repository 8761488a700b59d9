//! PanVK, under qemu unless this is an arm64 machine.

use crate::harness::{Project, target};

#[test]
fn one_command_sets_mali_up_and_it_gives_the_reference_values() {
    let named = "[pipelines.small]\ncompute = \"pressure.comp\"\n[pipelines.large]\ncompute = \"pressure.comp\"\n\
                 defines = { N = 80 }\ngpus = [\"mali-g610\"]\n";
    let mut project = Project::new(&format!(
        "gpus = [\"mali-g610\", \"mali-g720\"]\nshaders = [\"*\"]\nvalidate = true\n{named}"
    ));
    // The folder is kept, so that a later run only builds the worker again.
    project.set("SHADER_BUDGET_DRIVERS", target().join("mali-drivers"));
    project.copy("tests/shaders/cases", "").run("setup --mali").exits(0);
    let report = project.report("check", 0);
    let values =
        |shader, gpu| ["registers", "spills", "instructions"].map(|s| report.stat(shader, gpu, s));
    assert!(values("small", "mali-g610")[1] == 0 && values("large", "mali-g610")[1] > 0);
    assert!(values("taps.frag", "mali-g720")[2] > 100);
    if report.0["gpus"][0]["driver_version"] == "Mesa 26.1.6" {
        assert_eq!(values("large", "mali-g610"), [64, 1184, 3647]);
        for gpu in ["mali-g610", "mali-g720"] {
            assert_eq!(
                [values("small", gpu), values("taps.frag", gpu)],
                [[43, 0, 121], [18, 0, 383]]
            );
        }
    }
}
