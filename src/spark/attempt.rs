//! One attempt at one task, on a worker: reads a request, and answers with a manifest or an error.
//!
//! An attempt writes an ordinary dataset under a random name in the scratch directory, or else
//! uploads that only the driver can complete. It never changes the target, so it does not matter
//! how many attempts run, or when they die.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read};
use std::os::unix::process::parent_id;
use std::path::PathBuf;
use std::time::Duration;

use super::task::{Manifest, Task, TaskFile, TaskRequest, TaskTarget};
use crate::commit::{Mode, OutputShape, Transaction};
use crate::convert::{finish_writers, open_writers};
use crate::error::{Error, ErrorKind, Result};
use crate::incremental::hash_pieces;
use crate::runtime::{Resources, Run};
use crate::scan::{SplitInput, SplitTask};
use crate::store::{self, FileEntry, Location};
use crate::table::ExistingTable;
use crate::write::{self, Destination, FileSlice, WriteTotals};

/// Carries out the request in `input`, and returns the line of JSON to answer with. A task that
/// fails still has an answer, so that the driver can word the error.
pub fn serve(mut input: impl Read) -> Result<String> {
    let mut text = Vec::new();
    input
        .read_to_end(&mut text)
        .map_err(|cause| Error::io("read stdin", cause))?;
    let request: TaskRequest = serde_json::from_slice(&text).map_err(|cause| {
        Error::usage(format!("this is not a request for a task: {cause}"))
            .with_help("only --spark runs this command")
    })?;
    cancel_when_orphaned();
    match run_task(request) {
        // The worker is being shut down. Failing makes Spark try the task elsewhere.
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        answer => serde_json::to_string(&answer)
            .map(|line| line + "\n")
            .map_err(|cause| Error::io("write stdout", cause.into())),
    }
}

/// An executor that is killed leaves its tasks running, with nobody to read their answers.
fn cancel_when_orphaned() {
    let parent = parent_id();
    let run = Run::current();
    std::thread::spawn(move || {
        while parent_id() == parent {
            std::thread::sleep(Duration::from_millis(20));
        }
        run.cancel();
    });
}

fn run_task(request: TaskRequest) -> Result<Manifest> {
    let TaskRequest {
        scratch_dir,
        threads,
        memory,
        task,
    } = request;
    check_scratch_dir(&scratch_dir)?;
    let has_remote_output = scratch_dir.as_remote().is_some();
    let attempt = Attempt {
        scratch_dir,
        name: format!(
            "attempt-{:016x}",
            RandomState::new().hash_one(std::process::id())
        ),
        resources: Resources {
            threads,
            memory,
            has_remote_output,
            temp_dir: spark_temp_dir(),
            ..Resources::default()
        },
    };
    let mut files = Vec::new();
    match task {
        Task::Probe => {}
        Task::Hash(pieces) => {
            return Ok(Manifest {
                hashes: hash_pieces(&pieces, &attempt.resources)?,
                ..Manifest::default()
            });
        }
        Task::Convert(split, target) => return attempt.convert(*split, &target),
        Task::Rewrite(slices, target) => {
            let destination = attempt.open("", &target)?;
            let totals = write::rewrite_slices(&slices, &destination)?;
            files = attempt.finish("", &target, destination, totals)?;
        }
        Task::Combine(groups, mut target) => {
            for (number, group) in groups.iter().enumerate() {
                let suffix = format!("-{number}");
                target.delegation.clone_from(&group.delegation);
                let destination = attempt.open(&suffix, &target)?;
                let totals = if group.has_partial_files {
                    write::rewrite_slices(&group.slices, &destination)?
                } else {
                    write::concatenate_files(&group.slices, &destination)?
                };
                files.extend(attempt.finish(&suffix, &target, destination, totals)?);
            }
        }
    }
    Ok(Manifest {
        files,
        ..Manifest::default()
    })
}

/// The folder in which this worker keeps Spark's own temporary data.
fn spark_temp_dir() -> PathBuf {
    let lists = ["LOCAL_DIRS", "SPARK_EXECUTOR_DIRS", "SPARK_LOCAL_DIRS"].map(std::env::var);
    let mut folders = lists
        .iter()
        .flatten()
        .flat_map(|list| list.split([',', ':']))
        .map(PathBuf::from);
    folders
        .find(|folder| folder.is_dir())
        .unwrap_or_else(std::env::temp_dir)
}

fn check_scratch_dir(scratch_dir: &Location) -> Result<()> {
    let Some(path) = scratch_dir.as_local() else {
        return Ok(());
    };
    if let Err(cause) = fs::metadata(path) {
        // The user knows the folder that holds the output, and not the hidden ones inside it.
        let folder = path.ancestors().nth(3).unwrap_or(path);
        return Err(not_shared(
            format_args!("the output's folder {}", folder.display()),
            cause,
        ));
    }
    Ok(())
}

/// Checks a local input's size too, since a worker may have a file of its own at the same path.
fn check_input(input: &SplitInput) -> Result<()> {
    let Some(path) = input.file.location.as_local() else {
        return Ok(());
    };
    let metadata = File::open(path).and_then(|file| file.metadata());
    let size_here = metadata
        .map_err(|cause| not_shared(path.display(), cause))?
        .len();
    if input.file.size.is_some_and(|size| size != size_here) {
        return Err(not_shared(
            path.display(),
            io::Error::other("the file there has another size"),
        ));
    }
    Ok(())
}

