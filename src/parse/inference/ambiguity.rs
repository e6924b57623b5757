//! What inference cannot settle by itself.

use crate::layout::DateOrder;

/// Something that the values leave open, and that the user should hear of.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ambiguity {
    /// Day and month could be swapped.
    DateOrder,
    /// The same, and this order was assumed.
    AssumedOrder(DateOrder),
    /// A mark could stand before decimals or between thousands.
    Marks,
    /// The same for some values, but others show that it stands between thousands.
    AssumedThousands,
    /// The values show the order that the user did not name.
    OtherOrder(DateOrder),
    /// All are dates, but not all are written alike.
    MixedDates,
}
