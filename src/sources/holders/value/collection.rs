//! Lists and maps whose items may each be there or not.

use super::unknown::has_none;
use super::{Data, Guard, Id, Making, Nature, Outcome, Stop, Value};
use crate::policy::unknown as tokens;
use rustc_hash::FxHashMap;
use std::cell::OnceCell;
use std::collections::BTreeMap;
use std::rc::Rc;

/// What each item costs in memory, beside its value.
const ITEM_BYTES: usize = 16;

#[derive(Clone)]
pub struct Item {
    pub when: Guard,
    pub value: Value,
    pub extent: Extent,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Extent {
    One,
    /// One item of a set, which may turn out to equal another or to sort anywhere.
    Loose,
    /// It stands for any number of items.
    Many,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A tuple or an object, whose items each have their own type.
    Mixed,
    /// A list or a map.
    Uniform,
    Set,
}

pub type Entries = BTreeMap<Rc<str>, Item>;

pub struct List {
    pub kind: Kind,
    pub items: Vec<Item>,
    pub(super) summary: Summary,
}

pub struct Map {
    pub kind: Kind,
    pub entries: Entries,
    pub(super) summary: Summary,
}

/// What is asked of a collection too often to walk it each time.
pub(super) struct Summary {
    pub size: usize,
    pub depth: usize,
    pub is_known: bool,
    pub fails_when: Guard,
    id: OnceCell<Id>,
}

/// One turn of a loop.
pub struct Element {
    pub key: Value,
    pub item: Item,
    /// Where an item that stands for many stands for any at all.
    pub occurs: Guard,
}

impl Element {
    /// One of which nothing is known.
    pub fn any() -> Self {
        let unknown = Value::unknown(Id::of("any element"), "…", Nature::Computed);
        Self { key: unknown.clone(), item: unknown.into(), occurs: Guard::always() }
    }

    /// Its item, there only where the loop has this turn.
    pub fn turn(&self) -> Item {
        self.item.clone().only(&self.occurs)
    }
}

impl From<Value> for Item {
    fn from(value: Value) -> Self {
        Self { when: Guard::always(), value, extent: Extent::One }
    }
}

impl Item {
    pub fn when(when: Guard, value: Value) -> Self {
        Self { when, value, extent: Extent::One }
    }

    pub fn many(value: Value) -> Self {
        Self { extent: Extent::Many, ..value.into() }
    }

    pub fn holding(&self, value: Value) -> Self {
        Self { value, when: self.when.clone(), extent: self.extent }
    }

    /// The same, inside another item.
    pub fn within(self, outer: &Self) -> Self {
        Self { when: outer.when.and(&self.when), extent: self.extent.max(outer.extent), value: self.value }
    }

    pub fn only(self, when: &Guard) -> Self {
        Self { when: self.when.and(when), ..self }
    }

    pub fn is_exact(&self) -> bool {
        self.when.is_always() && self.extent == Extent::One
    }

    pub fn is_many(&self) -> bool {
        self.extent == Extent::Many
    }

    /// The guard of a string that is made from each element of an unknown leaves this out, to keep regions short.
    fn occurs(&self) -> Guard {
        if self.is_many() && is_open(&self.value) {
            has_none(self.value.id(), &self.value.shown()).not()
        } else {
            Guard::always()
        }
    }

    fn id(&self) -> Id {
        if self.is_exact() {
            return self.value.id();
        }
        // Where it fails nothing is deployed, so it does not matter what it would have been made from.
        let id = if self.value.as_failure().is_some() { Id::of("failure") } else { self.value.id() };
        id.with([self.when.id()]).and(&self.is_many().to_string())
    }
}

impl Summary {
    fn of<'i>(items: impl Iterator<Item = &'i Item> + Clone) -> Self {
        let failing = items.clone().map(|item| (item, item.value.fails_when())).filter(|(_, fails)| !fails.is_never());
        Self {
            size: items.clone().fold(1, |sum: usize, item| sum.saturating_add(item.value.size() + ITEM_BYTES)),
            depth: 1 + items.clone().map(|item| item.value.depth()).max().unwrap_or(0),
            is_known: items.clone().all(|item| item.is_exact() && item.value.is_known()),
            fails_when: Guard::any(failing.map(|(item, fails)| item.when.and(&fails))),
            id: OnceCell::new(),
        }
    }
}

