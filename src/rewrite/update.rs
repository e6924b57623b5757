//! The steps that a run takes around the writing of its rows, if it changes what a table holds.

use std::ops::Range;
use std::sync::Arc;

use arrow_array::RecordBatch;

use super::copy::{FileCopy, write_copies};
use super::evolution::Evolution;
use super::marks::RowMarks;
use super::parquet_file::{ParquetFile, items_or_error};
use super::rows::RowReader;
use super::search::{KeySearch, SearchedFiles};
use super::stored_rows::{Rewritten, StoredRows};
use super::survey::Survey;
use crate::column::Field;
use crate::commit::{Mode, OutputShape, StoredFile};
use crate::error::{Error, Result};
use crate::layout::Type;
use crate::runtime::{Budget, DEFAULT_CHUNK_SIZE, Workload};
use crate::schema::{InputSchema, TargetColumns};
use crate::wording::{counted, suggestion};
use crate::write::{Destination, WriteTotals, write_batches};

/// The stored rows that have one of `values` in the string `column`.
#[derive(Clone, Copy)]
pub struct Removal<'a> {
    pub column: &'a str,
    pub values: &'a [String],
}

/// One run's change to a table. For a run that only adds or replaces files, it does nothing.
#[derive(Default)]
pub struct Update {
    /// The temporary file in which the new rows wait, under `upsert` or `--evolve`.
    held: Option<Destination>,
    /// `Some` if there is a table, and it may evolve.
    survey: Option<Survey>,
}

/// What an update has staged.
pub struct Updated {
    /// The rows are those of the input. The files and bytes include what was written again.
    pub totals: WriteTotals,
    /// What has become of the stored rows and columns, in words.
    pub notes: Vec<String>,
}

impl Update {
    /// Looks at the table that `destination` holds, as far as its options ask for that.
    pub fn begin(destination: &Destination) -> Result<Self> {
        let options = &destination.options;
        let evolving = destination.existing_table.as_ref();
        let evolving = evolving.filter(|_| options.evolves());
        let is_upsert = options.mode() == Mode::Upsert;
        let mut update = Self::default();
        // Listing the files makes the commit depend on them. If a rival creates the table first,
        // this run then starts again, and finds columns to evolve.
        if let Ok(transaction) = destination.transaction()
            && (is_upsert || options.evolves())
        {
            let files = transaction.stored_files()?;
            let survey = evolving.map(|table| Survey::of(table, &files, &destination.resources));
            let survey = survey.transpose();
            update.survey = survey.map_err(|error| transaction.conflict_if_changed(error))?;
        }
        if is_upsert || evolving.is_some() {
            update.held = Some(destination.temporary()?);
        }
        Ok(update)
    }

    /// What the table asks of the columns of text that is read for it.
    pub fn target_columns(&self, destination: &Destination) -> TargetColumns {
        let mut target = TargetColumns {
            existing: destination.existing_fields.clone().unwrap_or_default(),
            key: destination.options.key().to_vec(),
            may_widen: self.survey.is_some(),
            all_null: Vec::new(),
        };
        for column in self.survey.iter().flat_map(|survey| &survey.columns) {
            let field = &column.stored.field;
            target.existing.retain(|it| !it.has_name(&field.name));
            if !column.has_values {
                target.all_null.push(field.name.clone());
            }
            // Inference calls a column a string if it has seen no value, so that says nothing.
            if column.has_values || field.data_type != Type::String {
                target.existing.push(field.clone());
            }
        }
        target
    }

    /// Fails, before any is written, if rows with these `fields` cannot go to `destination`.
    pub fn check_fields(&self, destination: &Destination, fields: &[Field]) -> Result<()> {
        key_fields(destination, fields)?;
        if self.held.is_some() && self.survey.is_none() {
            destination.file_columns_for(fields)?;
        }
        Ok(())
    }

    /// Like [`Self::check_fields`], for the tables that text gives.
    pub fn check_schema(&self, destination: &Destination, schema: &InputSchema) -> Result<()> {
        match &schema.tables[0] {
            _ if self.held.is_none() => Ok(()),
            table if table.name.is_none() => self.check_fields(destination, &table.fields()),
            _ => Err(
                Error::usage("tables of several record types cannot be upserted")
                    .with_help("write them to a folder, and upsert each file with fastetl sql"),
            ),
        }
    }

