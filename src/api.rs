//! The library's interface. It takes options as the command does, as text, so that it stays small.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::convert::{self, Job, Progress, Summary};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::Layout;
use crate::output::commit::Mode;
use crate::output::{self};
use crate::read::{Grain, Table};
use crate::resources::Resources;
use crate::size::Size;

/// Settings for reading text and writing Parquet. Whatever is not set is detected.
#[derive(Clone, Debug, Default)]
pub struct Converter {
    layout: Layout,
    output: output::Options,
    resources: Resources,
}

impl Converter {
    /// The settings of `fastetl convert` with no options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the reading options, from the text of a layout file.
    pub fn layout(self, toml: &str) -> Result<Self> {
        Ok(Self {
            layout: Layout::from_toml(toml, "layout")?,
            ..self
        })
    }

    /// Sets the reading options, from a layout file or a COBOL copybook.
    pub fn layout_file(self, path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self {
            layout: Layout::load(path.as_ref())?,
            ..self
        })
    }

    /// Sets the codec: `zstd[:LEVEL]`, `snappy`, `gzip[:LEVEL]`, `lz4` or `uncompressed`.
    pub fn compression(mut self, codec: &str) -> Result<Self> {
        self.output.compression = Some(codec.parse().map_err(Error::usage)?);
        Ok(self)
    }

    /// Lets a conversion replace an existing output, once the new one is complete.
    pub fn overwrite(mut self, yes: bool) -> Self {
        self.output.mode = yes.then_some(Mode::Overwrite);
        self
    }

    /// Sets the number of threads. The default is one for each core.
    pub fn threads(mut self, threads: usize) -> Self {
        self.resources.threads = threads;
        self
    }

    /// Sizes the work to stay under this many bytes of memory.
    pub fn memory(mut self, bytes: u64) -> Self {
        self.resources.memory = Some(Size(bytes));
        self
    }

    /// Sets the folder in which a reader's bytes are kept for a second pass.
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.resources.temp_dir = folder.into();
        self
    }

    /// Converts a file, a folder, a glob or a URL. After an error, `output` is as it was.
    pub fn convert(&self, input: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<Summary> {
        self.convert_sources(
            Source::find(text_of(input.as_ref())?, &self.resources)?,
            output.as_ref(),
        )
    }

    /// Converts all that `reader` gives. It is read on another thread.
    pub fn convert_reader(
        &self,
        reader: impl Read + Send + 'static,
        output: impl AsRef<Path>,
    ) -> Result<Summary> {
        self.convert_sources(
            vec![Source::from_reader(
                "input",
                Box::new(reader),
                &self.resources,
            )],
            output.as_ref(),
        )
    }

    fn convert_sources(&self, sources: Vec<Source>, target: &Path) -> Result<Summary> {
        let (layout, output) = (self.layout.clone(), self.output.clone());
        let job = Job {
            inputs: Vec::new(),
            layout,
            target: text_of(target)?.into(),
            output,
        };
        convert::run_sources(
            sources,
            &job,
            &self.resources,
            &Progress::default(),
            Grain::default(),
        )
    }

    /// Reads text as record batches. Unless every type is declared, the input is first read once
    /// through, so that the schema holds for all of it.
    ///
    /// ```
    /// let batches = fastetl::Converter::new().read("fixtures/orders.csv")?;
    /// assert_eq!(batches.schema().field(0).name(), "order_id");
    /// for batch in batches {
    ///     assert!(batch?.num_rows() > 0);
    /// }
    /// # Ok::<(), fastetl::Error>(())
    /// ```
    pub fn read(&self, input: impl AsRef<Path>) -> Result<Batches> {
        let mut table = Table::open(
            &[text_of(input.as_ref())?.into()],
            &self.layout,
            &self.resources,
        )?;
        table.relation()?;
        table.settle()?;
        let (schema, (sender, batches)) = (table.schema(), sync_channel(4));
        let reading = std::thread::spawn(move || {
            let unwanted = |_| Error::usage("the batches are no longer wanted");
            table
                .read_batches(None, |batch| sender.send(batch).map_err(unwanted))
                .map(|tally| tally.warnings)
        });
        Ok(Batches {
            schema,
            batches,
            reading: Some(reading),
            warnings: Vec::new(),
        })
    }
}

fn text_of(path: &Path) -> Result<&str> {
    path.to_str()
        .ok_or_else(|| Error::usage(format!("the path {} is not UTF-8", path.display())))
}

/// A text file's rows, in order. They are parsed a little ahead, on other threads.
pub struct Batches {
    schema: SchemaRef,
    batches: Receiver<RecordBatch>,
    reading: Option<JoinHandle<Result<Vec<String>>>>,
    warnings: Vec<String>,
}

impl Batches {
    /// The schema of every batch.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// What was assumed or left out. Empty until the last batch has been taken.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }
}

impl Iterator for Batches {
    type Item = Result<RecordBatch>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Ok(batch) = self.batches.recv() {
            return Some(Ok(batch));
        }
        let outcome = self
            .reading
            .take()?
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        outcome
            .map(|warnings| self.warnings = warnings)
            .err()
            .map(Err)
    }
}
