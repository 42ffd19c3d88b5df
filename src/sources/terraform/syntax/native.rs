//! From `hcl-edit`'s tree to ours.

use super::indent::flush_left;
use super::{Attribute, Block, Body, Call, Expr, For, Form, Loop, Name, Part, Step, mend};
use crate::common::limits::NESTING;
use crate::common::{Result, Source};
use crate::lang::document::{refuse_too_many_values, too_deep};
use crate::policy::{Number, Place};
use hcl_edit::expr::{Expression, ForExpr, FuncCall, ObjectKey, TraversalOperator};
use hcl_edit::template::{Directive, Element, HeredocTemplate, Strip};
use hcl_edit::{Decorated, Ident, Span, Spanned, parser, structure};
use std::cell::Cell;
use std::ops::Range;
use std::sync::Arc;

pub fn body(source: &Source) -> Result<Body> {
    refuse_too_many_values(source, b",=[{(")?;
    let (body, text) = mend::parse(source)?;
    let reader = Reader::new(&text, &Place { file: source.path.clone(), line: 1 });
    reader.checked(reader.body(&body))
}

/// Text in which `${...}` and `%{...}` count, and which starts at `place`.
pub fn template(text: &str, place: &Place) -> Result<Expr> {
    let reader = Reader::new(text, place);
    let template = parser::parse_template(text).map_err(|error| reader.problem(&error))?;
    Ok(reader
        .at(Some(0..text.len()), Form::Template(reader.parts(template.iter(), Edges::default(), Escapes::OnlyOfMarks))))
}

pub fn expression(text: &str, place: &Place) -> Result<Expr> {
    let reader = Reader::new(text, place);
    reader.checked(reader.expr(&parser::parse_expr(text).map_err(|error| reader.problem(&error))?))
}

struct Reader {
    lines: Source,
    text: Arc<str>,
    first_line: usize,
    /// The line of an expression that has more attributes and indexes than can be followed.
    too_long: Cell<Option<usize>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Escapes {
    /// In quotation marks.
    All,
    /// In a heredoc or a file, where the text is as it was written but for `$${` and `%%{`.
    OnlyOfMarks,
}

/// Whether `~` strips the space at each end of some parts.
#[derive(Clone, Copy, Default)]
struct Edges {
    start: bool,
    end: bool,
}

impl Edges {
    fn between(opening: Strip, closing: Strip) -> Self {
        Self { start: opening.strip_end(), end: closing.strip_start() }
    }

    /// What an element strips from its neighbours.
    fn around(element: &Element) -> Self {
        let (first, last) = match element {
            Element::Literal(_) => return Self::default(),
            Element::Interpolation(value) => (value.strip, value.strip),
            Element::Directive(directive) => match &**directive {
                Directive::If(branch) => (branch.if_expr.strip, branch.endif_expr.strip),
                Directive::For(each) => (each.for_expr.strip, each.endfor_expr.strip),
            },
        };
        Self { start: first.strip_start(), end: last.strip_end() }
    }
}

fn name(ident: &Decorated<Ident>) -> Name {
    ident.as_str().into()
}

impl Reader {
    fn new(text: &str, place: &Place) -> Self {
        Self {
            lines: Source::new(&place.file, text),
            text: text.into(),
            first_line: place.line,
            too_long: Cell::new(None),
        }
    }

    fn checked<T>(&self, read: T) -> Result<T> {
        self.too_long.get().map_or(Ok(read), |line| Err(self.lines.problem_on(line, too_deep())))
    }

    fn problem(&self, error: &parser::Error) -> crate::common::Problem {
        self.lines.problem_on(self.first_line + error.location().line().saturating_sub(1), mend::cause(error))
    }

    fn place(&self, span: Option<&Range<usize>>) -> Place {
        let line = self.lines.line_of(span.map_or(0, |span| span.start));
        Place { file: self.lines.path.clone(), line: self.first_line + line - 1 }
    }

    fn at(&self, span: Option<Range<usize>>, form: Form) -> Expr {
        Expr { form, place: self.place(span.as_ref()), text: self.text.clone(), span: span.unwrap_or_default() }
    }

    fn body(&self, body: &structure::Body) -> Body {
        let attribute =
            |own: &structure::Attribute| Attribute { name: name(&own.key), value: Arc::new(self.expr(&own.value)) };
        let block = |own: &structure::Block| Block {
            kind: name(&own.ident),
            labels: own.labels.iter().map(|label| label.as_str().into()).collect(),
            body: self.body(&own.body),
            place: self.place(own.ident.span().as_ref()),
        };
        Body {
            attributes: body.attributes().map(attribute).collect(),
            blocks: body.blocks().map(block).map(Arc::new).collect(),
        }
    }

