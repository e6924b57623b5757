//! Chooses an input's encoding, and whether its text must be decoded before rows can be found.

use super::block_reader::InputCursor;
use super::decision::Decision;
use super::evidence::Evidence;
use super::fixed::{self, is_fixed};
use super::grid::Grid;
use super::sample::{InputSample, SAMPLE_SIZE};
use crate::error::{Error, Result};
use crate::input::{Charset, CodePageCheck, check_is_text};
use crate::layout::Layout;
use crate::runtime::KB;

/// How much text, from an odd row on, is asked whether it is in another code page.
const ODD_TEXT_SIZE: usize = 16 * KB;

/// The encoding that the input is stored in, or `None` if it is all ASCII so far. Fails for an
/// input that is not text.
pub fn detect(layout: &Layout, sample: &InputSample) -> Result<Decision<Option<Charset>>> {
    let name = layout.encoding.as_deref();
    let named = name
        .map(|name| Charset::named_for(name, &sample.bytes))
        .transpose()?;
    let evident = evident_charset(layout, sample, named)?;
    let charset = evident.map(|decision| decision.value);

    let may_be_binary = fixed::has_binary_fields(layout)
        || layout.copybook_length.is_some()
        || charset.is_some_and(|charset| !charset.extends_ascii());
    check_is_text(&sample.bytes, may_be_binary)?;
    let is_guessed_ebcdic = named.is_none() && charset.and_then(Charset::ebcdic).is_some();
    if is_guessed_ebcdic && !is_fixed(layout) && sample.bytes.contains(&0) {
        return Err(
            Error::data("this looks like mainframe records in EBCDIC, not text")
                .with_help("give their copybook with --layout"),
        );
    }

    Ok(match evident {
        Some(decision) => Decision::new(Some(decision.value), decision.reason),
        None => guess_from_characters(sample),
    })
}

/// The encoding that a byte-order mark, the user, or the pattern of the bytes names.
fn evident_charset(
    layout: &Layout,
    sample: &InputSample,
    named: Option<Charset>,
) -> Result<Option<Decision<Charset>>> {
    let is_binary = fixed::has_binary_fields(layout);
    // A binary field may start with the bytes of a byte-order mark.
    let decision = if !is_binary && let Some((charset, _)) = Charset::from_bom(&sample.bytes) {
        Decision::new(charset, "it starts with that byte-order mark")
    } else if let Some(charset) = named {
        Decision::given(charset)
    } else if fixed::looks_like_ebcdic(layout, &sample.bytes, sample.is_complete) {
        let reason = "far more of its text is EBCDIC than ASCII";
        Decision::new(Charset::named("cp037")?, reason)
    } else if is_binary {
        let reason = "the text between its binary fields is not EBCDIC";
        Decision::new(Charset::Utf8, reason)
    } else if let Some(charset) = Charset::from_zero_bytes(&sample.bytes) {
        Decision::new(charset, "its zero bytes fall in that pattern")
    } else {
        return Ok(None);
    };
    Ok(Some(decision))
}

/// Chooses between UTF-8 and the legacy code pages, unless the sample is all ASCII.
pub fn guess_from_characters(sample: &InputSample) -> Decision<Option<Charset>> {
    if let Some(decision) = guess_from_evidence(sample) {
        return decision;
    }
    if sample.bytes.is_ascii() {
        return Decision::new(None, "the sample has no other bytes");
    }
    let charset = if sample.is_complete {
        Charset::detect_in_whole(&sample.bytes)
    } else {
        Charset::detect_in_part(&sample.bytes)
    };
    let reason = match charset {
        Charset::Utf8 => "the sample is valid UTF-8, or has too few invalid bytes to rule it out",
        Charset::Mixed(_) => "a few bytes of the sample are not UTF-8, but later ones may be",
        _ => "the sample is not UTF-8, and its characters fit this encoding best",
    };
    Decision::new(Some(charset), reason)
}

/// What the latest evidence against a guessed code page leads to. It has all earlier evidence in
/// it, by way of the encoding that was in use.
fn guess_from_evidence(sample: &InputSample) -> Option<Decision<Option<Charset>>> {
    let decide = |evidence: &Evidence| match evidence {
        Evidence::Utf8Row { used } => {
            let mixed = used.mixed_with_utf8().unwrap_or(*used);
            Some(Decision::new(
                Some(mixed),
                "some rows are UTF-8, and others are not",
            ))
        }
        Evidence::OddText { used, lines } => {
            let charset = used.guess_again(&sample.bytes, lines);
            Some(Decision::new(
                Some(charset),
                "it fits the sample and later text best",
            ))
        }
        _ => None,
    };
    sample.evidence.iter().rev().find_map(decide)
}

/// The first row of `grid` that speaks against `used`, a code page that was guessed, with its
/// evidence. `text` is the block at `cursor`.
pub(super) fn find_objection(
    used: Charset,
    text: &[u8],
    grid: &Grid,
    cursor: &mut InputCursor<'_>,
) -> Option<(usize, Evidence)> {
    let check = CodePageCheck::new(used)?;
    let known = &cursor.input.evidence;
    let knows_utf8 = matches!(used, Charset::Mixed(_))
        || known
            .iter()
            .any(|piece| matches!(piece, Evidence::Utf8Row { .. }));
    cursor.has_weighed_odd_text |= known
        .iter()
        .any(|piece| matches!(piece, Evidence::OddText { .. }));

    for (index, span) in grid.rows.iter().enumerate() {
        let start = span.start as usize;
        let row = &text[start..start + span.len()];
        if row.is_ascii() {
            continue;
        }
        if str::from_utf8(row).is_ok() {
            if !knows_utf8 && check.garbles(row) {
                return Some((index, Evidence::Utf8Row { used }));
            }
            continue;
        }
        // The sample's own rows have had their say.
        let offset = cursor.offset + start as u64;
        if offset < SAMPLE_SIZE as u64 || cursor.has_weighed_odd_text || !check.is_odd(row) {
            continue;
        }
        // Weighing is slow, and a file may have an odd symbol in every row.
        cursor.has_weighed_odd_text = true;
        // If this fails, so will the reader when it gets there.
        let later = cursor.text.read_vec(offset, ODD_TEXT_SIZE).ok()?;
        if let Some(lines) = check.lines_against(&later) {
            return Some((index, Evidence::OddText { used, lines }));
        }
    }
    None
}

/// Whether the whole text must be decoded first, on one thread. Wherever rows and fields can be
/// found in the stored bytes, it is faster to decode cell by cell, on all threads.
///
/// `has_records` says that rows are cut by length rather than at line ends.
pub fn needs_transcoding(
    charset: Charset,
    layout: &Layout,
    has_records: bool,
    sample: &[u8],
) -> bool {
    if charset.is_ascii_transparent() {
        return false;
    }
    if !charset.extends_ascii() {
        let is_ebcdic_records = has_records && charset.ebcdic().is_some();
        return !is_ebcdic_records;
    }
    // In Shift_JIS and its like, a character's second byte may look like a delimiter. That does no
    // harm where columns lie at positions in bytes.
    let is_cut_by_bytes = has_records || (is_fixed(layout) && fixed::counts_bytes(layout, sample));
    !is_cut_by_bytes
}
