//! Resources that grant access in ways that are not modelled. An edit to one is inconclusive.

use super::{Collector, whole_trail};
use crate::sources::Sway;
use crate::sources::holders::draft::Gap;
use crate::sources::holders::value::{Data, Id, Value};
use crate::sources::terraform::eval::Instance;
use crate::sources::terraform::syntax::Block;
use crate::sources::vocabulary::lists_grantees;
use globset::{Glob, GlobSet};
use std::rc::Rc;
use std::sync::LazyLock;

/// Types of resource, and what they are part of.
const TYPES: [(&str, &str); 15] = [
    ("google_*{_iam_*,_access,_acl,_access_control}", "Google Cloud's IAM"),
    ("google_iam_*", "Google Cloud's IAM"),
    (
        "{azurerm_role_*,azurerm_*_role_assignment,azurerm_key_vault_access_policy,azuread_*role_assignment}",
        "Azure's access control",
    ),
    ("kubernetes_*role*", "Kubernetes RBAC"),
    ("awscc_{iam_*,sso_*,*_bucket_policy,*_resource_policy,*_inline_policy,lambda_permission}", "the `awscc` provider"),
    ("aws_{kms_grant,lakeformation_permissions,s3control_access_grant}", "this kind of grant"),
    ("aws_{cloudwatch_event,lambda_layer_version,ami_launch,snapshot_create_volume}_permission", "this kind of grant"),
    ("aws_{eks_access_entry,eks_access_policy_association,identitystore_group_membership}", "this kind of grant"),
    (
        "aws_{eks_pod_identity_association,opensearchserverless_access_policy,cognito_identity_pool_roles_attachment}",
        "this kind of grant",
    ),
    ("aws_{vpc_endpoint_service_allowed_principal,ram_principal_association}", "this kind of grant"),
    ("aws_{iot_policy_attachment,signer_signing_profile_permission,verifiedpermissions_policy*}", "this kind of grant"),
    ("aws_{quicksight_*_membership,grafana_role_association,ssoadmin_application_assignment}", "this kind of grant"),
    ("aws_{redshift_*_authorization,servicecatalog_principal_portfolio_association}", "this kind of grant"),
    ("aws_{controltower_control,organizations_delegated_administrator}", "this setting of an organisation"),
    (CARRIERS, "the template, manifest or policy in it"),
];

/// These are about access only where their text says so.
const CARRIERS: &str = "{kubernetes_config_map*,kubernetes_manifest,kubectl_manifest,helm_release,vault_aws_*_role,\
    aws_cloudformation_stack,aws_cloudformation_stack_set,aws_chatbot_*,aws_quicksight_iam_*,aws_rolesanywhere_profile}";
const SIGNS_OF_ACCESS: [&str; 4] = ["rbac.authorization.k8s.io", "AWS::IAM::", "aws-auth", ":iam::aws:policy/"];

const SHARE: &str = "aws_ram_resource_share";
const SHARES_OUTSIDE: &str = "allow_external_principals";
const SHARE_MEMBER: &str = "aws_ram_principal_association";

/// Types of resource with one argument that says whether policies apply, or which do.
const DECIDING: [(&str, &str); 8] = [
    ("aws_api_gateway_method", "authorization"),
    ("aws_apigatewayv2_route", "authorization_type"),
    ("aws_organizations_account", "parent_id"),
    ("aws_organizations_organization", "enabled_policy_types"),
    ("aws_organizations_organizational_unit", "parent_id"),
    (SHARE, SHARES_OUTSIDE),
    ("aws_vpclattice_service", "auth_type"),
    ("aws_vpclattice_service_network", "auth_type"),
];

static PATTERNS: LazyLock<GlobSet> =
    LazyLock::new(|| GlobSet::new(TYPES.iter().filter_map(|(pattern, _)| Glob::new(pattern).ok())).unwrap_or_default());

