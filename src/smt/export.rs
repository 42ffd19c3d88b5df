//! Formulas as an SMT-LIB 2 script that stands alone: strings are strings, and sets are arrays.

use super::logic::{Atom, Formula, Interval, Logic, Relation, Shape, Term, TermNode, Test, Var, View};
use super::text::cases_of;
use crate::common::words::printable;
use crate::policy::{Kind, Number, Pattern, Piece, Reach, Rounding, Scalar};
use regex_syntax::hir::{Class, Hir, HirKind};
use rustc_hash::FxHashMap;

/// SMT-LIB's strings end here.
const LAST_CHAR: u32 = 0x2ffff;

/// Declares every attribute, asserts the space, and defines each named formula.
pub fn export(logic: &mut Logic, comments: &[String], definitions: &[(String, Formula)]) -> String {
    let space = logic.space();
    let mut writer = Writer { logic, declarations: Vec::new(), definitions: Vec::new(), names: FxHashMap::default() };
    let space = writer.formula(space);
    let named: Vec<String> = definitions
        .iter()
        .map(|(name, formula)| format!("(define-fun {} () Bool {})", symbol(name), writer.formula(*formula)))
        .collect();
    let mut lines: Vec<String> = comments.iter().map(|comment| format!("; {}", printable(comment))).collect();
    lines.push("(set-logic ALL)".into());
    let used: Vec<Atom> =
        writer.names.keys().filter_map(|formula| logic.atom(*formula)).map(|atom| (**atom).clone()).collect();
    for var in logic.all_variables() {
        lines.extend(writer.declare(
            var,
            used.iter().any(|atom| matches!(atom, Atom::Shape(own, _) | Atom::Exists(own, ..) if *own == var)),
        ));
    }
    lines.extend(writer.declarations.into_iter().chain(writer.definitions));
    lines.push(format!("(assert {space})"));
    lines.extend(named);
    lines.join("\n") + "\n"
}

/// Between bars, with all that could end the symbol or hide in it percent-encoded.
fn symbol(name: &str) -> String {
    let plain = |byte: u8| (byte.is_ascii_graphic() || byte == b' ') && !matches!(byte, b'|' | b'\\' | b'%');
    format!(
        "|{}|",
        name.bytes()
            .map(|byte| if plain(byte) { char::from(byte).to_string() } else { format!("%{byte:02X}") })
            .collect::<String>()
    )
}

fn string(text: &str) -> String {
    format!("\"{}\"", text.chars().map(escaped).collect::<String>())
}

/// A character past the last, as those of unknowns are, becomes the last and two that tell it apart.
fn escaped(c: char) -> String {
    const PLANE: u32 = LAST_CHAR & !0xffff;
    let code = |code: u32| format!("\\u{{{code:x}}}");
    match c as u32 {
        _ if (c.is_ascii_graphic() || c == ' ') && !matches!(c, '"' | '\\') => c.into(),
        own @ ..LAST_CHAR => code(own),
        own => [LAST_CHAR, PLANE + (own >> 12), PLANE + (own & 0xfff)].map(code).concat(),
    }
}

fn number(number: &Number) -> String {
    let ratio = number.abs().ratio();
    let size =
        if ratio.is_integer() { format!("{ratio}.0") } else { format!("(/ {}.0 {}.0)", ratio.numer(), ratio.denom()) };
    if *number < Number::ZERO { format!("(- {size})") } else { size }
}

fn sort(kind: Kind) -> &'static str {
    match kind {
        Kind::Text => "String",
        Kind::Bool => "Bool",
        _ => "Real",
    }
}

fn joined(operator: &str, empty: &str, mut parts: Vec<String>) -> String {
    if parts.len() > 1 { format!("({operator} {})", parts.join(" ")) } else { parts.pop().unwrap_or(empty.into()) }
}

fn ranges(ranges: impl Iterator<Item = (char, char)>) -> String {
    let end = |c: char| if (c as u32) < LAST_CHAR { escaped(c) } else { format!("\\u{{{LAST_CHAR:x}}}") };
    let range = |(low, high): (char, char)| format!("(re.range \"{}\" \"{}\")", end(low), end(high));
    joined("re.union", "re.none", ranges.filter(|(low, _)| *low as u32 <= LAST_CHAR).map(range).collect())
}

