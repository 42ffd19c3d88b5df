use super::events::{Marked, Parser, Quoting, Step};
use super::{Data, Field, Node, refuse_too_many_values, too_deep};
use crate::common::limits::{EXPANSION, NESTING};
use crate::common::{Result, Source, reserved};
use crate::policy::Number;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Every document in the file. Aliases are shared, and counted as if written out.
pub fn read_yaml(source: &Source) -> Result<Vec<Node>> {
    let replaced = reserved::with_escapes_replaced(source);
    let source = replaced.as_ref().unwrap_or(source);
    refuse_too_many_values(source, b",:[{\n")?;
    let standard = read_with(source, Parser::standard(&source.text));
    standard.or_else(|problem| {
        match problem.summary().contains("invalid YAML") && Parser::may_be_lenient(&source.text) {
            true => read_with(source, Parser::lenient(&source.text)).map_err(|_| problem),
            false => Err(problem),
        }
    })
}

fn read_with<'a>(source: &'a Source, parser: Parser<'a>) -> Result<Vec<Node>> {
    let mut reader = Reader { source, parser, anchors: FxHashMap::default(), size: 0, added_by_aliases: 0, deepest: 0 };
    let mut documents = Vec::new();
    loop {
        match reader.parser.next(source)?.step {
            Step::EndOfFile => return Ok(documents),
            Step::Document => documents.extend(reader.node(0)?),
            _ => {}
        }
    }
}

struct Anchored {
    node: Node,
    size: usize,
    height: usize,
}

struct Reader<'a> {
    source: &'a Source,
    parser: Parser<'a>,
    anchors: FxHashMap<String, Anchored>,
    size: usize,
    added_by_aliases: usize,
    deepest: usize,
}

impl Reader<'_> {
    /// `None` at the end of a list or mapping.
    fn node(&mut self, depth: usize) -> Result<Option<Node>> {
        let Marked { step, line, anchor, tag } = self.parser.next(self.source)?;
        let (size_before, deepest_before) = (self.size, std::mem::replace(&mut self.deepest, depth));
        self.size += 1;
        let data = match step {
            _ if depth > NESTING => return Err(self.source.problem_on(line, too_deep())),
            Step::Alias(anchor) => self.alias(&anchor, line, depth)?,
            Step::Scalar(text, quoting) => {
                self.size += text.len() / 64;
                scalar(&text, quoting)
            }
            Step::List => Data::List(std::iter::from_fn(|| self.node(depth + 1).transpose()).collect::<Result<_>>()?),
            Step::Map => self.mapping(depth)?,
            _ => {
                self.deepest = deepest_before;
                return Ok(None);
            }
        };
        let node = match tag {
            Some(tag) => Node { line, data: Data::Tagged(tag.into(), Arc::new(Node { line, data })) },
            None => Node { line, data },
        };
        if let Some(anchor) = anchor {
            self.anchors.insert(
                anchor,
                Anchored { node: node.clone(), size: self.size - size_before, height: self.deepest - depth },
            );
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(Some(node))
    }

    fn alias(&mut self, anchor: &str, line: usize, depth: usize) -> Result<Data> {
        let anchored =
            self.anchors.get(anchor).ok_or_else(|| self.source.problem_on(line, "an alias refers to itself"))?;
        self.size += anchored.size;
        self.added_by_aliases += anchored.size;
        self.deepest = depth + anchored.height;
        if self.added_by_aliases > EXPANSION {
            return Err(self
                .source
                .problem_on(line, format!("aliases expand to more than the limit of {EXPANSION} values")));
        }
        if self.deepest > NESTING {
            return Err(self.source.problem_on(line, too_deep()));
        }
        Ok(anchored.node.data.clone())
    }

    fn mapping(&mut self, depth: usize) -> Result<Data> {
        let (mut fields, mut merged) = (Vec::new(), Vec::new());
        while let Some(key) = self.node(depth + 1)? {
            let value = self.node(depth + 1)?.unwrap_or(Node { line: key.line, data: Data::Null });
            // IAM has an operator named `Null`, which YAML would read as no key at all.
            let name = if matches!(key.data, Data::Null) { "Null" } else { key.text(self.source, "a key")? };
            if name == "<<" && value.items().iter().all(Node::is_map) {
                merged.extend(value.items().iter().flat_map(Node::fields).cloned());
            } else {
                fields.push(Field { key: name.into(), line: key.line, value });
            }
        }
        let mut taken: rustc_hash::FxHashSet<_> =
            fields.iter().filter(|_| !merged.is_empty()).map(|field| field.key.clone()).collect();
        fields.extend(merged.into_iter().filter(|field| taken.insert(field.key.clone())));
        Ok(Data::Map(fields.into()))
    }
}

fn scalar(text: &str, quoting: Quoting) -> Data {
    match text {
        _ if quoting == Quoting::Quoted => Data::Text(text.into()),
        "" | "~" | "null" | "Null" | "NULL" => Data::Null,
        "true" | "True" | "TRUE" => Data::Bool(true),
        "false" | "False" | "FALSE" => Data::Bool(false),
        _ if Number::parse(text).is_some() => Data::Number(text.into()),
        _ => Data::Text(text.into()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<Node>> {
        read_yaml(&Source::new("f.yaml", text))
    }

    #[test]
    fn text_that_libyaml_takes_is_read_with_its_lines() {
        for text in [
            "a:\n  b: [\n    x\n  ]\n  c: 1",
            "a:\n  b: [\n  x]\n\n  c: 1",
            "a:\n  b: {\n  d: x\n}\n  c: 1",
            "a:\n  b: 'x\n\ny'\n  c: 1",
        ] {
            assert_eq!(read(text).unwrap()[0].get("a").unwrap().field("c").unwrap().line, 5, "{text}");
        }
    }

    #[test]
    fn no_run_of_yaml_punctuation_panics() {
        let parts = [
            "a", " ", "\n", ": ", "- ", "[", "]", "{", "}", ",", "|", ">", "'", "\"", "\\", "!", "&", "*", "%", "#",
            "?", "\t", "é", "---", "u", "<", "2",
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let texts = (0..20_000)
            .map(|_| (0..random.usize(..14)).map(|_| parts[random.usize(..parts.len())]).collect::<String>());
        assert!(texts.filter(|text| read(text).is_ok()).count() > 1000);
    }
}
