//! Shows what was detected of one input, for `fastetl sniff`.

use super::delimited::{Delimited, Delimiter, NO_DELIMITER, delimiter_name};
use super::fixed::{Fixed, Framing, Measure, ruler};
use super::{Format, Input};
use crate::error::Result;
use crate::input::{Access, Charset};
use crate::layout::{Layout, Unit, Widths};
use crate::runtime::KB;

impl Input {
    /// The options that say how this input is cut into rows and fields. `given` is the user's layout.
    pub fn detected_layout(&self, given: &Layout) -> Layout {
        let shape = &self.shape;
        let mut layout = Layout {
            // Text that has been ASCII so far could be in any encoding.
            encoding: self.charset.get().map(|_| self.encoding().name().into()),
            header: Some(shape.header_rows > 0),
            header_rows: Some(shape.header_rows).filter(|&rows| rows > 1),
            skip: Some(shape.skip),
            ..Layout::default()
        };
        match &shape.format {
            Format::Delimited(Delimited { dialect, width, .. }) => {
                let name = |byte: Option<u8>| {
                    Some(byte.map_or("none".into(), |byte| char::from(byte).into()))
                };
                let single =
                    *width == 1 && dialect.delimiter == Delimiter::Text(NO_DELIMITER.into());
                layout.delimiter = Some(if single {
                    "none".into()
                } else {
                    delimiter_name(&dialect.delimiter)
                });
                layout.quote = name(dialect.quote);
                layout.escape = name(dialect.escape);
                layout.skip_space = Some(dialect.skip_space);
                layout.comment = dialect
                    .comment
                    .as_ref()
                    .map(|prefix| String::from_utf8_lossy(prefix).into());
            }
            Format::Fixed(format) => {
                let guessed = matches!(given.widths, Some(Widths::Guess(_)));
                layout.unit = (guessed && format.measure == Measure::Chars).then_some(Unit::Chars);
                layout.header = layout.header.filter(|&header| header);
                layout.skip = layout.skip.filter(|&lines| lines > 0);
            }
        }
        layout
    }

    /// The first lines of a fixed-width file, under a ruler that shows its columns. Empty for any
    /// other format.
    pub fn ruled_lines(&self) -> Result<Vec<String>> {
        let Format::Fixed(Fixed {
            framing: Framing::Lines { .. },
            ..
        }) = self.shape.format
        else {
            return Ok(Vec::new());
        };
        let bytes = self
            .open_text(&Access::default())?
            .read_vec(self.shape.data_start, 16 * KB)?;
        let text = self
            .charset
            .get()
            .unwrap_or(&Charset::Utf8)
            .decode_lossily(&bytes);
        Ok(ruler::draw(&text, &self.shape.column_ranges()))
    }
}
