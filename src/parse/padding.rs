//! Drops the padding around cells. How much there is varies at random, so it is found without branches.

use super::fast::tiles::{self, Reader};
use crate::column::{Arena, Column, Span};
use crate::simd::Kernel;
use crate::simd::words::Words;

/// Drops padding from both ends of each cell, and lists those that held nothing else.
pub fn trim(kernel: Kernel, text: &Arena, column: &mut Column, blank: &mut Vec<u32>) {
    let Column {
        spans: cells,
        words: paddings,
        ..
    } = column;
    paddings.resize(cells.len(), 0);
    let flags = match tiles::longest(kernel, cells) {
        ..=8 => tiles::read::<1>(kernel, Padding, text, cells, paddings),
        9..=16 => tiles::read::<2>(kernel, Padding, text, cells, paddings),
        17..=24 => tiles::read::<3>(kernel, Padding, text, cells, paddings),
        _ => tiles::read::<4>(kernel, Padding, text, cells, paddings),
    };
    kernel.vectorised(
        #[inline(always)]
        || {
            for (cell, &padding) in cells.iter_mut().zip(&*paddings) {
                *cell = Span {
                    start: cell.start + (padding & 0xFF) as u32,
                    end: cell.end - (padding >> 32) as u32,
                };
            }
        },
    );
    for (at, &padding) in paddings
        .iter()
        .enumerate()
        .take(if flags == 0 { 0 } else { usize::MAX })
    {
        if padding as u64 == UNSURE {
            cells[at] = trim_exactly(text, cells[at]);
        }
        blank.extend(
            (padding as u64 == BLANK || padding as u64 == UNSURE && cells[at].len() == 0)
                .then_some(at as u32),
        );
    }
    paddings.clear();
}

/// A cell of nothing but spaces. A quoted empty string is not one.
const BLANK: u64 = 1 << 8;
/// A cell that is too long, or has control characters.
const UNSURE: u64 = 1 << 9;

/// Gives the spaces before a cell's text, and in the upper half those after it; or else a flag.
#[derive(Clone, Copy)]
struct Padding;

impl Reader for Padding {
    #[inline(always)]
    fn read<W: Words, const N: usize>(self, words: [W; N], len: W) -> (W, W) {
        let (zero, all) = (len.splat(0), len.splat(u64::MAX));
        let (mut start, mut end, mut controls, mut inkless) = (zero, zero, zero, all);
        for (at, word) in (0..).step_by(8).zip(words) {
            let left = len.minus(len.splat(at));
            let inside = !all.up_by(left.up(3)) & left.above(0);
            let ink = word.bytes_above(b' ') & inside;
            controls = controls | !word.bytes_above(b' ' - 1) & inside;
            start = start.plus((ink.plus(all) & !ink & inkless).count_bytes());
            let through = ink | ink.down(8);
            let through = through | through.down(16);
            end = ink.is(0).choose(
                end,
                (through | through.down(32))
                    .count_bytes()
                    .plus(len.splat(at)),
            );
            inkless = inkless & ink.is(0);
        }
        let unsure = len.above(8 * N as i64) | !controls.is(0);
        let flags = unsure & UNSURE | !unsure & inkless & len.above(0) & BLANK;
        (
            (start | len.minus(end).up(32)) & !(unsure | inkless) | flags,
            flags,
        )
    }
}

/// Mainframe text is padded with NULs as well as spaces.
fn trim_exactly(text: &Arena, cell: Span) -> Span {
    let mut bytes = text.get(cell);
    while let Some(shorter) = bytes.strip_suffix(b"        ") {
        bytes = shorter;
    }
    let end = bytes
        .iter()
        .rposition(|byte| !matches!(byte, b' ' | b'\t' | 0))
        .map_or(0, |last| last + 1);
    let start = bytes[..end]
        .iter()
        .take_while(|byte| matches!(byte, b' ' | b'\t'))
        .count();
    Span {
        start: cell.start + start as u32,
        end: cell.start + end as u32,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn trimming_by_words_equals_trimming_by_bytes() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..400 {
            let (longest, count) = (random.usize(1..40), random.usize(1..80));
            let mut value = || -> String {
                let len = random.usize(..=longest);
                (0..len)
                    .map(|_| char::from(*random.choice(b"                \t!xxxxxx").unwrap()))
                    .collect()
            };
            let (values, mut text) = (
                Vec::from_iter((0..count).map(|_| value())),
                Arena::default(),
            );
            let spans = Vec::from_iter(values.iter().map(|value| text.push(value.as_bytes())));
            for (name, kernel) in Kernel::available() {
                let (mut column, mut blank) = (
                    Column {
                        spans: spans.clone(),
                        ..Column::default()
                    },
                    Vec::new(),
                );
                trim(kernel, &text, &mut column, &mut blank);
                for (at, value) in values.iter().enumerate() {
                    let kept = (!blank.contains(&(at as u32))).then(|| text.get(column.spans[at]));
                    let expected = Some(value.trim().as_bytes())
                        .filter(|kept| !kept.is_empty() || value.is_empty());
                    assert_eq!(kept, expected, "{name}: {value:?}");
                }
            }
        }
    }
}
