//! Turns the tasks' files into the files that the output is to have, with their rows in order.
//!
//! It does as little as it can. A file that is right as it is only gets a new name. Whole files are
//! joined without being decoded. Rows are encoded again only for `--files N`, which needs cuts
//! between any two rows.
//!
//! In S3 no file can get a new name. One that was not uploaded to its final key goes through a
//! task.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use super::cluster::Cluster;
use super::task::{FileGroup, Task, TaskFile, TaskTarget};
use crate::commit::{FileNaming, OutputShape};
use crate::error::Result;
use crate::runtime::{KB, MB};
use crate::write::{Destination, FileSlice, WriteOptions, WriteTotals, too_many_partitions};

/// A partition's files are joined up to this size.
const MAX_JOINED_SIZE: u64 = 1024 * MB as u64;
/// Text is about this many times as large as its Parquet.
const TEXT_TO_PARQUET_RATIO: u64 = 4;
/// Opening and closing a file takes a task as long as copying this many bytes.
const OPEN_COST: u64 = 256 * KB as u64;

/// The size of the file that `slice` is in.
pub fn file_size(slice: &FileSlice) -> u64 {
    slice.file.size.unwrap_or(0)
}

/// Cuts `items` into consecutive groups, each as long as it can be within `max_weight`.
pub fn group_by_weight<T>(
    items: Vec<T>,
    max_weight: u64,
    weigh: impl Fn(&T) -> u64,
) -> Vec<Vec<T>> {
    let mut groups: Vec<Vec<T>> = Vec::new();
    let mut spare = 0;
    for item in items {
        let weight = weigh(&item);
        if weight <= spare
            && let Some(group) = groups.last_mut()
        {
            group.push(item);
        } else {
            groups.push(vec![item]);
            spare = max_weight;
        }
        spare = spare.saturating_sub(weight);
    }
    groups
}

/// How many of `total` bytes of Parquet one task takes.
pub fn parquet_per_task(cluster: &Cluster, total: u64) -> u64 {
    cluster.split_size(total * TEXT_TO_PARQUET_RATIO) / TEXT_TO_PARQUET_RATIO
}

/// Stages the rows of `files` in `destination`, with more tasks where files must be combined.
pub fn assemble(
    mut files: Vec<TaskFile>,
    destination: &Destination,
    cluster: &mut Cluster,
) -> Result<WriteTotals> {
    // A table with no rows keeps one file, for its schema.
    if files.iter().any(|file| file.slice.row_count() > 0) {
        files.retain(|file| file.slice.row_count() > 0);
    } else {
        files.truncate(1);
    }
    if files.iter().any(|file| file.had_empty_partition_value) {
        destination
            .has_empty_partition_value
            .store(true, Ordering::Relaxed);
    }
    let mut totals = WriteTotals::default();
    for file in files.extract_if(.., |file| file.upload.is_some()) {
        let name = file.relative.clone();
        totals += adopt_task_file(file, &name, destination)?;
    }
    let partitions = group_by_partition(files, destination)?;
    let transaction = destination.cluster_transaction()?;
    let mut names = Vec::new();
    let mut to_combine = Vec::new();
    for (folder, slices) in partitions {
        let groups = plan_files(slices, destination.shape, &destination.options);
        for (number, mut group) in groups.into_iter().enumerate() {
            let name = destination.part_path(&folder, number);
            group.delegation = transaction.delegate(FileNaming::Single(name.clone()))?;
            if let [only] = &group.slices[..]
                && group.delegation.is_none()
                && !group.has_partial_files
            {
                totals += adopt(only, &name, destination)?;
            } else {
                names.push(name);
                to_combine.push(group);
            }
        }
    }
    tracing::debug!(
        renamed = totals.files,
        combined = names.len(),
        "assembling the tasks' files"
    );
    for (name, file) in names.iter().zip(combine(to_combine, destination, cluster)?) {
        totals += adopt_task_file(file, name, destination)?;
    }
    Ok(totals)
}

/// The files in each partition's folder. An unpartitioned table has one folder, with an empty name.
fn group_by_partition(
    files: Vec<TaskFile>,
    destination: &Destination,
) -> Result<BTreeMap<String, Vec<FileSlice>>> {
    let mut partitions = BTreeMap::<_, Vec<_>>::new();
    for file in files {
        let folder_length = file.relative.rfind('/').map_or(0, |slash| slash + 1);
        let folder = file.relative[..folder_length].to_owned();
        partitions.entry(folder).or_default().push(file.slice);
    }
    let options = &destination.options;
    if partitions.len() > options.max_partitions() && !options.partition_by().is_empty() {
        return Err(too_many_partitions(
            options.partition_by(),
            options.max_partitions(),
        ));
    }
    Ok(partitions)
}

