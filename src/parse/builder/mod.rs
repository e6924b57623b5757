//! Builds one typed column from its text, a block at a time.
//!
//! A fast parser takes what it can. Only what it refuses is read exactly and taken as evidence,
//! so inference over the whole input costs next to nothing while the reading is right.

mod cells;
mod stored;

use self::cells::Doomed;
pub use self::cells::{BadCell, Cells};
use super::datetime::Written;
use super::error::ParseError;
use super::fast::{self, REFUSED};
use super::inference::InferenceState;
use super::options::ColumnOptions;
use super::parser::{ColumnParser, Form, Value};
use super::{padding, prepare};
use crate::column::{Arena, Column, Repr, Span};
use crate::layout::Type;

#[derive(Clone)]
pub struct Builder<'a> {
    rule: &'a ColumnOptions,
    pub evidence: InferenceState,
    pub reading: ColumnParser,
    /// How many cells held one of the usual null markers.
    pub markers: u64,
}

impl<'a> Builder<'a> {
    pub fn new(rule: &'a ColumnOptions, evidence: InferenceState) -> Self {
        Self {
            rule,
            evidence,
            reading: evidence.reading(rule),
            markers: 0,
        }
    }

    /// Turns the column's spans into values. If that changes `reading`, the values are of no use.
    pub fn build(&mut self, cells: &mut Cells<'_>) {
        let (rule, first_bad) = (self.rule, cells.bad.len());
        let mut doomed = Doomed::default();
        match &rule.stored {
            Some(stored) if self.reading.kind.is_number() && rule.map.is_none() => {
                self.drop_stored_nulls(stored, cells, &mut doomed);
                self.decode_stored(stored, cells, &mut doomed);
            }
            stored => {
                if let Some(stored) = stored {
                    self.drop_stored_nulls(stored, cells, &mut doomed);
                    self.spell_stored(stored, cells, &mut doomed);
                }
                self.prepare(cells, &mut doomed);
                self.learn_spelling(cells);
                self.parse(cells, &mut doomed);
            }
        }
        doomed.apply(cells);
        if let Some((_, max)) = rule.max {
            self.enforce_max(max, cells.column, &mut doomed);
            doomed.apply(cells);
        }
        if rule.required {
            let mut refused = vec![false; cells.column.present.len()];
            cells.bad[first_bad..]
                .iter()
                .for_each(|bad| refused[bad.row] = true);
            let missing =
                (0..refused.len()).filter(|&row| cells.column.present[row] == 0 && !refused[row]);
            cells.bad.extend(missing.map(|row| BadCell {
                row,
                text: Span::default(),
                refusal: ParseError::Missing,
            }));
        }
    }

    fn prepare(&self, cells: &mut Cells<'_>, doomed: &mut Doomed) {
        let (rule, is_text) = (self.rule, self.rule.kind != Some(Type::Binary));
        if let Some(charset) = cells.charset.filter(|_| is_text && rule.stored.is_none()) {
            prepare::decode(
                charset,
                cells.text,
                &mut cells.column.spans,
                &mut doomed.all,
            );
            doomed.refused.extend(
                doomed
                    .all
                    .iter()
                    .map(|&at| (at, ParseError::Undecodable(charset.name()))),
            );
            doomed.apply(cells);
        }
        if is_text && (cells.padded || rule.trim) {
            padding::trim(cells.kernel, cells.text, cells.column, &mut doomed.all);
            doomed.apply(cells);
        }
        if let Some(markers) = &rule.nulls {
            prepare::find_markers(markers, cells.text, &cells.column.spans, &mut doomed.all);
            doomed.apply(cells);
        }
        let Some(map) = &rule.map else { return };
        for (at, cell) in cells.column.spans.iter_mut().enumerate() {
            match map.get(cells.text.get(*cell)) {
                Some(mapped) => *cell = cells.text.push(mapped),
                None if cell.len() == 0 => doomed.all.push(at as u32),
                None => doomed.refuse(at, ParseError::NotInMap),
            }
        }
        doomed.apply(cells);
    }

    /// A declared type's spelling is learnt before the block is parsed, so that its bad cells are true ones.
    fn learn_spelling(&mut self, cells: &Cells<'_>) {
        let Some(kind) = self.rule.kind.filter(|_| self.rule.form.is_none()) else {
            return;
        };
        if self.evidence.is_final(self.rule) && !(cells.sample && kind.is_number()) {
            return;
        }
        // The first date sets the spelling, so it had better not be the odd one out.
        let spelling = |cell: &Span| {
            Written::lex(cells.text.get(*cell).trim_ascii()).map(|date| date.spelling)
        };
        let first = &cells.column.spans[..cells.column.spans.len().min(if kind.is_temporal() {
            16
        } else {
            0
        })];
        let share = |cell: &&Span| {
            first
                .iter()
                .filter_map(spelling)
                .filter(|&other| Some(other) == spelling(cell))
                .count()
        };
        for &cell in first
            .iter()
            .rev()
            .max_by_key(share)
            .into_iter()
            .chain(&cells.column.spans)
        {
            self.evidence
                .observe_spelling(cells.text.get(cell).trim_ascii(), kind);
        }
        self.reading = self.evidence.reading(self.rule);
    }

