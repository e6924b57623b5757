//! Whatever repeats our own search finds, every kernel finds the same, and zstd gets the page back.

use crate::encode::{Codec, Compressor, Search};
use crate::simd::Kernel;

/// The first byte chooses the search. The second says how often the rest is repeated, each time a
/// little changed, so that short inputs make pages of several blocks.
pub fn pages(data: &[u8]) {
    let &[search, copies, ref rest @ ..] = data else {
        return;
    };
    let search = [
        Search::Floats,
        Search::Integers,
        Search::Words(5),
        Search::Words(7),
    ][usize::from(search) % 4];
    let mut page = rest.repeat(1 + usize::from(copies.saturating_sub(192)));
    page.iter_mut()
        .step_by(rest.len() + 1)
        .for_each(|byte| *byte ^= 1);
    let frames = Kernel::available().into_iter().map(|(_, kernel)| {
        Compressor::new(Codec::default(), kernel)
            .compress(&page, Some(search))
            .expect("any page compresses")
    });
    let frames: Vec<_> = frames.collect();
    assert!(
        frames.iter().all(|frame| *frame == frames[0]),
        "the kernels differ"
    );
    assert!(zstd::bulk::decompress(&frames[0], page.len()).is_ok_and(|back| back == page));
}

#[test]
fn searched_pages_of_any_length_read_back() {
    let mut random = fastrand::Rng::with_seed(7);
    let lengths = (0..200).chain([4096, 128 * 1024 - 1, 128 * 1024, 128 * 1024 + 33, 270_000]);
    for (length, search) in lengths.flat_map(|length| [0, 1, 2, 3].map(|search| (length, search))) {
        let mut data = vec![search, if length < 5000 { random.u8(..) } else { 0 }];
        while data.len() < 2 + length {
            match random.u8(..6) {
                0 => data.extend((f64::from(random.u8(..)) / 100.0).to_le_bytes()),
                1 => data.extend((0..random.usize(..40)).map(|_| random.u8(..))),
                2 => data.extend(b"a b ".repeat(random.usize(..30))),
                3 => data.extend((0..9).flat_map(|_| random.u64(..70_000).to_le_bytes())),
                _ => data.extend(
                    random
                        .choice(["final ", "deposits ", "haggle, ", "é"])
                        .unwrap()
                        .bytes(),
                ),
            }
        }
        pages(&data[..2 + length]);
    }
}
