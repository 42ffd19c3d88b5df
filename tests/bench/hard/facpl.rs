//! FACPL that compares attributes and sets with each other.

use fastrand::Rng;

const ALGORITHMS: [&str; 6] = [
    "permit-overrides",
    "deny-overrides",
    "first-applicable",
    "deny-unless-permit",
    "weak-consensus",
    "strong-consensus",
];

fn pick(random: &mut Rng, options: &[&str]) -> String {
    options[random.usize(..options.len())].into()
}

fn single(random: &mut Rng) -> String {
    pick(random, &["s/id", "r/owner", "r/author", "s/id", "r/owner", "\"a\"", "\"b\""])
}

fn set(random: &mut Rng) -> String {
    let attribute = |random: &mut Rng| pick(random, &["s/groups", "r/readers", "r/writers"]);
    match random.u8(..6) {
        0 => format!("set({}, {})", single(random), single(random)),
        1 => format!("set({}, {})", attribute(random), single(random)),
        _ => attribute(random),
    }
}

fn test(random: &mut Rng) -> String {
    let equality = pick(random, &["equal", "equal", "not-equal"]);
    let number = |random: &mut Rng| pick(random, &["s/level", "r/level", "r/floor", "2"]);
    match random.u8(..10) {
        0..=2 => format!("{equality}({}, {})", single(random), single(random)),
        3..=5 => format!("in({}, {})", single(random), set(random)),
        6 | 7 => format!("in({}, {})", set(random), set(random)),
        8 => format!("{equality}({}, {})", set(random), set(random)),
        _ => format!("less-than({}, {})", number(random), number(random)),
    }
}

fn condition(random: &mut Rng, depth: u8) -> String {
    match if depth == 0 { 0 } else { random.u8(..7) } {
        0..=2 => test(random),
        3 => format!("!({})", condition(random, depth - 1)),
        4 => format!("({} || {})", condition(random, depth - 1), condition(random, depth - 1)),
        _ => format!("({} && {})", condition(random, depth - 1), condition(random, depth - 1)),
    }
}

pub fn rule(random: &mut Rng) -> String {
    let (name, effect) = (random.u32(..), pick(random, &["permit", "permit", "deny"]));
    format!("  Rule r{name} ( {effect} target: {} )\n", condition(random, 2))
}

pub fn policy(random: &mut Rng, rules: &[String]) -> String {
    format!("PolicySet p {{ {} policies:\n{}}}\n", pick(random, &ALGORITHMS), rules.concat())
}
