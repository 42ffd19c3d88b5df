use crate::policy::Request;
use crate::smt::Formula;

/// One region, as a conjunction.
#[derive(Clone)]
pub struct Piece {
    pub formula: Formula,
    /// A request in it, complete only for the attributes that it bears on.
    pub request: Request,
}
