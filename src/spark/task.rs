//! One attempt at one task, on a worker: reads an order, and answers with a manifest or an error.
//!
//! An attempt writes an ordinary dataset, under a random name in the workshop. It never touches
//! the target, so it does not matter how many attempts run, or when they die.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read};
use std::os::unix::process::parent_id;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::column::Field;
use crate::commit::{Mode, Shape, Transaction};
use crate::convert::{finish_writers, open_writers};
use crate::error::{Error, ErrorKind, Result};
use crate::runtime::{Resources, Run, Size};
use crate::scan::{SplitInput, SplitResult, SplitTask};
use crate::store::{self, Location};
use crate::write::{self, Destination, Piece, WriteOptions, WriteTotals};

/// The hidden command that calls [`serve`].
pub const TASK_COMMAND: &str = "spark-task";
const SHARE_IT: &str =
    "use a folder that every worker mounts at the same path, or s3:// or hdfs://";

#[derive(Serialize, Deserialize)]
pub struct Order {
    pub workshop: Location,
    pub threads: usize,
    pub memory: Option<Size>,
    pub work: Work,
}

#[derive(Serialize, Deserialize)]
pub enum Work {
    /// Nothing but the check that the workshop can be seen.
    Look,
    Convert(Box<SplitTask>, Output),
    /// Writes rows that Spark wrote as the output wants them.
    Rewrite(Vec<Piece>, Output),
    /// Makes one file of each group.
    Gather(Vec<Group>, Output),
}

