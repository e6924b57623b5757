//! The least and greatest value of a page or a chunk, in the order that Parquet defines.

use parquet::data_type::{ByteArray, FixedLenByteArray};
use parquet::file::statistics::{Statistics, ValueStatistics};

use crate::column::{Arena, Repr, Span};

/// Longer text is cut, so that a footer stays small whatever the cells hold.
const LONGEST_BOUND: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Bounds {
    /// Of numbers. A float is its [`order_key`]; NaNs are left out.
    numbers: Option<(i128, i128)>,
    /// Of text, with one byte more than a bound can have, to tell that it was cut.
    text: Option<(Vec<u8>, Vec<u8>)>,
    pub nans: u64,
    pub nulls: u64,
}

/// The bits that are flipped in a negative float to give an integer of the same order, and the
/// key of infinity, past which lie the NaNs.
fn float_keys(repr: Repr) -> Option<(i64, i64)> {
    match repr {
        Repr::Float32 => Some((i32::MAX.into(), f32::INFINITY.to_bits().into())),
        Repr::Float64 => Some((i64::MAX, f64::INFINITY.to_bits() as i64)),
        _ => None,
    }
}

/// Its own inverse.
#[inline(always)]
fn order_key(word: i64, flipped: i64) -> i64 {
    word ^ (word >> 63 & flipped)
}

/// A value's first eight bytes, as a number of the same order.
#[inline(always)]
fn prefix(value: &[u8]) -> u64 {
    u64::from_be_bytes(std::array::from_fn(|at| {
        value.get(at).copied().unwrap_or(0)
    }))
}

impl Bounds {
    pub fn add_number(&mut self, value: i128) {
        let (low, high) = self.numbers.unwrap_or((value, value));
        self.numbers = Some((low.min(value), high.max(value)));
    }

    #[inline(always)]
    pub fn add_words(&mut self, words: &[i64], repr: Repr) {
        let (flipped, infinity) = float_keys(repr).unwrap_or((0, i64::MAX));
        let keys = words.iter().map(|&word| order_key(word, flipped));
        let widen = |(low, high): (i64, i64), key: i64| (low.min(key), high.max(key));
        let (mut low, mut high) = keys.clone().fold((i64::MAX, i64::MIN), widen);
        if low < !infinity || high > infinity {
            let numbers = keys.filter(|key| (!infinity..=infinity).contains(key));
            self.nans += (words.len() - numbers.clone().count()) as u64;
            (low, high) = numbers.fold((i64::MAX, i64::MIN), widen);
        }
        if low <= high {
            self.add_number(low.into());
            self.add_number(high.into());
        }
    }

    pub fn add_text(&mut self, value: &[u8]) {
        let value = &value[..value.len().min(LONGEST_BOUND + 1)];
        let (low, high) = self
            .text
            .get_or_insert_with(|| (value.into(), value.into()));
        if value < low.as_slice() {
            value.clone_into(low);
        } else if value > high.as_slice() {
            value.clone_into(high);
        }
    }

