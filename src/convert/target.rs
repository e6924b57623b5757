//! Opens a conversion's target, and chooses the inputs that go into it.

use super::ConvertRequest;
use crate::error::Result;
use crate::incremental::{IncrementalLoad, hash_pieces};
use crate::input::Source;
use crate::runtime::Resources;
use crate::write::Destination;

/// A target that is ready for a conversion's rows.
pub struct OpenTarget {
    pub destination: Destination,
    /// The inputs to read. An incremental load may have none.
    pub sources: Vec<Source>,
    /// `Some` if the mode is `incremental`.
    pub load: Option<IncrementalLoad>,
}

impl From<Destination> for OpenTarget {
    /// The target of a query's result, which has no input files of its own.
    fn from(destination: Destination) -> Self {
        Self {
            destination,
            sources: Vec::new(),
            load: None,
        }
    }
}

impl OpenTarget {
    /// Hashes the files of an incremental load on this machine, unless that is done.
    pub fn hash_files(&mut self) -> Result<()> {
        let hash = |pieces: Vec<_>| hash_pieces(&pieces, &self.destination.resources);
        self.load
            .as_mut()
            .map_or(Ok(()), |load| load.hash_files(hash))
    }

    /// What an incremental load has to say about its files, once they are hashed.
    pub fn warnings(&self) -> Vec<String> {
        self.load
            .iter()
            .flat_map(IncrementalLoad::warnings)
            .collect()
    }

    /// Opens the target of `request`, whose input files are `sources`. Returns `None` if the mode is
    /// `ignore` and the target holds data.
    pub fn open(
        request: &ConvertRequest,
        mut sources: Vec<Source>,
        resources: &Resources,
    ) -> Result<Option<Self>> {
        request.check_rejects_path()?;
        // An incremental load overwrites nothing, and may have very many inputs to resolve.
        let at_risk = sources.iter().filter(|_| !request.is_incremental());
        let locations: Vec<_> = at_risk
            .filter_map(|source| source.location.clone())
            .collect();
        let has_record_types = !request.layout.records.is_empty();
        let opened = Destination::open(
            &request.target,
            &request.write,
            has_record_types,
            &locations,
            resources,
        )?;
        let Some(destination) = opened else {
            return Ok(None);
        };
        let mut load = None;
        if request.is_incremental() {
            let planned = IncrementalLoad::plan(sources, &request.layout, &destination, resources)?;
            sources = planned.sources();
            load = Some(planned);
        }
        Ok(Some(Self {
            destination,
            sources,
            load,
        }))
    }
}
