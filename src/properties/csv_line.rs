//! `from_csv` splits any line, and finds the same fields once `to_csv` has joined them.

use super::Coverage;
use crate::sql::dialect::split_and_join_csv;

/// Takes `data` as a line.
pub fn check(data: &[u8]) -> Coverage {
    let (fields, joined) = split_and_join_csv(&String::from_utf8_lossy(data));
    assert_eq!(split_and_join_csv(&joined).0, fields);
    Coverage::checked_if(fields.len() > 1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::properties::seeded::{Cases, mixture};

    #[test]
    fn fields_survive_being_joined_and_split() {
        Cases {
            total: 3000,
            min_checked: 1500,
        }
        .run(
            |it| mixture(it, "a|é| |,|,|\"|\"|\\|\n|#", "", 16).into(),
            check,
        );
    }
}
