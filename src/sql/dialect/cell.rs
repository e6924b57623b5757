//! One value of any type, and the reasons for which a row can have none.

use std::borrow::Cow;
use std::cmp::Ordering;

/// One value. Dates count days, timestamps microseconds, and a decimal is its digits without the point.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell<'a> {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Decimal(i128),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
    List(Vec<Cell<'a>>),
}

/// Why a row has no result.
#[derive(Debug)]
pub enum Fault {
    /// The result does not fit its type.
    Overflow,
    /// The text does not spell a value of the result's type.
    Malformed,
    DivisionByZero,
    Other(&'static str),
    /// Spark's answer is out of our reach, so not even a `try_` function may call it null.
    Refused(String),
}

pub type Outcome<'a> = Result<Cell<'a>, Fault>;

macro_rules! cell_from {
    ($($source:ty => $variant:ident),*) => {$(
        impl<'a> From<$source> for Cell<'a> {
            #[inline]
            fn from(value: $source) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}
cell_from!(bool => Bool, i64 => Int, i32 => Int, u32 => Int, f64 => Float, i128 => Decimal);
cell_from!(&'a str => Text, String => Text, Vec<u8> => Bytes);

impl From<usize> for Cell<'_> {
    fn from(count: usize) -> Self {
        Self::Int(count as i64)
    }
}

impl<'a, T: Into<Cell<'a>>> From<Option<T>> for Cell<'a> {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl Cell<'_> {
    /// The greatest or the least of `cells` that is not null.
    pub fn extreme(cells: impl Iterator<Item = Self>, greatest: bool) -> Self {
        let cells = cells.filter(|cell| *cell != Self::Null);
        if greatest {
            cells.max_by(Self::order)
        } else {
            cells.min_by(Self::order)
        }
        .into()
    }

    /// Spark's order among values of one type: null first, NaN last.
    pub fn order(&self, other: &Self) -> Ordering {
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
                let first = a
                    .iter()
                    .zip(b)
                    .map(|(a, b)| a.order(b))
                    .find(|order| order.is_ne());
                first.unwrap_or(a.len().cmp(&b.len()))
            }
            (a, b) => (*a != Self::Null).cmp(&(*b != Self::Null)),
        }
    }
}
