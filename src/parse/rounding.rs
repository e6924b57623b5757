//! Finds the float64 nearest to a decimal, and tells whether that float keeps the decimal's digits.
//!
//! The product of the mantissa and its power of ten is worked out to about 78 bits, as the sum of
//! two floats. The first is the answer. The second says how far the decimal lies from it, which
//! settles both questions unless the decimal is very near a boundary. It takes only plain float
//! arithmetic and no branch, so that it vectorises.

/// 10^0 to 10^38.
pub const POWERS_OF_TEN: [u128; 39] = {
    let mut powers = [1; 39];
    let mut at = 1;
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

/// With exponents up to this size, no step below overflows or leaves the normal floats.
pub const MAX_EXPONENT: i64 = 280;
const EXPONENT_BITS: u64 = 0x7FF << 52;
/// Keeps a float's first 26 significant bits. The product of two such floats is exact.
const FIRST_HALF: u64 = u64::MAX << 27;
/// More than the error of any distance below, as a share of the distance between two floats.
const MARGIN: f64 = 1.0 / (1 << 20) as f64;

/// A power of ten, as the sum of its first 26 bits and the rest.
#[derive(Clone, Copy)]
pub struct PowerOfTen {
    pub high: f64,
    pub low: f64,
}

/// From `-MAX_EXPONENT` on. They are worked out to 128 bits, of which each step spoils at most the
/// last five.
static POWERS: [PowerOfTen; 2 * MAX_EXPONENT as usize + 1] = {
    let mut powers = [PowerOfTen::from_bits(1 << 127, 0); _];
    let mut larger = 1u128 << 127;
    let mut smaller = larger;
    let mut distance = 1;
    while distance <= MAX_EXPONENT {
        larger = (larger >> 4) * 10;
        larger <<= larger.leading_zeros();
        powers[(MAX_EXPONENT + distance) as usize] = PowerOfTen::from_bits(larger, distance);
        smaller /= 10;
        smaller <<= smaller.leading_zeros();
        powers[(MAX_EXPONENT - distance) as usize] = PowerOfTen::from_bits(smaller, -distance);
        distance += 1;
    }
    powers
};

impl PowerOfTen {
    /// `bits` are the first 128 of `10^exponent`.
    const fn from_bits(bits: u128, exponent: i64) -> Self {
        // 217706 ÷ 2^16 is the binary logarithm of ten.
        let first_bit = f64::from_bits(((((exponent * 217_706) >> 16) + 1023) as u64) << 52);
        let low_bits = bits << 26 >> 26;
        let unit = (1u128 << 127) as f64;
        Self {
            high: (bits - low_bits) as f64 / unit * first_bit,
            low: low_bits as f64 / unit * first_bit,
        }
    }

    /// `10^exponent`, or some other power if that lies beyond [`MAX_EXPONENT`].
    #[inline(always)]
    pub fn new(exponent: i64) -> Self {
        POWERS[((exponent + MAX_EXPONENT) as usize).min(POWERS.len() - 1)]
    }
}

/// The float nearest to a decimal.
pub struct NearestFloat {
    pub value: f64,
    /// The decimal less the float.
    error: f64,
    /// The distance to the next float.
    ulp: f64,
    /// What a 1 in the decimal's last digit is worth.
    step: f64,
}

/// Vectors cannot convert 64-bit integers to floats. But an integer below 2^52 that is ORed into
/// the bits of 2^52 gives their sum.
#[inline(always)]
fn to_float(integer: u64) -> f64 {
    const TWO_POW_52: f64 = (1u64 << 52) as f64;
    f64::from_bits(integer | TWO_POW_52.to_bits()) - TWO_POW_52
}

impl NearestFloat {
    /// For `mantissa × power`. It counts only if it [is certain](Self::is_certain).
    #[inline(always)]
    pub fn to(mantissa: u64, power: PowerOfTen) -> Self {
        let upper = to_float(mantissa >> 32) * (1u64 << 32) as f64;
        let lower = to_float(mantissa & 0xFFFF_FFFF);
        let rounded = upper + lower;
        // These two add up to the mantissa exactly.
        let high = f64::from_bits(rounded.to_bits() & FIRST_HALF);
        let low = (upper - high) + lower;

        let exact_part = high * power.high;
        let small_part = low * power.high + rounded * power.low;
        let value = exact_part + small_part;
        Self {
            value,
            error: (exact_part - value) + small_part,
            ulp: f64::from_bits(value.to_bits() & EXPONENT_BITS) * f64::EPSILON,
            step: power.high + power.low,
        }
    }

    /// Below a power of two, floats lie twice as close together.
    #[inline(always)]
    fn is_power_of_two(&self) -> bool {
        self.value.to_bits() & !EXPONENT_BITS == 0
    }

    /// Whether no other float can be nearer.
    #[inline(always)]
    pub fn is_certain(&self) -> bool {
        let share = if self.is_power_of_two() { 0.25 } else { 0.5 };
        self.error.abs() <= self.ulp * (share - MARGIN)
    }

    /// Whether the float, printed in the fewest digits, surely gives the decimal back.
    ///
    /// A printer picks the decimal if it is the nearest of its length, and if neither of its
    /// neighbours with a digit fewer rounds to the same float.
    #[inline(always)]
    pub fn prints_back(&self, last_digit: u64) -> bool {
        let is_nearest = self.error.abs() + self.ulp * MARGIN < self.step * 0.5;
        let to_shorter_below = to_float(last_digit) * self.step - self.error;
        let to_shorter_above = 10.0 * self.step - to_shorter_below;
        let reach = self.ulp * (0.5 + MARGIN);
        is_nearest & (to_shorter_below > reach) & (to_shorter_above > reach)
    }
}
