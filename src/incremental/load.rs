//! Decides which inputs an incremental run reads, and records them with its commit.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use serde::Serialize;

use super::digest::{FilePiece, digests, hash_pieces};
use super::identity::Identifier;
use super::list::LoadedList;
use super::segment::LoadedFile;
use crate::error::{Error, Result};
use crate::input::{Remarks, Source};
use crate::layout::Layout;
use crate::rewrite::Removal;
use crate::runtime::Resources;
use crate::store::Location;
use crate::wording::{counted, short_list};
use crate::write::{Destination, OnChange};

const DEFAULT_COLUMN: &str = "source_file";
/// Only a file this small is opened to see whether it is blank, compressed or not.
const MAX_BLANK_SIZE: u64 = 128;

/// The column in which an incremental load with this `layout` names each row's file.
pub fn source_column(layout: &Layout) -> &str {
    layout.source_column.as_deref().unwrap_or(DEFAULT_COLUMN)
}

/// What became of a run's input files. Each is counted once.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct FileCounts {
    /// Their rows were added.
    pub loaded: u64,
    /// Their rows took the place of those from an earlier version.
    pub replaced: u64,
    /// They were not read.
    pub skipped: u64,
}

impl FileCounts {
    /// Whether no file was loaded or replaced.
    pub fn is_nothing(self) -> bool {
        self.loaded + self.replaced == 0
    }
}

/// One run's inputs, compared with the files that its table has loaded.
pub struct IncrementalLoad {
    pub counts: FileCounts,
    /// About the files that are skipped.
    warnings: Vec<String>,
    list: LoadedList,
    column: String,
    /// The files that this run loads or replaces, in order.
    chosen: Vec<InputFile>,
    /// The column's values in the rows that are replaced.
    replaced_values: Vec<String>,
    /// Unchanged files with a new stamp. Storing that spares the next run from reading them.
    touched: Vec<LoadedFile>,
}

/// An input under the name by which the table knows it.
struct InputFile {
    source: Source,
    location: Location,
    size: u64,
    stamp: Option<String>,
    /// `None` until it is needed.
    digest: Option<u64>,
    /// The members whose rows the table has from an earlier version, and keeps.
    members: Vec<String>,
    is_blank: bool,
}

impl IncrementalLoad {
    /// Compares `sources` with the list of the table at `destination`. Fails if a loaded file has
    /// changed, unless the options say what to do then.
    pub fn plan(
        mut sources: Vec<Source>,
        layout: &Layout,
        destination: &Destination,
        resources: &Resources,
    ) -> Result<Self> {
        if !layout.records.is_empty() {
            return Err(Error::usage(
                "tables of several record types cannot be loaded incrementally",
            )
            .with_help("write each load to a folder of its own"));
        }
        let transaction = destination.transaction()?;
        let list = LoadedList::read(transaction.location(), transaction)?;
        let column = source_column(layout);
        check_column(&list, column, &destination.name)?;

        let known = list.by_name();
        let mut triage = Triage::default();
        let unfinished = sources.extract_if(.., |source| source.is_unfinished());
        triage.unfinished = unfinished.map(|source| source.name).collect();
        let mut candidates = Vec::new();
        identify_all(sources, |file| {
            let old = known.get(file.source.name.as_str());
            if old.is_some_and(|old| file.has_stamp_of(old)) {
                triage.unchanged += 1;
            } else {
                candidates.push(file);
            }
        })?;
        let may_be_unchanged = |file: &&mut InputFile| {
            let old = known.get(file.source.name.as_str());
            old.is_some_and(|old| old.size == file.size)
        };
        let touched = candidates.iter_mut().filter(may_be_unchanged).collect();
        fill_digests(touched, |pieces| hash_pieces(&pieces, resources))?;

        let on_change = destination.options.on_change.unwrap_or(OnChange::Fail);
        for mut file in candidates {
            let old = known.get(file.source.name.as_str()).copied();
            file.is_blank = file.size <= MAX_BLANK_SIZE && is_blank(&file.source, resources);
            triage.add(file, old, on_change);
        }
        if on_change == OnChange::Fail && !triage.changed.is_empty() {
            return Err(changed_error(&triage.changed, &destination.name));
        }
        let counts = triage.counts();
        tracing::debug!(
            ?counts,
            known = known.len(),
            "compared the inputs with the loaded files"
        );
        let mut warnings = triage.warnings();
        if list.column().is_none() && destination.existing_fields.is_some() {
            warnings.push(format!(
                "{} has no list of loaded files, so every input counts as new, \
                 even if its rows are there already",
                destination.name
            ));
        }
        Ok(Self {
            counts,
            warnings,
            list,
            column: column.into(),
            chosen: triage.chosen,
            replaced_values: triage.replaced_values,
            touched: triage.touched,
        })
    }

