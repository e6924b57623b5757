//! Errors on their way into DataFusion and out of it.

use std::fmt::Display;

use datafusion::error::DataFusionError;

use crate::error::{Error, ErrorKind};

/// Our error, wrapped so that it comes out of DataFusion as it went in.
pub fn carried(error: Error) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

impl From<DataFusionError> for Error {
    fn from(error: DataFusionError) -> Self {
        let mut causes = std::iter::successors(Some(&error as &dyn std::error::Error), |cause| {
            cause.source()
        });
        if let Some(ours) = causes.find_map(|cause| cause.downcast_ref::<Error>()) {
            return ours.clone();
        }
        match error.find_root() {
            DataFusionError::Plan(message) => Error::usage(message),
            // What is left of a subquery that the optimiser could not turn into a join.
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

pub fn unsupported(what: impl Display) -> Error {
    const SHOWN: usize = 80;
    let what = what.to_string();
    let short: String = what.chars().take(SHOWN).collect();
    Error::usage(format!(
        "{short}{} is not supported",
        if short.len() < what.len() { "…" } else { "" }
    ))
}
