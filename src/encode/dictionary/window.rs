//! A slot for each number in a narrow range, so that those need no hash and no comparison.
//!
//! Floats have one too if they are short decimals, as prices are: 12.34 counts as 1234, provided
//! that 1234 / 100 gives its very bits back. So no two values ever share a slot.

use super::slots::MISSED;
use crate::column::{Repr, float32_word};

const WIDEST: u64 = 1 << 16;
const SCALES: [f64; 5] = [1.0, 1e1, 1e2, 1e3, 1e4];
/// Adding 1.5 * 2^52 rounds a float to a whole number, and leaves that in its low bits.
const ROUND: f64 = 6_755_399_441_055_744.0;
/// The key of a float that is no short decimal. It lies in no window.
const NO_KEY: i64 = i64::MIN;

#[derive(Clone, Copy, Default)]
enum Keys {
    #[default]
    Integers,
    Float32(f64),
    Float64(f64),
}

impl Keys {
    #[inline(always)]
    fn of(self, word: i64) -> i64 {
        let (value, scale) = match self {
            Self::Integers => return word,
            Self::Float32(scale) => (f32::from_bits(word as u32).into(), scale),
            Self::Float64(scale) => (f64::from_bits(word as u64), scale),
        };
        let rounded = value * scale + ROUND;
        let back = (rounded - ROUND) / scale;
        let back = if let Self::Float32(_) = self {
            float32_word(back as f32)
        } else {
            back.to_bits() as i64
        };
        if back == word {
            (rounded.to_bits() as i64).wrapping_sub(ROUND.to_bits() as i64)
        } else {
            NO_KEY
        }
    }

    /// The fewest decimals that nearly all of `words` have.
    #[inline(always)]
    fn fitting(repr: Repr, words: &[i64]) -> Option<Self> {
        let keys = match repr {
            Repr::Float32 => Self::Float32,
            Repr::Float64 => Self::Float64,
            _ => return Some(Self::Integers),
        };
        let words = &words[..words.len().min(256)];
        let fits = |keys: &Self| {
            words
                .iter()
                .filter(|&&word| keys.of(word) == NO_KEY)
                .count()
                * 32
                <= words.len()
        };
        SCALES.map(keys).into_iter().find(fits)
    }
}

#[derive(Default)]
pub struct Window {
    keys: Keys,
    start: i64,
    /// For each key from `start` on; then one that stays [`MISSED`], for all others. Empty if closed.
    ids: Vec<u16>,
}

impl Window {
    pub fn is_open(&self) -> bool {
        !self.ids.is_empty()
    }

    pub fn close(&mut self) {
        self.ids.clear();
    }

    /// Opens it, empty, around `words`, unless their range is more than `widest`.
    #[inline(always)]
    pub fn place(&mut self, repr: Repr, words: &[i64], widest: usize) {
        self.close();
        let Some(keys) = Keys::fitting(repr, words) else {
            return;
        };
        let known = words
            .iter()
            .map(|&word| keys.of(word))
            .filter(|&key| key != NO_KEY);
        let (low, high) = known.fold((i64::MAX, i64::MIN), |(low, high), key| {
            (low.min(key), high.max(key))
        });
        let range = high.abs_diff(low);
        let margin = range / 2 + 16;
        if range < WIDEST.min(widest as u64) && low.unsigned_abs() < 1 << 62 {
            (self.keys, self.start) = (keys, low - margin as i64);
            self.ids.resize((range + 2 * margin) as usize, MISSED);
        }
    }

    #[inline(always)]
    pub fn slot(&mut self, word: i64) -> Option<&mut u16> {
        let (_, ids) = self.ids.split_last_mut()?;
        ids.get_mut(usize::try_from(self.keys.of(word).wrapping_sub(self.start)).ok()?)
    }

    /// Writes what each word's slot holds.
    #[inline(always)]
    pub fn guess(&self, words: &[i64], ids: &mut [u16]) {
        // Each arm is compiled for its own kind of key.
        match self.keys {
            Keys::Integers => self.guess_by(Keys::Integers, words, ids),
            Keys::Float32(scale) => self.guess_by(Keys::Float32(scale), words, ids),
            Keys::Float64(scale) => self.guess_by(Keys::Float64(scale), words, ids),
        }
    }

    #[inline(always)]
    fn guess_by(&self, keys: Keys, words: &[i64], ids: &mut [u16]) {
        const TILE: usize = 256;
        let (known, start, mut places) = (&self.ids[..], self.start, [0u32; TILE]);
        let Some(last) = known.len().checked_sub(1) else {
            return ids.fill(MISSED);
        };
        for (words, ids) in words.chunks(TILE).zip(ids.chunks_mut(TILE)) {
            for (place, &word) in places.iter_mut().zip(words) {
                *place = (keys.of(word).wrapping_sub(start) as u64).min(last as u64) as u32;
            }
            for (id, &place) in ids.iter_mut().zip(&places) {
                *id = known[place as usize];
            }
        }
    }
}
