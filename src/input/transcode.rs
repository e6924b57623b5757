//! Decodes a whole stream to UTF-8, for encodings such as UTF-16 in which rows cannot be found
//! first.
//!
//! Malformed input comes out as a byte that UTF-8 never has. So it is neither hidden behind U+FFFD
//! nor fatal here: it later becomes a bad cell, and is reported with its line and column.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult};

use super::charset::Charset;
use super::code_pages::UNDEFINED;
use super::code_pages::double_byte::ShiftState;

const MALFORMED: u8 = 0xFF;

/// Reads `input`, which is in `charset`, as UTF-8.
pub struct Transcoder<R> {
    input: R,
    charset: Charset,
    /// Set for the encodings that `encoding_rs` decodes.
    decoder: Option<Decoder>,
    /// The first bytes of a UTF-32 character that a read cut in two.
    partial: Vec<u8>,
    shift_state: ShiftState,
    output: io::Cursor<Vec<u8>>,
    ended: bool,
}

impl<R: BufRead> Transcoder<R> {
    pub fn new(input: R, charset: Charset) -> Self {
        let decoder = match charset {
            Charset::Standard(encoding) => Some(encoding.new_decoder_without_bom_handling()),
            _ => None,
        };
        Self {
            input,
            charset,
            decoder,
            partial: Vec::new(),
            shift_state: ShiftState::default(),
            output: io::Cursor::default(),
            ended: false,
        }
    }

    /// Replaces the output with the decoding of the input's next bytes.
    fn refill(&mut self) -> io::Result<()> {
        let raw = self.input.fill_buf()?;
        self.ended = raw.is_empty();
        self.output.set_position(0);
        let out = self.output.get_mut();
        out.clear();
        match (self.charset, &mut self.decoder) {
            (_, Some(decoder)) => decode_standard(decoder, raw, self.ended, out),
            (Charset::Table(table), _) => {
                decode_code_page(table, &mut self.shift_state, raw, out);
                if self.ended && self.shift_state.finish().is_some() {
                    out.push(MALFORMED);
                }
            }
            (Charset::Utf32 { big_endian }, _) => {
                self.partial.extend_from_slice(raw);
                let (units, rest) = self.partial.as_chunks::<4>();
                decode_utf32(units, big_endian, out);
                if self.ended && !rest.is_empty() {
                    out.push(MALFORMED);
                }
                self.partial = rest.to_vec();
            }
            _ => out.extend_from_slice(raw),
        }
        let consumed = raw.len();
        self.input.consume(consumed);
        Ok(())
    }
}

fn decode_standard(decoder: &mut Decoder, mut raw: &[u8], is_last: bool, out: &mut Vec<u8>) {
    out.resize(Charset::max_utf8_length(raw.len()), 0);
    let mut length = 0;
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(raw, &mut out[length..], is_last);
        raw = &raw[read..];
        length += written;
        match result {
            DecoderResult::InputEmpty => break,
            DecoderResult::OutputFull => out.resize(2 * out.len(), 0),
            DecoderResult::Malformed(..) => {
                // The decoder may have filled the buffer, so it grows by the byte that is added.
                out.push(0);
                out[length] = MALFORMED;
                length += 1;
            }
        }
    }
    out.truncate(length);
}

fn decode_code_page(table: &[char; 256], state: &mut ShiftState, raw: &[u8], out: &mut Vec<u8>) {
    // EBCDIC text ends its lines with this as often as with LF.
    const NEXT_LINE: char = '\u{85}';
    for &byte in raw {
        match state.push(table, byte) {
            None => {}
            Some(NEXT_LINE) => out.push(b'\n'),
            Some(UNDEFINED) => out.push(MALFORMED),
            Some(character) => push_char(character, out),
        }
    }
}

fn decode_utf32(units: &[[u8; 4]], big_endian: bool, out: &mut Vec<u8>) {
    for &unit in units {
        let code = if big_endian {
            u32::from_be_bytes(unit)
        } else {
            u32::from_le_bytes(unit)
        };
        match char::from_u32(code) {
            Some(character) => push_char(character, out),
            None => out.push(MALFORMED),
        }
    }
}

#[inline]
fn push_char(character: char, out: &mut Vec<u8>) {
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}

impl<R: BufRead> Read for Transcoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.output.fill_buf()?.is_empty() && !self.ended {
            self.refill()?;
        }
        self.output.read(buffer)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn transcoded(raw: &[u8], name: &str) -> Vec<u8> {
        let mut out = Vec::new();
        let input = io::BufReader::with_capacity(3, raw);
        Transcoder::new(input, Charset::named(name).unwrap())
            .read_to_end(&mut out)
            .unwrap();
        out
    }

    #[test]
    fn characters_survive_being_cut_by_reads_and_damage_stays_visible() {
        let text = "a,é\n東😀";
        let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let utf32: Vec<u8> = text
            .chars()
            .flat_map(|c| u32::from(c).to_le_bytes())
            .collect();
        for (raw, name) in [(utf16, "utf-16be"), (utf32, "utf-32")] {
            assert_eq!(transcoded(&raw, name), text.as_bytes());
            assert_eq!(
                transcoded(&raw[..raw.len() - 1], name).last(),
                Some(&MALFORMED)
            );
        }
    }
}
