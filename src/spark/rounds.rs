//! One pass over a table's splits, in as many rounds of tasks as it takes for every guess to stand.
//!
//! Answers are taken in the input's order. A split that does not start where the one before it
//! ended is run again, and so the first split of each round is always right. Rounds start small,
//! so that bad data or a wrong type near the start is found before the rest is converted.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::Relaxed;

use super::cluster::Cluster;
use super::task::{Manifest, Output, Part, Work};
use crate::error::Result;
use crate::read::{Frontier, Pass, Progress, Split, Table};
use crate::store::Location;

const FIRST_ROUND: usize = 256;
/// A round's orders and answers are all in memory at once, here and in Spark's driver.
const LARGEST_ROUND: usize = 8192;

struct Slot<'a> {
    split: &'a Split,
    answer: Option<Manifest>,
}

pub struct Rounds<'a> {
    pub table: &'a Table,
    pub workshop: &'a Location,
    pub output: &'a Output,
    pub progress: &'a Progress,
}

impl Rounds<'_> {
    /// What the pass found, and its files in order. They are complete only if the types held.
    pub fn pass(&self, splits: &[Split], cluster: &mut Cluster) -> Result<(Pass, Vec<Part>)> {
        let (table, models) = (self.table, self.table.models());
        let (mut pass, mut parts, mut frontier) =
            (table.begin_pass(false)?, Vec::new(), Frontier::default());
        let mut slots: VecDeque<_> = splits
            .iter()
            .map(|split| Slot {
                split,
                answer: None,
            })
            .collect();
        let (total, mut width) = (self.progress.total.load(Relaxed), FIRST_ROUND);
        while !slots.is_empty() {
            let due = self.due(slots.iter().take(width), frontier);
            let brief = |&(at, start): &(usize, _)| {
                let briefing = table.brief(slots[at].split, start, &models, &pass)?;
                Ok(Work::Convert(Box::new(briefing), self.output.clone()))
            };
            let before = (splits.len() - slots.len()) as u64;
            let show = |done| {
                _ = self
                    .progress
                    .done
                    .fetch_max(total / splits.len() as u64 * (before + done), Relaxed)
            };
            let answers = cluster.run(
                self.workshop,
                due.iter().map(brief).collect::<Result<_>>()?,
                &show,
            )?;
            due.iter()
                .zip(answers)
                .for_each(|(&(at, _), answer)| slots[at].answer = Some(answer));

            // The first split was told where it starts, so its answer needs no check.
            let mut informed = true;
            while let Some(Slot { split, answer }) = slots.front_mut() {
                let start = table.continues(split).then_some(frontier.offset);
                if !is_passed(split, start) {
                    let stands =
                        |it: &mut Manifest| informed || table.bears_out(split, &it.findings, start);
                    let Some(Manifest {
                        parts: new,
                        findings,
                        rejects,
                    }) = answer.take_if(stands)
                    else {
                        break;
                    };
                    table.take_findings(
                        &mut pass,
                        &mut frontier,
                        split,
                        findings,
                        rejects.as_ref(),
                    )?;
                    parts.extend(new);
                }
                informed = false;
                slots.pop_front();
            }
            width = (width * 4).min(LARGEST_ROUND);
        }
        Ok((pass, parts))
    }

    /// The slots to run, each with where its first row starts, if the split before it has said.
    fn due<'a>(
        &self,
        slots: impl Iterator<Item = &'a Slot<'a>>,
        frontier: Frontier,
    ) -> Vec<(usize, Option<u64>)> {
        let (mut due, mut end) = (Vec::new(), Some(frontier.offset));
        for (at, Slot { split, answer }) in slots.enumerate() {
            let start = end.filter(|_| self.table.continues(split));
            match answer {
                _ if is_passed(split, start) => {}
                Some(it) if at > 0 && self.table.bears_out(split, &it.findings, start) => {
                    end = it.findings.end
                }
                _ => {
                    due.push((at, start));
                    end = None;
                }
            }
        }
        due
    }
}

/// Whether the rows before `split` reach past its end, and leave it none.
fn is_passed(split: &Split, start: Option<u64>) -> bool {
    split
        .range
        .as_ref()
        .zip(start)
        .is_some_and(|(range, start)| start >= range.end)
}
