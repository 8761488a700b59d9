//! Which driver a GPU's name leads to, and what can reach it.

use serde_json::{Value, json};

use crate::harness::{
    DECK, Project, Report, VENDORS, built, case, files_below, installed, old_mesa, run, tool,
};

fn cases(config: &str) -> Project {
    let project = Project::new(config);
    project.copy("tests/shaders/cases", "");
    project
}

fn lavapipe() -> std::path::PathBuf {
    files_below("/usr/share/vulkan/icd.d".as_ref())
        .into_iter()
        .find(|path| path.to_string_lossy().contains("lvp_icd"))
        .expect("lavapipe is installed")
}

#[test]
fn every_built_in_gpu_measures_in_one_run() {
    let project = cases("shaders = [\"*\"]\nvalidate = true");
    // `scripts/test --all` runs those.
    let is_emulated = |gpu: &Value| gpu["name"].as_str().unwrap().starts_with("mali");
    let listing = project.run("gpus --format json").exits(0).json();
    let offline: Vec<&Value> = listing["gpus"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|gpu| gpu["name"] != "host" && !is_emulated(gpu))
        .collect();
    assert!(
        offline.len() == 24 && offline.iter().all(|gpu| gpu["available"] == true),
        "{listing:#}"
    );
    let names: Vec<_> = offline.iter().map(|gpu| gpu["name"].as_str().unwrap()).collect();
    let report = project.report(&format!("check --gpu {}", names.join(",")), 0);
    for name in names {
        assert!(
            report.stat("pressure.comp", name, "registers") >= 32
                && report.stat("taps.frag", name, "instructions") > 100,
            "{name}"
        );
    }
}

#[test]
fn the_listing_says_what_would_make_the_rest_work() {
    let listing = Project::empty().without_installed_drivers().run("gpus").exits(0);
    listing
        .says("radv")
        .says("system Mesa")
        .says("apple-m1")
        .says("help: `cargo shader-budget setup`");
}

#[test]
fn the_users_environment_does_not_reach_an_offline_gpu() {
    let mut project = cases(&format!("gpus = {VENDORS:?}\nshaders = [\"*\"]"));
    let plain = project.report("check --no-cache", 0);
    let home = project.outside("home");
    let layer = json!({ "file_format_version": "1.0.0", "layer": { "name": "VK_LAYER_broken", "type": "GLOBAL", "library_path": "/absent.so",
        "api_version": "1.3.0", "implementation_version": "1", "description": "", "disable_environment": { "NO": "1" } } });
    project.write("../home/.local/share/vulkan/implicit_layer.d/layer.json", layer.to_string());
    let variables = [
        ("RADV_DEBUG", "llvm,nongg"),
        ("RADV_PERFTEST", "cswave32"),
        ("RADV_FORCE_FAMILY", "polaris10"),
        ("ACO_DEBUG", "noopt,nosched"),
        ("NAK_DEBUG", "serial,spill"),
        ("IR3_SHADER_DEBUG", "spillall"),
        ("AGX_MESA_DEBUG", "spill,noopt"),
        ("VK_INSTANCE_LAYERS", "VK_LAYER_broken"),
        ("VK_DRIVER_FILES", "/absent.json"),
    ];
    variables.into_iter().for_each(|(name, value)| _ = project.set(name, value));
    project
        .set("SHADER_BUDGET_DRIVERS", crate::harness::drivers())
        .set("HOME", &home)
        .set("MESA_SHADER_CACHE_DIR", &home);
    let output =
        project.run("check --no-cache --format json").exits(0).lacks("DRM_SHIM").lacks("WARNING");
    assert_eq!(Report(output.json()), plain);
    assert_eq!(files_below(&home).len(), 1, "nothing was written to the home folder");
}

#[test]
fn under_a_shim_the_host_looks_like_a_physical_gpu() {
    let mut project = cases("shaders = [\"*\"]");
    let offline = project.report("check --gpu adreno-740", 0);
    project.set("VK_DRIVER_FILES", installed("mesa/usr/share/vulkan/icd.d/freedreno_icd.json"));
    let libraries =
        std::env::join_paths([installed("runtime/{lib}"), installed("mesa/{lib}")]).unwrap();
    let on_host = |id: &str| {
        let mut command = project.command(installed("runtime/{lib}/{loader}"));
        command
            .arg("--library-path")
            .arg(&libraries)
            .arg("--preload")
            .arg(installed("mesa/{lib}/libfreedreno_noop_drm_shim.so"));
        Report(
            run(command.env("FD_GPU_ID", id).arg(tool()).args(["check", "--format", "json"]))
                .exits(0)
                .json(),
        )
    };
    let host = on_host("740");
    assert!(
        host.each("default-gpu", "message")[0]
            .contains("measuring on host, this machine's Turnip Adreno (TM) 740")
    );
    assert_eq!(
        host.of("taps.frag", "host")[0]["stats"],
        offline.of("taps.frag", "adreno-740")[0]["stats"]
    );
    let other = on_host("630");
    assert!(
        other.0["gpus"][0]["device"].as_str().unwrap().contains("630")
            && other.measurements()[0]["origin"] == "measured"
    );
}

