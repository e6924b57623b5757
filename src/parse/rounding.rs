//! Between a decimal and its nearest float. One exact product in 128 bits both finds that float and
//! shows whether it keeps the digits.

pub const POWERS: [u128; 39] = {
    let mut powers = [1; 39];
    let mut at = 1;
    while at < powers.len() {
        powers[at] = powers[at - 1] * 10;
        at += 1;
    }
    powers
};

/// With more, the products below could overflow.
pub const MOST_PLACES: usize = 21;

/// A float, and decimals of so many places, on one scale of integers.
struct Scale {
    float: u128,
    /// How far apart floats lie there.
    ulp: u128,
    /// The decimals lie 2 to this power apart.
    shift: u32,
}

impl Scale {
    /// `None` where 128 bits are too few, and at a power of two, where floats lie unevenly.
    #[inline(always)]
    fn new(float: f64, places: usize) -> Option<Self> {
        let bits = float.abs().to_bits();
        let (fraction, shift) = (
            bits & ((1 << 52) - 1),
            1075u32.wrapping_sub((bits >> 52) as u32),
        );
        if !(1..=MOST_PLACES).contains(&places) || !(1..=68).contains(&shift) || fraction == 0 {
            return None;
        }
        Some(Self {
            float: u128::from(fraction | 1 << 52) * POWERS[places],
            ulp: POWERS[places],
            shift,
        })
    }

    /// Twice the way from the float to a decimal near it.
    #[inline(always)]
    fn twice_to(&self, mantissa: u64) -> i128 {
        2 * ((i128::from(mantissa) << self.shift) - self.float as i128)
    }
}

/// Whether `float` prints as `mantissa ÷ 10^places` in the fewest digits, given that it is the nearest
/// to that. `None` if that is too close to call.
#[inline(always)]
pub fn prints_as(float: f64, mantissa: u64, places: usize) -> Option<bool> {
    let scale = Scale::new(float, places)?;
    let (off, shorter) = (
        |mantissa| scale.twice_to(mantissa).unsigned_abs(),
        mantissa / 10 * 10,
    );
    let (own, other, step) = (
        off(mantissa),
        off(shorter).min(off(shorter + 10)),
        1 << scale.shift,
    );
    (own != step && other != scale.ulp).then_some(own < step && other > scale.ulp)
}

/// The float nearest to `mantissa ÷ 10^places`, unless that is too close to call.
#[inline(always)]
pub fn nearest(mantissa: u64, places: usize) -> Option<f64> {
    // The mantissa is rounded before the quotient is, so this may be one float off.
    let close = mantissa as f64 / *FLOAT_POWERS.get(places)?;
    let scale = Scale::new(close, places)?;
    let (way, ulp) = (scale.twice_to(mantissa), scale.ulp as i128);
    let steps = i64::from(way > ulp) - i64::from(way < -ulp);
    let float = f64::from_bits(close.to_bits().wrapping_add_signed(steps));
    let scale = Scale::new(float, places)?;
    (scale.twice_to(mantissa).unsigned_abs() < scale.ulp).then_some(float)
}

const FLOAT_POWERS: [f64; MOST_PLACES + 1] = {
    let (mut powers, mut at) = ([0.0; _], 0);
    while at <= MOST_PLACES {
        powers[at] = POWERS[at] as f64;
        at += 1;
    }
    powers
};
