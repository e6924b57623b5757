//! The data page that a column is filling, and its bytes before compression.
//!
//! A version 1 data page of an optional column is laid out in one of two ways:
//!
//! ```text
//! PLAIN            | length of levels | definition levels, RLE | values |
//! RLE_DICTIONARY   | length of levels | definition levels, RLE | bit width | ids, RLE |
//! ```
//!
//! A page of a required column has no levels, nor their length. A page of a leaf inside a list
//! starts with its repetition levels, in the same form as the definition levels.

use parquet::schema::types::ColumnDescriptor;

use super::rle;
use super::shredder::LeafEntries;
use super::statistics::Statistics;
use crate::column::PhysicalType;
use crate::simd::Kernel;

/// The bytes left free before the PLAIN values. The levels of a page without nulls fit there, which
/// saves copying the values.
pub const HEADROOM: usize = 16;
/// The size of the field that gives the length of the levels.
const LEVELS_LENGTH_BYTES: usize = 4;

/// The rows that a column has taken since it last closed a page. Their values are either all in
/// `ids` or all in `plain`.
pub struct OpenPage {
    /// Its values and nulls. Outside a list, each is a row.
    pub entries: usize,
    /// The definition level of a value. It is 1 in a flat column, unless that is required.
    max_definition: u16,
    /// How many lists the column lies in.
    max_repetition: u16,
    /// Each entry's definition level. In a flat column, empty until the page has a null.
    levels: Vec<u16>,
    /// Each entry's repetition level. Empty outside a list.
    repetitions: Vec<u16>,
    /// Each value's dictionary id.
    pub ids: Vec<u16>,
    /// [`HEADROOM`], then the values in the PLAIN encoding. A bool takes a whole byte here.
    pub plain: Vec<u8>,
    pub statistics: Statistics,
}

impl OpenPage {
    /// A page of `column` without rows.
    pub fn new(column: &ColumnDescriptor) -> Self {
        Self {
            entries: 0,
            max_definition: column.max_def_level() as u16,
            max_repetition: column.max_rep_level() as u16,
            levels: Vec::new(),
            repetitions: Vec::new(),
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
            self.levels.resize(self.entries, 1);
            let levels = present.iter().map(|&present| u16::from(present));
            self.levels.extend(levels);
        }
        self.entries += present.len();
        self.statistics.null_count += null_count as u64;
    }

    /// Like [`Self::push_levels`], for a leaf of a nested column.
    pub fn push_leaf_levels(&mut self, leaf: &LeafEntries, value_count: usize) {
        self.levels.extend_from_slice(&leaf.definitions);
        if self.max_repetition > 0 {
            self.repetitions.extend_from_slice(&leaf.repetitions);
        }
        self.entries += leaf.definitions.len();
        self.statistics.null_count += (leaf.definitions.len() - value_count) as u64;
    }

    /// How many rows its entries make.
    pub fn rows(&self) -> usize {
        let continuing = self.repetitions.iter().filter(|&&level| level > 0);
        self.entries - continuing.count()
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
        for (levels, max_level) in [
            (&self.repetitions, self.max_repetition),
            (&self.levels, self.max_definition),
        ] {
            if max_level > 0 {
                self.encode_levels(levels, max_level, out);
            }
        }
        if self.is_dictionary_encoded() {
            let bit_width = dictionary_len.next_power_of_two().ilog2().max(1);
            out.push(bit_width as u8);
            rle::encode(&self.ids, bit_width, out);
        }
    }

    /// If `levels` is empty, every entry has `max_level`.
    #[inline(always)]
    fn encode_levels(&self, levels: &[u16], max_level: u16, out: &mut Vec<u8>) {
        let bit_width = max_level.ilog2() + 1;
        out.extend_from_slice(&[0; LEVELS_LENGTH_BYTES]);
        let start = out.len();
        if levels.is_empty() {
            rle::push_run(max_level, self.entries, bit_width, out);
        } else {
            rle::encode(levels, bit_width, out);
        }
        let levels_len = (out.len() - start) as u32;
        out[start - LEVELS_LENGTH_BYTES..start].copy_from_slice(&levels_len.to_le_bytes());
    }

    /// Empties the page, and returns its statistics. Memory for values beyond `max_capacity` is
    /// freed, so that one huge cell does not hold it for the rest of the run.
    pub fn reset(&mut self, max_capacity: usize) -> Statistics {
        self.entries = 0;
        self.levels.clear();
        self.repetitions.clear();
        self.ids.clear();
        self.plain.truncate(HEADROOM);
        self.plain.shrink_to(max_capacity);
        std::mem::take(&mut self.statistics)
    }
}
