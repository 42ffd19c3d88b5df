//! The lines that a value was made from, so that a report can point to the one that was edited.

use crate::policy::Place;
use rustc_hash::FxHashSet;
use std::rc::Rc;

/// A value that is made from more lines than this keeps only the first.
const MOST_PLACES: usize = 2_000;
/// Keeps a long chain from overflowing the stack when it is dropped.
const DEEPEST: usize = 200;

#[derive(Clone, Default)]
pub struct Trail(Option<Rc<Node>>);

struct Node {
    depth: usize,
    form: Form,
}

enum Form {
    Line(Place),
    /// A text that starts here, and whose lines follow as they do in the file.
    Text(Place),
    /// A text, with the trail of each of its lines.
    Lines(Vec<Trail>),
    /// The first is where the value itself stands.
    Several(Vec<Trail>),
    /// A statement of the `aws_iam_policy_document` with this handle.
    Statement(Trail, usize),
}

impl Trail {
    fn new(form: Form) -> Self {
        let depth = 1 + form.parts().iter().flat_map(|part| &part.0).map(|node| node.depth).max().unwrap_or(0);
        Self((depth < DEEPEST).then(|| Rc::new(Node { depth, form })))
    }

    pub fn line(place: &Place) -> Self {
        Self::new(Form::Line(place.clone()))
    }

    pub fn text(start: Place) -> Self {
        Self::new(Form::Text(start))
    }

    pub fn lines(lines: Vec<Self>) -> Self {
        if lines.len() > 1 { Self::new(Form::Lines(lines)) } else { Self::of_all(lines) }
    }

    pub fn of_all(trails: impl IntoIterator<Item = Self>) -> Self {
        let mut trails: Vec<Self> = trails.into_iter().filter(|trail| trail.0.is_some()).collect();
        if trails.len() > 1 { Self::new(Form::Several(trails)) } else { trails.pop().unwrap_or_default() }
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::of_all([self.clone(), other.clone()])
    }

    pub fn in_document(&self, handle: usize) -> Self {
        Self::new(Form::Statement(self.clone(), handle))
    }

    /// The documents that the statement with this trail has been part of.
    pub fn documents(&self) -> Vec<usize> {
        match self.form() {
            Some(Form::Statement(inner, handle)) => inner.documents().into_iter().chain([*handle]).collect(),
            Some(Form::Several(parts)) => parts.first().map(Self::documents).unwrap_or_default(),
            _ => Vec::new(),
        }
    }

    fn form(&self) -> Option<&Form> {
        self.0.as_ref().map(|node| &node.form)
    }

    /// The trail of one line of a text, counted from 1.
    pub fn of_line(&self, line: usize) -> Self {
        match self.form() {
            Some(Form::Text(start)) => {
                Self::line(&Place { line: start.line + line.saturating_sub(1), ..start.clone() })
            }
            Some(Form::Lines(lines)) => lines.get(line.saturating_sub(1)).cloned().unwrap_or_default(),
            Some(Form::Several(parts)) => Self::of_all(parts.iter().map(|part| part.of_line(line)).take(1)),
            _ => self.clone(),
        }
    }

    pub fn first(&self) -> Option<Place> {
        match self.form()? {
            Form::Line(place) | Form::Text(place) => Some(place.clone()),
            other => other.parts().iter().find_map(Self::first),
        }
    }

    pub fn places(&self) -> Vec<Place> {
        let (mut places, mut seen, mut waiting) = (Vec::new(), FxHashSet::default(), vec![self]);
        while let Some(trail) = waiting.pop().filter(|_| places.len() < MOST_PLACES) {
            match trail.0.as_ref().filter(|node| seen.insert(Rc::as_ptr(node))).map(|node| &node.form) {
                Some(Form::Line(place) | Form::Text(place)) => places.push(place.clone()),
                Some(other) => waiting.extend(other.parts().iter().rev()),
                None => {}
            }
        }
        places
    }
}

impl Form {
    fn parts(&self) -> &[Trail] {
        match self {
            Self::Line(_) | Self::Text(_) => &[],
            Self::Lines(parts) | Self::Several(parts) => parts,
            Self::Statement(inner, _) => std::slice::from_ref(inner),
        }
    }
}
