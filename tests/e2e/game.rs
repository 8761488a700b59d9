//! The example game.

use crate::harness::{Project, repository, run, target};

#[test]
fn the_game_picks_its_blur_from_the_constants_and_draws_a_scene() {
    let project = Project::empty();
    let mut cargo = crate::harness::clean("cargo");
    cargo
        .args(["run", "--locked", "--package", "example-game", "--target-dir"])
        .arg(target())
        .arg("--")
        .arg(project.path("frame.png"));
    let printed = run(cargo.current_dir(repository()))
        .exits(0)
        .says("shader costs on steam-deck (radv")
        .stdout;

    let report = project.report(
        &format!("check --gpu steam-deck --config {}", repository().join("budgets.toml").display()),
        0,
    );
    let richest = report
        .of("bloom", "steam-deck")
        .into_iter()
        .rfind(|m| m["stats"]["occupancy"].as_u64() >= Some(8))
        .unwrap();
    assert!(
        printed.contains(&format!(
            "bloom.comp, {} taps",
            richest["variant"]["TAPS"].as_str().unwrap()
        )),
        "{printed}"
    );

    let mut reader =
        png::Decoder::new(std::io::Cursor::new(std::fs::read(project.path("frame.png")).unwrap()))
            .read_info()
            .unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let at = |x: usize, y: usize| <[u8; 3]>::try_from(&pixels[4 * (y * width + x)..][..3]).unwrap();
    assert!(
        matches!(at(40, 130), [180..=255, _, 0..150]),
        "a warm sky on the left: {:?}",
        at(40, 130)
    );
    assert!(matches!(at(640, 420), [120..=255, 0..80, 0..80]), "a red sphere: {:?}", at(640, 420));
    assert!(matches!(at(858, 400), [_, 240..=255, 240..=255]), "a lamp: {:?}", at(858, 400));
}
