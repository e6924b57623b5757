//! The loops that all fast parsers share. Cells are copied a tile at a time into arrays of words,
//! on which straight-line arithmetic takes several at once.

use crate::column::{Arena, Padded, Span};
use crate::simd::words::Words;
use crate::simd::{Kernel, Lanes, Work};

/// No fast parser gives this as a value: as a float it is subnormal, as an integer it has 19 digits.
pub const REFUSED: i64 = i64::MIN + 1;

const TILE: usize = 64;

pub fn longest(kernel: Kernel, cells: &[Span]) -> u32 {
    kernel.vectorised(
        #[inline(always)]
        || {
            cells
                .iter()
                .fold(0, |most, cell| most.max(cell.len() as u32))
        },
    )
}

#[inline(always)]
fn load<const N: usize>(text: Padded<'_>, cells: &[Span], words: &mut [[u64; TILE]; N]) {
    for (at, cell) in (0..TILE).zip(cells) {
        for (lane, word) in words.iter_mut().zip(text.words::<N>(cell.start)) {
            lane[at] = word;
        }
    }
}

/// Gives `lane` each cell's first `N` words and its length, in a loop that the compiler vectorises.
#[inline(always)]
pub fn tiles<const N: usize>(
    kernel: Kernel,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
    lane: impl Fn([u64; N], u64) -> i64,
) {
    kernel.vectorised(
        #[inline(always)]
        || {
            let (text, mut words) = (text.padded(), [[0; TILE]; N]);
            for (cells, out) in cells.chunks(TILE).zip(out.chunks_mut(TILE)) {
                load(text, cells, &mut words);
                for ((at, cell), out) in (0..TILE).zip(cells).zip(out) {
                    *out = lane(
                        std::array::from_fn(|word| words[word][at]),
                        cell.len() as u64,
                    );
                }
            }
        },
    );
}

/// Reads as many cells at once as a kernel's [`Words`] hold.
pub trait Reader: Copy {
    /// From the cells' first words and their lengths, their values and any flags. An empty cell
    /// raises none. It must be `#[inline(always)]`.
    fn read<W: Words, const N: usize>(self, words: [W; N], len: W) -> (W, W);
}

/// Fills `out` with what `reader` makes of each cell's first `N` words, and returns all their flags.
pub fn read<const N: usize>(
    kernel: Kernel,
    reader: impl Reader,
    text: &Arena,
    cells: &[Span],
    out: &mut [i64],
) -> u64 {
    kernel.run(Read::<_, N> {
        reader,
        text: text.padded(),
        cells,
        out: bytemuck::cast_slice_mut(out),
    })
}

struct Read<'a, R, const N: usize> {
    reader: R,
    text: Padded<'a>,
    cells: &'a [Span],
    out: &'a mut [u64],
}

impl<R: Reader, const N: usize> Work for Read<'_, R, N> {
    type Output = u64;

    #[inline(always)]
    fn run(self, lanes: impl Lanes) -> u64 {
        self.read_with(lanes.zero_words())
    }
}

impl<R: Reader, const N: usize> Read<'_, R, N> {
    #[inline(always)]
    fn read_with<W: Words>(self, mut flags: W) -> u64 {
        let (mut words, mut lens, mut values) = ([[0; TILE]; N], [0; TILE], [0; TILE]);
        for (cells, out) in self.cells.chunks(TILE).zip(self.out.chunks_mut(TILE)) {
            load(self.text, cells, &mut words);
            // What is left of the tile before is read again, which raises no new flag.
            lens.iter_mut()
                .zip(cells)
                .for_each(|(len, cell)| *len = cell.len() as u64);
            for at in (0..TILE / W::COUNT)
                .take(cells.len().div_ceil(W::COUNT))
                .map(|at| at * W::COUNT)
            {
                let mut loaded = [flags; N];
                for (loaded, lane) in loaded.iter_mut().zip(&words) {
                    *loaded = flags.load(&lane[at..]);
                }
                let (value, raised) = self.reader.read(loaded, flags.load(&lens[at..]));
                value.store(&mut values[at..]);
                flags = flags | raised;
            }
            out.copy_from_slice(&values[..out.len()]);
        }
        flags.store(&mut values);
        values[..W::COUNT].iter().fold(0, |all, flags| all | flags)
    }
}
