//! Tells the format of a file's floats, where their bytes show that the usual one is wrong.
//!
//! Nearly any bytes are a float in every format. But a mainframe starts each fraction with a digit
//! other than 0, which one IEEE float in sixteen seems not to do. And bytes in the wrong order give
//! magnitudes that hardly anything has.

use std::ops::{Range, RangeInclusive};

use super::{overlaps, tokenize_sample};
use crate::error::{Error, Result};
use crate::format::decision::Decision;
use crate::format::fixed::Fixed;
use crate::input::Charset;
use crate::layout::{ColumnSpec, FloatFormat, Layout, Storage};

const FORMATS: [FloatFormat; 3] = [FloatFormat::Ibm, FloatFormat::Ieee, FloatFormat::IeeeLe];
const MAX_RECORDS_EXAMINED: usize = 1000;
/// The usual format is kept if no more than one float in this many is odd in it.
const FLOATS_PER_ODD_ONE: usize = 50;
const USUAL_MAGNITUDES: RangeInclusive<f64> = 1e-30..=1e30;

/// Whether some column is a float whose format the options leave open.
pub fn is_format_open(layout: &Layout) -> bool {
    layout.float_format.is_none() && layout.all_columns().any(is_float)
}

/// An EBCDIC file is taken to come from a mainframe, and any other from a little-endian machine.
pub fn usual_format(charset: Charset) -> FloatFormat {
    match charset.ebcdic() {
        Some(_) => FloatFormat::Ibm,
        None => FloatFormat::IeeeLe,
    }
}

/// The format of the floats in `body`, whose columns lie at `ranges`.
pub fn detect_format(
    layout: &Layout,
    format: &Fixed,
    charset: Charset,
    ranges: &[Range<usize>],
    body: &[u8],
) -> Result<Decision<FloatFormat>> {
    let usual = usual_format(charset);
    let kept = Decision::new(
        usual,
        "it is usual in this encoding, and no float is odd in it",
    );
    if !layout.occurs.is_empty() || !layout.records.is_empty() {
        return Ok(kept);
    }
    let (text, grid) = tokenize_sample(format, body)?;
    let mut cells = Vec::new();
    let overlaps = overlaps::find(ranges);
    for (index, (column, range)) in layout.columns.iter().zip(ranges).enumerate() {
        if is_float(column) && !overlaps[index] {
            let records = grid.rows.iter().take(MAX_RECORDS_EXAMINED);
            cells.extend(records.filter_map(|&record| text.get(record).get(range.clone())));
        }
    }
    // Zeros, spaces and HIGH-VALUES say nothing.
    cells.retain(|cell| cell.iter().any(|&byte| byte != cell[0]));

    let count_odd = |format| cells.iter().filter(|cell| is_odd(cell, format)).count();
    if count_odd(usual) * FLOATS_PER_ODD_ONE <= cells.len() {
        return Ok(kept);
    }
    let fitting = FORMATS.into_iter().filter(|&format| count_odd(format) == 0);
    match fitting.collect::<Vec<_>>()[..] {
        [] => Ok(kept),
        [only] => Ok(Decision::new(only, "the floats are odd in any other")),
        [one, other, ..] => {
            let message = format!("the floats are not in the {} format", name(usual));
            let help = format!("give --float-format {} or {}", name(one), name(other));
            Err(Error::data(message).with_help(help))
        }
    }
}

/// A wrong format would go unnoticed, so the user is always told of the one that was `assumed`.
pub fn warning(assumed: FloatFormat) -> String {
    let others = FORMATS.into_iter().filter(|&format| format != assumed);
    let others = others.map(name).collect::<Vec<_>>().join(" or ");
    let assumed = name(assumed);
    format!("floats are read as with --float-format {assumed}; if that is wrong, give {others}")
}

/// The value of `--float-format` for it.
pub fn name(format: FloatFormat) -> &'static str {
    match format {
        FloatFormat::Ibm => "ibm",
        FloatFormat::Ieee => "ieee",
        FloatFormat::IeeeLe => "ieee-le",
    }
}

fn is_float(column: &ColumnSpec) -> bool {
    column.storage == Some(Storage::Float)
}

/// Whether a program that writes floats in `format` would hardly have written `cell`.
fn is_odd(cell: &[u8], format: FloatFormat) -> bool {
    let single = <[u8; 4]>::try_from(cell);
    let double = <[u8; 8]>::try_from(cell);
    let value = match (format, single, double) {
        (FloatFormat::Ibm, ..) => return cell[1] < 0x10 && cell[1..].iter().any(|&byte| byte != 0),
        (FloatFormat::Ieee, Ok(bytes), _) => f32::from_be_bytes(bytes).into(),
        (FloatFormat::Ieee, _, Ok(bytes)) => f64::from_be_bytes(bytes),
        (FloatFormat::IeeeLe, Ok(bytes), _) => f32::from_le_bytes(bytes).into(),
        (FloatFormat::IeeeLe, _, Ok(bytes)) => f64::from_le_bytes(bytes),
        _ => return false,
    };
    value.is_finite() && value != 0.0 && !USUAL_MAGNITUDES.contains(&value.abs())
}
