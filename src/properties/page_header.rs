//! The checksum that `show --verify` finds in a page's header is the one that was written there,
//! and no header makes it panic.

use super::Coverage;
use crate::encode::ThriftWriter;
use crate::show::stated_checksum;

/// Takes `data` as a header, and then its first 16 bytes as the four numbers that start one.
pub fn check(data: &[u8]) -> Coverage {
    stated_checksum(data);
    let Some(numbers) = data.as_chunks().0.first_chunk::<4>() else {
        return Coverage::Skipped;
    };
    let mut header = ThriftWriter::default();
    for (id, &number) in (1..).zip(numbers) {
        assert_eq!(stated_checksum(&header.bytes), None);
        header.i32_field(id, i32::from_le_bytes(number));
    }
    let checksum = u32::from_le_bytes(numbers[3]);
    assert_eq!(stated_checksum(&header.bytes), Some(checksum));
    Coverage::Checked
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_headers_checksum_reads_back() {
        let mut random = fastrand::Rng::with_seed(3);
        for _ in 0..1000 {
            let byte = |_| random.choice([0, 1, 0x15, 0x7F, 0x80, 0xFF]).unwrap();
            let data: Vec<u8> = (0..24).map(byte).collect();
            assert_eq!(check(&data), Coverage::Checked);
        }
    }
}
