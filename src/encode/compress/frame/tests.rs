//! Frames of made-up sequences must decompress, with libzstd, to the page that those stand for.

use fastrand::Rng;

use super::*;

/// A page and its blocks, which grow together.
#[derive(Default)]
struct Page {
    bytes: Vec<u8>,
    /// Each with the number of bytes that it stands for.
    blocks: Vec<(Block, usize)>,
}

impl Page {
    fn start_block(&mut self) {
        self.blocks.push((Block::default(), 0));
    }

    fn push_literals(&mut self, literals: &[u8]) {
        let (block, len) = self.blocks.last_mut().unwrap();
        block.push_literals(literals);
        *len += literals.len();
        self.bytes.extend(literals);
    }

    fn push_sequence(&mut self, literals: &[u8], match_len: usize, offset: usize) {
        self.push_literals(literals);
        let (block, len) = self.blocks.last_mut().unwrap();
        block.reserve(1, 0);
        block.literal_lens[block.sequence_count] = literals.len() as u32;
        block.match_lens[block.sequence_count] = match_len as u32;
        block.offsets[block.sequence_count] = offset as u32;
        block.sequence_count += 1;
        *len += match_len;
        for _ in 0..match_len {
            self.bytes.push(self.bytes[self.bytes.len() - offset]);
        }
    }

    /// Returns the frame's length.
    #[track_caller]
    fn check(&self) -> usize {
        let mut out = vec![0; max_frame_len(self.bytes.len())];
        let mut sequence_writer = SequenceWriter::default();
        let kernel = Kernel::chosen().unwrap();
        let mut frame = FrameWriter::new(kernel, &mut sequence_writer, &self.bytes, &mut out);
        for (block, len) in &self.blocks {
            frame.push(block, *len);
        }
        let len = frame.finish();
        let page = zstd::bulk::decompress(&out[..len], self.bytes.len()).unwrap();
        assert!(page == self.bytes, "the frame holds another page");
        len
    }
}

fn of_literals(literals: &[u8]) -> Page {
    let mut page = Page::default();
    page.start_block();
    page.push_literals(literals);
    page
}

/// A number of up to so many `bits`, in which each number of bits is equally likely.
fn of_any_size(random: &mut Rng, bits: u32) -> usize {
    let bits = random.u32(..=bits);
    random.usize(..1 << bits)
}

#[test]
fn random_sequences_read_back() {
    let mut random = Rng::with_seed(1);
    let mut shrunk = 0;
    for _ in 0..150 {
        let mut page = of_literals(b"x");
        let (literal_bits, match_bits) = (random.u32(..9), random.u32(..9));
        let symbol_bits = random.u32(..=8);
        let mut offset = 1;
        for _ in 0..random.usize(1..4) {
            page.start_block();
            for _ in 0..=of_any_size(&mut random, 8) {
                let literals: Vec<_> = (0..of_any_size(&mut random, literal_bits))
                    .map(|_| of_any_size(&mut random, symbol_bits) as u8)
                    .collect();
                if random.bool() {
                    offset = 1 + of_any_size(&mut random, 17) % page.bytes.len();
                }
                page.push_sequence(&literals, 3 + of_any_size(&mut random, match_bits), offset);
            }
        }
        shrunk += usize::from(page.check() < page.bytes.len());
    }
    assert!(shrunk > 100, "only {shrunk} pages shrank");
}

#[test]
fn every_length_has_its_code() {
    let powers = (8..=16).flat_map(|bits| [(1 << bits) - 1, 1 << bits, (1 << bits) + 3]);
    let mut page = of_literals(b"ab");
    for len in (0..140).chain(powers) {
        // Each block has a short sequence before and after, so the long one is coded in the loop.
        for (literal_len, match_len) in [(len, len / 2 + 3), (len / 2, len + 3)] {
            page.start_block();
            page.push_sequence(b"c", 40, 1);
            page.push_sequence(&vec![b'a'; literal_len], match_len, page.bytes.len());
            page.push_sequence(b"d", 3, 2);
        }
    }
    assert!(page.check() < page.bytes.len() / 4);
}

#[test]
fn each_form_of_the_sequence_count_reads_back() {
    for count in [127, 128, 0x7EFF, 0x7F00, MAX_BLOCK_BYTES / 3] {
        let mut page = of_literals(b"abcd");
        page.start_block();
        (0..count).for_each(|index| page.push_sequence(b"", 3, 1 + index % 4));
        assert!(page.check() < page.bytes.len() / 2, "{count}");
    }
}

#[test]
fn a_block_that_is_stored_leaves_the_last_offset_as_it_was() {
    let mut page = of_literals(b"abcdefg");
    for match_len in [3, 100] {
        page.start_block();
        page.push_sequence(b"h", match_len, 5);
    }
    assert!(page.check() < 60);
}

#[test]
fn literals_of_any_distribution_read_back() {
    let mut random = Rng::with_seed(2);
    // Counts that double make a tree that is far deeper than a code may be long.
    let mut steep: Vec<u8> = (0..16).flat_map(|nth| vec![nth; 1 << nth]).collect();
    random.shuffle(&mut steep);
    assert!(of_literals(&steep).check() < steep.len() / 3);
    assert!(of_literals(&[7; 1000]).check() < 20);
    for last_byte in [1, 2, 126, 127, 128, 129, 191, 254, 255] {
        for len in [127, 128, 129, 130, 131, 5000] {
            let even: Vec<_> = (0..=last_byte).cycle().take(len).collect();
            of_literals(&even).check();
            let mut skewed_byte = || (of_any_size(&mut random, 8) as u8).min(last_byte);
            let skewed: Vec<_> = (0..len).map(|_| skewed_byte()).chain([last_byte]).collect();
            let frame_len = of_literals(&skewed).check();
            assert!(len < 5000 || frame_len < len * 3 / 4, "{last_byte}");
        }
    }
}
