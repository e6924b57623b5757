//! One conversion as plain data, whoever asked for it.

use std::io::Read;
use std::path::{Path, PathBuf, absolute};

use crate::commit::Mode;
use crate::error::{Error, Result};
use crate::input::Source;
use crate::layout::Layout;
use crate::runtime::Resources;
use crate::store::{Location, is_stream};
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
#[derive(Clone)]
pub enum Inputs {
    /// Files, folders, globs or URLs; `-` is stdin.
    Paths(Vec<String>),
    /// Sources that need no finding, such as a reader that a caller of the library has opened.
    Found(Vec<Source>),
}

impl Inputs {
    /// All that `reader` gives. It is read as a pipe is, on another thread.
    pub fn of_reader(reader: impl Read + Send + 'static, resources: &Resources) -> Self {
        let source = Source::from_reader("input", Box::new(reader), resources);
        Self::Found(vec![source])
    }

    /// Finds the files, in order.
    pub fn sources(&self, resources: &Resources) -> Result<Vec<Source>> {
        match self {
            Self::Paths(patterns) => Source::find_all(patterns, resources),
            Self::Found(sources) => Ok(sources.clone()),
        }
    }

    /// The paths as the user gave them. A reader has none.
    pub fn paths(&self) -> &[String] {
        match self {
            Self::Paths(patterns) => patterns,
            Self::Found(_) => &[],
        }
    }
}

impl ConvertRequest {
    /// Finds the input files, in order. For an incremental load there need be none.
    pub fn sources(&self, resources: &Resources) -> Result<Vec<Source>> {
        match &self.inputs {
            Inputs::Paths(patterns) if self.is_incremental() => {
                Source::find_any(patterns, resources)
            }
            _ => self.inputs.sources(resources),
        }
    }

    /// Whether only the inputs that the target has not loaded are read.
    pub fn is_incremental(&self) -> bool {
        self.write.mode() == Mode::Incremental
    }

    /// Refuses a rejects file inside the target, because a commit replaces the whole target.
    pub fn check_rejects_path(&self) -> Result<()> {
        let Some(rejects) = &self.layout.rejects else {
            return Ok(());
        };
        let target = match self.target.as_str() {
            "-" => Location::local("/dev/stdout"),
            target => Location::parse(target)?,
        };
        let is_inside = |target: &Path| {
            // Two streams, such as stdout and stderr, may lead to one terminal or to /dev/null.
            let resolve = if is_stream(target) {
                Path::to_path_buf
            } else {
                resolve_links
            };
            resolve(Path::new(rejects)).starts_with(resolve(target))
        };
        if target.as_local().is_some_and(is_inside) {
            return Err(
                Error::usage("the rejects file cannot be the output, or lie in it")
                    .with_help("put it beside the output"),
            );
        }
        Ok(())
    }
}

/// The absolute path, without links or `..` in as much of it as exists.
fn resolve_links(path: &Path) -> PathBuf {
    let path = absolute(path).unwrap_or_else(|_| path.into());
    let resolve = |ancestor: &Path| {
        let rest = path.strip_prefix(ancestor).ok()?;
        Some(ancestor.canonicalize().ok()?.join(rest))
    };
    path.ancestors().find_map(resolve).unwrap_or(path.clone())
}
