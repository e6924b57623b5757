//! Has libzstd code the repeats that we found into an ordinary frame. The `zstd` crate has no safe
//! call for that. Its safe twin is `zstd::bulk`, which takes over whenever this declines.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use zstd::zstd_safe::zstd_sys::{self as sys, ZSTD_ResetDirective, ZSTD_cParameter as Parameter};

use super::repeats::{LARGEST_PAGE, Repeats, SHORTEST};

/// `ZSTD_c_blockDelimiters`: the sequences say where blocks end.
const BLOCK_DELIMITERS: Parameter = Parameter::ZSTD_c_experimentalParam11;

pub struct Coder(NonNull<sys::ZSTD_CCtx>);

// SAFETY: a context belongs to no thread, and only `&mut self` reaches it.
unsafe impl Send for Coder {}

impl Coder {
    pub fn new() -> Option<Self> {
        // SAFETY: it takes nothing, and gives a context of our own or null.
        let coder = Self(NonNull::new(unsafe { sys::ZSTD_createCCtx() })?);
        let settings = [
            (Parameter::ZSTD_c_compressionLevel, 1),
            (Parameter::ZSTD_c_windowLog, LARGEST_PAGE.ilog2()),
            (Parameter::ZSTD_c_minMatch, SHORTEST),
            (BLOCK_DELIMITERS, 1),
        ];
        // SAFETY: the context is live, and libzstd checks each value.
        let set = |(name, value)| unsafe {
            sys::ZSTD_CCtx_setParameter(coder.0.as_ptr(), name, value as i32)
        };
        settings
            .map(set)
            .into_iter()
            .all(|code| succeeded(code).is_some())
            .then_some(coder)
    }

    /// Writes the frame and gives its length. Declines if a block would not shrink, or `out` is too short.
    pub fn code(&mut self, repeats: &Repeats, out: &mut [u8]) -> Option<usize> {
        let (sequences, (literals, literal_count)) = (repeats.sequences(), repeats.literals());
        // SAFETY: the context is live, and each pointer comes with its own slice's length. libzstd
        // checks the slack after the literals and that all lengths add up, but trusts that a repeat has
        // an offset and at least `SHORTEST` bytes. Only `Repeats::find` makes sequences, and it takes
        // none that is shorter, or that does not point back into the page.
        succeeded(unsafe {
            sys::ZSTD_CCtx_reset(
                self.0.as_ptr(),
                ZSTD_ResetDirective::ZSTD_reset_session_only,
            );
            sys::ZSTD_compressSequencesAndLiterals(
                self.0.as_ptr(),
                out.as_mut_ptr().cast(),
                out.len(),
                sequences.as_ptr(),
                sequences.len(),
                literals.as_ptr().cast(),
                literal_count,
                literals.len(),
                repeats.page_len(),
            )
        })
    }
}

impl Drop for Coder {
    fn drop(&mut self) {
        // SAFETY: the context is ours, and is not used again.
        unsafe { sys::ZSTD_freeCCtx(self.0.as_ptr()) };
    }
}

fn succeeded(code: usize) -> Option<usize> {
    // SAFETY: it only compares a number.
    (unsafe { sys::ZSTD_isError(code) } == 0).then_some(code)
}
