//! Which strings a combination of patterns admits.

mod automaton;
mod covering;
mod equations;
mod search;

pub use automaton::cases_of;
pub use covering::{covers, widened};
pub use equations::{Claim, Solution, solve, variants};
pub use search::{Search, search};
