//! Files as people save them give the results of clean ones.

use crate::harness::{Project, Report, compute};

const FILES: [&str; 4] = ["budgets.toml", "budgets.lock", "shaders/a.comp", "lib/gain.glsl"];

fn clean() -> (Project, Report) {
    let project = Project::new(
        "# größe\ngpus = [\"adreno-740\"]\nshaders = [\"shaders/**\"]\ncompile.include = [\"lib\"]\n[[budget]]\ninstructions = 1\n",
    );
    project.write(
        "shaders/a.comp",
        compute(2, 0)
            .replace("void", "// größe\n#include \"gain.glsl\"\nvoid")
            .replace("= x;", "= GAIN;"),
    );
    project.write("lib/gain.glsl", "#define GAIN \\\n cos(x) /* größe */\n").run("bless").exits(0);
    let report = project.report("check --no-cache", 1);
    (project, report)
}

#[test]
fn encodings_and_line_ends_change_neither_numbers_nor_fingerprints() {
    let (project, expected) = clean();
    let originals = FILES.map(|name| project.read(name));
    let utf16 = |text: String, bytes: fn(u16) -> [u8; 2]| {
        text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>()
    };
    type Encode<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encodings: [Encode<'_>; 5] = [
        &|text| format!("\u{FEFF}{text}").into(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| utf16(format!("\u{FEFF}{}", text.replace('\n', "\r\n")), u16::to_le_bytes),
        &|text| utf16(format!("\u{FEFF}{text}"), u16::to_be_bytes),
        &|text| text.chars().map(|latin1| latin1 as u8).collect(),
    ];
    for encode in encodings {
        FILES.iter().zip(&originals).for_each(|(name, text)| _ = project.write(name, encode(text)));
        assert_eq!(project.report("check --no-cache", 1), expected);
    }
}

#[test]
fn paths_and_names_may_be_spelt_as_people_spell_them() {
    let (clean, expected) = clean();
    let config = "gpus = [\"Adreno-740\"]\nshaders = ['.\\my shäders\\**\\*.comp']\ncompile.include = ['linked\\']\n[[budget]]\nInstructions = 1\ngpu = \"ADRENO-740\"";
    let project = Project::new(config);
    project.write(
        "../real/sub dir/größe.COMP",
        clean.read("shaders/a.comp").replace("gain.glsl", "..\\beside\\gain.glsl"),
    );
    project
        .write("../elsewhere/beside/gain.glsl", clean.read("lib/gain.glsl"))
        .write("../elsewhere/lib/unused.glsl", "");
    project.shell("ln -s ../real 'my shäders'; ln -s ../elsewhere/lib linked; ln -s .. '../real/sub dir/loop'; touch '../real/._junk.comp'").exits(0);
    let report = project.report("check", 1);
    let [measurement] = report.measurements() else { panic!("{report:?}") };
    assert_eq!(
        (&measurement["files"][0], &measurement["stats"]),
        (&"my shäders/sub dir/größe.COMP".into(), &expected.measurements()[0]["stats"])
    );
}

#[test]
fn what_is_ambiguous_is_named() {
    let project = Project::empty();
    project
        .write("budgets.toml", b"shaders = [\"sh\xE4ders/**\"]")
        .run("check")
        .exits(2)
        .says("budgets.toml:1")
        .says("save budgets.toml as UTF-8");
    project
        .write("budgets.toml", "shaders = [\"shaders\\sky.frag\"]")
        .run("check")
        .exits(2)
        .says("a backslash starts an escape");
    project
        .write("budgets.toml", "shaders = [“shaders/**”]")
        .run("check")
        .exits(2)
        .says("typographic quotes");
}
