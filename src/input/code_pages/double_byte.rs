//! Japanese EBCDIC, in which two-byte characters lie between a shift-out and a shift-in byte:
//!
//! ```text
//! C1   0E   45 57   45 75   0F   C2
//! A    out  東      京      in   B
//! ```

use std::sync::LazyLock;

use super::national::{CP930, CP939};
use super::{EBCDIC_SPACE, UNDEFINED};

/// The byte after which characters have two bytes.
pub const SHIFT_OUT: u8 = 0x0E;
const SHIFT_IN: u8 = 0x0F;
/// The lowest byte of any character but the space.
const FIRST_BYTE: u8 = 0x41;

/// Code page 300, as `iconv` has it: a line for each first byte, and a character for each second.
static CHARACTERS: LazyLock<Vec<Vec<char>>> = LazyLock::new(|| {
    let lines = include_str!("cp300.txt").lines();
    lines.map(|line| line.chars().collect()).collect()
});

/// Whether `table` is only the single-byte half of its code page.
#[inline]
pub fn has_double_bytes(table: &[char; 256]) -> bool {
    std::ptr::eq(table, &CP930) || std::ptr::eq(table, &CP939)
}

/// Decodes a code page a byte at a time, whether or not it has double bytes.
#[derive(Default)]
pub struct ShiftState {
    is_shifted: bool,
    first_byte: Option<u8>,
}

impl ShiftState {
    /// The character that `byte` completes, which may be [`UNDEFINED`].
    #[inline]
    pub fn push(&mut self, table: &[char; 256], byte: u8) -> Option<char> {
        if let Some(first) = self.first_byte.take() {
            return Some(character(first, byte).unwrap_or(UNDEFINED));
        }
        match byte {
            SHIFT_OUT | SHIFT_IN if has_double_bytes(table) => self.is_shifted = byte == SHIFT_OUT,
            _ if self.is_shifted => self.first_byte = Some(byte),
            _ => return Some(table[usize::from(byte)]),
        }
        None
    }

    /// Ends the text. Half a character is [`UNDEFINED`].
    pub fn finish(&mut self) -> Option<char> {
        self.first_byte.take().map(|_| UNDEFINED)
    }
}

/// The characters of `raw`, which starts with single bytes.
pub fn decode(table: &[char; 256], raw: &[u8]) -> impl Iterator<Item = char> {
    let mut state = ShiftState::default();
    let bytes = raw.iter().map(Some).chain([None]);
    bytes.filter_map(move |byte| match byte {
        Some(&byte) => state.push(table, byte),
        None => state.finish(),
    })
}

fn character(first: u8, second: u8) -> Option<char> {
    if [first, second] == [EBCDIC_SPACE; 2] {
        return Some('\u{3000}');
    }
    let line = CHARACTERS.get(usize::from(first.checked_sub(FIRST_BYTE)?))?;
    let index = usize::from(second.checked_sub(FIRST_BYTE)?);
    line.get(index).copied()
}
