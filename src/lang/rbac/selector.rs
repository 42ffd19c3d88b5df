//! Label selectors, by which ClusterRoles aggregate.

use crate::common::{Result, Source};
use crate::lang::document::Node;
use std::collections::BTreeMap;
use std::fmt;

pub type Labels = BTreeMap<String, String>;

/// It matches the labels that meet all its requirements.
#[derive(Clone, Debug)]
pub struct Selector(Vec<Requirement>);

#[derive(Clone, Debug)]
struct Requirement {
    key: String,
    /// `None` stands for any value.
    values: Option<Vec<String>>,
    is_negated: bool,
}

pub fn labels(node: Option<&Node>) -> Labels {
    let fields = node.map_or(&[][..], Node::fields).iter();
    fields.map(|field| (field.key.to_string(), field.value.as_text().unwrap_or_default().into())).collect()
}

impl Selector {
    pub fn read(source: &Source, node: &Node) -> Result<Self> {
        node.mapping(source, "a selector")?;
        let equal = labels(node.last("matchLabels")).into_iter();
        let equal = equal.map(|(key, value)| Ok(Requirement { key, values: Some(vec![value]), is_negated: false }));
        let expressions = node.last("matchExpressions").map_or(&[][..], Node::items).iter();
        equal
            .chain(expressions.map(|expression| Requirement::read(source, expression)))
            .collect::<Result<_>>()
            .map(Self)
    }

    pub fn matches(&self, labels: &Labels) -> bool {
        self.0.iter().all(|Requirement { key, values, is_negated }| {
            labels.get(key).is_some_and(|value| values.as_ref().is_none_or(|values| values.contains(value)))
                != *is_negated
        })
    }
}

impl fmt::Display for Selector {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown = |Requirement { key, values, is_negated }: &Requirement| {
            let values = values.as_ref().map(|all| format!("={}", all.join("|"))).unwrap_or_default();
            format!("{}{key}{values}", if *is_negated { "no " } else { "" })
        };
        out.write_str(&self.0.iter().map(shown).collect::<Vec<_>>().join(" and "))
    }
}

impl Requirement {
    fn read(source: &Source, node: &Node) -> Result<Self> {
        let text = |key| node.required(source, "a selector's expression", key)?.text(source, &format!("`{key}`"));
        let values = node.last("values").map_or(&[][..], Node::items).iter().filter_map(Node::as_text);
        let (operator, values): (_, Vec<String>) = (text("operator")?, values.map(String::from).collect());
        let values = match (operator, values.is_empty()) {
            ("In" | "NotIn", false) => Some(values),
            ("Exists" | "DoesNotExist", true) => None,
            _ => {
                let cause =
                    "a selector's operator is `In` or `NotIn` with values, or `Exists` or `DoesNotExist` without";
                return Err(source.problem_on(node.line, cause));
            }
        };
        Ok(Self { key: text("key")?.into(), values, is_negated: matches!(operator, "NotIn" | "DoesNotExist") })
    }
}
