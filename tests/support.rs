//! Runs the binary in a scratch folder, and reads its output with the `parquet` crate's own reader.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use arrow_array::{Array, RecordBatch};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use parquet::arrow::arrow_reader::ParquetRecordBatchReaderBuilder;

pub const BINARY: &str = env!("CARGO_BIN_EXE_fastetl");

pub fn project(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

pub struct Scratch(tempfile::TempDir);

#[derive(Debug)]
pub struct Done {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Done {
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

    #[track_caller]
    pub fn says(self, words: &[&str]) -> Self {
        words.iter().for_each(|word| {
            assert!(
                self.stderr.contains(word),
                "no {word:?} in: {}",
                self.stderr
            )
        });
        self
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

impl Scratch {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, relative: &str) -> PathBuf {
        self.0.path().join(relative)
    }

    pub fn write(&self, relative: &str, contents: impl AsRef<[u8]>) -> &Self {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, contents).unwrap();
        self
    }

    /// A command that runs here, with the binary under test first on its PATH.
    pub fn command(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let folder = Path::new(BINARY).parent().unwrap().display();
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command.env(
            "PATH",
            format!("{folder}:{}", std::env::var("PATH").unwrap()),
        );
        command
    }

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
        let visible = self
            .list(relative)
            .into_iter()
            .filter(|name| !name.starts_with(['.', '_']));
        visible
            .flat_map(|name| self.parts(&format!("{relative}/{name}")))
            .collect()
    }

    pub fn batches(&self, relative: &str) -> Vec<RecordBatch> {
        self.parts(relative)
            .iter()
            .flat_map(|part| reader(part).build().unwrap())
            .map(Result::unwrap)
            .collect()
    }

    /// Each row as its cells joined by `|`, with `∅` for a null. Partition columns are not included.
    pub fn rows(&self, relative: &str) -> Vec<String> {
        let options = FormatOptions::new().with_null("∅");
        let mut rows = Vec::new();
        for batch in self.batches(relative) {
            let format = |array: &dyn Array, row| {
                ArrayFormatter::try_new(array, &options)
                    .unwrap()
                    .value(row)
                    .to_string()
            };
            let row = |row| {
                batch
                    .columns()
                    .iter()
                    .map(|array| format(array, row))
                    .collect::<Vec<_>>()
                    .join("|")
            };
            rows.extend((0..batch.num_rows()).map(row));
        }
        rows
    }

    /// Each column as `name: ArrowType`.
    pub fn schema(&self, relative: &str) -> Vec<String> {
        let reader = reader(&self.parts(relative)[0]);
        reader
            .schema()
            .fields()
            .iter()
            .map(|field| format!("{}: {}", field.name(), field.data_type()))
            .collect()
    }
}

pub fn reader(path: &Path) -> ParquetRecordBatchReaderBuilder<File> {
    ParquetRecordBatchReaderBuilder::try_new(File::open(path).unwrap()).unwrap()
}

pub fn finish(command: &mut Command) -> Done {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8_lossy(bytes).into_owned();
    Done {
        code: output.status.code().unwrap_or(-1),
        stdout: text(&output.stdout),
        stderr: text(&output.stderr),
    }
}
