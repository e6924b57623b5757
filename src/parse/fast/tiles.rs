//! The loop that all fast parsers share. Cells are copied a tile at a time into arrays of words, so
//! that the compiler vectorises straight-line arithmetic on them.

use crate::column::{Arena, Span};
use crate::simd::Kernel;

/// No fast parser gives this as a value: as a float it is subnormal, as an integer it has 19 digits.
pub const REFUSED: i64 = i64::MIN + 1;

const TILE: usize = 64;

/// What inference must know of the numbers that were taken.
#[derive(Clone, Copy, Debug, Default)]
pub struct Extent {
    pub whole_digits: u32,
    pub places: u32,
}

pub fn longest(kernel: Kernel, cells: &[Span]) -> u32 {
    kernel.vectorised(
        #[inline(always)]
        || cells.iter().fold(0, |most, cell| most.max(cell.len() as u32)),
    )
}

/// Gives `lane` each cell's first `N` words and its length. It returns the cell's value, and for
/// a number its whole digits and its places.
#[inline(always)]
pub fn tiles<const N: usize>(
    kernel: Kernel,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    lane: impl Fn([u64; N], u64) -> (i64, u64, u64),
) -> Extent {
    kernel.vectorised(
        #[inline(always)]
        || {
            let (text, mut words) = (text.padded(), [[0; TILE]; N]);
            let (mut most_whole, mut most_places) = (0, 0);
            for (cells, out) in cells.chunks(TILE).zip(out.chunks_mut(TILE)) {
                for (at, cell) in (0..TILE).zip(cells) {
                    for (lane, word) in words.iter_mut().zip(text.words::<N>(cell.start)) {
                        lane[at] = word;
                    }
                }
                for ((at, cell), out) in (0..TILE).zip(cells).zip(out) {
                    let (value, whole, places) =
                        lane(std::array::from_fn(|word| words[word][at]), cell.len() as u64);
                    *out = value;
                    (most_whole, most_places) = (most_whole.max(whole), most_places.max(places));
                }
            }
            Extent { whole_digits: most_whole as u32, places: most_places as u32 }
        },
    )
}
