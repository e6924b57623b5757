//! Runs the binary in a scratch folder, and reads its output with the `parquet` crate's own reader.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{Cursor, Write};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use arrow_array::RecordBatch;
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

/// The `fastetl` command under test.
pub const BINARY: &str = env!("CARGO_BIN_EXE_fastetl");

/// How many lines [`many_rows`] gives. With 8 bytes in each, they are longer than the megabyte
/// from which types are first inferred.
pub const MANY_ROWS: usize = 150_000;

/// The values of `--table-format` that this build has.
#[cfg(any(feature = "sql", feature = "remote"))]
pub const TABLE_FORMATS: &[&str] = if cfg!(feature = "delta") {
    &["parquet", "delta"]
} else {
    &["parquet"]
};

/// The absolute path of a file or folder in this repository.
pub fn project(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The contents of a file in `fixtures/`.
pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(project("fixtures").join(name)).unwrap()
}

/// A text of `count` lines, each made from its number.
pub fn lines(count: usize, line: impl Fn(usize) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

/// A text of [`MANY_ROWS`] lines, each made from its number.
pub fn many_rows(line: impl Fn(usize) -> String) -> String {
    lines(MANY_ROWS, line)
}

/// `data` as a gzip file.
pub fn gzip(data: impl AsRef<[u8]>) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(data.as_ref()).unwrap();
    encoder.finish().unwrap()
}

/// A zip archive of `members`, each of which is a name and its contents.
pub fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, contents) in members {
        let options = zip::write::SimpleFileOptions::default();
        archive.start_file(*name, options).unwrap();
        archive.write_all(contents).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A command that has ended.
#[derive(Debug)]
pub struct Done {
    /// The exit code, or -1 if a signal ended it.
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Done {
    /// Asserts that the command succeeded.
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.code, 0, "{}{}", self.stdout, self.stderr);
        self
    }

    /// Asserts the exit code, and that stderr has each of `words`.
    #[track_caller]
    pub fn fails(self, code: i32, words: &[&str]) -> Self {
        assert_eq!(self.code, code, "{}", self.stderr);
        self.says(words)
    }

    /// Asserts that stderr has each of `words`.
    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        assert!(
            !words.is_empty(),
            "a test must say which message it expects"
        );
        for word in words {
            assert!(
                self.stderr.contains(word),
                "no {word:?} in: {}",
                self.stderr
            );
        }
        self
    }

    /// Parses stdout as JSON.
    #[track_caller]
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Runs a command to its end.
#[track_caller]
pub fn finish(command: &mut Command) -> Done {
    let output = match command.output() {
        Ok(output) => output,
        Err(error) => {
            let program = command.get_program().display();
            panic!("the tests need {program}; install it ({error})");
        }
    };
    Done {
        code: output.status.code().unwrap_or(-1),
        stdout: String::from_utf8_lossy(&output.stdout).into_owned(),
        stderr: String::from_utf8_lossy(&output.stderr).into_owned(),
    }
}

