//! The named security properties, as the requests that must be permitted and denied.

use super::file::{AttributeNames, KindName, PropertySpec};
use super::property::RequestSets;
use super::reader::Reader;
use crate::common::Result;
use crate::policy::{Expr, Op};

/// The first key that is given but means nothing for the kind. Ignoring it would check less than its author thinks.
pub(super) fn unused_key(spec: &PropertySpec) -> Option<&'static str> {
    use KindName::*;
    let used: &[&str] = match spec.kind {
        None => &["permit", "deny", "never-permit", "of"],
        Some(AllOf | LeastPrivilege) => &["of"],
        Some(Confidentiality | Integrity | Availability) => &["actions", "subjects", "resources", "attributes"],
        Some(NoReadUp | NoWriteDown | NoReadDown | NoWriteUp) => &["actions", "order", "attributes"],
        Some(Dac | DynamicSeparationOfDuty) => &["actions", "attributes"],
        Some(SeparationOfDuty) => &["actions", "role", "conflicts-with", "attributes"],
        Some(RoleHierarchy) => &["actions", "role", "conflicts-with", "order", "attributes"],
        Some(ChineseWall) => &["actions", "classes", "attributes"],
        Some(Complete) => &["strict"],
        Some(Covers) => &["covered"],
        Some(Disjoint | NoRedundancy) => &[],
        Some(AlwaysObliges) => &["decision", "obligation"],
        Some(ObligationRequires) => &["obligation", "requires"],
        Some(ObligationsExclusive) => &["obligation"],
    };
    let given = [
        ("permit", spec.permit.is_some()),
        ("deny", spec.deny.is_some()),
        ("never-permit", spec.never_permit.is_some()),
        ("of", !spec.of.items().is_empty()),
        ("actions", !spec.actions.items().is_empty()),
        ("subjects", !spec.subjects.items().is_empty()),
        ("resources", !spec.resources.items().is_empty()),
        ("role", spec.role.is_some()),
        ("conflicts-with", !spec.conflicts_with.items().is_empty()),
        ("order", spec.order.is_some()),
        ("classes", !spec.classes.is_empty()),
        ("strict", spec.strict),
        ("covered", spec.covered.is_some()),
        ("decision", spec.decision.is_some()),
        ("obligation", !spec.obligation.items().is_empty()),
        ("requires", spec.requires.is_some()),
        ("attributes", spec.attributes != AttributeNames::default()),
    ];
    given.into_iter().find(|(key, is_given)| *is_given && !used.contains(key)).map(|(key, _)| key)
}

fn is_among<S: AsRef<str>>(attribute: &Expr, names: &[S]) -> Expr {
    Op::In.of([attribute.clone(), Op::Set.of(names.iter().map(|name| Expr::text(name.as_ref())))])
}

fn includes_any<'a>(attribute: &Expr, names: impl IntoIterator<Item = &'a String>) -> Expr {
    Expr::any_of(names.into_iter().map(|name| Op::In.of([Expr::text(name), attribute.clone()])))
}

/// Requests whose `current` value is in one class with another that is in their history.
fn crosses<'a>(current: &Expr, history: &Expr, classes: impl IntoIterator<Item = &'a [String]>) -> Expr {
    let after_a_rival = |class: &'a [String]| {
        class.iter().map(move |own| {
            Expr::all_of([is_among(current, &[own]), includes_any(history, class.iter().filter(|other| *other != own))])
        })
    };
    Expr::any_of(classes.into_iter().flat_map(after_a_rival))
}

impl Reader<'_> {
    fn attribute(&mut self, given: &Option<String>, default: &str) -> Expr {
        let line = self.line("attributes");
        self.written_attributes.extend(given.iter().map(|name| (name.clone(), line)));
        Expr::named(given.as_deref().unwrap_or(default))
    }

    fn order(&mut self, spec: &PropertySpec, attribute: &Expr) -> Result<()> {
        let Some(name) = &spec.order else { return Ok(()) };
        if !self.orders.by_name.contains_key(name) {
            return Err(self
                .problem("order", format!("unknown order `{name}`"))
                .suggesting(name, self.orders.by_name.keys()));
        }
        self.used_orders.push((attribute.to_string(), name.clone()));
        Ok(())
    }
}

