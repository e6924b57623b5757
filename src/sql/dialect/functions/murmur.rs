//! Spark's `hash`, which is the 32-bit MurmurHash3. Each value's hash is the seed for the next
//! value.

use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers::{big_integer_bytes, normalize_double};
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::{self, *};

/// The seed that Spark uses for the first value.
const SEED: u32 = 42;

/// Plans `hash(a, b, …)`.
pub fn hash(call: Call) -> Result<TypedExpr> {
    let call = call.check_arg_count(1, usize::MAX)?;
    if call.arg_types().any(|data_type| !is_hashable(data_type)) {
        return Err(call.type_mismatch());
    }
    let types: Vec<_> = call.arg_types().cloned().collect();
    call.accept_nulls().map_rows(Int, move |row| {
        let mut hash = SEED;
        for (value, data_type) in row.values().zip(&types) {
            hash = hash_value(&value, data_type, hash);
        }
        (hash as i32).into()
    })
}

/// Spark refuses to hash a map, and holds an interval in another way than we do.
pub fn is_hashable(data_type: &SparkType) -> bool {
    !data_type.contains(&|part| part.is_any_interval() || part.is_map())
}

/// Hashes the bytes in which Spark holds a value of this type.
fn hash_value(value: &SqlValue, data_type: &SparkType, seed: u32) -> u32 {
    let hash = |bytes: &[u8]| murmur3(bytes, seed);
    match (value, data_type) {
        (SqlValue::Null, _) => seed,
        (&SqlValue::Bool(value), _) => hash(&i32::from(value).to_le_bytes()),
        (&SqlValue::Int(value), Byte | Short | Int | Date) => hash(&(value as i32).to_le_bytes()),
        (&SqlValue::Int(value), _) => hash(&value.to_le_bytes()),
        (&SqlValue::Float(value), Float) => hash(&(normalize_double(value) as f32).to_le_bytes()),
        (&SqlValue::Float(value), _) => hash(&normalize_double(value).to_le_bytes()),
        (&SqlValue::Decimal(unscaled), Decimal(..=18, _)) => hash(&(unscaled as i64).to_le_bytes()),
        (&SqlValue::Decimal(unscaled), _) => hash(&big_integer_bytes(unscaled)),
        (SqlValue::Text(text), _) => hash(text.as_bytes()),
        (SqlValue::Bytes(bytes), _) => hash(bytes),
        (SqlValue::List(parts), _) => {
            let parts = parts.iter().zip(data_type.part_types());
            parts.fold(seed, |seed, (part, part_type)| {
                hash_value(part, &part_type, seed)
            })
        }
    }
}

/// The hash of `bytes`, which is the published one if their length is a multiple of four.
pub fn murmur3(bytes: &[u8], seed: u32) -> u32 {
    let (words, tail) = bytes.as_chunks();
    let mut hash = seed;
    for word in words {
        hash = mix_word(hash, u32::from_le_bytes(*word));
    }
    // Unlike the published algorithm, Spark sign-extends each byte of the tail to a word of its
    // own.
    for &byte in tail {
        hash = mix_word(hash, byte as i8 as u32);
    }
    finalize(hash ^ bytes.len() as u32)
}

/// One round of MurmurHash3, with its published constants.
fn mix_word(hash: u32, word: u32) -> u32 {
    let word = word
        .wrapping_mul(0xcc9e_2d51)
        .rotate_left(15)
        .wrapping_mul(0x1b87_3593);
    (hash ^ word)
        .rotate_left(13)
        .wrapping_mul(5)
        .wrapping_add(0xe654_6b64)
}

/// MurmurHash3's `fmix32`, which spreads each bit over the whole hash.
fn finalize(hash: u32) -> u32 {
    let hash = (hash ^ (hash >> 16)).wrapping_mul(0x85eb_ca6b);
    let hash = (hash ^ (hash >> 13)).wrapping_mul(0xc2b2_ae35);
    hash ^ (hash >> 16)
}
