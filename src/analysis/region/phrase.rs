//! Formulas in words.

use super::clock::{self, DailyRange};
use super::notation::{self, Subject};
use crate::common::words::{conjoined, listed, quoted};
use crate::policy::{Format, Kind, Number, Op, Pattern, Piece, Scalar};
use crate::smt::{Atom, Encoder, Formula, Interval, Logic, Relation, Shape, Term, TermNode, Test, Var};
use ipnet::IpNet;
use std::collections::{BTreeMap, BTreeSet};

#[derive(Clone)]
pub struct Phrases<'a> {
    logic: &'a Logic,
    /// What is known to have a value, so that "is not" need not add "or is missing".
    known: BTreeSet<Formula>,
    /// The attribute that each quantifier ranges over.
    bound: BTreeMap<u8, Var>,
}

/// One value of a list, as in `is` and `"read"`.
struct Entry {
    subject: String,
    verb: &'static str,
    operand: String,
    /// The same test as a pattern without quotation marks, if it can stand in a list of patterns.
    pattern: Option<String>,
}

impl<'a> Phrases<'a> {
    pub fn new(logic: &'a Logic) -> Self {
        Self { logic, known: BTreeSet::new(), bound: BTreeMap::new() }
    }

    /// The same, where all of `parts` hold.
    pub fn given(&self, parts: &[Formula]) -> Self {
        let mut known = self.known.clone();
        for part in parts {
            let first = self.logic.disjuncts(*part).first().copied().unwrap_or(*part);
            known.extend(
                self.logic.needs(first).iter().filter(|need| self.logic.evidently_implies(*part, **need)).chain([part]),
            );
        }
        Self { known, ..self.clone() }
    }

    fn has_values(&self, atom: Formula) -> bool {
        let is_required = |need: Formula| matches!(self.logic.atom(need).map(|atom| &**atom), Some(Atom::Present(var)) if self.logic.profile(*var).attribute.required);
        self.is_membership(atom)
            || self.logic.needs(atom).iter().all(|need| self.known.contains(need) || is_required(*need))
    }

    /// "Does not include" is true of a missing set too, so it says nothing about presence.
    fn is_membership(&self, literal: Formula) -> bool {
        matches!(self.logic.atom(literal).map(|atom| &**atom), Some(Atom::Member(_, term)) if self.logic.value_of(*term).is_some())
    }

    /// One phrase for each conjunct, less those that the others imply, in the order of the attributes.
    pub fn conjuncts(&self, parts: &[Formula]) -> Vec<String> {
        let (inner, logic) = (self.given(parts), self.logic);
        let says_so = |other: &Formula| {
            let speaks_of_values = !other.is_negated()
                || (inner.has_values(*other)
                    && !self.is_membership(*other)
                    && !matches!(logic.atom(*other).map(|atom| &**atom), Some(Atom::Shape(..) | Atom::Exists(..))));
            logic.atom(*other).is_some() && speaks_of_values
        };
        let mut implied: BTreeSet<Formula> =
            parts.iter().filter(|other| says_so(other)).flat_map(|other| logic.needs(*other).to_vec()).collect();
        let (mut exclusions, mut phrases): (BTreeMap<(String, &str), Vec<String>>, _) = (BTreeMap::new(), Vec::new());
        let is_presence = |need: &Formula| logic.atom(*need).is_some_and(|atom| matches!(**atom, Atom::Present(_)));
        for range in DailyRange::all_in(logic, parts.iter().map(|part| !*part)) {
            let (name, words) = (self.term(range.term), range.words());
            let has_value = range.days.iter().all(|day| inner.has_values(*day));
            let phrase = if has_value { format!("{name} is not {words}") } else { format!("not ({name} is {words})") };
            phrases.push((name, phrase));
            // Of several values, none may be in the range either, so the count is said outright.
            implied.retain(|need| !range.days.iter().any(|day| logic.needs(*day).contains(need)) || is_presence(need));
            implied.extend(range.days.iter().map(|day| !*day));
        }
        for &part in parts.iter().filter(|part| !implied.contains(part) && **part != Formula::TRUE) {
            match inner.entry(!part).filter(|entry| {
                inner.has_values(part) && matches!(entry.verb, "is" | "matches" | "includes") && !inner.is_flag(part)
            }) {
                Some(Entry { subject, verb, operand, .. }) => {
                    exclusions.entry((subject, verb)).or_default().push(operand)
                }
                None => phrases.push((inner.sort_key(part), inner.phrase(part))),
            }
        }
        for ((subject, verb), mut operands) in exclusions {
            operands.sort();
            let verb = if operands.len() > 1 { format!("{verb} none of") } else { opposite(verb) };
            phrases.push((subject.clone(), format!("{subject} {verb} {}", operands.join(", "))));
        }
        phrases.sort();
        phrases.into_iter().map(|(_, phrase)| phrase).collect()
    }

