//! Random XACML expressions, each with its value worked out from the standard's text and not by the evaluator.

use fastrand::Rng;
use std::collections::BTreeSet;

pub const XACML: &str = "urn:oasis:names:tc:xacml";
const DAY: i64 = 24 * 60;
const WORDS: [&str; 3] = ["a", "b", "B"];

/// Minutes on a clock, and the minutes that its zone is east of UTC.
#[derive(Clone, Copy)]
pub struct Time(pub i64, pub Option<i64>);

/// One request.
pub struct Sample {
    /// Roles without an issuer, and those from `hr`.
    pub roles: Vec<String>,
    pub issued_roles: Vec<String>,
    pub groups: Vec<String>,
    pub counts: Vec<i64>,
    pub amounts: Vec<f64>,
    pub times: Vec<Time>,
}

/// A value for each request, or `None` for an error.
type Meaning<T> = dyn Fn(&Sample) -> Option<T>;

/// An expression and what it means.
pub struct Term<T> {
    pub xml: String,
    pub value: Box<Meaning<T>>,
}

impl Time {
    pub fn written(self) -> String {
        let zone = match self.1 {
            None => String::new(),
            Some(0) => "Z".into(),
            Some(zone) => format!("{}{:02}:{:02}", if zone < 0 { '-' } else { '+' }, zone.abs() / 60, zone.abs() % 60),
        };
        format!("{:02}:{:02}:00{zone}", self.0 / 60, self.0 % 60)
    }

    fn in_utc(self, default_zone: Option<i64>) -> i64 {
        self.0 - self.1.or(default_zone).unwrap_or(0)
    }
}

pub fn pick<T: Copy>(random: &mut Rng, options: &[T]) -> T {
    options[random.usize(..options.len())]
}

/// Most often one item.
fn few<T>(random: &mut Rng, mut item: impl FnMut(&mut Rng) -> T) -> Vec<T> {
    (0..pick(random, &[0, 1, 1, 1, 2, 3])).map(|_| item(random)).collect()
}

impl Sample {
    pub fn new(random: &mut Rng) -> Self {
        let word = |random: &mut Rng| pick(random, &["a", "b", "B", "ab"]).to_owned();
        let zones = [None, Some(0), Some(120), Some(-330), Some(840), Some(-840)];
        let time =
            |random: &mut Rng| Time(pick(random, &[0, 359, 540, 541, 720, 1020, 1021, 1380]), pick(random, &zones));
        Self {
            roles: few(random, word),
            issued_roles: if random.bool() { few(random, word) } else { Vec::new() },
            groups: few(random, word),
            counts: few(random, |random| random.i64(-1..=3)),
            amounts: few(random, |random| pick(random, &[-1.5, -0.5, 0.5, 1.0, 1.5, 1.75, 2.5, 3.0])),
            times: few(random, time),
        }
    }
}

fn term<T>(xml: String, value: impl Fn(&Sample) -> Option<T> + 'static) -> Term<T> {
    Term { xml, value: Box::new(value) }
}

pub fn apply(name: &str, args: &[&str]) -> String {
    format!(r#"<Apply FunctionId="{XACML}:3.0:function:{name}">{}</Apply>"#, args.concat())
}

fn unary<A: 'static, T>(name: &str, a: Term<A>, run: impl Fn(A) -> Option<T> + 'static) -> Term<T> {
    term(apply(name, &[&a.xml]), move |sample| run((a.value)(sample)?))
}

fn binary<A: 'static, B: 'static, T>(name: &str, a: Term<A>, b: Term<B>, run: impl Fn(A, B) -> T + 'static) -> Term<T> {
    term(apply(name, &[&a.xml, &b.xml]), move |sample| Some(run((a.value)(sample)?, (b.value)(sample)?)))
}

