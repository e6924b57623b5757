//! Functions that find a part of a text, or cut one out. Their results borrow from the argument.

use super::{TO_END, char_range, prefix};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::functions::array;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// Plans `trim`, `btrim`, `ltrim` or `rtrim`, which remove spaces or else the given characters.
pub fn trim(call: Call) -> Result<TypedExpr> {
    let trims_start = call.name != "rtrim";
    let trims_end = call.name != "ltrim";
    let mut call = call.coerce_optional(1, &[Text, Text])?;
    if call.name != "btrim" {
        // The other three have the characters to remove first, and the text second.
        call.args.reverse();
    }
    call.map_rows(Text, move |row| {
        let mut text = row.text(0);
        let characters = row.has(1).then(|| row.text(1));
        let is_trimmed = |c| match characters {
            Some(characters) => characters.contains(c),
            None => c == ' ',
        };
        if trims_start {
            text = text.trim_start_matches(is_trimmed);
        }
        if trims_end {
            text = text.trim_end_matches(is_trimmed);
        }
        text.into()
    })
}

/// `substring(text, position, length)`.
pub fn substring(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Int, Int])?;
    call.map_rows(Text, |row| {
        char_range(row.text(0), row.int(1), row.int_or(2, TO_END)).into()
    })
}

pub fn left(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Int])?;
    call.map_rows(Text, |row| prefix(row.text(0), row.int(1)).into())
}

pub fn right(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Int])?;
    call.map_rows(Text, |row| {
        let length = row.int(1);
        char_range(row.text(0), -length, length).into()
    })
}

/// `instr(text, needle, start, occurrence)`. From a negative start, which counts from the end, it
/// searches backwards. Occurrences may overlap.
pub fn instr(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int, Int])?;
    if call.args.len() == 2 {
        return call.map_rows(Int, |row| position_of(row.text(1), row.text(0), 1).into());
    }
    call.try_map_rows(Int, |row| {
        let text = row.text(0);
        let needle = row.text(1);
        let start = row.int(2);
        let skipped = usize::try_from(row.int_or(3, 1) - 1)
            .map_err(|_| EvalError::Invalid("occurrences start at 1"))?;
        let matches = std::iter::zip(1.., text.char_indices())
            .filter(|(_, (offset, _))| text[*offset..].starts_with(needle))
            .map(|(position, _)| position);
        let found = match start {
            _ if needle.is_empty() => Some(1),
            0 => None,
            1.. => matches.filter(|&position| position >= start).nth(skipped),
            _ => {
                let last = text.chars().count() as i64 + 1 + start;
                let earlier: Vec<_> = matches.take_while(|&position| position <= last).collect();
                earlier.into_iter().nth_back(skipped)
            }
        };
        Ok(found.unwrap_or(0).into())
    })
}

/// `find_in_set(item, list)` gives the item's position among the list's, which commas separate.
pub fn find_in_set(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Text, Text])?.map_rows(Int, |row| {
        let index = row.text(1).split(',').position(|item| item == row.text(0));
        index.map_or(0, |index| index + 1).into()
    })
}

/// `locate(needle, text, start)`. A null `start` gives 0 rather than null, as in Spark.
pub fn locate(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int])?.accept_nulls();
    call.map_rows(Int, |row| {
        if row.has(2) && row.value(2).is_null() {
            return 0.into();
        }
        let (SqlValue::Text(needle), SqlValue::Text(text)) = (row.value(0), row.value(1)) else {
            return SqlValue::Null;
        };
        position_of(&needle, &text, row.int_or(2, 1)).into()
    })
}

/// The position of the first `needle` that is not before the position `start`, or 0 if there is
/// none.
fn position_of(needle: &str, text: &str, start: i64) -> i64 {
    if start < 1 {
        return 0;
    }
    if needle.is_empty() {
        return 1;
    }
    let skipped = prefix(text, start - 1).len();
    match text[skipped..].find(needle) {
        Some(offset) => text[..skipped + offset].chars().count() as i64 + 1,
        None => 0,
    }
}

pub fn contains(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    call.map_rows(Bool, |row| row.text(0).contains(row.text(1)).into())
}

pub fn starts_with(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    call.map_rows(Bool, |row| row.text(0).starts_with(row.text(1)).into())
}

pub fn ends_with(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text])?;
    call.map_rows(Bool, |row| row.text(0).ends_with(row.text(1)).into())
}

/// `split_part(text, separator, position)` gives an empty text if there is no such part.
pub fn split_part(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text, Int])?;
    call.try_map_rows(Text, |row| {
        let text = row.text(0);
        let parts = match row.text(1) {
            "" => vec![text],
            separator => text.split(separator).collect(),
        };
        let index = array::position_to_index(row.int(2), parts.len())?;
        Ok(index.map_or("", |index| parts[index]).into())
    })
}

pub fn substring_index(call: Call) -> Result<TypedExpr> {
    let call = call.coerce(&[Text, Text, Int])?;
    call.map_rows(Text, |row| {
        cut_at_separator(row.text(0), row.text(1), row.int(2)).into()
    })
}

/// What comes before the `count`th separator. For a negative count, what comes after that separator
/// counted from the end. Separators may overlap, so `aaa` has two of `aa`.
fn cut_at_separator<'a>(text: &'a str, separator: &str, count: i64) -> &'a str {
    if count == 0 || separator.is_empty() {
        return "";
    }
    let mut offsets = text
        .char_indices()
        .map(|(offset, _)| offset)
        .filter(|&offset| text[offset..].starts_with(separator));
    let skipped = count.unsigned_abs() as usize - 1;
    if count > 0 {
        offsets.nth(skipped).map_or(text, |offset| &text[..offset])
    } else {
        let found = offsets.nth_back(skipped);
        found.map_or(text, |offset| &text[offset + separator.len()..])
    }
}
