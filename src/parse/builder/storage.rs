//! The builder's steps for a column of COBOL's packed, zoned, binary or edited numbers.
//!
//! A numeric column is decoded straight to values. A column of codes or dates, or one with a map,
//! is rewritten as digits, and then takes the same steps as any text.

use super::ColumnBuilder;
use super::block::{ColumnBlock, PendingNulls};
use crate::column::{ColumnBuffer, PhysicalType};
use crate::layout::Type;
use crate::parse::error::ParseError;
use crate::parse::fast::UNPARSED;
use crate::parse::number::NumberParts;
use crate::parse::parser::{MAX_WORD_PRECISION, ParsedValue, ValueFormat};
use crate::parse::storage::{StorageDecoder, StoredValue};

impl ColumnBuilder<'_> {
    /// Makes nulls of the cells that hold a null marker. They are compared as integers, so the
    /// marker `0` also matches `00000`.
    pub(super) fn nullify_stored_markers(
        &self,
        decoder: &StorageDecoder,
        block: &mut ColumnBlock<'_>,
        pending: &mut PendingNulls,
    ) {
        let Some(markers) = &self.options.null_markers else {
            return;
        };
        let to_integer = |marker: &Vec<u8>| str::from_utf8(marker).ok()?.parse().ok();
        let markers: Vec<i128> = markers.iter().filter_map(to_integer).collect();
        if markers.is_empty() {
            return;
        }
        for (index, &cell) in block.column.spans.iter().enumerate() {
            if let Ok(value) = decoder.decode(block.text.get(cell))
                && let Some(unscaled) = value.unscaled()
                && markers.contains(&unscaled)
            {
                pending.push_null(index);
            }
        }
        pending.apply(block);
    }

    /// Rewrites each stored number as ASCII digits, with the leading zeros that its format expects.
    pub(super) fn rewrite_stored_as_text(
        &self,
        decoder: &StorageDecoder,
        block: &mut ColumnBlock<'_>,
        pending: &mut PendingNulls,
    ) {
        // A date takes its pattern's width, because a packed field may have one digit more than
        // that.
        let width = match &self.parser.format {
            ValueFormat::Pattern { pattern, .. } if !pattern.as_str().contains('%') => {
                pattern.as_str().len()
            }
            ValueFormat::Pattern { .. } | ValueFormat::Date(..) | ValueFormat::Bool => 0,
            _ => decoder.digit_count(),
        };
        for (index, cell) in block.column.spans.iter_mut().enumerate() {
            match decoder
                .decode(block.text.get(*cell))
                .map(StoredValue::unscaled)
            {
                Ok(Some(unscaled)) => {
                    *cell = block.text.push(format!("{unscaled:0width$}").as_bytes())
                }
                Ok(None) => pending.push_null(index),
                Err(reason) => pending.push_error(index, ParseError::BadStorage(reason)),
            }
        }
        pending.apply(block);
    }

    /// Decodes each stored number to a value of the column's numeric type.
    pub(super) fn decode_stored_numbers(
        &self,
        decoder: &StorageDecoder,
        block: &mut ColumnBlock<'_>,
        pending: &mut PendingNulls,
    ) {
        let parser = &self.parser;
        let implied_decimals = self.options.implied_decimals;
        let scales_match = has_scale(parser.data_type, implied_decimals);
        let convert = |unscaled: i128| {
            if scales_match {
                parser.convert_unscaled(unscaled)
            } else {
                parser.convert_number(NumberParts::from_scaled(unscaled, implied_decimals))
            }
        };
        let ColumnBuffer {
            spans, words, wide, ..
        } = &mut *block.column;
        words.clear();
        words.resize(spans.len(), UNPARSED);
        let is_wide = PhysicalType::of(parser.data_type) == PhysicalType::WideDecimal;
        wide.resize(if is_wide { spans.len() } else { 0 }, 0);
        if scales_match
            && let Some((min, max)) = unscaled_range(parser.data_type)
            && let Some(fast_decoder) = decoder.fast_decoder(min, max)
        {
            fast_decoder.parse(block.kernel, block.text, spans, words);
        }
        for (index, &cell) in spans.iter().enumerate() {
            if words[index] != UNPARSED {
                continue;
            }
            let value = match decoder.decode(block.text.get(cell)) {
                Ok(StoredValue::Int(unscaled)) => convert(unscaled.into()),
                Ok(StoredValue::Wide(unscaled)) => convert(unscaled),
                Ok(StoredValue::Float(value)) => parser.convert_float(value),
                Ok(StoredValue::Null) => {
                    pending.push_null(index);
                    continue;
                }
                Err(reason) => Err(ParseError::BadStorage(reason)),
            };
            match value {
                Ok(ParsedValue::Word(word)) => words[index] = word,
                Ok(ParsedValue::Wide(value)) => wide[index] = value,
                Err(error) => pending.push_error(index, error),
            }
        }
    }
}

/// Whether a column of `data_type` holds the stored digits as they are, with no rescaling.
fn has_scale(data_type: Type, implied_decimals: i8) -> bool {
    match data_type {
        Type::Decimal { scale, .. } => i16::from(scale) == i16::from(implied_decimals),
        _ => data_type.integer_range().is_some() && implied_decimals == 0,
    }
}

/// The lowest and highest unscaled value of an integer type, or of a decimal that fits 64 bits.
fn unscaled_range(data_type: Type) -> Option<(i64, i64)> {
    match data_type {
        Type::Decimal { precision, .. } if precision <= MAX_WORD_PRECISION => {
            let max = 10i64.pow(precision.into()) - 1;
            Some((-max, max))
        }
        _ => data_type.integer_range(),
    }
}
