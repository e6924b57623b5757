//! Decides a table's columns: which there are, what they are called, and each one's rule.

use std::collections::{HashMap, HashSet};

use super::Input;
use super::names::{make_unique, snake_case};
use super::occurs::Repeats;
use super::shape::is_fixed;
use crate::column::Field;
use crate::error::{Error, Result};
use crate::input::Charset;
use crate::layout::{self, Column, Layout, Record, Storage, Type};
use crate::parse::{Evidence, Rule, constant_type};
use crate::tokenize::{Format, Slot};
use crate::wording::suggestion;

/// One table that the inputs give.
pub struct Relation {
    /// Its record type's.
    pub name: Option<String>,
    pub columns: Vec<Planned>,
    pub(super) repeats: Option<Repeats>,
}

pub struct Planned {
    pub name: String,
    /// What the input calls it, and all that the user said of it.
    pub declared: Column,
    pub origin: Origin,
    pub rule: Rule,
    pub evidence: Evidence,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Origin {
    /// Each input has its own slot for it, or lacks it.
    Input,
    Constant(String),
    SourceName,
    Line,
    ParentLine,
}

impl Relation {
    pub fn fields(&self) -> Vec<Field> {
        let field = |column: &Planned| Field {
            name: column.name.clone(),
            kind: column.evidence.reading(&column.rule).kind,
        };
        self.columns.iter().map(field).collect()
    }

    /// Whether no further row can change a type.
    pub fn is_final(&self) -> bool {
        self.columns
            .iter()
            .all(|column| column.evidence.is_final(&column.rule))
    }
}

/// A column on its way to being planned.
struct Draft {
    name: String,
    declared: Column,
    origin: Origin,
    /// For each input.
    slots: Vec<Option<Slot>>,
}

impl Draft {
    fn new(name: &str, origin: Origin, kind: Option<Type>, inputs: usize) -> Self {
        let declared = Column {
            name: name.into(),
            kind,
            ..Column::default()
        };
        Self {
            name: name.into(),
            declared,
            origin,
            slots: vec![None; inputs],
        }
    }
}

/// Finds drafts by the input's name or the output's, exactly or else in any case.
struct Index(HashMap<String, usize>);

impl Index {
    fn of(drafts: &[Draft]) -> Self {
        let spellings: [fn(&Draft) -> String; 4] = [
            |draft| draft.name.trim().to_lowercase(),
            |draft| draft.declared.name.trim().to_lowercase(),
            |draft| draft.name.clone(),
            |draft| draft.declared.name.clone(),
        ];
        Self(
            spellings
                .iter()
                .flat_map(|spell| drafts.iter().map(spell).zip(0..))
                .collect(),
        )
    }

    fn get(&self, name: &str) -> Option<usize> {
        self.0
            .get(name)
            .or_else(|| self.0.get(&name.trim().to_lowercase()))
            .copied()
    }
}

fn unknown<'a>(name: &str, asker: &str, drafts: impl IntoIterator<Item = &'a Draft>) -> Error {
    Error::usage(format!(
        "{asker} names the column \"{name}\", which the input does not have"
    ))
    .with_help(suggestion(
        name,
        drafts.into_iter().map(|draft| draft.name.as_str()),
    ))
}

