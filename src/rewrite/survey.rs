//! Reads a table's footers, for what `--evolve` must know of the stored columns.
//!
//! A Delta table's log states its columns. A plain dataset has all columns that any of its files
//! has, since some writers add files with more or wider ones.

use super::parquet_file::{ParquetFile, open_each};
use crate::column::{Field, Storage, StoredField};
use crate::commit::{StoredFile, TableFormat};
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::table::{ExistingTable, widened};

/// The columns in a table's files.
pub struct Survey {
    pub columns: Vec<SurveyedColumn>,
    /// False if the files of a plain dataset differ in their columns.
    pub is_uniform: bool,
}

#[derive(Clone)]
pub struct SurveyedColumn {
    pub stored: StoredField,
    /// False if it is known to hold nothing but nulls.
    pub has_values: bool,
}

impl Survey {
    /// Surveys the `files` of `table`.
    pub fn of(table: &ExistingTable, files: &[StoredFile], resources: &Resources) -> Result<Self> {
        let unseen = |stored: &StoredField| SurveyedColumn {
            stored: stored.clone(),
            has_values: false,
        };
        let mut survey = Self {
            columns: table.file_columns.fields.iter().map(unseen).collect(),
            is_uniform: true,
        };
        let is_delta = table.format == TableFormat::Delta;
        for opened in open_each(files.iter().enumerate(), &[], resources) {
            let (_, file) = opened?;
            if !is_delta {
                let columns = file.columns()?.fields;
                if columns != table.file_columns.fields {
                    survey.is_uniform = false;
                }
                if !survey.is_uniform {
                    survey.merge(&file, columns)?;
                }
            }
            for column in survey.columns.iter_mut().filter(|it| !it.has_values) {
                let root = file.root(&column.stored.field.name);
                column.has_values = root.is_some_and(|root| file.may_have_values(root));
            }
            if is_delta && survey.columns.iter().all(|column| column.has_values) {
                break;
            }
        }
        Ok(survey)
    }

    /// Makes the columns hold those of `file` too.
    fn merge(&mut self, file: &ParquetFile, columns: Vec<StoredField>) -> Result<()> {
        for known in &mut self.columns {
            let root = file.root(&known.stored.field.name);
            known.stored.is_required &= root.is_some_and(|root| columns[root].is_required);
        }
        for (root, mut stored) in columns.into_iter().enumerate() {
            let mut all = self.columns.iter_mut();
            let Some(known) = all.find(|it| it.stored.field.has_name(&stored.field.name)) else {
                stored.is_required = false;
                self.columns.push(SurveyedColumn {
                    stored,
                    has_values: false,
                });
                continue;
            };
            let one = known.stored.field.data_type;
            let other = stored.field.data_type;
            let has_type = known.stored.storage != Storage::Null;
            if (has_type && one == other) || !file.may_have_values(root) {
                continue;
            }
            let wider = widened(one, other).or(widened(other, one));
            match if known.has_values { wider } else { Some(other) } {
                Some(data_type) if has_type && data_type == one => {}
                Some(data_type) if data_type == other => {
                    stored.is_required = false;
                    known.stored = stored;
                }
                Some(data_type) => {
                    let field = known.stored.field.clone();
                    known.stored = StoredField::native(&Field { data_type, ..field });
                }
                None => {
                    let message = format!("it is {other} here, but {one} in other files");
                    let error = Error::data(message).in_column(&stored.field.name);
                    return Err(file.place(error.with_help("move this file out of the table")));
                }
            }
        }
        Ok(())
    }
}
