//! Where files go until the run has succeeded: a transaction, or a temporary file for a stream.
//!
//! A stream cannot take bytes back, so it gets none until the file is whole.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::sync::atomic::{AtomicBool, Ordering};

use super::{WriteOptions, WriteTotals};
use crate::column::Field;
use crate::commit::{Mode, NewFile, Shape, Transaction};
use crate::error::{Error, Result};
use crate::parse::{ColumnOptions, InferenceState};
use crate::runtime::{MB, Resources, check_cancelled};
use crate::store::{self, Entry, Location};

/// The target that means stdout.
const STDOUT: &str = "-";

pub struct Destination {
    /// `None` for stdout.
    transaction: Option<Transaction>,
    spool: Option<File>,
    pub shape: Shape,
    pub options: WriteOptions,
    pub(super) resources: Resources,
    /// For messages.
    pub name: String,
    /// The columns of the data that new rows will lie beside, its partition columns last.
    pub existing: Option<Vec<Field>>,
    /// Some partition value was empty text, which a folder cannot tell from null.
    pub emptied: AtomicBool,
}

pub(super) enum Sink {
    Staged(NewFile),
    Spool(File, Resources),
}

/// Output that is complete, and that nobody sees yet. Dropping it undoes it.
pub struct Staged {
    pub rows: u64,
    pub files: u64,
    pub bytes: u64,
    /// `None` if the mode is `ignore`, and there was data.
    destination: Option<Destination>,
}

impl Destination {
    /// `None` if the mode is `ignore`, and there is data. `folder` says that several tables will be written.
    pub fn open(
        target: &str,
        options: &WriteOptions,
        folder: bool,
        inputs: &[Location],
        resources: &Resources,
    ) -> Result<Option<Self>> {
        options.validate()?;
        let location = (target != STDOUT)
            .then(|| Location::parse(target))
            .transpose()?;
        let is_stream = location
            .as_ref()
            .is_none_or(|location| location.as_local().is_some_and(store::is_stream));
        let splits = folder || options.splits();
        let name = location
            .as_ref()
            .map_or_else(|| "stdout".into(), Location::to_string);
        if is_stream && splits {
            return Err(Error::usage(format!("{name} can take only one file"))
                .with_help("name a folder with -o"));
        }
        let names_a_file = target.to_ascii_lowercase().ends_with(".parquet");
        let shape = if is_stream || names_a_file && !splits {
            Shape::File
        } else {
            Shape::Dataset
        };
        let mode = options.mode.unwrap_or(Mode::Error);
        let transaction = match location
            .map(|location| Transaction::begin(&location, shape, mode, inputs))
            .transpose()?
        {
            Some(None) => return Ok(None),
            transaction => transaction.flatten(),
        };
        let spool = is_stream.then(|| resources.temp_file()).transpose()?;
        let (options, resources) = (options.clone(), resources.clone());
        let mut destination = Self {
            transaction,
            spool,
            shape,
            options,
            resources,
            name,
            existing: None,
            emptied: false.into(),
        };
        destination.existing = destination.read_existing(folder)?;
        Ok(Some(destination))
    }

    fn read_existing(&self, folder: bool) -> Result<Option<Vec<Field>>> {
        let Some(existing) = self.transaction.as_ref().and_then(Transaction::existing) else {
            return Ok(None);
        };
        if folder {
            return Err(
                Error::usage("tables of several record types cannot be added to")
                    .with_help("write each load to a folder of its own, or use --mode overwrite"),
            );
        }
        if existing.is_placeholder && !self.options.partition_by().is_empty() {
            return Ok(None);
        }
        let lower = |names: &[String]| {
            names
                .iter()
                .map(|name| name.to_lowercase())
                .collect::<Vec<_>>()
        };
        if lower(&existing.partition_by) != lower(self.options.partition_by()) {
            let (state, help) = match existing.partition_by.join(",") {
                none if none.is_empty() => {
                    ("not partitioned".into(), "leave --partition-by out".into())
                }
                columns => (
                    format!("partitioned by {columns}"),
                    format!("give --partition-by {columns}"),
                ),
            };
            return Err(Error::data(format!("{} is {state}", self.name))
                .with_help(help + ", or use --mode overwrite"));
        }
        let metadata = store::parquet::read_metadata(&existing.file)?;
        let mut fields = store::parquet::fields(&existing.file, &metadata)?;
        // No file records a partition column's type, but read as another it would name other folders.
        for (name, values) in existing
            .partition_by
            .into_iter()
            .zip(existing.partition_values)
        {
            let (rule, mut evidence) = (ColumnOptions::default(), InferenceState::default());
            values
                .iter()
                .for_each(|value| _ = evidence.observe(value.as_bytes(), &rule));
            fields.extend((!values.is_empty()).then(|| Field {
                name,
                kind: evidence.reading(&rule).kind,
            }));
        }
        Ok(Some(fields))
    }

