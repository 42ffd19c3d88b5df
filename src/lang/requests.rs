//! Files of requests, in any of their forms.

use super::document::{self, Data, Node};
use super::{facpl, xacml};
use crate::common::{Result, Source};
use crate::policy::{Format, Request, Scalar, Value};
use std::sync::Arc;

#[derive(Clone, Debug)]
pub struct NamedRequest {
    pub name: Option<String>,
    pub request: Request,
}

pub fn read_requests(source: &Arc<Source>) -> Result<Vec<NamedRequest>> {
    source.without_conflict_markers()?;
    let text = source.text.trim_start();
    let is_facpl = super::Syntax::of(&source.path) == Some(super::Syntax::Facpl) || facpl::starts_like_request(source);
    let requests = if text.starts_with('<') {
        vec![NamedRequest { name: None, request: xacml::read_request(source)? }]
    } else if is_facpl {
        facpl::read_requests(source)?
    } else {
        let documents = documents(source)?;
        let objects = documents.iter().filter(|document| !matches!(document.data, Data::Null)).flat_map(Node::items);
        objects
            .map(|object| Ok(NamedRequest { name: None, request: request(source, object)? }))
            .collect::<Result<_>>()?
    };
    if requests.is_empty() && !text.starts_with('[') {
        return Err(source.problem_on(1, "the file holds no request"));
    }
    Ok(requests)
}

fn documents(source: &Source) -> Result<Vec<Node>> {
    let is_yaml = super::Syntax::of(&source.path) == Some(super::Syntax::Yaml);
    let mut written = source.text.lines().map(str::trim).filter(|line| !line.is_empty());
    let first = written.next().unwrap_or_default();
    if is_yaml || !first.starts_with(['{', '[', '/']) {
        return document::read_yaml(source);
    }
    if !(first.starts_with('{') && first.ends_with('}') && written.next().is_some()) {
        return Ok(vec![document::read_json(source)?]);
    }
    let lines = source.text.lines().zip(1..).filter(|(text, _)| !text.trim().is_empty());
    let object = |(text, line): (&str, usize)| {
        let read = document::read_json(&Source::new(&source.path, text))
            .and_then(|object| request(source, &object).and(Ok(object)));
        read.map_err(|problem| problem.moved_to(source.problem_on(line, "")))
    };
    lines.map(object).collect()
}

fn request(source: &Source, object: &Node) -> Result<Request> {
    let mut request = Request::default();
    for field in object.mapping(source, "a request")?.iter().filter(|field| !matches!(field.value.data, Data::Null)) {
        let scalar = |item: &Node| match &item.data {
            Data::Bool(truth) => Ok(Scalar::Bool(*truth)),
            Data::Text(text) => Ok(Scalar::Text(text.clone())),
            // Leading zeros mark an identifier, such as an AWS account.
            Data::Number(digits)
                if digits.len() > 1 && digits.starts_with('0') && !digits.contains(['.', 'e', 'E']) =>
            {
                Ok(Scalar::Text(digits.clone()))
            }
            Data::Number(digits) => {
                Format::Decimal.parse(digits).ok_or_else(|| source.problem_on(item.line, "the number is too long"))
            }
            _ => Err(item
                .unexpected(source, &format!("`{}`", field.key), "a string, number, boolean or list of them")
                .hint("a request is flat, as in {\"subject/id\": \"ada\"}")),
        };
        request.set(&field.key, Value::bag(field.value.items().iter().map(scalar).collect::<Result<_>>()?));
    }
    Ok(request)
}
