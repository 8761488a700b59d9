//! Fossilize archives as input: those of other writers, and those that are broken or huge.

use std::fs;

use serde_json::{Value, json};

use crate::capture::{RULES, capture, compile, game};
use crate::harness::{Project, compute, run, tool};

const HEADER: &[u8] = b"\x81FOSSILIZEDB\0\0\0\x06";

/// Stored raw, and with no checksum.
fn record(tag: u32, hash: u64, member: &str, object: Value, rest: &[u8]) -> Vec<u8> {
    let json = json!({ "version": 6, member: { format!("{hash:016x}"): object } });
    let payload = [json.to_string().as_bytes(), rest].concat();
    let numbers = [payload.len() as u32, 1, 0, payload.len() as u32].map(u32::to_le_bytes);
    [format!("{tag:024x}{hash:016x}").as_bytes(), numbers.as_flattened(), &payload].concat()
}

fn module(hash: u64, words: &[u32]) -> Vec<u8> {
    let mut rest = vec![0];
    for &(mut word) in words {
        while word >= 0x80 {
            rest.push(word as u8 | 0x80);
            word >>= 7;
        }
        rest.push(word as u8);
    }
    let sizes =
        json!({ "varintOffset": 0, "varintSize": rest.len() - 1, "codeSize": 4 * words.len() });
    record(4, hash, "shaderModules", sizes, &rest)
}

/// A header, and the layout with the hash 1, which has a storage buffer.
fn start() -> Vec<u8> {
    let binding =
        json!({ "descriptorType": 7, "descriptorCount": 1, "stageFlags": 32, "binding": 0 });
    let set = record(2, 1, "setLayouts", json!({ "flags": 0, "bindings": [binding] }), &[]);
    let layout = json!({ "flags": 0, "pushConstantRanges": [], "setLayouts": ["1"] });
    [HEADER, &set, &record(3, 1, "pipelineLayouts", layout, &[])].concat()
}

/// `edit` changes its JSON.
fn pipeline(hash: u64, module: u64, edit: impl FnOnce(&mut Value)) -> Vec<u8> {
    let stage =
        json!({ "flags": 0, "stage": 32, "module": format!("{module:016x}"), "name": "main" });
    let mut info = json!({ "flags": 0, "layout": "1", "basePipelineHandle": "0", "basePipelineIndex": 0, "stage": stage });
    edit(&mut info);
    record(7, hash, "computePipelines", info, &[])
}

#[test]
fn a_broken_archive_gets_a_clear_message_and_never_passes() {
    let project = game(RULES);
    capture(&project, "compute,a,a.comp.spv pass,b,a.vert.spv,a.frag.spv").exits(0);
    project.run("bless").exits(0);
    let whole = fs::read(project.path("captures/game.foz")).unwrap();
    let changed = |at: usize, new: &[u8]| [&whole[..at], new, &whole[at + new.len()..]].concat();
    let find = |text: &[u8]| whole.windows(text.len()).position(|window| window == text).unwrap();
    let compute = find(format!("{:024x}", 7).as_bytes());
    let cases = [
        (Vec::new(), "it is empty"),
        (whole[..9].to_vec(), "it is cut short, at 9 bytes"),
        (whole[..16].to_vec(), "has no pipeline"),
        (whole[..compute + 70].to_vec(), "is cut short, in the record at byte"),
        (whole[..whole.len() - 1].to_vec(), "is cut short, in the record at byte"),
        (
            changed(15, &[7]),
            "has version 7 of the format, and versions 5 and 6 can be read; upgrade",
        ),
        (changed(compute + 70, &[!whole[compute + 70]]), "is damaged at byte"),
        (changed(compute + 22, b"77"), "records of an unknown kind (119)"),
        (changed(compute + 23, b"1"), "speaks of a pipeline that it lacks"),
        (changed(compute + 52, &[0xFF; 4]), "past the limit of 8 MiB"),
        (b"version https://git-lfs.github.com/spec/v1\n".to_vec(), "git lfs pull"),
        (b"#version 450\nvoid main() {}".to_vec(), "it is not a Fossilize archive"),
    ];
    for (bytes, message) in cases {
        project.write("captures/game.foz", bytes).run("check").exits(2).says(message);
    }
}