/// Makes a task's file the output's file `name`. One that was uploaded has that name already.
pub fn adopt_task_file(
    file: TaskFile,
    name: &str,
    destination: &Destination,
) -> Result<WriteTotals> {
    let Some(upload) = file.upload else {
        return adopt(&file.slice, name, destination);
    };
    destination.cluster_transaction()?.adopt_delegated(upload)?;
    Ok(totals_of(&file.slice))
}

/// Makes the whole file of `slice` the output's file `name`, without reading it.
fn adopt(slice: &FileSlice, name: &str, destination: &Destination) -> Result<WriteTotals> {
    destination.adopt(&slice.file, name)?;
    Ok(totals_of(slice))
}

fn totals_of(whole_file: &FileSlice) -> WriteTotals {
    WriteTotals {
        rows: whole_file.row_count(),
        files: 1,
        bytes: file_size(whole_file),
    }
}

/// One group for each file that a folder is to have.
fn plan_files(
    slices: Vec<FileSlice>,
    shape: OutputShape,
    options: &WriteOptions,
) -> Vec<FileGroup> {
    if let Some(files) = options.files
        && slices[0].row_count() > 0
    {
        return even_groups(&slices, files as u64);
    }
    let max_size = if shape == OutputShape::File {
        u64::MAX
    } else if options.max_file_size.is_none() && !options.partition_by().is_empty() {
        // Every task wrote a small file in every partition.
        MAX_JOINED_SIZE
    } else {
        0
    };
    let groups = group_by_weight(slices, max_size, file_size).into_iter();
    groups
        .map(|slices| FileGroup {
            slices,
            ..FileGroup::default()
        })
        .collect()
}

/// `files` groups that differ by one row at most, or one for each row if there are fewer rows.
fn even_groups(slices: &[FileSlice], files: u64) -> Vec<FileGroup> {
    let total: u64 = slices.iter().map(FileSlice::row_count).sum();
    let files = files.min(total);
    let rows_in_first =
        |groups: usize| (u128::from(total) * groups as u128 / u128::from(files)) as u64;
    let mut groups: Vec<FileGroup> = Vec::new();
    let mut placed = 0;
    for slice in slices {
        let mut start = slice.rows.start;
        while start < slice.rows.end {
            if placed == rows_in_first(groups.len()) {
                groups.push(FileGroup::default());
            }
            let spare = rows_in_first(groups.len()) - placed;
            let rows = start..slice.rows.end.min(start + spare);
            placed += rows.end - rows.start;
            start = rows.end;
            let group = groups.last_mut().expect("the first row opens a group");
            group.has_partial_files |= rows != slice.rows;
            group.slices.push(FileSlice {
                file: slice.file.clone(),
                rows,
            });
        }
    }
    groups
}

/// Has the workers make one file of each group, and returns those in order.
fn combine(
    groups: Vec<FileGroup>,
    destination: &Destination,
    cluster: &mut Cluster,
) -> Result<Vec<TaskFile>> {
    let options = WriteOptions {
        compression: destination.options.compression,
        row_group_size: destination.options.row_group_size,
        ..WriteOptions::default()
    };
    let target = TaskTarget {
        name: destination.name.clone(),
        options,
        existing: destination.existing_table.clone(),
        delegation: None,
    };
    let cost = |group: &FileGroup| {
        group
            .slices
            .iter()
            .map(|slice| file_size(slice) + OPEN_COST)
            .sum::<u64>()
    };
    let cost_per_task =
        parquet_per_task(cluster, groups.iter().map(cost).sum()).max(64 * OPEN_COST);
    let tasks = group_by_weight(groups, cost_per_task, cost)
        .into_iter()
        .map(|groups| Task::Combine(groups, target.clone()));
    let manifests = cluster.run(&destination.scratch_dir()?, tasks.collect(), &|_| ())?;
    Ok(manifests
        .into_iter()
        .flat_map(|manifest| manifest.files)
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{FileEntry, Location};

    #[test]
    fn even_groups_hold_each_row_once_and_in_order() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let slice = |number| FileSlice {
                file: FileEntry {
                    location: Location::local(""),
                    size: Some(number),
                },
                rows: 0..random.u64(1..20),
            };
            let slices: Vec<_> = (0..5).map(slice).collect();
            let rows = |slices: &[FileSlice]| -> Vec<_> {
                let numbered = |slice: &FileSlice| {
                    let file = slice.file.size;
                    slice.rows.clone().map(move |row| (file, row))
                };
                slices.iter().flat_map(numbered).collect()
            };
            let all = rows(&slices);
            let files = random.usize(1..40);
            let groups = even_groups(&slices, files as u64);
            let made: Vec<_> = groups.iter().map(|group| rows(&group.slices)).collect();
            assert_eq!(made.concat(), all);
            assert_eq!(made.len(), files.min(all.len()));
            assert!(
                made.iter()
                    .all(|group| group.len().abs_diff(made[0].len()) <= 1)
            );
        }
    }
}
