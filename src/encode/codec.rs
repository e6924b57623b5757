//! The codecs, as users name them and as a file does.

use std::fmt;
use std::str::FromStr;

use parquet::basic::Compression;
use serde::{Deserialize, Serialize};

use crate::wording::suggestion;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub enum Codec {
    Zstd(i32),
    Snappy,
    Gzip(u32),
    /// LZ4_RAW: DuckDB and Polars refuse the older LZ4.
    Lz4,
    Uncompressed,
}

impl Default for Codec {
    fn default() -> Self {
        Self::Zstd(1)
    }
}

impl FromStr for Codec {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let lower = text.to_ascii_lowercase();
        let (name, level) = lower
            .split_once(':')
            .map_or((&*lower, None), |(name, level)| (name, Some(level)));
        let level_in = |usual: i32, levels: std::ops::RangeInclusive<i32>| {
            let level = level
                .map_or(Some(usual), |level| level.parse().ok())
                .filter(|level| levels.contains(level));
            level.ok_or_else(|| {
                format!(
                    "the levels of {name} are {} to {}",
                    levels.start(),
                    levels.end()
                )
            })
        };
        let codec = match name {
            "zstd" => return level_in(1, -7..=22).map(Self::Zstd),
            "gzip" => return level_in(6, 0..=9).map(|level| Self::Gzip(level as u32)),
            "snappy" => Self::Snappy,
            "lz4" | "lz4_raw" => Self::Lz4,
            "uncompressed" | "none" => Self::Uncompressed,
            _ => {
                let known = ["zstd", "snappy", "gzip", "lz4", "uncompressed"];
                return Err(format!(
                    "unknown compression \"{name}\"; {}",
                    suggestion(name, known)
                ));
            }
        };
        level.map_or(Ok(codec), |_| Err(format!("{name} has no levels")))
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
    /// A file does not record levels.
    pub(super) fn in_parquet(self) -> Compression {
        match self {
            Self::Zstd(_) => Compression::ZSTD(Default::default()),
            Self::Snappy => Compression::SNAPPY,
            Self::Gzip(_) => Compression::GZIP(Default::default()),
            Self::Lz4 => Compression::LZ4_RAW,
            Self::Uncompressed => Compression::UNCOMPRESSED,
        }
    }
}
