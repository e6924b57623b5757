//! The floor of a conversion: read the input, compress the same pages, and write them. No parsing.
//!
//!     cargo bench --no-default-features --bench floor -- INPUT OUTPUT THREADS
//!
//! OUTPUT is what `fastetl convert` made of INPUT with the default codec: a file or a dataset.
//! A gzip input is inflated, on one thread. Prints the best of three times, in seconds.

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

const BLOCK: usize = 128 << 10;

fn parquet_files(path: &Path) -> Result<Vec<PathBuf>> {
    if path.is_file() {
        return Ok(path
            .extension()
            .filter(|kind| *kind == "parquet")
            .map(|_| path.into())
            .into_iter()
            .collect());
    }
    Ok(fs::read_dir(path)?
        .map(|entry| parquet_files(&entry?.path()))
        .collect::<Result<Vec<_>>>()?
        .concat())
}

/// The uncompressed pages of each row group.
fn pages(file: &Path) -> Result<Vec<Vec<Bytes>>> {
    let reader = SerializedFileReader::new(File::open(file)?)?;
    let of_group = |number| {
        let (group, mut pages) = (reader.get_row_group(number)?, Vec::new());
        for column in 0..group.num_columns() {
            for page in group.get_column_page_reader(column)? {
                pages.push(page?.buffer().clone());
            }
        }
        Ok(pages)
    };
    (0..reader.num_row_groups()).map(of_group).collect()
}

fn read(input: &Path) -> Result<()> {
    let file = File::open(input)?;
    if input.extension().is_some_and(|kind| kind == "gz") {
        let (mut text, mut block) = (flate2::read::MultiGzDecoder::new(file), vec![0; BLOCK]);
        while text.read(&mut block)? > 0 {}
        return Ok(());
    }
    let blocks = (0..file.metadata()?.len().div_ceil(BLOCK as u64)).into_par_iter();
    Ok(blocks.try_for_each_init(
        || vec![0; BLOCK],
        |block, at| file.read_at(block, at * BLOCK as u64).map(drop),
    )?)
}

fn compress_and_write(files: &[Vec<Vec<Bytes>>], folder: &Path) -> io::Result<()> {
    thread_local!(static TOOLS: std::cell::RefCell<(zstd::bulk::Compressor<'static>, Vec<u8>, Vec<u8>)> = {
        (zstd::bulk::Compressor::new(1).expect("1 is a level"), Vec::new(), Vec::new()).into()
    });
    files
        .par_iter()
        .enumerate()
        .try_for_each(|(number, groups)| {
            let partition = folder.join(number.to_string());
            fs::create_dir(&partition)?;
            let file = Mutex::new(File::create(partition.join("pages"))?);
            groups.par_iter().with_max_len(1).try_for_each(|pages| {
                TOOLS.with_borrow_mut(|(compressor, packed, group)| {
                    group.clear();
                    for page in pages {
                        packed.reserve(zstd::zstd_safe::compress_bound(page.len()));
                        compressor.compress_to_buffer(page, packed)?;
                        group.append(packed);
                    }
                    file.lock().expect("no thread panics").write_all(group)
                })
            })
        })
}

fn main() -> Result<()> {
    let args: Vec<_> = std::env::args()
        .skip(1)
        .filter(|arg| arg != "--bench")
        .collect();
    let [input, output, threads] = &args[..] else {
        eprintln!("floor: nothing to measure; give INPUT OUTPUT THREADS");
        return Ok(());
    };
    rayon::ThreadPoolBuilder::new()
        .num_threads(threads.parse()?)
        .build_global()?;
    let files = parquet_files(Path::new(output))?
        .iter()
        .map(|file| pages(file))
        .collect::<Result<Vec<_>>>()?;
    let mut best = f64::INFINITY;
    for _ in 0..3 {
        let (folder, began) = (tempfile::tempdir()?, Instant::now());
        let (read, written) = rayon::join(
            || read(Path::new(input)),
            || compress_and_write(&files, folder.path()),
        );
        read.and(written.map_err(Into::into))?;
        best = best.min(began.elapsed().as_secs_f64());
    }
    println!("{best}");
    Ok(())
}
