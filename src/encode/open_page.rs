//! The data page that a column is filling, and its bytes before compression.
//!
//! A version 1 data page of an optional column is laid out in one of two ways:
//!
//! ```text
//! PLAIN            | length of levels | definition levels, RLE | values |
//! RLE_DICTIONARY   | length of levels | definition levels, RLE | bit width | ids, RLE |
//! ```
//!
//! A page of a required column has no levels, nor their length.

use super::rle;
use super::statistics::Statistics;
use crate::column::PhysicalType;
use crate::simd::Kernel;

/// The bytes left free before the PLAIN values. The levels of a page without nulls fit there, which
/// saves copying the values.
pub const HEADROOM: usize = 16;
/// The size of the field that gives the length of the levels.
const LEVELS_LENGTH_BYTES: usize = 4;
/// A definition level is 1 for a value and 0 for a null.
const LEVEL_BIT_WIDTH: u32 = 1;

/// The rows that a column has taken since it last closed a page. Their values are either all in
/// `ids` or all in `plain`.
pub struct OpenPage {
    pub rows: usize,
    /// Whether the column is optional.
    has_levels: bool,
    /// Each row's definition level. Empty until the page has a null.
    pub levels: Vec<u16>,
    /// Each value's dictionary id.
    pub ids: Vec<u16>,
    /// [`HEADROOM`], then the values in the PLAIN encoding. A bool takes a whole byte here.
    pub plain: Vec<u8>,
    pub statistics: Statistics,
}

impl OpenPage {
    /// A page without rows.
    pub fn new(has_levels: bool) -> Self {
        Self {
            rows: 0,
            has_levels,
            levels: Vec::new(),
            ids: Vec::new(),
            plain: vec![0; HEADROOM],
            statistics: Statistics::default(),
        }
    }

    /// Adds rows to the levels and the null count. The caller adds their values.
    #[inline(always)]
    pub fn push_levels(&mut self, present: &[u8], value_count: usize) {
        let null_count = present.len() - value_count;
        if null_count > 0 || !self.levels.is_empty() {
            self.levels.resize(self.rows, 1);
            let levels = present.iter().map(|&present| u16::from(present));
            self.levels.extend(levels);
        }
        self.rows += present.len();
        self.statistics.null_count += null_count as u64;
    }

    /// Whether the values are dictionary ids.
    pub fn is_dictionary_encoded(&self) -> bool {
        !self.ids.is_empty()
    }

    /// Returns the page's bytes, which may be built in `scratch`. `dictionary_len` decides how wide
    /// the ids are.
    pub fn encode<'a>(
        &'a mut self,
        physical_type: PhysicalType,
        dictionary_len: usize,
        kernel: Kernel,
        scratch: &'a mut Vec<u8>,
    ) -> &'a [u8] {
        scratch.clear();
        kernel.vectorised(
            #[inline(always)]
            || self.encode_levels_and_ids(dictionary_len, scratch),
        );
        let (headroom, values) = self.plain.split_at_mut(HEADROOM);
        if physical_type == PhysicalType::Bool {
            let pack = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
            scratch.extend(values.chunks(8).map(pack));
            return scratch;
        }
        match HEADROOM.checked_sub(scratch.len()) {
            Some(start) => {
                headroom[start..].copy_from_slice(scratch);
                &self.plain[start..]
            }
            None => {
                scratch.extend_from_slice(values);
                scratch
            }
        }
    }

    /// `out` is empty.
    #[inline(always)]
    fn encode_levels_and_ids(&self, dictionary_len: usize, out: &mut Vec<u8>) {
        if self.has_levels {
            self.encode_levels(out);
        }
        if self.is_dictionary_encoded() {
            let bit_width = dictionary_len.next_power_of_two().ilog2().max(1);
            out.push(bit_width as u8);
            rle::encode(&self.ids, bit_width, out);
        }
    }

    #[inline(always)]
    fn encode_levels(&self, out: &mut Vec<u8>) {
        out.extend_from_slice(&[0; LEVELS_LENGTH_BYTES]);
        if self.levels.is_empty() {
            rle::push_run(1, self.rows, LEVEL_BIT_WIDTH, out);
        } else {
            rle::encode(&self.levels, LEVEL_BIT_WIDTH, out);
        }
        let levels_len = (out.len() - LEVELS_LENGTH_BYTES) as u32;
        out[..LEVELS_LENGTH_BYTES].copy_from_slice(&levels_len.to_le_bytes());
    }

    /// Empties the page, and returns its statistics. Memory for values beyond `max_capacity` is
    /// freed, so that one huge cell does not hold it for the rest of the run.
    pub fn reset(&mut self, max_capacity: usize) -> Statistics {
        self.rows = 0;
        self.levels.clear();
        self.ids.clear();
        self.plain.truncate(HEADROOM);
        self.plain.shrink_to(max_capacity);
        std::mem::take(&mut self.statistics)
    }
}
