//! What may grant access and is not analysed: macros, modules, stacks from elsewhere and other kinds of grant.

use super::{Collector, Declared};
use crate::common::words::compiled;
use crate::policy::unknown as tokens;
use crate::sources::Sway;
use crate::sources::cloudformation::build::{
    UNREAD, at, entries, is_account, is_map, items, mentions, text_at, text_of,
};
use crate::sources::cloudformation::stack::{STACK, STACK_SET, Stack};
use crate::sources::holders::draft::Gap;
use crate::sources::holders::link::{text_or_unknown, whole_trail};
use crate::sources::holders::value::{Data, Id, Value};
use crate::sources::vocabulary::{Meaning, lists_grantees, mentions_access, words};
use regex::Regex;
use std::sync::LazyLock;

const TRANSFORM: &str = "Fn::Transform";
/// They are expanded here, or they make no IAM.
const KNOWN_TRANSFORMS: [&str; 4] =
    ["AWS::Serverless-", "AWS::LanguageExtensions", "AWS::CodeDeployBlueGreen", "AWS::SecretsManager-"];
const OTHER_GRANTS: [&str; 13] = [
    "AWS::Cognito::IdentityPoolRoleAttachment",
    "AWS::EC2::VPCEndpointServicePermissions",
    "AWS::EKS::AccessEntry",
    "AWS::EKS::PodIdentityAssociation",
    "AWS::IdentityStore::GroupMembership",
    "AWS::LakeFormation::Permissions",
    "AWS::LakeFormation::PrincipalPermissions",
    "AWS::Lambda::LayerVersionPermission",
    "AWS::OpenSearchServerless::AccessPolicy",
    "AWS::RAM::ResourceShare",
    "AWS::S3::AccessGrant",
    "AWS::Signer::ProfilePermission",
    "AWS::VerifiedPermissions::Policy",
];
/// In what a custom resource is given, where it is likely to grant with it.
const SIGNS_OF_GRANTS: [&str; 5] =
    [":iam::aws:policy/", "aws-auth", "rbac.authorization.k8s.io", "\"service\":\"IAM\"", "\"service\": \"IAM\""];
/// In the call that one of CDK's `AwsCustomResource`s makes.
static GRANTING_CALL: LazyLock<Regex> = LazyLock::new(|| {
    compiled(
        r#"(?i)"action": ?"(?:add\w*permission|createGrant|(?:put|set)\w*(?:bucket|key|repository|resource)policy)"#,
    )
});
/// The properties of these types that do not bear on what they grant.
const IDLE_PROPERTIES: [&str; 6] = [
    "Capabilities",
    "ManagedExecution",
    "OperationPreferences",
    "RotateImmediatelyOnUpdate",
    "RotationRules",
    "StackSetName",
];
/// Those of a stack set that are followed if its template is found.
const FOLLOWED_PROPERTIES: [&str; 3] = ["Parameters", "TemplateBody", "TemplateURL"];
/// In the name of a parameter that says who is let in.
const PARTY_WORDS: [&str; 6] = ["account", "accounts", "org", "organization", "trusted", "principal"];

/// In the keys by which org-formation says which accounts get a template's resources.
const BINDING_WORDS: [&str; 2] = ["OrganizationBinding", "ForeachAccount"];

/// The same for values that differ only in descriptions, tags and sizes.
fn telling_id(value: &Value) -> Id {
    match &value.data {
        Data::Map(_) => {
            let is_harmless = |key: &str, value: &Value| {
                Meaning::of(key) == Meaning::Harmless
                    && !mentions(value, &|word| ["Type", "Statement", "Effect"].contains(&word))
            };
            let telling = entries(value).into_iter().filter(|(key, value)| !is_harmless(key, value));
            Id::of("map").with(telling.map(|(key, value)| telling_id(&value).and(&key)))
        }
        Data::List(list) if list.items.iter().all(|item| item.is_exact()) => {
            Id::of("list").with(items(value).iter().map(telling_id))
        }
        _ => value.id(),
    }
}

