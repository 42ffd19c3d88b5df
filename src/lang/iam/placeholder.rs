//! Values that are filled in at deployment, such as `<my-cidr>`.
//!
//! In a string, a placeholder is just a name. Where it cannot be one, the request says whether it is met.

use super::text::Version;
use super::{keys, principal};
use crate::policy::{Attribute, Expr, Op, unknown};

/// Whether text that is no number, date or address stands for one: `<cidr>`, `YOUR_IP/32`, `x.x.x.x/32`.
pub fn is_marked(text: &str) -> bool {
    text.contains(['<', '[', '{'])
        || unknown::is_in(text)
        || (text.contains('_') && text.contains(char::is_alphabetic))
        || text.to_ascii_lowercase().contains("x.x")
}

/// Whether it is a policy variable, whose value comes from the request.
pub fn has_condition_key(text: &str) -> bool {
    text.split_once("${").is_some_and(|(_, name)| name.contains(':'))
}

/// Whether a value of `aws:PrincipalArn` has a placeholder where an ARN has fixed words, so no name could match it.
pub fn hides_principal(text: &str, version: Version) -> bool {
    let variables = version == Version::WithVariables;
    let is_open = |field: &str| field.starts_with(['*', '?']) || (variables && field.starts_with("${"));
    let has_mark = |field: &str| field.contains(['<', '[', '{']) && !(variables && field.contains("${"));
    match text.splitn(6, ':').collect::<Vec<_>>()[..] {
        ["arn", partition, service, region, _, name] => {
            let kind = name.split('/').next().unwrap_or(name);
            let is_partition = principal::PARTITIONS.contains(&partition) || partition.contains(['*', '?']);
            !(is_partition || is_open(partition) || text.contains("${"))
                || [partition, service, region].into_iter().any(has_mark)
                || (is_marked(kind) && !is_open(kind))
        }
        [whole] => !whole.is_empty() && !is_open(whole),
        ref fields => fields.iter().any(|field| has_mark(field)),
    }
}

/// The test that the request lists `placeholder` among those that its value for `key` meets.
pub fn is_met(key: &str, placeholder: &str) -> Expr {
    let name = format!("placeholder/{key}");
    let met =
        Attribute { multi_valued: true, spellings: vec![name.clone()], ..keys::plain(&name.to_ascii_lowercase()) };
    Op::Any.of([Expr::Bag(met.into()), Op::Equal.of([Expr::Element(0), Expr::text(placeholder)])])
}
