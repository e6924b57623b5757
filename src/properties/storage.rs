//! Any bytes are a stored number or a reason why not, and a number fits the type chosen for its
//! field. The fast decoders give the same number, or refuse.

use clap::ValueEnum;

use crate::column::Arena;
use crate::input::ebcdic;
use crate::layout::{Column, MAX_PRECISION, Sign, Storage, Type};
use crate::parse::fast::REFUSED;
use crate::parse::{Decoded, Stored};
use crate::simd::Kernel;

/// The first two bytes choose the storage, the sign and the encoding.
pub fn storage(data: &[u8]) {
    let &[kind, options, ref field @ ..] = data else {
        return;
    };
    let (kinds, signs) = (Storage::value_variants(), Sign::value_variants());
    let column = Column {
        width: Some(field.len()),
        storage: Some(kinds[usize::from(kind) % kinds.len()]),
        sign: Some(signs[usize::from(options >> 1) % signs.len()]),
        ..Column::default()
    };
    let stored = Stored::new(&column, ebcdic::table("cp037").filter(|_| options & 1 == 1)).unwrap();
    if let Some(fast) = stored.fast(i64::MIN, i64::MAX) {
        let (mut text, mut word) = (Arena::default(), [0]);
        let cell = text.push(field);
        text.push(data);
        for (name, kernel) in Kernel::available() {
            fast.parse(kernel, &text, &[cell], &mut word);
            assert!(
                word == [REFUSED] || stored.decode(field) == Ok(Decoded::Int(word[0])),
                "{name}: {data:x?}"
            );
        }
    }
    let value = match stored.decode(field) {
        Ok(Decoded::Int(value)) => value.into(),
        Ok(Decoded::Wide(value)) => value,
        _ => return,
    };
    match stored.default_type(field.len(), 0) {
        Type::Decimal {
            precision: MAX_PRECISION,
            ..
        } => {}
        Type::Decimal { precision, .. } => assert!(value.abs() < 10i128.pow(precision.into())),
        kind => assert!(
            kind.integer_range()
                .is_some_and(|(low, high)| (low.into()..=high.into()).contains(&value))
        ),
    }
}

#[test]
fn a_stored_number_fits_its_default_type() {
    storage(
        b"\xFF\xFF\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3\xF3",
    );
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..20_000 {
        let alphabet = [
            &b"01239999 +-.,{}AR"[..],
            b"\xF0\xF1\xF7\xF9\xD9\xC2\x40\x60",
            b"\x01\x27\x99\x9D\x4C\xA1",
            b"\xFF\x7F\x80\0",
        ];
        let alphabet = alphabet[random.usize(..alphabet.len())];
        let mut data = vec![random.u8(..), random.u8(..)];
        data.extend((0..random.usize(..22)).map(|_| alphabet[random.usize(..alphabet.len())]));
        storage(&data);
    }
}