/// `None` for an anchor that is not at an end of its branch, which SMT-LIB cannot say.
fn regex(hir: &Hir, at_start: bool, at_end: bool) -> Option<String> {
    const EMPTY: &str = "(str.to_re \"\")";
    Some(match hir.kind() {
        HirKind::Empty => EMPTY.into(),
        HirKind::Look(look) => {
            (if *look == regex_syntax::hir::Look::Start { at_start } else { at_end }).then(|| EMPTY.into())?
        }
        HirKind::Literal(bytes) => format!("(str.to_re {})", string(&String::from_utf8_lossy(&bytes.0))),
        HirKind::Class(Class::Unicode(class)) => ranges(class.iter().map(|range| (range.start(), range.end()))),
        HirKind::Class(Class::Bytes(class)) => {
            ranges(class.iter().map(|range| (range.start().into(), range.end().into())))
        }
        HirKind::Capture(group) => regex(&group.sub, at_start, at_end)?,
        HirKind::Alternation(options) => joined(
            "re.union",
            "re.none",
            options.iter().map(|option| regex(option, at_start, at_end)).collect::<Option<_>>()?,
        ),
        HirKind::Concat(parts) => {
            // What may be empty before `^` or after `$` must be.
            let may_be_empty = |parts: &[Hir]| parts.iter().all(|part| part.properties().minimum_len() == Some(0));
            let is_anchor = |part: &Hir, start: bool| matches!(part.kind(), HirKind::Look(look) if (*look == regex_syntax::hir::Look::Start) == start);
            let first = parts
                .iter()
                .rposition(|part| is_anchor(part, true))
                .filter(|first| at_start && may_be_empty(&parts[..*first]))
                .map_or(0, |first| first + 1);
            let last = parts
                .iter()
                .position(|part| is_anchor(part, false))
                .filter(|last| at_end && may_be_empty(&parts[*last..]))
                .unwrap_or(parts.len());
            let parts = parts.get(first..last)?;
            let written = parts
                .iter()
                .enumerate()
                .map(|(index, part)| regex(part, at_start && index == 0, at_end && index + 1 == parts.len()));
            joined("re.++", EMPTY, written.collect::<Option<_>>()?)
        }
        HirKind::Repetition(repetition) => {
            let (once, min) = (regex(&repetition.sub, false, false)?, repetition.min);
            match repetition.max {
                Some(0) => EMPTY.into(),
                Some(max) => format!("((_ re.loop {min} {max}) {once})"),
                None if min == 0 => format!("(re.* {once})"),
                None => format!("(re.++ ((_ re.loop {min} {min}) {once}) (re.* {once}))"),
            }
        }
    })
}

struct Writer<'a> {
    logic: &'a Logic,
    declarations: Vec<String>,
    definitions: Vec<String>,
    names: FxHashMap<Formula, String>,
}

