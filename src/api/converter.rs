//! The settings of a conversion, and the calls that carry one out.

use std::fmt;
use std::io::Read;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::{BatchSender, Batches, Spark};
use crate::convert::{ConvertRequest, Inputs, Summary};
use crate::error::{Error, Result};
use crate::flags::Spelling;
use crate::layout::Layout;
use crate::runtime::{CancelToken, Progress, Resources, Run, Size, watch};
use crate::scan::Scanner;
use crate::spark::{Cluster, convert_here_or_on};
use crate::write::WriteOptions;

/// Settings for reading text and writing Parquet. Whatever is not set is detected.
///
/// Most methods are a flag of `fastetl convert`, and the manual describes them under that name.
/// Settings that contradict each other are an error when a conversion starts. One converter can
/// serve many runs, also at once.
#[derive(Clone, Debug, Default)]
pub struct Converter {
    layout: Layout,
    /// What single methods have set. It overrides `layout`, whichever was set first.
    pub(super) reading: Layout,
    pub(super) rejects: Option<PathBuf>,
    pub(super) write: WriteOptions,
    pub(super) resources: Resources,
    pub(super) spark: Option<Spark>,
    token: Option<CancelToken>,
    on_progress: Option<ProgressCallback>,
}

/// A converter only calls it, so a panic cannot leave the converter broken.
#[derive(Clone)]
struct ProgressCallback(Arc<AssertUnwindSafe<BoxedCallback>>);

type BoxedCallback = Box<dyn Fn(Progress) + Send + Sync>;

impl fmt::Debug for ProgressCallback {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProgressCallback").finish_non_exhaustive()
    }
}

impl Converter {
    /// The settings of `fastetl convert` with no options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the reading options, from the text of a layout file. Other methods override them.
    pub fn layout(mut self, toml: &str) -> Result<Self> {
        self.layout = Layout::from_toml(toml, "layout").map_err(without_flags)?;
        Ok(self)
    }

    /// Sets the reading options, from a layout file, a COBOL copybook or a publisher's setup file.
    /// Other methods override them.
    pub fn layout_file(mut self, path: impl AsRef<Path>) -> Result<Self> {
        self.layout = Layout::load(path.as_ref()).map_err(without_flags)?;
        Ok(self)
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

    /// Sets the folder for temporary data, such as a reader's bytes or rows to be partitioned.
    pub fn temp_dir(mut self, folder: impl Into<PathBuf>) -> Self {
        self.resources.temp_dir = folder.into();
        self
    }

    /// Lets `token` stop the runs of this converter, later ones included. To stop one run only, give
    /// it a clone of the converter with a token of its own.
    pub fn cancel_with(mut self, token: &CancelToken) -> Self {
        self.token = Some(token.clone());
        self
    }

    /// Has each run call `callback` several times a second, on any thread, and once as it succeeds.
    /// [`Self::read`] also calls it when it has found the types.
    pub fn on_progress(mut self, callback: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        let callback: BoxedCallback = Box::new(callback);
        self.on_progress = Some(ProgressCallback(Arc::new(AssertUnwindSafe(callback))));
        self
    }

    /// Converts a file, a folder, a glob or a URL. After an error, `output` is as it was.
    pub fn convert(&self, input: impl AsRef<Path>, output: impl AsRef<Path>) -> Result<Summary> {
        self.convert_all([input], output)
    }

    /// Converts several of those into one table.
    pub fn convert_all(
        &self,
        inputs: impl IntoIterator<Item = impl AsRef<Path>>,
        output: impl AsRef<Path>,
    ) -> Result<Summary> {
        self.run(Inputs::Paths(utf8_paths(inputs)?), output.as_ref())
    }

    /// Converts all that `reader` gives. It is read on another thread.
    pub fn convert_reader(
        &self,
        reader: impl Read + Send + 'static,
        output: impl AsRef<Path>,
    ) -> Result<Summary> {
        self.run(Inputs::of_reader(reader, &self.resources), output.as_ref())
    }

    fn run(&self, inputs: Inputs, target: &Path) -> Result<Summary> {
        let request = ConvertRequest {
            inputs,
            layout: self.full_layout()?,
            target: utf8_path(target)?,
            write: self.write.clone(),
        };
        let connect = |spark: &Spark| Cluster::new(spark.settings.clone(), &self.resources);
        let cluster = self.spark.as_ref().map(connect);
        let convert = || convert_here_or_on(cluster, &request, &self.resources);
        let mut summary = self.new_run().enter(|| self.watched(convert))?;
        summary.notes = Spelling::Rust.reword_all(&summary.notes);
        summary.warnings = Spelling::Rust.reword_all(&summary.warnings);
        Ok(summary)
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
        self.read_all([input])
    }

    /// Reads several files, folders, globs or URLs as one table.
    pub fn read_all(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Batches> {
        let patterns = utf8_paths(inputs)?;
        let run = self.new_run();
        let scanner = run.enter(|| self.watched(|| self.open_with_final_types(&patterns)))?;
        let schema = scanner.schema.to_arrow();
        let converter = self.clone();
        let read = move |send: BatchSender| {
            let report = converter.watched(|| scanner.read_batches(None, send))?;
            Ok(Spelling::Rust.reword_all(&report.warnings))
        };
        Ok(Batches::new(schema, run, read))
    }

    fn open_with_final_types(&self, patterns: &[String]) -> Result<Scanner> {
        let mut scanner = Scanner::open(patterns, &self.full_layout()?, &self.resources)?;
        scanner.schema.single_table()?;
        scanner.infer_types()?;
        Ok(scanner)
    }

    pub(super) fn full_layout(&self) -> Result<Layout> {
        let mut reading = self.reading.clone();
        reading.rejects = self.rejects.as_deref().map(utf8_path).transpose()?;
        Ok(self.layout.clone().overridden_by(reading))
    }

    fn new_run(&self) -> Run {
        Run::with_token(self.token.clone().unwrap_or_default())
    }

    /// Does `work` for the current run. Reports its progress, and rewords its error.
    fn watched<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(ProgressCallback(callback)) = &self.on_progress else {
            return work().map_err(without_flags);
        };
        let output = watch(&callback.0, work).map_err(without_flags)?;
        if let Some(progress) = Run::current().progress().read() {
            callback.0(progress);
        }
        Ok(output)
    }
}

fn without_flags(error: Error) -> Error {
    Spelling::Rust.reword_error(error)
}

fn utf8_paths(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Vec<String>> {
    let paths = paths.into_iter().map(|path| utf8_path(path.as_ref()));
    paths.collect()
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
