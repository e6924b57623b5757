//! Lists, maps and structs. Text never has them, but a query's result and a Parquet table may.

use std::collections::HashSet;
use std::fmt;
use std::sync::{LazyLock, Mutex};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Type;
use crate::runtime::lock;

/// How many lists, maps and structs may lie one inside another.
pub const MAX_NESTING: usize = 32;

/// A type that is made of others. Every part may be null, except for a map's key.
#[derive(Debug, PartialEq, Eq, Hash)]
pub enum NestedType {
    List(Type),
    /// The types of its keys and of its values.
    Map(Type, Type),
    /// The name and the type of each member.
    Struct(Vec<(String, Type)>),
}

impl Type {
    /// The type that `nested` describes. Each distinct description is allocated once and never
    /// freed, so that a `Type` can be copied like a number.
    pub fn nested(nested: NestedType) -> Self {
        static INTERNED: LazyLock<Mutex<HashSet<&NestedType>>> = LazyLock::new(Mutex::default);
        let mut interned = lock(&INTERNED);
        if let Some(&known) = interned.get(&nested) {
            return Self::Nested(known);
        }
        let nested = &*Box::leak(Box::new(nested));
        interned.insert(nested);
        Self::Nested(nested)
    }

    /// Whether it is a list, a map or a struct.
    pub fn is_nested(self) -> bool {
        matches!(self, Self::Nested(_))
    }

    /// The types that it is made of, under the names that Parquet gives them. A flat type has none.
    pub fn children(self) -> Vec<(&'static str, Type)> {
        match self {
            Self::Nested(&NestedType::List(element)) => vec![("element", element)],
            Self::Nested(&NestedType::Map(key, value)) => vec![("key", key), ("value", value)],
            Self::Nested(NestedType::Struct(members)) => members
                .iter()
                .map(|(name, data_type)| (name.as_str(), *data_type))
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl fmt::Display for NestedType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::List(element) => write!(f, "list<{element}>"),
            Self::Map(key, value) => write!(f, "map<{key}, {value}>"),
            Self::Struct(members) => {
                let describe = |(name, data_type): &(String, Type)| format!("{name}: {data_type}");
                let members: Vec<_> = members.iter().map(describe).collect();
                write!(f, "struct<{}>", members.join(", "))
            }
        }
    }
}

/// A type in JSON. A flat one is its name, and a nested one is an object: `{"list": "int32"}`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Tree {
    List(Box<Tree>),
    Map(Box<Tree>, Box<Tree>),
    Struct(Vec<(String, Tree)>),
    #[serde(untagged)]
    Flat(Type),
}

impl From<Type> for Tree {
    fn from(data_type: Type) -> Self {
        let boxed = |data_type: &Type| Box::new(Self::from(*data_type));
        match data_type {
            Type::Nested(NestedType::List(element)) => Self::List(boxed(element)),
            Type::Nested(NestedType::Map(key, value)) => Self::Map(boxed(key), boxed(value)),
            Type::Nested(NestedType::Struct(members)) => {
                let members = members.iter().cloned();
                Self::Struct(members.map(|(name, it)| (name, it.into())).collect())
            }
            flat => Self::Flat(flat),
        }
    }
}

impl From<Tree> for Type {
    fn from(tree: Tree) -> Self {
        Self::nested(match tree {
            Tree::Flat(flat) => return flat,
            Tree::List(element) => NestedType::List((*element).into()),
            Tree::Map(key, value) => NestedType::Map((*key).into(), (*value).into()),
            Tree::Struct(members) => {
                let members = members.into_iter();
                NestedType::Struct(members.map(|(name, it)| (name, it.into())).collect())
            }
        })
    }
}

/// For `#[serde(with)]` on a type that may be nested. `Type` itself takes only the names of flat
/// types, as a layout does.
pub mod any_type {
    use super::*;

    pub fn serialize<S: Serializer>(data_type: &Type, serializer: S) -> Result<S::Ok, S::Error> {
        Tree::from(*data_type).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Type, D::Error> {
        Tree::deserialize(deserializer).map(Type::from)
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn a_nested_type_has_a_name_and_survives_json() {
        let list = Type::nested(NestedType::List(Type::Int32));
        let map = Type::nested(NestedType::Map(Type::String, list));
        let row = Type::nested(NestedType::Struct(vec![("a, b".into(), map)]));
        assert_eq!(row.to_string(), "struct<a, b: map<string, list<int32>>>");

        let written = any_type::serialize(&row, serde_json::value::Serializer).unwrap();
        let expected = json!({"struct": [["a, b", {"map": ["string", {"list": "int32"}]}]]});
        assert_eq!(written, expected);
        assert_eq!(any_type::deserialize(written).unwrap(), row);
    }
}