    pub fn sort_key(&self, formula: Formula) -> String {
        let first = self
            .logic
            .atom(formula)
            .and_then(|atom| atom.terms().first().and_then(|term| self.logic.node(*term).variable()));
        first.or(self.logic.variables(formula).first().copied()).map(|var| self.label(var)).unwrap_or_default()
    }

    fn is_flag(&self, literal: Formula) -> bool {
        self.logic.test_of(literal).is_some_and(|(term, _)| self.logic.kind(term) == Kind::Bool)
    }

    pub fn phrase(&self, formula: Formula) -> String {
        const LONGEST_WORDED: usize = 50_000;
        match self.logic.atom(formula) {
            Some(atom) => self.literal(formula, atom),
            None if formula.positive() == Formula::TRUE => (formula == Formula::TRUE).to_string(),
            None if self.logic.size(formula) > LONGEST_WORDED && self.logic.subject(formula).is_none() => {
                "a condition that is too long to show holds".into()
            }
            None if formula.is_negated() => self.alternatives(&self.logic.disjuncts(formula)),
            None => conjoined(&self.conjuncts(&self.logic.conjuncts(formula))),
        }
    }

    fn alternatives(&self, cases: &[Formula]) -> String {
        if let [range] = &DailyRange::all_in(self.logic, cases.iter().copied())[..]
            && range.days.len() == cases.len()
        {
            return format!("{} is {}", self.term(range.term), range.words());
        }
        // Each case is read where the others fail, so "is missing, or is not" says "missing" once.
        let absences: Vec<Formula> = cases
            .iter()
            .filter(|case| {
                case.is_negated() && matches!(self.logic.atom(**case).map(|atom| &**atom), Some(Atom::Present(_)))
            })
            .map(|case| !*case)
            .collect();
        let inner = self.given(&absences);
        let (mut entries, mut phrases) = (Vec::new(), Vec::new());
        for &case in cases {
            let is_closed = self.logic.atom(case).is_some_and(|atom| !matches!(**atom, Atom::Exists(..)));
            match inner.entry(case) {
                Some(entry) => entries.push(entry),
                None if is_closed => phrases.push(inner.phrase(case)),
                None => phrases.push(format!("({})", inner.phrase(case))),
            }
        }
        phrases.sort();
        phrases.extend(lists(entries));
        phrases.join(", or ")
    }

    /// A list of values or patterns, each as a pattern without quotation marks.
    pub fn values(&self, list: Formula) -> Option<Vec<String>> {
        let patterns = self.logic.disjuncts(list).into_iter().map(|case| self.entry(case)?.pattern);
        let mut values: Vec<String> = patterns.collect::<Option<_>>()?;
        values.sort_by_key(|value| value.to_lowercase());
        Some(values)
    }

    fn label(&self, var: Var) -> String {
        self.logic.profile(var).label.clone()
    }

