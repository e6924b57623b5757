//! Values that TOML and JSON let people write in more than one way.

use std::fmt;

use serde::{Deserialize, Deserializer, Serialize};

/// A constant that keeps the type it was written with.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "text, a number, true or false")]
#[non_exhaustive]
pub enum Constant {
    /// A `bool`.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// A `float64`.
    Float(f64),
    /// A `string`.
    Text(String),
}

impl Constant {
    /// A value from the command line: a number or a bool only if it prints back as it was typed.
    pub(crate) fn from_flag(text: &str) -> Self {
        let typed = [
            text.parse().ok().map(Self::Bool),
            text.parse().ok().map(Self::Int),
            text.parse()
                .ok()
                .filter(|_| text.contains('.'))
                .map(Self::Float),
        ];
        let kept = typed
            .into_iter()
            .flatten()
            .find(|value| value.to_string() == text);
        kept.unwrap_or_else(|| Self::Text(text.into()))
    }
}

impl fmt::Display for Constant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(value) if value.fract() == 0.0 => write!(f, "{value:.1}"),
            Self::Float(value) => value.fmt(f),
            Self::Text(value) => value.fmt(f),
        }
    }
}

/// A number kept as text. Written in quotes, it can have more digits than a float holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "Constant")]
pub struct Numeral(pub String);

impl From<Constant> for Numeral {
    fn from(constant: Constant) -> Self {
        Self(constant.to_string())
    }
}

/// Deserializes a list that may be written as its only item: `null = "NA"` means `null = ["NA"]`.
pub fn one_or_many<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<String>>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "text, or a list of texts")]
    enum OneOrMany {
        One(Constant),
        Many(Vec<Constant>),
    }
    let constants = match OneOrMany::deserialize(deserializer)? {
        OneOrMany::One(one) => vec![one],
        OneOrMany::Many(many) => many,
    };
    Ok(Some(constants.iter().map(Constant::to_string).collect()))
}

/// A list of texts that is read and written as its only item, if it has just one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Texts(pub Vec<String>);

impl Serialize for Texts {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0[..] {
            [only] => only.serialize(serializer),
            texts => texts.serialize(serializer),
        }
    }
}

impl<'de> Deserialize<'de> for Texts {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(Self(one_or_many(deserializer)?.unwrap_or_default()))
    }
}

/// A table whose keys keep the order in which they were written.
pub mod ordered {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use super::Constant;

    type Pairs = Option<Vec<(String, Constant)>>;

    pub fn serialize<S: Serializer>(pairs: &Pairs, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(pairs.iter().flatten().map(|(name, value)| (name, value)))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Pairs, D::Error> {
        let table = serde_json::Map::deserialize(deserializer)?;
        let pairs = table
            .into_iter()
            .map(|(name, value)| Ok((name, Constant::deserialize(value)?)));
        pairs
            .collect::<Result<_, serde_json::Error>>()
            .map(Some)
            .map_err(D::Error::custom)
    }
}
