//! The library's interface. It takes options as text, as the command does, so that it stays small.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, sync_channel};
use std::thread::JoinHandle;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::commit::Mode;
use crate::convert::{self, ConvertRequest, Inputs, LocalBackend, Summary};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::Layout;
use crate::runtime::{Progress, Resources, Run, Size};
use crate::scan::Scanner;
use crate::write::WriteOptions;

/// How many batches are parsed ahead of the caller.
const READ_AHEAD: usize = 4;

/// Settings for reading text and writing Parquet. Whatever is not set is detected.
#[derive(Clone, Debug, Default)]
pub struct Converter {
    layout: Layout,
    write: WriteOptions,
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

    /// Sets the reading options, from a layout file, a COBOL copybook or a publisher's setup file.
    pub fn layout_file(self, path: impl AsRef<Path>) -> Result<Self> {
        Ok(Self {
            layout: Layout::load(path.as_ref())?,
            ..self
        })
    }

    /// Sets the codec: `zstd[:LEVEL]`, `snappy`, `gzip[:LEVEL]`, `lz4` or `uncompressed`.
    pub fn compression(mut self, codec: &str) -> Result<Self> {
        self.write.compression = Some(codec.parse().map_err(Error::usage)?);
        Ok(self)
    }

    /// Lets a conversion replace an existing output, once the new one is complete.
    pub fn overwrite(mut self, yes: bool) -> Self {
        self.write.mode = yes.then_some(Mode::Overwrite);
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
        let inputs = Inputs::Paths(vec![utf8_path(input.as_ref())?]);
        self.run(inputs, output.as_ref())
    }

    /// Converts all that `reader` gives. It is read on another thread.
    pub fn convert_reader(
        &self,
        reader: impl Read + Send + 'static,
        output: impl AsRef<Path>,
    ) -> Result<Summary> {
        let source = Source::from_reader("input", Box::new(reader), &self.resources);
        self.run(Inputs::Reader(Box::new(source)), output.as_ref())
    }

    fn run(&self, inputs: Inputs, target: &Path) -> Result<Summary> {
        let request = ConvertRequest {
            inputs,
            layout: self.layout.clone(),
            target: utf8_path(target)?,
            write: self.write.clone(),
        };
        let mut backend = LocalBackend(&self.resources);
        Run::new().enter(|| convert::run(&request, &mut backend, &Progress::default()))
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
        let run = Run::new();
        let scanner = run.enter(|| self.open_with_final_types(input.as_ref()))?;
        let schema = scanner.schema.to_arrow();
        let (sender, batches) = sync_channel(READ_AHEAD);
        let thread = std::thread::spawn(move || {
            let send = |batch| {
                sender
                    .send(batch)
                    .map_err(|_| Error::usage("the batches are no longer wanted"))
            };
            let report = run.enter(|| scanner.read_batches(None, send))?;
            Ok(report.warnings)
        });
        Ok(Batches {
            schema,
            batches,
            thread: Some(thread),
            warnings: Vec::new(),
        })
    }

    fn open_with_final_types(&self, input: &Path) -> Result<Scanner> {
        let mut scanner = Scanner::open(&[utf8_path(input)?], &self.layout, &self.resources)?;
        scanner.schema.single_table()?;
        scanner.infer_types()?;
        Ok(scanner)
    }
}

fn utf8_path(path: &Path) -> Result<String> {
    match path.to_str() {
        Some(text) => Ok(text.into()),
        None => Err(Error::usage(format!(
            "the path {} is not UTF-8",
            path.display()
        ))),
    }
}

/// A text file's rows, in order. They are parsed a little ahead, on other threads.
pub struct Batches {
    schema: SchemaRef,
    batches: Receiver<RecordBatch>,
    /// The thread that parses. It returns the warnings.
    thread: Option<JoinHandle<Result<Vec<String>>>>,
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
        match self.thread.take()?.join() {
            Ok(Ok(warnings)) => self.warnings = warnings,
            Ok(Err(error)) => return Some(Err(error)),
            Err(panic) => std::panic::resume_unwind(panic),
        }
        None
    }
}