    fn format_of(&self, term: Term) -> Format {
        let kind = self.logic.kind(term);
        let var = match self.logic.node(term) {
            TermNode::Bound(level, _) => self.bound.get(level).copied(),
            node => node.variable(),
        };
        var.map_or(Format::of(kind), |var| self.logic.profile(var).format_of(kind))
    }

    fn constant(&self, value: &Scalar, beside: Term) -> String {
        if value.kind() == Kind::Text { value.to_string() } else { self.format_of(beside).print(value) }
    }

    fn term(&self, term: Term) -> String {
        let operand = |term: &Term| {
            if let TermNode::Binary(..) = self.logic.node(*term) {
                format!("({})", self.term(*term))
            } else {
                self.term(*term)
            }
        };
        match self.logic.node(term) {
            TermNode::Constant(value) => value.to_string(),
            TermNode::Value(var, _) | TermNode::Element(var, ..) => self.label(*var),
            TermNode::Size(var) => format!("count({})", self.label(*var)),
            TermNode::Bound(level, _) => element_name(*level),
            TermNode::Tally(_) => String::new(),
            TermNode::Binary(operation, a, b) => format!("{} {} {}", operand(a), operation.sign(), operand(b)),
            TermNode::Round(rounding, inner) => format!("{}({})", Op::Round(*rounding).name(), self.term(*inner)),
        }
    }

    /// A positive atom that can stand in a list.
    fn entry(&self, literal: Formula) -> Option<Entry> {
        let (subject, verb, operand) = match &**self.logic.atom(literal).filter(|_| !literal.is_negated())? {
            Atom::Test(term, Test::Is(value)) => {
                let (operand, pattern) = (self.constant(value, *term), value.as_text().map(notation::literal));
                return Some(Entry { subject: self.term(*term), verb: "is", operand, pattern });
            }
            Atom::Test(term, Test::Matches(pattern, holes)) => return Some(self.matching(*term, pattern, holes)),
            Atom::Test(term, Test::Within(interval)) if self.logic.kind(*term) == Kind::Address => {
                (self.term(*term), "is in", network(interval)?)
            }
            Atom::Member(var, term) => (
                self.label(*var),
                "includes",
                self.logic.value_of(*term).map(|value| match value.kind() {
                    Kind::Text => value.to_string(),
                    kind => self.logic.profile(*var).format_of(kind).print(value),
                })?,
            ),
            _ => return None,
        };
        Some(Entry { subject, verb, operand, pattern: None })
    }

    /// After "is" stands plain text, and after "matches" a pattern.
    fn matching(&self, term: Term, pattern: &Pattern, holes: &[Term]) -> Entry {
        let subject = self.term(term);
        let known = pattern.filled(|index| match holes.get(index).and_then(|hole| self.logic.value_of(*hole)) {
            Some(value) => Piece::literal(&value.plain()).collect(),
            None => vec![Piece::Hole(index)],
        });
        let Some(pieces) = known.pieces().filter(|_| !pattern.is_worded()) else {
            let verb = if pattern.is_worded() { pattern.verb } else { "matches, as a whole, the regular expression" };
            return Entry { subject, verb, operand: pattern.operand.clone(), pattern: None };
        };
        // Only actions never heed case, so nothing need be said about it there.
        let variable = self.logic.node(term).variable();
        let is_action = variable.is_some_and(|var| self.logic.profile(var).attribute.values_ignore_case);
        let says_case = pattern.ignore_case && !is_action;
        let written = notation::pattern(pieces, if is_action { Subject::Action } else { Subject::Other }, |index| {
            holes.get(index).map(|hole| self.variable(*hole)).unwrap_or_default()
        });
        let (verb, operand) = match known.prefix() {
            (text, true) => (if says_case { "is, in any case," } else { "is" }, quoted(&text)),
            _ => (if says_case { "matches, in any case," } else { "matches" }, quoted(&written)),
        };
        Entry { subject, verb, operand, pattern: (!says_case).then_some(written) }
    }

