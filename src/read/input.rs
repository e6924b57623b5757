//! Opens one input: finds its encoding, takes its sample, and has its shape detected.

use std::sync::OnceLock;

use super::problem::row_too_long;
use super::shape::{self, Shape};
use crate::error::{Error, Result};
use crate::input::{Access, Charset, Source, Text, refuse_foreign, refuse_markup};
use crate::layout::{Layout, Storage, Unit};
use crate::size::KB;
use crate::sniff::framing;
use crate::tokenize::Slot;
use crate::wording::grouped;

/// Enough to tell a dialect by.
const SAMPLE: usize = 256 * KB;
const MAX_COLUMNS: usize = 100_000;

pub struct Input {
    pub source: Source,
    /// The encoding from which the text is decoded as a whole, before rows are looked for.
    pub transcode: Option<Charset>,
    /// The encoding of the text that rows are found in. Unset for as long as that has been ASCII.
    pub charset: OnceLock<Charset>,
    /// Of that text, where it is known.
    pub length: Option<u64>,
    pub shape: Shape,
    /// For each relation and column, where this input has it.
    pub(super) slots: Vec<Vec<Option<Slot>>>,
}

/// The start of an input's text.
pub(super) struct Head {
    pub text: Text,
    pub bytes: Vec<u8>,
    /// The length of the byte-order mark, which `bytes` leaves out.
    pub mark: usize,
    pub whole: bool,
    /// The encoding that `bytes` were decoded from.
    pub transcoded: Option<Charset>,
}

impl Head {
    fn read(source: &Source, transcode: Option<Charset>) -> Result<Self> {
        let text = source.open(&Access { transcode, ..Access::default() })?;
        let bytes = text.read_vec(0, SAMPLE)?;
        Ok(Self { whole: bytes.len() < SAMPLE, text, bytes, mark: 0, transcoded: transcode })
    }

    fn drop_mark(&mut self) {
        if let Some((Charset::Utf8, length)) = Charset::marked(&self.bytes) {
            self.bytes.drain(..length);
            self.mark = length;
        }
    }

    /// Reads on until there are `lines` line ends, or a line is too long to be a row.
    fn reach(&mut self, lines: usize, max_row_size: usize) -> Result<()> {
        loop {
            let (mut count, mut last) = (0, 0);
            for end in memchr::memchr2_iter(b'\n', b'\r', &self.bytes) {
                (count, last) = (count + usize::from(!self.bytes[end..].starts_with(b"\r\n")), end);
                if count >= lines {
                    return Ok(());
                }
            }
            match self.bytes.len() - last {
                _ if self.whole => return Ok(()),
                open if open > max_row_size => {
                    return Err(row_too_long(max_row_size, false).at_line(count as u64 + 1));
                }
                _ => {}
            }
            let wanted = self.bytes.len().min(max_row_size.max(SAMPLE));
            let more = self.text.read_vec((self.mark + self.bytes.len()) as u64, wanted)?;
            self.whole = more.len() < wanted;
            self.bytes.extend(more);
        }
    }
}

impl Input {
    pub(super) fn open(source: Source, layout: &Layout, max_row_size: usize) -> Result<Self> {
        let name = source.name.clone();
        Self::detect(source, layout, max_row_size).map_err(|error| error.in_source(name))
    }

