//! From a formula to a few exact regions that a person can read.
//!
//! `cover` splits a formula into conjunctions, `tidy` drops what each does not need, `merge` joins those that are
//! alike, `phrase` words them, and `witness` gives each a request.

mod clock;
mod cover;
mod lists;
mod merge;
mod notation;
mod phrase;
mod piece;
mod present;
mod split;
mod tidy;
mod witness;

pub use cover::Cover;
pub use merge::{Merged, merged};
pub use phrase::Phrases;
pub use piece::Piece;
pub use present::{Example, Shown, case, example, show};
pub use witness::witness;
