//! Cells that stand for something other than their text, such as `\N` for a null.
//!
//! A marker is recognised as it is written, before its quotes and escapes are taken out. That is
//! how `"NA"` and `\\N` stay text.

use memchr::memmem;

use super::row_reader::RawField;

/// The markers of one dialect. By default there are none.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Markers {
    /// The unquoted cell that is a null.
    pub null: Option<Vec<u8>>,
    /// The unquoted cell that is an empty string. It may itself be empty.
    pub empty: Option<Vec<u8>>,
    /// `="007"` is the text `007`.
    pub has_text_formulas: bool,
}

impl Markers {
    /// The part of `field` that is its value, or `None` for a null. An empty field is a null unless
    /// it is quoted or is the marker of an empty string.
    #[inline(always)]
    pub fn value(&self, text: &[u8], field: RawField) -> Option<RawField> {
        let raw = &text[field.start..field.end];
        if !field.quoted {
            if self.empty.as_deref() == Some(raw) {
                return Some(plain_text(field.end, field.end));
            }
            if raw.is_empty() || self.null.as_deref() == Some(raw) {
                return None;
            }
        }
        Some(self.without_formula(text, field))
    }

    /// The text inside `field` if that is a formula such as `="007"`, and otherwise all of it.
    #[inline(always)]
    pub fn without_formula(&self, text: &[u8], field: RawField) -> RawField {
        if !self.has_text_formulas {
            return field;
        }
        formula_text(text, field).unwrap_or(field)
    }

    /// The marker of a null, if there is no other and it fits in a word.
    pub fn only_short_null(&self) -> Option<&[u8]> {
        let is_only = self.empty.is_none() && !self.has_text_formulas;
        let null = self.null.as_deref();
        null.filter(|null| is_only && null.len() <= size_of::<u64>())
    }

    /// Whether the regular rows in `text` may hold a marker. There a formula has `doubled_quotes`.
    pub fn may_be_in(&self, text: &[u8], doubled_quotes: bool) -> bool {
        let is_in_text = |marker: &Vec<u8>| memmem::find(text, marker).is_some();
        (self.has_text_formulas && doubled_quotes)
            || self.empty.iter().chain(&self.null).any(is_in_text)
    }
}

/// Where `007` lies in `="007"` or `"=""007"""`, which keep a spreadsheet from making it a number.
/// A formula that does more, such as `="a"&"b"`, is not one of these.
pub fn formula_text(text: &[u8], field: RawField) -> Option<RawField> {
    let quote: &[u8] = if field.quoted { b"\"\"" } else { b"\"" };
    let string = text[field.start..field.end].strip_prefix(b"=")?;
    let inner = string.strip_prefix(quote)?.strip_suffix(quote)?;
    let start = field.start + 1 + quote.len();
    (!inner.contains(&b'"')).then(|| plain_text(start, start + inner.len()))
}

/// A field that is text even if it is empty.
#[inline(always)]
fn plain_text(start: usize, end: usize) -> RawField {
    RawField {
        start,
        end,
        quoted: true,
        escaped: false,
        misquoted: false,
    }
}
