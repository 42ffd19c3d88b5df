//! Request XML, read and written.

use super::names::{CATEGORIES, CURRENT, Designator, Type};
use super::{Edition, xml};
use crate::common::{Result, Source};
use crate::policy::{Request, Scalar, Schema, Value};
use std::collections::BTreeMap;

pub fn read_request(source: &Source) -> Result<Request> {
    let document = xml::parse(source)?;
    let root = document.root_element();
    if xml::name(root) != "Request" {
        return Err(xml::unexpected(source, root, &["Request"]));
    }
    let mut request = Request::default();
    for group in xml::elements(root).filter(|group| xml::name(*group) != "RequestDefaults") {
        let category = match CATEGORIES.iter().find(|(name, _)| xml::name(group).eq_ignore_ascii_case(name)) {
            Some((_, uri)) => group.attribute("SubjectCategory").unwrap_or(uri),
            None if xml::name(group) == "Attributes" => xml::attribute(source, group, "Category")?,
            None => {
                return Err(xml::unexpected(
                    source,
                    group,
                    &["Attributes", "Subject", "Resource", "Action", "Environment"],
                ));
            }
        };
        for attribute in xml::elements(group).filter(|child| !xml::name(*child).ends_with("Content")) {
            for value in xml::elements(attribute) {
                let typed = if value.has_attribute("DataType") { value } else { attribute };
                let (data_type, text) = (Type::of_uri(xml::attribute(source, typed, "DataType")?), xml::text(value));
                let id = xml::attribute(source, attribute, "AttributeId")?;
                let issued =
                    Designator { category, id, data_type: &data_type.name, issuer: attribute.attribute("Issuer") };
                // Binding reads the text by its type, so a bad value only matters to a policy that asks for it.
                for designator in
                    [Designator { issuer: None, ..issued }].into_iter().chain(issued.issuer.map(|_| issued))
                {
                    request.add(&designator.key(), &Value::One(Scalar::text(&text)));
                }
            }
        }
    }
    Ok(request)
}

/// As a decision point does for a request that does not give the time.
pub fn supply_current_time(request: &mut Request) {
    let now = jiff::Timestamp::now();
    for (data_type, format) in [("time", "%H:%M:%S"), ("date", "%Y-%m-%d"), ("dateTime", "%Y-%m-%dT%H:%M:%S")] {
        let attribute =
            Designator { category: CATEGORIES[3].1, id: &format!("{CURRENT}{data_type}"), data_type, issuer: None }
                .attribute();
        if !request.values.keys().any(|name| attribute.answers_to(name)) {
            request.set(&attribute.key, Value::One(Scalar::text(now.strftime(format).to_string())));
        }
    }
}

fn escaped(text: &str) -> String {
    let markup = maud::html! { (text) }.into_string();
    markup.chars().map(|c| if c.is_control() { format!("&#{};", c as u32) } else { c.into() }).collect()
}

pub(super) fn write(schema: &Schema, request: &Request, edition: Edition) -> String {
    let mut groups: BTreeMap<(usize, &str), String> = BTreeMap::new();
    let rank = |category: &str| CATEGORIES.iter().position(|(_, uri)| *uri == category).unwrap_or(0);
    groups.extend(CATEGORIES.map(|(_, uri)| ((rank(uri), uri), String::new())));
    for key in request.values.keys().filter(|key| schema.clocks().all(|(clock, _)| clock != &***key)) {
        let Some(designator) = Designator::of_key(key) else { continue };
        let data_type = Type::one(designator.data_type);
        let typed = format!(" DataType=\"{}\"", escaped(&data_type.uri()));
        let (on_attribute, on_value) =
            if edition == Edition::Three { (" IncludeInResult=\"false\"", &*typed) } else { (&*typed, "") };
        let issuer = designator.issuer.map_or(String::new(), |issuer| format!(" Issuer=\"{}\"", escaped(issuer)));
        // A value from an issuer is also seen by designators that name none.
        for item in schema.unissued_values(request, key) {
            *groups.entry((rank(designator.category), designator.category)).or_default() += &format!(
                "    <Attribute AttributeId=\"{}\"{issuer}{on_attribute}>\n      <AttributeValue{on_value}>{}</AttributeValue>\n    </Attribute>\n",
                escaped(designator.id),
                escaped(&data_type.format().print_for_request(&item)),
            );
        }
    }
    let group = |((rank, category), attributes): ((usize, &str), String)| {
        let (tag, label) = match (edition, rank) {
            (Edition::Three, _) => ("Attributes", format!(" Category=\"{}\"", escaped(category))),
            (_, 0) => ("Subject", format!(" SubjectCategory=\"{}\"", escaped(category))),
            _ => (["Resource", "Action", "Environment"][rank - 1], String::new()),
        };
        format!("  <{tag}{label}>\n{attributes}  </{tag}>\n")
    };
    let namespace = match edition {
        Edition::One => "1.0:context\"",
        Edition::Two => "2.0:context:schema:os\"",
        Edition::Three => "3.0:core:schema:wd-17\" CombinedDecision=\"false\" ReturnPolicyIdList=\"false\"",
    };
    let body: String = groups.into_iter().map(group).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<Request xmlns=\"{}{namespace}>\n{body}</Request>\n",
        super::NAMESPACE
    )
}