/// Plans the relations, and tells each input where it has their columns.
pub(super) fn plan(
    layout: &Layout,
    inputs: &mut [Input],
    inherited: &[Field],
) -> Result<Vec<Relation>> {
    let mut tables = Vec::new();
    for record in layout.records.iter().filter(|record| !record.skip) {
        tables.push((
            Some(record.name.clone()),
            record_drafts(record, is_fixed(layout), inputs.len())?,
        ));
    }
    if tables.is_empty() {
        tables.push((None, input_drafts(layout, inputs)?));
    }
    tables
        .iter_mut()
        .for_each(|(_, drafts)| name_and_extend(layout, drafts, inputs.len()));
    let indexes: Vec<_> = tables.iter().map(|(_, drafts)| Index::of(drafts)).collect();
    let asked = layout.types.keys().map(|name| (name, "--type"));
    for (name, asker) in asked.chain(
        layout
            .select
            .iter()
            .flatten()
            .map(|name| (name, "--select")),
    ) {
        if indexes.iter().all(|index| index.get(name).is_none()) {
            return Err(unknown(
                name,
                asker,
                tables.iter().flat_map(|(_, drafts)| drafts),
            ));
        }
    }
    let ebcdic = inputs[0].charset.get().copied().and_then(Charset::ebcdic);
    let inherited: HashMap<_, _> = inherited
        .iter()
        .map(|field| (field.name.to_lowercase(), field.kind))
        .collect();
    let delimiter = |input: &Input| match &input.shape.format {
        Format::Delimited(format) => Some(format.dialect.delimiter.clone()),
        Format::Fixed(_) => None,
    };
    let dialects_differ = inputs
        .iter()
        .any(|input| delimiter(input) != delimiter(&inputs[0]));
    let mut relations = Vec::new();
    for ((name, mut drafts), index) in tables.into_iter().zip(indexes) {
        for (name, declaration) in &layout.types {
            index
                .get(name)
                .map_or(Ok(()), |at| declare(&mut drafts[at].declared, declaration))?;
        }
        let drafts = select(layout, drafts, &index)?;
        for (at, input) in inputs.iter_mut().enumerate() {
            input
                .slots
                .push(drafts.iter().map(|draft| draft.slots[at]).collect());
        }
        let planned = drafts
            .into_iter()
            .map(|draft| finish(draft, layout, &inherited, ebcdic));
        let record = layout
            .records
            .iter()
            .find(|record| !record.skip && Some(&record.name) == name.as_ref());
        let repeats = Repeats::new(
            layout,
            record.map_or(&layout.columns, |record| &record.columns),
            ebcdic,
        )?;
        relations.push(Relation {
            name,
            columns: planned.collect::<Result<_>>()?,
            repeats,
        });
    }
    relations
        .iter_mut()
        .flat_map(|relation| &mut relation.columns)
        .for_each(|column| column.rule.dialects_differ = dialects_differ);
    Ok(relations)
}

/// Every column that any input has, in the order in which they are first met.
fn input_drafts(layout: &Layout, inputs: &[Input]) -> Result<Vec<Draft>> {
    let (mut drafts, mut places) = (Vec::new(), HashMap::new());
    for (at, input) in inputs.iter().enumerate() {
        let names = given_names(layout, &input.shape.names)
            .map_err(|error| error.in_source(&input.source.name))?;
        for (name, &slot) in make_unique(&names).iter().zip(&input.shape.slots) {
            let place = *places.entry(name.to_lowercase()).or_insert(drafts.len());
            if place == drafts.len() {
                drafts.push(Draft::new(name, Origin::Input, None, inputs.len()));
            }
            drafts[place].slots[at] = Some(slot);
        }
    }
    let index = Index::of(&drafts);
    for column in &layout.columns {
        let at = index
            .get(&column.name)
            .ok_or_else(|| unknown(&column.name, "the layout", &drafts))?;
        drafts[at].declared = Column {
            name: drafts[at].name.clone(),
            ..column.clone()
        };
    }
    Ok(drafts)
}

/// The header's names, with those that the layout gives by position: by `field`, or in its own
/// order where there is no header to match them with.
fn given_names(layout: &Layout, written: &[String]) -> Result<Vec<String>> {
    let mut names = written.to_vec();
    let is_default = |column: &Column| {
        column
            .name
            .strip_prefix("column_")
            .is_some_and(|n| n.parse::<usize>().is_ok())
    };
    let in_order = written.iter().all(String::is_empty) && !layout.columns.iter().any(is_default);
    for (at, column) in layout.columns.iter().enumerate() {
        let Some(field) = column.field.or(in_order.then_some(at + 1)) else {
            continue;
        };
        let missing = || {
            Error::data(format!(
                "it is field {field}, but the rows have only {}",
                written.len()
            ))
        };
        *names
            .get_mut(field - 1)
            .ok_or_else(|| missing().in_column(&column.name))? = column.name.clone();
    }
    Ok(names)
}

fn record_drafts(record: &Record, fixed: bool, inputs: usize) -> Result<Vec<Draft>> {
    let slots: Vec<_> = match fixed {
        true => layout::spans(&record.columns)?
            .into_iter()
            .map(|span| Slot::Range {
                start: span.start,
                end: span.end,
            })
            .collect(),
        false => record
            .columns
            .iter()
            .zip(1..)
            .map(|(column, place)| Slot::Field(column.field.unwrap_or(place) - 1))
            .collect(),
    };
    let mut drafts = vec![Draft::new("line", Origin::Line, Some(Type::Int64), inputs)];
    drafts.extend(
        record
            .parent
            .as_ref()
            .map(|_| Draft::new("parent_line", Origin::ParentLine, Some(Type::Int64), inputs)),
    );
    drafts.extend(
        record
            .columns
            .iter()
            .zip(slots)
            .map(|(column, slot)| Draft {
                name: column.name.clone(),
                declared: column.clone(),
                origin: Origin::Input,
                slots: vec![Some(slot); inputs],
            }),
    );
    Ok(drafts)
}

