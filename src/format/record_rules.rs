//! What must be read from a record before its columns can be: its type, its segment and its counts.
//!
//! These are found in the stored bytes, so inputs in different encodings each need their own.

use std::sync::Arc;

use super::fixed::{Segments, VariableOccurs};
use super::record_types::RecordTags;
use crate::error::Result;
use crate::input::Charset;
use crate::layout::Layout;

/// The rules of a layout, for the inputs in one encoding.
pub struct RecordRules {
    /// `None` for inputs that start as ASCII.
    pub(super) charset: Option<Charset>,
    /// It has no tags unless the layout has record types.
    pub tags: RecordTags,
    /// `None` unless a field chooses between REDEFINES branches.
    pub segments: Option<Arc<Segments>>,
    /// For each output table, its OCCURS DEPENDING ON groups, if it has any.
    pub occurs: Vec<Option<VariableOccurs>>,
}

impl RecordRules {
    pub(super) fn new(layout: &Layout, charset: Option<Charset>) -> Result<Self> {
        let encoding = charset.unwrap_or(Charset::Utf8);
        let segments = Segments::new(layout, encoding)?.map(Arc::new);
        Ok(Self {
            charset,
            tags: RecordTags::new(layout, encoding)?,
            occurs: VariableOccurs::of_each_table(layout, encoding, segments.as_ref())?,
            segments,
        })
    }
}
