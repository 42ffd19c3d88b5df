//! Random FACPL policies, and random edits of them.

use fastrand::Rng;

pub const ORDERS: &str = "orders:\n  levels: {high: [left, right], left: [low], right: [low]}\n";
const THEMES: usize = 19;
/// The others compare sets, which takes seconds on ill-typed requests. That is left to runs with more seeds.
const QUICK_THEMES: usize = 16;
const USUAL_SEEDS: u64 = 240;
const ALGORITHMS: [&str; 8] = [
    "permit-overrides",
    "deny-overrides",
    "deny-unless-permit",
    "permit-unless-deny",
    "first-applicable",
    "only-one-applicable",
    "weak-consensus",
    "strong-consensus",
];

#[derive(Clone)]
pub struct Policy {
    name: String,
    /// An effect or an algorithm.
    head: String,
    target: Option<String>,
    obligations: String,
    children: Vec<Policy>,
}

pub struct Generator {
    random: Rng,
    names: usize,
    /// The kinds of test that this seed uses. A few at a time keep brute force near exhaustive.
    themes: [usize; 4],
    settings: String,
    has_obligations: bool,
    depth: u8,
}

pub fn is_small(seed: u64) -> bool {
    seed.is_multiple_of(7)
}

impl Generator {
    pub fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let count = if is_small(seed) && seed < USUAL_SEEDS { QUICK_THEMES } else { THEMES };
        let themes = [0, random.usize(..count), random.usize(..count), random.usize(..count)];
        let settings = format!(
            "Extended Indeterminate: {}; Simulate XACML Semantics: {};",
            random.u8(..3) == 0,
            random.u8(..6) == 0
        );
        Self {
            has_obligations: random.u8(..3) == 0,
            depth: if is_small(seed) { 0 } else { 1 + u8::from(seed.is_multiple_of(2)) },
            random,
            names: 0,
            themes,
            settings,
        }
    }

    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.random.usize(..options.len())]
    }

    pub fn declarations(&mut self) -> String {
        let mut text = "attributes:\n  s/level: {order: levels}\n  r/level: {order: levels}\n".to_owned();
        text += self.pick(&[
            "",
            "",
            "  r/n: {type: integer, min: 0}\n",
            "  a/id: {type: string, values: [a, b, c], required: true}\n",
            "  s/roles: {type: string, values: [a, b]}\n",
        ]);
        text + self.pick(&["", "", "", "assume: ['!(in(\"a\", s/roles) && in(\"b\", s/roles))']\n"])
    }

    fn test(&mut self) -> String {
        let (word, other) = (self.pick(&["\"a\"", "\"b\"", "\"c\""]), self.pick(&["\"a\"", "\"b\""]));
        let (number, level) = (self.pick(&["0", "1", "2"]), self.pick(&["\"low\"", "\"left\"", "\"high\""]));
        let compare = self.pick(&[
            "less-than",
            "less-than-or-equal",
            "greater-than",
            "greater-than-or-equal",
            "equal",
            "not-equal",
        ]);
        let options = match self.themes[self.random.usize(..4)] {
            0 | 1 => vec![
                format!("equal(a/id, {word})"),
                format!("in(a/id, set({word}, {other}))"),
                format!("not-equal({word}, a/id)"),
            ],
            2 | 3 => vec![format!("in({word}, s/roles)")],
            4 => vec![
                format!("in({word}, s/roles)"),
                format!("equal(s/roles, {word})"),
                format!("equal(s/roles, set({word}, {other}))"),
            ],
            5 => vec![
                format!("in(s/roles, set({word}, {other}))"),
                format!("in(set({word}, {other}), s/roles)"),
                "in(a/id, s/roles)".into(),
            ],
            6 | 7 => vec![format!("{compare}(r/n, {number})")],
            8 => vec![
                format!("{compare}(r/n, r/m)"),
                format!("{compare}(add(r/n, r/m), {number})"),
                format!("{compare}(divide(r/n, {number}), 1)"),
            ],
            9 => {
                vec!["s/flag".into(), "equal(s/flag, false)".into(), format!("equal(s/flag, less-than(r/n, {number}))")]
            }
            10 => vec![
                format!("equal(r/n, {word})"),
                format!("less-than(a/id, {number})"),
                "a/id".into(),
                format!("in({number}, s/roles)"),
            ],
            11 => {
                vec!["leq(r/level, s/level)".into(), format!("leq(s/level, {level})"), format!("leq({level}, r/level)")]
            }
            12 => vec![format!("sub-role(s/held, {level})"), format!("in({level}, s/held)")],
            13 => vec![
                format!("map({compare}, r/sizes, {number})"),
                format!("in({number}, r/sizes)"),
                "map(less-than, r/sizes, r/n)".into(),
            ],
            14 => vec![
                "equal(a/id, r/owner)".into(),
                format!("equal(r/owner, {word})"),
                "like(r/owner, \"a*\")".into(),
                format!("in(a/id, set(r/owner, {word}))"),
            ],
            15 => vec![
                "equal(a/id, r/owner)".into(),
                "equal(r/owner, r/author)".into(),
                "not-equal(r/author, a/id)".into(),
                format!("equal(r/author, {word})"),
            ],
            16 => vec![
                "in(r/owner, s/roles)".into(),
                "in(set(a/id, r/owner), s/roles)".into(),
                format!("equal(s/roles, set(r/owner, {word}))"),
                "in(s/roles, set(a/id, r/owner))".into(),
            ],
            17 => vec![
                "in(r/allowed, s/roles)".into(),
                "in(a/id, r/allowed)".into(),
                format!("in(s/roles, set(r/allowed, {word}))"),
                "not-equal(r/allowed, set(s/roles, a/id))".into(),
            ],
            _ => vec![
                "in(s/roles, r/allowed)".into(),
                format!("in({word}, r/allowed)"),
                format!("in({word}, s/roles)"),
                "equal(s/roles, r/allowed)".into(),
            ],
        };
        options[self.random.usize(..options.len())].clone()
    }

    pub fn condition(&mut self, depth: u8) -> String {
        match if depth == 0 { 0 } else { self.random.u8(..7) } {
            0..=2 => self.test(),
            3 => format!("!({})", self.condition(depth - 1)),
            4 => format!("({} || {})", self.condition(depth - 1), self.condition(depth - 1)),
            _ => format!("({} && {})", self.condition(depth - 1), self.condition(depth - 1)),
        }
    }

    fn obligations(&mut self) -> String {
        let options = [
            "",
            "",
            "obl-p: [M log()]",
            "obl-d: [M log(a/id)]",
            "obl-p: [O log(a/id)] obl-d: [M mail(\"a\")]",
            "obl-p: [O log(\"a\")]",
        ];
        if self.has_obligations { self.pick(&options).into() } else { String::new() }
    }

    fn head(&mut self, is_rule: bool) -> String {
        if is_rule {
            self.pick(&["permit", "deny"]).into()
        } else {
            format!("{}{}", self.pick(&ALGORITHMS), self.pick(&["", "-all"]))
        }
    }

    fn element(&mut self, depth: u8, is_rule: bool) -> Policy {
        self.names += 1;
        let (name, count) = (format!("e{}", self.names), if is_rule { 0 } else { self.random.usize(1..=4) });
        let target =
            (self.random.u8(..10) < if is_rule { 9 } else { 4 }).then(|| self.condition(1 + u8::from(self.depth == 1)));
        let children = (0..count)
            .map(|_| {
                let is_rule = depth == 0 || self.random.u8(..3) > 0;
                self.element(depth.saturating_sub(1), is_rule)
            })
            .collect();
        Policy { name, head: self.head(is_rule), target, obligations: self.obligations(), children }
    }

    pub fn policy(&mut self) -> Policy {
        self.element(self.depth, false)
    }

    pub fn edited(&mut self, policy: &Policy) -> Policy {
        let mut edited = policy.clone();
        (0..self.random.usize(1..=3)).for_each(|_| self.edit(&mut edited));
        edited
    }

    fn edit(&mut self, policy: &mut Policy) {
        let count = policy.children.len();
        let index = self.random.usize(..count.max(1));
        match self.random.u8(..if count == 0 { 3 } else { 18 }) {
            0 => policy.head = self.head(count == 0),
            1 => policy.target = Some(self.condition(1)),
            2 if self.has_obligations => policy.obligations = self.obligations(),
            2 => policy.target = Some(format!("({} && {})", policy.target.as_deref().unwrap_or("true"), self.test())),
            3 | 4 => {
                let is_rule = self.random.bool();
                policy.children.insert(index, self.element(0, is_rule))
            }
            5 if count > 1 => drop(policy.children.remove(index)),
            6 => self.random.shuffle(&mut policy.children),
            7 if policy.children[index].children.is_empty() => {
                self.names += 1;
                policy.children.push(Policy { name: format!("e{}", self.names), ..policy.children[index].clone() });
            }
            _ => self.edit(&mut policy.children[index]),
        }
    }

    pub fn write(&self, policy: &Policy) -> String {
        fn element(Policy { name, head, target, obligations, children }: &Policy) -> String {
            let target = target.as_ref().map_or(String::new(), |target| format!("target: {target}"));
            if children.is_empty() {
                return format!("Rule {name} ( {head} {target} {obligations} )\n");
            }
            format!(
                "PolicySet {name} {{ {head} {target} policies:\n{}{obligations} }}\n",
                children.iter().map(element).collect::<String>()
            )
        }
        format!("PAS {{ {} pep: base pdp: deny-overrides {} }}", self.settings, element(policy))
    }
}
