//! A synthetic role-based policy of any size, written in FACPL and in Cedar.

use fastrand::Rng;

const ACTIONS: [&str; 8] = ["read", "write", "list", "create", "delete", "approve", "submit", "export"];
const REGIONS: [&str; 4] = ["eu", "us", "apac", "latam"];

pub const CEDAR_SCHEMA: &str = "entity User, Thing;
action access appliesTo {
  principal: User,
  resource: Thing,
  context: { action: String, amount: Long, region: String, roles: Set<String>, type: String },
};
";

#[derive(Clone)]
pub struct Rule {
    number: usize,
    permits: bool,
    role: String,
    actions: Vec<&'static str>,
    resource_type: usize,
    region: Option<&'static str>,
    pub limit: Option<u32>,
}

#[derive(Clone)]
pub struct Workload {
    pub rules: Vec<Rule>,
    /// Whether limits are written as "not above".
    negated_limits: bool,
}

impl Workload {
    pub fn new(size: usize, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let mut rule = |number| {
            let (mut actions, count) = (ACTIONS, rng.usize(1..=3));
            rng.shuffle(&mut actions);
            Rule {
                number,
                permits: rng.f64() > 0.05,
                role: format!("role{}", rng.usize(..(size / 25).max(4))),
                actions: actions[..count].to_vec(),
                resource_type: rng.usize(..(size / 10).max(4)),
                region: (rng.f64() < 0.3).then(|| REGIONS[rng.usize(..REGIONS.len())]),
                limit: (rng.f64() < 0.4).then(|| rng.u32(1..100) * 100),
            }
        };
        let mut rules: Vec<Rule> = (0..size).map(&mut rule).collect();
        // No other rule has this role, so raising the limit is sure to widen access.
        let middle = &mut rules[size / 2];
        *middle = Rule {
            permits: true,
            role: "auditor".into(),
            actions: vec!["export"],
            region: None,
            limit: Some(100),
            ..*middle
        };
        Self { rules, negated_limits: false }
    }

    /// With one limit raised.
    pub fn edited(&self) -> Self {
        let mut edited = self.clone();
        edited.rules[self.rules.len() / 2].limit = Some(250);
        edited
    }

    /// Equivalent, but shuffled and with every limit rewritten.
    pub fn refactored(&self) -> Self {
        let mut rules = self.rules.clone();
        Rng::with_seed(0).shuffle(&mut rules);
        Self { rules, negated_limits: true }
    }

    pub fn facpl(&self) -> String {
        let line = |rule: &Rule| {
            let Rule { number, role, actions, resource_type, .. } = rule;
            let actions = format!("{actions:?}").replace(['[', ']'], "");
            let mut target = format!(
                "in({role:?}, subject/roles) && in(action/id, set({actions})) && equal(resource/type, \"type{resource_type}\")"
            );
            target.extend(rule.region.map(|region| format!(" && equal(subject/region, {region:?})")));
            let within = if self.negated_limits { "!greater-than" } else { "less-than-or-equal" };
            target.extend(rule.limit.map(|limit| format!(" && {within}(resource/amount, {limit})")));
            format!("    Rule r{number} ( {} target: {target} )\n", if rule.permits { "permit" } else { "deny" })
        };
        let rules: String = self.rules.iter().map(line).collect();
        format!(
            "PolicySet main {{ deny-unless-permit policies:\n  PolicySet rules {{ deny-overrides policies:\n{rules}  }}\n}}\n"
        )
    }

    pub fn cedar(&self) -> String {
        let line = |rule: &Rule| {
            let Rule { role, actions, resource_type, .. } = rule;
            let mut test = format!(
                "context.roles.contains({role:?}) && {actions:?}.contains(context.action) && context.type == \"type{resource_type}\""
            );
            test.extend(rule.region.map(|region| format!(" && context.region == {region:?}")));
            test.extend(rule.limit.map(|limit| match self.negated_limits {
                true => format!(" && !(context.amount > {limit})"),
                false => format!(" && context.amount <= {limit}"),
            }));
            format!(
                "{}(principal, action, resource) when {{ {test} }};\n",
                if rule.permits { "permit" } else { "forbid" }
            )
        };
        self.rules.iter().map(line).collect()
    }
}
