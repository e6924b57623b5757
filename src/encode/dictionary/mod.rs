//! Gives each distinct value of a column chunk a 16-bit id.
//!
//! A batch is looked up in two steps. The first tries one slot for each value, in short loops with
//! no branch, so that the cache misses overlap. The second probes on for the few that were not there.

mod review;
mod slots;
mod texts;
mod window;
mod words;

pub use self::review::Review;
use self::texts::Texts;
use self::words::Words;
use super::plain;
use crate::column::{Arena, Repr, Slice};
use crate::simd::Kernel;

pub enum Dictionary {
    Words(Words, Repr),
    Texts(Texts),
}

impl Dictionary {
    pub fn new(repr: Repr) -> Self {
        if repr == Repr::Text {
            Self::Texts(Texts::default())
        } else {
            Self::Words(Words::default(), repr)
        }
    }

    /// Makes it ready for a chunk.
    pub fn clear(&mut self) {
        match self {
            Self::Words(words, _) => words.clear(),
            Self::Texts(texts) => texts.clear(),
        }
    }

    pub fn len(&self) -> usize {
        match self {
            Self::Words(words, _) => words.entries.len(),
            Self::Texts(texts) => texts.len(),
        }
    }

    /// The size of its page.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Words(words, repr) => words.entries.len() * repr.width(),
            Self::Texts(texts) => texts.plain.len(),
        }
    }

    /// Writes each value's id. Returns false if the dictionary fills up first.
    pub fn look_up(
        &mut self,
        kernel: Kernel,
        column: Slice<'_>,
        text: &Arena,
        ids: &mut [u16],
    ) -> bool {
        match self {
            Self::Words(words, repr) => kernel.vectorised(
                #[inline(always)]
                || words.look_up(*repr, column.words, ids),
            ),
            Self::Texts(texts) => kernel.vectorised(
                #[inline(always)]
                || texts.look_up(text, column.spans, ids),
            ),
        }
    }

    /// Appends these entries as a PLAIN page has them.
    pub fn push_plain(&self, ids: impl ExactSizeIterator<Item = usize>, out: &mut Vec<u8>) {
        match self {
            Self::Words(words, repr) => {
                plain::push_words(ids.map(|id| words.entries[id]), *repr, out)
            }
            Self::Texts(texts) => ids.for_each(|id| out.extend_from_slice(texts.prefixed(id))),
        }
    }

    /// Its page, for which it may use `scratch`.
    pub fn page<'a>(&'a self, scratch: &'a mut Vec<u8>) -> &'a [u8] {
        if let Self::Texts(texts) = self {
            return &texts.plain;
        }
        scratch.clear();
        self.push_plain(0..self.len(), scratch);
        scratch
    }
}