    /// Where the new rows are to be written.
    pub fn sink<'a>(&'a self, destination: &'a Destination) -> &'a Destination {
        self.held.as_ref().unwrap_or(destination)
    }

    /// Completes the change, once `written` has gone to the [sink](Self::sink). A `removal` takes
    /// stored rows out in the same commit; an upsert has none.
    pub fn finish(
        self,
        destination: &mut Destination,
        written: WriteTotals,
        removal: Option<Removal<'_>>,
    ) -> Result<Updated> {
        let removal = removal.filter(|removal| !removal.values.is_empty());
        if self.held.is_none() && removal.is_none() {
            return Ok(Updated {
                totals: written,
                notes: Vec::new(),
            });
        }
        match self.apply(destination, written, removal) {
            Ok(updated) => Ok(updated),
            Err(error) => Err(destination.transaction()?.conflict_if_changed(error)),
        }
    }

    fn apply(
        self,
        destination: &mut Destination,
        written: WriteTotals,
        removal: Option<Removal<'_>>,
    ) -> Result<Updated> {
        let mut held = None;
        if let Some(temporary) = self.held {
            let file = ParquetFile::temporary(temporary.into_file(), &destination.resources)?;
            held = Some(Arc::new(file));
        }
        let mut evolution = None;
        if let (Some(survey), Some(new), Some(table)) =
            (&self.survey, &held, &destination.existing_table)
        {
            let planned = Evolution::plan(table, survey, new)?;
            if planned.is_changed {
                let transaction = destination.transaction()?;
                transaction.set_schema(planned.fields.clone());
            }
            destination.existing_table = Some(planned.table.clone());
            evolution = Some(planned);
        }
        let change = Change {
            files: destination.transaction()?.stored_files()?,
            marks: RowMarks::new(&destination.resources),
            destination,
            evolution,
        };
        change.stage(held, written, removal)
    }
}

/// The columns of the key, among `fields`. Empty unless the mode is `upsert`.
fn key_fields(destination: &Destination, fields: &[Field]) -> Result<Vec<Field>> {
    let mut key = Vec::new();
    for name in destination.options.key() {
        let Some(field) = fields.iter().find(|field| field.has_name(name)) else {
            let known_names = fields.iter().map(|field| field.name.as_str());
            let message = format!("there is no column \"{name}\" for the key");
            return Err(Error::usage(message).with_help(suggestion(name, known_names)));
        };
        if field.data_type.is_nested() {
            return Err(
                Error::usage(format!("a {} cannot be part of a key", field.data_type))
                    .in_column(&field.name)
                    .with_help("select its parts as columns, and name those"),
            );
        }
        key.push(field.clone());
    }
    Ok(key)
}

/// An update whose table has its final columns.
struct Change<'a> {
    destination: &'a Destination,
    files: Arc<[StoredFile]>,
    marks: RowMarks,
    evolution: Option<Evolution>,
}

/// The new rows in their temporary file.
struct HeldRows {
    file: Arc<ParquetFile>,
    /// The columns with which they join the table.
    fields: Vec<Field>,
    ids: Range<u64>,
}

