//! Writes one table: hands each thread a collector, and takes their parts back in order.

use std::collections::HashSet;
use std::ops::AddAssign;
use std::sync::Mutex;

use super::bucket::{Bucketer, Buckets, Run};
use super::destination::{Destination, Sink};
use super::regroup;
use crate::column::{Batch, Collector, Field};
use crate::encode::{FileWriter, RowGroup, RowGroupEncoder, Schema, Shelf};
use crate::error::{Error, Result};
use crate::runtime::{Budget, lock};
use crate::simd::Kernel;
use crate::wording::suggestion;

#[derive(Clone, Copy, Debug, Default)]
pub struct WriteTotals {
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
}

impl AddAssign for WriteTotals {
    fn add_assign(&mut self, other: Self) {
        (self.rows, self.files, self.bytes) = (
            self.rows + other.rows,
            self.files + other.files,
            self.bytes + other.bytes,
        );
    }
}

/// What every step of writing a table needs to know.
pub(super) struct Plan<'a> {
    pub destination: &'a Destination,
    /// The file's name in the dataset, for a table that is one of several.
    pub file_name: Option<String>,
    /// The columns that are stored, and those that name folders, with their places in a batch.
    pub stored: Vec<(usize, Field)>,
    pub keys: Vec<(usize, Field)>,
    pub schema: Schema,
    pub kernel: Kernel,
    pub shelf: Shelf,
    pub budget: Budget,
}

pub(super) struct OpenFile {
    pub writer: FileWriter<Sink>,
    pub rows: u64,
}

impl Plan<'_> {
    pub fn encoder(&self) -> RowGroupEncoder {
        let codec = self.destination.options.compression.unwrap_or_default();
        RowGroupEncoder::new(
            &self.schema,
            codec,
            self.kernel,
            &self.shelf,
            self.budget.chunk,
        )
    }

    pub fn create(&self, folder: &str, number: usize) -> Result<OpenFile> {
        let sink = match &self.file_name {
            Some(name) => self.destination.create(name)?,
            None => self.destination.create_part(folder, number)?,
        };
        Ok(OpenFile {
            writer: FileWriter::new(sink, &self.schema)?,
            rows: 0,
        })
    }
}

impl OpenFile {
    pub fn append(&mut self, group: RowGroup) -> Result<()> {
        self.rows += group.rows;
        self.writer.append(group)
    }

    pub fn finish(self) -> Result<WriteTotals> {
        let (sink, bytes) = self.writer.finish()?;
        sink.finish().map(|()| WriteTotals {
            rows: self.rows,
            files: 1,
            bytes,
        })
    }
}

pub struct Writer<'a> {
    plan: Plan<'a>,
    route: Route,
}

enum Route {
    Direct(Box<Mutex<OpenFile>>),
    Bucketed(Buckets),
}

pub enum PartCollector<'a> {
    Direct(Box<RowGroupEncoder>),
    Bucketed(Box<Bucketer<'a>>),
}

pub enum Part {
    Direct(RowGroup),
    Bucketed(Run),
}

