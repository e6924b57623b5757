//! Hashes, and bytes spelled as text.

use datafusion::functions::crypto;
use datafusion_spark::function::{hash, math, string};

use super::{
    super::{call::Call, types::Type::*},
    Table,
};
use crate::Result;

pub const FUNCTIONS: Table = &[
    ("md5", |call| call.takes(&[Binary])?.borrows(crypto::md5(), Text)),
    ("sha sha1", |call| call.takes(&[Binary])?.borrows(hash::sha1(), Text)),
    ("sha2", |call| call.takes(&[Binary, Int])?.borrows(hash::sha2(), Text)),
    ("crc32", |call| call.takes(&[Binary])?.borrows(hash::crc32(), Long)),
    ("xxhash64", |call| {
        if call.args.iter().any(|arg| matches!(arg.ty, Interval(_))) {
            return Err(call.mismatch());
        }
        call.counts(1, usize::MAX)?.borrows(hash::xxhash64(), Long)
    }),
    ("hex", |call| match call.type_of(0) {
        ty if ty.is_number() => call.takes(&[Long])?.gives(Text, |row| format!("{:X}", row.int(0)).into()),
        _ => takes_bytes(call)?.borrows(math::hex(), Text),
    }),
    ("unhex", |call| call.takes(&[Text])?.borrows(math::unhex(), Binary)),
    ("base64", |call| call.takes(&[Binary])?.borrows(string::base64(), Text)),
    ("unbase64", |call| call.takes(&[Text])?.borrows(string::unbase64(), Binary)),
    ("soundex", |call| call.takes(&[Text])?.borrows(string::soundex(), Text)),
];

/// One argument that is binary or text.
pub fn takes_bytes(call: Call) -> Result<Call> {
    let ty = if call.type_of(0) == Binary { Binary } else { Text };
    call.takes(&[ty])
}
