//! Turns a path or a pipe into text that many threads can read at any offset, as often as needed.
//!
//! A [`Source`] names one input, and opening it gives an [`InputText`]. A plain local file is read
//! in place. Anything else is a stream, whose bytes pass through these files in order:
//!
//! | File | Job |
//! |---|---|
//! | `source` | Opens the file, object, pipe or archive member, and chains the steps below |
//! | `pipe` | Keeps what a pipe gave, so that it can be read again |
//! | `archive`, `zip_archive`, `tar_archive`, `shared_file` | Find the data in an archive |
//! | `compression`, `window`, `frames` | Decompress the stream, within the memory cap or on several threads |
//! | `transcode` | Decodes it to UTF-8, if its rows cannot be found otherwise |
//! | `read_ahead` | Runs all that on a thread of its own |
//! | `text` | Holds the part of the stream that the workers are reading |
//!
//! `charset` and `code_pages` know the encodings, and `charset_detection`, `code_page_guess` and
//! `oddness` detect them. `code_page_check` holds later rows against such a guess.
//! `not_text` recognises files that are no text at all, `file_stamp` notices
//! one that changes, and `remarks` lists those that are skipped.

mod archive;
mod charset;
mod charset_detection;
mod code_page_check;
mod code_page_guess;
pub mod code_pages;
mod compression;
mod file_stamp;
mod frames;
mod not_text;
mod oddness;
mod pipe;
mod read_ahead;
mod remarks;
mod shared_file;
mod source;
mod tar_archive;
mod text;
mod transcode;
mod window;
mod zip_archive;

pub use self::charset::Charset;
pub use self::code_page_check::CodePageCheck;
pub use self::code_pages::EBCDIC_SPACE;
pub use self::not_text::{check_is_text, check_not_markup};
pub use self::remarks::Remarks;
pub use self::source::{Source, SourceOptions};
pub use self::text::InputText;
#[cfg(any(test, fuzzing))]
pub use self::zip_archive::members as zip_members;
