//! Turns the key of each row into a digest, by which keys are compared.
//!
//! A digest is 128 bits of SipHash, under a secret that each run draws anew. No input can be made to
//! collide, and among a trillion keys the odds that two do by chance are below one in 10^14.

use std::hash::{BuildHasher, RandomState};

use arrow_array::ArrayRef;
use siphasher::sip128::SipHasher13;

use crate::column::{Arena, ColumnBuffer, Field, PhysicalType, arrow};
use crate::error::Result;

pub type Digest = [u64; 2];

/// Holds the keys of one batch at a time.
pub struct KeyBatch<'a> {
    pub fields: &'a [Field],
    secret: SipHasher13,
    pub columns: Vec<ColumnBuffer>,
    pub text: Arena,
}

impl<'a> KeyBatch<'a> {
    /// For keys of these columns, of which there is at least one.
    pub fn new(fields: &'a [Field]) -> Self {
        let random = RandomState::new();
        Self {
            fields,
            secret: SipHasher13::new_with_keys(random.hash_one(0), random.hash_one(1)),
            columns: vec![ColumnBuffer::default(); fields.len()],
            text: Arena::default(),
        }
    }

    /// An empty batch for another thread, which gives the same digests.
    pub fn sibling(&self) -> Self {
        Self {
            secret: self.secret,
            ..Self::new(self.fields)
        }
    }

    /// Takes the keys in `arrays`, which has one for each column.
    pub fn load(&mut self, arrays: &[ArrayRef]) -> Result<()> {
        self.text.truncate(0);
        for ((array, field), column) in arrays.iter().zip(self.fields).zip(&mut self.columns) {
            arrow::from_array(array, field.data_type, column, &mut self.text)
                .map_err(|error| error.in_column(&field.name))?;
        }
        Ok(())
    }

    /// The digest of each row, with the row's id. A key with a null equals no other, and has none.
    pub fn digests(&self, first_id: u64) -> Vec<(Digest, u64)> {
        let types = self.fields.iter().map(|it| PhysicalType::of(it.data_type));
        // Nulls take no place among a column's values, so each column has its own position.
        let mut cursors: Vec<_> = self.columns.iter().zip(types).map(|it| (it, 0)).collect();
        let rows = self.columns[0].present.len();
        let mut digests = Vec::with_capacity(rows);
        let mut key = Vec::new();
        for row in 0..rows {
            key.clear();
            let mut has_null = false;
            for ((column, physical_type), position) in &mut cursors {
                if column.present[row] == 0 {
                    has_null = true;
                } else {
                    self.push_value(column, *physical_type, *position, &mut key);
                    *position += 1;
                }
            }
            if !has_null {
                digests.push((
                    self.secret.hash(&key).as_u64().into(),
                    first_id + row as u64,
                ));
            }
        }
        digests
    }

    /// Text follows its length, so that `ab`, `c` is another key than `a`, `bc`.
    #[inline]
    fn push_value(
        &self,
        column: &ColumnBuffer,
        physical_type: PhysicalType,
        position: usize,
        key: &mut Vec<u8>,
    ) {
        match physical_type {
            PhysicalType::ByteArray => {
                let value = self.text.get(column.spans[position]);
                key.extend((value.len() as u32).to_le_bytes());
                key.extend_from_slice(value);
            }
            PhysicalType::WideDecimal => key.extend(column.wide[position].to_le_bytes()),
            PhysicalType::Float32 => {
                let value = f32::from_bits(column.words[position] as u32);
                key.extend(float_bytes(value.into()));
            }
            PhysicalType::Float64 => {
                key.extend(float_bytes(f64::from_bits(column.words[position] as u64)));
            }
            _ => key.extend(column.words[position].to_le_bytes()),
        }
    }
}

/// As in Spark's joins, the two zeros are one key, and so are all NaNs.
fn float_bytes(value: f64) -> [u8; 8] {
    let canonical = if value.is_nan() {
        f64::NAN
    } else {
        value + 0.0
    };
    canonical.to_le_bytes()
}
