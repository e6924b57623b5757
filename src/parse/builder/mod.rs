//! Builds one typed column from its text, a block at a time.
//!
//! Each step is one loop over the block's cells: decode, trim, find null markers, apply the map,
//! parse, find missing codes, and check `max` and `required`.
//!
//! To parse, a fast parser first takes the cells that it can. Only those that it leaves are read by
//! the exact parser and observed for inference. So inference over the whole input costs next to
//! nothing while the column's parser is the right one.

mod block;
mod constraints;
mod mainframe_text;
mod missing;
mod storage;
#[cfg(test)]
mod tests;

use self::block::PendingNulls;
pub use self::block::{BadCell, ColumnBlock};
use super::datetime::LexedDate;
use super::error::ParseError;
use super::fast::{self, FastParser, UNPARSED};
use super::inference::InferenceState;
use super::options::ColumnOptions;
use super::parser::{ColumnParser, LexedValue, ParsedValue, ValueFormat};
use super::{padding, prepare};
use crate::column::{Arena, ColumnBuffer, PhysicalType, Span};
use crate::input::Charset;
use crate::layout::Type;

/// A declared date column takes the style that is commonest among this many of its first cells.
const STYLE_SAMPLE_CELLS: usize = 16;
/// A float32 keeps any number of this many digits.
const FLOAT32_DIGITS: u32 = 6;
/// A value in the log is cut after this many characters.
const MAX_LOGGED_CHARS: usize = 40;

/// Parses one column's blocks, and infers its type and format as it goes.
#[derive(Clone)]
pub struct ColumnBuilder<'a> {
    options: &'a ColumnOptions,
    /// The state that the builder started from, with what its blocks have shown since.
    pub inference: InferenceState,
    /// The parser that follows from that state.
    pub parser: ColumnParser,
    /// How many cells held one of the default null markers, such as `NA`.
    pub null_marker_count: u64,
}

impl<'a> ColumnBuilder<'a> {
    /// A builder that starts from what earlier values have shown.
    pub fn new(options: &'a ColumnOptions, inference: InferenceState) -> Self {
        Self {
            options,
            inference,
            parser: inference.parser(options),
            null_marker_count: 0,
        }
    }

    /// Turns the column's spans into values, and reports its bad cells. If this changes the
    /// builder's parser, the values must be discarded.
    pub fn build(&mut self, block: &mut ColumnBlock<'_>) {
        let options = self.options;
        let first_bad = block.bad_cells.len();
        let data_type = self.parser.data_type;
        let required_parser = options.required.then(|| self.parser.clone());
        let mut pending = PendingNulls::default();
        if let Some(decoder) = &options.storage_decoder {
            let decoder = &decoder.for_input(block.charset.and_then(Charset::ebcdic));
            self.nullify_stored_markers(decoder, block, &mut pending);
            if self.parser.data_type.is_number() && options.map.is_none() {
                self.decode_stored_numbers(decoder, block, &mut pending);
            } else {
                self.rewrite_stored_as_text(decoder, block, &mut pending);
                self.build_from_text(block, &mut pending);
            }
        } else {
            self.build_from_text(block, &mut pending);
        }
        pending.apply(block);
        if !options.missing.is_empty() && self.parser.data_type == data_type {
            missing::find_missing(&options.missing, data_type, block, &mut pending);
            pending.apply(block);
        }
        if let Some((_, max)) = options.max {
            constraints::check_max(max, self.parser.data_type, block.column, &mut pending);
            pending.apply(block);
        }
        // A cell that has changed the parser was left null, but has a value.
        if required_parser.is_some_and(|before| before == self.parser) {
            constraints::check_required(block, first_bad);
        }
    }

