//! Fixed-width text and mainframe records: their detection and their tokenizer.

pub mod detect;
mod occurs;
mod records;
pub mod ruler;
mod tokenizer;

pub use self::occurs::{OccursGroup, VariableOccurs};
pub use self::records::{Measured, measured_records};
pub use self::tokenizer::{Fixed, Framing, Measure};
