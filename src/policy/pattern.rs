use crate::common::words::quoted;
use regex::{Regex, RegexBuilder};
use std::hash::{Hash, Hasher};

/// Which characters a wildcard stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reach {
    Everything,
    /// All but `:`, so it stays within one field of a name.
    Field,
}

impl Reach {
    pub fn admits(self, c: char) -> bool {
        self == Self::Everything || c != ':'
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    Char(char),
    AnyChar(Reach),
    AnyRun(Reach),
    /// Stands for the text of the operator's argument with this index.
    Hole(usize),
}

impl Piece {
    pub fn literal(text: &str) -> impl Iterator<Item = Piece> + '_ {
        text.chars().map(Piece::Char)
    }

    pub fn as_char(&self) -> Option<char> {
        if let Self::Char(c) = self { Some(*c) } else { None }
    }

    pub fn wildcard(c: char, reach: Reach) -> Piece {
        match c {
            '*' => Piece::AnyRun(reach),
            '?' => Piece::AnyChar(reach),
            _ => Piece::Char(c),
        }
    }
}

#[derive(Clone, Debug)]
enum Shape {
    Glob(Vec<Piece>),
    Regex(Regex),
}

/// A set of strings: a wildcard pattern or a regular expression, matched against the whole string.
#[derive(Clone, Debug)]
pub struct Pattern {
    shape: Shape,
    pub ignore_case: bool,
    identity: String,
    /// How expressions write it: `starts with` and `"logs/"`. The ids of constructs that are not modelled hash these.
    pub verb: &'static str,
    pub operand: String,
    /// Whether its language chose those words, so that regions use them too.
    is_worded: bool,
    /// Lifelike matches for witnesses.
    pub samples: Vec<String>,
}

/// The one spelling that all cases of a character share.
pub fn fold_case(c: char) -> char {
    if c.is_ascii() {
        return c.to_ascii_lowercase();
    }
    let mut lower = c.to_lowercase();
    if lower.len() == 1 { lower.next().unwrap_or(c) } else { c }
}

impl Pattern {
    pub fn glob(mut pieces: Vec<Piece>, ignore_case: bool) -> Self {
        pieces.dedup_by(|next, kept| next == kept && matches!(next, Piece::AnyRun(_)));
        let (mut identity, mut shown) = (String::from(if ignore_case { "i" } else { "g" }), String::new());
        for piece in &pieces {
            let (mark, c) = match *piece {
                Piece::Char(c) => (if c == '\\' { "\\" } else { "" }, c),
                Piece::AnyChar(reach) => (if reach == Reach::Field { "\\f" } else { "\\e" }, '?'),
                Piece::AnyRun(reach) => (if reach == Reach::Field { "\\f" } else { "\\e" }, '*'),
                Piece::Hole(index) => {
                    identity += &format!("\\{index};");
                    shown += &Self::hole_mark(index);
                    continue;
                }
            };
            identity += mark;
            identity.push(if ignore_case { fold_case(c) } else { c });
            match piece {
                Piece::Char('*' | '?') => shown += &format!("${{{c}}}"),
                _ => shown.push(c),
            }
        }
        let wild = pieces.iter().any(|piece| matches!(piece, Piece::AnyChar(_) | Piece::AnyRun(_)));
        let verb = if wild { "matches" } else { "is" };
        Self {
            shape: Shape::Glob(pieces),
            ignore_case,
            identity,
            verb,
            operand: quoted(&shown),
            is_worded: false,
            samples: Vec::new(),
        }
    }

    /// What stands for a hole in `operand`.
    pub fn hole_mark(index: usize) -> String {
        format!("${{#{index}}}")
    }

    /// `source` is in the `regex` crate's syntax, without word boundaries or multi-line anchors.
    pub fn regex(source: &str) -> Result<Self, String> {
        let whole = format!("^(?:{source})$");
        let regex = RegexBuilder::new(&whole).size_limit(1 << 22).build();
        let regex =
            regex.map_err(|error| error.to_string().lines().last().unwrap_or_default().replace("error: ", ""))?;
        let (identity, operand) = (format!("r{source}"), quoted(source));
        Ok(Self {
            shape: Shape::Regex(regex),
            ignore_case: false,
            identity,
            verb: "matches",
            operand,
            is_worded: false,
            samples: Vec::new(),
        })
    }

