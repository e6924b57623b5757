//! The rows of text files, for `fastetl.read`.

use std::sync::{Arc, Mutex};

use super::table::{Rows, Stream};
use crate::convert::Inputs;
use crate::error::Result;
use crate::input::Source;
use crate::layout::Layout;
use crate::runtime::{Resources, lock};
use crate::scan::{ReadReport, Scanner};

/// Text, and how to read it.
pub struct TextRows {
    inputs: Inputs,
    layout: Layout,
    resources: Resources,
    /// Finding the types takes a whole pass, so they are kept for as long as the files are the same.
    inferred: Mutex<Option<Inferred>>,
}

struct Inferred {
    /// The name and the size of each file.
    listing: Vec<(String, Option<u64>)>,
    scanner: Arc<Scanner>,
}

impl TextRows {
    /// Reads a sample, so that a wrong path or option fails here, where the user gave it.
    pub fn open(inputs: Inputs, layout: Layout, resources: Resources) -> Result<Self> {
        let sources = inputs.sources(&resources)?;
        // A pipe keeps what it gave. One that was found again would have lost that.
        let has_pipe = sources.iter().any(|source| source.size.is_none());
        let inputs = if has_pipe {
            Inputs::Found(sources.clone())
        } else {
            inputs
        };
        let rows = Self {
            inputs,
            layout,
            resources,
            inferred: Mutex::default(),
        };
        rows.sample(sources)?;
        Ok(rows)
    }

    fn sample(&self, sources: Vec<Source>) -> Result<Scanner> {
        let scanner = Scanner::open_sources(sources, &self.layout, &self.resources)?;
        scanner.schema.single_table()?;
        Ok(scanner)
    }

    /// A scanner whose types hold for the files as they are now.
    fn scanner(&self) -> Result<Arc<Scanner>> {
        let sources = self.inputs.sources(&self.resources)?;
        let describe = |source: &Source| (source.name.clone(), source.size);
        let listing: Vec<_> = sources.iter().map(describe).collect();
        let mut inferred = lock(&self.inferred);
        if let Some(earlier) = &*inferred
            && earlier.listing == listing
            && earlier.scanner.inputs.check_unchanged().is_ok()
        {
            return Ok(earlier.scanner.clone());
        }
        let mut scanner = self.sample(sources)?;
        scanner.infer_types()?;
        let scanner = Arc::new(scanner);
        *inferred = Some(Inferred {
            listing,
            scanner: scanner.clone(),
        });
        Ok(scanner)
    }
}

impl Rows for TextRows {
    fn stream(&self) -> Result<Stream> {
        let scanner = self.scanner()?;
        let schema = scanner.schema.to_arrow();
        let early_warnings = ReadReport::without_pass(&scanner).warnings;
        Ok(Stream::new(schema, early_warnings, move |send| {
            Ok(scanner.read_batches(None, send)?.warnings)
        }))
    }
}
