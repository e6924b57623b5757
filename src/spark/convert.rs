//! Converts text to Parquet on a cluster. The workers read and write the rows. Sampling, the types,
//! the rejects file and the commit stay with this machine.

use super::assemble::{adopt_task_file, assemble, group_by_weight};
use super::cluster::Cluster;
use super::rounds::ClusterPass;
use super::task::{Task, TaskFile, TaskTarget};
use crate::commit::Mode;
use crate::convert::{self, Backend, ConvertRequest, LocalBackend, Summary, open_writers};
use crate::error::{Error, Result};
use crate::incremental::{FilePiece, hash_pieces};
use crate::input::Source;
use crate::runtime::{Resources, Run, Stage};
use crate::scan::{FinalPass, Scanner, SplitPlan};
use crate::store::Location;
use crate::write::{Destination, WriteOptions, WriteTotals};

/// Carries out `request` on the `cluster`, or on this machine if there is none.
pub fn convert_here_or_on(
    cluster: Option<Cluster>,
    request: &ConvertRequest,
    resources: &Resources,
) -> Result<Summary> {
    match cluster {
        Some(mut cluster) => convert::run(request, &mut cluster),
        None => convert::run(request, &mut LocalBackend(resources)),
    }
}

impl Backend for Cluster {
    fn resources(&self) -> &Resources {
        &self.resources
    }

    fn check_options(&self, options: &WriteOptions) -> Result<()> {
        let option = match options.mode() {
            Mode::Upsert => "--mode upsert",
            _ if options.evolves() => "--evolve",
            _ => return Ok(()),
        };
        Err(Error::usage(format!("{option} does not work on a cluster"))
            .with_help("leave --spark out"))
    }

    fn check_sources(&self, sources: &[Source]) -> Result<()> {
        let Some(stream) = sources.iter().find(|source| source.size.is_none()) else {
            return Ok(());
        };
        let message = format!("a cluster cannot read {}, which is a stream", stream.name);
        Err(Error::usage(message)
            .with_help("save it where every worker can see it, or leave --spark out"))
    }

    fn hash_pieces(
        &mut self,
        pieces: Vec<FilePiece>,
        destination: &Destination,
    ) -> Result<Vec<u64>> {
        let total_size = pieces.iter().map(|piece| piece.size).sum();
        let task_size = self.split_size(total_size);
        // One task's worth is hashed here sooner than a job can start.
        if total_size <= task_size {
            return hash_pieces(&pieces, &self.resources);
        }
        let groups = group_by_weight(pieces, task_size, |piece| piece.size);
        let tasks = groups.into_iter().map(Task::Hash).collect();
        let manifests = self.run(&destination.scratch_dir()?, tasks, &|_| ())?;
        Ok(manifests
            .into_iter()
            .flat_map(|manifest| manifest.hashes)
            .collect())
    }

    fn write_rows(
        &mut self,
        scanner: &mut Scanner,
        destination: &Destination,
    ) -> Result<FinalPass<WriteTotals>> {
        let scratch_dir = destination.scratch_dir()?;
        // What a writer would refuse is better refused before Spark has started.
        drop(open_writers(
            &scanner.schema,
            destination,
            scanner.budget()?,
        )?);
        destination.discard()?;

        let target = |tasks| TaskTarget::new(destination, tasks);
        let pass = convert_splits(scanner, &scratch_dir, target, self)?;
        let mut totals = WriteTotals::default();
        if scanner.inputs.layout.records.is_empty() {
            destination.declare_columns(&scanner.schema.tables[0].fields())?;
            totals = assemble(pass.output, destination, self)?;
        } else {
            // One task has read all records, and its files have their final names already.
            for file in pass.output {
                let name = file.relative.clone();
                totals += adopt_task_file(file, &name, destination)?;
            }
        }
        Ok(FinalPass {
            output: totals,
            result: pass.result,
            passes: pass.passes,
        })
    }
}

/// Has the workers convert every split into files in `scratch_dir`, with types that hold for all
/// rows. `target` gives their write options, from the number of tasks.
pub(super) fn convert_splits(
    scanner: &mut Scanner,
    scratch_dir: &Location,
    target: impl Fn(usize) -> Result<TaskTarget>,
    cluster: &mut Cluster,
) -> Result<FinalPass<Vec<TaskFile>>> {
    let total_size = scanner.inputs.stored_size().unwrap_or(0);
    let split_size = cluster.split_size(total_size);
    scanner.repeat_until_types_hold(|scanner, _| {
        // An input that was detected again may have another first row.
        let plan = SplitPlan::new(&scanner.inputs, split_size);
        tracing::debug!(
            splits = plan.splits.len(),
            split_size,
            "cut the inputs into splits"
        );
        let target = target(plan.splits.len())?;
        Run::current()
            .progress()
            .start(Stage::Reading, Some(total_size));
        let outcome = ClusterPass::new(scanner, &plan, scratch_dir, &target)?.run(cluster);
        // A change of the input comes first, since it may be the cause of any other error.
        scanner.inputs.check_unchanged()?;
        outcome
    })
}