    /// A term as a policy variable names it, unless that would read as an escape such as `${*}`.
    fn variable(&self, term: Term) -> String {
        let label = self.term(term);
        label.strip_prefix("context/").filter(|key| key.starts_with(char::is_alphanumeric)).unwrap_or(&label).into()
    }

    /// Names the type at which terms are compared, where the attributes could have another.
    fn type_note(&self, terms: &[Term]) -> String {
        let open_kind = terms.iter().find_map(|term| match self.logic.node(*term) {
            TermNode::Value(var, kind) if self.logic.profile(*var).kinds.len() > 1 => Some(kind),
            _ => None,
        });
        open_kind.map_or(String::new(), |kind| format!(" as {}s", kind.noun()))
    }

    fn literal(&self, literal: Formula, atom: &Atom) -> String {
        let negated = literal.is_negated();
        let either = |yes: &str, no: &str| if negated { no.to_owned() } else { yes.to_owned() };
        match atom {
            Atom::Named(words, _) => either(words, &format!("not ({words})")),
            Atom::Present(var) if self.logic.opaque(*var).is_some_and(|_| !self.logic.profile(*var).set) => {
                match self.label(*var).strip_suffix(Encoder::FAILURE_SUFFIX) {
                    Some(construct) => format!("{construct} {}", either("fails", "does not fail")),
                    None => format!("{} {}", self.label(*var), either("has a value", "has no value")),
                }
            }
            Atom::Present(var) => format!("{} is {}", self.label(*var), either("present", "missing")),
            Atom::Shape(var, shape) => {
                let profile = self.logic.profile(*var);
                let noun = |kind: &Kind| if profile.kinds.len() > 1 { kind.noun() } else { "value" };
                let what = match shape {
                    Shape::One(kind) if !profile.set => {
                        return format!("{} {} a {}", profile.label, either("is", "is not"), kind.noun());
                    }
                    Shape::One(kind) => format!("exactly one {}", noun(kind)),
                    Shape::Several(kind) => format!("several {}s", noun(kind)),
                    Shape::Mixed => "values of different types".into(),
                };
                format!("{} {} {what}", profile.label, either("has", "does not have"))
            }
            Atom::Exists(var, kind, level, body) => {
                let inner =
                    Self { bound: self.bound.clone().into_iter().chain([(*level, *var)]).collect(), ..self.clone() };
                let noun = if self.logic.profile(*var).kinds.len() > 1 { kind.noun() } else { "value" };
                format!(
                    "for {} {noun} {} of {}, {}",
                    either("some", "every"),
                    element_name(*level),
                    self.label(*var),
                    inner.phrase(body.negated_if(negated))
                )
            }
            _ if negated && !self.has_values(literal) => format!("not ({})", self.literal(!literal, atom)),
            Atom::Test(term, Test::Is(Scalar::Bool(truth))) => format!("{} is {}", self.term(*term), *truth != negated),
            _ if let Some(Entry { subject, verb, operand, .. }) = self.entry(literal.positive()) => {
                format!("{subject} {} {operand}", either(verb, &opposite(verb)))
            }
            Atom::Test(term, Test::Within(interval)) => match Interval::default().without(interval) {
                Some(rest) if negated => self.range(*term, &rest),
                None if negated => self.outside(*term, interval),
                _ => self.range(*term, interval),
            },
            Atom::Test(term, Test::MultipleOf(step)) => {
                format!("{} {} a multiple of {step}", self.term(*term), either("is", "is not"))
            }
            Atom::Test(term, _) | Atom::Chosen(term) => {
                format!("{} is {}", self.term(*term), either("valid", "not valid"))
            }
            Atom::Member(var, term) => {
                let verb = either("is in", "is not in");
                format!("{} {verb} {}{}", self.term(*term), self.label(*var), self.type_note(&[*term]))
            }
            Atom::Relate(relation, a, b) => {
                let is_declared = |term: &Term| {
                    self.logic.node(*term).variable().and_then(|var| self.logic.profile(var).values.as_ref())
                };
                let verb = match relation {
                    Relation::Equal => either("equals", "differs from"),
                    Relation::Less => either("<", ">="),
                    Relation::LessOrEqual => either("<=", ">"),
                    Relation::AtOrBelow(order) => {
                        let all_in_order = |term| {
                            is_declared(term)
                                .is_some_and(|values| values.iter().all(|value| order.contains(&value.plain())))
                        };
                        either(
                            "is at or below",
                            if order.is_chain() && all_in_order(a) && all_in_order(b) {
                                "is above"
                            } else {
                                "is not at or below"
                            },
                        )
                    }
                };
                format!("{} {verb} {}{}", self.term(*a), self.term(*b), self.type_note(&[*a, *b]))
            }
        }
    }

