//! A pattern in which each unknown may be any text, for the reading under which unknowns coincide.

use crate::policy::{Attribute, Expr, Op, Piece, Typing, unknown};

/// Appends the text, with a hole for each unknown. Without a value, an unknown stands for a name of its own.
pub fn push(mut text: &str, pieces: &mut Vec<Piece>, fillings: &mut Vec<Expr>) {
    while let Some(c) = text.chars().next() {
        let Some((token, rest)) = unknown::split_token(text) else {
            pieces.push(Piece::Char(c));
            text = &text[c.len_utf8()..];
            continue;
        };
        let key = format!("{}{token}", unknown::CATEGORY).into();
        let value = Expr::Attribute(Attribute { key, typing: Typing::Textual, ..Attribute::default() }.into());
        pieces.push(Piece::Hole(fillings.len()));
        fillings.push(Op::Default.of([value, Expr::text(token)]));
        text = rest;
    }
}
