//! Works out how a file is laid out from a sample of its first bytes. No I/O.

mod cell;
pub mod delimited;
mod delimiter;
pub mod ebcdic;
pub mod framing;
mod given;
mod header;
pub mod lines;
mod marks;
mod notes;
pub mod ruler;
mod titles;
mod trial;
pub mod widths;
