//! Finite State Entropy, zstd's coder for small alphabets (RFC 8878, section 4.1).
//!
//! A table has a power of two of states, and each symbol owns a share of them that matches its
//! frequency. Coding a symbol writes some low bits of the current state, and moves to one of the
//! symbol's own. Symbols are coded last to first, so that they are decoded in order.

use super::bit_writer::BitWriter;

/// No alphabet is larger.
pub const MAX_SYMBOLS: usize = 64;
const MIN_TABLE_LOG: u32 = 5;
const MAX_STATES: usize = 512;

/// How often each symbol occurs.
pub type Counts = [u32; MAX_SYMBOLS];

/// The table for one stream of symbols. A state is its index plus the number of states.
pub struct FseTable {
    /// There are `1 << log` states. It is 0 if only one symbol occurs, which then takes no bits.
    log: u32,
    /// How many states each symbol owns.
    shares: Counts,
    /// Added to a state, this gives in the upper 16 bits how many bits coding the symbol writes.
    bit_deltas: [u32; 256],
    /// Added to the state's other bits, this gives the place in `states` of the next state.
    place_deltas: [u32; 256],
    /// All states, sorted by their owner.
    states: [u16; MAX_STATES],
}

impl FseTable {
    /// A table of at most `1 << max_log` states, which must be more than there are symbols.
    pub fn new(counts: &Counts, max_log: u32) -> Self {
        let total: u32 = counts.iter().sum();
        let symbols = counts.iter().filter(|&&count| count > 0).count();
        let log = match symbols {
            1 => 0,
            // A larger table would cost more to build and describe than it saves.
            _ => (total.ilog2().saturating_sub(1))
                .max(symbols.ilog2() + 2)
                .clamp(MIN_TABLE_LOG, max_log),
        };
        let mut table = Self {
            log,
            shares: share_out(counts, total, 1 << log),
            bit_deltas: [0; _],
            place_deltas: [0; _],
            states: [1; _],
        };
        if log > 0 {
            table.assign_states();
        }
        table
    }

    /// Scatters each symbol's states over the table, in the way that the format prescribes.
    fn assign_states(&mut self) {
        let size = 1 << self.log;
        let step = size / 2 + size / 8 + 3;
        let mut owners = [0u8; MAX_STATES];
        let mut next_places = [0; MAX_SYMBOLS];
        let mut index = 0;
        let mut place = 0;
        for (symbol, &share) in self.shares.iter().enumerate().filter(|(_, it)| **it > 0) {
            for _ in 0..share {
                owners[index] = symbol as u8;
                index = (index + step) & (size - 1);
            }
            // A state below `share << max_bits` writes one bit less.
            let max_bits = self.log - share.ilog2();
            self.bit_deltas[symbol] = (max_bits << 16).wrapping_sub(share << max_bits);
            self.place_deltas[symbol] = u32::wrapping_sub(place, share);
            next_places[symbol] = place as usize;
            place += share;
        }
        for (index, &owner) in owners[..size].iter().enumerate() {
            let place = &mut next_places[usize::from(owner)];
            self.states[*place] = (size + index) as u16;
            *place += 1;
        }
    }

    /// The symbol, if no other occurs.
    pub fn only_symbol(&self) -> Option<u8> {
        let first = self.shares.iter().position(|&share| share > 0);
        first.filter(|_| self.log == 0).map(|symbol| symbol as u8)
    }

    /// Writes the shares, from which a reader builds the same table. Returns their length.
    pub fn describe(&self, out: &mut [u8]) -> usize {
        let mut writer = BitWriter::new(out);
        writer.push((self.log - MIN_TABLE_LOG).into(), 4);
        let mut shares = &self.shares[..];
        let mut states_left: u32 = 1 << self.log;
        while states_left > 0 {
            let share = *shares.split_off_first().expect("each state has an owner");
            push_at_most(&mut writer, share + 1, states_left + 1);
            states_left -= share;
            if share == 0 {
                // The number of further zeros follows in pieces, of which all but the last are 3.
                let zeros = shares.iter().take_while(|&&share| share == 0).count();
                shares = &shares[zeros..];
                (0..zeros / 3).for_each(|_| writer.push(3, 2));
                writer.push(zeros as u64 % 3, 2);
            }
            writer.flush();
        }
        writer.finish()
    }

    /// The state after coding `symbol` first. It is the symbol's lowest, from which a reader would
    /// take at least one bit. That is how the end of a stream of unknown length is noticed.
    #[inline(always)]
    pub fn first_state(&self, symbol: u8) -> u32 {
        let symbol = usize::from(symbol);
        let place = self.place_deltas[symbol].wrapping_add(self.shares[symbol]);
        self.states[place as usize].into()
    }

    /// Codes `symbol`, in at most nine bits.
    #[inline(always)]
    pub fn push(&self, state: &mut u32, symbol: u8, writer: &mut BitWriter<'_>) {
        let symbol = usize::from(symbol);
        let bits = state.wrapping_add(self.bit_deltas[symbol]) >> 16;
        let high_bits = *state >> bits;
        writer.push((*state - (high_bits << bits)).into(), bits);
        let place = high_bits.wrapping_add(self.place_deltas[symbol]);
        // The remainder never wraps, and only spares a bounds check.
        *state = self.states[place as usize % MAX_STATES].into();
    }

    /// Writes the state that the reader starts in.
    #[inline(always)]
    pub fn push_last_state(&self, state: u32, writer: &mut BitWriter<'_>) {
        writer.push((state - (1 << self.log)).into(), self.log);
    }
}

/// Divides so many `states` in proportion to `counts`. Each symbol that occurs gets at least one.
fn share_out(counts: &Counts, total: u32, states: u32) -> Counts {
    let share_of = |count: u32| ((count * states + total / 2) / total).max(1);
    let mut shares = counts.map(|count| if count > 0 { share_of(count) } else { 0 });
    let mut given: u32 = shares.iter().sum();
    // The largest share makes up for the rounding, since a state matters least there.
    while given != states {
        let largest = shares.iter_mut().max().expect("there are symbols");
        let wanted = (*largest + states).saturating_sub(given);
        let adjusted = wanted.max(*largest - largest.div_ceil(4));
        given = given + adjusted - *largest;
        *largest = adjusted;
    }
    shares
}

/// Writes a `value` that the reader knows to be at most `max`. The lowest values save a bit.
fn push_at_most(writer: &mut BitWriter<'_>, value: u32, max: u32) {
    let short_bits = max.ilog2();
    let short_values = (2 << short_bits) - 1 - max;
    if value < short_values {
        writer.push(value.into(), short_bits);
    } else if value < 1 << short_bits {
        writer.push(value.into(), short_bits + 1);
    } else {
        writer.push((value + short_values).into(), short_bits + 1);
    }
}
