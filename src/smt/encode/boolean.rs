//! Expressions that give booleans.

use super::set_equality::are_gathered;
use super::sorts::{is_boolean, is_constant};
use super::symbolic::Symbolic;
use super::{Encoded, Encoder, Truth, Unmodelled};
use crate::policy::{Expr, Kind, Op, Order, Scalar};
use crate::smt::logic::{Formula, Interval, Relation, Term, TermNode, Test};
use std::sync::Arc;

impl Truth {
    fn negated(self) -> Self {
        Self { yes: self.no, no: self.yes, error: self.error }
    }

    fn exactly(yes: Formula) -> Self {
        Self { yes, no: !yes, error: Formula::FALSE }
    }
}

impl Encoder {
    /// For an expression outside any quantifier, which can always be left uninterpreted as a whole.
    pub(super) fn closed_truth(&mut self, expr: &Expr) -> Truth {
        let unknowable = Truth { yes: Formula::FALSE, no: Formula::FALSE, error: Formula::TRUE };
        self.truth(expr).unwrap_or(unknowable)
    }

    pub(super) fn truth(&mut self, expr: &Expr) -> Encoded<Truth> {
        let (op, args) = match expr {
            Expr::Literal(Scalar::Bool(truth)) => return Ok(Truth::exactly((*truth).into())),
            Expr::Apply(op @ (Op::And | Op::Or | Op::Not), args) => return self.exact_truth(op, args),
            Expr::Apply(op, args) => (Some(op), &**args),
            _ => (None, &[][..]),
        };
        let shareable = self.elements.is_empty();
        if let Some(known) = self.truths.get(expr).filter(|_| shareable) {
            return Ok(*known);
        }
        let exact = match op.filter(|op| is_boolean(op) && !is_constant(expr)) {
            Some(op) => self.exact_truth(op, args),
            None => self.value(expr).and_then(|value| self.as_truth(&value)),
        };
        let truth = exact.or_else(|Unmodelled| {
            let stand_in = self.uninterpreted_test(expr)?;
            self.as_truth(&stand_in)
        })?;
        if shareable {
            self.truths.insert(expr.clone(), truth);
        }
        Ok(truth)
    }

    fn as_truth(&mut self, value: &Symbolic) -> Encoded<Truth> {
        let (logic, ones) = (&mut self.logic, &value.counted()?.ones);
        let [yes, no] = [true, false].map(|truth| {
            let booleans: Vec<_> = ones.iter().filter(|(_, term)| logic.kind(*term) == Kind::Bool).collect();
            let cases = booleans.into_iter().map(|(guard, term)| {
                let is = logic.is(*term, Scalar::Bool(truth));
                logic.guarded([*guard], is)
            });
            let cases: Vec<Formula> = cases.collect();
            logic.or(cases)
        });
        Ok(Truth { yes, no, error: value.unfit(logic, |kind| kind == Kind::Bool)? })
    }

    fn exact_truth(&mut self, op: &Op, args: &[Expr]) -> Encoded<Truth> {
        match (op, args) {
            (Op::Named(words), [meaning]) => {
                let holds = self.truth(meaning)?.yes;
                Ok(Truth::exactly(self.logic.named(words.clone(), holds)))
            }
            (Op::Any | Op::All, [collection, body]) => self.quantified(*op == Op::All, collection, body),
            (Op::InTurn(count), _) => self.in_turn(*count, args),
            (Op::And | Op::Or | Op::Not | Op::StrictAnd | Op::AtLeast(_) | Op::Holds | Op::MissingIsFalse, _) => {
                let truths = args.iter().map(|arg| self.truth(arg)).collect::<Encoded<Vec<_>>>()?;
                self.connective(op, &truths)
            }
            _ => {
                let values = self.values(args)?;
                match (op, &values[..]) {
                    (Op::Present, [value]) => Ok(Truth::exactly(!value.missing)),
                    (Op::Equal | Op::NotEqual, [a, b]) if are_gathered(args, &values) => {
                        let (clash, same) = self.compare_gathered(a, b)?;
                        Ok(self.of_values(&values, Formula::FALSE, clash, same.negated_if(*op == Op::NotEqual)))
                    }
                    (Op::Equal, [a, b]) => self.equality(a, b),
                    (Op::NotEqual, [a, b]) => self.equality(a, b).map(Truth::negated),
                    (Op::In, [inner, outer]) => {
                        let (clash, inside) =
                            (self.kinds_clash(&inner.parts, &outer.parts), self.is_subset(inner, outer)?);
                        Ok(self.of_values(&values, Formula::FALSE, clash, inside))
                    }
                    (Op::SubRole(order), [held, role]) => self.sub_role(order.as_ref(), held, role),
                    _ => self.comparison(op, &values),
                }
            }
        }
    }

