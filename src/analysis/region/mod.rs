//! From a formula to a few exact regions that a person can read.
//!
//! `cover` splits a formula into conjunctions, `tidy` drops what each does not need, `phrase` words them,
//! and `witness` gives each a request.

mod clock;
mod cover;
mod notation;
mod phrase;
mod piece;
mod present;
mod split;
mod tidy;
mod witness;

pub use cover::Cover;
pub use phrase::Phrases;
pub use piece::Piece;
pub use present::{Shown, case, sentence, show};
pub use witness::witness;
