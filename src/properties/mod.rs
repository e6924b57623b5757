//! What must hold for any input.
//!
//! Each module has a `check` function that takes arbitrary bytes and panics if its property is
//! broken. The fuzz target of the same name, in `fuzz/`, calls it, and so does a test with seeded
//! random input.

pub mod chunking;
pub mod compression;
pub mod copybook;
#[cfg(feature = "sql")]
pub mod csv_line;
pub mod delimited;
pub mod detection;
pub mod fixed_width;
pub mod framing;
pub mod hadoop_umask;
pub mod job_file;
#[cfg(feature = "sql")]
pub mod json_text;
pub mod layout_file;
pub mod loaded_list;
pub mod page_header;
pub mod round_trip;
#[cfg(test)]
mod seeded;
pub mod setup;
pub mod spelling;
#[cfg(feature = "sql")]
pub mod sql;
pub mod stored_numbers;
mod tokenized;
#[cfg(test)]
mod type_inference;
pub mod value_parsers;
pub mod writers;
pub mod zip_index;

/// Whether an input got as far as a property's main assertion. Seeded tests count this, so that
/// they cannot pass on inputs that are all refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coverage {
    Checked,
    /// The input was too short, was rightly refused, or gave nothing to compare.
    Skipped,
}

impl Coverage {
    fn checked_if(is_checked: bool) -> Self {
        if is_checked {
            Self::Checked
        } else {
            Self::Skipped
        }
    }
}