    /// Starts the dataset's file `number` in `folder`, or the single file.
    pub(super) fn create_part(&self, folder: &str, number: usize) -> Result<Sink> {
        self.create(&self.part_name(folder, number))
    }

    /// Empty for the single file.
    pub fn part_name(&self, folder: &str, number: usize) -> String {
        let tag = self
            .transaction
            .as_ref()
            .map_or("", Transaction::unique_tag);
        match self.shape {
            Shape::File => String::new(),
            Shape::Dataset => format!("{folder}part-{number:05}-{tag}.parquet"),
        }
    }

    /// A folder where other machines can leave files for [`Self::adopt`].
    pub fn workshop(&self) -> Result<Location> {
        self.stored()?.workshop()
    }

    pub fn adopt(&self, file: &Entry, relative: &str) -> Result<()> {
        self.stored()?.adopt(file, relative)
    }

    fn stored(&self) -> Result<&Transaction> {
        self.transaction
            .as_ref()
            .filter(|_| self.spool.is_none())
            .ok_or_else(|| {
                Error::usage(format!("a cluster cannot write to {}", self.name))
                    .with_help("name a shared folder, or an s3:// or hdfs:// URL, with -o")
            })
    }

    pub(super) fn create(&self, relative: &str) -> Result<Sink> {
        match (&self.spool, &self.transaction) {
            (None, Some(transaction)) => transaction.create(relative).map(Sink::Staged),
            (spool, _) => {
                let mut file = spool.as_ref().expect("stdout has a spool");
                let emptied = file
                    .set_len(0)
                    .and_then(|()| file.rewind())
                    .and_then(|()| file.try_clone());
                Ok(Sink::Spool(
                    emptied.map_err(|cause| self.resources.temp_error(cause))?,
                    self.resources.clone(),
                ))
            }
        }
    }

    /// Forgets what was written, for the conversion to start again.
    pub fn discard(&self) -> Result<()> {
        self.emptied.store(false, Ordering::Relaxed);
        self.transaction
            .as_ref()
            .map_or(Ok(()), Transaction::discard_files)
    }

    /// What readers will not get back as it was written.
    pub fn warning(&self) -> Option<String> {
        self.emptied.load(Ordering::Relaxed).then(|| {
            let (name, keys) = (&self.name, self.options.partition_by().join(", "));
            format!(
                "{name} is partitioned by {keys}, where empty text shares null's folder and reads as null"
            )
        })
    }

    pub fn staged(self, written: WriteTotals) -> Staged {
        Staged {
            rows: written.rows,
            files: written.files,
            bytes: written.bytes,
            destination: Some(self),
        }
    }

    fn commit(self) -> Result<()> {
        if let Some(mut spool) = self.spool {
            spool
                .rewind()
                .map_err(|cause| self.resources.temp_error(cause))?;
            let failure = |cause| Error::io(format_args!("write {}", self.name), cause);
            match &self.transaction {
                Some(transaction) => {
                    let mut stream = transaction.create("")?;
                    deliver(&mut spool, &mut stream).map_err(failure)?;
                    stream.finish()?;
                }
                None => deliver(&mut spool, &mut io::stdout().lock()).map_err(failure)?,
            }
        }
        self.transaction.map_or(Ok(()), Transaction::commit)
    }
}

fn deliver(spool: &mut File, stream: &mut impl Write) -> io::Result<()> {
    let mut reader = BufReader::with_capacity(MB, spool);
    loop {
        check_cancelled()?;
        let piece = reader.fill_buf()?;
        if piece.is_empty() {
            return stream.flush();
        }
        let len = stream.write_all(piece).map(|()| piece.len())?;
        reader.consume(len);
    }
}

impl Staged {
    /// For a target that was left alone.
    pub fn ignored() -> Self {
        Self {
            rows: 0,
            files: 0,
            bytes: 0,
            destination: None,
        }
    }

    pub fn is_ignored(&self) -> bool {
        self.destination.is_none()
    }

    pub fn warning(&self) -> Option<String> {
        self.destination.as_ref()?.warning()
    }

    pub fn commit(self) -> Result<()> {
        self.destination.map_or(Ok(()), Destination::commit)
    }
}

impl Sink {
    pub fn finish(self) -> Result<()> {
        match self {
            Self::Staged(file) => file.finish(),
            Self::Spool(..) => Ok(()),
        }
    }
}

impl Write for Sink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Staged(file) => file.write(bytes),
            Self::Spool(file, resources) => file
                .write(bytes)
                .map_err(|cause| resources.temp_error(cause).into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
