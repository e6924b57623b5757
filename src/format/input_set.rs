//! All inputs of one table, opened and with their formats detected.

use std::ops::Deref;

use super::fixed::VariableOccurs;
use super::input::{Input, agree_on_headers};
use super::record_types::RecordTypes;
use super::row_limit::max_row_size;
use crate::error::{Error, Result};
use crate::input::{Charset, Source};
use crate::layout::Layout;
use crate::runtime::{DEFAULT_CHUNK_SIZE, Resources, in_order};
use crate::simd::Kernel;
use crate::store::Location;

/// Thousands of small files are opened in this many tasks at most, to keep scheduling cheap.
const MAX_OPEN_TASKS: usize = 256;

/// The inputs, as a slice that is never empty, and everything needed to cut them into rows.
pub struct InputSet {
    inputs: Vec<Input>,
    /// What the user declared.
    pub layout: Layout,
    /// `None` unless the layout has several kinds of record.
    pub record_types: Option<RecordTypes>,
    /// For each output table, its OCCURS DEPENDING ON groups, if it has any.
    pub occurs: Vec<Option<VariableOccurs>>,
    /// A longer row is an error.
    pub max_row_size: usize,
    /// The vector instructions that this CPU has.
    pub kernel: Kernel,
}

impl InputSet {
    /// Opens `sources` in parallel, and detects from each one's first bytes what `layout` leaves open.
    pub fn open(sources: Vec<Source>, layout: &Layout, resources: &Resources) -> Result<Self> {
        let mut layout = layout.clone();
        layout.header = layout.header.or(layout.no_header.map(|absent| !absent));
        layout.validate()?;
        let max_row_size = max_row_size(&layout, resources)?;

        let open_group = |_: &mut (), group: &[Source]| {
            let mut opened = Vec::new();
            for source in group {
                for member in source.clone().unpack(resources)? {
                    opened.push(Input::open(member, &layout, max_row_size)?);
                }
            }
            Ok(opened)
        };
        let mut inputs = Vec::new();
        let collect = |_: &mut (), opened| {
            inputs.extend(opened);
            Ok(())
        };
        let threads = resources.budget(DEFAULT_CHUNK_SIZE)?.threads;
        let groups = sources.chunks(sources.len().div_ceil(MAX_OPEN_TASKS).max(1));
        in_order(threads, groups.map(Ok), || (), open_group, collect)?;

        agree_on_headers(&mut inputs, &layout, max_row_size)?;
        Self::new(inputs, layout, max_row_size)
    }

    /// Opens sources that another machine has unpacked already, under the layout that it validated.
    pub fn reopen(sources: Vec<Source>, layout: &Layout, resources: &Resources) -> Result<Self> {
        let max_row_size = max_row_size(layout, resources)?;
        let inputs = sources
            .into_iter()
            .map(|source| Input::open(source, layout, max_row_size))
            .collect::<Result<_>>()?;
        Self::new(inputs, layout.clone(), max_row_size)
    }

    fn new(inputs: Vec<Input>, layout: Layout, max_row_size: usize) -> Result<Self> {
        let kernel = Kernel::chosen()?;
        let Some(first) = inputs.first() else {
            return Err(Error::usage("there is no input"));
        };
        let charset = first.charset.get().copied();
        let record_types = RecordTypes::new(&layout, charset)?;
        let occurs = variable_occurs(&layout, charset)?;
        Ok(Self {
            inputs,
            layout,
            record_types,
            occurs,
            max_row_size,
            kernel,
        })
    }

    /// Where the inputs are stored. Stdin has no location.
    pub fn locations(&self) -> Vec<Location> {
        self.iter()
            .filter_map(|input| input.source.location.clone())
            .collect()
    }

    /// The size of the inputs as they are stored, unless one of them is a stream.
    pub fn stored_size(&self) -> Option<u64> {
        self.iter().map(|input| input.source.size).sum()
    }
}

impl Deref for InputSet {
    type Target = [Input];

    fn deref(&self) -> &[Input] {
        &self.inputs
    }
}

/// The OCCURS DEPENDING ON groups of each output table.
fn variable_occurs(
    layout: &Layout,
    charset: Option<Charset>,
) -> Result<Vec<Option<VariableOccurs>>> {
    let kept_records = layout.records.iter().filter(|record| !record.skip);
    let mut tables: Vec<_> = kept_records.map(|record| &record.columns).collect();
    if tables.is_empty() {
        tables.push(&layout.columns);
    }
    let ebcdic = charset.and_then(Charset::ebcdic);
    tables
        .into_iter()
        .map(|columns| VariableOccurs::new(layout, columns, ebcdic))
        .collect()
}
