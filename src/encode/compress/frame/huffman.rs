//! Huffman codes for a block's literal bytes (RFC 8878, section 4.2).

use super::bit_writer::{BitWriter, MAX_WORD_BITS};
use super::fse::{self, FseTable};

const MAX_CODE_BITS: u8 = 11;
const CODES_PER_WORD: usize = MAX_WORD_BITS as usize / MAX_CODE_BITS as usize;
/// A description's first byte is the length of coded weights, which is at most this. Or it is this
/// plus the number of weights, if they are listed as they are.
const MAX_CODED_WEIGHTS_BYTES: usize = 127;
const MAX_LISTED_WEIGHTS: usize = u8::MAX as usize - MAX_CODED_WEIGHTS_BYTES;
const MAX_WEIGHTS_TABLE_LOG: u32 = 6;

/// How often each byte occurs.
pub type Counts = [u32; 256];

/// The length of each byte's code. It is 0 for a byte that does not occur.
pub struct CodeLengths([u8; 256]);

/// Counts `bytes`.
#[inline(always)]
pub fn count(bytes: &[u8]) -> Counts {
    // Neighbours are often equal, and one counter would make each wait for the one before.
    let mut counts = [[0; 256]; 4];
    let (groups, rest) = bytes.as_chunks::<16>();
    for group in groups {
        for (index, &byte) in group.iter().enumerate() {
            counts[index % 4][usize::from(byte)] += 1;
        }
    }
    for &byte in rest {
        counts[0][usize::from(byte)] += 1;
    }
    std::array::from_fn(|byte| counts.iter().map(|counts| counts[byte]).sum())
}

impl CodeLengths {
    /// The lengths for bytes with these `counts`. `None` unless at least two bytes occur.
    pub fn new(counts: &Counts) -> Option<Self> {
        let occurring = (0..256).filter(|&byte| counts[byte] > 0);
        let mut leaves: Vec<_> = occurring.map(|it| counts[it] << 8 | it as u32).collect();
        if leaves.len() < 2 {
            return None;
        }
        leaves.sort_unstable();
        // Rare bytes are taken to be commoner than they are, until no code is too long.
        let mut min_count = (counts.iter().sum::<u32>() >> MAX_CODE_BITS).max(1);
        loop {
            let counts = leaves.iter().map(|leaf| (leaf >> 8).max(min_count));
            let depths = leaf_depths(counts.collect());
            if depths.iter().all(|&depth| depth <= MAX_CODE_BITS) {
                let mut lengths = [0; 256];
                for (leaf, depth) in leaves.iter().zip(depths) {
                    lengths[*leaf as usize % 256] = depth;
                }
                return Some(Self(lengths));
            }
            min_count += min_count.div_ceil(2);
        }
    }

    /// How many bytes the codes of bytes with these `counts` take.
    pub fn coded_len(&self, counts: &Counts) -> usize {
        let bits = |(&count, &length): (&u32, &u8)| count * u32::from(length);
        counts.iter().zip(&self.0).map(bits).sum::<u32>() as usize / 8
    }

    /// Each byte's *weight*: 1 for the longest codes, and one more for each bit less.
    fn weights(&self) -> [u8; 256] {
        let longest = self.0.iter().fold(0, |longest, &it| longest.max(it));
        self.0.map(|it| if it > 0 { longest + 1 - it } else { 0 })
    }

    /// Writes the weights, and returns their length. `None` if the format cannot express them.
    pub fn describe(&self, out: &mut [u8]) -> Option<usize> {
        let weights = self.weights();
        // The reader works out the last weight.
        let weights = &weights[..weights.iter().rposition(|&weight| weight > 0)?];
        let (header, body) = out.split_first_mut()?;
        if weights.len() > MAX_LISTED_WEIGHTS {
            let len = code_weights(weights, body).filter(|&len| len <= MAX_CODED_WEIGHTS_BYTES)?;
            *header = len as u8;
            return Some(1 + len);
        }
        *header = (MAX_CODED_WEIGHTS_BYTES + weights.len()) as u8;
        for (byte, pair) in body.iter_mut().zip(weights.chunks(2)) {
            *byte = pair[0] << 4 | pair.get(1).unwrap_or(&0);
        }
        Some(1 + weights.len().div_ceil(2))
    }