    fn conjunction(&mut self, truths: &[Truth]) -> Truth {
        let logic = &mut self.logic;
        let (no, any_error) =
            (logic.or(truths.iter().map(|truth| truth.no)), logic.or(truths.iter().map(|truth| truth.error)));
        Truth { yes: logic.and(truths.iter().map(|truth| truth.yes)), no, error: logic.and([any_error, !no]) }
    }

    fn connective(&mut self, op: &Op, truths: &[Truth]) -> Encoded<Truth> {
        let logic = &mut self.logic;
        Ok(match (op, truths) {
            (Op::And, _) => self.conjunction(truths),
            (Op::Or, _) => self.conjunction(&truths.iter().map(|truth| truth.negated()).collect::<Vec<_>>()).negated(),
            (Op::Not, [truth]) => truth.negated(),
            (Op::Holds, [truth]) => Truth::exactly(truth.yes),
            (Op::MissingIsFalse, [truth]) => Truth { no: logic.and([!truth.yes, !truth.error]), ..*truth },
            (Op::StrictAnd, _) => {
                let (yes, error) =
                    (logic.and(truths.iter().map(|truth| truth.yes)), logic.or(truths.iter().map(|truth| truth.error)));
                Truth { yes, no: logic.and([!yes, !error]), error }
            }
            (Op::AtLeast(count), _) if truths.len() <= crate::common::limits::NESTING => {
                let mut truths = truths.to_vec();
                self.arrangement.sort_by_formulas(logic, &mut truths, |truth| [truth.yes, truth.no]);
                let yes = self.at_least(*count, truths.iter().map(|truth| truth.yes));
                let no = !self.at_least(*count, truths.iter().map(|truth| !truth.no));
                Truth { yes, no, error: self.logic.and([!yes, !no]) }
            }
            _ => return Err(Unmodelled),
        })
    }

    fn in_turn(&mut self, count: usize, args: &[Expr]) -> Encoded<Truth> {
        let truths = args.iter().map(|arg| self.truth(arg)).collect::<Encoded<Vec<_>>>()?;
        let usual = match count {
            1 => self.connective(&Op::Or, &truths)?,
            _ if count == truths.len() => self.conjunction(&truths),
            _ => self.connective(&Op::AtLeast(count), &truths)?,
        };
        let mut errors = Vec::new();
        for (index, truth) in truths.iter().enumerate().filter(|(_, truth)| truth.error != Formula::FALSE) {
            let (yes, no): (Vec<_>, Vec<_>) = truths[..index].iter().map(|earlier| (earlier.yes, earlier.no)).unzip();
            let is_true = self.reaches(count, &yes);
            let is_false = self.reaches((truths.len() + 1).saturating_sub(count), &no);
            errors.push(self.logic.and([truth.error, !is_true, !is_false]));
        }
        let error = self.logic.or(errors);
        Ok(Truth { yes: self.logic.and([usual.yes, !error]), no: self.logic.and([usual.no, !error]), error })
    }

