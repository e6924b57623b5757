//! All inputs of one table, opened and with their formats detected.

use std::ops::Deref;

use super::decision::log_decision;
use super::evidence::Evidence;
use super::input::Input;
use super::record_rules::RecordRules;
use super::record_types::RecordTypes;
use super::row_limit::max_row_size;
use super::template::Template;
use super::workload::WorkloadTally;
use super::{Format, Grid};
use crate::error::{Error, Result};
use crate::input::{Remarks, Source};
use crate::layout::{FloatFormat, Layout};
use crate::runtime::{DEFAULT_CHUNK_SIZE, Resources, Workload, in_order};
use crate::simd::Kernel;
use crate::store::Location;

/// Thousands of small files are opened in this many tasks at most, to keep scheduling cheap.
const MAX_OPEN_TASKS: usize = 256;
const EMPTY_FILE: &str = "skipped, since it is empty";

/// The inputs, as a slice that is never empty, and everything needed to cut them into rows.
pub struct InputSet {
    inputs: Vec<Input>,
    /// What the user declared.
    pub layout: Layout,
    /// `None` unless the layout has several kinds of record.
    pub record_types: Option<RecordTypes>,
    /// One for each encoding that an input has.
    rules: Vec<RecordRules>,
    /// A longer row is an error.
    pub max_row_size: usize,
    /// The vector instructions that this CPU has.
    pub kernel: Kernel,
    /// What to tell the user about files that were found, such as that one was skipped.
    pub remarks: Remarks,
}

impl InputSet {
    /// Opens `sources` in parallel, and detects from each one's first bytes what `layout` leaves
    /// open.
    pub fn open(sources: Vec<Source>, layout: &Layout, resources: &Resources) -> Result<Self> {
        let mut layout = layout.clone();
        layout.header = layout.header.or(layout.no_header.map(|absent| !absent));
        layout.validate()?;
        layout.check_framing()?;
        let max_row_size = max_row_size(&layout, resources)?;

        let open_group = |group: &[Source], template: Option<&Template>, grid: &mut Grid| {
            let mut opened = Vec::new();
            let mut remarks = Remarks::default();
            for source in group {
                if let Some(input) = template.and_then(|it| it.open(source, &layout, grid)) {
                    opened.push(input);
                    continue;
                }
                for member in source.clone().unpack(resources, &mut remarks)? {
                    match Input::open(member.clone(), &layout, Vec::new(), max_row_size) {
                        Err(_) if member.is_blank() => remarks.warn(member.name, EMPTY_FILE),
                        input => opened.push(input?),
                    }
                }
            }
            Ok((opened, remarks))
        };
        let mut inputs = Vec::new();
        let mut remarks = Remarks::default();
        let mut tally = WorkloadTally::default();
        let mut collect = |(opened, group_remarks): (Vec<Input>, _)| {
            if resources.memory.is_some() {
                opened.iter().for_each(|input| tally.add(input, &layout));
            }
            // Past the cap, inputs are only counted, so that the refusal can say what all of them
            // need.
            if resources.check_memory(tally.workload).is_ok() {
                inputs.extend(opened);
            }
            remarks.extend(group_remarks);
            Ok(())
        };
        let threads = threads_for_opening(&sources, resources)?;
        // The first input is opened before the others, since they may be like it.
        let (first, others) = sources.split_at(sources.len().min(1));
        let first = open_group(first, None, &mut Grid::default())?;
        let model = first.0.first().filter(|_| !others.is_empty());
        let template = model.and_then(|input| Template::of(input, &layout));
        collect(first)?;
        let groups = others.chunks(others.len().div_ceil(MAX_OPEN_TASKS).max(1));
        in_order(
            threads,
            groups.map(Ok),
            Grid::default,
            |grid, group| open_group(group, template.as_ref(), grid),
            |_, opened| collect(opened),
        )?;
        resources.check_memory(tally.workload)?;

        if inputs.is_empty() {
            check_nothing_skipped(&remarks)?;
        }
        agree_on_headers(&mut inputs, &layout, max_row_size)?;
        let opened = Self::new(inputs, layout, max_row_size)?;
        Ok(Self { remarks, ..opened })
    }

    /// Opens sources that another machine has unpacked already, under the layout that it validated
    /// and with the evidence that it has on each.
    pub fn reopen(
        sources: impl Iterator<Item = (Source, Vec<Evidence>)>,
        layout: &Layout,
        resources: &Resources,
    ) -> Result<Self> {
        let max_row_size = max_row_size(layout, resources)?;
        let inputs = sources
            .map(|(source, evidence)| Input::open(source, layout, evidence, max_row_size))
            .collect::<Result<_>>()?;
        Self::new(inputs, layout.clone(), max_row_size)
    }

