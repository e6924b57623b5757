//! The steps for a column of packed, zoned or binary numbers.

use super::Builder;
use super::cells::{Cells, Doomed};
use crate::column::{Column, Repr, Span};
use crate::layout::Type;
use crate::parse::error::ParseError;
use crate::parse::fast::REFUSED;
use crate::parse::number::Number;
use crate::parse::parser::{Form, Value};
use crate::parse::storage::{Decoded, Stored};

impl Builder<'_> {
    /// A marker is compared with the stored digits, so `0` is also `00000`.
    pub(super) fn drop_stored_nulls(
        &self,
        stored: &Stored,
        cells: &mut Cells<'_>,
        doomed: &mut Doomed,
    ) {
        let number = |marker: &Vec<u8>| str::from_utf8(marker).ok()?.parse().ok();
        let markers: Vec<i128> = self
            .rule
            .nulls
            .iter()
            .flatten()
            .filter_map(number)
            .collect();
        if !markers.is_empty() {
            let digits = |cell| stored.decode(cells.text.get(cell)).ok()?.digits();
            let is_marker =
                |&(_, &cell): &(u32, &Span)| digits(cell).is_some_and(|all| markers.contains(&all));
            doomed.all.extend(
                (0..)
                    .zip(&cells.column.spans)
                    .filter(is_marker)
                    .map(|(at, _)| at),
            );
            doomed.apply(cells);
        }
    }

    /// Rewrites stored numbers as digits, for a column that reads them as codes or dates.
    pub(super) fn spell_stored(&self, stored: &Stored, cells: &mut Cells<'_>, doomed: &mut Doomed) {
        // A packed field may have a digit more than the date in it.
        let width = match &self.reading.form {
            Form::Pattern { pattern, .. } if !pattern.as_str().contains('%') => {
                pattern.as_str().len()
            }
            Form::Pattern { .. } | Form::Date(..) | Form::Bool => 0,
            _ => stored.digit_places(),
        };
        for (at, cell) in cells.column.spans.iter_mut().enumerate() {
            match stored.decode(cells.text.get(*cell)).map(Decoded::digits) {
                Ok(Some(digits)) => *cell = cells.text.push(format!("{digits:0width$}").as_bytes()),
                Ok(None) => doomed.all.push(at as u32),
                Err(why) => doomed.refuse(at, ParseError::BadStorage(why)),
            }
        }
        doomed.apply(cells);
    }

    pub(super) fn decode_stored(
        &self,
        stored: &Stored,
        cells: &mut Cells<'_>,
        doomed: &mut Doomed,
    ) {
        let (reading, implied) = (&self.reading, self.rule.implied_decimals);
        let in_place = match reading.kind {
            Type::Decimal { scale, .. } => i16::from(scale) == i16::from(implied),
            kind => kind.integer_range().is_some() && implied == 0,
        };
        let typed = |digits: i128| match in_place {
            true => reading.unscaled(digits),
            false => reading.number(Number::from_scaled(digits, implied)),
        };
        let Column {
            spans, words, wide, ..
        } = &mut *cells.column;
        words.clear();
        words.resize(spans.len(), REFUSED);
        wide.resize(
            if Repr::of(reading.kind) == Repr::Wide {
                spans.len()
            } else {
                0
            },
            0,
        );
        let range = match reading.kind {
            Type::Decimal {
                precision: digits @ ..=18,
                ..
            } => Some((1 - 10i64.pow(digits.into()), 10i64.pow(digits.into()) - 1)),
            kind => kind.integer_range(),
        };
        if let Some(fast) = range
            .filter(|_| in_place)
            .and_then(|(min, max)| stored.fast(min, max))
        {
            fast.parse(cells.kernel, cells.text, spans, words);
        }
        for (at, &cell) in spans.iter().enumerate() {
            if words[at] != REFUSED {
                continue;
            }
            let value = match stored.decode(cells.text.get(cell)) {
                Ok(Decoded::Int(digits)) => typed(digits.into()),
                Ok(Decoded::Wide(digits)) => typed(digits),
                Ok(Decoded::Float(value)) => reading.float(value),
                Ok(Decoded::Null) => {
                    doomed.all.push(at as u32);
                    continue;
                }
                Err(why) => Err(ParseError::BadStorage(why)),
            };
            match value {
                Ok(Value::Word(word)) => words[at] = word,
                Ok(Value::Wide(value)) => wide[at] = value,
                Err(refusal) => doomed.refuse(at, refusal),
            }
        }
    }
}
