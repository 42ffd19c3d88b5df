use super::{Data, Field, Node, refuse_too_many_values, too_deep};
use crate::common::limits::{EXPANSION, NESTING};
use crate::common::{Result, Source};
use crate::policy::Number;
use rustc_hash::FxHashMap;
use saphyr_parser::{Event, Parser, ScalarStyle, StrInput, Tag};

/// Every document in the file. Aliases are shared, and counted as if written out.
pub fn read_yaml(source: &Source) -> Result<Vec<Node>> {
    refuse_too_many_values(source, b",:[{\n")?;
    let parser = Parser::new_from_str(&source.text);
    let mut reader = Reader { source, parser, anchors: FxHashMap::default(), size: 0, added_by_aliases: 0, deepest: 0 };
    let mut documents = Vec::new();
    loop {
        match reader.event()? {
            (Event::StreamEnd, _) => return Ok(documents),
            (Event::DocumentStart(_), _) => documents.extend(reader.node(0)?),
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
    parser: Parser<'a, StrInput<'a>>,
    anchors: FxHashMap<usize, Anchored>,
    size: usize,
    added_by_aliases: usize,
    deepest: usize,
}

impl<'a> Reader<'a> {
    fn event(&mut self) -> Result<(Event<'a>, usize)> {
        match self.parser.next() {
            Some(Ok((event, span))) => Ok((event, span.start.line())),
            Some(Err(error)) if error.info().contains("recursion") => {
                Err(self.source.problem_on(error.marker().line(), too_deep()))
            }
            Some(Err(error)) => {
                Err(self.source.problem_on(error.marker().line(), format!("invalid YAML: {}", error.info())))
            }
            None => Ok((Event::StreamEnd, 0)),
        }
    }

    /// `None` at the end of a list or mapping.
    fn node(&mut self, depth: usize) -> Result<Option<Node>> {
        let (event, line) = self.event()?;
        let (size_before, deepest_before) = (self.size, std::mem::replace(&mut self.deepest, depth));
        self.size += 1;
        let (data, anchor, tag) = match event {
            _ if depth > NESTING => return Err(self.source.problem_on(line, too_deep())),
            Event::Alias(anchor) => (self.alias(anchor, line, depth)?, 0, None),
            Event::Scalar(text, style, anchor, tag) => {
                self.size += text.len() / 64;
                (
                    scalar(&text, style == ScalarStyle::Plain && tag.as_ref().is_none_or(|tag| tag.suffix != "str")),
                    anchor,
                    tag,
                )
            }
            Event::SequenceStart(anchor, tag) => {
                let items = std::iter::from_fn(|| self.node(depth + 1).transpose());
                (Data::List(items.collect::<Result<_>>()?), anchor, tag)
            }
            Event::MappingStart(anchor, tag) => (self.mapping(depth)?, anchor, tag),
            _ => {
                self.deepest = deepest_before;
                return Ok(None);
            }
        };
        let custom = tag.as_deref().filter(|tag| !tag.is_yaml_core_schema()).map(Tag::to_string);
        let node = Node { line, data: custom.map_or(data, |tag| Data::Tagged(tag.into())) };
        if anchor != 0 {
            self.anchors.insert(
                anchor,
                Anchored { node: node.clone(), size: self.size - size_before, height: self.deepest - depth },
            );
        }
        self.deepest = self.deepest.max(deepest_before);
        Ok(Some(node))
    }

    fn alias(&mut self, anchor: usize, line: usize, depth: usize) -> Result<Data> {
        let anchored =
            self.anchors.get(&anchor).ok_or_else(|| self.source.problem_on(line, "an alias refers to itself"))?;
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

fn scalar(text: &str, plain: bool) -> Data {
    match text {
        _ if !plain => Data::Text(text.into()),
        "" | "~" | "null" | "Null" | "NULL" => Data::Null,
        "true" | "True" | "TRUE" => Data::Bool(true),
        "false" | "False" | "FALSE" => Data::Bool(false),
        _ if Number::parse(text).is_some() => Data::Number(text.into()),
        _ => Data::Text(text.into()),
    }
}
