//! The minimum, maximum and null count of a page or a column chunk.
//!
//! Values compare in Parquet's type-defined order: numbers as signed, and byte arrays bytewise.
//! Floats with a NaN among them get no bounds: Spark orders NaN above every number, and would skip
//! its row if the maximum left it out.

use parquet::basic::{SortOrder, Type as ParquetType};
use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::file::statistics::{Statistics as ParquetStatistics, ValueStatistics};
use parquet::schema::types::ColumnDescriptor;

use crate::column::{Arena, PhysicalType, Span};

/// A longer minimum or maximum is truncated, so that a footer stays small whatever the cells hold.
const MAX_BOUND_BYTES: usize = 64;
/// The [`order_key`]s of the two zeros.
const NEGATIVE_ZERO_KEY: i128 = -1;
const POSITIVE_ZERO_KEY: i128 = 0;

/// The statistics of the values that have been added so far, which are all of one physical type.
#[derive(Clone, Debug, Default)]
pub struct Statistics {
    /// The minimum and maximum of numbers. A float is held as its [`order_key`].
    numbers: Option<(i128, i128)>,
    /// The minimum and maximum of byte arrays. Each is cut to one byte more than
    /// [`MAX_BOUND_BYTES`], so that its length still tells whether it has to be truncated.
    byte_arrays: Option<(Vec<u8>, Vec<u8>)>,
    nan_count: u64,
    pub null_count: u64,
}

impl Statistics {
    /// Adds an integer or an unscaled decimal.
    pub fn add_number(&mut self, value: i128) {
        let (min, max) = self.numbers.unwrap_or((value, value));
        self.numbers = Some((min.min(value), max.max(value)));
    }

    /// Adds numbers of up to 64 bits, as a column's `words` hold them.
    #[inline(always)]
    pub fn add_words(&mut self, words: &[i64], physical_type: PhysicalType) {
        // With these stand-ins, an integer is its own key and is never a NaN.
        let (magnitude_bits, infinity) = float_layout(physical_type).unwrap_or((0, i64::MAX));
        let negative_infinity = !infinity;
        let keys = words.iter().map(|&word| order_key(word, magnitude_bits));
        let widen = |(min, max): (i64, i64), key: i64| (min.min(key), max.max(key));
        let (mut min, mut max) = keys.clone().fold((i64::MAX, i64::MIN), widen);
        // NaNs are rare, so they are filtered out only if the first loop has met one.
        if min < negative_infinity || max > infinity {
            let numbers = keys.filter(|key| (negative_infinity..=infinity).contains(key));
            self.nan_count += (words.len() - numbers.clone().count()) as u64;
            (min, max) = numbers.fold((i64::MAX, i64::MIN), widen);
        }
        if min <= max {
            self.add_number(min.into());
            self.add_number(max.into());
        }
    }

    fn add_byte_array(&mut self, value: &[u8]) {
        let value = &value[..value.len().min(MAX_BOUND_BYTES + 1)];
        let (min, max) = self
            .byte_arrays
            .get_or_insert_with(|| (value.into(), value.into()));
        if value < min.as_slice() {
            value.clone_into(min);
        } else if value > max.as_slice() {
            value.clone_into(max);
        }
    }

