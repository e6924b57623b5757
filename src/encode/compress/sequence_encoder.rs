//! Has libzstd entropy-code the sequences of our [`MatchFinder`] into an ordinary zstd frame.
//!
//! The `zstd` crate has no safe call for that. The safe twin of this file is `zstd::bulk`, which
//! compresses the page whenever [`SequenceEncoder::encode`] declines.

#![allow(unsafe_code)]

use std::ptr::NonNull;

use zstd::zstd_safe::zstd_sys::{self as sys, ZSTD_ResetDirective, ZSTD_cParameter as Parameter};

use super::match_finder::{MAX_PAGE_BYTES, MIN_MATCH, MatchFinder};

/// `ZSTD_c_blockDelimiters`: if set, the sequences say where blocks end.
const BLOCK_DELIMITERS: Parameter = Parameter::ZSTD_c_experimentalParam11;
/// `ZSTD_c_repcodeResolution`: whether an offset that repeats gets a short code, which takes time.
const REPEAT_CODES: Parameter = Parameter::ZSTD_c_experimentalParam19;
const ENABLE: u32 = 1;
const DISABLE: u32 = 2;

/// Owns a libzstd compression context, which stays valid until this is dropped.
pub struct SequenceEncoder(NonNull<sys::ZSTD_CCtx>);

// SAFETY: a context may be used on any thread, but by one at a time. This value is its only owner,
// and every use of it goes through `&mut self`.
unsafe impl Send for SequenceEncoder {}

impl SequenceEncoder {
    /// `None` if libzstd cannot allocate a context, or refuses one of our parameters.
    pub fn new() -> Option<Self> {
        // SAFETY: the call has no preconditions. It returns null or a context that we then own.
        let context = unsafe { sys::ZSTD_createCCtx() };
        let mut encoder = Self(NonNull::new(context)?);
        let parameters = [
            (Parameter::ZSTD_c_compressionLevel, 1),
            (Parameter::ZSTD_c_windowLog, MAX_PAGE_BYTES.ilog2()),
            (Parameter::ZSTD_c_minMatch, MIN_MATCH),
            (BLOCK_DELIMITERS, 1),
        ];
        for (parameter, value) in parameters {
            encoder.reset_with(parameter, value)?;
        }
        Some(encoder)
    }

    /// Drops any frame that was left unfinished, and sets a parameter for the next ones.
    fn reset_with(&mut self, parameter: Parameter, value: u32) -> Option<usize> {
        let context = self.0.as_ptr();
        // SAFETY: the context must be valid and not in use elsewhere. We own it, and hold
        // `&mut self`. libzstd itself checks that the value is in range.
        unless_error(unsafe {
            sys::ZSTD_CCtx_reset(context, ZSTD_ResetDirective::ZSTD_reset_session_only);
            sys::ZSTD_CCtx_setParameter(context, parameter, value as i32)
        })
    }

    /// Writes the page that `finder` last searched to `out` as a frame, and returns its length.
    /// Declines with `None` if a block would not shrink, or if `out` is too short.
    pub fn encode(
        &mut self,
        finder: &MatchFinder,
        repeats_offsets: bool,
        out: &mut [u8],
    ) -> Option<usize> {
        self.reset_with(REPEAT_CODES, if repeats_offsets { ENABLE } else { DISABLE })?;
        let sequences = finder.sequences();
        let (literals, literal_count) = finder.literals();
        // SAFETY:
        // - The context must be valid and not in use elsewhere. We own it, and hold `&mut self`.
        // - Each buffer must be as long as stated. Each pointer comes with its own slice's length.
        // - The literals must be followed by padding, and all lengths must add up to the page's.
        //   libzstd checks both, and returns an error otherwise.
        // - Each match must have an offset and at least `MIN_MATCH` bytes, which libzstd trusts.
        //   Only `MatchFinder::find` makes sequences, and it accepts no match that is shorter, or
        //   that does not point back into the page.
        let code = unsafe {
            sys::ZSTD_compressSequencesAndLiterals(
                self.0.as_ptr(),
                out.as_mut_ptr().cast(),
                out.len(),
                sequences.as_ptr(),
                sequences.len(),
                literals.as_ptr().cast(),
                literal_count,
                literals.len(),
                finder.page_len(),
            )
        };
        unless_error(code)
    }
}

impl Drop for SequenceEncoder {
    fn drop(&mut self) {
        // SAFETY: the context must be valid and never used again. This value is its only owner.
        unsafe { sys::ZSTD_freeCCtx(self.0.as_ptr()) };
    }
}

/// A libzstd return value, or `None` if it is an error code.
fn unless_error(code: usize) -> Option<usize> {
    // SAFETY: the call has no preconditions. It only compares a number.
    let is_error = unsafe { sys::ZSTD_isError(code) } != 0;
    (!is_error).then_some(code)
}