    fn parse(&mut self, cells: &mut Cells<'_>, doomed: &mut Doomed) {
        let (rule, declared) = (self.rule, self.rule.kind.is_some());
        let Column {
            spans, words, wide, ..
        } = &mut *cells.column;
        if self.reading.form == Form::Text {
            return self.watch_text(cells.text, spans);
        }
        let fast = self.reading.fast(rule);
        let mut any_refused = true;
        if let Some(fast) = fast.filter(|_| declared || self.evidence.is_settled(&self.reading)) {
            self.evidence
                .extend(fast::parse(cells.kernel, fast, cells.text, spans, words));
            any_refused = cells.kernel.vectorised(
                #[inline(always)]
                || {
                    words
                        .iter()
                        .fold(false, |any, &word| any | (word == REFUSED))
                },
            );
        } else {
            words.clear();
            words.resize(spans.len(), REFUSED);
        }
        if Repr::of(self.reading.kind) == Repr::Wide {
            wide.clear();
            wide.extend(words.iter().map(|&word| i128::from(word)));
        }
        let mut previous: (&[u8], _) = (&[], Ok(None));
        for at in 0..if any_refused { spans.len() } else { 0 } {
            if words[at] != REFUSED {
                continue;
            }
            // Dates often come in runs.
            let text = cells.text.get(spans[at]);
            if text != previous.0 || !matches!(previous.1, Ok(Some(_))) {
                previous = (text, self.parse_exactly(text));
            }
            match previous.1 {
                Ok(Some(Value::Word(word))) => words[at] = word,
                Ok(Some(Value::Wide(value))) => wide[at] = value,
                Err(refusal) if declared => doomed.refuse(at, refusal),
                Ok(None) | Err(_) => doomed.all.push(at as u32),
            }
        }
        if !declared {
            self.reading = self.evidence.reading(rule);
        }
    }

    /// The text without its padding, unless it stands for a null among numbers or dates.
    fn meaningful<'t>(&mut self, text: &'t [u8]) -> Option<&'t [u8]> {
        let text = text.trim_ascii();
        let is_marker = match &self.rule.nulls {
            Some(markers) => markers.iter().any(|marker| marker == text),
            None => prepare::is_usual_marker(text),
        };
        self.markers += u64::from(is_marker && self.rule.nulls.is_none());
        (!is_marker && !text.is_empty()).then_some(text)
    }

    fn parse_exactly(&mut self, text: &[u8]) -> Result<Option<Value>, ParseError> {
        let Some(text) = self.meaningful(text) else {
            return Ok(None);
        };
        let mut lexed = match self.rule.kind {
            Some(_) => self.reading.lex(text),
            None => self.evidence.observe(text, self.rule),
        };
        if self.rule.inherited && self.reading.would_change(&mut lexed) {
            return Err(ParseError::WouldChange);
        }
        self.reading
            .value(lexed, self.rule.implied_decimals)
            .map(Some)
    }

    /// A column that is text so far may yet turn out to be something else.
    fn watch_text(&mut self, text: &Arena, cells: &[Span]) {
        if self.evidence.is_final(self.rule) {
            return;
        }
        let mut previous: &[u8] = &[];
        for &cell in cells {
            if std::mem::replace(&mut previous, text.get(cell)) != previous
                && let Some(value) = self.meaningful(previous)
            {
                self.evidence.observe(value, self.rule);
                if self.evidence.is_final(self.rule) {
                    break;
                }
            }
        }
        self.reading = self.evidence.reading(self.rule);
    }

    fn enforce_max(&self, max: Value, column: &Column, doomed: &mut Doomed) {
        let above = |at: usize| match (max, self.reading.kind) {
            (Value::Wide(max), _) => column.wide[at] > max,
            (Value::Word(max), Type::Float64) => {
                f64::from_bits(column.words[at] as u64) > f64::from_bits(max as u64)
            }
            (Value::Word(max), Type::Float32) => {
                f32::from_bits(column.words[at] as u32) > f32::from_bits(max as u32)
            }
            (Value::Word(max), _) => column.words[at] > max,
        };
        (0..column.spans.len())
            .filter(|&at| above(at))
            .for_each(|at| doomed.refuse(at, ParseError::AboveMax));
    }
}
