//! Roles, users, groups, permission sets and the targets of organisation policies, with all that is attached to them.

use super::{Collector, Declared, Name, written};
use crate::lang::iam::Version;
use crate::policy::{EntryKind, unknown as tokens};
use crate::sources::holders::draft::{Clause, Purpose, Standing, TARGET};
use crate::sources::holders::implied::{CONTROL_POLICIES, account_assignment};
use crate::sources::holders::link::{Link, text_or_unknown};
use crate::sources::holders::value::Value;

const ROLE: &str = "IAM::Role";
const USER: &str = "IAM::User";
const GROUP: &str = "IAM::Group";
const MANAGED: &str = "IAM::ManagedPolicy";
const PERMISSION_SET: &str = "SSO::PermissionSet";
const ORGANISATION: &str = "Organizations::Policy";
/// The properties by which a policy names those that have it.
const HOLDERS: [(&str, &str); 6] =
    [("Roles", ROLE), ("Users", USER), ("Groups", GROUP), ("RoleName", ROLE), ("UserName", USER), ("GroupName", GROUP)];
const POLICIES: [&str; 5] = ["IAM::Policy", MANAGED, "IAM::RolePolicy", "IAM::UserPolicy", "IAM::GroupPolicy"];

pub fn is_about(kind: &str) -> bool {
    let own = kind.trim_start_matches("AWS::");
    [ROLE, USER, GROUP, PERMISSION_SET, ORGANISATION].contains(&own) || POLICIES.contains(&own)
}

fn trust_of(holder: Name) -> Name {
    holder.part(EntryKind::Trust, "trust")
}

fn bounding(link: &Link) -> Link {
    Link { purpose: Purpose::Boundary, ..link.clone() }
}

