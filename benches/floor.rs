//! The floor of a conversion: the time to read the input, compress the same pages and write them,
//! with no parsing.
//!
//!     cargo bench --no-default-features --bench floor -- INPUT OUTPUT THREADS
//!
//! OUTPUT is what `fastetl convert` made of INPUT with the default codec: a file or a dataset.
//! A gzip input is inflated, on one thread. Prints the best of three times, in seconds.

use std::cell::RefCell;
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::Instant;

use bytes::Bytes;
use parquet::file::reader::{FileReader, SerializedFileReader};
use rayon::prelude::*;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

/// The uncompressed pages of one row group.
type Pages = Vec<Bytes>;

const BLOCK_SIZE: usize = 128 << 10;
const ZSTD_LEVEL: i32 = 1;
const ROUNDS: usize = 3;

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension()
        .is_some_and(|extension| extension == wanted)
}

fn parquet_files(path: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    if !path.is_file() {
        for entry in fs::read_dir(path)? {
            files.extend(parquet_files(&entry?.path())?);
        }
    } else if has_extension(path, "parquet") {
        files.push(path.into());
    }
    Ok(files)
}

fn load_row_groups(file: &Path) -> Result<Vec<Pages>> {
    let reader = SerializedFileReader::new(File::open(file)?)?;
    let mut row_groups = Vec::new();
    for index in 0..reader.num_row_groups() {
        let row_group = reader.get_row_group(index)?;
        let mut pages = Pages::new();
        for column in 0..row_group.num_columns() {
            for page in row_group.get_column_page_reader(column)? {
                pages.push(page?.buffer().clone());
            }
        }
        row_groups.push(pages);
    }
    Ok(row_groups)
}

fn read_input(input: &Path) -> io::Result<()> {
    let file = File::open(input)?;
    let new_block = || vec![0; BLOCK_SIZE];
    if has_extension(input, "gz") {
        let mut text = flate2::read::MultiGzDecoder::new(file);
        let mut block = new_block();
        while text.read(&mut block)? > 0 {}
        return Ok(());
    }
    let block_count = file.metadata()?.len().div_ceil(BLOCK_SIZE as u64);
    let read_block = |block: &mut Vec<u8>, index| {
        file.read_at(block, index * BLOCK_SIZE as u64)?;
        Ok(())
    };
    (0..block_count)
        .into_par_iter()
        .try_for_each_init(new_block, read_block)
}

/// One thread's zstd context and buffers, which it reuses for every row group.
struct RowGroupCompressor {
    zstd: zstd::bulk::Compressor<'static>,
    page: Vec<u8>,
    row_group: Vec<u8>,
}

impl RowGroupCompressor {
    fn new() -> Self {
        Self {
            zstd: zstd::bulk::Compressor::new(ZSTD_LEVEL).expect("the level is valid"),
            page: Vec::new(),
            row_group: Vec::new(),
        }
    }

    fn compress(&mut self, pages: &Pages) -> io::Result<&[u8]> {
        self.row_group.clear();
        for page in pages {
            self.page
                .reserve(zstd::zstd_safe::compress_bound(page.len()));
            self.zstd.compress_to_buffer(page, &mut self.page)?;
            self.row_group.append(&mut self.page);
        }
        Ok(&self.row_group)
    }
}

/// Writes one file in a folder of its own, as a partition has.
fn write_file(row_groups: &[Pages], folder: &Path) -> io::Result<()> {
    thread_local! {
        static COMPRESSOR: RefCell<RowGroupCompressor> = RefCell::new(RowGroupCompressor::new());
    }
    fs::create_dir(folder)?;
    let file = Mutex::new(File::create(folder.join("pages"))?);
    row_groups.par_iter().with_max_len(1).try_for_each(|pages| {
        COMPRESSOR.with_borrow_mut(|compressor| {
            let compressed = compressor.compress(pages)?;
            file.lock().expect("no thread panics").write_all(compressed)
        })
    })
}

fn write_files(files: &[Vec<Pages>], folder: &Path) -> io::Result<()> {
    let numbered = files.par_iter().enumerate();
    numbered.try_for_each(|(number, file)| write_file(file, &folder.join(number.to_string())))
}

fn main() -> Result<()> {
    // Cargo adds `--bench` to the arguments.
    let args: Vec<_> = std::env::args()
        .skip(1)
        .filter(|arg| arg != "--bench")
        .collect();
    let [input, output, threads] = &args[..] else {
        eprintln!("floor: nothing to measure; give INPUT OUTPUT THREADS");
        return Ok(());
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.parse()?);
    pool.build_global()?;
    let mut files = Vec::new();
    for path in parquet_files(Path::new(output))? {
        files.push(load_row_groups(&path)?);
    }

    let mut best_seconds = f64::INFINITY;
    for _ in 0..ROUNDS {
        let folder = tempfile::tempdir()?;
        let start = Instant::now();
        let (read, written) = rayon::join(
            || read_input(Path::new(input)),
            || write_files(&files, folder.path()),
        );
        read?;
        written?;
        best_seconds = best_seconds.min(start.elapsed().as_secs_f64());
    }
    println!("{best_seconds}");
    Ok(())
}