    /// Numbers the codes from the longest to the shortest, and by byte within one length.
    pub fn codes(&self) -> Codes {
        let mut totals = [0; MAX_CODE_BITS as usize + 1];
        for &length in &self.0 {
            totals[usize::from(length)] += 1;
        }
        let mut next_codes = [0; MAX_CODE_BITS as usize + 1];
        for length in (1..usize::from(MAX_CODE_BITS)).rev() {
            next_codes[length] = (next_codes[length + 1] + totals[length + 1]) / 2;
        }
        let mut take_code = |length: u8| {
            next_codes[usize::from(length)] += 1;
            next_codes[usize::from(length)] - 1
        };
        Codes {
            values: self.0.map(&mut take_code),
            lengths: self.0.map(u32::from),
        }
    }
}

/// The depth of each leaf in the Huffman tree of these ascending `counts`.
fn leaf_depths(mut counts: Vec<u32>) -> Vec<u8> {
    // Inner nodes are appended to the leaves. They come out in ascending order too, so the smallest
    // node without a parent is always the next leaf or the next inner node.
    let leaves = counts.len();
    let mut parents = vec![0; 2 * leaves - 1];
    let mut next_leaf = 0;
    let mut next_inner = leaves;
    for parent in leaves..parents.len() {
        let mut sum = 0;
        for _ in 0..2 {
            let takes_leaf = next_leaf < leaves
                && (next_inner == parent || counts[next_leaf] <= counts[next_inner]);
            let next = match takes_leaf {
                true => &mut next_leaf,
                false => &mut next_inner,
            };
            parents[*next] = parent;
            sum += counts[*next];
            *next += 1;
        }
        counts.push(sum);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    depths.truncate(leaves);
    depths
}

/// Codes `weights` with two states that take turns. `None` if all are equal.
fn code_weights(weights: &[u8], out: &mut [u8]) -> Option<usize> {
    let mut counts: fse::Counts = [0; _];
    for &weight in weights {
        counts[usize::from(weight)] += 1;
    }
    let table = FseTable::new(&counts, MAX_WEIGHTS_TABLE_LOG);
    if table.only_symbol().is_some() {
        return None;
    }
    let table_len = table.describe(out);
    let mut writer = BitWriter::new(&mut out[table_len..]);
    let mut states = [0; 2];
    for (index, &weight) in weights.iter().enumerate().rev() {
        if index + 2 >= weights.len() {
            states[index % 2] = table.first_state(weight);
        } else {
            table.push(&mut states[index % 2], weight, &mut writer);
            writer.flush();
        }
    }
    table.push_last_state(states[1], &mut writer);
    table.push_last_state(states[0], &mut writer);
    Some(table_len + writer.finish_with_mark())
}

/// Each byte's code.
pub struct Codes {
    values: [u64; 256],
    lengths: [u32; 256],
}

impl Codes {
    /// Writes the codes of `bytes`, last to first, and returns their length.
    #[inline(always)]
    pub fn write_stream(&self, bytes: &[u8], out: &mut [u8]) -> usize {
        let mut writer = BitWriter::new(out);
        let (first, groups) = bytes.as_rchunks::<{ 2 * CODES_PER_WORD }>();
        for group in groups.iter().rev() {
            let (earlier, later) = group.split_at(CODES_PER_WORD);
            self.push_word(later, &mut writer);
            self.push_word(earlier, &mut writer);
        }
        for group in first.rchunks(CODES_PER_WORD) {
            self.push_word(group, &mut writer);
        }
        writer.finish_with_mark()
    }

    #[inline(always)]
    fn push_word(&self, bytes: &[u8], writer: &mut BitWriter<'_>) {
        for &byte in bytes.iter().rev() {
            let byte = usize::from(byte);
            writer.push(self.values[byte], self.lengths[byte]);
        }
        writer.flush();
    }
}