impl<'s> Collector<'s> {
    pub(super) fn add_identities(&mut self) {
        [ROLE, USER, GROUP]
            .iter()
            .flat_map(|kind| self.of_type(kind))
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|own| self.add_declared(own));
        self.of_type(PERMISSION_SET).into_iter().for_each(|set| self.add_permission_set(set));
        self.of_type("SSO::Assignment").into_iter().for_each(|assignment| self.add_assignment(assignment));
        POLICIES
            .iter()
            .flat_map(|kind| self.of_type(kind))
            .collect::<Vec<_>>()
            .into_iter()
            .for_each(|own| self.add_policy(own));
        self.of_type(ORGANISATION).into_iter().for_each(|policy| self.add_control_policy(policy));
        for user in self.of_type(USER) {
            self.add_to_groups(user, user.name(EntryKind::Identity), &user.property("Groups"), &user.link());
        }
        for addition in self.of_type("IAM::UserToGroupAddition") {
            for (user, name) in self.holders(USER, EntryKind::Identity, &addition.property("Users")) {
                self.add_to_groups(addition, name, &addition.property("GroupName"), &addition.link().through(&user));
            }
        }
    }

    /// The clauses of the managed policies that a value names: one, or a list of them.
    fn attached_by(&mut self, references: &Value, link: &Link) -> Vec<Clause> {
        let mut clauses = Vec::new();
        for reference in references.flattened() {
            let link =
                Link { place: reference.value.trail.first().unwrap_or(link.place.clone()), ..link.through(&reference) };
            let (declared, text) = (self.find(MANAGED, &reference.value), text_or_unknown(&reference.value));
            if declared.is_empty() && !text.is_empty() && !link.when.is_never() {
                clauses.push(link.elsewhere(text, reference.value.as_failure().map(String::from)));
            }
            for policy in declared {
                self.attached.insert(policy.key());
                let link =
                    Link { policy: policy.link().policy, when: link.when.and(&policy.link().when), ..link.clone() };
                clauses.extend(written(&policy.property("PolicyDocument"), &link));
            }
        }
        clauses
    }

    fn add_declared(&mut self, identity: Declared<'s>) {
        let (link, name) = (identity.link(), identity.name(EntryKind::Identity));
        let mut clauses = self.attached_by(&identity.property("ManagedPolicyArns"), &link);
        for inline in identity.property("Policies").listed() {
            let policy = inline
                .value
                .field("PolicyName")
                .partial_text()
                .map_or(link.policy.clone(), |own| tokens::shown(&own).into());
            clauses.extend(written(&inline.value.field("PolicyDocument"), &Link { policy, ..link.through(&inline) }));
        }
        clauses.extend(self.attached_by(&identity.property("PermissionsBoundary"), &bounding(&link)));
        self.holder(name.clone(), identity).clauses.extend(clauses);
        self.holder(trust_of(name), identity)
            .clauses
            .extend(written(&identity.property("AssumeRolePolicyDocument"), &link));
    }

    fn add_permission_set(&mut self, set: Declared<'s>) {
        let (link, boundary) = (set.link(), set.property("PermissionsBoundary"));
        let mut clauses = written(&set.property("InlinePolicy"), &link);
        clauses.extend(self.attached_by(&set.property("ManagedPolicies"), &link));
        for named in set.property("CustomerManagedPolicyReferences").listed() {
            clauses.extend(self.attached_by(&named.value.field("Name"), &link.through(&named)));
        }
        for reference in
            [boundary.field("ManagedPolicyArn"), boundary.field("CustomerManagedPolicyReference").field("Name")]
        {
            clauses.extend(self.attached_by(&reference, &bounding(&link)));
        }
        self.holder(set.name(EntryKind::Identity), set).clauses.extend(clauses);
    }

    fn add_assignment(&mut self, assignment: Declared<'s>) {
        let statement = account_assignment(assignment.property("PrincipalId"), &assignment.property("TargetId"));
        for (set, name) in self.holders(PERMISSION_SET, EntryKind::Identity, &assignment.property("PermissionSetArn")) {
            let clauses =
                assignment.link().through(&set).of_statement(&statement.clone().into(), Version::WithVariables);
            self.holder(trust_of(name), assignment).clauses.extend(clauses);
        }
    }

    fn add_policy(&mut self, policy: Declared<'s>) {
        let document = policy.property("PolicyDocument");
        for (property, kind) in HOLDERS {
            for (holder, name) in self.holders(kind, EntryKind::Identity, &policy.property(property)) {
                self.attached.insert(policy.key());
                self.holder(name, policy).clauses.extend(written(&document, &policy.link().through(&holder)));
            }
        }
        self.add_on_its_own(policy, &document);
    }

    fn add_on_its_own(&mut self, policy: Declared<'s>, document: &Value) {
        let standing = if self.attached.contains(&policy.key()) { Standing::Attached } else { Standing::Own };
        let draft = self.holder(policy.name(EntryKind::Document), policy);
        draft.standing = standing;
        draft.clauses.extend(written(document, &policy.link()));
    }

    fn add_control_policy(&mut self, policy: Declared<'s>) {
        if policy.property("Type").text().is_ok_and(|kind| !CONTROL_POLICIES.contains(&&*kind)) {
            return;
        }
        let content = policy.property("Content");
        for target in policy.property("TargetIds").listed() {
            self.attached.insert(policy.key());
            let name = Name::referred(EntryKind::Document, TARGET, &target.value);
            self.holder(name, policy).clauses.extend(written(&content, &policy.link().through(&target)));
        }
        self.add_on_its_own(policy, &content);
    }

    /// A group that the template does not declare may have other policies too.
    fn add_to_groups(&mut self, by: Declared<'s>, user: Name, groups: &Value, link: &Link) {
        for (group, Name { shown, keys: [key, ..], .. }) in self.holders(GROUP, EntryKind::Identity, groups) {
            let link = link.through(&group);
            let is_declared = !self.find(GROUP, &group.value).is_empty();
            let others = (!is_declared).then(|| link.elsewhere(tokens::new(&key, &format!("of {shown}")), None));
            let known = self.drafts.get(&key).into_iter().flat_map(|draft| &draft.clauses);
            let clauses: Vec<Clause> = known.map(|clause| link.of_member(clause)).chain(others).collect();
            self.holder(user.clone(), by).clauses.extend(clauses);
        }
    }
}
