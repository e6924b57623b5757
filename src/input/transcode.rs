//! A stream in any encoding as UTF-8, for those in which rows cannot be found before decoding.
//!
//! Malformed input comes out as a byte that UTF-8 never has. So it is neither hidden behind
//! U+FFFD nor fatal here: it becomes a bad cell, with its line and column.

use std::io::{self, BufRead, Read};

use encoding_rs::{Decoder, DecoderResult};

use super::charset::Charset;

const MALFORMED: u8 = 0xFF;

pub struct Transcoder<R> {
    input: R,
    charset: Charset,
    decoder: Option<Decoder>,
    /// The first bytes of a UTF-32 character that a read cut in two.
    partial: Vec<u8>,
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
            output: io::Cursor::default(),
            ended: false,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let raw = self.input.fill_buf()?;
        self.ended = raw.is_empty();
        self.output.set_position(0);
        let out = self.output.get_mut();
        out.clear();
        let mut push = |c: Option<char>| match c {
            Some(c) => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
            None => out.push(MALFORMED),
        };
        match (self.charset, &mut self.decoder) {
            (_, Some(decoder)) => {
                out.resize(Charset::room_for(raw.len()), 0);
                let (mut rest, mut length) = (raw, 0);
                loop {
                    let (result, read, written) = decoder.decode_to_utf8_without_replacement(
                        rest,
                        &mut out[length..],
                        self.ended,
                    );
                    (rest, length) = (&rest[read..], length + written);
                    match result {
                        DecoderResult::InputEmpty => break out.truncate(length),
                        DecoderResult::OutputFull => out.resize(2 * out.len(), 0),
                        DecoderResult::Malformed(..) => {
                            out.push(0);
                            out[length] = MALFORMED;
                            length += 1;
                        }
                    }
                }
            }
            (Charset::Table(table), _) => {
                // EBCDIC text ends its lines with NEL as often as with LF.
                let decoded = raw.iter().map(|&byte| table[usize::from(byte)]);
                decoded.for_each(|c| push(Some(if c == '\u{85}' { '\n' } else { c })));
            }
            (Charset::Utf32 { big_endian }, _) => {
                self.partial.extend_from_slice(raw);
                let (units, rest) = self.partial.as_chunks::<4>();
                let value = if big_endian {
                    u32::from_be_bytes
                } else {
                    u32::from_le_bytes
                };
                units
                    .iter()
                    .for_each(|&unit| push(char::from_u32(value(unit))));
                if self.ended && !rest.is_empty() {
                    push(None);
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
