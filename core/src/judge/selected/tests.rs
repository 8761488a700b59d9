use super::*;
use crate::config::Config;
use crate::model::number::Number;
use crate::model::stage::Stage;
use crate::model::variant::Variant;

/// Each selector, with two values that it can have.
const SELECTORS: [(&str, [&str; 2]); 4] = [
    ("shader", ["sky", "water"]),
    ("stage", ["vertex", "fragment"]),
    ("gpu", ["steam-deck", "apple-m1"]),
    ("variant", ["A=0", "A=1"]),
];
const LIMITED: [&str; 3] = ["registers", "spills", "cycles"];

#[test]
fn each_statistic_takes_the_limit_of_the_last_rule_that_selects_the_shader() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..500 {
        let subject = [(); 4].map(|()| random.usize(..2));
        let (mut text, mut expected) = (String::new(), [None; 3]);
        for rule in 0..random.u32(..8) {
            let choices = [(); 4].map(|()| random.bool().then(|| random.usize(..2)));
            let selects = choices
                .iter()
                .zip(subject)
                .all(|(choice, actual)| choice.is_none_or(|choice| choice == actual));
            text += "[[budget]]\n";
            text.extend(SELECTORS.iter().zip(choices).filter_map(|((key, values), choice)| {
                Some(format!("{key} = \"{}\"\n", values[choice?]))
            }));
            let set = random.u8(1..8);
            for index in (0..3).filter(|index| set >> index & 1 == 1) {
                text += &format!("{} = {rule}\n", LIMITED[index]);
                expected[index] = if selects { Some(Number::count(rule)) } else { expected[index] };
            }
        }

        let config = Config::parse(Default::default(), "budgets.toml", &text).unwrap();
        let [pipeline, _, gpu, variant] =
            [0, 1, 2, 3].map(|index| SELECTORS[index].1[subject[index]]);
        let variant = Variant::parse(&format!("B=7,{variant}")).unwrap();
        let stage = Some([Stage::Vertex, Stage::Fragment][subject[1]]);
        let subject = Subject { pipeline, variant: &variant, file: "shaders/other.glsl", stage };
        let limits =
            Selected::new(&config.rules, [subject].into_iter()).on_gpu(gpu).remove(0).terms;
        let limit = |name| {
            limits
                .iter()
                .find(|(limit, _)| limit.quantity.name() == name)
                .and_then(|(limit, _)| limit.max)
        };
        assert_eq!(
            (LIMITED.map(limit), limits.len()),
            (expected, expected.iter().flatten().count()),
            "{text}"
        );
    }
}
