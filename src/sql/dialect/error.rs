//! Converts errors on their way into DataFusion and out of it.
//!
//! Our own errors pass through DataFusion unchanged. DataFusion's own are given a kind, and are
//! reworded where a user could not act on them.

use std::fmt::Display;

use datafusion::error::DataFusionError;

use crate::error::{Error, ErrorKind};

/// Wraps our error so that it comes out of DataFusion as it went in.
pub fn to_datafusion_error(error: Error) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        let outermost: &dyn std::error::Error = &error;
        let mut causes = std::iter::successors(Some(outermost), |cause| cause.source());
        if let Some(ours) = causes.find_map(|cause| cause.downcast_ref::<Error>()) {
            return ours.clone();
        }
        match error.find_root() {
            DataFusionError::Plan(message) => Error::usage(message),
            // DataFusion cannot run a subquery that its optimiser failed to turn into a join.
            DataFusionError::NotImplemented(message) if message.contains("<subquery>") => {
                unsupported("this use of a subquery").with_help("write it as a join or a window")
            }
            DataFusionError::NotImplemented(message) => {
                Error::usage(format!("not supported: {message}"))
            }
            root @ DataFusionError::SchemaError(..) => Error::usage(root.message()),
            DataFusionError::ResourcesExhausted(_) => {
                Error::new(ErrorKind::Io, "the query needs more memory than it may use")
                    .with_help("raise --memory, or give it: under a cap, joins spill to disk too")
            }
            root @ (DataFusionError::IoError(_) | DataFusionError::ObjectStore(_)) => {
                Error::new(ErrorKind::Io, root.message())
            }
            root => Error::data(root.message()),
        }
    }
}

/// The usage error "`what` is not supported". `what` may be a long piece of SQL, and is cut short.
pub fn unsupported(what: impl Display) -> Error {
    const MAX_CHARS: usize = 80;
    let what = abbreviate(&what.to_string(), MAX_CHARS);
    Error::usage(format!("{what} is not supported"))
}

/// The first `max_chars` characters of `text`, followed by `…` if there are more.
pub fn abbreviate(text: &str, max_chars: usize) -> String {
    match text.char_indices().nth(max_chars) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.to_owned(),
    }
}
