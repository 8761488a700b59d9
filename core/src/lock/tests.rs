use fastrand::Rng;

use super::*;
use crate::model::amend;
use crate::model::number::Number;
use crate::model::stage::Stage;

fn name(random: &mut Rng) -> String {
    let pieces = [
        "a", "b.c", " ", "\"", "'", "\n", "\t", "\u{7F}", "é", "漢", "=", "#", "]", ",", "/",
        "\u{0}",
    ];
    (0..random.usize(..4)).map(|_| pieces[random.usize(..pieces.len())]).collect()
}

fn measurement(random: &mut Rng, key: &Key, index: usize) -> Measurement {
    let mut measurement = amend!(
        Measurement::default(),
        gpu = key.gpu.clone(),
        pipeline = key.pipeline.clone(),
        variant = key.variant.clone(),
        executable = format!("{}{index}", name(random)),
        stages = vec![Stage::ALL[random.usize(..Stage::ALL.len())]],
        files = vec![name(random), name(random)],
        subgroup_size = random.bool().then(|| random.u32(..)),
        origin = Origin::Recorded,
        repeated_work = random.u32(..3)
    );
    Statistic::ALL.iter().for_each(|&statistic| {
        measurement.stats.set(statistic, random.bool().then(|| random.u32(..)))
    });
    let values = [
        Number::Bool(random.bool()),
        Number::Unsigned(random.u64(..)),
        Number::Signed(random.i64(..0)),
        Number::Float(random.f64() * 1e300),
    ];
    measurement.driver =
        values.into_iter().take(random.usize(..5)).map(|value| (name(random), value)).collect();
    measurement
}

#[test]
fn any_lock_reads_back_as_it_was_written() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..300 {
        let mut lock = Lock::default();
        for _ in 0..random.usize(..4) {
            let variant =
                Variant((0..random.usize(..3)).map(|_| (name(random), name(random))).collect());
            let key = Key { pipeline: name(random) + "\\", variant, gpu: name(random) };
            lock.gpus.insert(
                key.gpu.clone(),
                Driver { device: name(random), name: name(random), version: name(random) },
            );
            let measurements =
                (0..random.usize(1..4)).map(|index| measurement(random, &key, index)).collect();
            lock.entries.insert(
                key,
                Recorded {
                    fingerprint: Digest::of(name(random)),
                    in_memory: random.bool(),
                    measurements,
                },
            );
        }
        let text = lock.to_string();
        assert_eq!(Lock::parse("budgets.lock", &text).unwrap(), lock, "{text}");
    }
}

#[test]
fn an_entry_that_a_merge_doubled_is_refused() {
    let entry = "[[pipeline]]\nname = \"a\"\ngpu = \"g\"\nfingerprint = \"00000000000000000000000000000000\"\n\
                 executable.cs = { stages = [\"compute\"], files = [\"a\"] }\n";
    let text = format!(
        "format = 1\ngpus.g = {{ device = \"\", driver = \"\", driver_version = \"\" }}\n{entry}{entry}"
    );
    assert_eq!(
        Lock::parse("budgets.lock", &text).unwrap_err().0[0].message,
        "this pipeline is recorded twice"
    );
}
