//! One SQL value at run time, and the reasons for which a function can fail to produce one.

use std::borrow::Cow;
use std::cmp::Ordering;

/// One value of any type. It may borrow its text or bytes from the array that it was read from.
///
/// A value does not know its exact type, which is fixed when the query is planned.
#[derive(Clone, Debug, PartialEq)]
pub enum SqlValue<'a> {
    Null,
    Bool(bool),
    /// An integer of any width, a date in days, a timestamp in microseconds, or an interval.
    Int(i64),
    /// A FLOAT or a DOUBLE.
    Float(f64),
    /// The unscaled value: `12.50` is 1250.
    Decimal(i128),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    /// An array's elements, a struct's fields, or a map's entries, each a list of a key and a value.
    List(Vec<SqlValue<'a>>),
}

/// Why a function has no result for a row. The message that a user sees also shows the call, with
/// the row's values in it.
///
/// A `try_` function gives null in place of any of these but `Fatal`.
#[derive(Debug)]
pub enum EvalError {
    /// The result does not fit its type.
    Overflow,
    /// The text is not a valid value of the result's type.
    Malformed,
    DivisionByZero,
    /// The arguments are invalid for the given reason.
    Invalid(&'static str),
    /// Fails even a `try_` function, because Spark would not give null: either we cannot work out
    /// Spark's answer, or Spark fails too.
    Fatal(String),
}

/// What a function that can fail returns for one row.
pub type EvalResult<'a> = Result<SqlValue<'a>, EvalError>;

/// Lets a function end in `.into()`, whatever Rust type its result has.
macro_rules! impl_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for SqlValue<'a> {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
impl_from!(bool => Bool, i64 => Int, i32 => Int, u32 => Int, f64 => Float, i128 => Decimal);
impl_from!(&'a str => Text, String => Text, Vec<u8> => Bytes);

impl From<usize> for SqlValue<'_> {
    fn from(count: usize) -> Self {
        Self::Int(count as i64)
    }
}

impl<'a, T: Into<SqlValue<'a>>> From<Option<T>> for SqlValue<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl SqlValue<'_> {
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// An entry of a map.
    pub fn entry(key: Self, value: Self) -> Self {
        Self::List(vec![key, value])
    }

    /// The key of an entry of a map.
    pub fn key(&self) -> &Self {
        match self {
            Self::List(fields) => &fields[0],
            _ => self,
        }
    }

    /// The parts of a nested value. Null has none.
    pub fn into_list(self) -> Vec<Self> {
        match self {
            Self::List(parts) => parts,
            _ => Vec::new(),
        }
    }

    /// The first two parts of a nested value, such as an entry's key and value. Null stands in for
    /// one that is missing.
    pub fn into_pair(self) -> (Self, Self) {
        let mut parts = self.into_list().into_iter();
        (parts.next().into(), parts.next().into())
    }

    /// The greatest of `values` that is not null, or null if there is none.
    pub fn greatest(values: impl IntoIterator<Item = Self>) -> Self {
        let present = values.into_iter().filter(|value| !value.is_null());
        present.max_by(Self::compare).into()
    }

    /// The least of `values` that is not null, or null if there is none.
    pub fn least(values: impl IntoIterator<Item = Self>) -> Self {
        let present = values.into_iter().filter(|value| !value.is_null());
        present.min_by(Self::compare).into()
    }

    /// Spark's order among values of one type: null comes first, and NaN last.
    pub fn compare(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Bool(a), Self::Bool(b)) => a.cmp(b),
            (Self::Int(a), Self::Int(b)) => a.cmp(b),
            (Self::Float(a), Self::Float(b)) => {
                a.partial_cmp(b).unwrap_or(a.is_nan().cmp(&b.is_nan()))
            }
            (Self::Decimal(a), Self::Decimal(b)) => a.cmp(b),
            (Self::Text(a), Self::Text(b)) => a.cmp(b),
            (Self::Bytes(a), Self::Bytes(b)) => a.cmp(b),
            (Self::List(a), Self::List(b)) => {
                let mut orders = a.iter().zip(b).map(|(a, b)| a.compare(b));
                let first_difference = orders.find(|order| order.is_ne());
                first_difference.unwrap_or(a.len().cmp(&b.len()))
            }
            // The types are the same, so at least one of the two is null.
            (a, b) => b.is_null().cmp(&a.is_null()),
        }
    }
}
