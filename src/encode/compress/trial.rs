//! Chooses how a column's pages are searched, by trying our own searches and zstd's on a sample.

use super::{Compressor, MatchSearch, MatchStrategy, OwnSearch};
use crate::column::PhysicalType;
use crate::encode::Codec;
use crate::runtime::KB;

/// Fewer bytes say too little about a column.
pub const MIN_TRIAL_BYTES: usize = 4 * KB;

/// How our own searches are tried on a column of one physical type.
struct Trial {
    /// The first of these is chosen whose sample is at most so many percent of the size of zstd's.
    /// One that gains from our larger hash table may be worse on a sample than on a page.
    searches: &'static [(OwnSearch, usize)],
    sample_bytes: usize,
    /// How zstd would search such a column's pages, although the sample is smaller.
    zstd_search: MatchSearch,
    /// With fewer matches than one in so many bytes, zstd's search skips ahead and is as fast.
    max_bytes_per_match: usize,
    /// If zstd shrinks the sample by more than this factor, its matches are long and quickly found.
    max_ratio: usize,
}

impl Trial {
    fn for_type(physical_type: PhysicalType) -> Option<Self> {
        match physical_type {
            PhysicalType::ByteArray => Some(Self {
                searches: &[
                    (OwnSearch::Hashed(MatchStrategy::Lengths), 101),
                    (OwnSearch::Hashed(MatchStrategy::Words(8)), 106),
                    (OwnSearch::Hashed(MatchStrategy::Words(7)), 110),
                    (OwnSearch::Hashed(MatchStrategy::Words(5)), 110),
                ],
                sample_bytes: 32 * KB,
                zstd_search: MatchSearch::Long,
                max_bytes_per_match: 100,
                max_ratio: 4,
            }),
            PhysicalType::Float64 => Some(Self {
                searches: &[(OwnSearch::Hashed(MatchStrategy::Floats), 110)],
                sample_bytes: 16 * KB,
                zstd_search: MatchSearch::Default,
                max_bytes_per_match: 200,
                max_ratio: 4,
            }),
            PhysicalType::Int64 => Some(Self {
                searches: &[
                    (OwnSearch::Integers, 106),
                    (OwnSearch::Hashed(MatchStrategy::UpperHalves), 108),
                ],
                sample_bytes: 16 * KB,
                zstd_search: MatchSearch::Default,
                max_bytes_per_match: 1000,
                max_ratio: 100,
            }),
            _ => None,
        }
    }
}

impl Compressor {
    /// The search for pages that are like these PLAIN `values`.
    pub fn choose_search(&mut self, physical_type: PhysicalType, values: &[u8]) -> MatchSearch {
        let trial = Trial::for_type(physical_type).filter(|_| self.codec == Codec::default());
        let search = trial.and_then(|trial| self.run_trial(&trial, values));
        search.map_or(MatchSearch::Default, MatchSearch::Ours)
    }

    fn run_trial(&mut self, trial: &Trial, values: &[u8]) -> Option<OwnSearch> {
        let sample = &values[..values.len().min(trial.sample_bytes)];
        let mut out = vec![0; self.max_compressed_len(sample.len())];
        let zstd_len = self.compress(sample, trial.zstd_search, &mut out).ok()?;
        // Where zstd finds nothing, it skips ahead and is many times faster than we are.
        if zstd_len >= sample.len() || zstd_len * trial.max_ratio <= sample.len() {
            return None;
        }
        for &(search, max_percent) in trial.searches {
            let (len, match_count) = self.write_frame(sample, search, &mut out);
            if match_count * trial.max_bytes_per_match >= sample.len()
                && len * 100 <= zstd_len * max_percent
            {
                return Some(search);
            }
        }
        None
    }
}
