//! Hashes the stored bytes of files.
//!
//! A file is cut into pieces, so that many threads or machines can share a large one. Its digest is
//! the wrapping sum of its pieces' XXH64 hashes, each seeded with the piece's number. That is part
//! of the stored format.

use std::hash::Hasher;
use std::io::{BufRead, BufReader, Read};

use serde::{Deserialize, Serialize};
use twox_hash::XxHash64;

use crate::error::{Error, Result};
use crate::runtime::{DEFAULT_CHUNK_SIZE, KB, MB, Resources, check_cancelled, in_order};
use crate::store::Location;

const PIECE_SIZE: u64 = 64 * MB as u64;
const BUFFER_SIZE: u64 = 256 * KB as u64;

/// A part of a file that is hashed by itself.
#[derive(Clone, Serialize, Deserialize)]
pub struct FilePiece {
    location: Location,
    /// Counted from 0.
    number: u64,
    pub size: u64,
}

/// The digest of each of `files`, which are a location and a size. `hash` gives a hash for each
/// piece, as [`hash_pieces`] does.
pub fn digests<'a>(
    files: impl Iterator<Item = (&'a Location, u64)>,
    hash: impl FnOnce(Vec<FilePiece>) -> Result<Vec<u64>>,
) -> Result<Vec<u64>> {
    let mut pieces = Vec::new();
    let mut piece_counts = Vec::new();
    for (location, size) in files {
        let count = size.div_ceil(PIECE_SIZE).max(1);
        piece_counts.push(count as usize);
        for number in 0..count {
            pieces.push(FilePiece {
                location: location.absolute()?,
                number,
                size: PIECE_SIZE.min(size - number * PIECE_SIZE),
            });
        }
    }
    let mut hashes = hash(pieces)?.into_iter();
    let sum = |count| hashes.by_ref().take(count).fold(0, u64::wrapping_add);
    Ok(piece_counts.into_iter().map(sum).collect())
}

/// The hash of each piece, computed on this machine's threads.
pub fn hash_pieces(pieces: &[FilePiece], resources: &Resources) -> Result<Vec<u64>> {
    let threads = resources.budget(DEFAULT_CHUNK_SIZE)?.threads;
    let mut hashes = Vec::with_capacity(pieces.len());
    let hash = |_: &mut (), piece: &FilePiece| piece.hash();
    let collect = |_: &mut (), hash| {
        hashes.push(hash);
        Ok(())
    };
    in_order(threads, pieces.iter().map(Ok), || (), hash, collect)?;
    Ok(hashes)
}

impl FilePiece {
    fn hash(&self) -> Result<u64> {
        let read_error = |cause| Error::io(format_args!("read {}", self.location), cause);
        let mut hasher = XxHash64::with_seed(self.number);
        if self.size == 0 {
            return Ok(hasher.finish());
        }
        let file = self.location.open(self.number * PIECE_SIZE)?;
        let capacity = BUFFER_SIZE.min(self.size) as usize;
        let mut reader = BufReader::with_capacity(capacity, file.take(self.size));
        loop {
            check_cancelled()?;
            let bytes = reader.fill_buf().map_err(read_error)?;
            if bytes.is_empty() {
                return Ok(hasher.finish());
            }
            hasher.write(bytes);
            let length = bytes.len();
            reader.consume(length);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_files_digest_is_its_xxh64() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "abc").unwrap();
        let location = Location::local(file.path());
        let hash = |pieces: Vec<_>| hash_pieces(&pieces, &Resources::default());
        let digests = digests([(&location, 3), (&location, 0)].into_iter(), hash);
        assert_eq!(
            digests.unwrap(),
            [0x44bc_2cf5_ad77_0999, 0xef46_db37_51d8_e999]
        );
    }

    #[test]
    fn a_large_files_digest_is_the_sum_of_its_pieces() {
        let location = Location::local("/large");
        let files = [(&location, 2 * PIECE_SIZE + 5), (&location, PIECE_SIZE)];
        let digests = digests(files.into_iter(), |pieces| {
            let cuts: Vec<_> = pieces
                .iter()
                .map(|piece| (piece.number, piece.size))
                .collect();
            assert_eq!(
                cuts,
                [(0, PIECE_SIZE), (1, PIECE_SIZE), (2, 5), (0, PIECE_SIZE)]
            );
            Ok(vec![u64::MAX, 10, 100, 7])
        });
        assert_eq!(digests.unwrap(), [109, 7]);
    }
}