/// A temporary folder in which commands run. The paths that its methods take are relative to it.
pub struct Scratch(tempfile::TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    /// Writes a file, and makes the folders above it.
    pub fn write(&self, relative: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap()
    }

    /// Copies all that is in one of the repository's folders into the folder `relative`.
    pub fn copy_from_project(&self, source: &str, relative: &str) {
        for entry in fs::read_dir(project(source)).unwrap() {
            let path = entry.unwrap().path();
            let name = path.file_name().unwrap().display();
            let target = format!("{relative}/{name}");
            if path.is_dir() {
                self.copy_from_project(&format!("{source}/{name}"), &target);
            } else {
                self.write(&target, fs::read(&path).unwrap());
            }
        }
    }

    /// A command that runs here, with the binary under test first on its PATH.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let binary_folder = Path::new(BINARY).parent().unwrap().display();
        let search_path = format!("{binary_folder}:{}", std::env::var("PATH").unwrap());
        let mut command = Command::new(program);
        command.current_dir(self.0.path());
        command.stdin(Stdio::null());
        command.env("PATH", search_path);
        command
    }

    /// Runs the binary with exactly these arguments, and no shell.
    pub fn fastetl(&self, args: &[&str]) -> Done {
        finish(self.command(BINARY).args(args))
    }

    /// Runs a bash script, which stops at its first failure.
    pub fn sh(&self, script: &str) -> Done {
        finish(self.command("bash").args(["-eo", "pipefail", "-c", script]))
    }

    /// The names in a folder, hidden ones too, sorted.
    pub fn list(&self, relative: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(relative)).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// A file, or the Parquet files of a dataset that readers would see, sorted.
    pub fn parts(&self, relative: &str) -> Vec<PathBuf> {
        if self.path(relative).is_file() {
            return vec![self.path(relative)];
        }
        let mut parts = Vec::new();
        for name in self.list(relative) {
            if !name.starts_with(['.', '_']) {
                parts.extend(self.parts(&format!("{relative}/{name}")));
            }
        }
        parts
    }

    /// The number of rows in each of [`Self::parts`].
    pub fn rows_per_part(&self, relative: &str) -> Vec<i64> {
        let count = |part: &PathBuf| reader(part).metadata().file_metadata().num_rows();
        self.parts(relative).iter().map(count).collect()
    }

    pub fn batches(&self, relative: &str) -> Vec<RecordBatch> {
        let mut batches = Vec::new();
        for part in self.parts(relative) {
            batches.extend(reader(&part).build().unwrap().map(Result::unwrap));
        }
        batches
    }

    /// Each row as its cells joined by `|`, with `∅` for a null. Partition columns are not
    /// included.
    pub fn rows(&self, relative: &str) -> Vec<String> {
        self.batches(relative)
            .iter()
            .flat_map(format_rows)
            .collect()
    }

    /// Each column as `name: ArrowType`.
    pub fn schema(&self, relative: &str) -> Vec<String> {
        let reader = reader(&self.parts(relative)[0]);
        let fields = reader.schema().fields().iter();
        fields
            .map(|field| format!("{}: {}", field.name(), field.data_type()))
            .collect()
    }

    /// Asserts that two outputs have the same columns, and the same rows in the same order.
    #[track_caller]
    pub fn assert_same_table(&self, actual: &str, expected: &str) {
        assert_eq!(self.schema(actual), self.schema(expected), "{actual}");
        self.assert_rows(actual, &self.rows(expected));
    }

    /// Asserts an output's rows. A failure prints only the first row that differs.
    #[track_caller]
    pub fn assert_rows(&self, relative: &str, expected: &[String]) {
        let actual = self.rows(relative);
        for (index, (actual, expected)) in actual.iter().zip(expected).enumerate() {
            assert_eq!(actual, expected, "row {index} of {relative}");
        }
        assert_eq!(actual.len(), expected.len(), "the rows of {relative}");
    }
}

/// Opens a Parquet file.
pub fn reader(path: &Path) -> ParquetRecordBatchReaderBuilder<File> {
    ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap()
}

fn format_rows(batch: &RecordBatch) -> Vec<String> {
    let options = FormatOptions::new().with_null("∅");
    let mut rows = vec![String::new(); batch.num_rows()];
    for (position, array) in batch.columns().iter().enumerate() {
        let formatter = ArrayFormatter::try_new(array, &options).unwrap();
        for (index, row) in rows.iter_mut().enumerate() {
            if position > 0 {
                row.push('|');
            }
            formatter.value(index).write(row).unwrap();
        }
    }
    rows
}

/// Converts `text` with `flags`. Returns its columns and rows on one line, such as
/// `a: Int64, b: Utf8 = 1|x; 2|y`, and the command's messages.
#[track_caller]
pub fn convert_text(text: impl AsRef<[u8]>, flags: &[&str]) -> (String, Done) {
    let scratch = Scratch::new();
    scratch.write("in.csv", text);
    let args = [&["convert", "in.csv"], flags].concat();
    let done = scratch.fastetl(&args).ok();
    let columns = scratch.schema("in.parquet").join(", ");
    let rows = scratch.rows("in.parquet").join("; ");
    (format!("{columns} = {rows}"), done)
}
