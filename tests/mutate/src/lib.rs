//! Seeded mutation fuzzing.
//!
//! Nothing may panic, and some mutants must still be accepted, or the deeper code went untried.
//! `FUZZ_ROUNDS` sets the number of mutants for a longer run, and `FUZZ_SEED` the seed.

use fastrand::Rng;

/// Tries mutants of `seeds`. `pick` gives elements to splice in.
pub fn fuzz<T: Clone + std::fmt::Debug>(
    seeds: &[Vec<T>],
    pick: impl Fn(&mut Rng) -> Vec<T>,
    is_accepted: impl Fn(&[T]) -> bool,
) {
    let setting = |name| std::env::var(name).ok().and_then(|value| value.parse().ok());
    let (mut random, rounds) =
        (Rng::with_seed(setting("FUZZ_SEED").unwrap_or(3)), setting("FUZZ_ROUNDS").unwrap_or(2000));
    let mut accepted = 0;
    for _ in 0..rounds {
        let mut input = seeds[random.usize(..seeds.len())].clone();
        for _ in 0..random.usize(1..4) {
            let [at, from] = [(); 2].map(|()| random.usize(..=input.len()));
            let new = if random.bool() {
                pick(&mut random)
            } else {
                input[from..].iter().take(random.usize(..3)).cloned().collect()
            };
            let replaced = if random.u8(..8) == 0 { random.usize(..12) } else { new.len() };
            input.splice(at..input.len().min(at + replaced), new);
        }
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| is_accepted(&input)));
        accepted += u64::from(result.unwrap_or_else(|_| panic!("this input panics: {input:?}")));
    }
    assert!(accepted > rounds / 100, "only {accepted} of {rounds} mutants were accepted");
}

/// Like [`fuzz`], with the pieces that text formats stumble on.
pub fn fuzz_bytes(seeds: &[&[u8]], is_accepted: impl Fn(&[u8]) -> bool) {
    let words = "0 9 -1 4294967295 1e999 [ ] { } \" ' \\ \n , = . * ** / // /* */ # % : é 漢 \u{FEFF} \r \t BB0 v65535 true @";
    let words: Vec<&str> = words.split(' ').collect();
    let pick = |random: &mut Rng| {
        if random.u8(..9) == 0 {
            vec![random.u8(..)]
        } else {
            words[random.usize(..words.len())].into()
        }
    };
    fuzz(&Vec::from_iter(seeds.iter().map(|seed| seed.to_vec())), pick, is_accepted);
}