#[test]
fn a_pipeline_that_cannot_be_replayed_costs_no_other() {
    let project = game(
        "gpus = [\"steam-deck\"]\nshaders = [\"*.foz\"]\nunchecked = \"error\"\n[[budget]]\nspills = 0",
    );
    let chain = |next: Value| move |info: &mut Value| info["stage"]["pNext"] = json!([next]);
    let records = [
        start(),
        module(1, &project.words("a.comp.spv")),
        pipeline(1, 1, chain(json!({ "sType": 1000225001, "requiredSubgroupSize": 32 }))),
        pipeline(2, 1, chain(json!({ "sType": 1000225001, "requiredSubgroupSize": 8 }))),
        pipeline(3, 1, chain(json!({ "sType": 1000135006 }))),
        pipeline(4, 1, |info| info["newer"] = 1.into()),
        pipeline(5, 1, |info| info["flags"] = 0x4000_0000.into()),
        pipeline(6, 9, |_| {}),
        pipeline(7, 1, |info| {
            info["stage"]["specializationInfo"] = json!({ "dataSize": 4096, "data": "AAAA" })
        }),
    ];
    let report = project.write("a.foz", records.concat()).report("check", 2);
    let measured: Vec<_> =
        report.measurements().iter().filter(|m| m["stats"].get("registers").is_some()).collect();
    assert_eq!(Vec::from_iter(measured.iter().map(|m| &m["subgroup_size"])), [32]);
    let messages = report.each("unchecked", "message").join("\n");
    let reasons = [
        "a subgroup size of 8",
        "the structure of type 1000135006",
        "the field `newer`",
        "the flags 0x40000000",
        "a.foz/0000000000000006 is unchecked: its module 0000000000000009 is not in the archive",
        "an invalid `data`",
    ];
    assert!(reasons.iter().all(|reason| messages.contains(reason)), "{messages}");
}

/// The most memory, in KiB, that the tool's own process takes to measure `count` pipelines with a
/// module of 256 KiB each.
fn peak_memory(project: &Project, count: u32) -> u64 {
    let mut words = project.words("a.comp.spv");
    let salt = words.iter().position(|&word| word == 0x12345).unwrap();
    // Empty notes of how it was compiled fit between the names and the decorations.
    let is_decoration = |at: &usize| words[*at] & 0xFFFF == 71;
    let mut starts = std::iter::successors(Some(5), |at| Some(at + (words[*at] >> 16) as usize));
    let at = starts.find(is_decoration).unwrap();
    let note = [vec![1 << 30 | 330], vec![0; (1 << 14) - 1]].concat();
    words.splice(at..at, note.repeat(4));
    let mut archive = start();
    for number in 1..=count {
        words[salt + 4 * note.len()] = number;
        archive.extend(
            [module(number.into(), &words), pipeline(number.into(), number.into(), |_| {})]
                .concat(),
        );
    }
    project.write("big.foz", archive);
    let mut command = project.command("/usr/bin/time");
    command.args(["--format=%M", "--output=../peak"]).arg(tool()).args([
        "stats",
        "big.foz",
        "--format=csv",
        "--gpu=absent",
    ]);
    run(&mut command);
    project.read("../peak").lines().last().unwrap().parse().unwrap()
}

#[test]
fn memory_does_not_grow_with_the_modules() {
    let project = Project::new("custom_gpus.absent.icd = \"absent.json\"");
    compile(&project, "a.comp", &compute(1, 0x12345), "");
    // Both are past the fixed allowance for records that are held in memory.
    let [few, many] = [96, 480].map(|count| peak_memory(&project, count));
    assert_eq!(
        project.run("stats big.foz --format=json --gpu=absent").json()["pipelines"]
            .as_array()
            .unwrap()
            .len(),
        480
    );
    // A peak varies by 10 MiB with how the threads meet.
    assert!(many < few + 24 * 1024, "96 MiB more of modules took it from {few} to {many} KiB");
}