    /// Adds byte arrays, each given with its first eight bytes as a little-endian word. For most
    /// values, that word alone shows that they lie between the minimum and the maximum.
    #[inline(always)]
    pub fn add_byte_arrays<'a>(&mut self, values: impl Iterator<Item = (u64, &'a [u8])>) {
        let prefix_keys = |statistics: &Self| {
            let bounds = statistics.byte_arrays.as_ref();
            bounds.map_or((u64::MAX, 0), |(min, max)| {
                (prefix_key(min), prefix_key(max))
            })
        };
        let (mut min_key, mut max_key) = prefix_keys(self);
        for (first_word, value) in values {
            let key = first_word.swap_bytes();
            if key <= min_key || key >= max_key {
                self.add_byte_array(value);
                (min_key, max_key) = prefix_keys(self);
            }
        }
    }

    /// Adds the byte arrays at `spans`.
    #[inline(always)]
    pub fn add_spans(&mut self, text: &Arena, spans: &[Span]) {
        let text = text.padded();
        let share_first_word = |(min, max): &(Vec<u8>, Vec<u8>)| prefix_key(min) == prefix_key(max);
        if !self.byte_arrays.as_ref().is_some_and(share_first_word) {
            let with_first_word = |&span: &Span| (text.head::<1>(span)[0], text.get(span));
            return self.add_byte_arrays(spans.iter().map(with_first_word));
        }
        // URLs and JSON start alike, so four words of each are compared.
        let long_keys = |statistics: &Self| {
            let (min, max) = statistics.byte_arrays.as_ref().expect("it has bounds");
            (long_prefix_key(min), long_prefix_key(max))
        };
        let (mut min_key, mut max_key) = long_keys(self);
        for &span in spans {
            let [first, second, third, fourth] = text.head(span).map(u64::swap_bytes);
            let join = |high: u64, low: u64| u128::from(high) << 64 | u128::from(low);
            let key = (join(first, second), join(third, fourth));
            if !(is_below(min_key, key) & is_below(key, max_key)) {
                self.add_byte_array(text.get(span));
                (min_key, max_key) = long_keys(self);
            }
        }
    }

    /// Adds all that `other` has seen.
    pub fn merge(&mut self, other: &Self) {
        if let Some((min, max)) = other.numbers {
            self.add_number(min);
            self.add_number(max);
        }
        if let Some((min, max)) = &other.byte_arrays {
            self.add_byte_array(min);
            self.add_byte_array(max);
        }
        self.nan_count += other.nan_count;
        self.null_count += other.null_count;
    }

    /// The number of NaNs, or `None` if the type is not a float, as the format requires.
    pub fn nan_count(&self, physical_type: PhysicalType) -> Option<u64> {
        float_layout(physical_type).map(|_| self.nan_count)
    }

    /// The statistics as a footer or a column index states them for `column`.
    pub fn to_parquet(
        &self,
        column: &ColumnDescriptor,
        physical_type: PhysicalType,
    ) -> ParquetStatistics {
        if self.numbers.is_some() && !self.has_true_bounds(column) {
            let counts = Self {
                numbers: None,
                ..self.clone()
            };
            return counts.to_parquet(column, physical_type);
        }
        match physical_type {
            _ if column.physical_type() == ParquetType::INT96 => {
                ParquetStatistics::Int96(self.with_counts(None, physical_type))
            }
            PhysicalType::Bool => {
                ParquetStatistics::Boolean(self.of_numbers(physical_type, |n| n != 0))
            }
            PhysicalType::Int32 => {
                ParquetStatistics::Int32(self.of_numbers(physical_type, |n| n as i32))
            }
            PhysicalType::Int64 => {
                ParquetStatistics::Int64(self.of_numbers(physical_type, |n| n as i64))
            }
            PhysicalType::Float32 => {
                let from_bits = |bits| f32::from_bits(bits as u32);
                ParquetStatistics::Float(self.of_numbers(physical_type, from_bits))
            }
            PhysicalType::Float64 => {
                let from_bits = |bits| f64::from_bits(bits as u64);
                ParquetStatistics::Double(self.of_numbers(physical_type, from_bits))
            }
            PhysicalType::WideDecimal => {
                let unused = size_of::<i128>() - column.type_length() as usize;
                let to_bytes =
                    |n: i128| FixedLenByteArray::from(n.to_be_bytes()[unused..].to_vec());
                ParquetStatistics::FixedLenByteArray(self.of_numbers(physical_type, to_bytes))
            }
            PhysicalType::ByteArray => ParquetStatistics::ByteArray(self.of_byte_arrays()),
        }
    }

    /// Whether a reader finds every number between the bounds. An unsigned integer with its top bit
    /// set was compared as a negative one.
    fn has_true_bounds(&self, column: &ColumnDescriptor) -> bool {
        let has_negative = self.numbers.is_some_and(|(min, _)| min < 0);
        self.nan_count == 0 && !(has_negative && column.sort_order() == SortOrder::UNSIGNED)
    }

    /// `convert` gets an integer's value or a float's bits.
    fn of_numbers<T>(
        &self,
        physical_type: PhysicalType,
        convert: impl Fn(i128) -> T,
    ) -> ValueStatistics<T> {
        let mut bounds = self.numbers;
        if let Some((magnitude_bits, _)) = float_layout(physical_type) {
            bounds = bounds.map(|(min, max)| float_bounds(min, max, magnitude_bits));
        }
        let bounds = bounds.map(|(min, max)| (convert(min), convert(max)));
        self.with_counts(bounds, physical_type)
    }

    /// States neither bound if the maximum has no short upper bound.
    fn of_byte_arrays(&self) -> ValueStatistics<ByteArray> {
        let mut bounds = None;
        let mut is_min_exact = false;
        let mut is_max_exact = false;
        if let Some((min, max)) = &self.byte_arrays
            && let Some(upper) = truncate_max(max)
        {
            bounds = Some((truncate_min(min).to_vec().into(), upper.into()));
            is_min_exact = min.len() <= MAX_BOUND_BYTES;
            is_max_exact = max.len() <= MAX_BOUND_BYTES;
        }
        self.with_counts(bounds, PhysicalType::ByteArray)
            .with_min_is_exact(is_min_exact)
            .with_max_is_exact(is_max_exact)
    }

    fn with_counts<T>(
        &self,
        bounds: Option<(T, T)>,
        physical_type: PhysicalType,
    ) -> ValueStatistics<T> {
        let (min, max) = bounds.unzip();
        ValueStatistics::new(min, max, None, Some(self.null_count), false)
            .with_nan_count(self.nan_count(physical_type))
    }
}

