//! Roles, users, groups, permission sets and the targets of organisation policies, with all that is attached to them.

use super::policies::ORGANISATION;
use super::{Collector, Name, link_of};
use crate::lang::iam::Version;
use crate::policy::{EntryKind, unknown as tokens};
use crate::sources::holders::draft::{Clause, Purpose, TARGET};
use crate::sources::holders::implied;
use crate::sources::holders::link::Link;
use crate::sources::holders::value::{Item, Value};
use crate::sources::terraform::eval::Instance;
use std::rc::Rc;

const ROLE: &str = "role";
const USER: &str = "user";
const GROUP: &str = "group";
const PERMISSION_SET: &str = "permission set";

/// How an argument gives policies.
#[derive(Clone, Copy)]
enum Gives {
    Text,
    /// By their ARNs, or by their ids or names if the module declares them.
    References,
    /// In a `customer_managed_policy_reference` block.
    Named,
    Boundary,
}

/// A type without its `aws_`, the kind of holder, the argument that names it, and the one that gives it policies.
const ATTACHMENTS: [(&str, &str, &str, &str, Gives); 18] = [
    ("iam_role_policy", ROLE, "role", "policy", Gives::Text),
    ("iam_user_policy", USER, "user", "policy", Gives::Text),
    ("iam_group_policy", GROUP, "group", "policy", Gives::Text),
    ("iam_role_policy_attachment", ROLE, "role", "policy_arn", Gives::References),
    ("iam_user_policy_attachment", USER, "user", "policy_arn", Gives::References),
    ("iam_group_policy_attachment", GROUP, "group", "policy_arn", Gives::References),
    ("iam_role_policy_attachments_exclusive", ROLE, "role_name", "policy_arns", Gives::References),
    ("iam_user_policy_attachments_exclusive", USER, "user_name", "policy_arns", Gives::References),
    ("iam_group_policy_attachments_exclusive", GROUP, "group_name", "policy_arns", Gives::References),
    ("iam_policy_attachment", ROLE, "roles", "policy_arn", Gives::References),
    ("iam_policy_attachment", USER, "users", "policy_arn", Gives::References),
    ("iam_policy_attachment", GROUP, "groups", "policy_arn", Gives::References),
    ("ssoadmin_permission_set_inline_policy", PERMISSION_SET, "permission_set_arn", "inline_policy", Gives::Text),
    (
        "ssoadmin_managed_policy_attachment",
        PERMISSION_SET,
        "permission_set_arn",
        "managed_policy_arn",
        Gives::References,
    ),
    (
        "ssoadmin_managed_policy_attachments_exclusive",
        PERMISSION_SET,
        "permission_set_arn",
        "managed_policy_arns",
        Gives::References,
    ),
    ("ssoadmin_customer_managed_policy_attachment", PERMISSION_SET, "permission_set_arn", NAMED_POLICY, Gives::Named),
    (
        "ssoadmin_permissions_boundary_attachment",
        PERMISSION_SET,
        "permission_set_arn",
        "permissions_boundary",
        Gives::Boundary,
    ),
    ("organizations_policy_attachment", TARGET, "target_id", "policy_id", Gives::References),
];
const NAMED_POLICY: &str = "customer_managed_policy_reference";

/// A type, the argument that names users, and the one that names groups.
const MEMBERSHIPS: [(&str, &str, &str); 2] =
    [("aws_iam_group_membership", "users", "group"), ("aws_iam_user_group_membership", "user", "groups")];
const ASSIGNMENT: &str = "aws_ssoadmin_account_assignment";
const DECLARED: [&str; 7] = [
    "aws_iam_role",
    "aws_iam_user",
    "aws_iam_group",
    "aws_ssoadmin_permission_set",
    "aws_iam_policy",
    ORGANISATION,
    ASSIGNMENT,
];

pub fn is_about(kind: &str) -> bool {
    DECLARED.contains(&kind)
        || MEMBERSHIPS.iter().any(|(own, ..)| *own == kind)
        || ATTACHMENTS.iter().any(|(own, ..)| kind.strip_prefix("aws_") == Some(own))
}

fn trust_of(holder: Name) -> Name {
    let keys = holder.keys.iter().map(|key| format!("trust\n{key}")).collect();
    Name { kind: EntryKind::Trust, shown: format!("{} (trust)", holder.shown), keys, ..holder }
}

