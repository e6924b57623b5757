//! Writes Thrift's compact protocol, in which Parquet stores page headers, page indexes and the
//! footer.
//!
//! A struct is its fields in the order of their ids, and then a zero byte. A field starts with one
//! byte: how much its id exceeds the previous one's, and its type. Integers are zigzag varints.

/// The types of fields and of list elements.
#[derive(Clone, Copy)]
pub enum ThriftType {
    /// A bool field has no value: its type is `True` or `False`. A list of bools has the type
    /// `True`.
    True = 1,
    False = 2,
    I8 = 3,
    I16 = 4,
    I32 = 5,
    I64 = 6,
    Binary = 8,
    List = 9,
    Struct = 12,
}

/// The most that half a byte holds.
const MAX_NIBBLE: u8 = 15;
const STOP: u8 = 0;

/// Appends fields and values to `bytes`, which the caller may drain at any point.
#[derive(Default)]
pub struct ThriftWriter {
    pub bytes: Vec<u8>,
    /// The id of the latest field of the innermost struct.
    last_id: u8,
}

impl ThriftWriter {
    /// A writer that appends to `bytes`.
    pub fn after(bytes: Vec<u8>) -> Self {
        Self { bytes, last_id: 0 }
    }

    /// Writes a struct whose fields come from `write_fields`, alone or as an element of a list.
    pub fn struct_value<T>(&mut self, write_fields: impl FnOnce(&mut Self) -> T) -> T {
        let outer_id = std::mem::take(&mut self.last_id);
        let result = write_fields(self);
        self.bytes.push(STOP);
        self.last_id = outer_id;
        result
    }

    pub fn integer_value(&mut self, value: i64) {
        self.varint((value << 1 ^ value >> 63) as u64);
    }

    pub fn bool_value(&mut self, value: bool) {
        self.bytes.push(bool_type(value) as u8);
    }

    pub fn binary_value(&mut self, value: &[u8]) {
        self.varint(value.len() as u64);
        self.bytes.extend_from_slice(value);
    }

    /// Starts a field, whose value must follow.
    pub fn field(&mut self, id: u8, field_type: ThriftType) {
        let delta = id - self.last_id;
        assert!((1..=MAX_NIBBLE).contains(&delta), "ids rise in small steps");
        self.bytes.push(delta << 4 | field_type as u8);
        self.last_id = id;
    }

    pub fn bool_field(&mut self, id: u8, value: bool) {
        self.field(id, bool_type(value));
    }

    pub fn i8_field(&mut self, id: u8, value: i8) {
        self.field(id, ThriftType::I8);
        self.bytes.push(value as u8);
    }

    pub fn i32_field(&mut self, id: u8, value: i32) {
        self.field(id, ThriftType::I32);
        self.integer_value(value.into());
    }

    pub fn i64_field(&mut self, id: u8, value: i64) {
        self.field(id, ThriftType::I64);
        self.integer_value(value);
    }

    pub fn binary_field(&mut self, id: u8, value: impl AsRef<[u8]>) {
        self.field(id, ThriftType::Binary);
        self.binary_value(value.as_ref());
    }

    pub fn struct_field(&mut self, id: u8, write_fields: impl FnOnce(&mut Self)) {
        self.field(id, ThriftType::Struct);
        self.struct_value(write_fields);
    }

    /// Starts a list, whose `len` values must follow.
    pub fn list_field(&mut self, id: u8, element_type: ThriftType, len: usize) {
        self.field(id, ThriftType::List);
        let short_len = len.min(MAX_NIBBLE.into()) as u8;
        self.bytes.push(short_len << 4 | element_type as u8);
        if short_len == MAX_NIBBLE {
            self.varint(len as u64);
        }
    }

    fn varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.bytes.push(value as u8 | 0x80);
            value >>= 7;
        }
        self.bytes.push(value as u8);
    }
}

fn bool_type(value: bool) -> ThriftType {
    if value {
        ThriftType::True
    } else {
        ThriftType::False
    }
}
