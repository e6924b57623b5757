//! The type of a column that two Parquet files describe differently.
//!
//! Writers differ in what they call a list's element and in which parts they let be null, and a
//! struct may gain fields over time. A field is null in the files that lack it.

use std::sync::Arc;

use arrow_schema::{DataType, FieldRef, Fields};

/// The type that holds the values of both, if they differ only in those ways.
pub fn merged_type(earlier: &DataType, later: &DataType) -> Option<DataType> {
    Some(match (earlier, later) {
        _ if earlier == later => earlier.clone(),
        (DataType::List(earlier), DataType::List(later)) => {
            DataType::List(merged_field(earlier, later)?)
        }
        (DataType::Map(entries, _), DataType::Map(later_entries, _)) => {
            let (DataType::Struct(earlier), DataType::Struct(later)) =
                (entries.data_type(), later_entries.data_type())
            else {
                return None;
            };
            let pair = earlier.iter().zip(later);
            let pair: Option<Fields> = pair.map(|(one, other)| merged_field(one, other)).collect();
            let entries = entries.as_ref().clone();
            DataType::Map(
                Arc::new(entries.with_data_type(DataType::Struct(pair?))),
                false,
            )
        }
        (DataType::Struct(earlier), DataType::Struct(later)) => {
            DataType::Struct(merged_members(earlier, later)?)
        }
        _ => return None,
    })
}

fn merged_field(earlier: &FieldRef, later: &FieldRef) -> Option<FieldRef> {
    let data_type = merged_type(earlier.data_type(), later.data_type())?;
    let is_nullable = earlier.is_nullable() || later.is_nullable();
    let field = earlier.as_ref().clone().with_data_type(data_type);
    Some(Arc::new(field.with_nullable(is_nullable)))
}

fn merged_members(earlier: &Fields, later: &Fields) -> Option<Fields> {
    let nullable = |field: &FieldRef| Arc::new(field.as_ref().clone().with_nullable(true));
    let mut members = Vec::new();
    for member in earlier {
        members.push(match later.find(member.name()) {
            Some((_, other)) => merged_field(member, other)?,
            None => nullable(member),
        });
    }
    let added = later.iter().filter(|it| earlier.find(it.name()).is_none());
    members.extend(added.map(nullable));
    Some(members.into())
}