    /// `at_least`, but flat in the cases that a long `and` or `or` needs.
    fn reaches(&mut self, count: usize, formulas: &[Formula]) -> Formula {
        match count {
            _ if count > formulas.len() => Formula::FALSE,
            1 => self.logic.or(formulas.iter().copied()),
            _ => self.at_least(count, formulas.iter().copied()),
        }
    }

    fn at_least(&mut self, count: usize, formulas: impl Iterator<Item = Formula>) -> Formula {
        let mut reached = vec![Formula::FALSE; count + 1];
        reached[0] = Formula::TRUE;
        for formula in formulas {
            for total in (1..=count).rev() {
                let one_more = self.logic.and([reached[total - 1], formula]);
                reached[total] = self.logic.or([reached[total], one_more]);
            }
        }
        reached[count]
    }

    /// The truth of a test on values. `unfit` is an error even beside a missing argument; `clash` is not.
    fn of_values(&mut self, values: &[Symbolic], unfit: Formula, clash: Formula, holds: Formula) -> Truth {
        let (error, missing) = self.faults(values);
        let logic = &mut self.logic;
        let clash = logic.guarded([!missing], clash);
        let error = logic.or([error, unfit, clash]);
        let valued = logic.and([!error, !missing]);
        Truth { yes: logic.guarded([valued], holds), no: logic.guarded([valued], !holds), error }
    }

    /// A test on single values, where `test` says where it holds and fails, or `None` for kinds that do not go together.
    fn on_each_choice(
        &mut self,
        values: &[Symbolic],
        unfit: Formula,
        mut test: impl FnMut(&mut Self, &[Term]) -> Option<(Formula, Formula)>,
    ) -> Encoded<Truth> {
        let (mut yes, mut no, mut error) = (Vec::new(), Vec::new(), vec![unfit]);
        for (guards, terms) in Self::choices(values)? {
            match test(self, &terms) {
                Some((holds, fails)) => {
                    yes.push(self.logic.guarded(guards.clone(), holds));
                    no.push(self.logic.guarded(guards, fails));
                }
                None => error.push(self.logic.and(guards)),
            }
        }
        Ok(Truth { yes: self.logic.or(yes), no: self.logic.or(no), error: self.logic.or(error) })
    }

    fn equality(&mut self, a: &Symbolic, b: &Symbolic) -> Encoded<Truth> {
        let values = [a.clone(), b.clone()];
        let mut errors = vec![a.error, b.error];
        for (set, single) in [(a, b), (b, a)] {
            let is_single = self.logic.or(single.counted()?.ones.iter().map(|(guard, _)| *guard));
            errors.push(self.logic.and([set.counted()?.not_one, is_single]));
        }
        let unfit = self.logic.or(errors);
        let singles = self.on_each_choice(&values, unfit, |encoder, terms| {
            let logic = &mut encoder.logic;
            (logic.kind(terms[0]) == logic.kind(terms[1]))
                .then(|| logic.equal(terms[0], terms[1]))
                .map(|same| (same, !same))
        })?;
        let both_sets = self.logic.and([a.counted()?.not_one, b.counted()?.not_one]);
        if both_sets == Formula::FALSE {
            return Ok(singles);
        }
        let (clash, both_ways) = (self.kinds_clash(&a.parts, &b.parts), [self.is_subset(a, b)?, self.is_subset(b, a)?]);
        let logic = &mut self.logic;
        let same = logic.and(both_ways);
        let mut either = |of_singles: Formula, of_sets: [Formula; 2]| {
            let of_sets = logic.and([both_sets, of_sets[0], of_sets[1]]);
            logic.or([of_singles, of_sets])
        };
        Ok(Truth {
            yes: either(singles.yes, [!clash, same]),
            no: either(singles.no, [!clash, !same]),
            error: either(singles.error, [clash, clash]),
        })
    }

