//! Makes printed TOML safe to show on a terminal.
//!
//! The `toml` crate escapes only ASCII's control characters. It also writes some strings between
//! single quotes, where an escape would be taken literally, so those must be written again.

use std::ops::Range;

use toml::de::{DeTable, DeValue};

use crate::wording::{drives_terminal, escape_controls};

/// The same document, with every character that could drive a terminal escaped.
pub fn escape_strings(mut text: String) -> String {
    if escape_controls(&text) == text {
        return text;
    }
    let mut strings = Vec::new();
    let document = DeTable::parse(&text).expect("the text was printed as TOML");
    collect_strings(&DeValue::Table(document.into_inner()), 0..0, &mut strings);
    strings.retain(|(_, string)| string.contains(drives_terminal));
    strings.sort_by_key(|(span, _)| span.start);
    for (span, string) in strings.into_iter().rev() {
        // A string in JSON's syntax is one in TOML's too.
        let quoted = serde_json::Value::from(string).to_string();
        text.replace_range(span, &escape_controls(&quoted));
    }
    text
}

/// Adds each string and each key in `value`, which lies at `span`, with its own span.
fn collect_strings(
    value: &DeValue<'_>,
    span: Range<usize>,
    strings: &mut Vec<(Range<usize>, String)>,
) {
    match value {
        DeValue::String(string) => strings.push((span, string.to_string())),
        DeValue::Array(items) => {
            for item in items.iter() {
                collect_strings(item.get_ref(), item.span(), strings);
            }
        }
        DeValue::Table(table) => {
            for (key, item) in table.iter() {
                strings.push((key.span(), key.get_ref().to_string()));
                collect_strings(item.get_ref(), item.span(), strings);
            }
        }
        _ => {}
    }
}
