//! What zip and tar archives share: which of their files are read, in what order, and under what
//! names.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use super::remarks::Remarks;
use super::tar_archive;
use super::zip_archive::ZipArchive;
use crate::error::{Error, Result};
use crate::store::is_hidden;

/// A file with one of these extensions is data, whatever its name says.
const TABLE_EXTENSIONS: [&str; 4] = ["csv", "tsv", "psv", "tab"];
/// A file with one of these is never a table in text.
const DOCUMENT_EXTENSIONS: [&str; 21] = [
    "md", "rst", "pdf", "htm", "html", "doc", "docx", "odt", "rtf", "png", "jpg", "jpeg", "json",
    "xml", "yml", "yaml", "md5", "sha1", "sha256", "sig", "url",
];
/// Words that mark a README anywhere in its name.
const README_WORDS: [&str; 5] = ["readme", "read_me", "read me", "liesmich", "lisezmoi"];
/// What files that accompany data are called, without their extension.
const DOCUMENT_STEMS: [&str; 8] = [
    "license",
    "licence",
    "copying",
    "copyright",
    "changelog",
    "checksums",
    "md5sums",
    "sha256sums",
];
/// Names that a table could have too. They mark a document only if all else has a table's
/// extension.
const DOUBTFUL_STEMS: [&str; 10] = [
    "about",
    "authors",
    "citation",
    "codebook",
    "description",
    "info",
    "manifest",
    "metadata",
    "notes",
    "notice",
];

/// A file in an archive.
pub struct Member {
    /// Its path in the archive.
    pub name: String,
    /// Its size without the archive's own compression.
    pub size: u64,
    pub data: MemberData,
}

/// Where a member's bytes are.
#[derive(Clone)]
pub enum MemberData {
    Zip { archive: ZipArchive, index: usize },
    Tar { file: Arc<File>, range: Range<u64> },
}

impl MemberData {
    /// Reads the member from its start.
    pub fn open(&mut self) -> io::Result<Box<dyn Read + '_>> {
        Ok(match self {
            Self::Zip { archive, index } => Box::new(archive.open_member(*index)?),
            Self::Tar { file, range } => Box::new(tar_archive::open_member(file, range)),
        })
    }
}

/// The `members` of the archive called `archive` that hold data, sorted by name, each with a name
/// of its own. As in a folder, hidden files are left out. It is an error if none is left.
pub fn data_members(
    archive: &str,
    mut members: Vec<Member>,
    remarks: &mut Remarks,
) -> Result<Vec<Member>> {
    let is_hidden_part = |part: &str| !matches!(part, "." | "..") && is_hidden(part);
    let is_hidden_member = |member: &mut Member| member.name.split('/').any(is_hidden_part);
    for hidden in members.extract_if(.., is_hidden_member) {
        // The shadows that macOS adds, such as `__MACOSX/._a.csv`, are not worth a word.
        let file_name = hidden.name.rsplit('/').next().unwrap_or_default();
        if kind_of(file_name) == MemberKind::Table && !file_name.starts_with("._") {
            let message = "skipped, since a name in its path is hidden";
            remarks.warn(format!("{archive}/{}", hidden.name), message);
        }
    }
    if members.is_empty() {
        return Err(Error::data("the archive is empty"));
    }
    members.sort_by(|one, other| one.name.cmp(&other.name));

    let kinds: Vec<_> = members.iter().map(|member| kind_of(&member.name)).collect();
    let has = |kind| kinds.contains(&kind);
    // Each kind is read only if there is nothing that is surer to be the data.
    let least_sure = if has(MemberKind::Table) && !has(MemberKind::Unknown) {
        MemberKind::Table
    } else if has(MemberKind::Unknown) || has(MemberKind::Doubtful) {
        MemberKind::Doubtful
    } else {
        MemberKind::Document
    };
    let mut data = Vec::new();
    for (member, &kind) in members.into_iter().zip(&kinds) {
        if kind <= least_sure {
            data.push(member);
        } else {
            let name = format!("{archive}/{}", member.name);
            remarks.note(name, "skipped, since its name says that it is not data");
        }
    }
    number_repeated_names(archive, &mut data, remarks);
    Ok(data)
}

/// What a file's name says that it is, from the surest to be data to the least.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum MemberKind {
    Table,
    Unknown,
    Doubtful,
    Document,
}

fn kind_of(path: &str) -> MemberKind {
    let name = path.rsplit('/').next().unwrap_or(path).to_lowercase();
    let (stem, extension) = name.rsplit_once('.').unwrap_or((&name, ""));
    // `a.csv.gz` is a table, but `a.csv.md5` is not.
    if DOCUMENT_EXTENSIONS.contains(&extension) {
        MemberKind::Document
    } else if name
        .split('.')
        .skip(1)
        .any(|part| TABLE_EXTENSIONS.contains(&part))
    {
        MemberKind::Table
    } else if DOCUMENT_STEMS.contains(&stem) || README_WORDS.iter().any(|word| name.contains(word))
    {
        MemberKind::Document
    } else if DOUBTFUL_STEMS.contains(&stem) {
        MemberKind::Doubtful
    } else {
        MemberKind::Unknown
    }
}

/// Calls the second `day.csv` `day.csv (2)`. Unpacking would keep only the last, so the user is
/// told.
fn number_repeated_names(archive: &str, members: &mut [Member], remarks: &mut Remarks) {
    let mut taken: HashSet<_> = members.iter().map(|member| member.name.clone()).collect();
    for repeats in members.chunk_by_mut(|one, other| one.name == other.name) {
        let [first, others @ ..] = repeats else {
            continue;
        };
        if others.is_empty() {
            continue;
        }
        let message = "the archive has several files of this name, and all were read";
        remarks.warn(format!("{archive}/{}", first.name), message);
        let numbered = (2u64..).map(|number| format!("{} ({number})", first.name));
        let free_names = numbered.filter(|name| taken.insert(name.clone()));
        for (member, name) in others.iter_mut().zip(free_names) {
            member.name = name;
        }
    }
}
