//! One pass, shared between machines: cuts the inputs into splits, reads one, and joins the findings.
//!
//! This is a scan's bargain on a larger scale. A split guesses where its first row starts and
//! what its encoding is, and its findings count only once the splits before it bear that out.

use std::collections::HashSet;
use std::io::BufReader;
use std::ops::Range;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::blocks::END;
use super::pass::Counts;
use super::rejects::Reject;
use super::worker::guess_start;
use super::{Grain, Input, Pass, Progress, Request, Table, max_row_size};
use crate::column::{Collector, Field};
use crate::error::{Error, ErrorKind, Result};
use crate::input::{Access, Charset, Source};
use crate::layout::Layout;
use crate::parse::Evidence;
use crate::resources::Resources;
use crate::store::{Entry, Location};

/// Whole inputs, or the rows of one input that start in `range`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Split {
    pub inputs: Range<usize>,
    pub range: Option<Range<u64>>,
}

/// All that another machine needs to read a split as this one would.
#[derive(Clone, Serialize, Deserialize)]
pub struct Briefing {
    pub layout: Layout,
    /// The split's own, after the earlier ones that give the columns their order.
    pub inputs: Vec<Handle>,
    /// In terms of `inputs`.
    split: Split,
    /// A row is known to start where the range does.
    exact: bool,
    /// For each relation and column: the evidence so far, and whether other columns have decimal commas.
    evidence: Vec<Vec<(Evidence, bool)>>,
    /// The types have failed already, so rows are not wanted.
    pub surveys: bool,
}

/// An input, as any machine can open it.
#[derive(Clone, Serialize, Deserialize)]
pub struct Handle {
    /// With an absolute path. For a member of a zip, the zip.
    pub file: Entry,
    /// What the file is called in messages.
    pub file_name: String,
    name: String,
    charset: Option<String>,
}

/// What was found in a split. Lines are numbered as if the input's rows began with it.
#[derive(Default, Serialize, Deserialize)]
pub struct Findings {
    /// Of a range: where its first row was taken to start, and where its last one ended.
    start: Option<u64>,
    pub end: Option<u64>,
    lines: u64,
    /// For each of the split's inputs.
    charsets: Vec<Option<String>>,
    /// Only for as long as the start is a guess is this no reason to stop.
    error: Option<Error>,
    misfit: bool,
    counts: Counts,
    evidence: Vec<Vec<(Evidence, u64)>>,
    first_bad_row: Option<Error>,
}

/// How far the findings that were taken reach into an input that has several splits.
#[derive(Clone, Copy, Default)]
pub struct Frontier {
    /// Where the next row starts.
    pub offset: u64,
    lines: u64,
}

impl Findings {
    /// Whether the rows that were passed on are all of the split's, with the briefed types.
    pub fn is_complete(&self) -> bool {
        self.end.is_some() && !self.misfit
    }

    pub fn has_bad_rows(&self) -> bool {
        self.first_bad_row.is_some()
    }
}

impl Input {
    /// What a cut must be a multiple of. `None` if the input can only be read from its start.
    fn cut_unit(&self) -> Option<u64> {
        let version = self
            .source
            .location
            .as_ref()?
            .as_remote()
            .and_then(|address| address.version.as_ref());
        match &self.shape.format {
            _ if !self.source.is_splittable(self.transcode) => None,
            _ if version.is_some_and(|version| !version.has_ranges) => None,
            format if format.counts_records() => format.stride().map(|stride| stride as u64),
            _ => Some(1),
        }
    }

    fn charset_name(&self) -> Option<String> {
        self.charset.get().map(|charset| charset.name().into())
    }
}

impl Table {
    /// Splits of about `size` stored bytes, in order.
    pub fn splits(&self, size: u64) -> Vec<Split> {
        // Each record type has one file, and a record needs its parent's line.
        if self.records.is_some() {
            return vec![Split {
                inputs: 0..self.inputs.len(),
                range: None,
            }];
        }
        let (mut splits, mut room) = (Vec::<Split>::new(), 0);
        for (at, input) in self.inputs.iter().enumerate() {
            let (stored, first) = (input.source.size.unwrap_or(size), input.shape.data_start);
            let rows = stored.saturating_sub(first);
            match (input.cut_unit().filter(|_| rows > size), splits.last_mut()) {
                (Some(unit), _) => {
                    let step = rows.div_ceil(rows.div_ceil(size)).next_multiple_of(unit);
                    splits.extend((first..stored).step_by(step as usize).map(|start| Split {
                        inputs: at..at + 1,
                        range: Some(
                            start..if start + step < stored {
                                start + step
                            } else {
                                END
                            },
                        ),
                    }));
                    room = 0;
                }
                (None, Some(last)) if stored <= room => {
                    (last.inputs.end, room) = (at + 1, room - stored)
                }
                (None, _) => {
                    splits.push(Split {
                        inputs: at..at + 1,
                        range: None,
                    });
                    room = size.saturating_sub(stored);
                }
            }
        }
        splits
    }