impl List {
    pub(super) fn new(kind: Kind, mut items: Vec<Item>) -> Rc<Self> {
        items.retain(|item| !item.when.is_never());
        Rc::new(Self { kind, summary: Summary::of(items.iter()), items })
    }

    pub fn id(&self) -> Id {
        *self.summary.id.get_or_init(|| Id::of("list").with(self.items.iter().map(Item::id)))
    }
}

impl Map {
    pub fn id(&self) -> Id {
        let entries = self.entries.iter().map(|(key, item)| item.id().and(&tokens::bare(key)));
        *self.summary.id.get_or_init(|| Id::of("map").with(entries))
    }

    /// Adds an entry that wins over an earlier one wherever it is there.
    pub fn put(entries: &mut Entries, key: Rc<str>, item: Item) {
        let merged = match entries.get(&key).filter(|_| !item.when.is_always()) {
            Some(earlier) => Item {
                when: item.when.or(&earlier.when),
                extent: item.extent.max(earlier.extent),
                value: Value::choice([earlier.clone().only(&item.when.not()), item]),
            },
            None => item,
        };
        entries.insert(key, merged);
    }
}

impl Value {
    pub fn list(kind: Kind, items: impl IntoIterator<Item = Item>) -> Self {
        let items: Vec<Item> = items.into_iter().collect();
        Data::List(List::new(kind, if kind == Kind::Set { in_set_order(items) } else { items })).into()
    }

    pub fn tuple(values: impl IntoIterator<Item = Self>) -> Self {
        Self::list(Kind::Mixed, values.into_iter().map(Item::from))
    }

    pub fn list_of<T: Into<Self>>(values: impl IntoIterator<Item = T>) -> Self {
        Self::list(Kind::Uniform, values.into_iter().map(|value| Item::from(value.into())))
    }

    pub fn map(kind: Kind, mut entries: Entries) -> Self {
        entries.retain(|_, item| !item.when.is_never());
        let mut summary = Summary::of(entries.values());
        summary.is_known &= !entries.keys().any(|key| tokens::is_in(key));
        summary.size = entries.keys().fold(summary.size, |sum, key| sum.saturating_add(key.len()));
        Data::Map(Rc::new(Map { kind, entries, summary })).into()
    }

    pub fn object<K: Into<Rc<str>>>(fields: impl IntoIterator<Item = (K, Self)>) -> Self {
        Self::map(Kind::Mixed, fields.into_iter().map(|(key, value)| (key.into(), value.into())).collect())
    }

    /// The items of a list, a set, an unknown, or a choice of those.
    pub fn items(&self) -> Outcome<Vec<Item>> {
        match &self.data {
            Data::List(list) => Ok(list.items.clone()),
            Data::Unknown(unknown) => Ok(vec![Item::many(unknown.element(Making::Items).1.on(self.trail.clone()))]),
            Data::Choice(_) => self.of_each_alternative(Self::items, |item, outer| item.within(outer)),
            _ => self.is_not("a list"),
        }
    }

    /// The values of a list whose length is known.
    pub fn values(&self) -> Outcome<Vec<Self>> {
        let Data::List(list) = &self.data else { return self.is_not("a list") };
        list.items
            .iter()
            .map(|item| if item.is_exact() { Ok(item.value.clone()) } else { Err(Stop::Unknown) })
            .collect()
    }

    /// The entries of a map, an unknown, or a choice of those.
    pub fn entries(&self) -> Outcome<Entries> {
        if let Data::Map(map) = &self.data {
            return Ok(map.entries.clone());
        }
        if self.alternatives().iter().any(|one| matches!(one.value.data, Data::List(_))) {
            return self.is_not("a map");
        }
        let mut entries = Entries::new();
        for Element { key, item, .. } in self.elements(Making::Items)? {
            Map::put(&mut entries, key.partial_text()?, item);
        }
        Ok(entries)
    }

    /// The fields of a map whose keys are all known.
    pub fn fields(&self) -> Outcome<Vec<(Rc<str>, Self)>> {
        let Data::Map(map) = &self.data else { return self.is_not("a map") };
        let field = |(key, item): (&Rc<str>, &Item)| {
            (item.is_exact() && !tokens::is_in(key)).then(|| (key.clone(), item.value.clone())).ok_or(Stop::Unknown)
        };
        map.entries.iter().map(field).collect()
    }

