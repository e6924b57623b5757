//! Writes a block's sequences section (RFC 8878, section 3.1.1.3.2).

use super::bit_writer::{BitWriter, MAX_WORD_BITS};
use super::block::{Block, Sequence};
use super::codes;
use super::fse::{Counts, FseTable, MAX_SYMBOLS};
use crate::simd::Kernel;

/// Arrays of three are in the format's order: literal lengths, offsets, match lengths.
const MAX_TABLE_LOGS: [u32; 3] = [9, 8, 9];
/// With more extra bits than this, a sequence does not fit between two flushes.
const MAX_SHORT_EXTRA_BITS: u32 = MAX_WORD_BITS - 9 - 8 - 9;
/// How a table is given: as its only symbol, or by its description.
const ONE_SYMBOL: u8 = 1;
const DESCRIBED: u8 = 2;

/// Buffers for a block's sequences in their coded form. They only grow, so that they are not zeroed
/// for each block.
#[derive(Default)]
pub struct SequenceWriter {
    /// For each sequence, a byte for each of its three codes, and one for how many extra bits it has.
    codes: Vec<u32>,
    extras: Vec<u64>,
}

impl SequenceWriter {
    /// Writes the section, and returns its length. `last_offset` is that of the previous sequence.
    pub fn write(
        &mut self,
        kernel: Kernel,
        block: &Block,
        last_offset: u32,
        out: &mut [u8],
    ) -> usize {
        let count = block.sequence_count;
        let mut len = write_count(count, out);
        if count == 0 {
            return len;
        }
        self.codes.resize(self.codes.len().max(count), 0);
        self.extras.resize(self.extras.len().max(count), 0);
        let (codes, extras) = (&mut self.codes[..count], &mut self.extras[..count]);
        kernel.vectorised(
            #[inline(always)]
            || code_all(block, last_offset, codes, extras),
        );
        let codes = bytemuck::cast_slice(codes);
        let counts = count_codes(codes);
        let tables = [0, 1, 2].map(|nth| FseTable::new(&counts[nth], MAX_TABLE_LOGS[nth]));
        len += describe_tables(&tables, &mut out[len..]);
        len + kernel.vectorised(
            #[inline(always)]
            || write_stream(&tables, codes, extras, &mut out[len..]),
        )
    }
}

/// Writes the section for `count` copies of `sequence`, and returns its length. The sequence must
/// be short and repeat the last offset, for then it takes no bits at all.
pub fn write_uniform(sequence: Sequence, count: usize, out: &mut [u8]) -> usize {
    let (codes, _) = code(sequence, sequence.offset);
    let [literal_code, offset_code, match_code, extra_bits] = codes.to_ne_bytes();
    assert_eq!(extra_bits, 0, "a uniform sequence has no extra bits");
    let modes = ONE_SYMBOL << 6 | ONE_SYMBOL << 4 | ONE_SYMBOL << 2;
    let mut len = write_count(count, out);
    out[len..len + 4].copy_from_slice(&[modes, literal_code, offset_code, match_code]);
    len += 4;
    len + BitWriter::new(&mut out[len..]).finish_with_mark()
}

fn write_count(count: usize, out: &mut [u8]) -> usize {
    const FIRST_OF_THREE_BYTES: usize = 0x7F00;
    let bytes: &[u8] = match count {
        ..0x80 => &[count as u8],
        0x80..FIRST_OF_THREE_BYTES => &[0x80 | (count >> 8) as u8, count as u8],
        _ => {
            let rest = count - FIRST_OF_THREE_BYTES;
            &[0xFF, rest as u8, (rest >> 8) as u8]
        }
    };
    out[..bytes.len()].copy_from_slice(bytes);
    bytes.len()
}