    fn build_from_text(&mut self, block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
        self.prepare_text(block, pending);
        let inference_before = self.inference;
        self.learn_declared_format(block);
        if self.parser.format == ValueFormat::Text {
            self.observe_strings(block.text, &block.column.spans);
        } else {
            self.parse_values(block, pending);
        }
        if !block.is_sample
            && tracing::enabled!(tracing::Level::DEBUG)
            && let Some(value) = self.find_changing_value(inference_before, block)
        {
            tracing::debug!(
                value = shorten(value),
                "this value does not fit its column's type or format so far"
            );
        }
    }

    fn prepare_text(&self, block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
        let options = self.options;
        let is_text = options.data_type != Some(Type::Binary);
        // Stored numbers have been rewritten as ASCII digits by now.
        if is_text && options.storage_decoder.is_none() {
            self.decode_text(block, pending);
        }
        let keeps_padding = options.keeps_padding && self.parser.format == ValueFormat::Text;
        if keeps_padding {
            self.nullify_padded_markers(block, pending);
        } else if is_text && (block.is_fixed_width || options.trim) {
            padding::trim(block.kernel, block.text, block.column, &mut pending.indexes);
            pending.apply(block);
        }
        if let Some(markers) = &options.null_markers {
            prepare::find_null_markers(
                markers,
                block.text,
                &block.column.spans,
                &mut pending.indexes,
            );
            pending.apply(block);
        }
        if let Some(map) = &options.map {
            for (index, cell) in block.column.spans.iter_mut().enumerate() {
                match map.get(block.text.get(*cell)) {
                    Some(mapped) => *cell = block.text.push(mapped),
                    None if cell.len() == 0 => pending.push_null(index),
                    None => pending.push_error(index, ParseError::NotInMap),
                }
            }
            pending.apply(block);
        }
    }

    /// Under `trim = false` a null marker still has its padding around it.
    fn nullify_padded_markers(&self, block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
        let Some(markers) = &self.options.null_markers else {
            return;
        };
        for (index, &cell) in block.column.spans.iter().enumerate() {
            let text = block.text.get(cell).trim_ascii();
            if markers.iter().any(|marker| marker == text) {
                pending.push_null(index);
            }
        }
        pending.apply(block);
    }

    /// Learns the format of a declared type. This comes before the block is parsed, so that no cell
    /// is reported as bad under a format that a later cell would have changed.
    fn learn_declared_format(&mut self, block: &ColumnBlock<'_>) {
        let (Some(data_type), None) = (self.options.data_type, &self.options.format) else {
            return;
        };
        let is_sampling_numbers = block.is_sample && data_type.is_number();
        if self.inference.is_final(self.options) && !is_sampling_numbers {
            return;
        }
        for cell in self.observation_order(block) {
            self.inference
                .observe_format(block.text.get(cell).trim_ascii(), data_type);
        }
        self.parser = self.inference.parser(self.options);
    }

