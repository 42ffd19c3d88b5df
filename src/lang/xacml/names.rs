//! XACML's data types, and the names that its attributes go by.

use crate::policy::{Attr, Attribute, Expr, Format, Op, Pattern, Schema, Signature, Typing};
use std::fmt;

const SCHEMA: &str = "http://www.w3.org/2001/XMLSchema#";
const XACML_1: &str = "urn:oasis:names:tc:xacml:1.0:data-type:";
const XACML_2: &str = "urn:oasis:names:tc:xacml:2.0:data-type:";
const DATA_TYPES: [(&str, &str, Format); 16] = [
    (SCHEMA, "string", Format::Text),
    (SCHEMA, "boolean", Format::Bool),
    (SCHEMA, "integer", Format::Integer),
    (SCHEMA, "double", Format::Double),
    (SCHEMA, "date", Format::Date),
    (SCHEMA, "time", Format::Time),
    (SCHEMA, "dateTime", Format::DateTime),
    (SCHEMA, "dayTimeDuration", Format::Seconds),
    (SCHEMA, "yearMonthDuration", Format::Months),
    (SCHEMA, "anyURI", Format::Uri),
    (SCHEMA, "hexBinary", Format::Hex),
    (SCHEMA, "base64Binary", Format::Base64),
    (XACML_1, "rfc822Name", Format::Mailbox),
    (XACML_1, "x500Name", Format::DirectoryName),
    (XACML_2, "ipAddress", Format::Host),
    (XACML_2, "dnsName", Format::Host),
];
pub const CATEGORIES: [(&str, &str); 4] = [
    ("subject", "urn:oasis:names:tc:xacml:1.0:subject-category:access-subject"),
    ("resource", "urn:oasis:names:tc:xacml:3.0:attribute-category:resource"),
    ("action", "urn:oasis:names:tc:xacml:3.0:attribute-category:action"),
    ("environment", "urn:oasis:names:tc:xacml:3.0:attribute-category:environment"),
];
pub const CURRENT: &str = "urn:oasis:names:tc:xacml:1.0:environment:current-";

/// A standard data type by its short name, or a vendor's by its URI, whose values are taken as strings.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Type {
    pub name: String,
    pub bag: bool,
}

impl Type {
    pub fn one(name: &str) -> Self {
        Self { name: name.into(), bag: false }
    }

    pub fn of_uri(uri: &str) -> Self {
        let standard = uri.starts_with("http://www.w3.org/") || uri.starts_with(super::NAMESPACE);
        Self::one(if standard && Self::is_standard(last_word(uri)) { last_word(uri) } else { uri })
    }

    pub fn is_standard(name: &str) -> bool {
        DATA_TYPES.iter().any(|(_, known, _)| *known == name)
    }

    pub fn in_bag(&self, bag: bool) -> Self {
        Self { bag, ..self.clone() }
    }

    fn row(&self) -> Option<&(&str, &str, Format)> {
        DATA_TYPES.iter().find(|(_, name, _)| *name == self.name)
    }

    pub fn format(&self) -> Format {
        self.row().map_or(Format::Text, |(.., format)| *format)
    }

    pub fn uri(&self) -> String {
        format!("{}{}", self.row().map_or("", |(prefix, ..)| prefix), self.name)
    }

    pub fn signature(&self) -> Signature {
        Signature { kind: self.format().kind(), collection: self.bag }
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}{}", if self.bag { "a bag of " } else { "" }, self.name)
    }
}

/// What follows the last separator of a URN or URL.
pub fn last_word(uri: &str) -> &str {
    uri.rsplit([':', '/', '#']).find(|word| !word.is_empty()).unwrap_or(uri)
}

/// The four things that together identify an attribute.
#[derive(Clone, Copy)]
pub struct Designator<'a> {
    pub category: &'a str,
    pub id: &'a str,
    pub data_type: &'a str,
    pub issuer: Option<&'a str>,
}

const SEPARATOR: &str = " | ";

impl<'a> Designator<'a> {
    pub fn key(&self) -> String {
        [self.category, self.id, self.data_type].into_iter().chain(self.issuer).collect::<Vec<_>>().join(SEPARATOR)
    }

    pub fn of_key(key: &'a str) -> Option<Self> {
        let mut parts = key.splitn(4, SEPARATOR);
        Some(Self { category: parts.next()?, id: parts.next()?, data_type: parts.next()?, issuer: parts.next() })
    }

    pub fn attribute(&self) -> Attr {
        let standard = CATEGORIES.iter().find(|(_, uri)| *uri == self.category).map(|(name, _)| *name);
        let category = standard.unwrap_or(last_word(self.category));
        let issuer = self.issuer.map_or(String::new(), |issuer| format!("@{issuer}"));
        let mut spellings = Vec::new();
        for data_type in [String::new(), format!("#{}", last_word(self.data_type))] {
            spellings.extend([last_word(self.id), self.id].map(|id| format!("{category}/{id}{data_type}{issuer}")));
        }
        // An id such as `role` is also the short form of `urn:hr:role`, so it needs a name that is not.
        spellings.extend((last_word(self.id) == self.id).then(|| format!("{category}/={}{issuer}", self.id)));
        if self.id == format!("{}1.0:{category}:{category}-id", super::NAMESPACE) {
            spellings.push(format!("{category}/id{issuer}"));
        }
        // The decision point supplies the current time, once.
        let supplied = self.issuer.is_none()
            && standard == Some("environment")
            && self.id.strip_prefix(CURRENT) == Some(self.data_type);
        Attr::from(Attribute {
            key: self.key().into(),
            spellings,
            typing: Typing::Fixed(Type::one(self.data_type).format()),
            multi_valued: !supplied,
            required: supplied,
            part_of: self.issuer.map(|_| Self { issuer: None, ..*self }.key().into()),
            ..Attribute::default()
        })
    }
}

/// Names and addresses are compared in canonical form, so no other form can occur.
pub fn invariants(schema: &Schema) -> Vec<Expr> {
    let canonical = |format| match format {
        Format::Mailbox => Pattern::regex("(?s:.*)@[^@A-Z]*").ok(),
        Format::DirectoryName => Pattern::regex("[^A-Z,=]*=[^A-Z,]*(?:,[^A-Z,=]*=[^A-Z,]*)*").ok(),
        _ => None,
    };
    let shaped = schema.profiles.values().filter_map(|profile| Some((profile, canonical(profile.format?)?)));
    shaped
        .map(|(profile, shape)| Op::All.of([Expr::Bag(profile.attribute.clone()), Expr::Element(0).matching(shape)]))
        .collect()
}
