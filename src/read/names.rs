//! Column names that every reader takes: none empty, and none the same but for case.

use foldhash::{HashMap, HashSet};

/// Names the unnamed `column_N`, and numbers the repeats. A name that was unique is kept.
pub fn make_unique(written: &[String]) -> Vec<String> {
    let mut reserved: HashSet<_> = written.iter().map(|name| name.to_lowercase()).collect();
    if reserved.len() == written.len() && written.iter().all(|name| !name.trim().is_empty()) {
        return written.to_vec();
    }
    let (mut used, mut last_numbers) = (HashSet::default(), HashMap::default());
    let unique = |(at, name): (usize, &String)| {
        let unnamed = name.trim().is_empty();
        let stem = if unnamed {
            format!("column_{}", at + 1)
        } else {
            name.clone()
        };
        let is_free = if unnamed {
            reserved.insert(stem.clone())
        } else {
            used.insert(stem.to_lowercase())
        };
        if is_free {
            return stem;
        }
        let number = last_numbers.entry(stem.to_lowercase()).or_insert(0);
        loop {
            *number += 1;
            let numbered = format!("{stem}_{number}");
            if reserved.insert(numbered.to_lowercase()) {
                return numbered;
            }
        }
    };
    written.iter().enumerate().map(unique).collect()
}

/// `CRASH DATE`, `crashDate` and `Crash-Date` all become `crash_date`.
pub fn snake_case(name: &str) -> String {
    let chars: Vec<_> = name.chars().collect();
    let mut snake = String::new();
    for (at, &c) in chars
        .iter()
        .enumerate()
        .filter(|(_, c)| c.is_alphanumeric())
    {
        let before = at.checked_sub(1).map_or(' ', |before| chars[before]);
        let ends_acronym = chars.get(at + 1).is_some_and(|next| next.is_lowercase());
        let starts_word = !before.is_alphanumeric()
            || c.is_uppercase() && (before.is_lowercase() || ends_acronym);
        if starts_word && !snake.is_empty() {
            snake.push('_');
        }
        snake.extend(c.to_lowercase());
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
    fn words_are_found_at_marks_and_capitals() {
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
