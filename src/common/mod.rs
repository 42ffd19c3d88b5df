//! What every stage shares: errors, source text, limits and safe display.

mod deadline;
mod digest;
pub mod files;
pub mod limits;
mod problem;
pub mod progress;
pub mod reserved;
mod sides;
mod source;
pub mod words;
pub mod workers;

pub use deadline::Deadline;
pub use digest::Digest;
pub use problem::{Problem, Result};
pub use sides::{Side, Sides};
pub use source::Source;
