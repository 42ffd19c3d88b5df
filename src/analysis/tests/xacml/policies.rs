//! Random XACML policy sets, and edits of them.

use super::conditions::{Conditions, XACML, apply, pick};

const ALGORITHMS: [&str; 12] = [
    "3.0:{}:deny-overrides",
    "3.0:{}:permit-overrides",
    "3.0:{}:ordered-deny-overrides",
    "3.0:{}:ordered-permit-overrides",
    "3.0:{}:deny-unless-permit",
    "3.0:{}:permit-unless-deny",
    "1.0:{}:deny-overrides",
    "1.0:{}:permit-overrides",
    "1.1:{}:ordered-deny-overrides",
    "1.1:{}:ordered-permit-overrides",
    "1.0:{}:first-applicable",
    "1.0:{}:only-one-applicable",
];
const NAMESPACE: &str = r#"xmlns="urn:oasis:names:tc:xacml:3.0:core:schema:wd-17""#;

#[derive(Clone)]
struct Rule {
    permits: bool,
    condition: String,
}

#[derive(Clone)]
struct Policy {
    algorithm: &'static str,
    target: String,
    rules: Vec<Rule>,
}

#[derive(Clone)]
struct PolicySet {
    algorithm: &'static str,
    policies: Vec<Policy>,
}

fn rule_algorithm(source: &mut Conditions) -> &'static str {
    let [of_rules @ .., _only_one_applicable] = ALGORITHMS;
    pick(&mut source.0, &of_rules)
}

fn rule(source: &mut Conditions) -> Rule {
    let condition = match source.0.u8(..12) {
        0 => format!(r#"<Apply FunctionId="urn:example:trusted">{}</Apply>"#, source.string_attribute().xml),
        _ => source.condition().xml,
    };
    Rule { permits: source.0.bool(), condition }
}

fn target(source: &mut Conditions) -> String {
    if source.0.bool() {
        return String::new();
    }
    let args = source.word().xml + &source.string_attribute().xml;
    format!(r#"<AnyOf><AllOf><Match MatchId="{XACML}:1.0:function:string-equal">{args}</Match></AllOf></AnyOf>"#)
}

fn policy(source: &mut Conditions) -> Policy {
    let rules = (0..source.0.usize(1..=2)).map(|_| rule(source)).collect();
    Policy { algorithm: rule_algorithm(source), target: target(source), rules }
}

fn edit(source: &mut Conditions, set: &mut PolicySet) {
    let index = source.0.usize(..set.policies.len());
    let policy = &mut set.policies[index];
    let first = &mut policy.rules[0];
    match source.0.u8(..8) {
        0 => set.algorithm = pick(&mut source.0, &ALGORITHMS),
        1 => policy.algorithm = rule_algorithm(source),
        2 => policy.target = target(source),
        3 => first.condition = rule(source).condition,
        // The same where the condition has a value, so only its errors tell.
        4 => {
            let opposite = Rule { permits: !first.permits, condition: apply("not", &[&first.condition]) };
            policy.rules.push(opposite);
            policy.algorithm = rule_algorithm(source);
        }
        5 => policy.rules.reverse(),
        _ => policy.rules.push(rule(source)),
    }
}

fn write_policy(id: usize, policy: &Policy) -> String {
    let write_rule = |(index, Rule { permits, condition }): (usize, &Rule)| {
        let effect = if *permits { "Permit" } else { "Deny" };
        format!("<Rule RuleId=\"r{id}-{index}\" Effect=\"{effect}\"><Condition>{condition}</Condition></Rule>\n")
    };
    let rules: String = policy.rules.iter().enumerate().map(write_rule).collect();
    let algorithm = policy.algorithm.replace("{}", "rule-combining-algorithm");
    let attributes = format!(r#"{NAMESPACE} PolicyId="p{id}" RuleCombiningAlgId="{XACML}:{algorithm}""#);
    format!("<Policy {attributes}><Target>{}</Target>\n{rules}</Policy>\n", policy.target)
}

fn write_set(set: &PolicySet) -> String {
    let policies: String = set.policies.iter().enumerate().map(|(id, policy)| write_policy(id, policy)).collect();
    let algorithm = set.algorithm.replace("{}", "policy-combining-algorithm");
    format!(
        "<PolicySet {NAMESPACE} PolicySetId=\"s\" PolicyCombiningAlgId=\"{XACML}:{algorithm}\">\n{policies}</PolicySet>"
    )
}

/// A policy set before and after one edit.
pub fn revisions(source: &mut Conditions) -> [String; 2] {
    let policies = (0..source.0.usize(1..=2)).map(|_| policy(source)).collect();
    let old = PolicySet { algorithm: pick(&mut source.0, &ALGORITHMS), policies };
    let mut new = old.clone();
    edit(source, &mut new);
    [write_set(&old), write_set(&new)]
}

pub fn permit_if(condition: &str) -> String {
    let rules = vec![Rule { permits: true, condition: condition.into() }];
    write_policy(0, &Policy { algorithm: ALGORITHMS[0], target: String::new(), rules })
}
