//! One conversion as plain data, whoever asked for it.

use std::path::absolute;

use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::Layout;
use crate::runtime::Resources;
use crate::write::WriteOptions;

/// What to read, how to read it, and where and how to write it.
pub struct ConvertRequest {
    pub inputs: Inputs,
    pub layout: Layout,
    /// A path or a URL; `-` is stdout.
    pub target: String,
    pub write: WriteOptions,
}

/// Where the text comes from.
pub enum Inputs {
    /// Files, folders, globs or URLs; `-` is stdin.
    Paths(Vec<String>),
    /// A reader that a caller of the library has opened.
    Reader(Box<Source>),
}

impl Inputs {
    /// Finds the files, in order.
    pub fn sources(&self, resources: &Resources) -> Result<Vec<Source>> {
        match self {
            Self::Paths(patterns) => Source::find_all(patterns, resources),
            Self::Reader(source) => Ok(vec![Source::clone(source)]),
        }
    }

    /// The paths as the user gave them. A reader has none.
    pub fn paths(&self) -> &[String] {
        match self {
            Self::Paths(patterns) => patterns,
            Self::Reader(_) => &[],
        }
    }
}

impl ConvertRequest {
    /// Refuses a rejects file inside the target, because a commit replaces the whole target.
    pub fn check_rejects_path(&self) -> Result<()> {
        if let Some(rejects) = &self.layout.rejects
            && let (Ok(rejects), Ok(target)) = (absolute(rejects), absolute(&self.target))
            && rejects.starts_with(target)
        {
            return Err(
                Error::usage("the rejects file cannot be the output, or lie in it")
                    .with_help("put it beside the output"),
            );
        }
        Ok(())
    }
}