#[test]
fn lavapipe_alone_has_no_statistics_and_the_default_falls_back() {
    let mut project = cases("shaders = [\"*\"]\nunchecked = \"error\"\n[[budget]]\nspills = 0");
    project
        .set("VK_DRIVER_FILES", lavapipe())
        .run("check --gpu host")
        .exits(2)
        .says("gives no statistics");
    project
        .without_installed_drivers()
        .run("check")
        .exits(0)
        .says("measuring on steam-deck, as this machine has no usable GPU");
    assert_eq!(project.work("check"), [0, 0, 0]);
}

#[test]
fn the_host_prefers_a_discrete_gpu_and_the_user_can_choose() {
    let mut project = cases(
        "gpus = [\"host\"]\nshaders = [\"*\"]\nunchecked = \"error\"\n[[budget]]\nspills = 0",
    );
    let manifests = [
        project.icd("fake", &built("libfake_icd.so")),
        project.icd("real", &old_mesa().join("libvulkan_radeon.so")),
    ];

    let device = |project: &Project| {
        project.report("check", 0).0["gpus"][0]["device"].as_str().unwrap().to_owned()
    };
    let variables = Project::fake_variables(json!({ "name": "Fake 9000", "discrete": true }));
    variables.into_iter().for_each(|(name, value)| _ = project.set(name, value));
    // The loader would else sort the devices itself.
    project.set("VK_LOADER_DISABLE_SELECT", "1");
    for order in [[0, 1], [1, 0]] {
        project.set(
            "VK_DRIVER_FILES",
            std::env::join_paths(order.map(|index| project.path(&manifests[index]))).unwrap(),
        );
        assert_eq!(device(&project), "Fake 9000");
    }
    for choice in ["radv", "1"] {
        assert!(device(project.set("SHADER_BUDGET_DEVICE", choice)).contains("RADV"));
    }
    project
        .set("SHADER_BUDGET_DEVICE", "voodoo")
        .run("check")
        .exits(2)
        .says("matches no usable device")
        .says("0: Fake 9000");
}

#[test]
fn a_custom_gpu_can_use_the_installed_drivers() {
    let (icd, shim) = (
        installed("mesa/usr/share/vulkan/icd.d/freedreno_icd.json"),
        installed("mesa/{lib}/libfreedreno_noop_drm_shim.so"),
    );
    let custom = format!(
        "[custom_gpus.mine]\nicd = {icd:?}\npreload = [{shim:?}]\nenv = {{ FD_GPU_ID = \"618\" }}"
    );
    let report =
        cases(&format!("gpus = [\"mine\"]\nshaders = [\"*\"]\n{custom}")).report("check", 0);
    assert!(
        report.0["gpus"][0]["device"].as_str().unwrap().contains("618")
            && report.stat("taps.frag", "mine", "instructions") > 100
    );
}

fn dumped(project: &Project) -> Vec<(String, Vec<u8>)> {
    let describe = |path: std::path::PathBuf| {
        (path.file_name().unwrap().to_str().unwrap().into(), std::fs::read(&path).unwrap())
    };
    files_below(&project.path("out")).into_iter().map(describe).collect()
}

#[test]
fn dump_writes_whole_representations_in_the_drivers_order() {
    let project = cases(DECK);
    project.run("dump pressure.comp -DN=80 --out out").exits(0);
    let files = dumped(&project);
    assert_eq!(
        Vec::from_iter(files.iter().map(|file| &*file.0)),
        ["01-NIR_Shader_s.txt", "02-ACO_IR.txt", "03-Assembly.txt"]
    );
    let assembly = String::from_utf8(files[2].1.clone()).unwrap();
    assert!(assembly.len() > 100_000 && assembly.contains("s_endpgm") && !assembly.contains('\0'));
}

#[test]
fn amds_extension_serves_alone_or_beside_the_standard_one() {
    for hidden in [vec![], vec!["VK_KHR_pipeline_executable_properties"]] {
        let project =
            Project::faked(json!({ "hidden_extensions": hidden }), "compile.defines.N = 80");
        let report = project.write("pressure.comp", case("pressure.comp")).report("check", 0);
        let measurement = &report.measurements()[0];
        let own = ["numUsedVgprs", "numUsedSgprs", "scratchMemUsageInBytes"]
            .map(|name| measurement["driver"][name].as_u64().unwrap());
        assert_eq!((own, &report.0["gpus"][0]["driver"]), ([256, 16, 33792], &"radv".into()));
        assert_eq!(
            [&measurement["stats"]["registers"], &measurement["stats"]["scratch_bytes"]],
            [256, 33792 / 64]
        );
        assert_eq!(
            measurement["stats"].get("spills").is_some(),
            hidden.is_empty(),
            "scratch alone proves nothing about spills"
        );

        project.run("dump pressure.comp --out out").exits(0);
        let (files, expected) = (
            dumped(&project),
            if hidden.is_empty() { "04-AMD_disassembly.txt" } else { "01-AMD_disassembly.txt" },
        );
        let (name, text) = files.last().unwrap();
        assert!(
            name == expected && String::from_utf8_lossy(text).contains("s_endpgm"),
            "the driver has no binary to give, so {name} is last"
        );
    }
}

#[test]
fn a_vulkan_1_2_driver_takes_graphics_pipelines() {
    let project = Project::faked(json!({}), "");
    let report = project.copy("tests/shaders/cases", "").report("check", 0);
    assert!(
        report.stat("taps.frag", "fake", "instructions") > 100
            && report.stat("taps.vert", "fake", "instructions") > 60
    );
}
