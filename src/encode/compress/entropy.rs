//! Estimates from a sample what entropy coding would save.

const SAMPLE_PIECES: usize = 16;
const PIECE_VALUES: usize = 256;
/// Entropy coding must save more than a twenty-third, since it takes as long as parsing floats.
const MAX_CODED_BITS_PER_BYTE: f32 = 7.65;
/// For fewer bytes, the estimate of that would take a good part of the time that it can save.
const MIN_ESTIMATED_BYTES: usize = SAMPLE_PIECES * PIECE_VALUES;

/// Whether entropy coding would save too little of `bytes` to be worth its time.
pub fn is_nearly_random(bytes: &[u8]) -> bool {
    bytes.len() >= MIN_ESTIMATED_BYTES
        && bits_per_value(bytes, |byte| byte) > MAX_CODED_BITS_PER_BYTE
}

/// How many bits an entropy coder would need for each of `values`. `to_byte` gives their symbols.
pub fn bits_per_value<T: Copy>(values: &[T], to_byte: impl Fn(T) -> u8) -> f32 {
    let stride = values.len().div_ceil(SAMPLE_PIECES).max(PIECE_VALUES);
    // Neighbours are often equal, and one counter would make each wait for the one before.
    let mut counts = [[0u16; 256]; 2];
    for stretch in values.chunks(stride) {
        let (pairs, _) = stretch[..stretch.len().min(PIECE_VALUES)].as_chunks();
        for &[one, other] in pairs {
            counts[0][usize::from(to_byte(one))] += 1;
            counts[1][usize::from(to_byte(other))] += 1;
        }
    }
    let mut total = 0.0;
    let mut symbols = 0.0;
    let mut weighted_logs = 0.0;
    for (one, other) in counts[0].iter().zip(counts[1]) {
        let count = f32::from(one + other);
        if count > 0.0 {
            total += count;
            symbols += 1.0;
            weighted_logs += count * count.log2();
        }
    }
    if total == 0.0 {
        return 0.0;
    }
    // A sample is less even than what it was taken from. This is Miller and Madow's correction.
    let bias = (symbols - 1.0) / 2.0 * std::f32::consts::LOG2_E;
    total.log2() + (bias - weighted_logs) / total
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn evenly_spread_symbols_need_their_logarithm_in_bits() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in 0..=8 {
            let values: Vec<_> = (0..50_000).map(|_| random.u16(..1 << bits)).collect();
            let estimate = bits_per_value(&values, |value| value as u8);
            assert!((estimate - bits as f32).abs() < 0.02, "{bits}: {estimate}");
        }
    }
}
