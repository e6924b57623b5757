//! A zoned, packed or binary field either decodes to a number that fits the field's default type,
//! or is an error. The fast decoders give the same number, or leave the field to the exact one.

use clap::ValueEnum;

use super::Coverage;
use crate::column::Arena;
use crate::input::code_pages as ebcdic;
use crate::layout::{ColumnSpec, MAX_PRECISION, Sign, Storage, Type};
use crate::parse::fast::UNPARSED;
use crate::parse::{StorageDecoder, StoredValue};
use crate::simd::Kernel;

/// The first byte chooses the storage, and the second the sign and the encoding.
pub fn check(data: &[u8]) -> Coverage {
    check_fast_decoders(data);
    check_default_type(data)
}

/// Returns the decoder that the first two bytes choose, and the field that follows them.
fn decoder_and_field(data: &[u8]) -> Option<(StorageDecoder, &[u8])> {
    let &[storage, options, ref field @ ..] = data else {
        return None;
    };
    let storages = Storage::value_variants();
    let signs = Sign::value_variants();
    let column = ColumnSpec {
        width: Some(field.len()),
        storage: Some(storages[usize::from(storage) % storages.len()]),
        sign: Some(signs[usize::from(options / 2) % signs.len()]),
        ..ColumnSpec::default()
    };
    let is_ebcdic = options % 2 == 1;
    let code_page = ebcdic::table("cp037").filter(|_| is_ebcdic);
    Some((StorageDecoder::new(&column, code_page).unwrap(), field))
}

fn check_fast_decoders(data: &[u8]) -> Coverage {
    let Some((exact, field)) = decoder_and_field(data) else {
        return Coverage::Skipped;
    };
    let Some(fast) = exact.fast_decoder(i64::MIN, i64::MAX) else {
        return Coverage::Skipped;
    };
    let mut arena = Arena::default();
    let cell = arena.push(field);
    // The decoders load more than the field, so other bytes must follow it.
    arena.push(data);
    let mut coverage = Coverage::Skipped;
    for (name, kernel) in Kernel::available() {
        let mut word = [0];
        fast.parse(kernel, &arena, &[cell], &mut word);
        if word != [UNPARSED] {
            assert!(
                exact.decode(field) == Ok(StoredValue::Int(word[0])),
                "{name}"
            );
            coverage = Coverage::Checked;
        }
    }
    coverage
}

fn check_default_type(data: &[u8]) -> Coverage {
    let Some((decoder, field)) = decoder_and_field(data) else {
        return Coverage::Skipped;
    };
    let value = match decoder.decode(field) {
        Ok(StoredValue::Int(value)) => i128::from(value),
        Ok(StoredValue::Wide(value)) => value,
        _ => return Coverage::Skipped,
    };
    match decoder.default_type(field.len(), 0) {
        // No type is wider, so a value that does not fit it is a bad cell.
        Type::Decimal {
            precision: MAX_PRECISION,
            ..
        } => return Coverage::Skipped,
        Type::Decimal { precision, .. } => assert!(value.abs() < 10_i128.pow(precision.into())),
        integer_type => {
            let (min, max) = integer_type.integer_range().expect("an integer type");
            assert!((i128::from(min)..=i128::from(max)).contains(&value));
        }
    }
    Coverage::Checked
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, with_options};

    /// Random options, and a field of bytes that one of the storages uses.
    fn any_field(random: &mut Rng) -> Vec<u8> {
        let alphabets: [&[u8]; 4] = [
            b"01239999 +-.,{}AR",
            b"\xF0\xF1\xF7\xF9\xD9\xC2\x40\x60",
            b"\x01\x27\x99\x9D\x4C\xA1",
            b"\xFF\x7F\x80\0",
        ];
        let alphabet = random.choice(alphabets).unwrap();
        let field: Vec<_> = (0..random.usize(..22))
            .map(|_| *random.choice(alphabet).unwrap())
            .collect();
        with_options(random, 2, field)
    }

    /// Zoned or packed digits with a valid sign, which random bytes seldom are.
    fn decimal_field(random: &mut Rng) -> Vec<u8> {
        let is_packed = random.bool();
        let digit_byte = |random: &mut Rng| {
            let high = if is_packed { random.u8(..10) } else { 0xF };
            high << 4 | random.u8(..10)
        };
        let mut field: Vec<_> = (0..random.usize(..20))
            .map(|_| digit_byte(random))
            .collect();
        let sign = random.choice([0xC, 0xD, 0xF]).unwrap();
        let digit = random.u8(..10);
        field.push(if is_packed {
            digit << 4 | sign
        } else {
            sign << 4 | digit
        });
        // The options are EBCDIC, with a trailing sign.
        [vec![u8::from(is_packed), 1], field].concat()
    }

    #[test]
    fn a_stored_number_fits_its_default_type() {
        Cases {
            total: 20_000,
            min_checked: 2000,
        }
        .run(any_field, check_default_type);
        Cases {
            total: 2000,
            min_checked: 1500,
        }
        .run(decimal_field, check_default_type);
    }

    #[test]
    fn the_fast_decoders_agree_with_the_exact_one() {
        Cases {
            total: 20_000,
            min_checked: 500,
        }
        .run(any_field, check_fast_decoders);
        Cases {
            total: 2000,
            min_checked: 800,
        }
        .run(decimal_field, check_fast_decoders);
    }

    #[test]
    fn twenty_ebcdic_digits_fit_their_default_type() {
        let input = [&[0, 1][..], &[0xF3; 20]].concat();
        assert_eq!(check(&input), Coverage::Checked);
    }
}