#[inline(always)]
fn code_all(block: &Block, last_offset: u32, codes: &mut [u32], extras: &mut [u64]) {
    let count = codes.len();
    let literal_lens = &block.literal_lens[..count];
    let match_lens = &block.match_lens[..count];
    let offsets = &block.offsets[..count];
    let extras = &mut extras[..count];
    let sequence = |index: usize| Sequence {
        literal_len: literal_lens[index],
        match_len: match_lens[index],
        offset: offsets[index],
    };
    (codes[0], extras[0]) = code(sequence(0), last_offset);
    for index in 1..count {
        (codes[index], extras[index]) = code(sequence(index), offsets[index - 1]);
    }
}

/// A sequence's entries in [`SequenceWriter`].
#[inline(always)]
fn code(sequence: Sequence, last_offset: u32) -> (u32, u64) {
    let literals = codes::literal_length(sequence.literal_len);
    let matched = codes::match_length(sequence.match_len);
    let offset = codes::offset(sequence.offset, last_offset, sequence.literal_len);
    let length_extras = literals.extra | matched.extra << literals.extra_bits;
    let length_bits = literals.extra_bits + matched.extra_bits;
    let extras = u64::from(length_extras) | u64::from(offset.extra) << length_bits;
    let extra_bits = length_bits + offset.extra_bits;
    let codes = literals.code | offset.code << 8 | matched.code << 16 | extra_bits << 24;
    (codes.to_le(), extras)
}

fn count_codes(codes: &[[u8; 4]]) -> [Counts; 3] {
    // Neighbours are often equal, and one counter would make each wait for the one before.
    let mut counts = [[[0u32; 256]; 3]; 2];
    let mut add = |half: usize, codes: &[u8; 4]| {
        for (counts, &code) in counts[half].iter_mut().zip(codes) {
            counts[usize::from(code)] += 1;
        }
    };
    let (pairs, rest) = codes.as_chunks();
    for [one, other] in pairs {
        add(0, one);
        add(1, other);
    }
    rest.iter().for_each(|last| add(0, last));
    [0, 1, 2].map(|nth| {
        std::array::from_fn::<_, MAX_SYMBOLS, _>(|code| counts[0][nth][code] + counts[1][nth][code])
    })
}

fn describe_tables(tables: &[FseTable; 3], out: &mut [u8]) -> usize {
    let mut modes = 0;
    let mut len = 1;
    for table in tables {
        if let Some(symbol) = table.only_symbol() {
            modes |= ONE_SYMBOL;
            out[len] = symbol;
            len += 1;
        } else {
            modes |= DESCRIBED;
            len += table.describe(&mut out[len..]);
        }
        modes <<= 2;
    }
    out[0] = modes;
    len
}

/// Writes the sequences last to first, so that a reader gets them in order.
#[inline(always)]
fn write_stream(
    [literal_table, offset_table, match_table]: &[FseTable; 3],
    codes: &[[u8; 4]],
    extras: &[u64],
    out: &mut [u8],
) -> usize {
    let mut writer = BitWriter::new(out);
    let (last, codes) = codes.split_last().expect("there is a sequence");
    let (&last_extras, extras) = extras.split_last().expect("there is a sequence");
    let mut literal_state = literal_table.first_state(last[0]);
    let mut offset_state = offset_table.first_state(last[1]);
    let mut match_state = match_table.first_state(last[2]);
    writer.push(last_extras, last[3].into());
    writer.flush();
    for (codes, &extras) in codes.iter().zip(extras).rev() {
        offset_table.push(&mut offset_state, codes[1], &mut writer);
        match_table.push(&mut match_state, codes[2], &mut writer);
        literal_table.push(&mut literal_state, codes[0], &mut writer);
        let extra_bits = u32::from(codes[3]);
        if extra_bits > MAX_SHORT_EXTRA_BITS {
            std::hint::cold_path();
            writer.flush();
        }
        writer.push(extras, extra_bits);
        writer.flush();
    }
    match_table.push_last_state(match_state, &mut writer);
    offset_table.push_last_state(offset_state, &mut writer);
    literal_table.push_last_state(literal_state, &mut writer);
    writer.finish_with_mark()
}
