//! Any text is either refused as a copybook, or gives columns inside its record that survive TOML.

use crate::layout::Layout;

pub fn copybook(data: &[u8]) {
    let Ok(layout) = Layout::from_copybook(&String::from_utf8_lossy(data), "fuzz") else {
        return;
    };
    assert!(
        layout
            .columns
            .iter()
            .all(|column| column.end <= layout.copybook_length)
    );
    assert_eq!(
        Layout::from_toml(&layout.to_toml(), "printed").unwrap(),
        layout
    );
}

#[test]
fn a_copybook_that_is_accepted_fits_its_record() {
    let pieces = ". 01 R|. 05 G|. 05 A PIC 9|. 10 A PIC S9(3)V9|. 10 B PIC X(2)|. 10 FILLER PIC -Z.9|\
        . 05 C PIC 9(38)|. 88 Y VALUE 'é'|COMP|COMP-1|COMP-3|COMP-5|COMP-X|OCCURS 3|\
        OCCURS 1 TO 2 DEPENDING ON A|OCCURS 99999999|REDEFINES A|SIGN LEADING SEPARATE|SYNC|PIC PP9|\
        \n      -|\n      *|'|\t";
    super::on_mixtures(pieces, " ", 8, copybook);
}
