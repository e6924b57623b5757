//! Any bytes are a stored number or a reason why not, and a number fits the type chosen for its field.

use clap::ValueEnum;

use crate::{
    input::ebcdic,
    layout::{Column, MAX_PRECISION, Sign, Storage, Type},
    parse::{Decoded, Stored},
};

/// The first two bytes choose the storage, the sign and the encoding.
pub fn storage(data: &[u8]) {
    let &[kind, options, ref field @ ..] = data else { return };
    let (kinds, signs) = (Storage::value_variants(), Sign::value_variants());
    let column = Column {
        width: Some(field.len()),
        storage: Some(kinds[usize::from(kind) % kinds.len()]),
        sign: Some(signs[usize::from(options >> 1) % signs.len()]),
        ..Column::default()
    };
    let stored = Stored::new(&column, ebcdic::table("cp037").filter(|_| options & 1 == 1)).unwrap();
    let value = match stored.decode(field) {
        Ok(Decoded::Int(value)) => value.into(),
        Ok(Decoded::Wide(value)) => value,
        _ => return,
    };
    match stored.default_type(field.len(), 0) {
        Type::Decimal { precision: MAX_PRECISION, .. } => {}
        Type::Decimal { precision, .. } => assert!(value.abs() < 10i128.pow(precision.into())),
        kind => assert!(
            kind.integer_range().is_some_and(|(low, high)| (low.into()..=high.into()).contains(&value))
        ),
    }
}

#[test]
fn a_stored_number_fits_its_default_type() {
    let mut random = fastrand::Rng::with_seed(6);
    for _ in 0..20_000 {
        let alphabet =
            [&b"999999 +-.,}R"[..], b"\xF9\xF9\xF9\xF9\xD9\x40\x60", b"\x99\x99\x99\x9D", b"\xFF\x7F\x80\0"];
        let alphabet = alphabet[random.usize(..alphabet.len())];
        let mut data = vec![random.u8(..), random.u8(..)];
        data.extend((0..random.usize(..22)).map(|_| alphabet[random.usize(..alphabet.len())]));
        storage(&data);
    }
}
