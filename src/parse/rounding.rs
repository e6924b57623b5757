//! Finds the float64 nearest to a decimal, and tells whether that float keeps the decimal's digits.
//!
//! Both are questions about the distance between a float and a decimal. Here the two are multiplied
//! by one factor that makes both of them 128-bit integers, so that the distance is exact.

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

/// With more decimal places than this, the products below could overflow.
pub const MAX_PLACES: usize = 21;
/// With a longer shift than this, a decimal's mantissa could overflow.
const MAX_SHIFT: u32 = 68;

/// A float64 is `significand ÷ 2^(EXPONENT_BIAS - exponent)`, where the significand is an integer:
/// a 1 followed by the stored fraction bits.
const FRACTION_BITS: u32 = 52;
const EXPONENT_BIAS: u32 = 1023 + FRACTION_BITS;

const FLOAT_POWERS_OF_TEN: [f64; MAX_PLACES + 1] = {
    let mut powers = [0.0; _];
    let mut at = 0;
    while at <= MAX_PLACES {
        powers[at] = POWERS_OF_TEN[at] as f64;
        at += 1;
    }
    powers
};

/// A float multiplied by `2^shift × 10^places`, which makes integers of it and of the decimals near
/// it:
///
/// ```text
///           value                   scaled
/// float     significand ÷ 2^shift   significand × 10^places
/// decimal   mantissa ÷ 10^places    mantissa × 2^shift
/// ```
struct ScaledFloat {
    value: u128,
    /// The distance to the next float.
    ulp: u128,
    /// Neighbouring decimals are `2^shift` apart.
    shift: u32,
}

impl ScaledFloat {
    /// `None` if 128 bits are too few, or if `float` is a power of two, where the float below is
    /// nearer than the one above.
    #[inline(always)]
    fn new(float: f64, places: usize) -> Option<Self> {
        let bits = float.abs().to_bits();
        let fraction = bits & ((1 << FRACTION_BITS) - 1);
        let shift = EXPONENT_BIAS.wrapping_sub((bits >> FRACTION_BITS) as u32);
        if !(1..=MAX_PLACES).contains(&places) || !(1..=MAX_SHIFT).contains(&shift) || fraction == 0
        {
            return None;
        }
        let significand = fraction | 1 << FRACTION_BITS;
        Some(Self {
            value: u128::from(significand) * POWERS_OF_TEN[places],
            ulp: POWERS_OF_TEN[places],
            shift,
        })
    }

    /// Twice the signed distance to a nearby decimal. It is doubled so that comparing it with a
    /// whole step tells whether the decimal is within half a step.
    #[inline(always)]
    fn twice_distance_to(&self, mantissa: u64) -> i128 {
        2 * ((i128::from(mantissa) << self.shift) - self.value as i128)
    }
}

/// Whether `float`, printed in the fewest digits, gives `mantissa ÷ 10^places`. `float` must be the
/// nearest to that decimal. `None` if this method cannot tell.
#[inline(always)]
pub fn prints_as(float: f64, mantissa: u64, places: usize) -> Option<bool> {
    let scaled = ScaledFloat::new(float, places)?;
    let distance_to = |mantissa| scaled.twice_distance_to(mantissa).unsigned_abs();
    let truncated = mantissa / 10 * 10;
    let to_decimal = distance_to(mantissa);
    let to_shorter = distance_to(truncated).min(distance_to(truncated + 10));
    let decimal_step = 1 << scaled.shift;
    // A printer picks this decimal if it is the nearest of its length, and if no decimal with a
    // digit fewer rounds to the same float. In a tie, printers differ.
    let is_clear = to_decimal != decimal_step && to_shorter != scaled.ulp;
    is_clear.then_some(to_decimal < decimal_step && to_shorter > scaled.ulp)
}

/// The float nearest to `mantissa ÷ 10^places`. `None` if this method cannot tell.
#[inline(always)]
pub fn nearest_float(mantissa: u64, places: usize) -> Option<f64> {
    // The mantissa is rounded before the quotient is, so the estimate may be one float off.
    let estimate = mantissa as f64 / *FLOAT_POWERS_OF_TEN.get(places)?;
    let scaled = ScaledFloat::new(estimate, places)?;
    let error = scaled.twice_distance_to(mantissa);
    let ulp = scaled.ulp as i128;
    let correction = i64::from(error > ulp) - i64::from(error < -ulp);
    let float = f64::from_bits(estimate.to_bits().wrapping_add_signed(correction));
    let scaled = ScaledFloat::new(float, places)?;
    (scaled.twice_distance_to(mantissa).unsigned_abs() < scaled.ulp).then_some(float)
}