    /// Whether the table stays as it is.
    pub fn is_empty(&self) -> bool {
        self.chosen.is_empty()
    }

    /// The files to read. There may be none although the table changes, if a file was replaced by
    /// an empty one.
    pub fn sources(&self) -> Vec<Source> {
        let with_text = self.chosen.iter().filter(|file| !file.is_blank);
        with_text.map(|file| file.source.clone()).collect()
    }

    /// Hashes the chosen files, unless that is done. `hash` works like
    /// [`hash_pieces`].
    pub fn hash_files(
        &mut self,
        hash: impl FnOnce(Vec<FilePiece>) -> Result<Vec<u64>>,
    ) -> Result<()> {
        let unhashed = self.chosen.iter_mut().filter(|file| file.digest.is_none());
        fill_digests(unhashed.collect(), hash)
    }

    /// What the user should know about the input files, once they are hashed.
    pub fn warnings(&self) -> Vec<String> {
        let skipped = self.warnings.iter().cloned();
        skipped.chain(self.copies_warning()).collect()
    }

    /// The stored rows that the new ones replace.
    pub fn removal(&self) -> Removal<'_> {
        Removal {
            column: &self.column,
            values: &self.replaced_values,
        }
    }

    /// Has the commit of `destination` add the chosen files to its list. `read` are the sources that
    /// they were unpacked to. Call it once the rows are written.
    pub fn record<'a>(
        self,
        read: impl Iterator<Item = &'a Source>,
        destination: &Destination,
    ) -> Result<()> {
        let mut members = HashMap::<_, Vec<_>>::new();
        for source in read.filter(|source| source.name != source.file_name()) {
            members
                .entry(source.file_name())
                .or_default()
                .push(source.name.clone());
        }
        let mut files = self.touched;
        for file in self.chosen {
            file.source.check_unchanged()?;
            let mut entry = file.into_entry();
            entry
                .members
                .extend(members.remove(entry.name.as_str()).unwrap_or_default());
            entry.members.sort();
            entry.members.dedup();
            files.push(entry);
        }
        self.list
            .stage(files, &self.column, destination.transaction()?)
    }

    /// Warns of files with the bytes of another. They are loaded all the same, since two days can
    /// bring the same rows.
    fn copies_warning(&self) -> Option<String> {
        self.chosen.first()?;
        let mut names = HashMap::new();
        for file in self.list.by_name().into_values() {
            let name = names.entry((file.size, file.digest)).or_insert(&file.name);
            *name = (*name).min(&file.name);
        }
        let mut copies = Vec::new();
        for file in self.chosen.iter().filter(|file| !file.is_blank) {
            let name = &file.source.name;
            let original = *names.entry((file.size, file.digest?)).or_insert(name);
            if original != name {
                copies.push(format!("{name} has the same bytes as {original}"));
            }
        }
        let copies = (!copies.is_empty()).then(|| short_list(&copies))?;
        Some(format!("{copies}; such a file is loaded all the same"))
    }
}

impl InputFile {
    fn has_stamp_of(&self, old: &LoadedFile) -> bool {
        self.size == old.size && self.stamp.is_some() && self.stamp == old.stamp
    }

    fn into_entry(self) -> LoadedFile {
        LoadedFile {
            name: self.source.name,
            size: self.size,
            digest: self.digest.expect("a file is hashed before it is recorded"),
            stamp: self.stamp,
            members: self.members,
        }
    }
}

/// The inputs, sorted by what is done with them.
#[derive(Default)]
struct Triage {
    chosen: Vec<InputFile>,
    /// How many of `chosen` replace an earlier version.
    replaced: u64,
    replaced_values: Vec<String>,
    /// How many were loaded before as they are.
    unchanged: u64,
    touched: Vec<LoadedFile>,
    /// The names of those that have changed, and are not read.
    changed: Vec<String>,
    /// These two kinds are not recorded, so a later run finds them once they are complete.
    blank: Vec<String>,
    unfinished: Vec<String>,
}

