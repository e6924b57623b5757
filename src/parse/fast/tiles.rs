//! The loops that all fast parsers share.
//!
//! Cells lie scattered in the text, where vector instructions cannot load several at once. So the
//! first words of 64 cells, a *tile*, are copied into arrays:
//!
//! ```text
//! text       12.5,x⏎1234567.25,y⏎7,z⏎…
//! words[0]   12.5,x⏎1   1234567.   7,z⏎…
//! words[1]   234567.2   25,y⏎7,z   …
//! ```
//!
//! [`map_cells`] runs scalar code on those, which the compiler vectorises. [`map_vectors`] runs
//! code that is written for a [`WordVector`].

use crate::column::{Arena, PaddedBytes, Span};
use crate::simd::words::WordVector;
use crate::simd::{Kernel, Simd, WithSimd};

/// What a fast parser gives for a cell that it leaves to the exact parser. It cannot be mistaken
/// for a value: as a float it is subnormal, and as an integer it has 19 digits.
pub const UNPARSED: i64 = i64::MIN + 1;

/// How many cells a tile has.
pub const TILE_CELLS: usize = 64;

/// `tile[n][i]` is word `n` of cell `i`.
type Tile<const N: usize> = [[u64; TILE_CELLS]; N];

/// The length of the longest cell, which decides how many words of each are read.
pub fn max_len(kernel: Kernel, cells: &[Span]) -> u32 {
    kernel.vectorised(
        #[inline(always)]
        || cells.iter().fold(0, |max, cell| max.max(cell.len() as u32)),
    )
}

#[inline(always)]
fn load_tile<const N: usize>(text: PaddedBytes<'_>, cells: &[Span], tile: &mut Tile<N>) {
    for (index, cell) in (0..TILE_CELLS).zip(cells) {
        for (nth_words, word) in tile.iter_mut().zip(text.words::<N>(cell.start)) {
            nth_words[index] = word;
        }
    }
}

/// Fills `out` with what `parse` makes of each cell's first `N` words and its length. To be
/// vectorised, `parse` must be `#[inline(always)]` and have no branches.
#[inline(always)]
pub fn map_cells<const N: usize>(
    kernel: Kernel,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    parse: impl Fn([u64; N], u64) -> i64,
) {
    kernel.vectorised(
        #[inline(always)]
        || {
            let text = text.padded();
            let mut tile = [[0; TILE_CELLS]; N];
            for (cells, out) in cells.chunks(TILE_CELLS).zip(out.chunks_mut(TILE_CELLS)) {
                load_tile(text, cells, &mut tile);
                for ((index, cell), out) in (0..TILE_CELLS).zip(cells).zip(out) {
                    let words = std::array::from_fn(|nth| tile[nth][index]);
                    *out = parse(words, cell.len() as u64);
                }
            }
        },
    );
}

/// Parses as many cells at once as a kernel's [`WordVector`] has lanes.
pub trait VectorParser: Copy {
    /// From the cells' first words and their lengths, computes their values and any flags. It must
    /// be `#[inline(always)]`, and must set no flag for an empty cell.
    fn parse<W: WordVector, const N: usize>(self, words: [W; N], len: W) -> (W, W);
}

/// Fills `out` with what `parser` makes of each cell's first `N` words, and returns the OR of all
/// their flags.
pub fn map_vectors<const N: usize>(
    kernel: Kernel,
    parser: impl VectorParser,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
) -> u64 {
    kernel.run(MapVectors::<_, N> {
        parser,
        text: text.padded(),
        cells,
        out: bytemuck::cast_slice_mut(out),
    })
}

struct MapVectors<'a, P, const N: usize> {
    parser: P,
    text: PaddedBytes<'a>,
    cells: &'a [Span],
    out: &'a mut [u64],
}

impl<P: VectorParser, const N: usize> WithSimd for MapVectors<'_, P, N> {
    type Output = u64;

    #[inline(always)]
    fn run(self, simd: impl Simd) -> u64 {
        self.run_with(simd.zero_vector())
    }
}

impl<P: VectorParser, const N: usize> MapVectors<'_, P, N> {
    #[inline(always)]
    fn run_with<W: WordVector>(self, zero: W) -> u64 {
        let mut all_flags = zero;
        let mut tile = [[0; TILE_CELLS]; N];
        let mut lens = [0; TILE_CELLS];
        let mut values = [0; TILE_CELLS];
        for (cells, out) in self
            .cells
            .chunks(TILE_CELLS)
            .zip(self.out.chunks_mut(TILE_CELLS))
        {
            load_tile(self.text, cells, &mut tile);
            for (len, cell) in lens.iter_mut().zip(cells) {
                *len = cell.len() as u64;
            }
            // The last vector's spare lanes hold empty cells or those of the tile before, so they
            // set no new flag. The constant range lets the compiler drop the bounds checks.
            for vector in (0..TILE_CELLS / W::LANES).take(cells.len().div_ceil(W::LANES)) {
                let first = vector * W::LANES;
                let mut words = [zero; N];
                for (word, nth_words) in words.iter_mut().zip(&tile) {
                    *word = zero.load(&nth_words[first..]);
                }
                let (value, flags) = self.parser.parse(words, zero.load(&lens[first..]));
                value.store(&mut values[first..]);
                all_flags = all_flags | flags;
            }
            out.copy_from_slice(&values[..out.len()]);
        }
        all_flags.store(&mut values);
        values[..W::LANES].iter().fold(0, |all, flags| all | flags)
    }
}