/// Each mapping that has a transform, which is all that the transform can reach.
fn transformed(value: &Value, found: &mut Vec<Value>) {
    match at(value, TRANSFORM).is_null() {
        true => value.children().into_iter().for_each(|child| transformed(child, found)),
        false => found.push(value.clone()),
    }
}

/// Whether it is a stack whose template is found.
fn is_followed(own: Declared<'_>) -> bool {
    own.stack.children.contains_key(&own.resource.id)
}

fn why_unread(own: Declared<'_>) -> Option<String> {
    let (kind, shown) = (&*own.resource.kind, own.stack.shown(own.resource));
    let has = |property: &str| !own.resource.written(property).is_null();
    let speaks_of_grants =
        |text: &str| SIGNS_OF_GRANTS.iter().any(|sign| text.contains(sign)) || GRANTING_CALL.is_match(text);
    let in_other_form = format!("{shown} grants access in a form that is not analysed");
    Some(match kind {
        UNREAD => text_at(&own.resource.body, "Properties.Why").to_string(),
        STACK_SET if is_followed(own) => format!("where the stack set {shown} deploys is not analysed"),
        STACK_SET => format!("{shown} is a stack set, whose template is not analysed"),
        "AWS::Events::EventBusPolicy" if has("Principal") => in_other_form,
        "AWS::SecretsManager::RotationSchedule" if has("HostedRotationLambda") => {
            format!("{shown} makes a role that is not analysed")
        }
        "" if own.resource.id != TRANSFORM => format!("the type of {shown} is not known"),
        _ if kind.ends_with("::MODULE") || kind.starts_with("AWS::Serverless::") => {
            format!("what {kind} makes is not analysed")
        }
        _ if OTHER_GRANTS.contains(&kind) => in_other_form,
        _ if own.resource.is_custom() && mentions(&at(&own.resource.body, "Properties"), &speaks_of_grants) => {
            in_other_form
        }
        _ => return None,
    })
}

impl<'s> Collector<'s> {
    fn add_gap(&mut self, stack: &Stack<'_>, id: Id, sway: Sway, reason: String, content: &Value) {
        self.gaps.push(Gap::new(id, sway, reason, stack.place_of(content), whole_trail(content).places()));
    }

    pub(super) fn add_transforms(&mut self, stack: &Stack<'_>) {
        for transform in stack.transforms() {
            let name = text_of(&transform).unwrap_or_default();
            if !KNOWN_TRANSFORMS.iter().any(|known| name.starts_with(known)) {
                let reason = format!("the transform {name} can rewrite the whole template, and is never run");
                self.add_gap(stack, telling_id(&stack.template), Sway::Access, reason, &stack.template);
            }
        }
        let mut scopes = Vec::new();
        ["Resources", "Globals", "Mappings", "Conditions"]
            .iter()
            .for_each(|name| transformed(&at(&stack.template, name), &mut scopes));
        for scope in scopes {
            let name = items(&at(&scope, TRANSFORM)).first().map(|own| text_at(own, "Name")).unwrap_or_default();
            let (reached, reason) = match &*name {
                "AWS::Include" => (at(&scope, TRANSFORM), "it includes a file that is not in this revision".into()),
                _ => (scope, format!("the macro {name} can rewrite what stands beside it, and is never run")),
            };
            self.add_gap(stack, telling_id(&reached), Sway::Access, reason, &reached);
        }
    }

    /// Where a template makes roles or policies, the accounts that it is bound to hold them.
    pub(super) fn add_bindings(&mut self, stack: &Stack<'_>) {
        let holders =
            stack.resources.values().filter(|own| own.kind.contains("::IAM::") || own.kind.ends_with("Policy"));
        let mut owners: Vec<(&str, &Value)> = holders.map(|own| (&*own.id, &own.body)).collect();
        owners.extend((!owners.is_empty()).then_some(("", &stack.template)));
        for (owner, body) in owners {
            for (key, value) in
                entries(body).into_iter().filter(|(key, _)| BINDING_WORDS.iter().any(|word| key.contains(word)))
            {
                let reason = format!("`{key}` says which accounts get these policies, and is not analysed");
                self.add_gap(stack, value.id().and(&key).and(owner), Sway::Access, reason, &value);
            }
        }
    }

