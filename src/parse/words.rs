//! Arithmetic on eight bytes of text at once, held in one word with the first byte lowest.

pub const ONES: u64 = 0x0101_0101_0101_0101;
pub const ZEROS: u64 = ONES * b'0' as u64;

/// The top bit of each byte that is more than 9.
#[inline(always)]
pub fn non_digits(values: u64) -> u64 {
    (values.wrapping_add(ONES * 0x76) | values) & (ONES * 0x80)
}

/// The value of eight digits, the first in the lowest byte.
#[inline(always)]
pub fn eight_digits(digits: u64) -> u64 {
    let pairs = digits.wrapping_mul(10).wrapping_add(digits >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs * 100 + (pairs >> 16)) & 0x0000_FFFF_0000_FFFF;
    (fours & 0xFFFF) * 10_000 + (fours >> 32)
}

/// `word << bits`, and 0 from 64 bits on, as vector shifts have it.
#[inline(always)]
pub fn shift_up(word: u64, bits: u64) -> u64 {
    if bits < 64 { word << bits } else { 0 }
}

#[inline(always)]
pub fn shift_down(word: u64, bits: u64) -> u64 {
    if bits < 64 { word >> bits } else { 0 }
}
