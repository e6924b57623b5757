//! Opens small files without detection, if they are plainly like the first input.

use std::sync::OnceLock;

use super::delimited::SiblingCheck;
use super::line_tally::LineCounts;
use super::sample::SAMPLE_SIZE;
use super::structure::InputStructure;
use super::{Format, Grid, Input};
use crate::input::{Charset, Source, SourceOptions};
use crate::layout::Layout;
use crate::simd::Kernel;

/// The structure of an input, for others to take.
pub struct Template {
    structure: InputStructure,
    lines_above: LineCounts,
    check: SiblingCheck,
    /// Its first line, with the line end.
    header: Vec<u8>,
    kernel: Kernel,
}

impl Template {
    /// `None` unless `input` is a plain local file with one line of names, and nothing doubtful.
    pub fn of(input: &Input, layout: &Layout) -> Option<Self> {
        let structure = &input.structure;
        let Format::Delimited(format) = &structure.format else {
            return None;
        };
        let is_plain = input.is_file()
            && (structure.header_rows, structure.lines_before) == (1, 1)
            && structure.warnings.is_empty()
            && input.text_charset() == Charset::Utf8
            && layout.records.is_empty();
        if !is_plain {
            return None;
        }
        let text = input.open_text(&SourceOptions::default()).ok()?;
        let header = text.read_vec(0, structure.data_start as usize).ok()?;
        header.ends_with(b"\n").then_some(Self {
            structure: structure.clone(),
            lines_above: input.lines_above,
            check: SiblingCheck::new(format)?,
            header,
            kernel: Kernel::chosen().ok()?,
        })
    }

    /// `source` with this structure. `None` if it has to be detected by itself.
    pub fn open(&self, source: &Source, layout: &Layout, grid: &mut Grid) -> Option<Input> {
        let size = source.size.filter(|&size| size < SAMPLE_SIZE as u64)?;
        if !source.is_file(None) || source.is_unfinished() {
            return None;
        }
        let text = source.open(&SourceOptions::default()).ok()?;
        let bytes = text.read_vec(0, size as usize).ok()?;
        let rows = bytes.strip_prefix(&self.header[..])?;
        if !self.check.passes(self.kernel, rows, grid) {
            return None;
        }
        tracing::debug!(file = source.name, "it takes the first input's structure");
        let is_open = bytes.is_ascii() && layout.encoding.is_none();
        Some(Input {
            source: source.clone(),
            transcode: None,
            charset: if is_open {
                OnceLock::new()
            } else {
                Charset::Utf8.into()
            },
            length: Some(size),
            structure: self.structure.clone(),
            lines_above: self.lines_above,
            evidence: Vec::new(),
            objection: OnceLock::new(),
        })
    }
}
