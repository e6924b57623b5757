//! Turns a page of 8-byte integers into sequences without any search.
//!
//! Each value's low bytes are literals, and its high bytes are a match at one fixed offset.
//!
//! ```text
//! previous   3A 91 07 00 00 00 00 00
//! value      C4 92 07 00 00 00 00 00   2 literals, and 6 bytes as in the previous value
//! negative   C4 92 FF FF FF FF FF FF   3 literals, and 5 bytes that repeat the last of them
//! ```

use std::hint::select_unpredictable;

use super::frame::{Block, FrameWriter, MAX_BLOCK_BYTES, MIN_MATCH};
use crate::simd::Kernel;

const VALUE_BYTES: usize = 8;
/// With more literals, too little of a value is left for a match.
const MAX_LITERALS: usize = VALUE_BYTES - MIN_MATCH as usize;
/// The first block is small. It sets the offset, which a uniform block can only repeat.
const FIRST_BLOCK_VALUES: usize = 32;
/// If this share of a block's values need as many literals as any does, all get that many.
const MIN_UNIFORM_PERCENT: usize = 45;
/// If the sign changes more often than once in so many values, it gives the high bytes.
const VALUES_PER_SIGN_CHANGE: usize = 8;
const SAMPLE_VALUES: usize = 512;

type Value = [u8; VALUE_BYTES];

/// Where a value's high bytes are copied from.
#[derive(Clone, Copy)]
enum HighBytes {
    /// The value before it.
    Previous,
    /// Its own last literal, which holds nothing but its sign.
    Sign,
}

impl HighBytes {
    /// Where the sign changes, no high byte is as in the previous value.
    fn suiting(values: &[Value]) -> Self {
        let changes_sign = |(one, next)| (Self::Previous.differences(one, next) >> 63) as usize;
        let sign_changes: usize = values.iter().zip(&values[1..]).map(changes_sign).sum();
        match sign_changes * VALUES_PER_SIGN_CHANGE > values.len() {
            true => Self::Sign,
            false => Self::Previous,
        }
    }

    fn offset(self) -> u32 {
        match self {
            Self::Previous => VALUE_BYTES as u32,
            Self::Sign => 1,
        }
    }

    /// A word whose highest byte that is not zero is the last that must be a literal.
    #[inline(always)]
    fn differences(self, previous: &Value, value: &Value) -> u64 {
        let value = u64::from_le_bytes(*value);
        match self {
            Self::Previous => value ^ u64::from_le_bytes(*previous),
            Self::Sign => {
                let magnitude = value ^ (value as i64 >> 63) as u64;
                magnitude << 8 | magnitude | 1
            }
        }
    }
}

/// Writes all of `page` to `frame`. The values are aligned with the page's end, since definition
/// levels of any length come before them. Those are simply taken for more values.
pub fn write_page(kernel: Kernel, page: &[u8], block: &mut Block, frame: &mut FrameWriter<'_>) {
    let (odd_bytes, values) = page.as_rchunks::<VALUE_BYTES>();
    if values.len() <= FIRST_BLOCK_VALUES {
        return frame.push_raw();
    }
    // The last values stand for the page, since they are no levels.
    let source = HighBytes::suiting(&values[values.len().saturating_sub(SAMPLE_VALUES)..]);
    // The first value has none before it.
    let mut head = &page[..odd_bytes.len() + VALUE_BYTES];
    let mut start = 1;
    let mut end = FIRST_BLOCK_VALUES;
    while start < values.len() {
        let values_and_previous = &values[start - 1..end];
        let may_be_uniform = head.is_empty() && frame.last_offset() == source.offset();
        block.clear();
        block.push_literals(head);
        let uniform_literals = kernel.vectorised(
            #[inline(always)]
            || match source {
                // Each gets loops of its own.
                HighBytes::Previous => fill(
                    HighBytes::Previous,
                    values_and_previous,
                    may_be_uniform,
                    block,
                ),
                HighBytes::Sign => {
                    fill(HighBytes::Sign, values_and_previous, may_be_uniform, block)
                }
            },
        );
        if let Some(literal_len) = uniform_literals {
            let literals = &block.literals[..block.literal_count];
            frame.push_uniform(literals, (VALUE_BYTES - literal_len) as u32, end - start);
        } else {
            frame.push(block, head.len() + (end - start) * VALUE_BYTES);
        }
        head = &[];
        start = end;
        end = values.len().min(end + MAX_BLOCK_BYTES / VALUE_BYTES);
    }
}

/// Adds all of `values` but the first to `block`. If each has got the same number of literals, it
/// returns that number and adds no sequences.
#[inline(always)]
fn fill(
    source: HighBytes,
    values: &[Value],
    may_be_uniform: bool,
    block: &mut Block,
) -> Option<usize> {
    block.reserve(values.len(), values.len() * VALUE_BYTES);
    let uniform_literals = uniform_literal_len(source, values).filter(|_| may_be_uniform);
    match uniform_literals {
        Some(literal_len) => {
            let literals = &mut block.literals[..];
            for (index, value) in values[1..].iter().enumerate() {
                // The next value overwrites the excess.
                literals[index * literal_len..][..VALUE_BYTES].copy_from_slice(value);
            }
            block.literal_count = (values.len() - 1) * literal_len;
        }
        None => push_sequences(source, values, block),
    }
    uniform_literals
}

#[inline(always)]
fn literal_len(differences: u64) -> usize {
    (u64::BITS - differences.leading_zeros()).div_ceil(8) as usize
}

/// How many literals most values need, if none needs more.
#[inline(always)]
fn uniform_literal_len(source: HighBytes, values: &[Value]) -> Option<usize> {
    let pairs = values.iter().zip(&values[1..]);
    let differences = pairs.map(|(previous, value)| source.differences(previous, value));
    let longest = literal_len(differences.clone().fold(0, |all, it| all | it));
    if !(1..=MAX_LITERALS).contains(&longest) {
        return None;
    }
    let needs_all = |differences: u64| usize::from(differences >> (8 * (longest - 1)) != 0);
    let needing_all: usize = differences.map(needs_all).sum();
    (needing_all * 100 >= values.len() * MIN_UNIFORM_PERCENT).then_some(longest)
}

/// Gives each value just the literals that it needs. One that needs none lengthens the match before.
#[inline(always)]
fn push_sequences(source: HighBytes, values: &[Value], block: &mut Block) {
    let literals = &mut block.literals[..];
    let literal_lens = &mut block.literal_lens[..values.len()];
    let match_lens = &mut block.match_lens[..values.len()];
    let mut literal_count = block.literal_count;
    let mut count = 0;
    // The sequence that is being built, which is number `count`.
    let mut open_literals = literal_count as u32;
    let mut open_match = 0;
    for (previous, value) in values.iter().zip(&values[1..]) {
        let len = literal_len(source.differences(previous, value));
        let len = select_unpredictable(len > MAX_LITERALS, VALUE_BYTES, len) as u32;
        literals[literal_count..literal_count + VALUE_BYTES].copy_from_slice(value);
        literal_count += len as usize;
        let starts_next = (len > 0) & (open_match > 0);
        count += usize::from(starts_next);
        open_literals = select_unpredictable(starts_next, 0, open_literals) + len;
        open_match = select_unpredictable(starts_next, 0, open_match) + VALUE_BYTES as u32 - len;
        literal_lens[count] = open_literals;
        match_lens[count] = open_match;
    }
    block.sequence_count = count + usize::from(open_match > 0);
    block.literal_count = literal_count;
    block.offsets[..block.sequence_count].fill(source.offset());
}
