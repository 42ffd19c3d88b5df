//! Bytes as people save them, to text with `\n` line ends.

use crate::common::limits::FILE_BYTES;
use crate::common::{Problem, Result, reserved};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    pub text: String,
    /// The code page that was assumed, if the file names none and is not Unicode.
    pub guessed: Option<&'static str>,
}

/// Below this many non-ASCII bytes, detection is worse than assuming the commonest code page.
const ENOUGH_TO_DETECT: usize = 12;

pub fn too_large(path: &str) -> Problem {
    Problem::new(format!("the file is larger than the limit of {} MiB", FILE_BYTES >> 20)).in_file(path)
}

pub fn decode(path: &str, bytes: &[u8]) -> Result<Decoded> {
    let refuse = |cause: &str| Problem::new(cause).in_file(path);
    if bytes.starts_with(b"version https://git-lfs.github.com/spec/") {
        let problem = refuse("this is a Git LFS pointer, not the file's content");
        return Err(problem.hint("keep policies in git itself, or check out both sides and use `diff --no-index`"));
    }
    let mut guessed = None;
    let text = if let Some(text) = utf32(bytes) {
        Some(text)
    } else {
        let (encoding, skip) =
            Encoding::for_bom(bytes).or_else(|| Some((marked_encoding(bytes)?, 0))).unwrap_or_else(|| {
                let encoding = guess(bytes);
                guessed = Some(encoding.name());
                (encoding, 0)
            });
        encoding.decode_without_bom_handling_and_without_replacement(&bytes[skip..]).map(Into::into)
    };
    let mut text =
        text.map(reserved::replaced).ok_or_else(|| refuse("the file's bytes are not valid in its encoding"))?;
    if text.contains('\0') {
        return Err(refuse("this is a binary file, not text"));
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n").replace('\r', "\n");
    }
    // Tools that save twice can leave a second byte-order mark, and DOS editors an end-of-file mark.
    let trimmed = text.trim_start_matches('\u{feff}').trim_end_matches('\u{1a}');
    Ok(Decoded { text: if trimmed.len() == text.len() { text } else { trimmed.into() }, guessed })
}

fn utf32(bytes: &[u8]) -> Option<String> {
    let read = match bytes {
        [0xff, 0xfe, 0, 0, ..] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff, ..] => u32::from_be_bytes,
        _ => return None,
    };
    bytes[4..].chunks(4).map(|unit| char::from_u32(read(unit.try_into().ok()?))).collect()
}

/// The encoding that the bytes show without a byte-order mark.
fn marked_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=0x7f, 0, 1..=0x7f, 0, ..] => Some(UTF_16LE),
        [0, 1..=0x7f, 0, 1..=0x7f, ..] => Some(UTF_16BE),
        _ => declared_in_xml(bytes).or_else(|| std::str::from_utf8(bytes).is_ok().then_some(UTF_8)),
    }
}

/// A declared code page. A declared Unicode encoding would already show in the bytes.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = String::from_utf8_lossy(bytes.strip_prefix(b"<?xml")?.get(..200).unwrap_or(bytes));
    let (_, rest) = start.split_once("?>")?.0.split_once("encoding")?;
    let label = rest.split(['"', '\'']).nth(1)?;
    Encoding::for_label_no_replacement(label.as_bytes()).filter(|encoding| encoding.output_encoding() != UTF_8)
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    let sample = &bytes[bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0).saturating_sub(100)..];
    let sample = sample.get(..1 << 18).unwrap_or(sample);
    if sample.iter().filter(|byte| !byte.is_ascii()).count() < ENOUGH_TO_DETECT {
        return WINDOWS_1252;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, false);
    detector.guess(None, Utf8Detection::Deny)
}
