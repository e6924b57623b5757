//! Decides whether fastetl may change a table.
//!
//! A protocol names the features that a writer has to know, and the table's properties and columns
//! switch them on. A rule that fastetl cannot enforce makes it refuse every write, since another
//! program relies on that rule.

use super::Definition;
use super::definition::FEATURES_WRITER_VERSION;
use super::schema::{Column, ColumnType, Nested};
use crate::error::{Error, Result};

/// The writer features that ask nothing of fastetl, or whose use is checked here.
const KNOWN_FEATURES: [&str; 16] = [
    "appendOnly",
    "changeDataFeed",
    "checkConstraints",
    "columnMapping",
    "deletionVectors",
    "domainMetadata",
    "generatedColumns",
    "identityColumns",
    "invariants",
    "timestampNtz",
    "typeWidening",
    "typeWidening-preview",
    "v2Checkpoint",
    "vacuumProtocolCheck",
    "variantType",
    "variantType-preview",
];

/// What a key of a column's metadata starts with, and the rule that it stands for.
const COLUMN_RULES: [(&str, &str); 4] = [
    ("delta.invariants", "has an invariant"),
    ("delta.generationExpression", "is generated"),
    ("delta.identity.", "is an identity column"),
    ("__CHAR_VARCHAR_TYPE_STRING", "has a limit on its length"),
];

/// The columns that a reader of the change data feed adds.
const FEED_COLUMNS: [&str; 3] = ["_change_type", "_commit_version", "_commit_timestamp"];

/// What a write does to the rows that a table has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effect {
    /// It leaves them alone.
    Appends,
    /// It removes all rows of some files.
    RemovesFiles,
    /// It removes some files, and writes some of their rows again.
    RewritesFiles,
}

impl Definition {
    /// Fails unless a write with this `effect` keeps to all of the table's rules. NOT NULL is left
    /// to the caller, who sees the rows.
    pub fn check_write(&self, effect: Effect) -> Result<()> {
        self.check_writer_features()?;
        self.check_properties()?;
        self.columns.iter().try_for_each(check_column)?;
        if effect > Effect::Appends && self.is_on("delta.appendOnly") {
            return Err(
                Error::data("it is append-only, and this would remove files")
                    .with_help("add rows with --mode append, or write somewhere else"),
            );
        }
        if self.is_on("delta.enableChangeDataFeed") {
            self.check_change_data_feed(effect)?;
        }
        Ok(())
    }

    /// Fails if the protocol asks for something that fastetl does not know.
    pub fn check_writer_features(&self) -> Result<()> {
        let version = self.protocol.min_writer_version;
        if version > FEATURES_WRITER_VERSION {
            return Err(refusal(&format!("it needs a writer of version {version}")));
        }
        let mut features = self.protocol.writer_features.iter().flatten();
        match features.find(|name| !KNOWN_FEATURES.contains(&name.as_str())) {
            Some(name) => Err(refusal(&format!("it has the writer feature {name}"))),
            None => Ok(()),
        }
    }

    fn check_properties(&self) -> Result<()> {
        if self.column_mapping().is_some() {
            return Err(refusal("it has column mapping"));
        }
        for (key, condition) in &self.metadata.configuration {
            if let Some(name) = key.to_lowercase().strip_prefix("delta.constraints.") {
                let rule = format!("it has the constraint {name} ({condition})");
                return Err(refusal(&rule));
            }
        }
        Ok(())
    }

    /// A reader of the feed takes the rows of added files for inserted, and those of removed files
    /// for deleted. That is wrong for rows which were only copied.
    fn check_change_data_feed(&self, effect: Effect) -> Result<()> {
        if effect == Effect::RewritesFiles {
            return Err(Error::data(
                "it has a change data feed, in which fastetl cannot record changed rows",
            )
            .with_help("append or overwrite, or make this change with the table's own writer"));
        }
        match FEED_COLUMNS.iter().find_map(|name| self.column(name)) {
            Some(column) => Err(Error::data("the change data feed reserves this name")
                .in_column(&column.name)
                .with_help("rename the column")),
            None => Ok(()),
        }
    }

    fn is_on(&self, key: &str) -> bool {
        let value = self.property(key);
        value.is_some_and(|value| value.eq_ignore_ascii_case("true"))
    }
}

fn check_column(column: &Column) -> Result<()> {
    let has_key = |column: &Column, prefix: &str| {
        let mut keys = column.metadata.keys();
        keys.any(|key| key.starts_with(prefix))
    };
    let refuse = |rule: &str| Err(refusal(&format!("it {rule}")).in_column(&column.name));
    for (prefix, rule) in COLUMN_RULES {
        let in_member = |part: &ColumnType| part.members().iter().any(|it| has_key(it, prefix));
        if has_key(column, prefix) || column.data_type.contains(&in_member) {
            return refuse(rule);
        }
    }
    let is_nested = column.data_type.as_nested().is_some();
    if (is_nested && !column.nullable) || column.data_type.contains(&has_required_part) {
        return refuse("is nested and has a NOT NULL");
    }
    if column.data_type.contains_primitive("void") {
        return refuse("has the type void");
    }
    Ok(())
}

fn has_required_part(data_type: &ColumnType) -> bool {
    match data_type.as_nested() {
        None => false,
        Some(Nested::Struct { fields }) => fields.iter().any(|member| !member.nullable),
        Some(Nested::Array { contains_null, .. }) => !contains_null,
        Some(Nested::Map {
            value_contains_null,
            ..
        }) => !value_contains_null,
    }
}

fn refusal(rule: &str) -> Error {
    Error::data(format!("{rule}, which fastetl cannot keep to")).with_help(
        "write to another table, and load the rows from there with this one's own writer",
    )
}