/// For a float type: the mask of all bits but the sign, and the [`order_key`] of infinity. The keys
/// beyond those of the two infinities are NaNs.
fn float_layout(physical_type: PhysicalType) -> Option<(i64, i64)> {
    match physical_type {
        PhysicalType::Float32 => Some((i32::MAX.into(), f32::INFINITY.to_bits().into())),
        PhysicalType::Float64 => Some((i64::MAX, f64::INFINITY.to_bits() as i64)),
        _ => None,
    }
}

/// Maps a float's bits to an integer that sorts as the float does, by flipping the magnitude of a
/// negative one. Applied to such a key, it gives the bits back.
#[inline(always)]
fn order_key(word: i64, magnitude_bits: i64) -> i64 {
    word ^ (word >> 63 & magnitude_bits)
}

/// The bits of the floats with these keys. In the type-defined order the two zeros are equal, so a
/// bound of zero is widened to cover both.
fn float_bounds(mut min_key: i128, mut max_key: i128, magnitude_bits: i64) -> (i128, i128) {
    if min_key == POSITIVE_ZERO_KEY {
        min_key = NEGATIVE_ZERO_KEY;
    }
    if max_key == NEGATIVE_ZERO_KEY {
        max_key = POSITIVE_ZERO_KEY;
    }
    let to_bits = |key: i128| order_key(key as i64, magnitude_bits).into();
    (to_bits(min_key), to_bits(max_key))
}

/// A value's first eight bytes, padded with zeros, as a number that sorts as they do.
#[inline(always)]
fn prefix_key(value: &[u8]) -> u64 {
    let bytes = std::array::from_fn(|index| value.get(index).copied().unwrap_or(0));
    u64::from_be_bytes(bytes)
}

/// Like [`prefix_key`], for the first 32 bytes.
fn long_prefix_key(value: &[u8]) -> (u128, u128) {
    let mut bytes = [[0; 16]; 2];
    let len = value.len().min(32);
    bytes.as_flattened_mut()[..len].copy_from_slice(&value[..len]);
    bytes.map(u128::from_be_bytes).into()
}

/// `one < other`, without a branch.
#[inline(always)]
fn is_below(one: (u128, u128), other: (u128, u128)) -> bool {
    (one.0 < other.0) | (one.0 == other.0) & (one.1 < other.1)
}

/// The longest prefix of `value` that is short enough and does not split a UTF-8 character.
fn truncate_min(value: &[u8]) -> &[u8] {
    if value.len() <= MAX_BOUND_BYTES {
        return value;
    }
    let starts_character = |&index: &usize| value[index] & 0xC0 != 0x80;
    let end = (0..=MAX_BOUND_BYTES).rev().find(starts_character);
    &value[..end.unwrap_or(0)]
}

/// `value` if it is short enough. Otherwise, a prefix with its last character or byte incremented,
/// which is above every value with that prefix, and is UTF-8 if the prefix is. `None` if nothing in
/// the prefix can be incremented.
fn truncate_max(value: &[u8]) -> Option<Vec<u8>> {
    if value.len() <= MAX_BOUND_BYTES {
        return Some(value.into());
    }
    let prefix = truncate_min(value);
    if let Ok(prefix) = str::from_utf8(prefix) {
        for (index, character) in prefix.char_indices().rev() {
            if let Some(next) = (character..=char::MAX).nth(1) {
                return Some(format!("{}{next}", &prefix[..index]).into_bytes());
            }
        }
        return None;
    }
    let index = prefix.iter().rposition(|&byte| byte < 0xFF)?;
    Some([&prefix[..index], &[prefix[index] + 1]].concat())
}