    pub fn worded(self, verb: &'static str, operand: String) -> Self {
        Self { verb, operand, is_worded: true, ..self }
    }

    pub fn is_worded(&self) -> bool {
        self.is_worded
    }

    /// Equal for patterns that differ only in case that they ignore, or in wording.
    pub fn identity(&self) -> &str {
        &self.identity
    }

    pub fn pieces(&self) -> Option<&[Piece]> {
        match &self.shape {
            Shape::Glob(pieces) => Some(pieces),
            Shape::Regex(_) => None,
        }
    }

    pub fn regex_source(&self) -> Option<&str> {
        match &self.shape {
            Shape::Glob(_) => None,
            Shape::Regex(regex) => Some(regex.as_str()),
        }
    }

    /// The text that every match starts with, and whether that is the whole pattern.
    pub fn prefix(&self) -> (String, bool) {
        let Some(pieces) = self.pieces() else { return (String::new(), false) };
        let prefix: String = pieces.iter().map_while(Piece::as_char).collect();
        let whole = prefix.chars().count() == pieces.len();
        (prefix, whole)
    }

    /// Replaces each hole.
    pub fn filled(&self, filling: impl Fn(usize) -> Vec<Piece>) -> Self {
        let Some(pieces) = self.pieces() else { return self.clone() };
        let fill = |piece: &Piece| if let Piece::Hole(index) = piece { filling(*index) } else { vec![*piece] };
        Self::glob(pieces.iter().flat_map(fill).collect(), self.ignore_case)
    }

    pub fn matches_with(&self, text: &str, holes: &[&str]) -> bool {
        if holes.is_empty() {
            return self.matches(text);
        }
        self.filled(|index| Piece::literal(holes.get(index).unwrap_or(&"")).collect()).matches(text)
    }

    pub fn matches(&self, text: &str) -> bool {
        let mut pieces = match &self.shape {
            Shape::Glob(pieces) => &pieces[..],
            Shape::Regex(regex) => return regex.is_match(text),
        };
        // Most patterns start with plain text, and most texts fail there.
        let mut rest = text.chars();
        while let [Piece::Char(own), later @ ..] = pieces {
            if !rest.next().is_some_and(|c| self.takes_for_same(*own, c)) {
                return false;
            }
            pieces = later;
        }
        match pieces {
            [] => rest.next().is_none(),
            [Piece::AnyRun(reach)] => rest.all(|c| reach.admits(c)),
            _ => self.runs_through(pieces, rest.as_str()),
        }
    }

    fn takes_for_same(&self, a: char, b: char) -> bool {
        a == b || (self.ignore_case && fold_case(a) == fold_case(b))
    }

    fn runs_through(&self, pieces: &[Piece], text: &str) -> bool {
        // The positions in `pieces` that the text so far can reach, ascending: no backtracking.
        let enter = |reached: &mut Vec<usize>, mut position: usize| {
            while reached.last().is_none_or(|&last| last < position) {
                reached.push(position);
                if !matches!(pieces.get(position), Some(Piece::AnyRun(_))) {
                    break;
                }
                position += 1;
            }
        };
        let (mut reached, mut next) = (Vec::new(), Vec::new());
        enter(&mut reached, 0);
        for c in text.chars() {
            for position in reached.drain(..) {
                match pieces.get(position) {
                    Some(Piece::AnyRun(reach)) if reach.admits(c) => enter(&mut next, position),
                    Some(Piece::AnyChar(reach)) if reach.admits(c) => enter(&mut next, position + 1),
                    Some(Piece::Char(own)) if self.takes_for_same(*own, c) => enter(&mut next, position + 1),
                    _ => {}
                }
            }
            if next.is_empty() {
                return false;
            }
            std::mem::swap(&mut reached, &mut next);
        }
        reached.last() == Some(&pieces.len())
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        self.identity == other.identity
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.identity.hash(state);
    }
}
