//! Reads the pieces of a date or time from the start of some text: digits, names and offsets.

/// No zone is further from UTC.
pub const MAX_OFFSET_HOURS: u32 = 18;
/// The digits of a fraction that is counted in nanoseconds.
pub const NANO_DIGITS: usize = 9;

/// The text that is still to be read. A method that returns `None` may have consumed some of it, so
/// a caller that wants to backtrack works on a copy.
#[derive(Clone, Copy)]
pub struct DateCursor<'a> {
    pub rest: &'a [u8],
}

impl<'a> DateCursor<'a> {
    pub fn new(text: &'a [u8]) -> Self {
        Self { rest: text }
    }

    pub fn is_at_end(&self) -> bool {
        self.rest.is_empty()
    }

    /// Consumes `byte` if it comes next, and says whether it did.
    pub fn eat(&mut self, byte: u8) -> bool {
        let Some(rest) = self.rest.strip_prefix(&[byte]) else {
            return false;
        };
        self.rest = rest;
        true
    }

    /// Consumes `word` if it comes next, in upper or lower case, and says whether it did.
    pub fn eat_word(&mut self, word: &[u8]) -> bool {
        match self.rest.split_at_checked(word.len()) {
            Some((head, rest)) if head.eq_ignore_ascii_case(word) => {
                self.rest = rest;
                true
            }
            _ => false,
        }
    }

    /// Consumes `byte`, which must come next.
    pub fn require(&mut self, byte: u8) -> Option<()> {
        self.eat(byte).then_some(())
    }

    /// Consumes whichever of `bytes` comes next.
    pub fn one_of<const N: usize>(&mut self, bytes: [u8; N]) -> Option<u8> {
        bytes.into_iter().find(|&byte| self.eat(byte))
    }

    /// Consumes up to `max` digits, and returns their value and count. `None` for fewer than `min`.
    pub fn counted_digits(&mut self, min: usize, max: usize) -> Option<(u32, usize)> {
        let candidates = self.rest.iter().take(max);
        let count = candidates.take_while(|byte| byte.is_ascii_digit()).count();
        let (digits, rest) = self.rest.split_at(count);
        self.rest = rest;
        if count < min {
            return None;
        }
        let value = digits
            .iter()
            .fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
        Some((value, count))
    }

    /// The value of `min` to `max` digits.
    pub fn digits(&mut self, min: usize, max: usize) -> Option<u32> {
        self.counted_digits(min, max).map(|(value, _)| value)
    }

    /// A fraction of a second, as nanoseconds.
    pub fn fraction(&mut self, max_digits: usize) -> Option<u32> {
        let (value, count) = self.counted_digits(1, max_digits.min(NANO_DIGITS))?;
        Some(value * 10u32.pow((NANO_DIGITS - count) as u32))
    }

    /// One of `names`, in full or by its first three letters. The first name is number 1.
    pub fn name(&mut self, names: &[&str]) -> Option<u32> {
        let index = names
            .iter()
            .position(|name| self.eat_word(&name.as_bytes()[..3]))?;
        self.eat_word(&names[index].as_bytes()[3..]);
        Some(index as u32 + 1)
    }

    /// `AM` or `PM`, as whether it is PM.
    pub fn am_pm(&mut self) -> Option<bool> {
        if self.eat_word(b"AM") {
            return Some(false);
        }
        self.eat_word(b"PM").then_some(true)
    }

    /// `Z`, `UTC`, `GMT`, `+02`, `+0530` or `+05:30`, as seconds ahead of UTC.
    pub fn offset(&mut self) -> Option<i32> {
        let names_utc = self.eat_word(b"Z") || self.eat_word(b"UTC") || self.eat_word(b"GMT");
        let sign = match self.one_of(*b"+-") {
            Some(b'+') => 1,
            Some(_) => -1,
            None => return names_utc.then_some(0),
        };
        let hours = self.digits(2, 2)?;
        let has_minutes = self.eat(b':') || self.rest.first().is_some_and(u8::is_ascii_digit);
        let minutes = if has_minutes { self.digits(2, 2)? } else { 0 };
        let seconds = (hours * 3600 + minutes * 60) as i32;
        (hours <= MAX_OFFSET_HOURS && minutes < 60).then_some(sign * seconds)
    }
}
