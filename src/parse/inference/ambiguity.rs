//! What inference cannot decide from the values alone.

use crate::layout::DateOrder;

/// Something that a column's values leave open, and that the user should be told about.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ambiguity {
    /// Day and month could be swapped in every value, as in `07/08/2020`.
    DateOrder,
    /// Day and month could be swapped, and this order was assumed.
    AssumedOrder(DateOrder),
    /// A `.` or `,` could be a decimal point or a thousands separator, as in `1,500`.
    NumberSeparator,
    /// In some values a `.` could be either, but others show that it separates thousands.
    AssumedThousands,
    /// Every `.` could be either, and was read as a decimal point.
    AssumedPoint,
    /// The values are in this order, although the user named the other.
    OtherOrder(DateOrder),
    /// All the values are dates, but they are not all in one format.
    MixedDates,
    /// The column is declared `numeric`, but no type of number holds all its values.
    NotNumeric,
}