impl<'a> Writer<'a> {
    /// `name` is that of one table among several in the destination's folder.
    pub fn new(
        destination: &'a Destination,
        name: Option<&str>,
        fields: &[Field],
        budget: Budget,
    ) -> Result<Self> {
        let options = &destination.options;
        let mut names = HashSet::new();
        if let Some(twin) = fields
            .iter()
            .find(|field| !names.insert(field.name.to_lowercase()))
        {
            return Err(Error::usage("two columns have this name")
                .in_column(&twin.name)
                .with_help("rename one"));
        }
        let mut stored: Vec<_> = fields.iter().cloned().enumerate().collect();
        let mut take = |name: &String| match stored
            .iter()
            .position(|(_, field)| field.name.to_lowercase() == name.to_lowercase())
        {
            Some(at) => Ok(stored.remove(at)),
            None => Err(
                Error::usage(format!("there is no column \"{name}\" to partition by")).with_help(
                    suggestion(name, stored.iter().map(|(_, field)| field.name.as_str())),
                ),
            ),
        };
        let keys = options
            .partition_by()
            .iter()
            .map(&mut take)
            .collect::<Result<Vec<_>>>()?;
        if stored.is_empty() {
            return Err(Error::usage(
                "every column is a partition column, so the files would hold nothing",
            ));
        }
        if let Some(existing) = &destination.existing {
            let is_key = |old: &&Field| {
                keys.iter()
                    .any(|(_, key)| key.name.to_lowercase() == old.name.to_lowercase())
            };
            stored = in_order_of(existing.iter().filter(|old| !is_key(old)), stored).map_err(
                |error| {
                    error.in_source(&destination.name).with_help(
                        "new rows must match the old; to replace those, use --mode overwrite",
                    )
                },
            )?;
        }
        let schema = Schema::new(
            &stored
                .iter()
                .map(|(_, field)| field.clone())
                .collect::<Vec<_>>(),
        )?;
        let file_name = name.map(|name| format!("{name}.parquet"));
        let plan = Plan {
            destination,
            file_name,
            stored,
            keys,
            schema,
            kernel: Kernel::chosen()?,
            shelf: Shelf::default(),
            budget,
        };
        let route = match options.splits() || options.row_group_size.is_some() {
            true => Route::Bucketed(Buckets::new(&destination.resources)?),
            false => Route::Direct(Box::new(Mutex::new(plan.create("", 0)?))),
        };
        Ok(Self { plan, route })
    }

    pub fn collector(&self) -> PartCollector<'_> {
        match &self.route {
            Route::Direct(_) => {
                let order = self.plan.stored.iter().map(|(at, _)| *at).collect();
                PartCollector::Direct(Box::new(self.plan.encoder().taking(order)))
            }
            Route::Bucketed(buckets) => {
                PartCollector::Bucketed(Box::new(Bucketer::new(&self.plan, &buckets.spill)))
            }
        }
    }

    pub fn append(&self, part: Part) -> Result<()> {
        match (&self.route, part) {
            (Route::Direct(file), Part::Direct(group)) => lock(file).append(group),
            (Route::Bucketed(buckets), Part::Bucketed(run)) => buckets.append(run, &self.plan),
            _ => unreachable!("a part comes from this writer's collector"),
        }
    }

    pub fn finish(self) -> Result<WriteTotals> {
        match self.route {
            Route::Direct(file) => file
                .into_inner()
                .unwrap_or_else(std::sync::PoisonError::into_inner)
                .finish(),
            Route::Bucketed(buckets) => regroup::write(&self.plan, &buckets),
        }
    }
}

/// The new columns in the order of the existing ones, which they must match.
fn in_order_of<'a>(
    existing: impl Iterator<Item = &'a Field>,
    mut new: Vec<(usize, Field)>,
) -> Result<Vec<(usize, Field)>> {
    let mut ordered = Vec::new();
    for old in existing {
        let refuse = |why: String| Err(Error::data(why).in_column(&old.name));
        match new
            .iter()
            .position(|(_, field)| field.name.to_lowercase() == old.name.to_lowercase())
            .map(|at| new.remove(at))
        {
            None => return refuse("the new rows lack this column".into()),
            Some((_, field)) if field.kind != old.kind => {
                return refuse(format!(
                    "it is {} there, but {} in the new rows",
                    old.kind, field.kind
                ));
            }
            Some((at, _)) => ordered.push((at, old.clone())),
        }
    }
    match new.first() {
        Some((_, extra)) => {
            Err(Error::data("only the new rows have this column").in_column(&extra.name))
        }
        None => Ok(ordered),
    }
}

impl Collector for PartCollector<'_> {
    type Part = Part;

    fn push(&mut self, batch: Batch<'_>) -> Result<()> {
        match self {
            Self::Direct(encoder) => encoder.push(batch),
            Self::Bucketed(bucketer) => bucketer.push(batch),
        }
    }

    fn is_full(&self) -> bool {
        matches!(self, Self::Direct(encoder) if encoder.is_full())
    }

    fn finish(&mut self) -> Result<Part> {
        match self {
            Self::Direct(encoder) => encoder.finish().map(Part::Direct),
            Self::Bucketed(bucketer) => bucketer.finish().map(Part::Bucketed),
        }
    }
}
