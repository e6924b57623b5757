//! The compression codecs: how users write them, such as `zstd:3`, and how a file records them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use parquet::basic::Compression;
use serde::{Deserialize, Serialize};

use crate::wording::suggestion;

const DEFAULT_ZSTD_LEVEL: i32 = 1;
const DEFAULT_GZIP_LEVEL: u32 = 6;

/// A compression codec, with its level if it has levels.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
pub enum Codec {
    /// The levels are -7 to 22. The default is this codec, at level 1.
    Zstd(i32),
    /// What Spark writes by default.
    Snappy,
    /// The levels are 0 to 9.
    Gzip(u32),
    /// Written as LZ4_RAW, since DuckDB and Polars refuse Parquet's older LZ4.
    Lz4,
    /// No compression.
    Uncompressed,
}

impl Default for Codec {
    fn default() -> Self {
        Self::Zstd(DEFAULT_ZSTD_LEVEL)
    }
}

impl FromStr for Codec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lowercase = text.to_ascii_lowercase();
        let (name, level) = match lowercase.split_once(':') {
            Some((name, level)) => (name, Some(level)),
            None => (lowercase.as_str(), None),
        };
        match (name, level) {
            ("zstd", None) => Ok(Self::Zstd(DEFAULT_ZSTD_LEVEL)),
            ("zstd", Some(level)) => Ok(Self::Zstd(parse_level(name, level, -7..=22)?)),
            ("gzip", None) => Ok(Self::Gzip(DEFAULT_GZIP_LEVEL)),
            ("gzip", Some(level)) => Ok(Self::Gzip(parse_level(name, level, 0..=9)? as u32)),
            _ => {
                let codec = parse_codec_without_levels(name)?;
                if level.is_some() {
                    return Err(format!("{name} has no levels"));
                }
                Ok(codec)
            }
        }
    }
}

fn parse_level(name: &str, text: &str, levels: RangeInclusive<i32>) -> Result<i32, String> {
    match text.parse() {
        Ok(level) if levels.contains(&level) => Ok(level),
        _ => {
            let (min, max) = levels.into_inner();
            Err(format!("the levels of {name} are {min} to {max}"))
        }
    }
}

fn parse_codec_without_levels(name: &str) -> Result<Codec, String> {
    match name {
        "snappy" => Ok(Codec::Snappy),
        "lz4" | "lz4_raw" => Ok(Codec::Lz4),
        "uncompressed" | "none" => Ok(Codec::Uncompressed),
        _ => {
            let hint = suggestion(name, ["zstd", "snappy", "gzip", "lz4", "uncompressed"]);
            Err(format!("unknown compression \"{name}\"; {hint}"))
        }
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Zstd(level) => write!(f, "zstd:{level}"),
            Self::Gzip(level) => write!(f, "gzip:{level}"),
            Self::Snappy => f.write_str("snappy"),
            Self::Lz4 => f.write_str("lz4"),
            Self::Uncompressed => f.write_str("uncompressed"),
        }
    }
}

impl TryFrom<String> for Codec {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl From<Codec> for String {
    fn from(codec: Codec) -> Self {
        codec.to_string()
    }
}

impl Codec {
    /// The codec as a footer records it, which is without its level.
    pub(crate) fn to_parquet(self) -> Compression {
        match self {
            Self::Zstd(_) => Compression::ZSTD(Default::default()),
            Self::Snappy => Compression::SNAPPY,
            Self::Gzip(_) => Compression::GZIP(Default::default()),
            Self::Lz4 => Compression::LZ4_RAW,
            Self::Uncompressed => Compression::UNCOMPRESSED,
        }
    }
}
