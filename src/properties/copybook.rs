//! Any text is either refused as a copybook, or gives a layout whose columns lie inside its record
//! and which reads back the same from TOML.

use super::Coverage;
use crate::layout::Layout;

pub fn check(data: &[u8]) -> Coverage {
    let Ok(mut layout) = Layout::from_copybook(&String::from_utf8_lossy(data), "fuzz") else {
        return Coverage::Skipped;
    };
    for column in &layout.columns {
        assert!(column.end <= layout.copybook_length, "{column:?}");
    }
    layout.warnings.clear();
    let read_back = Layout::from_toml(&layout.to_toml(), "printed").unwrap();
    assert_eq!(read_back, layout);
    Coverage::checked_if(!layout.columns.is_empty())
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::check;
    use crate::properties::seeded::{Cases, mixture, one_of};

    /// Entries, clauses and margins, to be put together in any order.
    const FRAGMENTS: &str = ". 01 R|. 05 G|. 05 A PIC 9|. 10 A PIC S9(3)V9|. 10 B PIC X(2)|\
        . 10 FILLER PIC -Z.9|. 05 C PIC 9(38)|. 88 Y VALUE 'é'|COMP|COMP-1|COMP-3|COMP-5|COMP-X|\
        OCCURS 3|OCCURS 1 TO 2 DEPENDING ON A|OCCURS 99999999|REDEFINES A|SIGN LEADING SEPARATE|\
        SYNC|POINTER|COMP-6|PIC N|NATIONAL|. 77 V|EXEC SQL DECLARE|END-EXEC|PIC PP9|\n      -|\n      *|'|\t";

    /// A record that follows the grammar, with a group, repetitions and clauses chosen at random.
    fn record(random: &mut Rng) -> Vec<u8> {
        const FIELDS: &str = "PIC X(2)|PIC 9|PIC S9(3)V9|PIC S9(5) COMP-3|PIC 9(4) COMP|COMP-1|\
            PIC S9(9) COMP-5 SYNC|PIC S99 SIGN LEADING SEPARATE|PIC -Z.9|PIC PP9|PIC 9(38)|\
            POINTER SYNC|COMP-2 SYNC|PIC 9(3) COMP-6|PIC N(2)";
        const REPEATS: &str = "|||OCCURS 3|OCCURS 1 TO 2 DEPENDING ON A";
        let mut text = String::from("01 R. 05 A PIC 9.");
        let mut level = "05";
        for number in 0..random.usize(1..6) {
            if random.u8(..4) == 0 {
                text += &format!(" 05 G{number} {}.", one_of(random, REPEATS));
                level = "10";
            }
            let field = one_of(random, FIELDS);
            text += &format!(" {level} F{number} {field} {}.", one_of(random, REPEATS));
            if random.u8(..6) == 0 {
                text += &format!(" {level} R{number} REDEFINES F{number} PIC X.");
            }
        }
        text.into()
    }

    #[test]
    fn a_copybooks_columns_fit_its_record() {
        Cases {
            total: 500,
            min_checked: 250,
        }
        .run(record, check);
    }

    #[test]
    fn jumbled_entries_are_refused_or_fit_their_record() {
        let jumble = |random: &mut Rng| mixture(random, FRAGMENTS, " ", 8).into();
        Cases {
            total: 5000,
            min_checked: 50,
        }
        .run(jumble, check);
    }
}
