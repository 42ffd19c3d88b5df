//! The compressed tables in the languages' `data` folders. The first line of each has its date, a tab and its credit.

use flate2::read::GzDecoder;
use std::io::Read;

pub struct Table(String);

impl Table {
    pub fn unpack(bytes: &[u8]) -> Self {
        let mut text = String::new();
        Self(GzDecoder::new(bytes).read_to_string(&mut text).map(|_| text).unwrap_or_default())
    }

    pub fn date(&self) -> &str {
        self.0.split('\t').next().unwrap_or_default()
    }

    /// Each row's first column, and the rest.
    pub fn rows(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.lines().skip(1).filter_map(|line| line.split_once('\t'))
    }
}
