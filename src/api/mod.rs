//! The Rust library's interface. All that is public here is promised to later releases.
//!
//! | File | Job |
//! |---|---|
//! | `converter` | The settings, and the calls that convert or read |
//! | `reading`, `writing`, `spark` | A method for each flag of `fastetl convert` |
//! | `column_type` | The types that can be declared |
//! | `batches` | Rows as Arrow record batches |

mod batches;
mod column_type;
mod converter;
mod reading;
mod spark;
#[cfg(test)]
mod tests;
mod writing;

pub use self::batches::{BatchSender, Batches, STACK_BYTES};
pub use self::column_type::ColumnType;
pub use self::converter::Converter;
pub use self::spark::Spark;

/// `items` as owned text.
fn strings(items: impl IntoIterator<Item = impl Into<String>>) -> Vec<String> {
    items.into_iter().map(Into::into).collect()
}

/// Defines methods of [`Converter`]. Each sets the option of its own name, in the field `$group`.
macro_rules! setters {
    ($group:ident; $($(#[$doc:meta])* $name:ident($argument:ident: $kind:ty) = $value:expr;)*) => {
        $(
            $(#[$doc])*
            pub fn $name(mut self, $argument: $kind) -> Self {
                self.$group.$name = Some($value);
                self
            }
        )*
    };
}
use setters;