    fn detect(source: Source, layout: &Layout, max_row_size: usize) -> Result<Self> {
        let mut head = Head::read(&source, None)?;
        let binary = has_binary_fields(layout);
        let mut charset = match (Charset::marked(&head.bytes), &layout.encoding) {
            (Some((marked, _)), named) if !binary => {
                named.as_deref().map(Charset::named).transpose()?;
                Some(marked)
            }
            (_, Some(name)) => Some(Charset::named(name)?),
            _ if framing::is_ebcdic(layout, &head.bytes, head.whole) => Some(Charset::named("cp037")?),
            _ if binary => Some(Charset::Utf8),
            _ => Charset::by_zero_bytes(&head.bytes),
        };
        refuse_foreign(
            &head.bytes,
            binary
                || layout.copybook_length.is_some()
                || charset.is_some_and(|charset| !charset.extends_ascii()),
        )?;
        if charset.is_none() && !head.bytes.is_ascii() {
            charset = Some(Charset::detect(&head.bytes));
        }
        let ebcdic = charset.and_then(Charset::ebcdic).is_some();
        if ebcdic && layout.encoding.is_none() && !shape::is_fixed(layout) && head.bytes.contains(&0) {
            return Err(Error::data("this looks like mainframe records in EBCDIC, not text")
                .with_help("give their copybook with --layout"));
        }
        let (framing, note, warning) = framing::detect(layout, &head.bytes, head.whole, ebcdic)
            .map_or((None, None, None), |found| (Some(found.framing), found.note, found.warning));
        let transcode =
            charset.filter(|&charset| needs_transcoding(charset, layout, framing.is_some(), &head.bytes));
        if transcode.is_some() {
            (head, charset) = (Head::read(&source, transcode)?, Some(Charset::Utf8));
        }
        head.drop_mark();
        if head.bytes.is_empty() || !binary && head.whole && head.bytes.trim_ascii().is_empty() {
            return Err(Error::data("the input is empty").with_help("it needs at least a header or a row"));
        }
        if layout.delimiter.is_none() && layout.skip.is_none() && !shape::is_fixed(layout) {
            refuse_markup(&head.bytes)?;
        }
        if framing.is_none() {
            let lines =
                layout.skip.unwrap_or(0).saturating_add(layout.header_rows.unwrap_or(1)).saturating_add(1);
            head.reach(lines, max_row_size)?;
            if charset.is_none() && !head.bytes.is_ascii() {
                charset = Some(Charset::detect(&head.bytes));
            }
        }
        let mut shape = Shape::detect(layout, &head, charset.unwrap_or(Charset::Utf8), framing)?;
        shape.notes.extend(note);
        shape.warnings.extend(warning);
        let most = layout.max_columns.unwrap_or(MAX_COLUMNS);
        if shape.names.len() > most {
            let (found, most) = (grouped(shape.names.len() as u64), grouped(most as u64));
            return Err(Error::data(format!("the row has {found} columns, more than the limit of {most}"))
                .at_line(shape.skip as u64 + 1)
                .with_help("check the delimiter, or raise the limit with --max-columns"));
        }
        let known = source.size.filter(|_| source.is_splittable(transcode));
        let length = known.or(head.whole.then_some((head.mark + head.bytes.len()) as u64));
        let charset = charset.map_or_else(OnceLock::new, OnceLock::from);
        Ok(Self { source, transcode, charset, length, shape, slots: Vec::new() })
    }

    pub(super) fn open_text(&self, access: &Access) -> Result<Text> {
        self.source.open(&Access { transcode: self.transcode, ..access.clone() })
    }

    /// Whether it is read in place, rather than as a stream.
    pub fn is_file(&self) -> bool {
        self.source.is_file(self.transcode)
    }

    /// The encoding that it is stored in, as far as it has been read.
    pub fn encoding(&self) -> Charset {
        self.transcode.or(self.charset.get().copied()).unwrap_or(Charset::Utf8)
    }
}

/// Files of one table have a header or not alike, whatever a sample of a few rows suggests. Below
/// a first file that has none, no row is taken for one; and the first's names are names in any file.
pub(super) fn agree_on_headers(inputs: &mut [Input], layout: &Layout, max_row_size: usize) -> Result<()> {
    let Some((first, others)) =
        inputs.split_first_mut().filter(|_| layout.header.is_none() && layout.header_rows.is_none())
    else {
        return Ok(());
    };
    let header = first.shape.header_rows > 0;
    for input in others.iter_mut().filter(|input| (input.shape.header_rows > 0) != header) {
        let again = Input::open(
            input.source.clone(),
            &Layout { header: Some(header), ..layout.clone() },
            max_row_size,
        )?;
        if !header || again.shape.names == first.shape.names {
            *input = again;
        }
    }
    Ok(())
}

fn has_binary_fields(layout: &Layout) -> bool {
    let mut columns = layout.columns.iter().chain(layout.records.iter().flat_map(|record| &record.columns));
    layout.record_format.is_some() || columns.any(|column| column.storage.is_some_and(Storage::is_binary))
}

/// Cells are decoded one by one, on all threads, wherever rows and fields can be found in the bytes as they are.
fn needs_transcoding(charset: Charset, layout: &Layout, has_records: bool, head: &[u8]) -> bool {
    match charset {
        Charset::Utf8 => false,
        _ if !charset.extends_ascii() => !has_records || charset.ebcdic().is_none(),
        _ if has_records => false,
        _ if shape::is_fixed(layout) => {
            let counts_bytes = layout.unit.map_or_else(
                || shape::common_length(head, |line| line.len()).is_some(),
                |unit| unit == Unit::Bytes,
            );
            !charset.is_single_byte() && !counts_bytes
        }
        // The second byte of a character may look like a delimiter, and a delimiter may not be ASCII.
        _ => !charset.is_single_byte() || !shape::has_ascii_marks(layout, &charset.decode_lossily(head)),
    }
}
