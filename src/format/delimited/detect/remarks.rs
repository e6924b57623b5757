//! Puts into words what was detected of a delimited file: a note for what is sure, a warning for what
//! may have cost a row.

use super::Shape;
use super::trial::{Row, Trial};
use crate::format::delimited::options::{NO_DELIMITER, delimiter_name};
use crate::format::delimited::{Delimiter, Dialect};
use crate::format::lines::line_end;
use crate::layout::Layout;
use crate::wording::counted;

impl Shape {
    pub(super) fn report_dialect(&mut self, trial: &Trial, given: &Layout) {
        let Dialect {
            delimiter,
            quote,
            escape,
            comment,
            skip_space,
        } = &self.dialect;
        let name = delimiter_name(delimiter);
        if given.delimiter.is_none() && name != "," {
            let splittable = |row| trial.line(row).iter().any(|byte| b",;|\t".contains(byte));
            match delimiter {
                Delimiter::Text(text) if text == NO_DELIMITER && trial.width == 1 => {
                    self.notes.extend(
                        trial
                            .rows
                            .iter()
                            .any(splittable)
                            .then(|| "one column; --delimiter splits it".into()),
                    )
                }
                _ if matches!(name.as_str(), "tab" | "whitespace") => {
                    self.notes.push(format!("delimiter: {name}"))
                }
                _ => self.notes.push(format!("delimiter: \"{name}\"")),
            }
        }
        let found = [
            (given.quote.is_none() && *quote == Some(b'\''), "quote: '"),
            (
                given.quote.is_none() && quote.is_none(),
                "quote: none, since its quotes do not pair up",
            ),
            (given.escape.is_none() && escape.is_some(), "escape: \\"),
            (
                given.skip_space.is_none() && *skip_space,
                "spaces after a delimiter are left out",
            ),
            (
                self.trailing_delimiter,
                "the delimiter at the end of each row opens no column",
            ),
        ];
        self.notes.extend(
            found
                .iter()
                .filter(|(found, _)| *found)
                .map(|(_, note)| note.to_string()),
        );
        if given.comment.is_none() && comment.is_some() {
            self.warnings.push(
                "lines that start with # are taken for comments; --comment '' keeps them".into(),
            );
        }
    }

    pub(super) fn report_rows(&mut self, trial: &Trial, above: &[Row], given: &Layout) {
        let first = trial.text.trim_ascii_start();
        if given.skip.is_none()
            && self.skip > 0
            && trial.text.len() - first.len() < trial.rows[above.len()].start
        {
            let title = String::from_utf8_lossy(&first[..line_end(first, 0).unwrap_or(0).min(160)]);
            let title: String = title.chars().take(40).collect();
            let lines = counted(self.skip as u64, "line");
            let report =
                format!("skipped {lines} above the table, from \"{title}\"; --skip sets how many");
            let could_be_rows = above
                .iter()
                .any(|row| trial.filled(row) > 1 && trial.has_value(row));
            if could_be_rows {
                self.warnings.push(report)
            } else {
                self.notes.push(report)
            }
        }
        if given.header.is_none() && given.header_rows.is_none() && given.records.is_empty() {
            match self.header_rows {
                0 => self.notes.push(
                    "no header, since the first row looks like data; --header makes it one".into(),
                ),
                1 => {}
                rows => self.warnings.push(format!(
                    "the header spans {rows} rows; --header makes it one row"
                )),
            }
        }
    }
}
