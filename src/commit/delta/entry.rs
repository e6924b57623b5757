//! The actions of one commit. They depend on the version that it follows, so they are put together
//! again after each lost race.

use std::collections::HashSet;

use bytes::Bytes;
use serde_json::{Value, json};

use super::loaded_list_head;
use super::new_files::now_millis;
use crate::commit::change::TableChange;
use crate::commit::loaded_list::LOADED_LIST_APP_ID;
use crate::commit::mode::Mode;
use crate::commit::transaction::DeltaRequest;
use crate::delta::actions::{Action, Add, Txn, decode_path};
use crate::delta::{Definition, Snapshot};
use crate::error::Result;

/// All that goes into one entry of the log.
pub struct Entry<'a> {
    /// The version that it follows, unless it is the first.
    pub previous: Option<&'a Snapshot>,
    /// The table's definition after it.
    pub definition: &'a Definition,
    pub request: &'a DeltaRequest,
    pub added: &'a [Add],
    pub change: &'a TableChange,
    pub run_id: &'a str,
}

impl Entry<'_> {
    /// The entry's file. No other run's can have the same bytes, because they hold the run's id.
    pub fn to_bytes(&self) -> Result<Bytes> {
        let now = now_millis();
        let old = self.previous.map(|previous| &previous.definition);
        let mut actions = vec![Action::CommitInfo(self.commit_info(now))];
        if old.is_none_or(|old| old.protocol != self.definition.protocol) {
            actions.push(Action::Protocol(&self.definition.protocol));
        }
        if old.is_none_or(|old| old.metadata != self.definition.metadata) {
            actions.push(Action::MetaData(&self.definition.metadata));
        }
        if let Some(version) = self.new_head()? {
            let app_id = LOADED_LIST_APP_ID;
            actions.push(Action::Txn(Txn { app_id, version }));
        }
        let removed = self.removed_files()?;
        tracing::debug!(
            added = self.added.len(),
            removed = removed.len(),
            "listing the commit's files"
        );
        actions.extend(removed.iter().map(|add| Action::Remove(add.removal(now))));
        actions.extend(self.added.iter().map(Action::Add));

        let mut bytes = Vec::new();
        for action in actions {
            serde_json::to_writer(&mut bytes, &action).expect("an action is plain data");
            bytes.push(b'\n');
        }
        Ok(bytes.into())
    }

    /// What other tools show as the table's history. Spark also reads `isBlindAppend`, to tell
    /// whether its own commit conflicts with this one.
    fn commit_info(&self, now_millis: i64) -> Value {
        let mode = self.request.mode;
        let operation = match mode {
            Mode::Upsert => "MERGE",
            _ => "WRITE",
        };
        let mode_name = match mode {
            Mode::Error => "ErrorIfExists",
            Mode::Ignore => "Ignore",
            Mode::Overwrite | Mode::OverwritePartitions => "Overwrite",
            Mode::Append | Mode::Incremental | Mode::Upsert => "Append",
        };
        json!({
            "timestamp": now_millis,
            "operation": operation,
            "operationParameters": {
                "mode": mode_name,
                "partitionBy": json!(self.definition.partition_by()).to_string(),
            },
            "isBlindAppend": mode.appends() && self.change.read_files.is_none(),
            "engineInfo": concat!("fastetl/", env!("CARGO_PKG_VERSION")),
            "txnId": self.run_id,
        })
    }

    /// Whether no old row stays. A table without partition columns is its own single partition.
    fn replaces_all(&self) -> bool {
        let is_one_partition = self.definition.partition_by().is_empty();
        match self.request.mode {
            Mode::Overwrite => true,
            Mode::OverwritePartitions => is_one_partition && !self.added.is_empty(),
            _ => false,
        }
    }

    /// The head of the list of loaded files, if it changes. With all rows gone, no file is loaded.
    fn new_head(&self) -> Result<Option<u64>> {
        if let Some(list) = &self.change.loaded_list {
            return Ok(Some(list.head));
        }
        match self.previous {
            Some(previous) if self.replaces_all() => Ok(loaded_list_head(previous)?.map(|_| 0)),
            _ => Ok(None),
        }
    }

    fn removed_files(&self) -> Result<Vec<Add>> {
        let only_adds = self.request.mode.appends() && self.change.remove.is_empty();
        let Some(previous) = self.previous.filter(|_| !only_adds) else {
            return Ok(Vec::new());
        };
        let files = previous.files()?;
        if self.replaces_all() {
            return Ok(files);
        }
        let replaced = self.replaced_partitions();
        let mut removed = Vec::new();
        for add in files {
            if self.change.remove.contains(decode_path(&add.path).as_ref())
                || (!replaced.is_empty() && replaced.contains(&previous.partition_values(&add)?))
            {
                removed.push(add);
            }
        }
        Ok(removed)
    }

    fn replaced_partitions(&self) -> HashSet<Vec<Option<String>>> {
        if self.request.mode != Mode::OverwritePartitions {
            return HashSet::new();
        }
        let partition_of = |add: &Add| {
            let names = self.definition.partition_by().iter();
            names
                .map(|name| add.partition_values[name].clone())
                .collect()
        };
        self.added.iter().map(partition_of).collect()
    }
}
