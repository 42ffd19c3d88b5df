use super::Format;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

/// How a request's values for an attribute get their type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Typing {
    /// Each value brings its own type, and several form a set.
    #[default]
    Dynamic,
    /// Values are strings that operators read as they need, and the name ignores case.
    Textual,
    Fixed(Format),
}

/// An attribute, with what its language says about it.
#[derive(Clone, Debug, Default)]
pub struct Attribute {
    pub key: Arc<str>,
    /// Other names that requests and reports may use, shortest first.
    pub spellings: Vec<String>,
    pub typing: Typing,
    pub multi_valued: bool,
    pub required: bool,
    pub values_ignore_case: bool,
    /// The key of the attribute that holds all of this one's values, and maybe more.
    pub part_of: Option<Arc<str>>,
    /// The key of the attribute whose only time this is, on that time's own clock. Requests do not name it.
    pub clock_of: Option<Arc<str>>,
    /// Lifelike values for witnesses.
    pub samples: &'static [&'static str],
}

/// A shared attribute, identified by its key.
#[derive(Clone, Debug)]
pub struct Attr(Arc<Attribute>);

impl Attr {
    pub fn named(name: &str) -> Self {
        Attribute { key: name.into(), ..Attribute::default() }.into()
    }

    /// What a clock shows in the zone of this attribute's only time. Without just one time, it means nothing.
    pub fn own_clock(&self) -> Self {
        let name = |name: &str| format!("local time of {name}");
        Self::from(Attribute {
            key: name(&self.key).into(),
            spellings: self.spellings.iter().map(|spelling| name(spelling)).collect(),
            typing: self.typing,
            required: true,
            clock_of: Some(self.key.clone()),
            ..Attribute::default()
        })
    }

    /// Every name for it, shortest first.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.spellings.iter().map(String::as_str).chain([&*self.key])
    }

    pub fn answers_to(&self, name: &str) -> bool {
        self.names().any(|own| own == name || (self.typing == Typing::Textual && own.eq_ignore_ascii_case(name)))
    }

    /// Whether no values is the same as missing, and repeats count.
    pub fn is_bag(&self) -> bool {
        self.typing != Typing::Dynamic
    }
}

impl From<Attribute> for Attr {
    fn from(attribute: Attribute) -> Self {
        Self(Arc::new(attribute))
    }
}

impl Deref for Attr {
    type Target = Attribute;

    fn deref(&self) -> &Attribute {
        &self.0
    }
}

impl PartialEq for Attr {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl Eq for Attr {}

impl Hash for Attr {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.key.hash(state);
    }
}

impl Ord for Attr {
    fn cmp(&self, other: &Self) -> Ordering {
        self.key.cmp(&other.key)
    }
}

impl PartialOrd for Attr {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
