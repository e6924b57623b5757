//! Chooses each record's REDEFINES branch by the code in its segment field.
//!
//! The columns of the other branches are null, and are never parsed. A REDEFINES of which no branch
//! has a code is left alone.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use super::codes::Codes;
use crate::column::{Arena, ColumnBuffer, Span};
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{self, ColumnSpec, Layout, is_cobol_name};
use crate::wording::suggestion;

/// The segment field, and the branches that its codes choose.
pub struct Segments {
    /// Where the segment field lies.
    pub field: Range<usize>,
    codes: Codes,
    /// This index, after those of the codes, stands for any other value.
    unlisted: usize,
    /// For each branch and each index of a code, whether such a record has that branch.
    branches: Vec<Vec<bool>>,
    /// The index in `branches` for each `branch` of a column, unless all records have it.
    branch_indexes: HashMap<Vec<String>, usize>,
}

/// Which rows of a block have each branch. Its buffers are reused for block after block.
#[derive(Default)]
pub struct SegmentRows {
    /// The segment field of each row.
    pub cells: ColumnBuffer,
    codes: Vec<usize>,
    branches: Vec<BranchRows>,
    /// How many rows have a code that chooses no branch.
    pub unlisted: u64,
}

#[derive(Default)]
struct BranchRows {
    /// For each row, 1 if it has the branch.
    present: Vec<u8>,
    /// The indexes of those rows.
    indexes: Vec<u32>,
}

impl Segments {
    /// `None` if the layout has no segment field.
    pub fn new(layout: &Layout, charset: Charset) -> Result<Option<Self>> {
        let (Some(name), Some(segments)) = (&layout.segment_field, &layout.segment) else {
            return Ok(None);
        };
        let columns = &layout.columns;
        let Some(index) = columns
            .iter()
            .position(|column| is_cobol_name(name, &column.name))
        else {
            let known = columns.iter().map(|column| column.name.as_str());
            let message = format!("--segment-field names \"{name}\", which is no column");
            return Err(Error::usage(message).with_help(suggestion(name, known)));
        };
        let mut chosen_by_code = Vec::new();
        for groups in segments.values() {
            chosen_by_code.push(chosen_branches(layout, &groups.0)?);
        }
        chosen_by_code.push(HashSet::new());
        let is_chosen = |name: &String| chosen_by_code.iter().any(|chosen| chosen.contains(name));
        let redefines = layout.redefines.iter().flatten();
        let optional: HashSet<_> = redefines
            .filter(|branches| branches.iter().any(is_chosen))
            .flatten()
            .collect();

        let mut branches = Vec::new();
        let mut branch_indexes = HashMap::new();
        for path in columns.iter().filter_map(|column| column.branch.as_ref()) {
            let needed: Vec<_> = path.iter().filter(|name| optional.contains(name)).collect();
            if !needed.is_empty() && !branch_indexes.contains_key(path) {
                let has_all = |chosen: &HashSet<_>| needed.iter().all(|name| chosen.contains(name));
                branch_indexes.insert(path.clone(), branches.len());
                branches.push(chosen_by_code.iter().map(has_all).collect());
            }
        }
        Ok(Some(Self {
            field: layout::column_ranges(columns)?.swap_remove(index),
            codes: Codes::new(segments.keys(), &columns[index], charset)?,
            unlisted: segments.len(),
            branches,
            branch_indexes,
        }))
    }

    /// The index of the branch that `column` is in. `None` if all records have the column.
    pub fn branch_of(&self, column: &ColumnSpec) -> Option<usize> {
        self.branch_indexes.get(column.branch.as_ref()?).copied()
    }

    /// The branch of the least nested of `columns`, which are a group's.
    pub(super) fn common_branch<'a>(
        &self,
        columns: impl Iterator<Item = &'a ColumnSpec>,
    ) -> Option<usize> {
        let outermost = columns.min_by_key(|column| column.branch.as_ref().map(Vec::len));
        self.branch_of(outermost?)
    }

    /// Whether `record`, whose positions count bytes, has the branch at this index.
    pub(super) fn has_branch(&self, record: &[u8], branch: usize) -> bool {
        let field = record.get(self.field.clone()).unwrap_or_default();
        self.branches[branch][self.code_of(field)]
    }

    #[inline]
    fn code_of(&self, field: &[u8]) -> usize {
        self.codes.find(field).unwrap_or(self.unlisted)
    }

    /// Fills in the rest of `rows` from its `cells`.
    pub fn choose(&self, text: &Arena, rows: &mut SegmentRows) {
        rows.codes.clear();
        rows.codes
            .resize(rows.cells.present.len(), self.code_of(&[]));
        for (row, &cell) in rows.cells.rows_with_values().zip(&rows.cells.spans) {
            rows.codes[row] = self.code_of(text.get(cell));
        }
        let unlisted = rows.codes.iter().filter(|&&code| code == self.unlisted);
        rows.unlisted = unlisted.count() as u64;
        rows.branches
            .resize_with(self.branches.len(), BranchRows::default);
        for (branch, has_branch) in rows.branches.iter_mut().zip(&self.branches) {
            branch.fill(rows.codes.iter().map(|&code| has_branch[code]));
        }
    }
}

/// The branches called `names`, and those that they lie in.
fn chosen_branches<'a>(layout: &'a Layout, names: &[String]) -> Result<HashSet<&'a String>> {
    let all = || layout.redefines.iter().flatten().flatten();
    let mut chosen = HashSet::new();
    for name in names {
        let Some(branch) = all().find(|branch| is_cobol_name(name, branch)) else {
            let message = format!("--segment names \"{name}\", which is no branch of a REDEFINES");
            let help = match all().next() {
                Some(_) => suggestion(name, all().map(String::as_str)),
                None => "give a copybook that has a REDEFINES, or several records".into(),
            };
            return Err(Error::usage(message).with_help(help));
        };
        chosen.insert(branch);
        let mut paths = layout
            .columns
            .iter()
            .filter_map(|column| column.branch.as_ref());
        if let Some(path) = paths.find(|path| path.contains(branch)) {
            chosen.extend(path.iter().take_while(|&outer| outer != branch));
        }
    }
    Ok(chosen)
}

impl BranchRows {
    fn fill(&mut self, has_branch: impl Iterator<Item = bool>) {
        self.present.clear();
        self.present.extend(has_branch.map(u8::from));
        self.indexes.resize(self.present.len(), 0);
        // Branches alternate unpredictably, so every index is stored, and the next may overwrite
        // it.
        let mut count = 0;
        for (row, &present) in (0..).zip(&self.present) {
            self.indexes[count] = row;
            count += usize::from(present);
        }
        self.indexes.truncate(count);
    }
}

impl SegmentRows {
    /// Makes `column`, which holds text, null in the rows that lack the branch at this index.
    pub fn keep_branch(&self, branch: usize, column: &mut ColumnBuffer) {
        let branch = &self.branches[branch];
        let spans: &mut [Span] = &mut column.spans;
        if spans.len() == column.present.len() {
            for (kept, &row) in branch.indexes.iter().enumerate() {
                spans[kept] = spans[row as usize];
            }
            column.spans.truncate(branch.indexes.len());
            column.present.copy_from_slice(&branch.present);
            return;
        }
        let mut seen = 0;
        let mut kept = 0;
        for (present, &has_branch) in column.present.iter_mut().zip(&branch.present) {
            let Some(&span) = spans.get(seen) else {
                break;
            };
            spans[kept] = span;
            seen += usize::from(*present);
            *present &= has_branch;
            kept += usize::from(*present);
        }
        column.spans.truncate(kept);
    }
}