    fn new(inputs: Vec<Input>, mut layout: Layout, max_row_size: usize) -> Result<Self> {
        let kernel = Kernel::chosen()?;
        if inputs.is_empty() {
            return Err(Error::usage("there is no input"));
        }
        layout.float_format = layout.float_format.or(detected_float_format(&inputs)?);
        let record_types = RecordTypes::new(&layout)?;
        let mut rules: Vec<RecordRules> = Vec::new();
        for input in &inputs {
            let charset = input.charset.get().copied();
            if rules.iter().all(|known| known.charset != charset) {
                rules.push(RecordRules::new(&layout, charset)?);
            }
        }
        Ok(Self {
            inputs,
            layout,
            record_types,
            rules,
            max_row_size,
            kernel,
            remarks: Remarks::default(),
        })
    }

    /// How to read the tags, segment field and counts of `input`, which is one of the inputs.
    pub fn rules(&self, input: &Input) -> &RecordRules {
        // An input that starts as ASCII keeps its rules when later text shows its encoding.
        let find = |charset| self.rules.iter().find(|rules| rules.charset == charset);
        let found = find(input.charset.get().copied()).or_else(|| find(None));
        found.unwrap_or(&self.rules[0])
    }

    /// Detects each input again that a reader has objected to. Returns whether there was any.
    pub fn detect_again(&mut self) -> Result<bool> {
        let mut has_changed = false;
        for input in &mut self.inputs {
            let Some(objection) = input.objection.take() else {
                continue;
            };
            if input.evidence.contains(&objection.evidence) {
                return Err(objection.error);
            }
            *input = input.reopen_with(objection.evidence, &self.layout, self.max_row_size)?;
            has_changed = true;
        }
        Ok(has_changed)
    }

    /// Fails if a local input has changed since it was found.
    pub fn check_unchanged(&self) -> Result<()> {
        self.iter()
            .try_for_each(|input| input.source.check_unchanged())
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

/// The format of the floats, if it is not the usual one. It decides their type, so the `inputs`
/// must agree on it.
fn detected_float_format(inputs: &[Input]) -> Result<Option<FloatFormat>> {
    let format_of = |input: &Input| match &input.structure.format {
        Format::Fixed(format) => format.unusual_floats,
        Format::Delimited(_) => None,
    };
    let first = format_of(&inputs[0]);
    let Some(other) = inputs.iter().find(|input| format_of(input) != first) else {
        return Ok(first);
    };
    let message = format!(
        "its floats do not show the same format as those of {}",
        inputs[0].source.name
    );
    let help = "give --float-format ibm, ieee or ieee-le, and convert files that differ separately";
    Err(Error::data(message)
        .in_source(&other.source.name)
        .with_help(help))
}

/// Each thread that samples a remote input fetches ahead. Together they get a quarter of a cap.
fn threads_for_opening(sources: &[Source], resources: &Resources) -> Result<usize> {
    let threads = resources.budget(DEFAULT_CHUNK_SIZE)?.threads;
    let mut workload = Workload::default();
    sources
        .iter()
        .for_each(|source| source.add_to(&mut workload));
    let per_thread = workload
        .download_size
        .min(resources.transfer_memory() as u64);
    let affordable = resources
        .memory
        .and_then(|cap| (cap.0 / 4).checked_div(per_thread));
    Ok(affordable.map_or(threads, |count| threads.min(count.max(1) as usize)))
}

/// A file is skipped with a warning only among others. With no input left, it is an error.
fn check_nothing_skipped(remarks: &Remarks) -> Result<()> {
    let Some((name, message)) = remarks.warnings.first() else {
        return Ok(());
    };
    let error = match *message {
        EMPTY_FILE => {
            Error::data("the input is empty").with_help("it needs at least a header or a row")
        }
        _ => Error::data(format!("{message}, which leaves no input")),
    };
    Err(error.in_source(name))
}

/// The files of one table all have a header or all lack one, whatever a few rows of each suggest.
/// If the first file has no header, no other has. If it has one, a file that starts with the same
/// names has one too.
fn agree_on_headers(inputs: &mut [Input], layout: &Layout, max_row_size: usize) -> Result<()> {
    if layout.header.is_some() || layout.header_rows.is_some() {
        return Ok(());
    }
    let Some((first, others)) = inputs.split_first_mut() else {
        return Ok(());
    };
    let has_header = |input: &Input| input.structure.header_rows > 0;
    let first_has_header = has_header(first);
    for input in others {
        if has_header(input) == first_has_header {
            continue;
        }
        let evidence = Evidence::FirstFileHasHeader(first_has_header);
        let reopened = input.reopen_with(evidence, layout, max_row_size)?;
        if !first_has_header || reopened.structure.names == first.structure.names {
            *input = reopened;
        } else {
            let reason = "its first row does not have the first file's names";
            log_decision!(input.source.name, "header rows", 0, reason);
        }
    }
    Ok(())
}
