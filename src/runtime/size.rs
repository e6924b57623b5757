//! Sizes as people write them: `128MB`, `1.5 GiB`, `4096`.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

pub const KB: usize = 1 << 10;
pub const MB: usize = 1 << 20;

/// A number of bytes. Units are powers of 1024, with or without the `i`, as in Spark.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size(pub u64);

impl FromStr for Size {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let invalid = || format!("\"{text}\" is not a size; write it like 500KB, 64MB or 2GB");
        let unit_at = text.find(|c: char| c.is_alphabetic()).unwrap_or(text.len());
        let number: f64 = text[..unit_at].trim().parse().map_err(|_| invalid())?;
        let power = match text[unit_at..].trim().to_ascii_lowercase().as_str() {
            "" | "b" => 0,
            "k" | "kb" | "kib" => 1,
            "m" | "mb" | "mib" => 2,
            "g" | "gb" | "gib" => 3,
            "t" | "tb" | "tib" => 4,
            _ => return Err(invalid()),
        };
        let bytes = number * 1024f64.powi(power);
        if bytes < 1.0 {
            Err(invalid())
        } else {
            Ok(Self(bytes as u64))
        }
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let power = (self.0.max(1).ilog2() / 10).min(4);
        let number = format!("{:.1}", self.0 as f64 / 1024f64.powi(power as i32));
        write!(
            f,
            "{} {}",
            number.trim_end_matches(".0"),
            ["B", "KB", "MB", "GB", "TB"][power as usize]
        )
    }
}

impl Serialize for Size {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_u64(self.0)
    }
}

impl<'de> Deserialize<'de> for Size {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a size such as \"64MB\"")]
        enum NumberOrText {
            Bytes(u64),
            Text(String),
        }
        let text = match NumberOrText::deserialize(deserializer)? {
            NumberOrText::Bytes(bytes) => bytes.to_string(),
            NumberOrText::Text(text) => text,
        };
        text.parse().map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_and_print_in_powers_of_1024() {
        assert_eq!("48MB".parse(), Ok(Size(48 << 20)));
        assert_eq!("1.5 gib".parse(), Ok(Size(3 << 29)));
        assert_eq!(Size(3 << 29).to_string(), "1.5 GB");
        assert!(
            ["", "MB", "-1", "0", "3 parsecs"]
                .iter()
                .all(|text| text.parse::<Size>().is_err())
        );
    }
}