    /// Most values are seen to lie between the bounds by their first eight bytes alone.
    #[inline(always)]
    pub fn add_texts<'a>(&mut self, values: impl Iterator<Item = (u64, &'a [u8])>) {
        let prefixes = |bounds: &Self| {
            bounds
                .text
                .as_ref()
                .map_or((u64::MAX, 0), |(low, high)| (prefix(low), prefix(high)))
        };
        let (mut low, mut high) = prefixes(self);
        for (head, value) in values {
            if head.swap_bytes() <= low || head.swap_bytes() >= high {
                self.add_text(value);
                (low, high) = prefixes(self);
            }
        }
    }

    #[inline(always)]
    pub fn add_spans(&mut self, text: &Arena, spans: &[Span]) {
        let text = text.padded();
        self.add_texts(
            spans
                .iter()
                .map(|&span| (text.head::<1>(span)[0], text.get(span))),
        );
    }

    pub fn merge(&mut self, other: &Self) {
        other
            .numbers
            .iter()
            .flat_map(|&(low, high)| [low, high])
            .for_each(|value| self.add_number(value));
        other
            .text
            .iter()
            .flat_map(|(low, high)| [low, high])
            .for_each(|value| self.add_text(value));
        self.nans += other.nans;
        self.nulls += other.nulls;
    }

    /// `None` for floats' `nans` is what the format wants of other types.
    pub fn nan_count(&self, repr: Repr) -> Option<u64> {
        float_keys(repr).map(|_| self.nans)
    }

    pub fn statistics(&self, repr: Repr) -> Statistics {
        fn of<T>(bounds: Option<(T, T)>, nulls: u64, nans: Option<u64>) -> ValueStatistics<T> {
            let (low, high) = bounds.unzip();
            ValueStatistics::new(low, high, None, Some(nulls), false).with_nan_count(nans)
        }
        fn both<S, T>(bounds: Option<(S, S)>, convert: impl Fn(S) -> T) -> Option<(T, T)> {
            bounds.map(|(low, high)| (convert(low), convert(high)))
        }
        let (nulls, nans) = (self.nulls, self.nan_count(repr));
        // Readers that go by type order take the two zeros as equal, so a bound must cover both.
        let floats = self
            .numbers
            .zip(float_keys(repr))
            .map(|((low, high), (flipped, _))| {
                let (low, high) = (
                    if low == 0 { -1 } else { low },
                    if high == -1 { 0 } else { high },
                );
                (
                    order_key(low as i64, flipped),
                    order_key(high as i64, flipped),
                )
            });
        let wide = |value: i128| FixedLenByteArray::from(value.to_be_bytes().to_vec());
        match repr {
            Repr::Bool => {
                Statistics::Boolean(of(both(self.numbers, |value| value != 0), nulls, nans))
            }
            Repr::Int32 => {
                Statistics::Int32(of(both(self.numbers, |value| value as i32), nulls, nans))
            }
            Repr::Int64 => {
                Statistics::Int64(of(both(self.numbers, |value| value as i64), nulls, nans))
            }
            Repr::Float32 => Statistics::Float(of(
                both(floats, |bits| f32::from_bits(bits as u32)),
                nulls,
                nans,
            )),
            Repr::Float64 => Statistics::Double(of(
                both(floats, |bits| f64::from_bits(bits as u64)),
                nulls,
                nans,
            )),
            Repr::Wide => Statistics::FixedLenByteArray(of(both(self.numbers, wide), nulls, nans)),
            Repr::Text => {
                let cut = self
                    .text
                    .as_ref()
                    .and_then(|(low, high)| Some((lower_bound(low).to_vec(), upper_bound(high)?)));
                let whole = self.text.as_ref().filter(|_| cut.is_some());
                let (low, high) = whole
                    .map(|(low, high)| (low.len() <= LONGEST_BOUND, high.len() <= LONGEST_BOUND))
                    .unzip();
                let statistics = of(both(cut, ByteArray::from), nulls, nans);
                Statistics::ByteArray(
                    statistics
                        .with_min_is_exact(low == Some(true))
                        .with_max_is_exact(high == Some(true)),
                )
            }
        }
    }
}

/// The longest start of `value` that is short enough and does not split a character.
fn lower_bound(value: &[u8]) -> &[u8] {
    if value.len() <= LONGEST_BOUND {
        return value;
    }
    &value[..(0..=LONGEST_BOUND)
        .rev()
        .find(|&at| value[at] & 0xC0 != 0x80)
        .unwrap_or(0)]
}

/// A short text that is above all that start like `value`, and is UTF-8 if that is.
fn upper_bound(value: &[u8]) -> Option<Vec<u8>> {
    if value.len() <= LONGEST_BOUND {
        return Some(value.into());
    }
    let start = lower_bound(value);
    if let Ok(start) = str::from_utf8(start) {
        let raised =
            |(at, c): (usize, char)| Some(format!("{}{}", &start[..at], (c..=char::MAX).nth(1)?));
        return start
            .char_indices()
            .rev()
            .find_map(raised)
            .map(String::into_bytes);
    }
    let at = start.iter().rposition(|&byte| byte < 0xFF)?;
    Some([&start[..at], &[start[at] + 1]].concat())
}
