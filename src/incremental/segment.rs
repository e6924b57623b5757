//! The stored format of one segment of a list of loaded files. docs/daily.md describes it.
//!
//! A segment is JSON Lines: a header, and then a line for each file.
//!
//! ```text
//! {"version":1,"parent":null,"column":"source_file","files":1}
//! {"name":"/in/a.csv","size":18,"digest":"44bc2cf5ad770999","stamp":"\"9b2cf535\""}
//! ```
//!
//! Keys that a reader does not know are ignored. Any other change needs a new version.

use std::io::{self, BufRead};

use serde::{Deserialize, Serialize};

/// The version that is written, and the latest that can be read.
const VERSION: u64 = 1;

/// The files that some commits have loaded. An entry overrides any of the same name in the parents.
#[derive(Debug, PartialEq)]
pub struct Segment {
    /// The id of the segment before it, which is smaller than its own.
    pub parent: Option<u64>,
    /// The table's column that holds each row's file.
    pub column: String,
    pub files: Vec<LoadedFile>,
}

/// One input file, as it was when it was last loaded.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LoadedFile {
    pub name: String,
    pub size: u64,
    #[serde(with = "hexadecimal")]
    pub digest: u64,
    pub stamp: Option<String>,
    /// What an archive's rows have in the column, in place of `name`.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub members: Vec<String>,
}

/// The only part of a header that every version has.
#[derive(Deserialize)]
struct Versioned {
    version: u64,
}

#[derive(Serialize, Deserialize)]
struct Header {
    version: u64,
    /// As text, since many readers of JSON would round a number this large.
    parent: Option<String>,
    column: String,
    /// Shows whether the segment was cut short.
    files: usize,
}

impl Segment {
    /// Reads a whole segment. The error's kind is `Unsupported` if a later release wrote it.
    pub fn read(reader: impl BufRead) -> io::Result<Self> {
        let mut lines = reader.lines();
        let first_line = lines.next().transpose()?.unwrap_or_default();
        let Versioned { version } = serde_json::from_str(&first_line)?;
        if version != VERSION {
            let message = format!("it has version {version}, and this fastetl knows {VERSION}");
            return Err(io::Error::new(io::ErrorKind::Unsupported, message));
        }
        let header: Header = serde_json::from_str(&first_line)?;
        let mut files = Vec::new();
        for line in lines {
            files.push(serde_json::from_str(&line?)?);
        }
        if files.len() != header.files {
            let message = format!("it lists {} of its {} files", files.len(), header.files);
            return Err(io::Error::other(message));
        }
        let parent = header.parent.map(|id| id.parse()).transpose();
        Ok(Self {
            parent: parent.map_err(io::Error::other)?,
            column: header.column,
            files,
        })
    }

    /// What [`Self::read`] reads.
    pub fn to_bytes(&self) -> Vec<u8> {
        let header = Header {
            version: VERSION,
            parent: self.parent.map(|id| id.to_string()),
            column: self.column.clone(),
            files: self.files.len(),
        };
        let mut bytes = Vec::new();
        push_line(&mut bytes, &header);
        for file in &self.files {
            push_line(&mut bytes, file);
        }
        bytes
    }
}

fn push_line(bytes: &mut Vec<u8>, value: &impl Serialize) {
    serde_json::to_writer(&mut *bytes, value).expect("text and numbers are valid JSON");
    bytes.push(b'\n');
}

mod hexadecimal {
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(number: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("{number:016x}"))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        u64::from_str_radix(&String::deserialize(deserializer)?, 16).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const VERSION_1: &str = r#"{"version":1,"parent":"1885000000000000001","column":"from","files":2}
{"name":"/in/a.csv","size":3,"digest":"04bc2cf5ad770999","stamp":null}
{"name":"s3://in/b.zip","size":9,"digest":"ffffffffffffffff","stamp":"e","members":["s3://in/b.zip/1"]}
"#;

    #[test]
    fn the_stored_format_stays_as_it_is() {
        let segment = Segment::read(VERSION_1.as_bytes()).unwrap();
        assert_eq!(segment.parent, Some(1_885_000_000_000_000_001));
        assert_eq!(segment.files[0].digest, 0x04bc_2cf5_ad77_0999);
        assert_eq!(String::from_utf8(segment.to_bytes()).unwrap(), VERSION_1);
    }

    #[test]
    fn a_segment_that_was_cut_short_is_refused() {
        for length in 0..VERSION_1.len() - 1 {
            assert!(
                Segment::read(&VERSION_1.as_bytes()[..length]).is_err(),
                "{length}"
            );
        }
    }

    #[test]
    fn a_later_version_is_refused_as_such() {
        let error = Segment::read(&br#"{"version":2}"#[..]).unwrap_err();
        assert_eq!(error.kind(), io::ErrorKind::Unsupported);
    }
}