impl Triage {
    /// Sorts in a `file` that is new, or whose stamp is not that of its `old` entry.
    fn add(&mut self, mut file: InputFile, old: Option<&LoadedFile>, on_change: OnChange) {
        let name = file.source.name.clone();
        let log = |finding| tracing::debug!(file = name, "{finding}");
        match (old, on_change) {
            (Some(old), _) if file.digest == Some(old.digest) => {
                log("it was touched, but its bytes are those that were loaded");
                self.unchanged += 1;
                file.members.clone_from(&old.members);
                self.touched.push(file.into_entry());
            }
            (Some(_), OnChange::Fail | OnChange::Skip) => {
                log("it has changed since it was loaded");
                self.changed.push(name);
            }
            (Some(old), OnChange::Replace) => {
                log("it has changed, so its rows are replaced");
                self.replaced += 1;
                self.replaced_values.push(name);
                self.replaced_values.extend_from_slice(&old.members);
                self.chosen.push(file);
            }
            _ if file.is_blank => self.blank.push(name),
            (Some(old), OnChange::Append) => {
                log("it has changed, so its rows are added to its earlier ones");
                file.members.clone_from(&old.members);
                self.chosen.push(file);
            }
            (None, _) => {
                log("it has not been loaded before");
                self.chosen.push(file);
            }
        }
    }

    fn counts(&self) -> FileCounts {
        let left_out = self.changed.len() + self.blank.len() + self.unfinished.len();
        FileCounts {
            loaded: self.chosen.len() as u64 - self.replaced,
            replaced: self.replaced,
            skipped: self.unchanged + left_out as u64,
        }
    }

    fn warnings(&self) -> Vec<String> {
        let reasons = [
            (&self.changed, "it has changed after it was loaded"),
            (&self.blank, "it is empty"),
            (&self.unfinished, "it is still being copied"),
        ];
        let mut warnings = Vec::new();
        for (names, reason) in reasons {
            if !names.is_empty() {
                warnings.push(format!("{}: skipped, since {reason}", short_list(names)));
            }
        }
        warnings
    }
}

/// Gives `each` every file once, however many of `sources` lead to it.
fn identify_all(sources: Vec<Source>, mut each: impl FnMut(InputFile)) -> Result<()> {
    let mut identifier = Identifier::default();
    // Only a web URL's query can tell two files of one name apart.
    let mut queries = HashMap::new();
    for mut source in sources {
        let (Some(location), Some(size)) = (source.location.clone(), source.size) else {
            return Err(stream_error(&source));
        };
        let identity = identifier.identify(&location)?;
        let query = location
            .as_remote()
            .and_then(|address| address.query().map(String::from));
        match queries.entry(identity.name.clone()) {
            Entry::Occupied(earlier) if *earlier.get() == query => continue,
            Entry::Occupied(_) => return Err(same_url_error(&identity.name)),
            Entry::Vacant(vacant) => vacant.insert(query),
        };
        source.name = identity.name;
        each(InputFile {
            source,
            location,
            size,
            stamp: identity.stamp,
            digest: None,
            members: Vec::new(),
            is_blank: false,
        });
    }
    Ok(())
}

fn fill_digests(
    files: Vec<&mut InputFile>,
    hash: impl FnOnce(Vec<FilePiece>) -> Result<Vec<u64>>,
) -> Result<()> {
    let digests = digests(files.iter().map(|file| (&file.location, file.size)), hash)?;
    for (file, digest) in files.into_iter().zip(digests) {
        file.digest = Some(digest);
    }
    Ok(())
}

/// A file that cannot be unpacked is not blank, so that reading it reports the error.
fn is_blank(source: &Source, resources: &Resources) -> bool {
    let members = source.clone().unpack(resources, &mut Remarks::default());
    members.is_ok_and(|members| members.iter().all(Source::is_blank))
}

/// With another column, the rows of a replaced file would not be found.
fn check_column(list: &LoadedList, column: &str, table: &str) -> Result<()> {
    match list.column() {
        Some(stored) if stored.to_lowercase() != column.to_lowercase() => {
            let message = format!("{table} names each row's file in the column \"{stored}\"");
            Err(Error::usage(message).with_help(format!("give --source-column {stored}")))
        }
        _ => Ok(()),
    }
}

fn changed_error(names: &[String], table: &str) -> Error {
    let files = counted(names.len() as u64, "file");
    let message = format!(
        "{table} has loaded {files} whose bytes have changed since: {}",
        short_list(names)
    );
    Error::data(message).with_help(
        "give --on-change replace for a correction, --on-change append for new rows under an old \
         name, or --on-change skip",
    )
}

fn stream_error(source: &Source) -> Error {
    let message = format!(
        "{} is a stream, so a table cannot know whether it has loaded it",
        source.name
    );
    Error::usage(message).with_help("save it to a file first, or give --mode append")
}

fn same_url_error(name: &str) -> Error {
    let message =
        format!("two inputs are both known as {name}, since a URL's query is never stored");
    Error::usage(message).with_help("save them to files first, or give --mode append")
}