    fn is_in_order(&mut self, order: &Order, term: Term) -> Formula {
        let declared = if let TermNode::Value(var, _) = self.logic.node(term) {
            self.logic.profile(*var).values.as_ref()
        } else {
            None
        };
        if declared
            .is_some_and(|values| values.iter().all(|value| value.as_text().is_some_and(|name| order.contains(name))))
        {
            return Formula::TRUE;
        }
        self.logic.is_one_of(term, order.names())
    }

    fn comparison(&mut self, op: &Op, values: &[Symbolic]) -> Encoded<Truth> {
        let on_text = matches!(op, Op::Matches(_) | Op::Leq(Some(_)));
        let fits = |kind: Kind| if on_text { kind == Kind::Text } else { kind.is_ordered() };
        let mut unfit = Vec::new();
        for value in values {
            unfit.push(value.unfit(&mut self.logic, fits)?);
            for &(guard, term) in &value.counted()?.ones {
                if let (Op::Leq(Some(order)), Kind::Text) = (op, self.logic.kind(term)) {
                    let known = self.is_in_order(order, term);
                    unfit.push(self.logic.and([guard, !known]));
                }
            }
        }
        let unfit = self.logic.or(unfit);
        self.on_each_choice(values, unfit, |encoder, terms| {
            let (first, rest) = terms.split_first()?;
            let kind = Some(encoder.logic.kind(*first)).filter(|kind| fits(*kind))?;
            let logic = &mut encoder.logic;
            let holds = match (op, rest) {
                _ if rest.iter().any(|term| logic.kind(*term) != kind) => return None,
                // The opposite comparison, not a negation, so that `!(a > b)` and `a <= b` are one formula.
                (Op::Less | Op::LessOrEqual | Op::Leq(None), [other]) => {
                    let (own, opposite) = if *op == Op::Less {
                        (Relation::Less, Relation::LessOrEqual)
                    } else {
                        (Relation::LessOrEqual, Relation::Less)
                    };
                    return Some((logic.relate(own, *first, *other), logic.relate(opposite, *other, *first)));
                }
                (Op::Leq(Some(order)), [other]) => {
                    let below = logic.relate(Relation::AtOrBelow(order.clone()), *first, *other);
                    let known = [first, other].map(|term| encoder.is_in_order(order, *term));
                    return Some((below, encoder.logic.and(known.into_iter().chain([!below]))));
                }
                (Op::Between, [low, high]) => {
                    let [low, high] = [low, high].map(|end| logic.value_of(*end)?.as_number().cloned());
                    logic.test(*first, Test::Within(Interval::closed(low?, high?)))
                }
                (Op::MultipleOf(step), []) => logic.test(*first, Test::MultipleOf(step.clone())),
                (Op::Matches(pattern), holes) => logic.test(*first, Test::Matches(pattern.clone(), holes.to_vec())),
                _ => return None,
            };
            Some((holds, !holds))
        })
    }

    fn sub_role(&mut self, order: Option<&Arc<Order>>, held: &Symbolic, role: &Symbolic) -> Encoded<Truth> {
        let (names, others): (Vec<_>, Vec<_>) =
            held.parts.iter().cloned().partition(|part| part.kind(&self.logic) == Kind::Text);
        let not_names = [self.is_occupied(&others), !held.missing];
        let unfit = [self.logic.and(not_names), role.unfit(&mut self.logic, |kind| kind == Kind::Text)?];
        let mut cases = Vec::new();
        for &(guard, role) in &role.counted()?.ones {
            if self.logic.kind(role) == Kind::Text {
                let [found] = self.some(&names, &mut |encoder, name| {
                    let logic = &mut encoder.logic;
                    let below = order
                        .map_or(Formula::FALSE, |order| logic.relate(Relation::AtOrBelow(order.clone()), name, role));
                    let same = logic.equal(name, role);
                    Ok([logic.or([same, below])])
                })?;
                cases.push(self.logic.guarded([guard], found));
            }
        }
        let (unfit, holds) = (self.logic.or(unfit), self.logic.or(cases));
        Ok(self.of_values(&[held.clone(), role.clone()], unfit, Formula::FALSE, holds))
    }
}
