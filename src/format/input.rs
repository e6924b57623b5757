//! Opens one input: finds its encoding, takes its sample, and has its shape detected.

use std::sync::OnceLock;

use super::fixed::Framing;
use super::fixed::detect::ebcdic::is_ebcdic;
use super::fixed::detect::framing;
use super::head::Head;
use super::lines;
use super::shape::{Shape, is_fixed};
use crate::error::{Error, Result};
use crate::input::{Access, Charset, Source, Text, refuse_foreign, refuse_markup};
use crate::layout::{Column, Layout, Unit};
use crate::wording::grouped;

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
}

impl Input {
    pub fn open(source: Source, layout: &Layout, max_row_size: usize) -> Result<Self> {
        let name = source.name.clone();
        Self::detect(source, layout, max_row_size).map_err(|error| error.in_source(name))
    }

    fn detect(source: Source, layout: &Layout, max_row_size: usize) -> Result<Self> {
        let mut head = Head::read(&source, None)?;
        let mut charset = stored_charset(layout, &head)?;
        let ebcdic = charset.and_then(Charset::ebcdic).is_some();
        let (framing, note, warning) = framing::detect(layout, &head.bytes, head.whole, ebcdic)
            .map_or((None, None, None), |found| {
                (Some(found.framing), found.note, found.warning)
            });
        if charset.is_some_and(|charset| {
            needs_transcoding(charset, layout, framing.is_some(), &head.bytes)
        }) {
            head = Head::read(&source, charset.replace(Charset::Utf8))?;
        }
        let mut shape = find_shape(layout, &mut head, &mut charset, framing, max_row_size)?;
        // A mark such as `§` is sought as UTF-8, and a code page has another byte for it.
        if charset.is_some_and(|charset| charset != Charset::Ascii && charset.is_single_byte())
            && !shape.has_ascii_marks()
        {
            head = Head::read(&source, charset.replace(Charset::Utf8))?;
            shape = find_shape(layout, &mut head, &mut charset, None, max_row_size)?;
        }
        let transcode = head.transcoded;
        shape.notes.extend(note);
        shape.warnings.extend(warning);
        let most = layout.max_columns.unwrap_or(MAX_COLUMNS);
        if shape.names.len() > most {
            let (found, most) = (grouped(shape.names.len() as u64), grouped(most as u64));
            return Err(Error::data(format!(
                "the row has {found} columns, more than the limit of {most}"
            ))
            .at_line(shape.skip as u64 + 1)
            .with_help("check the delimiter, or raise the limit with --max-columns"));
        }
        let known = source.size.filter(|_| source.is_splittable(transcode));
        let length = known.or(head.whole.then_some((head.mark + head.bytes.len()) as u64));
        let charset = charset.map_or_else(OnceLock::new, OnceLock::from);
        Ok(Self {
            source,
            transcode,
            charset,
            length,
            shape,
        })
    }

    pub fn open_text(&self, access: &Access) -> Result<Text> {
        self.source.open(&Access {
            transcode: self.transcode,
            ..access.clone()
        })
    }

    /// Whether it is read in place, rather than as a stream.
    pub fn is_file(&self) -> bool {
        self.source.is_file(self.transcode)
    }

    /// The encoding that it is stored in, as far as it has been read.
    pub fn encoding(&self) -> Charset {
        self.transcode
            .or(self.charset.get().copied())
            .unwrap_or(Charset::Utf8)
    }
}

/// Files of one table have a header or not alike, whatever a sample of a few rows suggests. Below
/// a first file that has none, no row is taken for one; and the first's names are names in any file.
pub fn agree_on_headers(inputs: &mut [Input], layout: &Layout, max_row_size: usize) -> Result<()> {
    let Some((first, others)) = inputs
        .split_first_mut()
        .filter(|_| layout.header.is_none() && layout.header_rows.is_none())
    else {
        return Ok(());
    };
    let header = first.shape.header_rows > 0;
    for input in others
        .iter_mut()
        .filter(|input| (input.shape.header_rows > 0) != header)
    {
        let again = Input::open(
            input.source.clone(),
            &Layout {
                header: Some(header),
                ..layout.clone()
            },
            max_row_size,
        )?;
        if !header || again.shape.names == first.shape.names {
            *input = again;
        }
    }
    Ok(())
}

fn has_binary_fields(layout: &Layout) -> bool {
    layout.record_format.is_some() || layout.all_columns().any(Column::is_binary)
}

/// `None` if the input is ASCII so far. What is not text at all is refused.
fn stored_charset(layout: &Layout, head: &Head) -> Result<Option<Charset>> {
    let binary = has_binary_fields(layout);
    let named = layout.encoding.as_deref().map(Charset::named).transpose()?;
    let charset = match Charset::marked(&head.bytes) {
        Some((marked, _)) if !binary => Some(marked),
        _ if named.is_some() => named,
        _ if is_ebcdic(layout, &head.bytes, head.whole) => Some(Charset::named("cp037")?),
        _ if binary => Some(Charset::Utf8),
        _ => Charset::by_zero_bytes(&head.bytes),
    };
    let is_unlike_ascii = charset.is_some_and(|charset| !charset.extends_ascii());
    refuse_foreign(
        &head.bytes,
        binary || layout.copybook_length.is_some() || is_unlike_ascii,
    )?;
    let ebcdic = charset.and_then(Charset::ebcdic).is_some();
    if ebcdic && named.is_none() && !is_fixed(layout) && head.bytes.contains(&0) {
        return Err(
            Error::data("this looks like mainframe records in EBCDIC, not text")
                .with_help("give their copybook with --layout"),
        );
    }
    Ok(charset.or_else(|| head.detect_charset()))
}

/// Cells are decoded one by one, on all threads, wherever rows and fields can be found in the bytes
/// as they are.
fn needs_transcoding(charset: Charset, layout: &Layout, has_records: bool, head: &[u8]) -> bool {
    let counts_bytes = || {
        layout.unit.map_or_else(
            || lines::common_length(head).is_some(),
            |unit| unit == Unit::Bytes,
        )
    };
    match charset {
        _ if charset.keeps_ascii_apart() => false,
        _ if !charset.extends_ascii() => !has_records || charset.ebcdic().is_none(),
        // A character's second byte may look like a delimiter, but it cannot move a place in bytes.
        _ => !(has_records || is_fixed(layout) && counts_bytes()),
    }
}

/// A long header makes `head` grow, and what it gains may be the first to show the `charset`.
fn find_shape(
    layout: &Layout,
    head: &mut Head,
    charset: &mut Option<Charset>,
    framing: Option<Framing>,
    max_row_size: usize,
) -> Result<Shape> {
    head.drop_mark();
    if head.bytes.is_empty()
        || !has_binary_fields(layout) && head.whole && head.bytes.trim_ascii().is_empty()
    {
        return Err(
            Error::data("the input is empty").with_help("it needs at least a header or a row")
        );
    }
    if layout.delimiter.is_none() && layout.skip.is_none() && !is_fixed(layout) {
        refuse_markup(&head.bytes)?;
    }
    if framing.is_none() && !head.whole {
        let above = layout
            .skip
            .unwrap_or(0)
            .saturating_add(layout.header_rows.unwrap_or(1));
        head.reach(above.saturating_add(1), max_row_size)?;
        *charset = charset.or_else(|| head.detect_charset());
    }
    Shape::detect(layout, head, charset.unwrap_or(Charset::Utf8), framing)
}
