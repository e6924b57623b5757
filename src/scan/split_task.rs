//! The worker's side of a pass on several machines: reads one split as the driver would have.

use serde::{Deserialize, Serialize};

use super::merge::ChunkResult;
use super::pass::PassOptions;
use super::scanner::{ReadSizes, Scanner, input_changed};
use super::split::Split;
use super::worker::guess_row_start;
use crate::column::{Collector, Field};
use crate::error::{ErrorKind, Result};
use crate::format::{END_OF_INPUT, Evidence, Input, InputSet};
use crate::input::{Charset, Remarks, Source, SourceOptions};
use crate::layout::Layout;
use crate::parse::{DecimalMarks, InferenceState};
use crate::runtime::Resources;
use crate::schema::{InputSchema, Observations};
use crate::store::FileEntry;

/// Everything that another machine needs to read one split.
#[derive(Clone, Serialize, Deserialize)]
pub struct SplitTask {
    pub layout: Layout,
    /// The split's own inputs, among those whose headers decide the columns.
    pub inputs: Vec<SplitInput>,
    /// Its indexes refer to `inputs`.
    pub(super) split: Split,
    /// A row is known to start where the range does.
    pub(super) start_is_exact: bool,
    /// One for each column of the schema.
    pub(super) columns: Vec<ColumnState>,
    /// The types have changed already, so no rows are wanted.
    pub infer_only: bool,
}

/// What the driver knows of one column's values.
#[derive(Clone, Serialize, Deserialize)]
pub struct ColumnState {
    pub inference: InferenceState,
    pub table_marks: DecimalMarks,
}

/// An input, described so that any machine can open it.
#[derive(Clone, Serialize, Deserialize)]
pub struct SplitInput {
    /// The file, by its absolute path. For a member of an archive, this is the archive.
    pub file: FileEntry,
    /// What the file is called in messages.
    file_name: String,
    /// What the input is called. It differs from `file_name` for a member of an archive.
    name: String,
    charset: Option<Charset>,
    evidence: Vec<Evidence>,
}

/// What a worker found in its split.
#[derive(Default, Serialize, Deserialize)]
pub struct SplitResult {
    pub(super) chunk: ChunkResult,
    pub(super) observations: Observations,
}

impl SplitInput {
    pub(super) fn new(input: &Input) -> Result<Self> {
        let source = &input.source;
        let location = source
            .location
            .as_ref()
            .expect("only stored inputs are split");
        let file_name = source.file_name().to_owned();
        // A member's size is not the archive's.
        let size = source.size.filter(|_| file_name == source.name);
        Ok(Self {
            file: FileEntry {
                location: location.absolute()?,
                size,
            },
            file_name,
            name: source.name.clone(),
            charset: input.charset.get().copied(),
            evidence: input.evidence.clone(),
        })
    }
}

impl SplitResult {
    /// Whether all of the split's rows were collected, with the types that the driver gave.
    pub fn is_complete(&self) -> bool {
        self.chunk.end.is_some() && !self.observations.schema_changed
    }

    /// Where the row after the split's last one starts, if it was read to its end.
    pub fn end(&self) -> Option<u64> {
        self.chunk.end
    }

    /// Whether any row was rejected or repaired.
    pub fn has_bad_rows(&self) -> bool {
        self.chunk.first_bad_row.is_some()
    }
}

impl SplitTask {
    /// Rebuilds the driver's scanner, as far as this split needs it. `existing` are the columns of
    /// the table that is being appended to.
    pub fn open(&self, existing: &[Field], resources: &Resources) -> Result<Scanner> {
        let evidence = self.inputs.iter().map(|input| input.evidence.clone());
        let sources = self.sources(resources)?.into_iter().zip(evidence);
        let inputs = InputSet::reopen(sources, &self.layout, resources)?;
        let mut schema = InputSchema::plan(&inputs, existing)?;
        for (input, described) in inputs.iter().zip(&self.inputs) {
            if let Some(charset) = described.charset {
                input.charset.get_or_init(|| charset);
            }
        }
        let columns = schema
            .tables
            .iter_mut()
            .flat_map(|table| &mut table.columns);
        for (column, state) in columns.zip(&self.columns) {
            column.inference = state.inference;
            column.options.table_marks = state.table_marks;
        }
        let mut scanner = Scanner::new(inputs, schema, resources, ReadSizes::default());
        // The limit is on the sum over all splits, so the driver checks it.
        scanner.inputs.layout.max_errors = None;
        Ok(scanner)
    }

    fn sources(&self, resources: &Resources) -> Result<Vec<Source>> {
        let mut sources = Vec::new();
        for in_one_file in self
            .inputs
            .chunk_by(|one, other| one.file.location == other.file.location)
        {
            let mut file = in_one_file[0].file.clone();
            // An archive's own size is not known, but a source without a size would be taken for a
            // pipe.
            file.size.get_or_insert(END_OF_INPUT);
            let mut source = Source::from_entry(file, resources);
            source.name.clone_from(&in_one_file[0].file_name);
            let members = source.unpack(resources, &mut Remarks::default())?;
            for input in in_one_file {
                let member = members.iter().find(|member| member.name == input.name);
                sources.push(member.ok_or_else(input_changed)?.clone());
            }
        }
        Ok(sources)
    }

    /// Like [`Scanner::scan`], on this split. Bad data is part of the result and not an error,
    /// since only the driver can tell whether it came from a wrong guess.
    pub fn scan<C: Collector>(
        &self,
        scanner: &Scanner,
        new_collector: impl Fn(usize) -> C + Sync,
        collect: impl FnMut(usize, C::Part) -> Result<()> + Send,
    ) -> Result<SplitResult> {
        let mut result = SplitResult::default();
        let mut split = self.split.clone();
        let inputs = &scanner.inputs[split.inputs.clone()];
        if let Some(range) = &mut split.range {
            let Some(start) = self.first_row_start(&inputs[0], range.start)? else {
                return Ok(result);
            };
            range.start = start;
            result.chunk.start = Some(start);
        }
        let mut options = PassOptions::all_columns(scanner, scanner.budget()?);
        options.infer_only = self.infer_only;
        options.split = Some(split);
        let scanned = scanner.scan(&options, new_collector, collect);

        let chunk = &mut result.chunk;
        chunk.charsets = inputs
            .iter()
            .map(|input| input.charset.get().copied())
            .collect();
        chunk.objections = inputs
            .iter()
            .map(|input| input.objection.get().cloned())
            .collect();
        let mut pass = match scanned {
            Ok(pass) => pass,
            Err(error) if error.kind() == ErrorKind::Data => {
                chunk.error = Some(error);
                return Ok(result);
            }
            Err(error) => return Err(error),
        };
        pass.publish_rejects()?;
        let range = options.split.and_then(|split| split.range);
        chunk.end = match (range, pass.position) {
            (Some(range), _) if range.is_empty() => chunk.start,
            (_, Some(position)) => Some(position.offset),
            (_, None) => Some(END_OF_INPUT),
        };
        chunk.lines = pass.position.map_or(0, |position| position.lines);
        chunk.counts = pass.counts;
        chunk.tally = pass.tally;
        chunk.first_bad_row = pass.first_bad_row;
        result.observations = pass.observations;
        Ok(result)
    }

    fn first_row_start(&self, input: &Input, cut: u64) -> Result<Option<u64>> {
        if self.start_is_exact {
            return Ok(Some(cut));
        }
        let text = input.open_text(&SourceOptions {
            start_offset: cut - 1,
            ..SourceOptions::default()
        })?;
        guess_row_start(input, &text, cut)
    }
}
