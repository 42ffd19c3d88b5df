//! Files, policy sets, rules and obligations.

use super::scanner::Scanner;
use crate::common::limits::NESTING;
use crate::common::{Problem, Result, Source};
use crate::lang::document::too_deep;
use crate::lang::{Definition, NamedRequest, Tree, Unit, stem};
use crate::policy::{
    Algorithm, Attr, Body, Dialect, Effect, Element, Faults, Function, Kind, Obligation, Place, Signature, Strength,
};
use rustc_hash::FxHashMap;
use std::sync::Arc;

const ALGORITHMS: [(&str, Algorithm); 8] = [
    ("permit-overrides", Algorithm::Overrides(Effect::Permit)),
    ("deny-overrides", Algorithm::Overrides(Effect::Deny)),
    ("deny-unless-permit", Algorithm::Unless(Effect::Permit)),
    ("permit-unless-deny", Algorithm::Unless(Effect::Deny)),
    ("first-applicable", Algorithm::FirstApplicable),
    ("only-one-applicable", Algorithm::OnlyOneApplicable),
    ("weak-consensus", Algorithm::WeakConsensus),
    ("strong-consensus", Algorithm::StrongConsensus),
];
const EFFECTS: [(&str, Effect); 2] = [("permit", Effect::Permit), ("deny", Effect::Deny)];
const TYPES: [(&str, Kind); 7] = [
    ("Int", Kind::Number),
    ("Double", Kind::Number),
    ("Bool", Kind::Bool),
    ("String", Kind::Text),
    ("Date", Kind::Moment),
    ("DateTime", Kind::Moment),
    ("Time", Kind::Time),
];
const IN_A_SET: [&str; 8] = ["Rule", "PolicySet", "include", "target", "policies", "obl", "obl-p", "obl-d"];