    /// What a loop over it goes through. One element stands for all those of an unknown.
    pub fn elements(&self, making: Making) -> Outcome<Vec<Element>> {
        match &self.data {
            Data::List(list) => Ok(self.indexed(list)),
            Data::Map(map) => {
                let element = |(key, item): (&Rc<str>, &Item)| {
                    let key = Self::from(Data::Text(key.clone())).on(item.value.trail.of_line(1));
                    Element { key, item: item.clone(), occurs: item.occurs() }
                };
                Ok(map.entries.iter().map(element).collect())
            }
            Data::Unknown(unknown) => {
                let (key, value) = unknown.element(making);
                let item = Item::many(value.on(self.trail.clone()));
                Ok(vec![Element { key, item, occurs: unknown.is_empty_when().not() }])
            }
            Data::Choice(_) => self.of_each_alternative(
                |value| value.elements(making),
                |element, outer| Element { item: element.item.within(outer), ..element },
            ),
            _ => self.is_not("a collection"),
        }
    }

    fn indexed(&self, list: &List) -> Vec<Element> {
        let exact = list.items.iter().take_while(|item| item.is_exact()).count();
        let element = |(index, item): (usize, &Item)| {
            let key = match list.kind {
                Kind::Set => item.value.clone(),
                _ if index < exact || (index == exact && item.extent == Extent::One) => index.into(),
                _ => self.position_of(index, item),
            };
            Element { key, item: item.clone(), occurs: item.occurs() }
        };
        list.items.iter().enumerate().map(element).collect()
    }

    /// The index of an item that has an unknown number of others before it.
    pub fn position_of(&self, number: usize, item: &Item) -> Self {
        let id = Id::of("position").and(&number.to_string()).with([item.value.id()]);
        Self::unknown(id, "index", Nature::Position(self.id(), item.value.clone()))
    }

    fn of_each_alternative<T>(
        &self,
        parts: impl Fn(&Self) -> Outcome<Vec<T>>,
        place: impl Fn(T, &Item) -> T,
    ) -> Outcome<Vec<T>> {
        let mut all = Vec::new();
        for one in self.alternatives() {
            all.extend(parts(&one.value).map_err(|_| Stop::Unknown)?.into_iter().map(|part| place(part, &one)));
        }
        Ok(all)
    }

    pub fn is_empty_when(&self) -> Guard {
        let is_there = |item: &Item| item.when.and(&item.occurs());
        match &self.data {
            Data::Unknown(unknown) => unknown.is_empty_when(),
            Data::List(list) => Guard::any(list.items.iter().map(is_there)).not(),
            Data::Map(map) => Guard::any(map.entries.values().map(is_there)).not(),
            Data::Choice(_) => {
                Guard::any(self.alternatives().iter().map(|one| one.when.and(&one.value.is_empty_when())))
            }
            _ => self.equals(&"".into()),
        }
    }
}

/// Each value once, in the place where it is first found.
pub fn distinct(items: Vec<Item>) -> Vec<Item> {
    let (mut kept, mut places): (Vec<Item>, _) = (Vec::new(), FxHashMap::default());
    let may_coincide = items.len() > 1;
    for item in items {
        let place = *places.entry(item.value.id()).or_insert(kept.len());
        match kept.get_mut(place) {
            Some(earlier) => earlier.when = earlier.when.or(&item.when),
            None if may_coincide && is_open(&item.value) => {
                kept.push(Item { extent: item.extent.max(Extent::Loose), ..item })
            }
            None => kept.push(item),
        }
    }
    kept
}

/// Whether it is a single value that may turn out to equal another, or to sort anywhere.
fn is_open(value: &Value) -> bool {
    match value.data {
        Data::Choice(_) => value.children().into_iter().all(|one| one.children().is_empty()),
        Data::Text(_) | Data::Unknown(_) => !value.is_known(),
        _ => false,
    }
}

fn in_set_order(items: Vec<Item>) -> Vec<Item> {
    let mut items = distinct(items);
    items.sort_by_cached_key(|item| {
        let number = if let Data::Number(number) = &item.value.data { Some(number.clone()) } else { None };
        let text = item.value.partial_text().map(|text| text.to_string()).or_else(|_| item.value.json_text());
        (item.value.is_null(), number, text.ok())
    });
    items
}
