//! Small pieces that messages are made of.

/// `1,234,567`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let groups: Vec<_> = digits
        .as_bytes()
        .rchunks(3)
        .rev()
        .map(String::from_utf8_lossy)
        .collect();
    groups.join(",")
}

/// `1 row`, `2,000 rows`.
pub fn counted(number: u64, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(number),
        if number == 1 { "" } else { "s" }
    )
}

/// `a, b, c, d, e and 7 more`.
pub fn short_list(names: &[String]) -> String {
    const MAX_NAMED: usize = 5;
    if names.len() <= MAX_NAMED {
        return names.join(", ");
    }
    let more = grouped((names.len() - MAX_NAMED) as u64);
    format!("{} and {more} more", names[..MAX_NAMED].join(", "))
}

/// Help for a mistyped name: the nearest `known` one, or else a list of them.
pub fn suggestion<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    const MAX_LISTED: usize = 24;
    let known: Vec<_> = known.into_iter().collect();
    let typed = typed.to_lowercase();
    let nearest = known
        .iter()
        .map(|name| {
            (
                strsim::damerau_levenshtein(&typed, &name.to_lowercase()),
                name,
            )
        })
        .min();
    match nearest {
        Some((distance, name)) if distance <= 1 + typed.len() / 3 => {
            format!("did you mean \"{name}\"?")
        }
        Some(_) if known.len() > MAX_LISTED => {
            format!("choose from {}, …", known[..MAX_LISTED].join(", "))
        }
        Some(_) => format!("choose from {}", known.join(", ")),
        None => "there are none to choose from".into(),
    }
}

/// Whether it is a control character, or one that reverses the direction of text.
pub fn drives_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Like [`printable`], for whole lines of data. It keeps line feeds and tabs, and its escapes, such
/// as `\u001b`, leave JSON valid.
pub fn escape_controls(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if drives_terminal(c) && !matches!(c, '\n' | '\t') {
            shown.push_str(&format!("\\u{:04x}", u32::from(c)));
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Escapes whatever in users' text could drive a terminal.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if drives_terminal(c) {
            shown.extend(c.escape_default())
        } else {
            shown.push(c)
        }
    }
    shown
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_typo_gets_the_nearest_name_and_an_unrelated_word_gets_the_list() {
        assert_eq!(
            suggestion("widht", ["name", "width"]),
            "did you mean \"width\"?"
        );
        assert_eq!(
            suggestion("colour", ["name", "width"]),
            "choose from name, width"
        );
    }

    #[test]
    fn an_escape_sequence_cannot_reach_the_terminal() {
        assert_eq!(printable("é\x1b[2J\n"), "é\\u{1b}[2J\\n");
        assert_eq!(escape_controls("é\u{9b}2J\r\n"), "é\\u009b2J\\u000d\n");
    }
}
