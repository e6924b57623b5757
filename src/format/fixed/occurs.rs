//! OCCURS DEPENDING ON: which columns a record has, and where, given the counts in it.
//!
//! Positions are those of a record with room for every repetition. Each count opens a gap in
//! that record: the repetitions not in use. A column in the gap of its own OCCURS is null, and in
//! a shifted file every column moves up by the gaps before it.

use std::collections::HashMap;
use std::ops::Range;

use super::Measured;
use crate::column::{Arena, Column, Span};
use crate::error::{Error, Result};
use crate::layout::{self, Layout, OccursSpace, Storage};
use crate::parse::{Decoded, Stored};

/// The varying parts of one record type, in the order in which they start.
pub struct VariableOccurs {
    stretches: Vec<OccursGroup>,
    shifted: bool,
}

pub struct OccursGroup {
    name: String,
    start: usize,
    width: usize,
    pub times: usize,
    pub count_name: String,
    count_at: Range<usize>,
    count: Stored,
    /// The stretches that the count itself is part of.
    within: Vec<usize>,
}

/// A count that is no number from 0 to its stretch's `times`.
pub struct BadCount<'a> {
    pub stretch: &'a OccursGroup,
    /// In its record.
    pub at: Range<usize>,
}

impl VariableOccurs {
    /// `None` if no stretch depends on one of `columns`.
    pub fn new(
        layout: &Layout,
        columns: &[layout::Column],
        ebcdic: Option<&'static [char; 256]>,
    ) -> Result<Option<Self>> {
        if layout.occurs.is_empty() {
            return Ok(None);
        }
        let places = columns.iter().zip(layout::spans(columns)?);
        let places: HashMap<_, _> = places
            .map(|(column, span)| (&column.name, (column, span)))
            .collect();
        let mut all: Vec<_> = layout.occurs.iter().collect();
        all.sort_by_key(|occurs| occurs.start);
        let mut repeats = Self {
            stretches: Vec::new(),
            shifted: layout
                .occurs_space
                .is_some_and(|space| space != OccursSpace::Full),
        };
        for occurs in all {
            let (column, span) = match places.get(&occurs.depending_on) {
                Some(place) => place.clone(),
                None if !layout.records.is_empty() => continue,
                None => {
                    return Err(Error::usage(format!(
                        "\"{}\" depends on no column of the layout",
                        occurs.name
                    )));
                }
            };
            // A count in plain text reads as an edited number does.
            let stored = layout::Column {
                storage: column.storage.or(Some(Storage::Edited)),
                ..column.clone()
            };
            repeats.stretches.push(OccursGroup {
                name: occurs.name.clone(),
                start: occurs.start - 1,
                width: occurs.width,
                times: occurs.times,
                count_name: column.name.clone(),
                count_at: span,
                count: Stored::new(&stored, ebcdic).expect("it has a storage"),
                within: repeats.around(column),
            });
        }
        Ok((!repeats.stretches.is_empty()).then_some(repeats))
    }

    /// The stretches that a column is part of.
    pub fn around(&self, column: &layout::Column) -> Vec<usize> {
        let place = |name: &String| {
            self.stretches
                .iter()
                .position(|stretch| stretch.name == *name)
        };
        column.occurs.iter().flatten().filter_map(place).collect()
    }

    /// Where `range` lies in a record with these gaps, unless it is in one of its own.
    #[inline]
    fn locate(
        &self,
        range: &Range<usize>,
        within: &[usize],
        gaps: &[Range<usize>],
    ) -> Option<Range<usize>> {
        if within
            .iter()
            .any(|&stretch| gaps[stretch].contains(&range.start))
        {
            return None;
        }
        let mut shift = 0;
        for gap in gaps
            .iter()
            .filter(|gap| self.shifted && gap.start <= range.start)
        {
            shift += (gap.end <= range.start).then_some(gap.len())?;
        }
        Some(range.start.saturating_sub(shift)..range.end.saturating_sub(shift))
    }

    /// Adds the record's gaps, one for each stretch. A blank count is 0. A bad one leaves its whole
    /// stretch unread, and in a shifted file the rest of the record too.
    pub fn find_gaps(&self, record: &[u8], gaps: &mut Vec<Range<usize>>) -> Option<BadCount<'_>> {
        let (first, mut bad) = (gaps.len(), None);
        for stretch in &self.stretches {
            let (start, end) = (stretch.start, stretch.start + stretch.times * stretch.width);
            // In a shifted file, the gap around this stretch has taken its bytes already.
            if self.shifted && gaps[first..].iter().any(|gap| gap.contains(&start)) {
                gaps.push(0..0);
                continue;
            }
            let at = self
                .locate(&stretch.count_at, &stretch.within, &gaps[first..])
                .unwrap_or(0..0);
            let at = at.start.min(record.len())..at.end.min(record.len());
            gaps.push(match stretch.count.decode(&record[at.clone()]) {
                Ok(Decoded::Null) => start..end,
                Ok(Decoded::Int(count)) if (0..=stretch.times as i64).contains(&count) => {
                    start + count as usize * stretch.width..end
                }
                _ => {
                    bad.get_or_insert(BadCount { stretch, at });
                    start..if self.shifted { usize::MAX } else { end }
                }
            });
        }
        bad
    }

    /// The length of the shifted record at the start of `rest`, which would be `full` with no gaps.
    pub fn measure(&self, rest: &[u8], full: usize, gaps: &mut Vec<Range<usize>>) -> Measured {
        gaps.clear();
        match self.find_gaps(rest, gaps) {
            None => Measured::Length(
                gaps.iter()
                    .fold(full, |length, gap| length.saturating_sub(gap.len()))
                    .max(1),
            ),
            // The count may only have been cut in two by the block's end.
            Some(bad) if bad.at.len() < bad.stretch.count_at.len() => {
                Measured::Length(rest.len() + 1)
            }
            Some(bad) => Measured::BadCount(bad.at),
        }
    }

    /// Fills `column` with what each of `rows` has at `range`. `gaps` are theirs, one row after another.
    pub fn gather(
        &self,
        rows: &[Span],
        gaps: &[Range<usize>],
        range: Range<usize>,
        within: &[usize],
        column: &mut Column,
    ) {
        column.clear();
        for (row, gaps) in rows.iter().zip(gaps.chunks_exact(self.stretches.len())) {
            let found = self
                .locate(&range, within, gaps)
                .filter(|found| found.start < row.len());
            let start = row.start as usize;
            column.present.push(u8::from(found.is_some()));
            column.spans.extend(
                found.map(|found| Span::new(start + found.start, start + found.end.min(row.len()))),
            );
        }
    }

    /// Sets `gaps` to those of all `rows`, and returns the bad counts with their rows.
    pub fn survey(
        &self,
        rows: &[Span],
        text: &Arena,
        gaps: &mut Vec<Range<usize>>,
    ) -> Vec<(usize, BadCount<'_>)> {
        gaps.clear();
        let bad = |(at, &row)| Some((at, self.find_gaps(text.get(row), gaps)?));
        rows.iter().enumerate().filter_map(bad).collect()
    }
}
