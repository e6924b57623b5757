//! Hashes, and bytes spelled as text.

use datafusion::functions::crypto;
use datafusion_spark::function::{hash, math, string};

use super::{Table, murmur};
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::numbers;
use crate::sql::dialect::types::Type::*;
use crate::sql::dialect::value::Value;

pub const FUNCTIONS: Table = &[
    ("md5", |call| {
        call.takes(&[Binary])?.borrows(crypto::md5(), Text)
    }),
    ("sha sha1", |call| {
        call.takes(&[Binary])?.borrows(hash::sha1(), Text)
    }),
    ("sha2", |call| {
        call.takes(&[Binary, Int])?.borrows(hash::sha2(), Text)
    }),
    ("crc32", |call| {
        call.takes(&[Binary])?.borrows(hash::crc32(), Long)
    }),
    ("xxhash64", xxhash64),
    ("hash", murmur::hash),
    ("hex", |call| match call.type_of(0) {
        ty if ty.is_number() => call
            .takes(&[Long])?
            .gives(Text, |row| format!("{:X}", row.int(0)).into()),
        _ => takes_bytes(call)?.borrows(math::hex(), Text),
    }),
    ("unhex", |call| {
        call.takes(&[Text])?.borrows(math::unhex(), Binary)
    }),
    ("base64", |call| {
        let unbroken = call.takes(&[Binary])?.borrows(string::base64(), Text)?;
        Call::new("base64_lines", [unbroken]).gives(Text, |row| {
            row.bytes(0)
                .chunks(76)
                .map(String::from_utf8_lossy)
                .collect::<Vec<_>>()
                .join("\r\n")
                .into()
        })
    }),
    ("unbase64", |call| {
        // Java passes over whatever is not in the alphabet, such as the line breaks that `base64` writes.
        let is_foreign = |c: char| !c.is_ascii_alphanumeric() && !"+/=".contains(c);
        let plain = call
            .takes(&[Text])?
            .gives(Text, move |row| row.text(0).replace(is_foreign, "").into())?;
        Call::new("unbase64", [plain]).borrows(string::unbase64(), Binary)
    }),
    ("soundex", |call| {
        call.takes(&[Text])?.borrows(string::soundex(), Text)
    }),
];

/// One argument that is binary or text.
pub fn takes_bytes(call: Call) -> Result<Call> {
    let ty = if call.type_of(0) == Binary {
        Binary
    } else {
        Text
    };
    call.takes(&[ty])
}

fn xxhash64(call: Call) -> Result<Value> {
    let mut call = call.counts(1, usize::MAX)?;
    for at in 0..call.args.len() {
        match call.type_of(at) {
            Interval(_) => return Err(call.mismatch()),
            Array(element) if matches!(*element, Decimal(19.., _) | Array(_)) => {
                return Err(call.mismatch());
            }
            // datafusion-spark would hash all sixteen bytes.
            Decimal(19.., _) => {
                let bytes = Call::new("decimal_bytes", [call.args[at].clone()]);
                call.args[at] =
                    bytes.gives(Binary, |row| numbers::fewest_bytes(row.decimal(0)).into())?;
            }
            _ => {}
        }
    }
    call.borrows(hash::xxhash64(), Long)
}