    /// The inputs that are the first to have their header: they alone decide the columns.
    pub fn models(&self) -> Vec<usize> {
        let mut seen = HashSet::new();
        (0..self.inputs.len())
            .filter(|&at| seen.insert(&self.inputs[at].shape.names))
            .collect()
    }

    /// Whether `split` goes on from where another one ended.
    pub fn continues(&self, split: &Split) -> bool {
        let first = self.inputs[split.inputs.start].shape.data_start;
        split
            .range
            .as_ref()
            .is_some_and(|range| range.start > first)
    }

    /// Briefs a reader of `split` with all that `pass` has shown. `start` is where its first row starts.
    pub fn brief(
        &self,
        split: &Split,
        start: Option<u64>,
        models: &[usize],
        pass: &Pass,
    ) -> Result<Briefing> {
        let (before, after) =
            models.split_at(models.partition_point(|&at| at < split.inputs.start));
        let after = after.iter().filter(|&&at| at >= split.inputs.end);
        let handle = |at: usize| {
            let (input, source) = (&self.inputs[at], &self.inputs[at].source);
            let location = source
                .location
                .as_ref()
                .expect("only stored inputs are split");
            let (file_name, name) = (location.to_string(), source.name.clone());
            let size = source.size.filter(|_| file_name == name);
            let file = Entry {
                location: location.absolute()?,
                size,
            };
            Ok(Handle {
                file,
                file_name,
                name,
                charset: input.charset_name(),
            })
        };
        let inputs = before
            .iter()
            .copied()
            .chain(split.inputs.clone())
            .chain(after.copied())
            .map(handle);
        let evidence = self
            .relations
            .iter()
            .zip(&pass.evidence)
            .map(|(relation, evidence)| {
                evidence
                    .iter()
                    .zip(&relation.columns)
                    .map(|(it, column)| (*it, column.rule.commas_nearby))
                    .collect()
            });
        Ok(Briefing {
            layout: self.layout.clone(),
            inputs: inputs.collect::<Result<_>>()?,
            split: Split {
                inputs: before.len()..before.len() + split.inputs.len(),
                range: split
                    .range
                    .as_ref()
                    .map(|range| start.unwrap_or(range.start)..range.end),
            },
            exact: start.is_some()
                || !self.continues(split)
                || self.inputs[split.inputs.start]
                    .shape
                    .format
                    .counts_records(),
            evidence: evidence.collect(),
            surveys: pass.misfit,
        })
    }

    /// The table that `briefing` was made from, as far as its split needs it.
    pub fn briefed(
        briefing: &Briefing,
        inherited: &[Field],
        resources: &Resources,
    ) -> Result<Self> {
        let (layout, mut inputs) = (&briefing.layout, Vec::new());
        for handles in briefing
            .inputs
            .chunk_by(|one, other| one.file.location == other.file.location)
        {
            // Only its members' sizes are known of a zip, but a source without one would be a pipe.
            let Handle {
                file, file_name, ..
            } = &handles[0];
            let mut source = Source::of_entry(
                Entry {
                    size: file.size.or(Some(END)),
                    ..file.clone()
                },
                resources,
            );
            source.name = file_name.clone();
            let members = source.unpack(resources)?;
            for handle in handles {
                let member = members
                    .iter()
                    .find(|member| member.name == handle.name)
                    .ok_or_else(super::changed)?;
                inputs.push(Input::open(
                    member.clone(),
                    layout,
                    max_row_size(layout, resources)?,
                )?);
            }
        }
        let mut table = Self::of_inputs(inputs, layout, inherited, resources, Grain::default())?;
        // Only the sum over all splits can pass the limit.
        table.layout.max_errors = None;
        for (input, handle) in table.inputs.iter_mut().zip(&briefing.inputs) {
            if let (None, Some(name)) = (input.charset.get(), &handle.charset) {
                input.charset = OnceLock::from(Charset::named(name)?);
            }
        }
        let columns = table
            .relations
            .iter_mut()
            .flat_map(|relation| &mut relation.columns);
        for (column, known) in columns.zip(briefing.evidence.iter().flatten()) {
            (column.evidence, column.rule.commas_nearby) = *known;
        }
        Ok(table)
    }

