//! Turns the tasks' files into the files that the output is to have, with their rows in order.
//!
//! A file that is right as it is gets a new name, and no more. Whole files are joined without being
//! decoded, and only a number of files, which needs cuts between any two rows, encodes rows again.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering;

use super::cluster::Cluster;
use super::task::{Group, Output, Part, Work};
use crate::commit::Shape;
use crate::error::Result;
use crate::runtime::MB;
use crate::write::{Destination, Piece, WriteOptions, WriteTotals, too_many_partitions};

/// A partition's files are joined up to this size.
const LARGEST_JOINED: u64 = 1024 * MB as u64;
/// Text is about this many times as large as its Parquet.
const PACKING: u64 = 4;
/// Opening and closing a file takes a task as long as copying this much.
const OPENING: u64 = 256 * 1024;

pub fn size(piece: &Piece) -> u64 {
    piece.file.size.unwrap_or(0)
}

/// Runs of `items`, each as long as it can be without weighing more than `most`.
pub fn runs<T>(items: Vec<T>, most: u64, weight: impl Fn(&T) -> u64) -> Vec<Vec<T>> {
    let (mut runs, mut room) = (Vec::<Vec<T>>::new(), 0);
    for item in items {
        let weight = weight(&item);
        match runs.last_mut().filter(|_| weight <= room) {
            Some(run) => run.push(item),
            None => {
                runs.push(vec![item]);
                room = most;
            }
        }
        room = room.saturating_sub(weight);
    }
    runs
}

/// How many bytes of Parquet one task takes.
pub fn share(cluster: &Cluster, total: u64) -> u64 {
    cluster.split_size(total * PACKING) / PACKING
}

pub fn assemble(
    mut parts: Vec<Part>,
    destination: &Destination,
    cluster: &mut Cluster,
) -> Result<WriteTotals> {
    // A table with no rows keeps one file, for its schema.
    if parts.iter().any(|part| part.piece.count() > 0) {
        parts.retain(|part| part.piece.count() > 0);
    } else {
        parts.truncate(1);
    }
    let mut folders = BTreeMap::<_, Vec<_>>::new();
    for Part {
        mut relative,
        piece,
        emptied,
    } in parts
    {
        destination.emptied.fetch_or(emptied, Ordering::Relaxed);
        relative.truncate(relative.rfind('/').map_or(0, |slash| slash + 1));
        folders.entry(relative).or_default().push(piece);
    }
    let options = &destination.options;
    if folders.len() > options.max_partitions().max(1) {
        return Err(too_many_partitions(
            options.partition_by(),
            options.max_partitions(),
        ));
    }
    let (mut written, mut names, mut waiting) = (WriteTotals::default(), Vec::new(), Vec::new());
    for (folder, pieces) in folders {
        for (number, group) in groups(pieces, destination.shape, options)
            .into_iter()
            .enumerate()
        {
            let name = destination.part_name(&folder, number);
            if let ([only], false) = (&group.pieces[..], group.cut) {
                written += adopt(only, &name, destination)?;
            } else {
                names.push(name);
                waiting.push(group);
            }
        }
    }
    for (name, part) in names.iter().zip(gather(waiting, destination, cluster)?) {
        written += adopt(&part.piece, name, destination)?;
    }
    Ok(written)
}

pub fn adopt(piece: &Piece, name: &str, destination: &Destination) -> Result<WriteTotals> {
    destination.adopt(&piece.file, name).map(|()| WriteTotals {
        rows: piece.count(),
        files: 1,
        bytes: size(piece),
    })
}

/// One group for each file that a folder is to have.
fn groups(pieces: Vec<Piece>, shape: Shape, options: &WriteOptions) -> Vec<Group> {
    let most = match options.files {
        Some(files) if pieces[0].count() > 0 => return even_groups(&pieces, files as u64),
        _ if shape == Shape::File => u64::MAX,
        _ if options.max_file_size.is_none() && !options.partition_by().is_empty() => {
            LARGEST_JOINED
        }
        _ => 0,
    };
    runs(pieces, most, size)
        .into_iter()
        .map(|pieces| Group { pieces, cut: false })
        .collect()
}

/// `files` groups that differ by one row at most, or one for each row if there are fewer.
fn even_groups(pieces: &[Piece], files: u64) -> Vec<Group> {
    let total: u64 = pieces.iter().map(Piece::count).sum();
    let files = files.min(total);
    let border = |number: usize| (u128::from(total) * number as u128 / u128::from(files)) as u64;
    let (mut groups, mut placed) = (Vec::<Group>::new(), 0);
    for piece in pieces {
        let mut start = piece.rows.start;
        while start < piece.rows.end {
            if placed == border(groups.len()) {
                groups.push(Group::default());
            }
            let rows = start..piece.rows.end.min(start + border(groups.len()) - placed);
            (start, placed) = (rows.end, placed + rows.end - rows.start);
            let group = groups.last_mut().expect("the first border is zero");
            group.cut |= rows != piece.rows;
            group.pieces.push(Piece {
                file: piece.file.clone(),
                rows,
            });
        }
    }
    groups
}

/// One file for each group, in order.
fn gather(
    groups: Vec<Group>,
    destination: &Destination,
    cluster: &mut Cluster,
) -> Result<Vec<Part>> {
    let weight = |group: &Group| {
        group
            .pieces
            .iter()
            .map(|piece| size(piece) + OPENING)
            .sum::<u64>()
    };
    let WriteOptions {
        compression,
        row_group_size,
        ..
    } = destination.options;
    let options = WriteOptions {
        compression,
        row_group_size,
        ..WriteOptions::default()
    };
    let output = Output {
        name: destination.name.clone(),
        options,
        existing: None,
    };
    let share = share(cluster, groups.iter().map(weight).sum()).max(64 * OPENING);
    let work = runs(groups, share, weight)
        .into_iter()
        .map(|groups| Work::Gather(groups, output.clone()));
    let manifests = cluster.run(&destination.workshop()?, work.collect(), &|_| ())?;
    Ok(manifests
        .into_iter()
        .flat_map(|manifest| manifest.parts)
        .collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::{Entry, Location};

    #[test]
    fn even_groups_hold_each_row_once_and_in_order() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..200 {
            let piece = |number| Piece {
                file: Entry {
                    location: Location::local(""),
                    size: Some(number),
                },
                rows: 0..random.u64(1..20),
            };
            let pieces: Vec<_> = (0..5).map(piece).collect();
            let rows = |pieces: &[Piece]| -> Vec<_> {
                pieces
                    .iter()
                    .flat_map(|it| it.rows.clone().map(|row| (it.file.size, row)))
                    .collect()
            };
            let (all, files) = (rows(&pieces), random.usize(1..40));
            let made: Vec<_> = even_groups(&pieces, files as u64)
                .iter()
                .map(|it| rows(&it.pieces))
                .collect();
            assert_eq!(
                (made.concat(), made.len()),
                (all.clone(), files.min(all.len()))
            );
            assert!(
                made.iter()
                    .all(|group| group.len().abs_diff(made[0].len()) <= 1)
            );
        }
    }
}
