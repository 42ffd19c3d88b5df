//! Which seeds the random tests try.

use std::ops::Range;

/// `POLICY_SEEDS=10` tries ten times as many as usual, and `POLICY_SEEDS=500..900` just those.
pub fn seeds(usual: u64) -> Range<u64> {
    let wanted = std::env::var("POLICY_SEEDS").unwrap_or("1".into());
    let number = |text: &str| text.parse::<u64>().expect("POLICY_SEEDS is a factor or a range");
    match wanted.split_once("..") {
        Some((start, end)) => number(start)..number(end),
        None => 0..usual * number(&wanted),
    }
}

/// Fails if what a test is about happened for less than one in `rarity` seeds. A short range proves nothing.
pub fn assert_common(happened: u64, rarity: u64, usual: u64) {
    let tried = seeds(usual).count() as u64;
    assert!(tried < usual || happened > tried / rarity, "only {happened} times in {tried} seeds");
}
