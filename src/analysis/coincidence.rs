//! Whether it can matter that two unknowns are the same value.
//!
//! Where a policy only ever asks that an attribute match one of some patterns, what holds with each unknown as a
//! name of its own holds whatever they are. That goes for Deny statements too. It takes an exclusion, a boundary,
//! or two demands on one attribute, to tell. A question or an assumption about the attribute is such a demand.

use crate::policy::{Algorithm, Attr, Element, Expr, Op, Switch, unknown};
use std::collections::BTreeSet;

/// `asked` are the attributes that something besides the policies makes demands of.
pub fn can_matter(roots: &[&Element], asked: &BTreeSet<Attr>) -> bool {
    let (mut with_unknowns, mut constrained) = (BTreeSet::new(), BTreeSet::from_iter(asked));
    for root in roots {
        let intersects = root.algorithm() == Some(Algorithm::Intersection);
        root.visit(&mut |element| {
            let Some(open) = element.open_target.as_ref().or(element.is_rule().then_some(&element.target)) else {
                return;
            };
            for test in
                conjuncts(open).iter().filter(|test| test.forks().iter().any(|fork| fork.switch == Switch::Coincidence))
            {
                with_unknowns
                    .extend(test.attributes().into_iter().filter(|own| !own.key.starts_with(unknown::CATEGORY)));
            }
            if intersects {
                constrained.extend(element.target.attributes());
            } else {
                constrained.extend(excluded_or_repeated(&element.target));
            }
        });
    }
    !with_unknowns.is_disjoint(&constrained)
}

fn conjuncts(target: &Expr) -> &[Expr] {
    if let Expr::Apply(Op::And, tests) = target { tests } else { std::slice::from_ref(target) }
}

fn excluded_or_repeated(target: &Expr) -> Vec<&Attr> {
    let (mut found, mut seen) = (Vec::new(), BTreeSet::new());
    for test in conjuncts(target) {
        let own: BTreeSet<&Attr> = test.attributes().into_iter().collect();
        found.extend(own.into_iter().filter(|attribute| !seen.insert(*attribute)));
        test.visit(&mut |part| {
            if let Expr::Apply(Op::Not, _) = part {
                found.extend(part.attributes());
            }
        });
    }
    found
}