    /// Both sides of an interval. Unlike "not (…)", this says that the term has a value.
    fn outside(&self, term: Term, interval: &Interval) -> String {
        let ends = [Interval { high: None, ..interval.clone() }, Interval { low: None, ..interval.clone() }];
        let sides = ends.iter().filter_map(|end| Interval::default().without(end));
        sides.map(|side| self.range(term, &side)).collect::<Vec<_>>().join(", or ")
    }

    fn range(&self, term: Term, interval: &Interval) -> String {
        let interval = if self.logic.kind(term) == Kind::Time { &clock::with_legal_ends(interval) } else { interval };
        let end = |number: &Number| self.constant(&Scalar::amount(self.logic.kind(term), number.clone()), term);
        let (name, or_equal) = (self.term(term), |included: &bool| if *included { "=" } else { "" });
        match (&interval.low, &interval.high) {
            (Some((low, from)), Some((high, to))) => {
                format!("{} <{} {name} <{} {}", end(low), or_equal(from), or_equal(to), end(high))
            }
            (Some((low, from)), None) => format!("{name} >{} {}", or_equal(from), end(low)),
            (None, Some((high, to))) => format!("{name} <{} {}", or_equal(to), end(high)),
            (None, None) => format!("{name} is present"),
        }
    }
}

/// One phrase for each subject and verb. Where a subject has patterns, its plain values join them as patterns.
fn lists(entries: Vec<Entry>) -> Vec<String> {
    let with_patterns: BTreeSet<String> =
        entries.iter().filter(|entry| entry.verb == "matches").map(|entry| entry.subject.clone()).collect();
    let mut lists: BTreeMap<(String, &str), Vec<String>> = BTreeMap::new();
    for Entry { subject, verb, operand, pattern } in entries {
        let (verb, operand) = match pattern {
            Some(pattern) if with_patterns.contains(&subject) => ("matches", quoted(&pattern)),
            _ => (verb, operand),
        };
        lists.entry((subject, verb)).or_default().push(operand);
    }
    let phrase = |((subject, verb), mut operands): ((String, &str), Vec<String>)| {
        operands.sort();
        format!("{subject} {verb} {}", listed(&operands, "or"))
    };
    lists.into_iter().map(phrase).collect()
}

fn element_name(level: u8) -> String {
    ["x", "y", "z"].get(usize::from(level)).map_or_else(|| format!("x{level}"), |name| (*name).into())
}

fn opposite(verb: &str) -> String {
    let (first, rest) = verb.split_at(verb.find([' ', ',']).unwrap_or(verb.len()));
    match first {
        "is" => format!("is not{rest}"),
        "matches" => format!("does not match{rest}"),
        _ => format!("does not {}{rest}", first.trim_end_matches('s')),
    }
}

fn network(interval: &Interval) -> Option<String> {
    let [first, last] = [&interval.low, &interval.high].map(|end| Format::address_of(&end.as_ref()?.0));
    let (first, last) = (first?, last?);
    (0..=128)
        .filter_map(|length| IpNet::new(first, length).ok())
        .find(|net| net.network() == first && net.broadcast() == last)
        .map(|net| net.to_string())
}
