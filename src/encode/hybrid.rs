//! Parquet's mix of runs and bit-packed groups, for dictionary ids and definition levels.

/// Shorter runs are packed like other values: compression finds them, and readers are faster.
const SHORTEST_RUN: usize = 4;
/// Spark reads a packed stretch into one buffer, and Impala caps it.
const LONGEST_STRETCH: usize = 4096;

fn push_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub fn push_run(value: u16, count: usize, width: u32, out: &mut Vec<u8>) {
    push_varint(count << 1, out);
    out.extend_from_slice(&value.to_le_bytes()[..width.div_ceil(8) as usize]);
}

/// Four values of `width` bits, the first lowest. Neighbours are joined in pairs, and then the pairs.
#[inline(always)]
fn pack(four: [u16; 4], width: u32) -> u64 {
    let four = u64::from_le(bytemuck::cast(four.map(u16::to_le)));
    let pairs = four & 0x0000_FFFF_0000_FFFF | (four & 0xFFFF_0000_FFFF_0000) >> (16 - width);
    pairs & 0xFFFF_FFFF | pairs >> 32 << (2 * width)
}

#[inline(always)]
fn push_packed(groups: &[[u16; 8]], width: u32, out: &mut Vec<u8>) {
    const TILE: usize = 32;
    let (step, mut fours) = (width as usize, [0; 2 * TILE]);
    for stretch in groups.chunks(LONGEST_STRETCH) {
        push_varint(stretch.len() << 1 | 1, out);
        let mut at = out.len();
        out.resize(at + stretch.len() * step + 16, 0);
        let bytes = &mut out[..];
        for tile in stretch.chunks(TILE) {
            for (packed, &four) in fours.iter_mut().zip(tile.as_flattened().as_chunks().0) {
                *packed = pack(four, width);
            }
            // Each group is written as 16 bytes, and the next one overwrites the excess.
            for &[low, high] in &fours.as_chunks().0[..tile.len()] {
                let eight = u128::from(low) | (u128::from(high) << 4) << ((4 * width - 4) % 64);
                bytes[at..at + 16].copy_from_slice(&eight.to_le_bytes());
                at += step;
            }
        }
        out.truncate(at);
    }
}

/// Appends `values`, which each fit in `width` bits.
#[inline(always)]
pub fn encode(values: &[u16], width: u32, out: &mut Vec<u8>) {
    let (groups, rest) = values.as_chunks::<8>();
    let (mut written, mut at) = (0, 0);
    while let Some(probe) = groups[at..].first_chunk::<SHORTEST_RUN>() {
        let same = [probe[0][0]; 8];
        if *probe != [same; SHORTEST_RUN] {
            at += SHORTEST_RUN;
            continue;
        }
        let start = at
            - groups[written..at]
                .iter()
                .rev()
                .take_while(|&&group| group == same)
                .count();
        at += groups[at..]
            .iter()
            .take_while(|&&group| group == same)
            .count();
        push_packed(&groups[written..start], width, out);
        push_run(same[0], 8 * (at - start), width, out);
        written = at;
    }
    push_packed(&groups[written..], width, out);
    if !rest.is_empty() {
        push_packed(
            &[std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))],
            width,
            out,
        );
    }
}
