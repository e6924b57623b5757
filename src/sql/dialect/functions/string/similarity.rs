//! Measures how alike two texts are.

use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

/// `levenshtein(a, b, limit)` gives -1 for a distance above the limit.
pub fn levenshtein(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Int])?;
    call.map_rows(Int, |row| {
        let distance = strsim::levenshtein(row.text(0), row.text(1)) as i64;
        let is_near = distance <= row.int_or(2, distance);
        (if is_near { distance } else { -1 }).into()
    })
}

pub fn jaro_winkler(call: Call) -> Result<TypedExpr> {
    const MAX_PREFIX: usize = 4;
    const PREFIX_WEIGHT: f64 = 0.1;
    call.coerce(&[Text, Text])?.map_rows(Double, |row| {
        let a: Vec<_> = row.text(0).encode_utf16().collect();
        let b: Vec<_> = row.text(1).encode_utf16().collect();
        let similarity = jaro(&a, &b);
        let pairs = std::iter::zip(&a, &b).take(MAX_PREFIX);
        let prefix = pairs.take_while(|(a, b)| a == b).count() as f64;
        (similarity + prefix * PREFIX_WEIGHT * (1.0 - similarity)).into()
    })
}

/// Unlike `strsim`, Spark compares UTF-16 units, and counts half a transposition.
fn jaro(a: &[u16], b: &[u16]) -> f64 {
    if a == b {
        return 1.0;
    }
    let reach = (a.len().max(b.len()) / 2).saturating_sub(1);
    let mut is_matched = vec![false; b.len()];
    let mut matched_in_a = Vec::new();
    for (index, &c) in a.iter().enumerate() {
        let mut near = index.saturating_sub(reach)..b.len().min(index + reach + 1);
        if let Some(other) = near.find(|&other| b[other] == c && !is_matched[other]) {
            is_matched[other] = true;
            matched_in_a.push(c);
        }
    }
    if matched_in_a.is_empty() {
        return 0.0;
    }
    let matches = matched_in_a.len() as f64;
    let matched_in_b = (0..b.len()).filter(|&other| is_matched[other]);
    let pairs = matched_in_b.zip(matched_in_a);
    let transpositions = pairs.filter(|&(other, c)| b[other] != c).count() as f64 / 2.0;
    let in_order = (matches - transpositions) / matches;
    (matches / a.len() as f64 + matches / b.len() as f64 + in_order) / 3.0
}