/// Gives the drafts their names in the output, and adds the columns that no input has.
fn name_and_extend(layout: &Layout, drafts: &mut Vec<Draft>, inputs: usize) {
    if layout.snake_case == Some(true) {
        let snakes: Vec<_> = drafts.iter().map(|draft| snake_case(&draft.name)).collect();
        drafts
            .iter_mut()
            .zip(make_unique(&snakes))
            .for_each(|(draft, snake)| draft.name = snake);
    }
    for Draft {
        name,
        declared,
        origin,
        ..
    } in drafts.iter_mut()
    {
        *name = declared.rename.clone().unwrap_or(std::mem::take(name));
        // Zoned and edited numbers are text as they stand; other stored ones have none to keep.
        if layout.raw == Some(true)
            && *origin == Origin::Input
            && !declared.storage.is_some_and(Storage::is_binary)
        {
            (declared.storage, declared.sign) = (None, None);
            (declared.kind, declared.format, declared.null) = (Some(Type::String), None, None);
            (declared.max, declared.map, declared.implied_decimals) = (None, None, None);
        }
    }
    for (name, value) in layout.add.iter().flatten() {
        drafts.push(Draft::new(
            name,
            Origin::Constant(value.to_string()),
            Some(constant_type(value)),
            inputs,
        ));
    }
    drafts.extend(
        layout
            .source_column
            .iter()
            .map(|name| Draft::new(name, Origin::SourceName, Some(Type::String), inputs)),
    );
}

/// Applies `TYPE[:FORMAT]`.
fn declare(column: &mut Column, declaration: &str) -> Result<()> {
    let (kind, format) = declaration
        .split_once(':')
        .map_or((declaration, None), |(kind, format)| (kind, Some(format)));
    let kind: Type = kind
        .parse()
        .map_err(|why| Error::usage(why).in_column(&column.name))?;
    let alike =
        |old: Type| (old.is_temporal(), old.is_number()) == (kind.is_temporal(), kind.is_number());
    column.format = format.map(str::to_owned).or(column
        .format
        .take()
        .filter(|_| column.kind.is_none_or(alike)));
    column.kind = Some(kind);
    Ok(())
}

/// The selected columns in the order asked for, with those that no input has.
fn select(layout: &Layout, drafts: Vec<Draft>, index: &Index) -> Result<Vec<Draft>> {
    let mut order: Vec<_> = (0..drafts.len()).collect();
    if let Some(names) = &layout.select {
        order.retain(|&at| drafts[at].origin != Origin::Input);
        let links = order
            .partition_point(|&at| matches!(drafts[at].origin, Origin::Line | Origin::ParentLine));
        order.splice(
            links..links,
            names.iter().filter_map(|name| index.get(name)),
        );
    }
    let mut drafts: Vec<_> = drafts.into_iter().map(Some).collect();
    let kept: Vec<_> = order
        .into_iter()
        .filter_map(|at| drafts[at].take())
        .collect();
    let mut names = HashSet::new();
    match kept
        .iter()
        .find(|draft| draft.name.is_empty() || !names.insert(draft.name.to_lowercase()))
    {
        Some(draft) if draft.name.is_empty() => Err(Error::usage("a column's new name is empty")),
        Some(twin) => Err(Error::usage("two columns would have this name")
            .in_column(&twin.name)
            .with_help("rename one of them, or leave it out with --select")),
        None if kept.is_empty() => Err(Error::usage("no column is selected")),
        None => Ok(kept),
    }
}

fn finish(
    draft: Draft,
    layout: &Layout,
    inherited: &HashMap<String, Type>,
    ebcdic: Option<&'static [char; 256]>,
) -> Result<Planned> {
    let Draft {
        name,
        mut declared,
        origin,
        slots,
    } = draft;
    let width = slots.iter().find_map(|slot| match slot {
        Some(Slot::Range { start, end }) => Some(end - start),
        _ => None,
    });
    // What the layout says of nulls and marks is about the input's text, not about a constant.
    let plain = Layout::default();
    let settings = if origin == Origin::Input {
        layout
    } else {
        &plain
    };
    let mut rule = Rule::new(&declared, settings, width, ebcdic)?;
    if let (None, Some(&kind)) = (rule.kind, inherited.get(&name.to_lowercase())) {
        declared.kind = Some(kind);
        rule = Rule {
            inherited: true,
            ..Rule::new(&declared, settings, width, ebcdic)?
        };
    }
    Ok(Planned {
        name,
        declared,
        origin,
        rule,
        evidence: Evidence::default(),
    })
}