/// Its pattern, and what is not analysed.
fn reason_for(kind: &str) -> Option<(&'static str, &'static str)> {
    TYPES.get(*PATTERNS.matches(kind).first()?).copied()
}

fn deciding_argument(kind: &str) -> Option<&'static str> {
    DECIDING.iter().find(|(own, _)| *own == kind).map(|(_, argument)| *argument)
}

/// Those of a resource that is otherwise not about access, such as a dashboard's `permissions`.
fn granting_arguments(block: &Block) -> Vec<&str> {
    let kind = block.first_label();
    let names = if kind.starts_with("aws_") && reason_for(kind).is_none() { block.body.names() } else { Vec::new() };
    names.into_iter().filter(|name| lists_grantees(name)).collect()
}

pub fn is_about(block: &Block) -> bool {
    let kind = block.first_label();
    reason_for(kind).is_some() || deciding_argument(kind).is_some() || !granting_arguments(block).is_empty()
}

fn speaks_of_access(value: &Value) -> bool {
    value.partial_text().is_ok_and(|text| SIGNS_OF_ACCESS.iter().any(|sign| text.contains(sign)))
        || value.children().into_iter().any(speaks_of_access)
}

impl Collector<'_> {
    /// It counts only where the resource is in both revisions.
    fn add_deciding(&mut self, resource: &Rc<Instance>, argument: &str) {
        let (value, subject) = (self.eval.argument(resource, argument), Id::of(&self.eval.lasting_address(resource)));
        let reason =
            format!("`{argument}` of {} decides who has access, and is not analysed", resource.block.labels.join("."));
        let origins = whole_trail(&value).and(&resource.trail).places();
        let gap = Gap::new(subject.with([value.id()]), Sway::Access, reason, resource.block.place.clone(), origins);
        self.gaps.push(Gap { subject: Some(subject), ..gap });
    }

    fn add_granting(&mut self, resource: &Rc<Instance>, argument: &str) {
        let value = self.eval.expanded_throughout(&self.eval.arguments(resource, |name| name == argument));
        let id = value.id().and(&self.eval.lasting_address(resource)).with([resource.when.id()]);
        let reason = format!("`{argument}` of {} grants access, and is not analysed", resource.block.labels.join("."));
        self.add_gap(id, Sway::Grant, reason, &resource.block.place, &whole_trail(&value).and(&resource.trail));
    }

    fn may_share_outside(&self, resource: &Rc<Instance>) -> bool {
        resource.kind() == SHARE
            && !matches!(self.eval.argument(resource, SHARES_OUTSIDE).data, Data::Null | Data::Bool(false))
    }

    pub(super) fn add_foreign(&mut self) {
        let all: Vec<Rc<Instance>> = self.resources.values().flatten().cloned().collect();
        // Within an organisation, shares are how networks are laid out, and change with each new account.
        let shares_stay_inside = !all.iter().any(|resource| self.may_share_outside(resource));
        for resource in all {
            deciding_argument(resource.kind()).into_iter().for_each(|argument| self.add_deciding(&resource, argument));
            granting_arguments(&resource.block).into_iter().for_each(|name| self.add_granting(&resource, name));
            let Some((pattern, what)) = reason_for(resource.kind()) else { continue };
            let arguments = self
                .eval
                .expanded_throughout(&self.eval.arguments(&resource, |name| !matches!(name, "tags" | "description")));
            if pattern != CARRIERS || speaks_of_access(&arguments) {
                // What it grants is all in its arguments, so it may be renamed and moved.
                let id = arguments
                    .id()
                    .and(resource.kind())
                    .and(&self.eval.provider_key(&resource))
                    .with([resource.when.id()]);
                let reason = format!("{} grants access, and {what} is not analysed", resource.block.labels.join("."));
                let sway =
                    if resource.kind() == SHARE_MEMBER && shares_stay_inside { Sway::Unlikely } else { Sway::Access };
                self.add_gap(id, sway, reason, &resource.block.place, &whole_trail(&arguments).and(&resource.trail));
            }
        }
    }
}