fn not_shared(what: impl std::fmt::Display, cause: io::Error) -> Error {
    let host = rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned();
    Error::new(
        ErrorKind::Io,
        format!("the worker {host} cannot see {what}: {cause}"),
    )
    .with_help("use a folder that every worker mounts at the same path, or s3://, az:// or hdfs://")
}

/// An attempt's outputs lie in the scratch directory, each under `name` and a suffix.
struct Attempt {
    scratch_dir: Location,
    name: String,
    resources: Resources,
}

impl Attempt {
    fn location(&self, suffix: &str) -> Location {
        self.scratch_dir.join(&format!("{}{suffix}", self.name))
    }

    /// Starts a dataset that is written as `target` would be.
    fn open(&self, suffix: &str, target: &TaskTarget) -> Result<Destination> {
        let path = self.location(suffix).to_string();
        let mut destination = match &target.delegation {
            Some(delegation) => {
                Destination::delegated(delegation, &target.options, &self.resources)?
            }
            None => Destination::open(&path, &target.options, true, &[], &self.resources)?
                .expect("only the mode `ignore` leaves a target alone"),
        };
        destination.name.clone_from(&target.name);
        destination.existing_table.clone_from(&target.existing);
        Ok(destination)
    }

    /// Ends the dataset that was opened with `suffix` and `target`, and lists its files.
    fn finish(
        &self,
        suffix: &str,
        target: &TaskTarget,
        mut destination: Destination,
        totals: WriteTotals,
    ) -> Result<Vec<TaskFile>> {
        if totals.files == 0 {
            return Ok(Vec::new());
        }
        let had_empty_partition_value = *destination.has_empty_partition_value.get_mut();
        let folder = self.location(suffix);
        let mut files = Vec::new();
        if target.delegation.is_some() {
            for upload in destination.hand_over()? {
                let file = FileEntry {
                    location: folder.join(&upload.relative),
                    size: Some(upload.size),
                };
                let rows = 0..upload.rows;
                files.push(TaskFile {
                    relative: upload.relative.clone(),
                    slice: FileSlice { file, rows },
                    had_empty_partition_value,
                    upload: Some(upload),
                });
            }
            files.retain(|file| !file.relative.split('/').any(store::is_hidden));
        } else {
            destination.into_staged(totals).commit()?;
            for entry in store::find(&folder.to_string())? {
                let path = entry.location.path();
                let relative = path.strip_prefix(folder.path()).unwrap_or(path);
                files.push(TaskFile {
                    relative: relative.to_string_lossy().into_owned(),
                    slice: FileSlice::whole(entry)?,
                    had_empty_partition_value,
                    upload: None,
                });
            }
        }
        if files.len() as u64 != totals.files {
            let message = format!("{} would hold files that readers pass over", target.name);
            return Err(Error::data(message)
                .with_help("start no partition column's or record type's name with . or _"));
        }
        Ok(files)
    }

    fn convert(&self, mut split: SplitTask, target: &TaskTarget) -> Result<Manifest> {
        split.inputs.iter().try_for_each(check_input)?;
        // Bad rows go to a file on this worker first. The driver merges it into the user's.
        let temp_error = |cause| self.resources.temp_error(cause);
        let mut local_rejects = None;
        if let Some(path) = &mut split.layout.rejects {
            let file =
                tempfile::NamedTempFile::new_in(&self.resources.temp_dir).map_err(temp_error)?;
            *path = file.path().to_string_lossy().into_owned();
            local_rejects = Some(file.into_temp_path());
        }
        let existing = target.existing.as_ref().map(ExistingTable::fields);
        let existing = &existing.unwrap_or_default();
        let scanner = split.open(existing, &self.resources)?;
        let mut manifest = Manifest::default();
        if split.infer_only {
            manifest.result = split.scan(&scanner, |_| (), |_, ()| Ok(()))?;
            return Ok(manifest);
        }

        let destination = self.open("", target)?;
        let writers = open_writers(&scanner.schema, &destination, scanner.budget()?)?;
        let new_collector = |table: usize| writers[table].collector();
        let collect = |table: usize, part| writers[table].append(part);
        manifest.result = split.scan(&scanner, new_collector, collect)?;
        if !manifest.result.is_complete() {
            return Ok(manifest);
        }
        let totals = finish_writers(writers)?;
        if let Some(path) = local_rejects
            && manifest.result.has_bad_rows()
        {
            let file = File::open(&path).map_err(temp_error)?;
            manifest.rejects = Some(self.upload_rejects(file)?);
        }
        manifest.files = self.finish("", target, destination, totals)?;
        Ok(manifest)
    }

    /// Copies the rejects to the scratch directory, where the driver can read them.
    fn upload_rejects(&self, mut rejects: File) -> Result<Location> {
        let location = self.location(".jsonl");
        let transaction = Transaction::begin(&location, OutputShape::File, Mode::Error, &[])?;
        let transaction = transaction.expect("only the mode `ignore` leaves a target alone");
        let mut file = transaction.create("")?;
        io::copy(&mut rejects, &mut file)
            .map_err(|cause| Error::io(format_args!("write {location}"), cause))?;
        file.finish()?;
        transaction.commit()?;
        Ok(location)
    }
}
