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

use super::compress::entropy;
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
    /// In a flat column, whether each row has a value. Empty until the page has a null.
    present: Vec<u8>,
    /// In a nested column, each entry's definition level.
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
            present: Vec::new(),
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
        if null_count > 0 || !self.present.is_empty() {
            self.present.resize(self.entries, 1);
            self.present.extend_from_slice(present);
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

    /// How many bits each id takes, in a dictionary of so many entries.
    ///
    /// A codec that `codes_entropy` sees that some ids are commoner than others only if they do not
    /// straddle bytes. So such ids are widened to a whole byte, or half of one.
    pub fn id_width(&self, dictionary_len: usize, codes_entropy: bool) -> u32 {
        const MIN_IDS: usize = 1024;
        const MAX_ENTROPY_SHARE: f32 = 0.8;
        let width = dictionary_len.next_power_of_two().ilog2().max(1);
        let is_worth_widening = codes_entropy
            && matches!(width, 3 | 5..=7)
            && self.ids.len() >= MIN_IDS
            && entropy::bits_per_value(&self.ids, |id| id as u8) < MAX_ENTROPY_SHARE * width as f32;
        if is_worth_widening {
            width.next_power_of_two()
        } else {
            width
        }
    }

    /// How many bytes its levels and ids take at most.
    pub fn level_and_id_bytes(&self) -> usize {
        size_of::<u16>() * (self.entries + self.ids.len())
    }

    /// Returns the page's bytes, which may be built in `scratch`.
    pub fn encode<'a>(
        &'a mut self,
        physical_type: PhysicalType,
        id_width: u32,
        kernel: Kernel,
        scratch: &'a mut Vec<u8>,
    ) -> &'a [u8] {
        scratch.clear();
        kernel.vectorised(
            #[inline(always)]
            || self.encode_levels_and_ids(id_width, scratch),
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
    fn encode_levels_and_ids(&self, id_width: u32, out: &mut Vec<u8>) {
        let flat_levels: Vec<_> = self.present.iter().map(|&it| u16::from(it)).collect();
        let levels = if flat_levels.is_empty() {
            &self.levels
        } else {
            &flat_levels
        };
        for (levels, max_level) in [
            (&self.repetitions, self.max_repetition),
            (levels, self.max_definition),
        ] {
            if max_level > 0 {
                self.encode_levels(levels, max_level, out);
            }
        }
        if self.is_dictionary_encoded() {
            out.push(id_width as u8);
            rle::encode(&self.ids, id_width, out);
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

    /// Frees the memory for levels and ids. The page must be empty.
    pub fn free_ids(&mut self) {
        self.present = Vec::new();
        self.ids = Vec::new();
    }

    /// Empties the page, and returns its statistics. Memory for values beyond `max_capacity` is
    /// freed, so that one huge cell does not hold it for the rest of the run.
    pub fn reset(&mut self, max_capacity: usize) -> Statistics {
        self.entries = 0;
        self.present.clear();
        self.levels.clear();
        self.repetitions.clear();
        self.ids.clear();
        self.plain.truncate(HEADROOM);
        self.plain.shrink_to(max_capacity);
        std::mem::take(&mut self.statistics)
    }
}
