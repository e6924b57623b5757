//! Each search of our own gives the same zstd frame with every kernel, and libzstd decompresses
//! that frame to the original page.

use super::Coverage;
use crate::encode::{Codec, Compressor, MatchSearch, MatchStrategy, OwnSearch};
use crate::simd::Kernel;

/// The first byte chooses the search. The second says how often the rest is repeated, each time a
/// little changed, so that short inputs can make pages of several zstd blocks.
pub fn check(data: &[u8]) -> Coverage {
    let &[search, repeats, ref pattern @ ..] = data else {
        return Coverage::Skipped;
    };
    let searches = [
        OwnSearch::Hashed(MatchStrategy::Floats),
        OwnSearch::Integers,
        OwnSearch::Hashed(MatchStrategy::Words(5)),
        OwnSearch::Hashed(MatchStrategy::Words(7)),
        OwnSearch::Hashed(MatchStrategy::Lengths),
        OwnSearch::Hashed(MatchStrategy::UpperHalves),
    ];
    let search = searches[usize::from(search) % searches.len()];
    // Three quarters of all inputs are not repeated, which keeps them quick.
    let mut page = pattern.repeat(1 + usize::from(repeats.saturating_sub(192)));
    for byte in page.iter_mut().step_by(pattern.len() + 1) {
        *byte ^= 1;
    }

    let compress = |kernel| {
        let mut compressor = Compressor::new(Codec::default(), kernel);
        let mut frame = vec![0; compressor.max_compressed_len(page.len())];
        let len = compressor.compress(&page, MatchSearch::Ours(search), &mut frame);
        frame.truncate(len.expect("any page compresses"));
        frame
    };
    let frame = compress(Kernel::Portable);
    for (name, kernel) in Kernel::available() {
        assert!(compress(kernel) == frame, "{name} gives another frame");
    }
    let decompressed = zstd::bulk::decompress(&frame, page.len()).expect("the frame is valid");
    assert!(decompressed == page, "the frame holds another page");
    // A frame that is no smaller than its page uses none of the matches.
    Coverage::checked_if(frame.len() < page.len())
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::one_of;

    const ZSTD_BLOCK_SIZE: usize = 128 << 10;

    /// A mixture of prices, noise, repeated text, integers and words.
    fn page(random: &mut Rng, length: usize) -> Vec<u8> {
        let mut page = Vec::new();
        while page.len() < length {
            match random.u8(..6) {
                0 => page.extend((f64::from(random.u8(..)) / 100.0).to_le_bytes()),
                1 => page.extend((0..random.usize(..40)).map(|_| random.u8(..))),
                2 => page.extend(b"a b ".repeat(random.usize(..30))),
                3 => page.extend((0..9).flat_map(|_| random.u64(..70_000).to_le_bytes())),
                _ => page.extend(one_of(random, "final |deposits |haggle, |é").bytes()),
            }
        }
        page.truncate(length);
        page
    }

    #[test]
    fn integers_of_every_width_and_sign_read_back() {
        const INTEGERS: u8 = 1;
        let mut random = Rng::with_seed(8);
        for bits in [1, 7, 8, 9, 16, 23, 31, 32, 39, 40, 41, 62] {
            let count = [33, 700, 17_000][bits % 3];
            let range = 0..1i64 << bits;
            let mut sum = 0i64;
            let mut sorted = |step| {
                sum = sum.wrapping_add(step);
                sum
            };
            let values: Vec<_> = (0..count).map(|_| random.i64(range.clone())).collect();
            for values in [
                values.iter().map(|it| it - range.end / 2).collect(),
                values.iter().map(|&it| sorted(it)).collect(),
                values.iter().flat_map(|&it| [it; 3]).collect(),
                values,
            ] {
                let levels = vec![5; random.usize(..20)];
                let values = values.iter().flat_map(|value: &i64| value.to_le_bytes());
                let input = [vec![INTEGERS, 0], levels, values.collect()].concat();
                let has_shrunk = check(&input) == Coverage::Checked;
                assert!(has_shrunk || bits > 24, "{bits} bits");
            }
        }
    }

    #[test]
    fn pages_of_any_length_read_back() {
        let mut random = Rng::with_seed(7);
        let near_blocks = [
            ZSTD_BLOCK_SIZE - 1,
            ZSTD_BLOCK_SIZE,
            ZSTD_BLOCK_SIZE + 33,
            270_000,
        ];
        let mut checked = 0;
        for length in (0..200).chain([4096]).chain(near_blocks) {
            for search in 0..6 {
                let repeats = if length <= 4096 { random.u8(..) } else { 0 };
                let input = [vec![search, repeats], page(&mut random, length)].concat();
                if check(&input) == Coverage::Checked {
                    checked += 1;
                }
            }
        }
        assert!(checked >= 300, "only {checked} of 1230 pages shrank");
    }
}
