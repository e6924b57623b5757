//! Counts the inputs and their columns as they are opened, so that a run that cannot keep to its
//! memory cap is refused before it has passed it.

use std::collections::HashSet;
use std::hash::BuildHasher;

use super::input::Input;
use crate::layout::Layout;
use crate::runtime::Workload;

/// The workload of the inputs that have been added so far.
#[derive(Default)]
pub struct WorkloadTally {
    pub workload: Workload,
    /// The hash of each column's name, or of its index if it has none. Inputs are joined by name.
    columns: HashSet<u64>,
}

impl WorkloadTally {
    pub fn add(&mut self, input: &Input, layout: &Layout) {
        let hasher = foldhash::fast::FixedState::default();
        let names = &input.structure.names;
        for (index, name) in names.iter().enumerate() {
            let unnamed_index = name.is_empty().then_some(index);
            self.columns
                .insert(hasher.hash_one((name.to_lowercase(), unnamed_index)));
        }
        let added = layout.add.iter().flatten().count() + layout.source_column.iter().count();
        let columns = self.columns.len().max(names.len()) + added;
        self.workload.columns = self.workload.columns.max(columns);
        input.add_to(&mut self.workload);
    }
}