/// The term with a `<Function>` before it, as the first arguments of a higher-order function.
fn after_function<T>(name: &str, first: Term<T>) -> Term<T> {
    Term { xml: format!(r#"<Function FunctionId="{XACML}:3.0:function:{name}"/>{}"#, first.xml), ..first }
}

fn data_type(name: &str) -> String {
    format!(r#"DataType="http://www.w3.org/2001/XMLSchema#{name}""#)
}

fn literal<T: Clone + 'static>(kind: &str, text: impl ToString, value: T) -> Term<T> {
    let xml = format!("<AttributeValue {}>{}</AttributeValue>", data_type(kind), text.to_string());
    term(xml, move |_| Some(value.clone()))
}

fn only<T: 'static>(kind: &str, bag: Term<Vec<T>>) -> Term<T> {
    unary(&format!("{kind}-one-and-only"), bag, |mut items| items.pop().filter(|_| items.is_empty()))
}

fn distinct(items: impl IntoIterator<Item = String>) -> Vec<String> {
    items.into_iter().collect::<BTreeSet<_>>().into_iter().collect()
}

/// True once enough are, and false once too few can be.
fn at_least(count: i64, truths: &[Option<bool>]) -> Option<bool> {
    let count = usize::try_from(count).ok().filter(|count| *count <= truths.len())?;
    let sure = truths.iter().filter(|truth| **truth == Some(true)).count();
    let possible = truths.iter().filter(|truth| **truth != Some(false)).count();
    (sure >= count || possible < count).then_some(sure >= count)
}

pub struct Conditions(pub Rng);

impl Conditions {
    /// `name` is an attribute's id, perhaps with `@` and an issuer.
    fn designator<T: 'static>(&mut self, kind: &str, name: &str, read: fn(&Sample) -> Vec<T>) -> Term<Vec<T>> {
        let required = self.0.u8(..4) == 0;
        let id = name.replace('@', r#"" Issuer=""#);
        let category = format!(r#"Category="{XACML}:3.0:attribute-category:resource""#);
        let xml = format!(
            r#"<AttributeDesignator {category} AttributeId="{id}" {} MustBePresent="{required}"/>"#,
            data_type(kind)
        );
        term(xml, move |sample| Some(read(sample)).filter(|items| !required || !items.is_empty()))
    }

    pub fn word(&mut self) -> Term<String> {
        let word = pick(&mut self.0, &WORDS);
        literal("string", word, word.to_owned())
    }

    pub fn string_attribute(&mut self) -> Term<Vec<String>> {
        match self.0.u8(..5) {
            0 | 1 => self.designator("string", "role", |sample| [&sample.roles[..], &sample.issued_roles].concat()),
            2 => self.designator("string", "role@hr", |sample| sample.issued_roles.clone()),
            _ => self.designator("string", "group", |sample| sample.groups.clone()),
        }
    }

    fn strings(&mut self) -> Term<Vec<String>> {
        let (first, second) = (self.string_attribute(), self.string_attribute());
        match self.0.u8(..12) {
            0 => binary("string-union", first, second, |a, b| distinct([a, b].concat())),
            1 => binary("string-intersection", first, second, |a, b| distinct(a.into_iter().filter(|x| b.contains(x)))),
            2 => binary("string-bag", self.word(), self.word(), |a, b| vec![a, b]),
            3 => unary("map", after_function("string-normalize-to-lower-case", first), |items| {
                Some(items.iter().map(|item| item.to_lowercase()).collect())
            }),
            _ => first,
        }
    }

    fn string(&mut self) -> Term<String> {
        let single = only("string", self.strings());
        match self.0.u8(..8) {
            0 => binary("string-concatenate", single, self.word(), |a, b| a + &b),
            1 => {
                let [from, to] = [1, 2].map(|index| literal("integer", index, ()).xml);
                let xml = apply("string-substring", &[&single.xml, &from, &to]);
                term(xml, move |sample| Some((single.value)(sample)?.get(1..2)?.to_owned()))
            }
            2..=4 => self.word(),
            _ => single,
        }
    }

    fn integer(&mut self) -> Term<i64> {
        let (count, small) =
            (only("integer", self.designator("integer", "count", |s| s.counts.clone())), self.0.i64(0..4));
        match self.0.u8(..6) {
            0 => unary("string-bag-size", self.strings(), |items| Some(items.len() as i64)),
            1 => binary("integer-mod", count, literal("integer", 2, 2), |a, b| a % b),
            2 => unary("double-to-integer", self.double(), |x| Some(x as i64)),
            3 => literal("integer", small, small),
            _ => count,
        }
    }

    fn double(&mut self) -> Term<f64> {
        let amount = only("double", self.designator("double", "amount", |sample| sample.amounts.clone()));
        match self.0.u8(..4) {
            0 | 1 => unary("round", amount, |x| Some(x.round_ties_even())),
            2 => unary("floor", amount, |x| Some(x.floor())),
            _ => amount,
        }
    }

    fn time_test(&mut self) -> Term<bool> {
        let times = self.designator("time", "clock", |sample| sample.times.clone());
        let zones = [None, None, Some(0), Some(120), Some(-330)];
        let zone = pick(&mut self.0, &zones);
        let other_zone = if self.0.u8(..6) == 0 { pick(&mut self.0, &zones) } else { zone };
        let [from, to] = [zone, other_zone].map(|zone| Time(pick(&mut self.0, &[360, 540, 1020, 1320]), zone));
        let [lower, upper] = [from, to].map(|bound| literal("time", bound.written(), bound));
        let is_inside = move |time: Time| {
            let [from, to, time] = [from, to, time].map(|own| own.in_utc(time.1));
            (time - from).rem_euclid(DAY) <= (to - from).rem_euclid(DAY)
        };
        match self.0.u8(..6) {
            0 => binary("time-less-than", only("time", times), lower, |a, b| a.in_utc(None) < b.in_utc(None)),
            1 => {
                let times = after_function("time-in-range", times);
                let xml = apply("any-of", &[&times.xml, &lower.xml, &upper.xml]);
                term(xml, move |sample| Some((times.value)(sample)?.into_iter().any(is_inside)))
            }
            _ => {
                let time = only("time", times);
                let xml = apply("time-in-range", &[&time.xml, &lower.xml, &upper.xml]);
                term(xml, move |sample| (time.value)(sample).map(is_inside))
            }
        }
    }

    fn string_test(&mut self) -> (&'static str, fn(&String, &String) -> bool) {
        match self.0.u8(..8) {
            0 => ("string-starts-with", |part, whole| whole.starts_with(part)),
            1 => ("string-greater-than", |a, b| a > b),
            2 => ("string-equal-ignore-case", |a, b| a.eq_ignore_ascii_case(b)),
            _ => ("string-equal", |a, b| a == b),
        }
    }

    fn bag_test(&mut self) -> Term<bool> {
        let ((name, test), first, second) = (self.string_test(), self.strings(), self.strings());
        let subset = |a: &[String], b: &[String]| a.iter().all(|item| b.contains(item));
        let with_test = |bag| after_function(name, bag);
        match self.0.u8(..9) {
            0 => binary("string-subset", first, second, move |a, b| subset(&a, &b)),
            1 => binary("string-set-equals", first, second, move |a, b| subset(&a, &b) && subset(&b, &a)),
            2 => binary("string-at-least-one-member-of", first, second, |a, b| a.iter().any(|x| b.contains(x))),
            3 => {
                binary("any-of", after_function(name, self.string()), second, move |x, b| b.iter().any(|y| test(&x, y)))
            }
            4 => {
                binary("all-of", after_function(name, self.string()), second, move |x, b| b.iter().all(|y| test(&x, y)))
            }
            5 => binary("any-of-any", with_test(first), second, move |a, b| {
                a.iter().any(|x| b.iter().any(|y| test(x, y)))
            }),
            6 => binary("all-of-any", with_test(first), second, move |a, b| {
                a.iter().all(|x| b.iter().any(|y| test(x, y)))
            }),
            7 => binary("any-of-all", with_test(first), second, move |a, b| {
                b.iter().all(|y| a.iter().any(|x| test(x, y)))
            }),
            _ => binary("all-of-all", with_test(first), second, move |a, b| {
                a.iter().all(|x| b.iter().all(|y| test(x, y)))
            }),
        }
    }

    fn test(&mut self) -> Term<bool> {
        match self.0.u8(..8) {
            0 | 1 => self.time_test(),
            2 => self.bag_test(),
            3 => binary("integer-less-than", self.integer(), self.integer(), |a, b| a < b),
            4 => {
                let limit = pick(&mut self.0, &[-1.0, 0.0, 1.5, 2.0]);
                binary("double-less-than-or-equal", self.double(), literal("double", limit, limit), |a, b| a <= b)
            }
            5 => {
                let (name, test) = self.string_test();
                binary(name, self.string(), self.string(), move |a, b| test(&a, &b))
            }
            _ => binary("string-is-in", self.word(), self.strings(), |word, bag| bag.contains(&word)),
        }
    }

    pub fn condition(&mut self) -> Term<bool> {
        let (name, count) = match self.0.u8(..9) {
            0 => ("and", term(String::new(), |_| Some(2))),
            1 => ("or", term(String::new(), |_| Some(1))),
            2 => ("n-of", self.integer()),
            3 => return unary("not", self.condition(), |truth| Some(!truth)),
            _ => return self.test(),
        };
        let [a, b] = [self.test(), self.test()];
        let xml = apply(name, &[&count.xml, &a.xml, &b.xml]);
        term(xml, move |sample| at_least((count.value)(sample)?, &[(a.value)(sample), (b.value)(sample)]))
    }
}