pub struct Parser<'a> {
    pub scanner: Scanner<'a>,
    pub unit: &'a mut Unit,
    pub attributes: FxHashMap<String, Attr>,
    /// Whether strings may go without quotation marks, as the paper writes them.
    pub bare_words: bool,
    /// For text that is one value in a YAML file, the line of that value.
    pub embedded_at: Option<usize>,
    depth: usize,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source, unit: &'a mut Unit) -> Self {
        Self {
            scanner: Scanner::new(source),
            unit,
            attributes: FxHashMap::default(),
            bare_words: false,
            embedded_at: None,
            depth: 0,
        }
    }

    /// Reads one thing that must fill the text.
    pub fn whole<T>(mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let result = read(&mut self)?;
        if self.scanner.rest().is_empty() { Ok(result) } else { Err(self.scanner.expected("the end of the text")) }
    }

    pub fn nested<T>(&mut self, read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth >= NESTING {
            return Err(self.scanner.problem(too_deep()));
        }
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    pub fn line_in_file(&self, line: usize) -> usize {
        self.embedded_at.unwrap_or(line)
    }

    pub fn warn(&mut self, line: usize, warning: &str) {
        self.unit.warn(self.line_in_file(line), warning);
    }

    /// Adds the file's policies to the unit, and returns its requests.
    pub fn file(&mut self) -> Result<Vec<NamedRequest>> {
        let mut requests = Vec::new();
        while !self.scanner.rest().is_empty() {
            let (start, place) = (self.scanner, self.place());
            if self.scanner.eat_words("import") {
                self.unit.imports.push(self.scanner.string()?);
                self.scanner.eat(";");
            } else if self.scanner.eat_words("dec-fun") {
                self.declaration()?;
            } else if self.scanner.eat_label("Request")? {
                requests.push(self.named_request()?);
            } else if self.at_pair() {
                requests.push(NamedRequest { name: None, request: self.pairs()? });
            } else if self.scanner.eat_words("PAS") {
                let system = self.system(place)?;
                define(self.unit, system).map_err(|cause| start.problem(cause))?;
            } else {
                let tree = self.policy(self.unit.definitions.len())?.filter(|tree| !matches!(tree, Tree::Reference(_)));
                let known = ["PolicySet", "PAS", "Request", "import", "dec-fun"];
                let tree =
                    tree.ok_or_else(|| start.expected_among("a policy set, `PAS`, `Request` or `import`", &known))?;
                let name = tree.name().to_owned();
                define(self.unit, Definition::new(&name, tree, &Dialect::CORE))
                    .map_err(|cause| start.problem(cause))?;
            }
        }
        Ok(requests)
    }

    fn place(&mut self) -> Place {
        Place { file: self.unit.source.path.clone(), line: self.scanner.line() }
    }

    fn name(&mut self) -> Result<String> {
        self.scanner.name_part().map(Into::into).ok_or_else(|| self.scanner.expected("a name"))
    }

    pub fn choice<T: Copy>(&mut self, what: &str, options: &[(&str, T)]) -> Result<T> {
        let found = options.iter().find(|(word, _)| self.scanner.eat_words(word));
        found.map(|(_, option)| *option).ok_or_else(|| {
            self.scanner.expected_among(what, &options.iter().map(|(word, _)| *word).collect::<Vec<_>>())
        })
    }

    pub fn boolean(&mut self) -> Result<bool> {
        self.choice("`true` or `false`", &[("true", true), ("false", false)])
    }

    pub fn effect(&mut self) -> Result<Effect> {
        self.choice("`permit` or `deny`", &EFFECTS)
    }

    /// Whether the enforcement point grants all but deny.
    pub fn enforcement(&mut self) -> Result<bool> {
        self.choice("an enforcement algorithm", &[("base", false), ("deny-biased", false), ("permit-biased", true)])
    }

    /// A set with this algorithm and no children yet.
    pub fn algorithm(&mut self) -> Result<Body> {
        let start = self.scanner;
        let word = self.scanner.word().ok_or_else(|| start.expected("a combining algorithm"))?;
        let greedy = !word.ends_with("-all");
        let name = word.strip_suffix("-all").or(word.strip_suffix("-greedy")).unwrap_or(&word);
        let unknown = || -> Problem {
            let cause = if name == "custom-algorithm" {
                "a custom algorithm is Java code, which cannot be analysed".into()
            } else {
                format!("unknown combining algorithm `{name}`")
            };
            start.problem(cause).suggesting(name, ALGORITHMS.map(|(name, _)| name))
        };
        let (_, algorithm) = ALGORITHMS.into_iter().find(|(known, _)| *known == name).ok_or_else(unknown)?;
        Ok(Body::Set { algorithm, greedy, children: Vec::new() })
    }

    pub fn declaration(&mut self) -> Result<()> {
        let (result, whole) = self.signature()?;
        let name = self.name()?;
        self.scanner.expect("(")?;
        let mut parameters = Vec::new();
        while !self.scanner.eat(")") {
            if !parameters.is_empty() {
                self.scanner.expect(",")?;
            }
            parameters.push(self.signature()?.0);
        }
        let function = Function { parameters, result, whole, faults: Faults::ErrorOrMissing, ..Function::test(&name) };
        self.unit.functions.insert(name, Arc::new(function));
        Ok(())
    }

    /// With whether it is `Int`.
    fn signature(&mut self) -> Result<(Signature, bool)> {
        let collection = self.scanner.eat_words("Set") || self.scanner.eat_words("Bag");
        if collection && !self.scanner.eat("<") {
            return Ok((Signature { kind: Kind::Text, collection }, false));
        }
        let (whole, kind) = (self.scanner.at("Int"), self.choice("a type", &TYPES)?);
        if collection {
            self.scanner.expect(">")?;
        }
        Ok((Signature { kind, collection }, whole))
    }

    fn system(&mut self, place: Place) -> Result<Definition> {
        self.scanner.expect("{")?;
        let (mut extended, mut two_valued, mut permit_biased) = (false, false, false);
        while !self.scanner.eat_label("pdp")? {
            if self.scanner.eat_label("Extended Indeterminate")? {
                extended = self.boolean()?;
            } else if self.scanner.eat_label("Simulate XACML Semantics")? {
                two_valued = self.boolean()?;
            } else if self.scanner.eat_label("Combined Decision")? {
                self.boolean()?;
            } else if self.scanner.eat_label("Java Package")? {
                self.scanner.string()?;
            } else if self.scanner.eat_label("Requests To Evaluate")? {
                while !self.scanner.at(";") && (self.scanner.word().is_some() || self.scanner.eat(",")) {}
            } else if self.scanner.eat_label("pep")? {
                permit_biased = self.enforcement()?;
            } else {
                return Err(self.scanner.expected("a setting of the PAS, or `pdp:`"));
            }
            self.scanner.eat(";");
        }
        let name = stem(&place.file).to_owned();
        let element = Element::new("PAS", place, self.algorithm()?);
        self.scanner.eat_label("policies")?;
        let tree = self.rest_of_set(element)?;
        Ok(Definition {
            referable: false,
            extended,
            two_valued,
            permit_biased,
            ..Definition::new(&name, tree, &Dialect::CORE)
        })
    }

    /// A rule, set or include, if one comes next. `index` names it if it has no name.
    fn policy(&mut self, index: usize) -> Result<Option<Tree>> {
        let place = self.place();
        if self.scanner.eat_words("include") {
            let name = self.name()?;
            return Ok(Some(self.unit.reference(&name, place.line, Default::default())));
        }
        let (name, is_rule) = if self.scanner.eat_words("Rule") {
            (Some(self.name()?), true)
        } else if self.scanner.eat_words("PolicySet") {
            (Some(self.name()?), false)
        } else if self.scanner.at("(") || self.scanner.at("{") {
            (None, self.scanner.at("("))
        } else {
            return Ok(None);
        };
        let outer = std::mem::replace(&mut self.bare_words, name.is_none());
        let name = name.unwrap_or_else(|| format!("#{}", index + 1));
        let tree = self.nested(|parser| if is_rule { parser.rule(name, place) } else { parser.set(name, place) });
        self.bare_words = outer;
        tree.map(Some)
    }

    fn target(&mut self, element: &mut Element) -> Result<()> {
        if self.scanner.eat_label("target")? {
            element.target = self.expression()?;
        }
        Ok(())
    }

    fn rule(&mut self, name: String, place: Place) -> Result<Tree> {
        self.scanner.expect("(")?;
        let effect = self.effect()?;
        let mut rule = Element::new(name, place, Body::Rule(effect));
        self.target(&mut rule)?;
        rule.obligations = self.obligations(Some(effect))?;
        if !self.scanner.eat(")") {
            return Err(self
                .scanner
                .expected_among(&format!("`)` to close rule `{}`", rule.name), &["target", "obl", "and", "or"]));
        }
        Ok(Tree::Ready(Arc::new(rule)))
    }

    fn set(&mut self, name: String, place: Place) -> Result<Tree> {
        self.scanner.expect("{")?;
        let mut set = Element::new(name, place, self.algorithm()?);
        self.target(&mut set)?;
        if !self.scanner.eat_label("policies")? {
            return Err(self.scanner.expected_among("`policies:`", &["policies", "target"]));
        }
        self.rest_of_set(set)
    }

    fn rest_of_set(&mut self, mut set: Element) -> Result<Tree> {
        let mut children = Vec::new();
        while let Some(child) = self.policy(children.len())? {
            children.push(child);
        }
        set.obligations = self.obligations(None)?;
        if !self.scanner.eat("}") {
            return Err(self
                .scanner
                .expected_among(&format!("a rule, a policy set or `}}` to close `{}`", set.name), &IN_A_SET));
        }
        Ok(Tree::of(set, children))
    }

    fn obligations(&mut self, own_effect: Option<Effect>) -> Result<Vec<Obligation>> {
        let mut obligations = Vec::new();
        while self.scanner.at("obl") {
            let labels = [("obl-p", Some(Effect::Permit)), ("obl-d", Some(Effect::Deny)), ("obl", own_effect)];
            let labelled = self.choice("`obl:`, `obl-p:` or `obl-d:`", &labels)?;
            self.scanner.expect(":")?;
            while self.scanner.eat("[") {
                obligations.push(self.obligation(labelled)?);
                self.scanner.expect("]")?;
            }
        }
        Ok(obligations)
    }

    /// `permit M log(subject/id)`, where the effect may be left out if `implied` gives it.
    pub fn obligation(&mut self, implied: Option<Effect>) -> Result<Obligation> {
        let written = EFFECTS.into_iter().find(|(word, _)| self.scanner.eat_words(word)).map(|(_, effect)| effect);
        let on = written.or(implied).ok_or_else(|| self.scanner.expected("`permit` or `deny`"))?;
        let strengths = [("M", Strength::Mandatory), ("O", Strength::Optional)];
        let strength = self.choice("`M` (mandatory) or `O` (optional)", &strengths)?;
        let name = self.name()?;
        Ok(Obligation { on, strength, name, args: self.arguments()?.into_iter().map(|arg| (None, arg)).collect() })
    }
}

pub fn define(unit: &mut Unit, definition: Definition) -> std::result::Result<(), String> {
    if unit.definitions.iter().any(|other| other.name == definition.name && other.referable == definition.referable) {
        return Err(format!("`{}` is defined twice in this file", definition.tree.name()));
    }
    unit.definitions.push(definition);
    Ok(())
}
