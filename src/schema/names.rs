//! Column names that every Parquet reader accepts: none empty, and no two that differ only in case.

use foldhash::{HashMap, HashSet};

/// Makes a header's names unique: `a`, `a` and an empty name become `a`, `a_1` and `column_3`.
/// A name that was unique already is kept.
pub fn make_unique(header: &[String]) -> Vec<String> {
    // A generated name must avoid every name in the header, later ones included.
    let mut reserved: HashSet<_> = header.iter().map(|name| name.to_lowercase()).collect();
    if reserved.len() == header.len() && header.iter().all(|name| !name.trim().is_empty()) {
        return header.to_vec();
    }
    let mut used = HashSet::default();
    let mut last_suffixes = HashMap::default();
    let mut names = Vec::new();
    for (name, position) in header.iter().zip(1..) {
        let is_unnamed = name.trim().is_empty();
        let stem = if is_unnamed {
            format!("column_{position}")
        } else {
            name.clone()
        };
        let taken = if is_unnamed { &mut reserved } else { &mut used };
        if taken.insert(stem.to_lowercase()) {
            names.push(stem);
            continue;
        }
        let suffix = last_suffixes.entry(stem.to_lowercase()).or_insert(0);
        loop {
            *suffix += 1;
            let numbered = format!("{stem}_{suffix}");
            if reserved.insert(numbered.to_lowercase()) {
                names.push(numbered);
                break;
            }
        }
    }
    names
}

/// `CRASH DATE`, `crashDate` and `Crash-Date` all become `crash_date`.
pub fn snake_case(name: &str) -> String {
    let chars: Vec<_> = name.chars().collect();
    let mut snake = String::new();
    for (index, &current) in chars.iter().enumerate() {
        if !current.is_alphanumeric() {
            continue;
        }
        let previous = index.checked_sub(1).map_or(' ', |before| chars[before]);
        // In `HTTPCode`, the `C` starts a word because a lower-case letter follows it.
        let next_is_lower = chars.get(index + 1).is_some_and(|next| next.is_lowercase());
        let is_hump = current.is_uppercase() && (previous.is_lowercase() || next_is_lower);
        let starts_word = !previous.is_alphanumeric() || is_hump;
        if starts_word && !snake.is_empty() {
            snake.push('_');
        }
        snake.extend(current.to_lowercase());
    }
    snake
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeat_never_takes_the_name_of_another_column() {
        let written = ["tag", "tag", "tag_1", "TAG", "", "column_5"].map(String::from);
        assert_eq!(
            make_unique(&written),
            ["tag", "tag_2", "tag_1", "TAG_3", "column_5_1", "column_5"]
        );
    }

    #[test]
    fn words_are_found_at_punctuation_and_capitals() {
        let names = [
            "CRASH DATE",
            "pluginDuration",
            "HTTPCode",
            " Größe (m²)",
            "CPID",
            "line1",
        ]
        .map(snake_case);
        assert_eq!(
            names,
            [
                "crash_date",
                "plugin_duration",
                "http_code",
                "größe_m²",
                "cpid",
                "line1"
            ]
        );
    }
}
