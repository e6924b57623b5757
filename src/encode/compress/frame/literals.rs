//! Writes a block's literals section (RFC 8878, section 3.1.1.3.1).

use super::huffman::{self, CodeLengths};
use crate::encode::compress::entropy;
use crate::simd::Kernel;

/// Fewer literals would not pay for the description of their codes.
const MIN_CODED_LITERALS: usize = 128;
/// Codes must save more than one byte in so many.
const MIN_SAVING: usize = 32;
const STREAMS: usize = 4;
/// The lengths of all streams but the last.
const JUMP_TABLE_BYTES: usize = 2 * (STREAMS - 1);

/// The low four bits of a header: how the literals are stored, and that sizes have their long form.
const RAW: u64 = 0b1100;
const REPEATED: u64 = 0b1101;
const CODED: u64 = 0b1110;
const RAW_HEADER_BYTES: usize = 3;
const CODED_HEADER_BYTES: usize = 5;

/// Writes the section, and returns its length.
pub fn write(kernel: Kernel, literals: &[u8], out: &mut [u8]) -> usize {
    if literals.len() >= MIN_CODED_LITERALS
        && !entropy::is_nearly_random(literals)
        && let Some(len) = write_coded(kernel, literals, out)
    {
        return len;
    }
    let (kind, stored) = match literals {
        [first, rest @ ..] if rest.iter().all(|byte| byte == first) => (REPEATED, &literals[..1]),
        _ => (RAW, literals),
    };
    let header = kind | (literals.len() as u64) << 4;
    out[..RAW_HEADER_BYTES].copy_from_slice(&header.to_le_bytes()[..RAW_HEADER_BYTES]);
    out[RAW_HEADER_BYTES..][..stored.len()].copy_from_slice(stored);
    RAW_HEADER_BYTES + stored.len()
}

/// `None` if Huffman codes would not save enough.
fn write_coded(kernel: Kernel, literals: &[u8], out: &mut [u8]) -> Option<usize> {
    let counts = huffman::count(literals);
    let lengths = CodeLengths::new(&counts)?;
    let (header, body) = out.split_at_mut(CODED_HEADER_BYTES);
    let jump_table_start = lengths.describe(body)?;
    let mut len = jump_table_start + JUMP_TABLE_BYTES;
    if len + lengths.coded_len(&counts) > literals.len() - literals.len() / MIN_SAVING {
        return None;
    }
    let codes = lengths.codes();
    let streams = literals.chunks(literals.len().div_ceil(STREAMS));
    for (number, bytes) in streams.enumerate() {
        let stream_len = kernel.vectorised(
            #[inline(always)]
            || codes.write_stream(bytes, &mut body[len..]),
        );
        len += stream_len;
        if number < STREAMS - 1 {
            let entry = (stream_len as u16).to_le_bytes();
            body[jump_table_start + 2 * number..][..2].copy_from_slice(&entry);
        }
    }
    let sizes = CODED | (literals.len() as u64) << 4 | (len as u64) << 22;
    header.copy_from_slice(&sizes.to_le_bytes()[..CODED_HEADER_BYTES]);
    Some(CODED_HEADER_BYTES + len)
}
