//! From a path or a pipe to text that many threads can read at any offset, as often as needed.

mod archive;
mod charset;
mod detect;
pub mod ebcdic;
mod foreign;
mod pipe;
mod pump;
mod source;
mod text;
mod transcode;

pub use self::charset::Charset;
pub use self::foreign::{refuse_foreign, refuse_markup};
pub use self::source::{Access, Source};
pub use self::text::Text;
