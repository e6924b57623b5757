//! Reads the inputs as batches of typed columns, on all threads, with types that hold for every
//! row.
//!
//! A [`Scanner`] first guesses the types from a sample. A *pass* then parses every row under that
//! guess, and observes the values as it goes. If a value does not fit, the caller makes another
//! pass. The first then ends at once if little has been read, and otherwise goes on, to infer the
//! types or to collect the other columns. The same goes for an input's structure: at a row that
//! contradicts it, the pass leaves that input, which is detected again before the next pass.
//!
//! Within a pass, data flows through these files in order:
//!
//! | File | Job |
//! |---|---|
//! | `tasks` | Cuts the inputs into chunks, at any byte |
//! | `worker` | Reads a chunk block by block, from a guess at where its first row starts |
//! | `malformed`, `table_builder` | Find a block's bad rows, and parse the others into columns |
//! | `merge` | Checks each chunk's guesses, and adds up counts, line numbers and rejects |
//! | `pass` | Runs all that on this machine's threads |
//! | `split`, `split_task` | Run it on a cluster's machines, through the same `merge` |
//! | `report` | Words the notes and warnings |

mod malformed;
mod merge;
mod pass;
mod rejects;
mod report;
mod row_error;
mod scanner;
mod split;
mod split_task;
mod table_builder;
mod tasks;
mod worker;

pub use self::merge::{Merger, PassResult};
pub use self::pass::PassOptions;
pub use self::rejects::RejectsFile;
pub use self::report::ReadReport;
pub use self::scanner::{FinalPass, ReadSizes, Scanner};
pub use self::split::{Split, SplitPlan};
pub use self::split_task::{SplitInput, SplitResult, SplitTask};
