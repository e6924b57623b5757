//! Chooses the delimiter, or finds that a file has one column and needs none.
//!
//! The first rows are parsed with each candidate. Prose and decimal commas split evenly too, so a
//! candidate must first be `plausible`. Of those that are, the one with the best `score` wins.
//! Candidates are tried from the likeliest on, so that an ordinary file is parsed only once:
//!
//! 1. The common delimiters that the first line has.
//! 2. All common delimiters, unless one of those scored well.
//! 3. The rare delimiters and runs of symbols, unless a common one scored very well.
//! 4. Whitespace, if nothing else is plausible.

use memchr::memmem;

use super::parsed_sample::{Extent, FIRST_ROWS_SIZE, ParsedSample, SampleText};
use super::plausible::{SYMBOLS, is_strict_table, is_table, is_whitespace_table};
use super::score::{HEADER_BELOW_TITLE, score};
use super::{is_ragged, quoting};
use crate::format::delimited::{Delimiter, Dialect};
use crate::format::lines;
use crate::layout::Layout;

/// In the order in which they win a tie.
const COMMON_DELIMITERS: &[&str] = &["\t", ",", ";", "|", "\x01", "\x1f"];
/// These are far more often text, so they must split nearly every row alike.
const RARE_DELIMITERS: &[&str] = &["^", "~", "¦", "§", "¬", "þ", "，", ":", "#", "*"];
/// If a common delimiter scores more than this, no rare one is tried.
const CONVINCING_SCORE: f64 = 0.85;
/// Scores that differ by less than this are equal, but for rounding.
const SCORE_TOLERANCE: f64 = 1e-9;

/// The sample as the chosen delimiter parses it, and why that was chosen.
pub struct DelimiterChoice<'a> {
    pub parsed: ParsedSample<'a>,
    pub reason: &'static str,
    /// The delimiters that were scored or rejected, in that order.
    pub candidates: Vec<DelimiterCandidate>,
}

/// A delimiter that was tried, for the log.
#[derive(Clone)]
pub struct DelimiterCandidate {
    pub delimiter: Delimiter,
    /// The commonest number of fields that it gives.
    pub width: usize,
    /// `None` if it is not plausible.
    pub score: Option<f64>,
}

/// Chooses the delimiter for `sample`. The rest of the dialect starts from `base`.
pub fn choose<'a>(sample: SampleText<'a>, base: &Dialect, given: &Layout) -> DelimiterChoice<'a> {
    let rest = &sample.text[sample.start..];
    let mut search = DelimiterSearch {
        sample,
        first_rows: &rest[..rest.len().min(FIRST_ROWS_SIZE)],
        base,
        given,
        is_ragged: is_ragged(given),
        candidates: Vec::new(),
    };
    let (parsed, reason) = search.run();
    DelimiterChoice {
        parsed,
        reason,
        candidates: search.candidates,
    }
}

struct ScoredSample<'a> {
    score: f64,
    parsed: ParsedSample<'a>,
}

struct DelimiterSearch<'a, 'b> {
    sample: SampleText<'a>,
    /// A delimiter that is not in this text is not tried.
    first_rows: &'a [u8],
    base: &'b Dialect,
    given: &'b Layout,
    is_ragged: bool,
    candidates: Vec<DelimiterCandidate>,
}