    pub(super) fn add_unread_resources(&mut self) {
        for own in self.all.clone() {
            if is_followed(own) {
                self.add_host(own);
            } else if &*own.resource.kind == STACK {
                self.add_remote_stack(own);
            }
            let Some(reason) = why_unread(own) else {
                self.add_granting_properties(own);
                continue;
            };
            let content = own.stack.value(&own.resource.body);
            let is_left_out = |name: &str| {
                IDLE_PROPERTIES.contains(&name) || (is_followed(own) && FOLLOWED_PROPERTIES.contains(&name))
            };
            let properties = at(&content, "Properties");
            let telling = entries(&properties).into_iter().filter(|(name, _)| !is_left_out(name));
            let telling = if is_map(&properties) { Value::object(telling) } else { properties };
            let id = telling_id(&Value::tuple([at(&content, "Type"), telling])).with([own.link().when.id()]);
            self.add_gap(own.stack, id, Sway::Access, reason, &content);
        }
    }

    /// Those of a resource that is otherwise not about access, such as a dashboard's `Permissions`.
    fn add_granting_properties(&mut self, own: Declared<'s>) {
        let written = entries(&at(&own.resource.body, "Properties"));
        for (name, _) in written.into_iter().filter(|(name, _)| !own.resource.is_custom() && lists_grantees(name)) {
            let (value, shown) = (own.property(&name), own.stack.shown(own.resource));
            let id = value.id().and(&name).and(&own.key()).with([own.link().when.id()]);
            let reason = format!("`{name}` of {shown} grants access, and is not analysed");
            self.add_gap(own.stack, id, Sway::Grant, reason, &value);
        }
    }

    /// A template is found by how its address ends, so it may be another one once it is fetched from elsewhere.
    fn add_host(&mut self, stack: Declared<'s>) {
        let address = stack.property("TemplateURL");
        let text = address.alternatives().first().map(|one| text_or_unknown(&one.value)).unwrap_or_default();
        let parts: Vec<&str> = text.split('/').collect();
        let bucket = match parts[..] {
            ["https:", "", host, bucket, _, ..] if host.starts_with("s3") => bucket,
            ["https:", "", host, ..] => host.split(".s3").next().unwrap_or(host),
            _ => return,
        };
        let (subject, place) = (Id::of(&stack.key()), stack.stack.place_of(&address));
        let reason = format!("the template of {} comes from another bucket", stack.stack.shown(stack.resource));
        let gap = Gap::new(subject.and(bucket), Sway::Access, reason, place, Vec::new());
        self.gaps.extend((!tokens::is_in(bucket)).then_some(Gap { subject: Some(subject), ..gap }));
    }

    /// Its address and its parameters about access are inconclusive, and its other parameters are only named.
    fn add_remote_stack(&mut self, stack: Declared<'s>) {
        let (shown, when) = (stack.stack.shown(stack.resource), stack.link().when.id());
        let address = stack.property("TemplateURL");
        // CDK names a nested template by its hash, and writes it beside this one, where it is compared.
        let is_hashed =
            mentions(&address, &|text| text.rsplit('/').next().is_some_and(|name| name.len() == 64 + ".json".len()));
        let parameters = stack.property("Parameters").entries().unwrap_or_default().into_iter().map(|(name, item)| {
            let is_about_access = mentions_access(&name)
                || words(&name).iter().any(|word| PARTY_WORDS.contains(&&**word))
                || mentions(&item.value, &|text| text.contains(":iam::") || text == "*" || is_account(text));
            (name, item.value, is_about_access)
        });
        for (name, value, is_about_access) in
            [("TemplateURL".into(), address, !is_hashed)].into_iter().chain(parameters)
        {
            let reason =
                format!("the template of the stack {shown} is not in this revision, so {name} is not analysed");
            let sway = if is_about_access { Sway::Access } else { Sway::Unlikely };
            self.add_gap(stack.stack, value.id().and(&name).and(&stack.key()).with([when]), sway, reason, &value);
        }
    }
}
