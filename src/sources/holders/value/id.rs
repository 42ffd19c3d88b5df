//! What makes two values the same, in one revision or across two.

use sha2::{Digest, Sha256};
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id([u8; 16]);

impl Id {
    pub fn of(label: &str) -> Self {
        Self([0; 16]).and(label)
    }

    pub fn and(self, text: &str) -> Self {
        Self::finish(Sha256::new().chain_update(self.0).chain_update("t").chain_update(text))
    }

    pub fn with(self, others: impl IntoIterator<Item = Self>) -> Self {
        let start = Sha256::new().chain_update(self.0).chain_update("i");
        Self::finish(others.into_iter().fold(start, |hasher, other| hasher.chain_update(other.0)))
    }

    fn finish(hasher: Sha256) -> Self {
        let hash = hasher.finalize();
        Self(std::array::from_fn(|index| hash[index]))
    }
}

impl fmt::Display for Id {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{:032x}", u128::from_be_bytes(self.0))
    }
}
