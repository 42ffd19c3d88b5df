//! Files that hold policies in a form that is not analysed.

use super::{Reading, Syntax, iam};
use crate::common::Source;

const INFRASTRUCTURE_SIGNS: [&str; 14] = [
    "aws_iam_policy_document",
    "policy_attachment",
    "policy_arn",
    "assume_role_policy",
    "ManagedPolicyArns",
    "PolicyDocument",
    "iamRoleStatements",
    "permissions_boundary",
    "aws_iam_group_membership",
    "aws_iam_user_group_membership",
    "AWS::IAM::",
    "AWS::Lambda::Permission",
    "AWS::Lambda::LayerVersionPermission",
    "AWS::SSO::",
];
/// How the Terraform resource types that grant access end.
const GRANTING_RESOURCES: [&str; 4] = ["_policy\"", "_permission\"", "_permissions\"", "_grant\""];

pub fn recognise(source: &Source, syntax: Syntax) -> Option<Reading> {
    let (path, text) = (source.path.to_ascii_lowercase(), &source.text);
    let unanalysed = |what: &str| Some(Reading::Unanalysed(format!("{what} is not analysed")));
    for (extension, language) in [(".cedar", "Cedar"), (".rego", "Rego"), (".alfa", "ALFA")] {
        if path.ends_with(extension) {
            return Some(Reading::Mentions(format!("{language} is not analysed")));
        }
    }
    let holds_policy = || {
        iam::has_statement_words(text)
            || INFRASTRUCTURE_SIGNS.iter().any(|sign| text.contains(sign))
            || (text.contains("\"aws_") && GRANTING_RESOURCES.iter().any(|end| text.contains(end)))
            || (text.contains("AWS::Serverless") && ["Policies", "Permissions"].iter().any(|key| text.contains(key)))
    };
    let is_cloudformation = || {
        text.contains("AWSTemplateFormatVersion")
            || (text.contains("Resources") && text.contains("AWS::") && text.contains("Properties"))
    };
    match syntax {
        Syntax::Facpl | Syntax::Xml => None,
        _ if [".tf", ".tf.json", ".hcl"].iter().any(|end| path.ends_with(end)) && holds_policy() => {
            unanalysed("it holds policies, and Terraform")
        }
        _ if is_cloudformation() && !iam::starts_like_policy(text) && holds_policy() => {
            unanalysed("it holds policies, and CloudFormation")
        }
        Syntax::Foreign if holds_policy() => unanalysed("it holds policies, and a template"),
        _ => None,
    }
}
