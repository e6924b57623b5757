//! Parquet's RLE/bit-packing hybrid encoding, for dictionary ids and levels.
//!
//! Values are handled in *groups* of eight, the unit of bit-packing. Several groups of one value
//! become an RLE run, and all other groups go into bit-packed runs.

/// Fewer equal groups than this are bit-packed like any others. Compression finds them anyway, and
/// readers are faster with fewer runs.
const MIN_RLE_GROUPS: usize = 4;
/// The limit on a bit-packed run. Spark reads a run into one buffer, and Impala caps its length.
const MAX_PACKED_GROUPS: usize = 4096;

/// Appends `values`, each of which fits in `bit_width` bits.
#[inline(always)]
pub fn encode(values: &[u16], bit_width: u32, out: &mut Vec<u8>) {
    let (groups, rest) = values.as_chunks::<8>();
    // Both count groups.
    let mut written = 0;
    let mut position = 0;
    while let Some(ahead) = groups[position..].first_chunk::<MIN_RLE_GROUPS>() {
        let repeated = [ahead[0][0]; 8];
        if *ahead != [repeated; MIN_RLE_GROUPS] {
            position += MIN_RLE_GROUPS;
            continue;
        }
        // The search moves in strides, so the run may have started before `position`.
        let before = groups[written..position].iter().rev();
        let run_start = position - before.take_while(|&&group| group == repeated).count();
        let after = groups[position..].iter();
        position += after.take_while(|&&group| group == repeated).count();
        push_bit_packed(&groups[written..run_start], bit_width, out);
        push_run(repeated[0], 8 * (position - run_start), bit_width, out);
        written = position;
    }
    push_bit_packed(&groups[written..], bit_width, out);
    if !rest.is_empty() {
        let padded = std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0));
        push_bit_packed(&[padded], bit_width, out);
    }
}

/// Appends an RLE run: `value`, repeated `count` times.
pub fn push_run(value: u16, count: usize, bit_width: u32, out: &mut Vec<u8>) {
    push_varint(count << 1, out);
    out.extend_from_slice(&value.to_le_bytes()[..bit_width.div_ceil(8) as usize]);
}

#[inline(always)]
fn push_bit_packed(groups: &[[u16; 8]], bit_width: u32, out: &mut Vec<u8>) {
    const TILE_GROUPS: usize = 32;
    let bytes_per_group = bit_width as usize;
    let mut half_groups = [0; 2 * TILE_GROUPS];
    for run in groups.chunks(MAX_PACKED_GROUPS) {
        push_varint(run.len() << 1 | 1, out);
        let mut end = out.len();
        out.resize(end + run.len() * bytes_per_group + 16, 0);
        let bytes = &mut out[..];
        for tile in run.chunks(TILE_GROUPS) {
            // The halves are packed in a loop of their own, which can be vectorised.
            let (fours, _) = tile.as_flattened().as_chunks();
            for (packed, &four) in half_groups.iter_mut().zip(fours) {
                *packed = pack_four(four, bit_width);
            }
            // Each group is written as 16 bytes, and the next one overwrites the excess.
            for &[low, high] in &half_groups.as_chunks().0[..tile.len()] {
                // This shifts by `4 * bit_width`, in two steps that are each known to be below 64.
                let shifted_high = (u128::from(high) << 4) << ((4 * bit_width - 4) % 64);
                let group = u128::from(low) | shifted_high;
                bytes[end..end + 16].copy_from_slice(&group.to_le_bytes());
                end += bytes_per_group;
            }
        }
        out.truncate(end);
    }
}

/// Packs four values of `bit_width` bits, with the first in the lowest bits. Neighbours are joined
/// into pairs, and then the two pairs are joined.
#[inline(always)]
fn pack_four(four: [u16; 4], bit_width: u32) -> u64 {
    let four = u64::from_le(bytemuck::cast(four.map(u16::to_le)));
    let pairs = four & 0x0000_FFFF_0000_FFFF | (four & 0xFFFF_0000_FFFF_0000) >> (16 - bit_width);
    pairs & 0xFFFF_FFFF | pairs >> 32 << (2 * bit_width)
}

/// Appends `value` in ULEB128, as a run's header has it.
fn push_varint(mut value: usize, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}
