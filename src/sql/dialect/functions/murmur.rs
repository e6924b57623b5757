//! Spark's `hash`: 32-bit MurmurHash3, in which each value's hash is the seed of the next.

use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::cell::Cell;
use crate::sql::dialect::numbers;
use crate::sql::dialect::types::Type::{self, *};
use crate::sql::dialect::value::Value;

const SEED: u32 = 42;

pub fn hash(call: Call) -> Result<Value> {
    let call = call.counts(1, usize::MAX)?;
    let types: Vec<_> = call.args.iter().map(|arg| arg.ty.clone()).collect();
    if types.iter().any(|ty| matches!(ty, Interval(_))) {
        return Err(call.mismatch());
    }
    call.seeing_nulls().gives(Int, move |row| {
        (row.cells()
            .zip(&types)
            .fold(SEED, |seed, (cell, ty)| of_cell(&cell, ty, seed)) as i32)
            .into()
    })
}

fn of_cell(cell: &Cell, ty: &Type, seed: u32) -> u32 {
    match (cell, ty) {
        (Cell::Null, _) => seed,
        (&Cell::Bool(value), _) => of_bytes(&i32::from(value).to_le_bytes(), seed),
        (&Cell::Int(value), Byte | Short | Int | Date) => {
            of_bytes(&(value as i32).to_le_bytes(), seed)
        }
        (Cell::Int(value), _) => of_bytes(&value.to_le_bytes(), seed),
        (&Cell::Float(value), Float) => {
            of_bytes(&(numbers::canonical(value) as f32).to_le_bytes(), seed)
        }
        (&Cell::Float(value), _) => of_bytes(&numbers::canonical(value).to_le_bytes(), seed),
        (&Cell::Decimal(value), Decimal(..=18, _)) => of_bytes(&(value as i64).to_le_bytes(), seed),
        (&Cell::Decimal(value), _) => of_bytes(&numbers::fewest_bytes(value), seed),
        (Cell::Text(text), _) => of_bytes(text.as_bytes(), seed),
        (Cell::Bytes(bytes), _) => of_bytes(bytes, seed),
        (Cell::List(cells), _) => cells
            .iter()
            .fold(seed, |seed, cell| of_cell(cell, ty.element(), seed)),
    }
}

fn of_bytes(bytes: &[u8], seed: u32) -> u32 {
    let (words, rest) = bytes.as_chunks();
    // Unlike the published algorithm, Spark makes a signed word of each byte that is left over.
    let words = words
        .iter()
        .map(|word| u32::from_le_bytes(*word))
        .chain(rest.iter().map(|&byte| byte as i8 as u32));
    let mixed = words.fold(seed, |hash, word| {
        let word = word
            .wrapping_mul(0xcc9e_2d51)
            .rotate_left(15)
            .wrapping_mul(0x1b87_3593);
        (hash ^ word)
            .rotate_left(13)
            .wrapping_mul(5)
            .wrapping_add(0xe654_6b64)
    });
    let hash = mixed ^ bytes.len() as u32;
    let hash = (hash ^ hash >> 16).wrapping_mul(0x85eb_ca6b);
    let hash = (hash ^ hash >> 13).wrapping_mul(0xc2b2_ae35);
    hash ^ hash >> 16
}
