//! HCL's JSON syntax. Without a provider's schema, a nested block is read as the value that it makes.

use super::{Attribute, Block, Body, Expr, Form, native};
use crate::common::{Result, Source};
use crate::lang::document::{Data, Field, Node, read_json};
use crate::policy::{Number, Place};
use std::sync::Arc;

const COMMENT: &str = "//";

/// How the strings in a value are read.
#[derive(Clone, Copy)]
enum Strings {
    Literal,
    Templates,
    Expressions,
}

pub fn module(source: &Source) -> Result<Body> {
    let mut body = Body::default();
    for field in fields(source, &read_json(source)?)? {
        let labels = match &*field.key {
            "resource" | "data" | "ephemeral" => 2,
            "module" | "variable" | "output" | "provider" | "check" => 1,
            _ => 0,
        };
        add_blocks(source, &empty_block(source, field), labels, &field.value, &mut body)?;
    }
    Ok(body)
}

/// A `.tfvars.json` file.
pub fn values(source: &Source) -> Result<Body> {
    let node = read_json(source)?;
    let attributes = fields(source, &node)?.into_iter().map(|field| attribute(source, field, Strings::Literal));
    Ok(Body { attributes: attributes.collect::<Result<_>>()?, blocks: Vec::new() })
}

fn fields<'n>(source: &Source, node: &'n Node) -> Result<Vec<&'n Field>> {
    if !node.is_map() {
        return Err(node.unexpected(source, "a block", "an object"));
    }
    Ok(node.fields().iter().filter(|field| &*field.key != COMMENT).collect())
}

fn empty_block(source: &Source, field: &Field) -> Block {
    let place = Place { file: source.path.clone(), line: field.line };
    Block { kind: field.key.clone(), labels: Vec::new(), body: Body::default(), place }
}

/// Adds the blocks under `node` that start as `start` does, and have so many more labels.
fn add_blocks(source: &Source, start: &Block, labels: usize, node: &Node, body: &mut Body) -> Result<()> {
    for item in node.items() {
        if labels == 0 {
            body.blocks.push(Arc::new(Block { body: block_body(source, &start.kind, item)?, ..start.clone() }));
            continue;
        }
        for field in fields(source, item)? {
            let mut labelled = start.clone();
            labelled.labels.push(field.key.clone());
            labelled.place.line = field.line;
            add_blocks(source, &labelled, labels - 1, &field.value, body)?;
        }
    }
    Ok(())
}

fn holds_dynamic(node: &Node) -> bool {
    let is_dynamic =
        |blocks: &Node| blocks.children().iter().flat_map(|own| own.items()).any(|own| own.get("for_each").is_some());
    node.get("dynamic").is_some_and(is_dynamic) || node.children().into_iter().any(holds_dynamic)
}

fn block_body(source: &Source, kind: &str, node: &Node) -> Result<Body> {
    let mut body = Body::default();
    for field in fields(source, node)? {
        let strings = match (kind, &*field.key) {
            ("variable", "type") | ("moved", _) => Strings::Expressions,
            ("variable", "default" | "description") => Strings::Literal,
            _ => Strings::Templates,
        };
        let labels = match (kind, &*field.key) {
            ("locals" | "module" | "output", _) => None,
            ("terraform", "backend") | (_, "dynamic") => Some(1),
            ("dynamic", "content") | ("variable", "validation") => Some(0),
            _ => holds_dynamic(&field.value).then_some(0),
        };
        match labels {
            Some(labels) => add_blocks(source, &empty_block(source, field), labels, &field.value, &mut body)?,
            None => body.attributes.push(attribute(source, field, strings)?),
        }
    }
    Ok(body)
}

fn attribute(source: &Source, field: &Field, strings: Strings) -> Result<Attribute> {
    Ok(Attribute { name: field.key.clone(), value: Arc::new(expr(source, &field.value, strings)?) })
}

fn expr(source: &Source, node: &Node, strings: Strings) -> Result<Expr> {
    let place = Place { file: source.path.clone(), line: node.line };
    let form = match (&node.data, strings) {
        (Data::Text(text), Strings::Expressions) => return native::expression(text, &place),
        (Data::Text(text), Strings::Templates) if text.contains("${") || text.contains("%{") => {
            return native::template(text, &place);
        }
        (Data::Text(text), _) => Form::Text(text.clone()),
        (Data::Bool(truth), _) => Form::Bool(*truth),
        (Data::Number(digits), _) => Number::parse(digits).map_or(Form::Text(digits.clone()), Form::Number),
        (Data::List(items), _) => {
            Form::Tuple(items.iter().map(|item| expr(source, item, strings)).collect::<Result<_>>()?)
        }
        (Data::Map(fields), _) => {
            let pair = |field: &Field| {
                Ok((
                    expr(source, &Node::of_text(field.line, &field.key), strings)?,
                    expr(source, &field.value, strings)?,
                ))
            };
            Form::Object(fields.iter().map(pair).collect::<Result<_>>()?)
        }
        (Data::Null | Data::Tagged(..), _) => Form::Null,
    };
    let text: Arc<str> = node.as_text().unwrap_or_default().into();
    Ok(Expr { form, place, span: 0..text.len(), text })
}
