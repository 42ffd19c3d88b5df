use sha2::{Digest as _, Sha256};

/// The SHA-256 of a finding's meaning. Approvals store it, so its inputs are part of that file's format.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Digest(String);

impl Digest {
    pub fn of<S: AsRef<str>>(parts: impl IntoIterator<Item = S>) -> Self {
        let parts: Vec<S> = parts.into_iter().collect();
        Self::of_bytes(parts.iter().map(|part| part.as_ref().as_bytes()))
    }

    pub fn of_bytes<'b>(parts: impl IntoIterator<Item = &'b [u8]>) -> Self {
        let mut hasher = Sha256::new();
        for part in parts {
            hasher.update((part.len() as u64).to_le_bytes());
            hasher.update(part);
        }
        let digits = hasher.finalize().into_iter().flat_map(|byte| [byte >> 4, byte & 0xf]);
        Self(digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect())
    }

    pub fn id(&self) -> String {
        self.0.chars().take(12).collect()
    }

    pub fn full(&self) -> String {
        self.0.clone()
    }
}
