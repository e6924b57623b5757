//! Adds up the footers and first rows of a dataset's files. Columns that differ are joined by name.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::path::Path;
use std::sync::Arc;

use arrow_schema::DataType;
use parquet::basic::Compression;
use parquet::file::metadata::ParquetMetaData;
use serde::Serialize;

use super::{rows, values};
use crate::error::Result;
use crate::store::{Entry, Location, hive};

#[derive(Default, Serialize)]
pub struct Description {
    pub path: String,
    pub rows: u64,
    pub files: u64,
    pub row_groups: u64,
    pub bytes: u64,
    pub created_by: BTreeSet<String>,
    pub partition_by: Vec<String>,
    pub partitions: u64,
    /// The files' columns, then the partition columns.
    pub columns: Vec<Column>,
    pub warnings: Vec<String>,
}

#[derive(Serialize)]
pub struct Column {
    pub name: String,
    #[serde(rename = "type")]
    pub type_name: String,
    /// Its values are in folders' names, and are shown as the text they are there.
    pub partition: bool,
    /// `None` if the footers do not say.
    pub nulls: Option<u64>,
    pub bytes: u64,
    pub uncompressed_bytes: u64,
    /// Several are joined by commas.
    pub codec: Option<String>,
    #[serde(skip)]
    pub data_type: DataType,
    /// Its values in the first rows, as text. All columns have equally many.
    #[serde(skip)]
    pub first: Vec<Option<String>>,
    /// Those of the files that have it; in the rest it is null.
    #[serde(skip)]
    rows: u64,
}

#[derive(Default)]
pub struct Survey {
    description: Description,
    /// A column's place, by its name and by how many of that name come before it in a file.
    places: HashMap<(String, usize), usize>,
    partitions: HashSet<Vec<(String, Option<String>)>>,
    /// The first file's columns and partition columns, and the first file that has others.
    shape: Option<Vec<(String, String)>>,
    odd_file: Option<Location>,
    wanted: usize,
    sampled: usize,
}

impl Survey {
    /// It will keep this many `first_rows`.
    pub fn new(first_rows: usize) -> Self {
        Self {
            wanted: first_rows,
            ..Self::default()
        }
    }

    fn column(
        &mut self,
        name: &str,
        repeat: usize,
        data_type: &DataType,
        partition: bool,
    ) -> &mut Column {
        let columns = &mut self.description.columns;
        let place = *self
            .places
            .entry((name.to_owned(), repeat))
            .or_insert(columns.len());
        if place == columns.len() {
            columns.push(Column {
                name: name.to_owned(),
                type_name: values::type_name(data_type),
                partition,
                nulls: Some(0),
                bytes: 0,
                uncompressed_bytes: 0,
                codec: None,
                data_type: data_type.clone(),
                first: vec![None; self.sampled],
                rows: 0,
            });
        }
        &mut columns[place]
    }

    /// `relative` is the file's path in the dataset, whose folders are its partition.
    pub fn add(
        &mut self,
        entry: &Entry,
        relative: &Path,
        footer: Arc<ParquetMetaData>,
    ) -> Result<()> {
        let file = rows::File::new(entry, Arc::clone(&footer))?;
        let rows = footer.file_metadata().num_rows().max(0) as u64;
        let (sampled, mut first) = file.first_rows(self.wanted - self.sampled)?;
        let leaves = footer.file_metadata().schema_descr();
        let mut leaves_of = vec![Vec::new(); file.fields().len()];
        for leaf in 0..leaves.num_columns() {
            leaves_of
                .get_mut(leaves.get_column_root_idx(leaf))
                .into_iter()
                .for_each(|it| it.push(leaf));
        }

        let (mut shape, mut seen) = (Vec::new(), HashMap::new());
        for (index, field) in file.fields().iter().enumerate() {
            let repeat = *seen
                .entry(field.name())
                .and_modify(|count| *count += 1)
                .or_insert(0);
            let column = self.column(field.name(), repeat, field.data_type(), false);
            column.rows = column.rows.saturating_add(rows);
            column.first.append(&mut first[index]);
            column.add_chunks(&footer, &leaves_of[index]);
            shape.push((field.name().clone(), values::type_name(field.data_type())));
        }
        let partition = hive::partitions(relative);
        let mut named = HashSet::new();
        for (name, value) in partition.iter().filter(|(name, _)| named.insert(name)) {
            if !self.description.partition_by.contains(name) {
                self.description.partition_by.push(name.clone());
            }
            shape.push((name.clone(), String::new()));
            // Some writers keep a partition column in the files too.
            if !seen.contains_key(name) {
                let column = self.column(name, 0, &DataType::Utf8, true);
                column.rows = column
                    .rows
                    .saturating_add(if value.is_some() { rows } else { 0 });
                column.first.extend(vec![value.clone(); sampled]);
            }
        }
        if !partition.is_empty() {
            self.partitions.insert(partition);
        }
        if *self.shape.get_or_insert_with(|| shape.clone()) != shape {
            self.odd_file.get_or_insert_with(|| entry.location.clone());
        }

        self.sampled += sampled;
        let total = &mut self.description;
        total
            .columns
            .iter_mut()
            .for_each(|column| column.first.resize(self.sampled, None));
        total.rows = total.rows.saturating_add(rows);
        total.files += 1;
        total.row_groups += footer.num_row_groups() as u64;
        total.bytes += entry.size.unwrap_or(0);
        total
            .created_by
            .extend(footer.file_metadata().created_by().map(str::to_owned));
        Ok(())
    }

    pub fn finish(self, location: &Location) -> Description {
        let mut description = Description {
            path: location.to_string(),
            ..self.description
        };
        description.partitions = self.partitions.len() as u64;
        description.columns.sort_by_key(|column| column.partition);
        for column in &mut description.columns {
            column.nulls = column
                .nulls
                .map(|nulls| nulls.saturating_add(description.rows - column.rows));
        }
        let differs = |file| {
            format!("{file} differs from the first file in its columns, types or partitions")
        };
        description.warnings.extend(self.odd_file.map(differs));
        description
    }
}

impl Column {
    fn add_chunks(&mut self, footer: &ParquetMetaData, leaves: &[usize]) {
        let chunks = footer
            .row_groups()
            .iter()
            .flat_map(|group| leaves.iter().filter_map(|&leaf| group.columns().get(leaf)));
        for chunk in chunks {
            self.bytes = self.bytes.saturating_add_signed(chunk.compressed_size());
            self.uncompressed_bytes = self
                .uncompressed_bytes
                .saturating_add_signed(chunk.uncompressed_size());
            // In a list or a struct, the count is of missing leaves and not of null rows.
            let nulls = chunk
                .statistics()
                .and_then(|it| it.null_count_opt())
                .filter(|_| !self.data_type.is_nested());
            self.nulls = self
                .nulls
                .zip(nulls)
                .map(|(sum, nulls)| sum.saturating_add(nulls));
            let name = codec_name(chunk.compression());
            match &mut self.codec {
                Some(names) if names.split(", ").any(|known| known == name) => {}
                Some(names) => *names += &format!(", {name}"),
                None => self.codec = Some(name.into()),
            }
        }
    }
}

fn codec_name(codec: Compression) -> &'static str {
    match codec {
        Compression::UNCOMPRESSED => "uncompressed",
        Compression::SNAPPY => "snappy",
        Compression::GZIP(_) => "gzip",
        Compression::LZO => "lzo",
        Compression::BROTLI(_) => "brotli",
        Compression::LZ4 => "lz4-hadoop",
        Compression::ZSTD(_) => "zstd",
        Compression::LZ4_RAW => "lz4",
    }
}
