//! Expressions that give values.

use super::sorts::{is_boolean, is_constant};
use super::symbolic::{Count, Part, Symbolic};
use super::{Encoded, Encoder, Unmodelled};
use crate::policy::{Arithmetic, Expr, Format, Kind, Op, Pattern, Piece, Request, Scalar, Value, evaluate};
use crate::smt::logic::{Formula, Term, Test};
use std::sync::Arc;

impl Encoder {
    pub(super) fn value(&mut self, expr: &Expr) -> Encoded<Symbolic> {
        match expr {
            Expr::Attribute(attribute) | Expr::Bag(attribute) => {
                let var = self.variable(&attribute.key).ok_or(Unmodelled)?;
                Ok(Symbolic::of_variable(&mut self.logic, var, matches!(expr, Expr::Bag(_))))
            }
            Expr::Element(index) => {
                self.elements.iter().rev().nth(*index).copied().map(Symbolic::of_term).ok_or(Unmodelled)
            }
            Expr::Apply(op, args) if !is_constant(expr) => {
                if is_boolean(op) {
                    let truth = self.truth(expr)?;
                    return Ok(Symbolic::of_truth(&mut self.logic, truth));
                }
                self.exact_value(op, args).or_else(|Unmodelled| self.uninterpreted(expr))
            }
            _ => Symbolic::constant(&mut self.logic, &evaluate(expr, &Request::default())),
        }
    }

    pub(super) fn values(&mut self, args: &[Expr]) -> Encoded<Vec<Symbolic>> {
        args.iter().map(|arg| self.value(arg)).collect()
    }

    /// Where any is error, and where any is missing.
    pub(super) fn faults(&mut self, values: &[Symbolic]) -> (Formula, Formula) {
        (self.logic.or(values.iter().map(|value| value.error)), self.logic.or(values.iter().map(|value| value.missing)))
    }

    fn exact_value(&mut self, op: &Op, args: &[Expr]) -> Encoded<Symbolic> {
        if matches!(op, Op::Call(_) | Op::Map(_)) {
            return Err(Unmodelled);
        }
        if let (Op::Size, [collection]) = (op, args) {
            self.prepare_to_count(collection);
        }
        let values = self.values(args)?;
        let logic = &mut self.logic;
        Ok(match (op, &values[..]) {
            (Op::Given, [conditions @ .., result]) => {
                let (error, missing) = self.faults(conditions);
                result.clone().unless(&mut self.logic, error, missing)
            }
            (Op::Default, [first, fallback]) => {
                let mut ones = first.counted()?.ones.clone();
                ones.extend(
                    fallback.counted()?.ones.iter().map(|(guard, term)| (logic.and([first.missing, *guard]), *term)),
                );
                Symbolic::single(ones, logic.or([first.error, first.counted()?.not_one]), Formula::FALSE)
            }
            (Op::Only, [collection]) => {
                let count = collection.counted()?;
                // Said as "not exactly one" alone, it reads better than with "or none" beside it.
                let error = match collection.missing {
                    Formula::FALSE => !logic.or(count.ones.iter().map(|(guard, _)| *guard)),
                    _ => logic.or([collection.error, count.not_one]),
                };
                Symbolic::single(count.ones.clone(), error, collection.missing)
            }
            (Op::NonEmpty, [collection]) => {
                let empty = !self.is_occupied(&collection.parts);
                let error = self.logic.and([empty, !collection.missing]);
                collection.clone().unless(&mut self.logic, error, Formula::FALSE)
            }
            (Op::Size, [collection]) => Symbolic::single(
                vec![(collection.valued(logic), collection.size.ok_or(Unmodelled)?)],
                collection.error,
                collection.missing,
            ),
            (Op::Parse(format), [text]) => self.parsed(*format, text)?,
            (Op::Arithmetic(_) | Op::Round(_), _) => self.calculated(op, &values)?,
            (Op::Set | Op::Collect, _) => self.gathered(*op == Op::Set, &values),
            (Op::Intersection, [a, b]) => {
                let narrowed = |part: &Part| Part {
                    within: [&part.within[..], std::slice::from_ref(&b.parts)].concat(),
                    ..part.clone()
                };
                let (error, missing) = self.faults(&values);
                Symbolic {
                    error,
                    missing: self.logic.and([!error, missing]),
                    count: None,
                    size: None,
                    parts: a.parts.iter().map(narrowed).collect(),
                }
            }
            _ => return Err(Unmodelled),
        })
    }

    /// Every way to take one value of each argument, with the guards of that choice.
    pub(super) fn choices(values: &[Symbolic]) -> Encoded<Vec<(Vec<Formula>, Vec<Term>)>> {
        const MOST_CHOICES: usize = 4096;
        let mut choices = vec![(Vec::new(), Vec::new())];
        for value in values {
            let ones = &value.counted()?.ones;
            let extend = |(guards, terms): &(Vec<Formula>, Vec<Term>), (guard, term): &(Formula, Term)| {
                ([&guards[..], &[*guard]].concat(), [&terms[..], &[*term]].concat())
            };
            choices = choices.iter().flat_map(|choice| ones.iter().map(move |one| extend(choice, one))).collect();
            if choices.len() > MOST_CHOICES {
                return Err(Unmodelled);
            }
        }
        Ok(choices)
    }

