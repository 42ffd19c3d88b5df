//! Policy versions, and the patterns that references select them by.

use std::cmp::Ordering;

pub fn version_key(version: &str) -> Vec<u64> {
    version.split('.').map(|part| part.trim().parse().unwrap_or(0)).collect()
}

/// `*` stands for any one number, and `+` for all that follow.
fn compare(version: &[u64], pattern: &str, wildcard: Option<u64>) -> Ordering {
    let parts: Vec<&str> = pattern.split('.').map(str::trim).collect();
    for (number, part) in version.iter().zip(&parts) {
        let wanted = part.parse().ok().or(wildcard).unwrap_or(*number);
        if *number != wanted || *part == "+" {
            return number.cmp(&wanted);
        }
    }
    version.len().cmp(&parts.len())
}

pub fn fits_version(version: &str, [exactly, at_least, at_most]: &[Option<String>; 3]) -> bool {
    let version = version_key(version);
    exactly.as_ref().is_none_or(|pattern| compare(&version, pattern, None).is_eq())
        && at_least.as_ref().is_none_or(|pattern| compare(&version, pattern, Some(0)).is_ge())
        && at_most.as_ref().is_none_or(|pattern| compare(&version, pattern, Some(u64::MAX)).is_le())
}

#[cfg(test)]
mod tests {
    use super::fits_version;

    #[test]
    fn wildcards_and_bounds_select_versions() {
        let exactly = |pattern: &str| fits_version("1.2.3", &[Some(pattern.into()), None, None]);
        assert!(["1.2.3", "1.*.3", "1.2.*", "1.+"].into_iter().all(exactly));
        assert!(!["1.2", "1.*", "2.+"].into_iter().any(exactly));
        assert!(fits_version("1.10", &[None, Some("1.9".into()), Some("1.*".into())]));
        assert!(!fits_version("2.0", &[None, None, Some("1.*".into())]));
    }
}