impl<'a> DelimiterSearch<'a, '_> {
    fn run(&mut self) -> (ParsedSample<'a>, &'static str) {
        let mut best = self.best_in_first_line().or_else(|| self.best_common());
        if !best.as_ref().is_some_and(is_convincing) {
            best = better(best, self.best_rare());
        }
        if let Some(best) = best {
            return (best.parsed, "it has the best score");
        }
        let spaced = self.parse(self.base.with_delimiter(Delimiter::Whitespace));
        if is_whitespace_table(&spaced) {
            return (
                spaced,
                "it splits every row alike, and no other is plausible",
            );
        }
        let none = Delimiter::Text(Delimiter::NONE.into());
        let unsplit = self.parse(self.base.with_delimiter(none));
        (unsplit, "no split is likelier than one column")
    }

    /// Most files are settled by a delimiter in their first line. One that is not in that line must
    /// take it for a title, which limits its score, so it need not be tried.
    fn best_in_first_line(&mut self) -> Option<ScoredSample<'a>> {
        if self.is_ragged || self.base.comment.is_some() {
            return None;
        }
        let first_line = lines::nonempty(self.first_rows).next()?;
        let in_line = as_bytes(COMMON_DELIMITERS).filter(|text| first_line.contains(&text[0]));
        let best = self.best_of(in_line, Self::accepts_common)?;
        // A score of exactly that may have been rounded up.
        (best.score > HEADER_BELOW_TITLE + SCORE_TOLERANCE).then_some(best)
    }

    fn best_common(&mut self) -> Option<ScoredSample<'a>> {
        self.best_of(as_bytes(COMMON_DELIMITERS), Self::accepts_common)
    }

    fn best_rare(&mut self) -> Option<ScoredSample<'a>> {
        let mut delimiters = symbol_runs(self.first_rows);
        delimiters.push(b" | ");
        delimiters.extend(as_bytes(RARE_DELIMITERS));
        self.best_of(delimiters.into_iter(), Self::accepts_rare)
    }

    fn accepts_common(&self, parsed: &ParsedSample) -> bool {
        self.is_ragged || is_table(parsed, self.given)
    }

    fn accepts_rare(&self, parsed: &ParsedSample) -> bool {
        is_strict_table(parsed) && is_table(parsed, self.given)
    }

    /// The one with the best score, of the `delimiters` that split the sample in a way that
    /// `accepts` finds plausible.
    fn best_of<'d>(
        &mut self,
        delimiters: impl Iterator<Item = &'d [u8]>,
        accepts: fn(&Self, &ParsedSample) -> bool,
    ) -> Option<ScoredSample<'a>> {
        let mut best = None;
        for text in delimiters {
            if memmem::find(self.first_rows, text).is_none() {
                continue;
            }
            let dialect = self.base.with_delimiter(Delimiter::Text(text.into()));
            if dialect.is_ambiguous() {
                continue;
            }
            let parsed = self.parse(dialect);
            let is_plausible = parsed.width > 1 && accepts(self, &parsed);
            let score = is_plausible.then(|| score(&parsed, self.is_ragged));
            self.record(&parsed, score);
            best = better(best, score.map(|score| ScoredSample { score, parsed }));
        }
        best
    }

    fn parse(&self, dialect: Dialect) -> ParsedSample<'a> {
        quoting::parse_best(self.sample, dialect, self.given, Extent::FirstRows)
    }

    fn record(&mut self, parsed: &ParsedSample, score: Option<f64>) {
        let delimiter = &parsed.dialect.delimiter;
        let is_same = |other: &DelimiterCandidate| other.delimiter == *delimiter;
        if !self.candidates.iter().any(is_same) {
            self.candidates.push(DelimiterCandidate {
                delimiter: delimiter.clone(),
                width: parsed.width,
                score,
            });
        }
    }
}

fn as_bytes<'d>(delimiters: &[&'d str]) -> impl Iterator<Item = &'d [u8]> {
    delimiters.iter().map(|text| text.as_bytes())
}

/// The one with the higher score. `earlier` wins a tie.
fn better<'a>(
    earlier: Option<ScoredSample<'a>>,
    later: Option<ScoredSample<'a>>,
) -> Option<ScoredSample<'a>> {
    match (earlier, later) {
        (Some(earlier), Some(later)) if later.score > earlier.score => Some(later),
        (earlier, later) => earlier.or(later),
    }
}

/// A bar is never convincing, because it may be a part of the delimiter in `a||b` or `a~|~b`.
fn is_convincing(best: &ScoredSample) -> bool {
    best.score > CONVINCING_SCORE && !best.parsed.dialect.delimiter.is(b"|")
}

/// Candidates such as `||` or `~|~`: the first run of 2 to 5 symbols in each of the first lines.
fn symbol_runs(text: &[u8]) -> Vec<&[u8]> {
    const LINES_SEARCHED: usize = 5;
    let mut runs = Vec::new();
    for line in lines::nonempty(text).take(LINES_SEARCHED) {
        let mut in_line = line.split(|byte| !SYMBOLS.contains(byte));
        runs.extend(in_line.find(|run| (2..=5).contains(&run.len())));
    }
    runs.sort_unstable();
    runs.dedup();
    runs
}
