//! Rewording a message for Rust or Python never panics, and changes nothing but our own flags.

use super::Coverage;
use crate::flags::Spelling;

/// Takes `data` as a message, and then as a user's value that a message quotes.
pub fn check(data: &[u8]) -> Coverage {
    let text = String::from_utf8_lossy(data);
    let value: String = (text.chars())
        .filter(|&letter| !matches!(letter, '"' | '\\' | '\n'))
        .collect();
    for (spelling, option) in [
        (Spelling::Rust, "`narrow(true)`"),
        (Spelling::Python, "narrow=True"),
    ] {
        let reworded = spelling.reword(&text);
        assert!(text.contains('-') || reworded == text, "{reworded}");
        assert_eq!(
            spelling.reword(&format!("\"{value}\" needs --narrow")),
            format!("\"{value}\" needs {option}")
        );
    }
    Coverage::checked_if(text.contains('-'))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::properties::seeded::{Cases, mixture};

    #[test]
    fn only_flags_are_reworded() {
        const PIECES: &str = "--type|--on-error|--no-header|--memory|-o|--| | | with |skip|a=int|\
            4GB|\"|'|`|(|)|,|;|é|fastetl convert";
        let cases = Cases {
            total: 1000,
            min_checked: 400,
        };
        cases.run(|random| mixture(random, PIECES, "", 12).into_bytes(), check);
    }
}
