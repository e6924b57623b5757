//! Decompresses several frames of one input at once.
//!
//! `bgzip`, `pzstd` and `pbzip2` write many frames, each of which stands alone, and so does `cat` of
//! compressed files. Where one starts is guessed from its magic number. The guess is right if the
//! piece before it decompresses to its very end. If a piece does not, it and all that follows are
//! read as one stream, which also words any error.

use std::collections::VecDeque;
use std::io::{self, BufReader, Cursor, Read};
use std::thread::{self, JoinHandle};

use bytes::Bytes;

use super::compression::InputCompression;
use crate::runtime::{KB, MB};

/// Frames are joined into pieces of at least this size, as stored.
const MIN_PIECE_BYTES: usize = 512 * KB;
/// With larger frames than these, as stored and as text, the pieces would take too much memory.
const MAX_PIECE_BYTES: usize = 8 * MB;
const MAX_TEXT_BYTES: usize = 48 * MB;
const READ_BYTES: usize = 64 * KB;

/// Whole frames, it is hoped, and the thread that decompresses them.
struct Piece {
    stored: Bytes,
    text: JoinHandle<Option<Vec<u8>>>,
}

/// Reads what a compressed stream holds.
pub struct ParallelFrames<'a> {
    compression: InputCompression,
    threads: usize,
    /// `None` once `current` has taken it over.
    stored: Option<Box<dyn Read + 'a>>,
    /// What has been read of it, but is in no piece yet.
    uncut: Vec<u8>,
    may_cut: bool,
    pieces: VecDeque<Piece>,
    /// One piece's text, or in the end all that is left.
    current: Box<dyn Read + 'a>,
}

impl<'a> ParallelFrames<'a> {
    pub fn new(stored: Box<dyn Read + 'a>, compression: InputCompression, threads: usize) -> Self {
        Self {
            compression,
            threads,
            stored: Some(stored),
            uncut: Vec::new(),
            may_cut: true,
            pieces: VecDeque::new(),
            current: Box::new(io::empty()),
        }
    }

    /// Reads up to the next frame that is far enough on. `None` if there is none within reach.
    fn cut_piece(&mut self, stored: &mut dyn Read) -> io::Result<Option<Bytes>> {
        let mut searched = MIN_PIECE_BYTES;
        while self.uncut.len() < MAX_PIECE_BYTES {
            if stored
                .take(READ_BYTES as u64)
                .read_to_end(&mut self.uncut)?
                == 0
            {
                break;
            }
            let unsearched = self.uncut.get(searched..).unwrap_or_default();
            if let Some(found) = self.compression.find_frame(unsearched) {
                let rest = self.uncut.split_off(searched + found);
                return Ok(Some(std::mem::replace(&mut self.uncut, rest).into()));
            }
            // A magic number that is cut in two is missed, which only makes the piece longer.
            searched = searched.max(self.uncut.len());
        }
        Ok(None)
    }

    fn start_pieces(&mut self, stored: &mut dyn Read) -> io::Result<()> {
        while self.may_cut && self.pieces.len() < self.threads {
            let Some(piece) = self.cut_piece(stored)? else {
                self.may_cut = false;
                break;
            };
            let compression = self.compression;
            let stored = piece.clone();
            let text =
                thread::Builder::new().spawn(move || decompress_whole(compression, &piece))?;
            self.pieces.push_back(Piece { stored, text });
        }
        Ok(())
    }

    /// Replaces `current`, which has been read to its end.
    fn advance(&mut self, mut stored: Box<dyn Read + 'a>) -> io::Result<()> {
        self.start_pieces(&mut stored)?;
        let mut rest = Vec::new();
        if let Some(piece) = self.pieces.pop_front() {
            if let Ok(Some(text)) = piece.text.join() {
                self.current = Box::new(Cursor::new(text));
                self.start_pieces(&mut stored)?;
                self.stored = Some(stored);
                return Ok(());
            }
            rest.extend_from_slice(&piece.stored);
        }
        for piece in self.pieces.drain(..) {
            rest.extend_from_slice(&piece.stored);
        }
        rest.extend(std::mem::take(&mut self.uncut));
        let rest = BufReader::with_capacity(READ_BYTES, Cursor::new(rest).chain(stored));
        self.current = Box::new(self.compression.decompress(rest, None)?);
        Ok(())
    }
}

fn decompress_whole(compression: InputCompression, piece: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::with_capacity(4 * piece.len());
    let decoder = compression.decompress(piece, None).ok()?;
    let len = decoder
        .take(MAX_TEXT_BYTES as u64)
        .read_to_end(&mut text)
        .ok()?;
    (len < MAX_TEXT_BYTES).then_some(text)
}

impl Read for ParallelFrames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.current.read(buffer)?;
            if count > 0 || buffer.is_empty() {
                return Ok(count);
            }
            match self.stored.take() {
                Some(stored) => self.advance(stored)?,
                None => return Ok(0),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    fn frame(compression: InputCompression, text: &[u8]) -> Vec<u8> {
        if compression == InputCompression::Zstd {
            return zstd::encode_all(text, 1).unwrap();
        }
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::none());
        encoder.write_all(text).unwrap();
        encoder.finish().unwrap()
    }

    /// The text, and whether the first pieces were decompressed side by side.
    fn read(compression: InputCompression, stored: &[u8]) -> io::Result<(Vec<u8>, bool)> {
        let mut frames = ParallelFrames::new(Box::new(stored), compression, 3);
        let mut text = vec![0];
        frames.read_exact(&mut text)?;
        let is_parallel = !frames.pieces.is_empty();
        frames.read_to_end(&mut text)?;
        Ok((text, is_parallel))
    }

    #[test]
    fn frames_give_their_text_in_order_and_a_false_start_or_damage_is_noticed() {
        let mut noise = vec![0; 3 * MB];
        fastrand::Rng::with_seed(1).fill(&mut noise);
        for compression in [InputCompression::Gzip, InputCompression::Zstd] {
            let frames: Vec<_> = noise
                .chunks(100 * KB)
                .map(|it| frame(compression, it))
                .collect();
            let stored = frames.concat();
            assert!(read(compression, &stored).unwrap() == (noise.clone(), true));

            // Noise is stored as it is, so the frames inside this one look like its neighbours.
            let nested = frame(compression, &stored);
            assert!(read(compression, &nested).unwrap() == (stored.clone(), false));
            let joined = [&stored[..], &nested].concat();
            assert!(read(compression, &joined).unwrap().0 == [&noise[..], &stored].concat());

            let error = read(compression, &stored[..stored.len() - 9]).unwrap_err();
            assert!(error.to_string().contains("cut off or damaged"), "{error}");
        }
    }
}