impl Writer<'_> {
    fn part(&self, var: Var, part: &str) -> String {
        symbol(&format!("{}{part}", self.logic.profile(var).label))
    }

    fn typed_part(&self, var: Var, kind: Kind, part: &str) -> String {
        let typed = self.logic.profile(var).kinds.len() > 1;
        self.part(var, &if typed { format!(" {}{part}", kind.noun()) } else { part.into() })
    }

    /// With `shaped`, also says how a set's values, size and single value agree.
    fn declare(&self, var: Var, shaped: bool) -> Vec<String> {
        let (profile, present) = (self.logic.profile(var), self.part(var, " present"));
        let mut lines = vec![format!("(declare-const {present} Bool)")];
        let (size, mut shapes) = (self.part(var, " size"), Vec::new());
        lines.push(if profile.set {
            format!("(declare-const {size} Int)")
        } else {
            format!("(define-fun {size} () Int (ite {present} 1 0))")
        });
        for &kind in &profile.kinds {
            let [value, values, one, several] =
                ["", " values", " one", " several"].map(|part| self.typed_part(var, kind, part));
            let sort = sort(kind);
            lines.push(format!("(declare-const {value} {sort})"));
            if profile.set || profile.kinds.len() > 1 {
                lines.push(format!("(declare-const {one} Bool)"));
                shapes.push(one.clone());
            }
            if profile.set {
                lines.push(format!("(declare-const {several} Bool)\n(declare-const {values} (Array {sort} Bool))"));
                shapes.push(several.clone());
            }
            if profile.set && (shaped || profile.kinds.len() > 1) {
                let (empty, other) =
                    (format!("((as const (Array {sort} Bool)) false)"), self.typed_part(var, kind, " other"));
                let second =
                    if profile.attribute.is_bag() { "true".into() } else { format!("(distinct {value} {other})") };
                lines.push(format!("(declare-const {other} {sort})"));
                lines.push(format!(
                    "(assert (ite {one} (and (= {size} 1) (= {values} (store {empty} {value} true))) \
                     (ite {several} (and (> {size} 1) (select {values} {value}) (select {values} {other}) {second}) (= {values} {empty}))))"
                ));
            }
        }
        if profile.may_be_mixed() {
            shapes.push(self.part(var, " mixed"));
            lines.push(format!("(declare-const {} Bool)", self.part(var, " mixed")));
        }
        if !shapes.is_empty() {
            let count = joined("+", "0", shapes.iter().map(|shape| format!("(ite {shape} 1 0)")).collect());
            let relation = if profile.set && !profile.attribute.is_bag() { "<=" } else { "=" };
            lines.push(format!("(assert ({relation} {count} (ite {present} 1 0)))"));
        }
        if profile.set && profile.attribute.is_bag() {
            let (one, several) = (self.part(var, " one"), self.part(var, " several"));
            lines.push(format!("(assert (and (>= {size} 0) (= {one} (= {size} 1)) (= {several} (> {size} 1))))"));
        }
        lines
    }

    fn formula(&mut self, formula: Formula) -> String {
        let (logic, positive) = (self.logic, formula.positive());
        let text = self.names.get(&positive).cloned().unwrap_or_else(|| {
            let mut text = match logic.view(positive) {
                View::And(parts) => joined("and", "true", parts.iter().map(|part| self.formula(*part)).collect()),
                View::Atom(atom) => {
                    let mut parts: Vec<String> = logic.needs(positive).iter().map(|need| self.formula(*need)).collect();
                    parts.push(self.atom(atom));
                    joined("and", "true", parts)
                }
            };
            if logic.is_closed(positive) && text.starts_with('(') {
                let name = format!("t{}", self.definitions.len());
                self.definitions.push(format!("(define-fun {name} () Bool {text})"));
                text = name;
            }
            self.names.entry(positive).or_insert(text).clone()
        });
        if formula.is_negated() { format!("(not {text})") } else { text }
    }

    fn atom(&mut self, atom: &Atom) -> String {
        match atom {
            Atom::Present(var) => self.part(*var, " present"),
            Atom::Shape(var, Shape::One(kind)) => self.typed_part(*var, *kind, " one"),
            Atom::Shape(var, Shape::Several(kind)) => self.typed_part(*var, *kind, " several"),
            Atom::Shape(var, Shape::Mixed) => self.part(*var, " mixed"),
            Atom::Test(term, test) => self.test(&self.term(*term), test),
            Atom::Relate(relation, a, b) => {
                let (a, b) = (self.term(*a), self.term(*b));
                match relation {
                    Relation::Equal => format!("(= {a} {b})"),
                    Relation::Less => format!("(< {a} {b})"),
                    Relation::LessOrEqual => format!("(<= {a} {b})"),
                    Relation::AtOrBelow(order) => {
                        let pairs =
                            order.names().flat_map(|upper| order.at_or_below(upper).map(move |lower| (lower, upper)));
                        joined(
                            "or",
                            "false",
                            pairs
                                .map(|(lower, upper)| {
                                    format!("(and (= {a} {}) (= {b} {}))", string(lower), string(upper))
                                })
                                .collect(),
                        )
                    }
                }
            }
            Atom::Member(var, term) => {
                format!("(select {} {})", self.typed_part(*var, self.logic.kind(*term), " values"), self.term(*term))
            }
            Atom::Exists(var, kind, level, body) => {
                let values = self.typed_part(*var, *kind, " values");
                format!(
                    "(exists ((x{level} {})) (and (select {values} x{level}) {}))",
                    sort(*kind),
                    self.formula(*body)
                )
            }
            Atom::Chosen(_) | Atom::Named(..) => "false".into(),
        }
    }

    fn test(&mut self, value: &str, test: &Test) -> String {
        let within = |interval: &Interval| {
            let ends = [(&interval.low, ">"), (&interval.high, "<")].into_iter().filter_map(|(end, sign)| {
                end.as_ref().map(|(end, included)| {
                    format!("({sign}{} {value} {})", if *included { "=" } else { "" }, number(end))
                })
            });
            joined("and", "true", ends.collect())
        };
        let multiple = |step: &Number| format!("(is_int (/ {value} {}))", number(step));
        match test {
            Test::Is(constant) => format!("(= {value} {})", scalar(constant)),
            Test::Within(interval) => within(interval),
            Test::MultipleOf(step) => multiple(step),
            Test::Valid(format, zoned) => joined(
                "and",
                "true",
                format.step().iter().map(multiple).chain([within(&Interval::of_format(*format, *zoned))]).collect(),
            ),
            Test::Matches(pattern, holes) => match self.pattern(pattern, holes) {
                Some(regex) => format!("(str.in_re {value} {regex})"),
                None => {
                    let name = symbol(&format!("matches {}", pattern.operand));
                    let declaration =
                        format!("; Uninterpreted: SMT-LIB has no anchors.\n(declare-fun {name} (String) Bool)");
                    if !self.declarations.contains(&declaration) {
                        self.declarations.push(declaration);
                    }
                    format!("({name} {value})")
                }
            },
        }
    }

    fn pattern(&self, pattern: &Pattern, holes: &[Term]) -> Option<String> {
        let Some(pieces) = pattern.pieces() else {
            return regex(&regex_syntax::parse(pattern.regex_source()?).ok()?, true, true);
        };
        let one = |reach: Reach| {
            if reach == Reach::Field {
                ranges([('\0', '9'), (';', char::MAX)].into_iter())
            } else {
                "re.allchar".into()
            }
        };
        let is_plain = |piece: &Piece| matches!(piece, Piece::Char(c) if !pattern.ignore_case || !c.is_alphabetic());
        let runs = pieces.chunk_by(|a, b| is_plain(a) && is_plain(b)).map(|run| {
            Some(match run[0] {
                Piece::Char(c) if !is_plain(&run[0]) => ranges(cases_of(c).into_iter()),
                Piece::Char(_) => format!(
                    "(str.to_re {})",
                    string(
                        &run.iter()
                            .filter_map(|piece| if let Piece::Char(c) = piece { Some(*c) } else { None })
                            .collect::<String>()
                    )
                ),
                Piece::AnyChar(reach) => one(reach),
                Piece::AnyRun(reach) => format!("(re.* {})", one(reach)),
                Piece::Hole(index) => format!("(str.to_re {})", self.term(*holes.get(index)?)),
            })
        });
        Some(joined("re.++", "(str.to_re \"\")", runs.collect::<Option<_>>()?))
    }

    fn term(&self, term: Term) -> String {
        match self.logic.node(term) {
            TermNode::Constant(value) => scalar(value),
            TermNode::Value(var, kind) => self.typed_part(*var, *kind, ""),
            TermNode::Size(var) => format!("(to_real {})", self.part(*var, " size")),
            TermNode::Bound(level, _) => format!("x{level}"),
            TermNode::Element(..) | TermNode::Tally(_) => number(&Number::ZERO),
            TermNode::Binary(operation, a, b) => format!("({} {} {})", operation.sign(), self.term(*a), self.term(*b)),
            TermNode::Round(rounding, operand) => {
                let rounded = match rounding {
                    Rounding::Abs => "(ite (< v 0.0) (- v) v)",
                    Rounding::HalfEven => "(to_real (- (to_int (+ (/ v 2.0) 0.25)) (to_int (- 0.25 (/ v 2.0)))))",
                    Rounding::Floor => "(to_real (to_int v))",
                    Rounding::Truncate => "(to_real (ite (< v 0.0) (- (to_int (- v))) (to_int v)))",
                };
                format!("(let ((v {})) {rounded})", self.term(*operand))
            }
        }
    }
}

fn scalar(value: &Scalar) -> String {
    match value {
        Scalar::Text(text) => string(text),
        Scalar::Bool(truth) => truth.to_string(),
        _ => number(value.as_number().unwrap_or(&Number::ZERO)),
    }
}
