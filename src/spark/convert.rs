//! Text to Parquet on a cluster. Samples, types, rejects and the commit are this machine's work.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::assemble::{adopt, assemble};
use super::cluster::Cluster;
use super::rounds::Rounds;
use super::task::{Output, Part};
use crate::convert::{Job, Progress, Summary, summarize, writers};
use crate::error::{Error, Result};
use crate::input::Source;
use crate::output::{Destination, Staged, Written};
use crate::read::{Grain, Pass, Table};
use crate::store::Location;

/// As [`crate::convert::run`].
pub fn convert(job: &Job, mut cluster: Cluster, progress: &Progress) -> Result<Summary> {
    let began = Instant::now();
    let (staged, summary) = stage(job, &mut cluster, progress)?;
    staged.commit()?;
    Ok(Summary {
        seconds: began.elapsed().as_secs_f64(),
        ..summary
    })
}

/// As [`crate::convert::stage`].
pub fn stage(job: &Job, cluster: &mut Cluster, progress: &Progress) -> Result<(Staged, Summary)> {
    let (sources, resources) = (find(&job.inputs, cluster)?, cluster.resources.clone());
    let locations: Vec<_> = sources
        .iter()
        .filter_map(|source| source.location.clone())
        .collect();
    let input_bytes = sources.iter().filter_map(|source| source.size).sum();
    let several = !job.layout.records.is_empty();
    job.check_rejects()?;
    let Some(destination) =
        Destination::open(&job.target, &job.output, several, &locations, &resources)?
    else {
        return Ok((Staged::ignored(), Summary::ignored(job)));
    };
    let workshop = destination.workshop()?;
    let inherited = destination.existing.as_deref().unwrap_or_default();
    let mut table = Table::of_sources(
        sources,
        &job.layout,
        inherited,
        &resources,
        Grain::default(),
    )?;
    // What a writer would refuse is better refused before Spark has started.
    drop(writers(&table, &destination, table.budget()?)?);
    destination.discard()?;

    let output = |tasks| Output::of(&destination, tasks);
    let (mut pass, parts, passes) = settle(&mut table, &workshop, output, cluster, progress)?;
    let mut written = Written::default();
    if several {
        for Part {
            relative, piece, ..
        } in &parts
        {
            written += adopt(piece, relative, &destination)?;
        }
    } else {
        written = assemble(parts, &destination, cluster)?;
    }
    pass.keep_rejects()?;
    let summary = Summary {
        input_bytes,
        passes,
        ..summarize(&table, &pass, written, &destination)
    };
    Ok((destination.staged(written), summary))
}

pub(super) fn find(inputs: &[String], cluster: &Cluster) -> Result<Vec<Source>> {
    let sources = Table::find(inputs, &cluster.resources)?;
    match sources.iter().find(|source| source.size.is_none()) {
        Some(pipe) => Err(Error::usage(format!(
            "a cluster cannot read {}, which is a stream",
            pipe.name
        ))
        .with_help("save it where every worker can see it, or leave --spark out")),
        None => Ok(sources),
    }
}

/// Makes passes until the types hold. Gives the last one, its files, and how many there were.
pub(super) fn settle(
    table: &mut Table,
    workshop: &Location,
    output: impl Fn(usize) -> Output,
    cluster: &mut Cluster,
    progress: &Progress,
) -> Result<(Pass, Vec<Part>, u64)> {
    let total = table
        .inputs
        .iter()
        .filter_map(|input| input.source.size)
        .sum();
    let splits = table.splits(cluster.split_size(total));
    let (output, mut passes) = (&output(splits.len()), 0);
    progress.total.store(total, Relaxed);
    let (pass, parts) = table.until_settled(|table| {
        passes += 1;
        progress.done.store(0, Relaxed);
        progress.pass.store(passes, Relaxed);
        let (pass, parts) = Rounds {
            table,
            workshop,
            output,
            progress,
        }
        .pass(&splits, cluster)?;
        Ok(table.learn(&pass).then_some((pass, parts)))
    })?;
    table.check_doubts()?;
    Ok((pass, parts, passes))
}
