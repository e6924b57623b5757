//! The one error type: what went wrong, where, and a suggested fix.
//!
//! An error holds only facts. `cli` draws the marked line and makes users' text safe for a
//! terminal.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::{fmt, io};

use serde::{Deserialize, Serialize};

/// The result of anything in fastetl that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The input holds something that cannot be converted as asked, or a check failed.
    Data,
    /// Reading or writing failed.
    Io,
    /// The options, the layout or the pipeline are wrong.
    Usage,
    /// The run was cancelled, as by a signal.
    Interrupted,
}

/// A failure, with its place and a suggested fix where there is one.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, Serialize, Deserialize)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    source: Option<String>,
    line: Option<u64>,
    /// The input has no line ends, so `line` counts records.
    counts_records: bool,
    column: Option<String>,
    excerpt: Option<Excerpt>,
    /// Another run got in the way, so starting again may succeed.
    #[serde(default)]
    is_conflict: bool,
    /// It is never changed, so a panic cannot leave it broken.
    #[serde(skip)]
    cause: Option<Arc<AssertUnwindSafe<io::Error>>>,
}

/// One line of a file, in three parts. `spot` is the text that an error is about.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Excerpt {
    pub before: String,
    pub spot: String,
    pub after: String,
}

impl Excerpt {
    /// The line of `text` in which the byte range `spot` starts, shortened to fit a terminal.
    pub fn around(text: &[u8], spot: std::ops::Range<usize>) -> Self {
        const MAX_PART_BYTES: usize = 48;
        let start = spot.start.min(text.len());
        let line_start = memchr::memrchr2(b'\n', b'\r', &text[..start]).map_or(0, |at| at + 1);
        let line_end =
            memchr::memchr2(b'\n', b'\r', &text[start..]).map_or(text.len(), |at| start + at);
        let end = spot.end.clamp(start, line_end).min(start + MAX_PART_BYTES);
        let from = line_start.max(start.saturating_sub(MAX_PART_BYTES));
        let to = line_end.min(end + MAX_PART_BYTES);
        let lossy = |bytes| String::from_utf8_lossy(bytes);
        let dots = |is_cut| if is_cut { "…" } else { "" };
        Self {
            before: format!("{}{}", dots(from > line_start), lossy(&text[from..start])),
            spot: lossy(&text[start..end]).into_owned(),
            after: format!("{}{}", lossy(&text[end..to]), dots(to < line_end)),
        }
    }
}

impl Error {
    /// An error that has no place and no suggested fix yet.
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            source: None,
            line: None,
            counts_records: false,
            column: None,
            excerpt: None,
            is_conflict: false,
            cause: None,
        }))
    }

    /// An error in the input.
    pub(crate) fn data(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Data, message)
    }

    /// An error in what the user asked for.
    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    /// An I/O error. With `doing` set to `read claims.csv`, it says "cannot read claims.csv: …". If
    /// `cause` only wraps an `Error` that passed through a `Read` or a `Write`, that is returned.
    pub(crate) fn io(doing: impl fmt::Display, cause: io::Error) -> Self {
        match cause.downcast::<Self>() {
            Ok(ours) => ours,
            Err(cause) => {
                Self::new(ErrorKind::Io, format!("cannot {doing}: {cause}")).caused_by(cause)
            }
        }
    }

    /// Keeps `cause` as its [source](std::error::Error::source).
    pub(crate) fn caused_by(mut self, cause: io::Error) -> Self {
        self.0.cause = Some(Arc::new(AssertUnwindSafe(cause)));
        self
    }

    /// Passes its message and its suggested fix through `reword`.
    pub(crate) fn reworded(mut self, reword: impl Fn(&str) -> String) -> Self {
        self.0.message = reword(&self.0.message);
        self.0.help = self.0.help.as_deref().map(reword);
        self
    }

    /// Suggests a fix, which must work when it is followed.
    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_source(mut self, source: impl fmt::Display) -> Self {
        self.0.source.get_or_insert_with(|| source.to_string());
        self
    }

    /// Names the line, counted from 1.
    pub(crate) fn at_line(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Adds `lines` to a line number that was counted from the start of a block or a chunk.
    pub(crate) fn after_lines(mut self, lines: u64) -> Self {
        self.0.line = self.0.line.map(|line| line + lines);
        self
    }

    /// Has the message say "record" for "line", in an input that has no line ends.
    pub(crate) fn counting_records(mut self, yes: bool) -> Self {
        self.0.counts_records = yes;
        self
    }

    /// Names the column.
    pub(crate) fn in_column(mut self, column: impl Into<String>) -> Self {
        self.0.column = Some(column.into());
        self
    }

    /// Attaches the text to print under the message.
    pub(crate) fn with_excerpt(mut self, excerpt: Excerpt) -> Self {
        self.0.excerpt = Some(excerpt);
        self
    }

    /// Places the error at the byte range `spot` of a file whose whole text is at hand.
    pub(crate) fn at_spot(
        self,
        source: impl fmt::Display,
        text: &str,
        spot: std::ops::Range<usize>,
    ) -> Self {
        let before = &text.as_bytes()[..spot.start.min(text.len())];
        self.in_source(source)
            .at_line(1 + memchr::memchr_iter(b'\n', before).count() as u64)
            .with_excerpt(Excerpt::around(text.as_bytes(), spot))
    }

    /// Marks it as caused by another run's commit.
    pub(crate) fn into_conflict(mut self) -> Self {
        self.0.is_conflict = true;
        self
    }

    /// Keeps a run from starting again because of it, when that would do harm.
    pub(crate) fn into_final(mut self) -> Self {
        self.0.is_conflict = false;
        self
    }

    /// Whether it was caused by another run's commit.
    pub(crate) fn is_conflict(&self) -> bool {
        self.0.is_conflict
    }

    /// Its broad cause.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// A suggested fix, in one sentence.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The line at fault, from 1, the header counted.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The column at fault.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// What went wrong, without its place.
    pub(crate) fn message(&self) -> &str {
        &self.0.message
    }

    /// Whether it names a file.
    #[cfg(feature = "sql")]
    pub(crate) fn has_source(&self) -> bool {
        self.0.source.is_some()
    }

    /// The text to print under the message.
    pub(crate) fn excerpt(&self) -> Option<&Excerpt> {
        self.0.excerpt.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.0.counts_records {
            "record"
        } else {
            "line"
        };
        let place = [
            self.0.source.clone(),
            self.0.line.map(|line| format!("{unit} {line}")),
            self.0
                .column
                .as_ref()
                .map(|column| format!("column \"{column}\"")),
        ];
        let place: Vec<_> = place.into_iter().flatten().collect();
        if !place.is_empty() {
            write!(f, "{}: ", place.join(", "))?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    /// The [`io::Error`] that caused it, if one did.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        let AssertUnwindSafe(cause) = self.0.cause.as_deref()?;
        Some(cause)
    }
}

impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        io::Error::other(error)
    }
}