/// What an attempt must know of the real output.
#[derive(Clone, Serialize, Deserialize)]
pub struct Output {
    pub name: String,
    pub options: WriteOptions,
    pub existing: Option<Vec<Field>>,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Group {
    pub pieces: Vec<Piece>,
    /// Some piece is only a part of its file.
    pub cut: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Manifest {
    pub parts: Vec<Part>,
    pub findings: SplitResult,
    pub rejects: Option<Location>,
}

/// A whole file, and its path in the attempt's dataset.
#[derive(Serialize, Deserialize)]
pub struct Part {
    pub relative: String,
    pub piece: Piece,
    /// As in its dataset's [`Destination`].
    pub emptied: bool,
}

impl Output {
    /// For one of `tasks` tasks. Only a task that has all the rows can share them out between files.
    pub fn of(destination: &Destination, tasks: usize) -> Self {
        let files = destination.options.files.filter(|_| tasks == 1);
        let options = WriteOptions {
            mode: None,
            files,
            ..destination.options.clone()
        };
        Self {
            name: destination.name.clone(),
            options,
            existing: destination.existing.clone(),
        }
    }
}

/// Carries out the order in `input`, and gives the line to answer with.
pub fn serve(mut input: impl Read) -> Result<String> {
    let mut text = Vec::new();
    input
        .read_to_end(&mut text)
        .map_err(|cause| Error::io("read stdin", cause))?;
    let order: Order = serde_json::from_slice(&text).map_err(|cause| {
        Error::usage(format!("this is not an order for a task: {cause}"))
            .with_help("only --spark runs this command")
    })?;
    stop_with_parent();
    match carry_out(order) {
        // A worker that is being shut down: Spark is to try elsewhere.
        Err(error) if error.kind() == ErrorKind::Interrupted => Err(error),
        answer => serde_json::to_string(&answer)
            .map(|line| line + "\n")
            .map_err(|cause| Error::io("write stdout", cause.into())),
    }
}

/// A killed executor leaves its tasks running, with nobody to answer to.
fn stop_with_parent() {
    let parent = parent_id();
    let run = Run::current();
    std::thread::spawn(move || {
        while parent_id() == parent {
            std::thread::sleep(Duration::from_millis(20));
        }
        run.cancel();
    });
}

fn carry_out(
    Order {
        workshop,
        threads,
        memory,
        work,
    }: Order,
) -> Result<Manifest> {
    if let Some(Err(cause)) = workshop.as_local().map(fs::metadata) {
        // The user knows the folder that holds the output, and not the hidden ones inside it.
        let output = workshop
            .path()
            .ancestors()
            .nth(3)
            .unwrap_or(workshop.path());
        return Err(unseen(
            format_args!("the output's folder {}", output.display()),
            cause,
        ));
    }
    let name = format!(
        "attempt-{:016x}",
        RandomState::new().hash_one(std::process::id())
    );
    let attempt = Attempt {
        workshop,
        name,
        resources: Resources {
            threads,
            memory,
            temp_dir: local_disk(),
        },
    };
    let parts = match work {
        Work::Look => Vec::new(),
        Work::Convert(briefing, output) => return attempt.convert(*briefing, &output),
        Work::Rewrite(pieces, output) => attempt.write("", &output, |destination| {
            write::rewrite(&pieces, destination)
        })?,
        Work::Gather(groups, output) => {
            let mut parts = Vec::new();
            for (number, Group { pieces, cut }) in groups.iter().enumerate() {
                let make = if *cut { write::rewrite } else { write::join };
                parts.extend(attempt.write(&format!("-{number}"), &output, |to| make(pieces, to))?);
            }
            parts
        }
    };
    Ok(Manifest {
        parts,
        ..Manifest::default()
    })
}

/// Where this worker keeps Spark's own temporary data.
fn local_disk() -> PathBuf {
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

fn unseen(what: impl std::fmt::Display, cause: io::Error) -> Error {
    let host = rustix::system::uname()
        .nodename()
        .to_string_lossy()
        .into_owned();
    Error::new(
        ErrorKind::Io,
        format!("the worker {host} cannot see {what}: {cause}"),
    )
    .with_help(SHARE_IT)
}

/// A worker may have a file of its own at the same path.
fn check_input(SplitInput { file, .. }: &SplitInput) -> Result<()> {
    let Some(path) = file.location.as_local() else {
        return Ok(());
    };
    let same = File::open(path).and_then(|opened| match (opened.metadata()?.len(), file.size) {
        (here, Some(size)) if here != size => {
            Err(io::Error::other("the file there has another size"))
        }
        _ => Ok(()),
    });
    same.map_err(|cause| unseen(path.display(), cause))
}

struct Attempt {
    workshop: Location,
    name: String,
    resources: Resources,
}

impl Attempt {
    fn place(&self, suffix: &str) -> Location {
        self.workshop.join(&format!("{}{suffix}", self.name))
    }

    fn open(&self, suffix: &str, output: &Output) -> Result<Destination> {
        let target = self.place(suffix).to_string();
        let opened = Destination::open(&target, &output.options, true, &[], &self.resources)?;
        let mut destination = opened.expect("only the mode `ignore` leaves a target alone");
        (destination.name, destination.existing) = (output.name.clone(), output.existing.clone());
        Ok(destination)
    }

    fn write(
        &self,
        suffix: &str,
        output: &Output,
        fill: impl FnOnce(&Destination) -> Result<WriteTotals>,
    ) -> Result<Vec<Part>> {
        let destination = self.open(suffix, output)?;
        let written = fill(&destination)?;
        self.keep(suffix, destination, written)
    }

    fn keep(
        &self,
        suffix: &str,
        mut destination: Destination,
        written: WriteTotals,
    ) -> Result<Vec<Part>> {
        if written.files == 0 {
            return Ok(Vec::new());
        }
        let (folder, name) = (self.place(suffix), destination.name.clone());
        let emptied = *destination.emptied.get_mut();
        destination.staged(written).commit()?;
        let files = store::find(&folder.to_string())?;
        if files.len() as u64 != written.files {
            return Err(
                Error::data(format!("{name} would hold files that readers pass over"))
                    .with_help("start no partition column's or record type's name with . or _"),
            );
        }
        let part = |file: store::Entry| {
            let relative = file
                .location
                .path()
                .strip_prefix(folder.path())
                .unwrap_or(file.location.path());
            Ok(Part {
                relative: relative.to_string_lossy().into_owned(),
                piece: Piece::whole(file)?,
                emptied,
            })
        };
        files.into_iter().map(part).collect()
    }

    fn convert(&self, mut briefing: SplitTask, output: &Output) -> Result<Manifest> {
        briefing.inputs.iter().try_for_each(check_input)?;
        let temp_error = |cause| self.resources.temp_error(cause);
        let mut listed = None;
        if let Some(path) = &mut briefing.layout.rejects {
            let file =
                tempfile::NamedTempFile::new_in(&self.resources.temp_dir).map_err(temp_error)?;
            *path = listed
                .insert(file.into_temp_path())
                .to_string_lossy()
                .into_owned();
        }
        let scanner = briefing.open(
            output.existing.as_deref().unwrap_or_default(),
            &self.resources,
        )?;
        if briefing.infer_only {
            let findings = briefing.scan(&scanner, |_| (), |_, ()| Ok(()))?;
            return Ok(Manifest {
                findings,
                ..Manifest::default()
            });
        }
        let destination = self.open("", output)?;
        let writers = open_writers(&scanner.schema, &destination, scanner.budget()?)?;
        let findings = briefing.scan(
            &scanner,
            |at| writers[at].collector(),
            |at, part| writers[at].append(part),
        )?;
        if !findings.is_complete() {
            return Ok(Manifest {
                findings,
                ..Manifest::default()
            });
        }
        let written = finish_writers(writers)?;
        let listed = listed.as_ref().filter(|_| findings.has_bad_rows());
        let rejects = listed
            .map(|path| self.share_rejects(File::open(path).map_err(temp_error)?))
            .transpose()?;
        Ok(Manifest {
            parts: self.keep("", destination, written)?,
            findings,
            rejects,
        })
    }

    fn share_rejects(&self, mut listed: File) -> Result<Location> {
        let place = self.place(".jsonl");
        let transaction = Transaction::begin(&place, Shape::File, Mode::Error, &[])?;
        let transaction = transaction.expect("only the mode `ignore` leaves a target alone");
        let mut file = transaction.create("")?;
        io::copy(&mut listed, &mut file)
            .map_err(|cause| Error::io(format_args!("write {place}"), cause))?;
        file.finish()?;
        transaction.commit().map(|()| place)
    }
}