pub(super) fn sets(reader: &mut Reader<'_>, kind: KindName, spec: &PropertySpec) -> Result<RequestSets> {
    use KindName::*;
    let (names, actions) = (&spec.attributes, spec.actions.items());
    let action = reader.attribute(&names.action, "action/id");
    let usual = if matches!(kind, Integrity | NoWriteDown | NoWriteUp | SeparationOfDuty | RoleHierarchy) {
        "write"
    } else {
        "read"
    };
    let acts = if actions.is_empty() { is_among(&action, &[usual]) } else { is_among(&action, actions) };
    let only_if = |secure: Expr| {
        let [permit, deny] =
            [secure.clone(), secure.negated()].map(|condition| Some(Expr::all_of([acts.clone(), condition])));
        RequestSets { permit, deny, never_permit: None }
    };
    let forbid = |requests: Expr| RequestSets { deny: Some(requests), ..RequestSets::default() };
    Ok(match kind {
        NoReadUp | NoWriteDown | NoReadDown | NoWriteUp => {
            let mut levels = [
                reader.attribute(&names.resource_level, "resource/level"),
                reader.attribute(&names.subject_level, "subject/level"),
            ];
            levels.iter().try_for_each(|level| reader.order(spec, level))?;
            if matches!(kind, NoWriteDown | NoReadDown) {
                levels.reverse();
            }
            only_if(Op::Leq(None).of(levels))
        }
        Dac => {
            let subject = reader.attribute(&names.subject, "subject/id");
            let mut is_on_list = |name: &str| {
                Op::In.of([subject.clone(), reader.attribute(&names.acl, &format!("resource/{name}.ids"))])
            };
            let by_action: Vec<(Expr, Expr)> = actions
                .iter()
                .map(String::as_str)
                .chain(actions.is_empty().then_some(usual))
                .map(|name| (is_among(&action, &[name]), is_on_list(name)))
                .collect();
            let requests = |secure: fn(Expr) -> Expr| {
                Some(Expr::any_of(
                    by_action.iter().map(|(acts, listed)| Expr::all_of([acts.clone(), secure(listed.clone())])),
                ))
            };
            RequestSets { permit: requests(|listed| listed), deny: requests(Expr::negated), never_permit: None }
        }
        SeparationOfDuty | RoleHierarchy => {
            let (roles, role) =
                (reader.attribute(&names.role, "subject/role"), reader.at_least(1, "role", spec.role.as_slice())?);
            let rivals = reader.at_least(
                usize::from(kind == SeparationOfDuty),
                "conflicts-with",
                spec.conflicts_with.items(),
            )?;
            reader.order(spec, &roles)?;
            let holds_role = if kind == RoleHierarchy {
                Op::SubRole(None).of([roles.clone(), Expr::text(&role.concat())])
            } else {
                includes_any(&roles, role)
            };
            only_if(Expr::all_of([holds_role, includes_any(&roles, rivals).negated()]))
        }
        DynamicSeparationOfDuty => forbid(crosses(
            &action,
            &reader.attribute(&names.history, "subject/history"),
            [reader.at_least(2, "actions", actions)?],
        )),
        ChineseWall => {
            reader.at_least(
                2,
                "classes",
                spec.classes.iter().min_by_key(|class| class.len()).map_or(&[], Vec::as_slice),
            )?;
            let (resource, history) =
                (reader.attribute(&names.resource, "resource/id"), reader.attribute(&names.history, "subject/history"));
            let acts = if actions.is_empty() { Expr::TRUE } else { acts };
            forbid(Expr::all_of([acts, crosses(&resource, &history, spec.classes.iter().map(Vec::as_slice))]))
        }
        _ => {
            let parties =
                [(&names.subject, "subject/id", &spec.subjects), (&names.resource, "resource/id", &spec.resources)];
            let parties = parties.into_iter().filter(|(.., listed)| !listed.items().is_empty());
            let requests = Expr::all_of(
                parties
                    .map(|(given, default, listed)| is_among(&reader.attribute(given, default), listed.items()))
                    .chain([acts]),
            );
            if kind == Availability {
                RequestSets { permit: Some(requests), ..RequestSets::default() }
            } else {
                forbid(requests)
            }
        }
    })
}
