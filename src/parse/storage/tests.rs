use super::StoredValue::{Float, Int, Null, Wide};
use super::digits::{BAD_DIGIT, BAD_SIGN, DecodeResult};
use super::*;
use crate::input::code_pages as ebcdic;

/// Decodes a field of a column that has the layout's `keys`, which are separated by `; `.
fn decode(keys: &str, encoding: &str, bytes: &[u8]) -> DecodeResult<StoredValue> {
    let toml = format!("width = {}\n{}", bytes.len(), keys.replace("; ", "\n"));
    let column: ColumnSpec = toml::from_str(&toml).unwrap();
    let decoder = StorageDecoder::new(&column, ebcdic::table(encoding)).unwrap();
    decoder.decode(bytes)
}

fn zoned(sign: &str, encoding: &str, bytes: &[u8]) -> DecodeResult<StoredValue> {
    let keys = format!("storage = 'zoned'; sign = '{sign}'");
    decode(&keys, encoding, bytes)
}

fn edited(text: &str) -> DecodeResult<StoredValue> {
    let keys = "storage = 'edited'; implied_decimals = 2";
    decode(keys, "", text.as_bytes())
}

#[test]
fn a_zoned_sign_is_read_wherever_it_is_kept() {
    assert_eq!(zoned("trailing", "cp273", b"\xF1\xF2\xC0"), Ok(Int(120)));
    assert_eq!(zoned("leading", "cp037", b"\xD1\xF2\xF3"), Ok(Int(-123)));
    assert_eq!(
        zoned("trailing-separate", "cp037", b"\xF1\xF2\x60"),
        Ok(Int(-12))
    );
    assert_eq!(zoned("unsigned", "cp037", b"\x40\x40"), Ok(Null));
    for (bytes, value) in [
        (b"12{", 120),
        (b"12R", -129),
        (b"12q", -121),
        (b" -7", -7),
        (b"007", 7),
    ] {
        assert_eq!(zoned("trailing", "", bytes), Ok(Int(value)));
    }
}

#[test]
fn a_bad_zoned_number_says_whether_a_digit_or_its_sign_is_wrong() {
    for bytes in [b"1 2", b"J12", b"1.2"] {
        assert_eq!(zoned("trailing", "", bytes), Err(BAD_DIGIT));
    }
    for bytes in [b"12.", b"  -"] {
        assert_eq!(zoned("trailing", "", bytes), Err(BAD_SIGN));
    }
    assert_eq!(zoned("trailing", "cp037", b"\xF1\x72"), Err(BAD_SIGN));
    assert_eq!(
        zoned("unsigned", "", b"1J"),
        Err("it is negative, but the field is unsigned")
    );
}

#[test]
fn numbers_of_every_length_survive_packing_and_zoning() {
    let mut random = fastrand::Rng::with_seed(6);
    for length in 1..=38 {
        let value = -random.i128(0..10i128.pow(length));
        let digits = format!("{:01$}", -value, length as usize | 1);
        let mut nibbles: Vec<_> = digits
            .bytes()
            .map(|digit| digit - b'0')
            .chain([0xD])
            .collect();
        let pack = |nibbles: &[u8]| {
            nibbles
                .chunks(2)
                .map(|pair| pair[0] << 4 | pair[1])
                .collect::<Vec<_>>()
        };
        assert_eq!(
            decode("storage = 'packed'", "", &pack(&nibbles)),
            Ok(StoredValue::integer(value))
        );
        assert_eq!(
            decode("storage = 'zoned'", "", format!("{digits}-").as_bytes()),
            Ok(StoredValue::integer(value))
        );
        nibbles[random.usize(..digits.len())] = random.u8(10..16);
        assert_eq!(
            decode("storage = 'packed'", "", &pack(&nibbles)),
            Err(BAD_DIGIT)
        );
    }
    assert_eq!(decode("storage = 'packed'", "", b"\x12\x34"), Err(BAD_SIGN));
    assert_eq!(decode("storage = 'packed'", "", b"\0\0"), Ok(Null));
}

#[test]
fn binary_follows_its_sign_and_the_machines_byte_order() {
    assert_eq!(decode("storage = 'binary'", "", b"\xFF\xFE"), Ok(Int(-2)));
    assert_eq!(
        decode("storage = 'binary'; sign = 'unsigned'", "", &[0xFF; 8]),
        Ok(Wide(u64::MAX.into()))
    );
    assert_eq!(decode("storage = 'binary'", "", &[0xFF; 16]), Ok(Int(-1)));
    assert_eq!(
        decode("storage = 'native'", "", b"\x01\x02"),
        Ok(Int(0x201))
    );
    assert_eq!(
        decode("storage = 'native'", "cp037", b"\x40\x40"),
        Ok(Int(0x4040))
    );
}

#[test]
fn a_float_is_ibms_in_ebcdic_and_ieees_otherwise() {
    assert_eq!(
        decode("storage = 'float'", "cp037", b"\xC2\x76\xA0\0"),
        Ok(Float(-118.625))
    );
    assert_eq!(
        decode(
            "storage = 'ibm-float'",
            "",
            b"\x40\x19\x99\x99\x99\x99\x99\x9A"
        ),
        Ok(Float(0.1))
    );
    assert_eq!(
        decode("storage = 'float'", "", &1.5f32.to_le_bytes()),
        Ok(Float(1.5))
    );
}

#[test]
fn an_edited_number_keeps_its_value_whatever_symbols_surround_it() {
    for (text, value) in [
        ("$**1,234.50CR", -123_450),
        ("  -1.5", -150),
        ("0123+", 123),
        ("305.0L", -30_503),
    ] {
        assert_eq!(edited(text), Ok(Int(value)), "{text}");
    }
}

#[test]
fn a_bad_edited_number_says_what_is_wrong() {
    assert_eq!(
        edited("1.234"),
        Err("it has more decimal places than implied_decimals")
    );
    assert_eq!(edited("-1-"), Err(BAD_SIGN));
    for text in ["1 2", "1.2.3", "+", "1-2"] {
        assert_eq!(edited(text), Err(BAD_DIGIT), "{text}");
    }
}