    fn boxed(&self, expression: &Expression) -> Box<Expr> {
        Box::new(self.expr(expression))
    }

    fn expr(&self, expression: &Expression) -> Expr {
        let span = span_of(expression);
        let form = match expression {
            Expression::Null(_) => Form::Null,
            Expression::Bool(truth) => Form::Bool(**truth),
            Expression::Number(number) => self.number(number, span.as_ref()),
            Expression::String(text) => Form::Text(text.as_str().into()),
            Expression::Array(items) => Form::Tuple(items.iter().map(|item| self.expr(item)).collect()),
            Expression::Object(fields) => {
                Form::Object(fields.iter().map(|(key, value)| (self.key(key), self.expr(value.expr()))).collect())
            }
            Expression::StringTemplate(elements) => {
                Form::Template(self.parts(elements.iter(), Edges::default(), Escapes::All))
            }
            Expression::HeredocTemplate(heredoc) => self.heredoc(heredoc, span.as_ref()),
            Expression::Parenthesis(inner) => return self.expr(inner.inner()),
            Expression::Variable(ident) => Form::Variable(name(ident)),
            Expression::Conditional(choice) => Form::Conditional {
                test: self.boxed(&choice.cond_expr),
                then: self.boxed(&choice.true_expr),
                otherwise: self.boxed(&choice.false_expr),
            },
            Expression::FuncCall(call) => Form::Call(self.call(call)),
            Expression::Traversal(path) if path.operators.len() > NESTING => {
                self.too_long.set(Some(self.place(span.as_ref()).line));
                Form::Null
            }
            Expression::Traversal(path) => Form::Traversal(self.boxed(&path.expr), self.steps(&path.operators)),
            Expression::UnaryOp(unary) => Form::Unary(*unary.operator, self.boxed(&unary.expr)),
            Expression::BinaryOp(binary) => {
                Form::Binary(*binary.operator, Box::new([self.expr(&binary.lhs_expr), self.expr(&binary.rhs_expr)]))
            }
            Expression::ForExpr(each) => Form::For(Box::new(self.for_expression(each))),
        };
        self.at(span, form)
    }

    /// From its digits, since the parser keeps only 64 bits.
    fn number(&self, parsed: &hcl_edit::Number, span: Option<&Range<usize>>) -> Form {
        let written = span.and_then(|span| self.text.get(span.clone())).and_then(Number::parse);
        written.or_else(|| Number::parse(&parsed.to_string())).map_or(Form::Null, Form::Number)
    }

    fn key(&self, key: &ObjectKey) -> Expr {
        match key {
            ObjectKey::Ident(ident) => self.at(ident.span(), Form::Text(name(ident))),
            ObjectKey::Expression(expression) => self.expr(expression),
        }
    }

    fn call(&self, call: &FuncCall) -> Call {
        let path: Vec<&str> = call.name.namespace.iter().chain([&call.name.name]).map(|part| part.as_str()).collect();
        let args = call.args.iter().map(|arg| self.expr(arg)).collect();
        Call { name: path.join("::").trim_start_matches("core::").into(), args, expands_last: call.args.expand_final() }
    }

    fn steps(&self, operators: &[Decorated<TraversalOperator>]) -> Vec<Step> {
        let (mut steps, mut rest) = (Vec::new(), operators);
        while let Some((operator, after)) = rest.split_first() {
            // The older `.*` takes in only the names and numbers that follow it with a dot.
            let is_dotted = |next: &&Decorated<TraversalOperator>| {
                matches!(next.value(), TraversalOperator::GetAttr(_) | TraversalOperator::LegacyIndex(_))
            };
            let taken = match operator.value() {
                TraversalOperator::FullSplat(_) => after.len(),
                TraversalOperator::AttrSplat(_) => after.iter().take_while(is_dotted).count(),
                _ => 0,
            };
            steps.push(match operator.value() {
                TraversalOperator::GetAttr(ident) => Step::Attribute(name(ident)),
                TraversalOperator::Index(key) => Step::Index(self.expr(key)),
                TraversalOperator::LegacyIndex(index) => {
                    Step::Index(self.at(index.span(), Form::Number(i64::try_from(**index).unwrap_or(i64::MAX).into())))
                }
                _ => Step::Splat(self.steps(&after[..taken])),
            });
            rest = &after[taken..];
        }
        steps
    }