    /// As [`Self::scan`], on the briefed split. Bad data is a finding, since the start may be wrong.
    pub fn scan_split<C: Collector>(
        &self,
        briefing: &Briefing,
        collector: impl Fn(usize) -> C + Sync,
        collect: impl FnMut(usize, C::Part) -> Result<()> + Send,
    ) -> Result<Findings> {
        let (mut split, mut findings) = (briefing.split.clone(), Findings::default());
        let inputs = &self.inputs[split.inputs.clone()];
        if let Some(range) = &mut split.range {
            if !briefing.exact {
                let text = inputs[0].open_text(&Access {
                    from: range.start - 1,
                    ..Access::default()
                })?;
                let Some(start) = guess_start(&inputs[0], &text, range.start)? else {
                    return Ok(findings);
                };
                range.start = start;
            }
            findings.start = Some(range.start);
        }
        let is_empty = split.range.as_ref().is_some_and(Range::is_empty);
        let request = Request {
            surveys: briefing.surveys,
            split: Some(split),
            ..Request::of_all(self)
        };
        let scanned = self.scan(&request, &Progress::default(), collector, collect);
        findings.charsets = inputs.iter().map(Input::charset_name).collect();
        let mut pass = match scanned {
            Err(error) if error.kind() == ErrorKind::Data => {
                return Ok(Findings {
                    error: Some(error),
                    ..findings
                });
            }
            other => other?,
        };
        pass.keep_rejects()?;
        let evidence = pass.evidence.into_iter().zip(pass.markers);
        Ok(Findings {
            end: if is_empty {
                findings.start
            } else {
                Some(pass.end.0)
            },
            lines: pass.end.1.saturating_sub(inputs[0].shape.lines_before),
            misfit: pass.misfit,
            counts: pass.counts,
            evidence: evidence
                .map(|(evidence, markers)| evidence.into_iter().zip(markers).collect())
                .collect(),
            first_bad_row: pass.first_bad_row,
            ..findings
        })
    }

    /// Whether `findings` agree with all that is known by now, such as where the split's first row starts.
    pub fn bears_out(&self, split: &Split, findings: &Findings, start: Option<u64>) -> bool {
        let known = self.inputs[split.inputs.start].charset_name();
        let guessed = findings.charsets.first().cloned().flatten();
        // Which cell is bad depends on the encoding, and on how a declared date's spelling was settled.
        let mut columns = self.relations.iter().flat_map(|relation| &relation.columns);
        let unsettled = columns.any(|it| it.rule.kind.is_some() && !it.evidence.is_final(&it.rule));
        let doubtful = findings.error.is_some() && (unsettled || known != guessed);
        start.is_none_or(|start| findings.start == Some(start))
            && known
                .zip(guessed)
                .is_none_or(|(known, guessed)| known == guessed)
            && !doubtful
    }

    /// Adds findings that were [borne out](Self::bears_out) to `pass`, with the split's file of rejects.
    pub fn take_findings(
        &self,
        pass: &mut Pass,
        at: &mut Frontier,
        split: &Split,
        findings: Findings,
        rejects: Option<&Location>,
    ) -> Result<()> {
        let above = if self.continues(split) { at.lines } else { 0 };
        if let Some(error) = findings.error {
            return Err(error.after_lines(above));
        }
        pass.first_bad_row = pass
            .first_bad_row
            .take()
            .or(findings.first_bad_row.map(|it| it.after_lines(above)));
        pass.counts += findings.counts;
        pass.check_error_limit(self)?;
        if let (Some(all), Some(file)) = (&mut pass.rejects, rejects) {
            for reject in
                serde_json::Deserializer::from_reader(BufReader::new(file.open(0)?)).into_iter()
            {
                let reject: Reject =
                    reject.map_err(|cause| Error::io(format_args!("read {file}"), cause.into()))?;
                all.write(&Reject {
                    line: reject.line + above,
                    ..reject
                })?;
            }
        }
        for (input, name) in self.inputs[split.inputs.clone()]
            .iter()
            .zip(&findings.charsets)
        {
            if let (None, Some(name)) = (input.charset.get(), name) {
                _ = input.charset.set(Charset::named(name)?);
            }
        }
        pass.misfit |= findings.misfit;
        pass.merge(self, findings.evidence);
        *at = Frontier {
            offset: findings.end.unwrap_or(END),
            lines: above + findings.lines,
        };
        Ok(())
    }
}