    /// The block's cells. In a declared date column the first date sets the style, so a typical one
    /// is put in front of them.
    fn observation_order<'b>(
        &self,
        block: &'b ColumnBlock<'_>,
    ) -> impl Iterator<Item = Span> + use<'b> {
        let cells = &block.column.spans;
        let typical_date = match self.options.data_type {
            Some(data_type) if data_type.is_temporal() => {
                first_in_commonest_style(block.text, cells)
            }
            _ => None,
        };
        typical_date.into_iter().chain(cells.iter().copied())
    }

    /// Observes a column that holds strings so far. It may yet become something else, if it has had
    /// only nulls or ambiguous values.
    fn observe_strings(&mut self, text: &Arena, cells: &[Span]) {
        if self.inference.is_final(self.options) {
            return;
        }
        let mut previous: &[u8] = &[];
        for &cell in cells {
            let current = text.get(cell);
            if current == previous {
                continue;
            }
            // A null marker is never skipped as a repeat, because each one is counted.
            if let Some(value) = self.trim_unless_null(current) {
                previous = current;
                self.inference.observe(value, self.options);
                if self.inference.is_final(self.options) {
                    break;
                }
            }
        }
        self.parser = self.inference.parser(self.options);
    }

    fn parse_values(&mut self, block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
        let fast_parser = match self.options.data_type {
            Some(_) => self.parser.fast_parser(self.options),
            None => self.inference.fast_parser(&self.parser, self.options),
        };
        let mut any_unparsed = self.run_fast_parser(fast_parser, block);
        if PhysicalType::of(self.parser.data_type) == PhysicalType::WideDecimal {
            let ColumnBuffer { words, wide, .. } = &mut *block.column;
            wide.clear();
            wide.extend(words.iter().map(|&word| i128::from(word)));
            if any_unparsed && let Some(parser) = fast_parser {
                any_unparsed = self.run_wide_parser(parser, block);
            }
        }
        if any_unparsed {
            self.run_exact_parser(block, pending);
        }
        if self.options.data_type.is_none() || self.options.may_widen {
            self.parser = self.inference.parser(self.options);
        }
    }

    /// Gives each cell a value or [`UNPARSED`], and returns whether any may be unparsed.
    fn run_fast_parser(&mut self, parser: Option<FastParser>, block: &mut ColumnBlock<'_>) -> bool {
        let ColumnBuffer { spans, words, .. } = &mut *block.column;
        let Some(parser) = parser else {
            words.clear();
            words.resize(spans.len(), UNPARSED);
            return true;
        };
        let parsed = fast::parse(block.kernel, parser, block.text, spans, words);
        let digit_counts = parsed.digit_counts;
        self.inference.observe_digit_counts(digit_counts);
        // The fast parser does not tell which numbers a float32 has rounded.
        let may_be_rounded = self.parser.data_type == Type::Float32
            && digit_counts.whole_digits + digit_counts.places > FLOAT32_DIGITS;
        if may_be_rounded && self.options.lossless {
            words.fill(UNPARSED);
            return true;
        }
        parsed.any_unparsed
    }

    /// Parses the decimals that a word cannot hold. Returns whether any cell may still be unparsed.
    fn run_wide_parser(&mut self, parser: FastParser, block: &mut ColumnBlock<'_>) -> bool {
        let ColumnBuffer {
            spans, words, wide, ..
        } = &mut *block.column;
        let (FastParser::Number(syntax, _), Type::Decimal { precision, scale }) =
            (parser, self.parser.data_type)
        else {
            return true;
        };
        let numbers = fast::NumberCells {
            kernel: block.kernel,
            syntax,
            target: fast::NumberTarget::Decimal { precision, scale },
            text: block.text,
            cells: spans,
        };
        let counts = fast::parse_remaining(numbers, words, Some(wide));
        self.inference.observe_digit_counts(counts);
        fast::has_unparsed(block.kernel, words)
    }

    /// Parses the cells that are still [`UNPARSED`].
    fn run_exact_parser(&mut self, block: &mut ColumnBlock<'_>, pending: &mut PendingNulls) {
        let is_declared = self.options.data_type.is_some();
        let ColumnBuffer {
            spans, words, wide, ..
        } = &mut *block.column;
        let mut parsed_text: &[u8] = &[];
        let mut parsed = Ok(None);
        for (index, &cell) in spans.iter().enumerate() {
            if words[index] != UNPARSED {
                continue;
            }
            // Dates often come in runs, so a value is reused while the text repeats.
            let text = block.text.get(cell);
            if text != parsed_text || !matches!(parsed, Ok(Some(_))) {
                parsed_text = text;
                parsed = self.parse_cell(text);
            }
            match parsed {
                Ok(Some(ParsedValue::Word(word))) => words[index] = word,
                Ok(Some(ParsedValue::Wide(value))) => wide[index] = value,
                Ok(None) => pending.push_null(index),
                Err(_) if self.options.may_widen && self.widen(text) => pending.push_null(index),
                Err(error) if is_declared || self.stays_numeric() => {
                    pending.push_error(index, error)
                }
                // The cell is not bad: it changes the inferred type, and the block is discarded.
                Err(_) => pending.push_null(index),
            }
        }
    }

    /// Widens the column's type for a cell that does not fit it. Returns false if no type would do.
    #[cold]
    fn widen(&mut self, text: &[u8]) -> bool {
        let widening = &mut self.inference.widening;
        let wider = widening.with_cell(text, &self.parser, self.options);
        wider.map(|wider| *widening = wider).is_some()
    }

    /// Whether the column is declared numeric, and no cell so far has given it another type.
    fn stays_numeric(&self) -> bool {
        self.options.numeric && self.inference.parser(self.options) == self.parser
    }

    /// `Ok(None)` for a null.
    fn parse_cell(&mut self, text: &[u8]) -> Result<Option<ParsedValue>, ParseError> {
        let Some(text) = self.trim_unless_null(text) else {
            return Ok(None);
        };
        let mut lexed = match self.options.data_type {
            Some(_) => self.parser.lex(text),
            None => self.inference.observe(text, self.options),
        };
        if let LexedValue::Number(number) = &mut lexed {
            number.is_code &= !self.options.numeric;
        }
        if self.options.lossless && self.parser.would_change(text, &mut lexed) {
            return Err(ParseError::WouldChange);
        }
        self.parser
            .value(lexed, self.options.implied_decimals)
            .map(Some)
    }

    /// The text without whitespace around it. `None` if it stands for null among numbers, dates or
    /// bools. Default null markers are counted.
    fn trim_unless_null<'t>(&mut self, text: &'t [u8]) -> Option<&'t [u8]> {
        let text = text.trim_ascii();
        // SAS, SPSS and Stata write a missing number as a point.
        if text == b"." && self.options.width.is_some() {
            return None;
        }
        let is_marker = match &self.options.null_markers {
            Some(markers) => markers.iter().any(|marker| marker == text),
            None => prepare::is_default_null_marker(text),
        };
        self.null_marker_count += u64::from(is_marker && self.options.null_markers.is_none());
        (!is_marker && !text.is_empty()).then_some(text)
    }

    /// The first value in `block` that changed the parser, if the block changed it. The values are
    /// observed again from the state `before` the block, so that parsing pays nothing for the log.
    #[cold]
    fn find_changing_value<'b>(
        &self,
        before: InferenceState,
        block: &'b ColumnBlock<'_>,
    ) -> Option<&'b [u8]> {
        let mut replay = Self::new(self.options, before);
        if replay.parser == self.parser {
            return None;
        }
        for cell in self.observation_order(block) {
            let Some(value) = replay.trim_unless_null(block.text.get(cell)) else {
                continue;
            };
            if let Some(data_type) = self.options.data_type {
                replay.inference.observe_format(value, data_type);
            } else {
                replay.inference.observe(value, self.options);
            }
            if replay.inference.parser(self.options) != replay.parser {
                return Some(value);
            }
        }
        None
    }
}

/// Among the first few cells, the first of those that are dates in the commonest style.
fn first_in_commonest_style(text: &Arena, cells: &[Span]) -> Option<Span> {
    let sample = &cells[..cells.len().min(STYLE_SAMPLE_CELLS)];
    let style_of =
        |cell: &Span| LexedDate::lex(text.get(*cell).trim_ascii()).map(|date| date.style);
    let styles: Vec<_> = sample.iter().filter_map(style_of).collect();
    let frequency = |cell: &Span| {
        let style = style_of(cell);
        styles.iter().filter(|&&other| Some(other) == style).count()
    };
    // Of equal cells `max_by_key` gives the last, so they are searched backwards.
    sample.iter().copied().rev().max_by_key(frequency)
}

/// The start of a value, for the log.
fn shorten(value: &[u8]) -> String {
    let text = String::from_utf8_lossy(value);
    match text.char_indices().nth(MAX_LOGGED_CHARS) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into_owned(),
    }
}
