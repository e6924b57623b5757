//! Turns a path or a pipe into text that many threads can read at any offset, as often as needed.
//!
//! A [`Source`] names one input, and opening it gives a [`InputText`]. A plain local file is read in
//! place. Anything else is a stream, whose bytes pass through these files in order:
//!
//! | File | Job |
//! |---|---|
//! | `source` | Opens the file, object, pipe or zip member, and chains the steps below |
//! | `pipe` | Keeps what a pipe gave, so that it can be read again |
//! | `zip_archive`, `compression` | Decompress the stream |
//! | `transcode` | Decodes it to UTF-8, if its rows cannot be found otherwise |
//! | `read_ahead` | Runs all that on a thread of its own |
//! | `text` | Holds the part of the stream that the workers are reading |
//!
//! `charset`, `charset_detection` and `code_pages` know the encodings. `not_text` recognises files that
//! are no text at all.

mod charset;
mod charset_detection;
pub mod code_pages;
mod compression;
mod not_text;
mod pipe;
mod read_ahead;
mod source;
mod text;
mod transcode;
mod zip_archive;

pub use self::charset::Charset;
pub use self::code_pages::EBCDIC_SPACE;
pub use self::not_text::{check_is_text, check_not_markup};
pub use self::source::{Source, SourceOptions};
pub use self::text::InputText;