impl Change<'_> {
    fn stage(
        self,
        held: Option<Arc<ParquetFile>>,
        written: WriteTotals,
        removal: Option<Removal<'_>>,
    ) -> Result<Updated> {
        let held = held.map(|file| self.hold(file)).transpose()?;
        let searched = match (removal, &held) {
            (Some(removal), _) => self.search_values(removal)?,
            (None, Some(held)) => self.search_keys(held)?,
            (None, None) => SearchedFiles::new(),
        };
        let mut totals = match &held {
            Some(held) => self.write_new_rows(held)?,
            None => written,
        };
        let mut rewritten = Rewritten::default();
        if self.destination.shape == OutputShape::Dataset {
            let stored = StoredRows {
                destination: self.destination,
                files: &self.files,
                marks: &self.marks,
                searched: &searched,
                evolution: self.evolution.as_ref(),
                new: totals,
            };
            rewritten = stored.rewrite(self.budget()?)?;
        }
        let superseded = written.rows.saturating_sub(totals.rows);
        totals += rewritten.written;
        totals.rows = written.rows;
        let mut notes = self.evolution.map(|it| it.notes).unwrap_or_default();
        notes.extend(describe(superseded, &rewritten));
        Ok(Updated { totals, notes })
    }

    fn hold(&self, file: Arc<ParquetFile>) -> Result<HeldRows> {
        Ok(HeldRows {
            fields: match &self.evolution {
                Some(evolution) => evolution.fields.clone(),
                None => file.fields()?,
            },
            ids: self.marks.allocate(file.rows())?,
            file,
        })
    }

    fn search_values(&self, removal: Removal<'_>) -> Result<SearchedFiles> {
        let fields = [Field {
            name: removal.column.into(),
            data_type: Type::String,
            label: None,
        }];
        let count = removal.values.len() as u64;
        let search = KeySearch::new(&fields, count, &self.marks, &self.destination.resources)?;
        search.add_values(removal.values)?;
        search.search(&self.files, self.destination.options.partition_by())
    }

    fn search_keys(&self, held: &HeldRows) -> Result<SearchedFiles> {
        let fields = key_fields(self.destination, &held.fields)?;
        let count = held.file.rows();
        if fields.is_empty() || count == 0 {
            return Ok(SearchedFiles::new());
        }
        let search = KeySearch::new(&fields, count, &self.marks, &self.destination.resources)?;
        search.add_rows(&held.file, held.ids.start)?;
        search.search(&self.files, self.destination.options.partition_by())
    }

    /// Stages the rows that are not marked. If they go to one file, its pages are copied.
    fn write_new_rows(&self, held: &HeldRows) -> Result<WriteTotals> {
        let destination = self.destination;
        if destination.options.is_multi_file() {
            return write_batches(destination, &held.fields, self.unmarked_batches(held));
        }
        let columns = destination.file_columns_for(&held.fields)?;
        let copy_of = |source, ids| FileCopy {
            source,
            ids,
            columns: columns.clone(),
            path: destination.part_path("", 0),
        };
        let mut copies = Vec::new();
        // A target that is a single file is replaced by one that starts with its rows.
        let is_changed = self.evolution.as_ref().is_some_and(|it| it.is_changed);
        let keeps_rows = destination.options.mode().appends();
        if destination.shape == OutputShape::File && keeps_rows && is_changed {
            destination.transaction()?.remove_files(&*self.files);
            for stored in self.files.iter() {
                let file = ParquetFile::open(stored, &[])?;
                let ids = self.marks.allocate(file.rows())?;
                copies.push(copy_of(Arc::new(file), ids));
            }
        }
        copies.push(copy_of(Arc::clone(&held.file), held.ids.clone()));
        let copies = copies.into_iter().map(Ok);
        write_copies(copies, &self.marks, destination, self.budget()?)
    }

    fn unmarked_batches(&self, held: &HeldRows) -> impl Iterator<Item = Result<RecordBatch>> {
        let first_id = held.ids.start;
        let read = move |(row_group, rows): (usize, Range<u64>)| {
            let ids = first_id + rows.start..first_id + rows.end;
            let kept = self.marks.unmarked(ids)?;
            RowReader::new(&held.file, row_group, &held.fields, kept.as_ref())
        };
        held.file.row_groups().map(read).flat_map(items_or_error)
    }

    fn budget(&self) -> Result<Budget> {
        let table = self.destination.existing_table.as_ref();
        let workload = Workload {
            columns: table.map_or(0, |table| table.file_columns.fields.len()),
            ..Workload::default()
        };
        let resources = &self.destination.resources;
        resources.budget_for(DEFAULT_CHUNK_SIZE, workload)
    }
}

/// `superseded` counts the new rows that later ones have replaced.
fn describe(superseded: u64, rewritten: &Rewritten) -> Vec<String> {
    let mut notes = Vec::new();
    if superseded > 0 {
        let rows = counted(superseded, "new row");
        notes.push(format!("{rows} gave way to a later one with the same key"));
    }
    let files = counted(rewritten.removed_files, "stored file");
    if rewritten.removed_rows > 0 {
        let rows = counted(rewritten.removed_rows, "row");
        notes.push(format!("{rows} in {files} gave way to the new rows"));
    } else if rewritten.removed_files > 0 {
        notes.push(format!("{files} took the new columns"));
    }
    notes
}