impl Collector<'_> {
    pub(super) fn add_identities(&mut self) {
        for noun in [ROLE, USER, GROUP] {
            self.all(&format!("aws_iam_{noun}")).iter().for_each(|instance| self.add_declared(noun, instance));
        }
        for set in self.all("aws_ssoadmin_permission_set") {
            self.holder(self.permission_set(&set), &set);
            self.holder(trust_of(self.permission_set(&set)), &set);
        }
        for (kind, noun, who, what, gives) in ATTACHMENTS {
            for attachment in self.all(&format!("aws_{kind}")) {
                self.add_attachment(&attachment, noun, &self.eval.argument(&attachment, who), (what, gives));
            }
        }
        for (kind, users, groups) in MEMBERSHIPS {
            self.all(kind).iter().for_each(|membership| self.add_memberships(membership, users, groups));
        }
        self.all(ASSIGNMENT).iter().for_each(|assignment| self.add_assignment(assignment));
    }

    /// Attachments name it by its ARN.
    fn permission_set(&self, set: &Rc<Instance>) -> Name {
        let by_arn = self.referred(EntryKind::Identity, PERMISSION_SET, &self.eval.attribute(set, "arn"), set);
        let declared = self.declared(EntryKind::Identity, PERMISSION_SET, set);
        Name { keys: [by_arn.keys, declared.keys].concat(), ..declared }
    }

    fn add_declared(&mut self, noun: &str, instance: &Rc<Instance>) {
        let (eval, link) = (self.eval, link_of(instance));
        let mut clauses = self.attached_by(&eval.argument(instance, "managed_policy_arns"), &link);
        for inline in eval.argument(instance, "inline_policy").listed() {
            let policy = inline.value.field("name").text().map_or(link.policy.clone(), |name| (*name).into());
            clauses.extend(self.written(&inline.value.field("policy"), &Link { policy, ..link.through(&inline) }));
        }
        let bounding = Link { purpose: Purpose::Boundary, ..link.clone() };
        clauses.extend(self.attached_by(&eval.argument(instance, "permissions_boundary"), &bounding));
        self.holder(self.declared(EntryKind::Identity, noun, instance), instance).clauses.extend(clauses);

        let trust = self.written(&eval.argument(instance, "assume_role_policy"), &link);
        self.holder(trust_of(self.declared(EntryKind::Identity, noun, instance)), instance).clauses.extend(trust);
    }

    fn given_by(&mut self, value: &Value, gives: Gives, link: &Link) -> Vec<Clause> {
        let of_blocks = |collector: &mut Self, link: &Link, arguments: &[(&str, Gives)]| {
            let parts =
                value.listed().into_iter().flat_map(|block| arguments.iter().map(move |own| (block.clone(), *own)));
            parts
                .flat_map(|(block, (name, gives))| {
                    collector.given_by(&block.value.field(name), gives, &link.through(&block))
                })
                .collect()
        };
        match gives {
            Gives::Text => self.written(value, link),
            Gives::References => self.attached_by(value, link),
            Gives::Named => of_blocks(self, link, &[("name", Gives::References)]),
            Gives::Boundary => {
                let link = Link { purpose: Purpose::Boundary, ..link.clone() };
                of_blocks(self, &link, &[("managed_policy_arn", Gives::References), (NAMED_POLICY, Gives::Named)])
            }
        }
    }

    fn add_attachment(&mut self, attachment: &Rc<Instance>, noun: &str, holders: &Value, (what, gives): (&str, Gives)) {
        let kind = if noun == TARGET { EntryKind::Document } else { EntryKind::Identity };
        for holder in holders.listed() {
            let clauses =
                self.given_by(&self.eval.argument(attachment, what), gives, &link_of(attachment).through(&holder));
            self.holder(self.referred(kind, noun, &holder.value, attachment), attachment).clauses.extend(clauses);
        }
    }

    fn add_memberships(&mut self, membership: &Rc<Instance>, users: &str, groups: &str) {
        let (users, groups) =
            (self.eval.argument(membership, users).listed(), self.eval.argument(membership, groups).listed());
        for (user, group) in users.iter().flat_map(|user| groups.iter().map(move |group| (user, group))) {
            let clauses = self.of_group(membership, group, &link_of(membership).through(user).through(group));
            self.holder(self.referred(EntryKind::Identity, USER, &user.value, membership), membership)
                .clauses
                .extend(clauses);
        }
    }

    /// What a member gets. A group that the module does not declare may have other policies too.
    fn of_group(&self, membership: &Instance, group: &Item, link: &Link) -> Vec<Clause> {
        let name = self.referred(EntryKind::Identity, GROUP, &group.value, membership);
        let known = name.keys.first().and_then(|key| self.drafts.get(key));
        let is_declared = known.is_some_and(|draft| draft.keys.len() > 1);
        let others = (!is_declared)
            .then(|| link.elsewhere(tokens::new(&name.keys.concat(), &format!("of {}", name.shown)), None));
        known.into_iter().flat_map(|draft| &draft.clauses).map(|clause| link.of_member(clause)).chain(others).collect()
    }

    fn add_assignment(&mut self, assignment: &Rc<Instance>) {
        let argument = |name: &str| self.eval.argument(assignment, name);
        let statement = implied::account_assignment(argument("principal_id"), &argument("target_id"));
        let statement = Item::from(statement.on(assignment.trail.clone()));
        for set in argument("permission_set_arn").listed() {
            let clauses = self.of_statement(&statement, Version::WithVariables, &link_of(assignment).through(&set));
            let name = trust_of(self.referred(EntryKind::Identity, PERMISSION_SET, &set.value, assignment));
            self.holder(name, assignment).clauses.extend(clauses);
        }
    }
}