    fn parsed(&mut self, format: Format, text: &Symbolic) -> Encoded<Symbolic> {
        let (mut ones, mut errors) = (Vec::new(), vec![text.error, text.counted()?.not_one]);
        for &(guard, term) in &text.counted()?.ones {
            match self.logic.kind(term) {
                kind if kind == format.kind() => ones.push((guard, term)),
                Kind::Text if format == Format::Flag => {
                    let cases = [true, false].map(|truth| {
                        let word = Pattern::glob(Piece::literal(&truth.to_string()).collect(), true);
                        let spelt = self.logic.test(term, Test::Matches(Arc::new(word), Vec::new()));
                        ones.push((self.logic.guarded([guard], spelt), self.logic.constant(Scalar::Bool(truth))));
                        !spelt
                    });
                    errors.push(self.logic.and(cases.into_iter().chain([guard])));
                }
                Kind::Text => return Err(Unmodelled),
                _ => errors.push(guard),
            }
        }
        Ok(Symbolic::single(ones, self.logic.or(errors), text.missing))
    }

    fn calculated(&mut self, op: &Op, values: &[Symbolic]) -> Encoded<Symbolic> {
        let (mut ones, mut errors) = (Vec::new(), Vec::new());
        for (value, dated) in values.iter().zip([Kind::Moment, Kind::Seconds]) {
            errors.push(value.unfit(&mut self.logic, |kind| kind == Kind::Number || kind == dated)?);
        }
        for (guards, terms) in Self::choices(values)? {
            let logic = &mut self.logic;
            let guard = logic.and(guards);
            match (op, &terms[..]) {
                (Op::Round(rounding), &[term]) if matches!(logic.kind(term), Kind::Number | Kind::Moment) => {
                    ones.push((guard, logic.round(*rounding, term)))
                }
                (Op::Arithmetic(operation), &[a, b]) if operation.result(logic.kind(a), logic.kind(b)).is_some() => {
                    let by_zero =
                        if *operation == Arithmetic::Divide { logic.is(b, Scalar::number(0)) } else { Formula::FALSE };
                    errors.push(logic.guarded([guard], by_zero));
                    ones.push((logic.and([guard, !by_zero]), logic.binary(*operation, a, b)));
                }
                _ => errors.push(guard),
            }
        }
        let (error, (_, missing)) = (self.logic.or(errors), self.faults(values));
        Ok(Symbolic::single(ones, error, self.logic.and([!error, missing])))
    }

    fn gathered(&mut self, distinct: bool, values: &[Symbolic]) -> Symbolic {
        let parts: Vec<Part> = values.iter().flat_map(|value| value.parts.clone()).collect();
        let (error, missing) = self.faults(values);
        let clash = if distinct { self.kinds_clash(&parts, &parts) } else { Formula::FALSE };
        let logic = &mut self.logic;
        let clash = logic.and([clash, !missing]);
        let error = logic.or([error, clash]);
        let mut gathered = Symbolic { error, missing: logic.and([!error, missing]), count: None, size: None, parts };
        let all_single =
            values.iter().all(|value| value.count.as_ref().is_some_and(|count| count.not_one == Formula::FALSE));
        if let (Ok(choices), true) = (Self::choices(values), all_single) {
            let mut ones = Vec::new();
            for (guards, mut terms) in choices.into_iter().filter(|_| distinct || values.len() == 1) {
                self.arrangement.sort_terms(logic, &mut terms);
                let Some(&first) =
                    terms.first().filter(|first| terms.iter().all(|term| logic.kind(*term) == logic.kind(**first)))
                else {
                    continue;
                };
                let alike: Vec<Formula> =
                    terms[1..].iter().map(|term| logic.equal(first, *term)).chain(guards).collect();
                ones.push((logic.and(alike), first));
            }
            let valued = gathered.valued(logic);
            gathered.count =
                Some(Count { not_one: logic.and(ones.iter().map(|(guard, _)| !*guard).chain([valued])), ones });
            gathered.size = (!distinct).then(|| logic.constant(Scalar::number(values.len() as i64)));
        } else if let [only] = values
            && !distinct
        {
            return only.clone();
        } else if let [only] = values
            && only.size.is_some()
            && !only.parts.iter().any(|part| self.repeats(part))
        {
            return only.clone();
        }
        gathered
    }

    fn repeats(&self, part: &Part) -> bool {
        matches!(part.source, super::symbolic::Source::Each(var, _) if self.logic.profile(var).attribute.is_bag())
    }

    /// Where an obligation's argument is missing or error.
    pub(super) fn lacks_value(&mut self, expr: &Expr) -> Formula {
        if is_constant(expr) {
            return matches!(evaluate(expr, &Request::default()), Value::Missing | Value::Error).into();
        }
        match self.value(expr) {
            Ok(value) => !value.valued(&mut self.logic),
            Err(Unmodelled) => !self.condition(&Op::Given.of([expr.clone(), Expr::TRUE])),
        }
    }

    /// Where two expressions that both have values have the same ones.
    pub fn same_values(&mut self, a: &Expr, b: &Expr) -> Formula {
        if a == b {
            return Formula::TRUE;
        }
        self.condition(&Expr::all_of([[a, b], [b, a]].map(|pair| Op::In.of(pair.map(Expr::clone)))))
    }
}
