//! What the config says about one attribute.

use super::file::{AttributeSpec, Literal, TypeName};
use super::yaml::Locator;
use crate::common::Result;
use crate::policy::calendar::DAY;
use crate::policy::{Attr, Expr, Format, Kind, Number, Op, Order, Orders, Profile, Scalar, Typing};
use std::sync::Arc;

#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: String,
    pub line: usize,
    pub kind: Option<Kind>,
    /// Whether the author gave the kind, rather than values that suggest one.
    pub kind_is_stated: bool,
    pub step: Option<Number>,
    pub order: Option<Arc<Order>>,
    pub values: Option<Vec<Scalar>>,
    pub min: Option<Scalar>,
    pub max: Option<Scalar>,
    pub required: bool,
    pub set: Option<bool>,
}

impl Declaration {
    pub(super) fn read(name: &str, spec: &AttributeSpec, orders: &Orders, at: &Locator) -> Result<Self> {
        let problem = |key: &str, cause: String| at.problem(&["attributes", name, key], cause);
        let (declared, step) = match spec.type_name {
            None => (spec.order.as_ref().map(|_| Kind::Text), None),
            Some(TypeName::String) => (Some(Kind::Text), None),
            Some(TypeName::Number) => (Some(Kind::Number), None),
            Some(TypeName::Integer) => (Some(Kind::Number), Some(Number::ONE)),
            Some(TypeName::Boolean) => (Some(Kind::Bool), None),
            Some(TypeName::Date) => (Some(Kind::Moment), Some(DAY.into())),
            Some(TypeName::DateTime) => (Some(Kind::Moment), None),
            Some(TypeName::Time) => (Some(Kind::Time), None),
        };
        let scalar = |key: &str, literal: &Literal| {
            let (text, own) = match literal {
                Literal::Bool(truth) => (truth.to_string(), Kind::Bool),
                Literal::Number(number) => (number.to_string(), Kind::Number),
                Literal::Text(text) if key == "values" => (text.clone(), Kind::Text),
                Literal::Text(text) => {
                    (text.clone(), if Format::Time.parse(text).is_some() { Kind::Time } else { Kind::Moment })
                }
            };
            let kind = declared.unwrap_or(own);
            let value = Format::of(kind).parse(&text).filter(|_| key == "values" || kind.is_ordered());
            value.ok_or_else(|| problem(key, format!("`{text}` in `{key}` does not fit a {} attribute", kind.noun())))
        };
        let [min, max] = [("min", &spec.min), ("max", &spec.max)]
            .map(|(key, end)| end.as_ref().map(|end| scalar(key, end)).transpose());
        let values = spec
            .values
            .as_ref()
            .map(|values| values.iter().map(|value| scalar("values", value)).collect::<Result<Vec<_>>>());
        let (min, max, values) = (min?, max?, values.transpose()?);
        let mut kinds =
            declared.into_iter().chain(min.iter().chain(&max).chain(values.iter().flatten()).map(Scalar::kind));
        let kind = kinds.next();
        if kinds.any(|other| Some(other) != kind) {
            return Err(problem("values", format!("the values of `{name}` are not all of one type"))
                .hint("put quotation marks around those that are strings"));
        }
        let order = spec.order.as_ref().map(|order| {
            orders.by_name.get(order).cloned().ok_or_else(|| {
                problem("order", format!("unknown order `{order}`")).suggesting(order, orders.by_name.keys())
            })
        });
        let line = at.line(&["attributes", name]);
        Ok(Self {
            name: name.into(),
            line,
            kind,
            kind_is_stated: spec.type_name.is_some(),
            step,
            order: order.transpose()?,
            values,
            min,
            max,
            required: spec.required,
            set: spec.set,
        })
    }

    /// With its values read as the policies read the attribute. Any other reading would leave the attribute
    /// no value that they test for, and prove anything. The error is the reason that it cannot fit.
    pub fn fitted_to(&self, profile: &Profile) -> std::result::Result<Self, String> {
        let Some(kind) = self.kind else { return Ok(self.clone()) };
        let format = match (profile.attribute.typing, &profile.kinds[..]) {
            (Typing::Fixed(format), _) => format,
            (Typing::Dynamic, _) if self.kind_is_stated => return Ok(self.clone()),
            (_, [used]) if *used != kind => profile.format_of(*used),
            _ => return Ok(self.clone()),
        };
        let misfit = |what: &str| {
            format!("{what} does not fit `{}`, which the policies use as a {}", self.name, format.kind().noun())
        };
        let is_bounded = self.min.is_some() || self.max.is_some();
        if format.kind() != kind && (self.kind_is_stated || (is_bounded && !format.kind().is_ordered())) {
            return Err(misfit(&format!("a {}", kind.noun())));
        }
        let fitted = |value: &Scalar| match value {
            _ if value.kind() == format.kind() && value.kind() != Kind::Text => Ok(value.clone()),
            _ => format.parse(&value.plain()).ok_or_else(|| misfit(&format!("`{}`", value.plain()))),
        };
        Ok(Self {
            kind: Some(format.kind()),
            values: self.values.as_ref().map(|values| values.iter().map(fitted).collect()).transpose()?,
            min: self.min.as_ref().map(fitted).transpose()?,
            max: self.max.as_ref().map(fitted).transpose()?,
            ..self.clone()
        })
    }

    /// All its possible values. An order allows its own names, and any that policies compare the attribute with.
    pub fn domain(&self, mentioned: &[Scalar]) -> Option<Vec<Scalar>> {
        let ordered =
            || Some(self.order.as_ref()?.names().map(Scalar::text).chain(mentioned.iter().cloned()).collect());
        let mut values: Vec<Scalar> = self.values.clone().or_else(ordered)?;
        values.sort();
        values.dedup();
        Some(values)
    }

    /// What it demands of every request, as separate conditions.
    pub fn constraints(&self, attribute: &Attr, mentioned: &[Scalar]) -> Vec<Expr> {
        let (value, literal) = (|| Expr::Element(0), |scalar: &Scalar| Expr::Literal(scalar.clone()));
        let of_kind = |kind| match kind {
            Kind::Text => Scalar::text(""),
            Kind::Bool => Scalar::Bool(true),
            _ => Scalar::amount(kind, 0),
        };
        let tests = [
            // Comparing with a value of another kind is an error.
            self.kind.map(|kind| Op::Given.of([Op::Equal.of([value(), literal(&of_kind(kind))]), Expr::TRUE])),
            self.step.clone().map(|step| Op::MultipleOf(step).of([value()])),
            self.domain(mentioned).map(|values| Op::In.of([value(), Op::Set.of(values.iter().map(literal))])),
            self.min.as_ref().map(|min| Op::LessOrEqual.of([literal(min), value()])),
            self.max.as_ref().map(|max| Op::LessOrEqual.of([value(), literal(max)])),
        ];
        let (bag, present) = (Expr::Bag(attribute.clone()), Op::Present.of([Expr::Attribute(attribute.clone())]));
        let single = Expr::any_of([present.clone().negated(), Op::Given.of([Op::Only.of([bag.clone()]), Expr::TRUE])]);
        let of_values = tests.into_iter().flatten().map(|test| Op::All.of([bag.clone(), test]));
        of_values.chain(self.required.then_some(present)).chain((self.set == Some(false)).then_some(single)).collect()
    }
}