    fn over(&self, key: Option<&Decorated<Ident>>, value: &Decorated<Ident>, collection: &Expression) -> Loop {
        Loop { key_name: key.map(name), value_name: name(value), collection: self.expr(collection) }
    }

    fn for_expression(&self, each: &ForExpr) -> For {
        For {
            over: self.over(each.intro.key_var.as_ref(), &each.intro.value_var, &each.intro.collection_expr),
            key: each.key_expr.as_ref().map(|key| self.expr(key)),
            value: self.expr(&each.value_expr),
            groups: each.grouping,
            filter: each.cond.as_ref().map(|filter| self.expr(&filter.expr)),
        }
    }

    fn heredoc(&self, heredoc: &HeredocTemplate, span: Option<&Range<usize>>) -> Form {
        let mut parts = self.parts(heredoc.template.iter(), Edges::default(), Escapes::OnlyOfMarks);
        if span.and_then(|span| self.text.get(span.start..)).is_some_and(|text| text.starts_with("<<-")) {
            flush_left(&mut parts);
        }
        Form::Template(parts)
    }

    fn parts<'e>(&self, elements: impl Iterator<Item = &'e Element>, outer: Edges, escapes: Escapes) -> Vec<Part> {
        let elements: Vec<&Element> = elements.collect();
        let parts = |(index, element): (usize, &&Element)| match element {
            Element::Literal(text) => {
                let start = index.checked_sub(1).map_or(outer.start, |before| Edges::around(elements[before]).end);
                let end = elements.get(index + 1).map_or(outer.end, |next| Edges::around(next).start);
                self.literal(text, Edges { start, end }, escapes)
            }
            Element::Interpolation(value) => vec![Part::Value(self.expr(&value.expr))],
            Element::Directive(directive) => vec![self.directive(directive, escapes)],
        };
        elements.iter().enumerate().flat_map(parts).collect()
    }

    /// One part for each line, since Terraform strips space only from the line next to a `~`.
    fn literal(&self, parsed: &Spanned<String>, strip: Edges, escapes: Escapes) -> Vec<Part> {
        let written = parsed.span().filter(|_| escapes == Escapes::OnlyOfMarks).and_then(|span| self.text.get(span));
        let text = written.map_or(parsed.to_string(), |text| text.replace("$${", "${").replace("%%{", "%{"));
        let mut lines: Vec<&str> = if written.is_some() { text.split_inclusive('\n').collect() } else { vec![&text] };
        if let Some(first) = lines.first_mut().filter(|_| strip.start) {
            *first = first.trim_start();
        }
        if let Some(last) = lines.last_mut().filter(|_| strip.end) {
            *last = last.trim_end();
        }
        let numbers = self.place(parsed.span().as_ref()).line..;
        lines.into_iter().zip(numbers).map(|(text, line)| Part::Literal { text: text.into(), line }).collect()
    }

    fn directive(&self, directive: &Directive, escapes: Escapes) -> Part {
        match directive {
            Directive::If(branch) => {
                let (opening, closing) = (&branch.if_expr, branch.endif_expr.strip);
                let middle = branch.else_expr.as_ref().map_or(closing, |other| other.strip);
                let otherwise = branch.else_expr.iter().flat_map(|other| other.template.iter());
                Part::If {
                    test: self.expr(&opening.cond_expr),
                    then: self.parts(opening.template.iter(), Edges::between(opening.strip, middle), escapes),
                    otherwise: self.parts(otherwise, Edges::between(middle, closing), escapes),
                }
            }
            Directive::For(each) => {
                let opening = &each.for_expr;
                let over = self.over(opening.key_var.as_ref(), &opening.value_var, &opening.collection_expr);
                Part::For(
                    over,
                    self.parts(opening.template.iter(), Edges::between(opening.strip, each.endfor_expr.strip), escapes),
                )
            }
        }
    }
}

/// The parser gives no span to the operands that it builds itself.
fn span_of(expression: &Expression) -> Option<Range<usize>> {
    expression.span().or_else(|| match expression {
        Expression::BinaryOp(binary) => Some(span_of(&binary.lhs_expr)?.start..span_of(&binary.rhs_expr)?.end),
        Expression::Traversal(path) => Some(span_of(&path.expr)?.start..path.operators.last()?.span()?.end),
        Expression::UnaryOp(unary) => Some(unary.operator.span()?.start..span_of(&unary.expr)?.end),
        _ => None,
    })
}
