//! A list that grows in blocks of one size, for all that a row group holds in bulk.
//!
//! A vector that doubles leaves a trail of freed memory in sizes that nothing else asks for. Here
//! any freed block serves as the next, so memory stays level and is seldom faulted in twice.

const BLOCK_BYTES: usize = 4096;

/// Values in order. Every block but the last is full.
#[derive(Default)]
pub struct Blocks<T>(Vec<Vec<T>>);

impl<T: Copy> Blocks<T> {
    const BLOCK_LEN: usize = BLOCK_BYTES / size_of::<T>();

    /// A list of just these values. Its last block has no room to spare.
    pub fn copy_of(values: &[T]) -> Self {
        Self(values.chunks(Self::BLOCK_LEN).map(<[T]>::to_vec).collect())
    }

    /// Appends what `convert` makes of each of `values`.
    #[inline(always)]
    pub fn extend_with<S: Copy>(&mut self, mut values: &[S], convert: impl Fn(S) -> T + Copy) {
        while !values.is_empty() {
            if self
                .0
                .last()
                .is_none_or(|last| last.len() == Self::BLOCK_LEN)
            {
                self.0.push(Vec::with_capacity(Self::BLOCK_LEN));
            }
            let last = self.0.last_mut().expect("there is a block with room");
            let (first, rest) = values.split_at(values.len().min(Self::BLOCK_LEN - last.len()));
            last.extend(first.iter().map(|&value| convert(value)));
            values = rest;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn len(&self) -> usize {
        self.0
            .last()
            .map_or(0, |last| (self.0.len() - 1) * Self::BLOCK_LEN + last.len())
    }

    /// About how much memory it holds, in bytes.
    pub fn memory_size(&self) -> usize {
        self.0.len() * BLOCK_BYTES
    }

    /// The values, a block at a time.
    pub fn iter(&self) -> impl Iterator<Item = &[T]> {
        self.0.iter().map(Vec::as_slice)
    }
}
