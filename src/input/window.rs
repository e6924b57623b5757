//! Measures and limits the windows of zstd and xz: the recent text that their decoders must hold.
//!
//! Whoever compressed a file chose its window, up to gigabytes, and each part of a file that was
//! joined from several has its own. Sizes here are rounded down to whole megabytes.

use std::io::{self, BufRead, Read};

use liblzma::stream::{self as xz, Action, CONCATENATED, Status, Stream};
use zstd::stream::raw::{InBuffer, Operation, OutBuffer, WriteBuf};
use zstd::stream::zio;
use zstd::zstd_safe::{DCtx, DParameter, get_error_name};

use crate::error::Error;
use crate::runtime::{MB, Resources, Size};

/// Accepts the largest window that `zstd --long` writes, 2 GB.
const MAX_ZSTD_WINDOW_LOG: u32 = 31;
const MAX_XZ_MEGABYTES: usize = 4097;

/// The window of the zstd frame that starts with `head`.
pub fn of_zstd(head: &[u8]) -> Option<usize> {
    let mut decoder = WindowedZstd::new(None).ok()?;
    let mut input = InBuffer::around(head);
    let mut output = OutBuffer::around(&mut [][..]);
    // It stops with 0 after a skippable frame, which `pzstd` writes first.
    while decoder.run(&mut input, &mut output).ok()? == 0 && input.pos < head.len() {}
    Some(decoder.window())
}

/// The window of the xz stream that starts with `head`.
pub fn of_xz(head: &[u8]) -> Option<usize> {
    let mut decoder = Stream::new_stream_decoder(MB as u64, 0).ok()?;
    decoder.process(head, &mut [0], Action::Run).err()?;
    wanted_window(&mut decoder)
}

/// A decoder that a block's header has put past its limit takes no new limit that is too low.
fn wanted_window(decoder: &mut Stream) -> Option<usize> {
    let mut limits = (1..=MAX_XZ_MEGABYTES).map(|megabytes| megabytes * MB);
    let limit = limits.find(|&limit| decoder.set_memlimit(limit as u64).is_ok())?;
    Some(limit - MB)
}

fn too_large(window: usize) -> io::Error {
    let message = format!(
        "a later part needs a decompression window of {}, for which --memory is too little",
        Size(window as u64)
    );
    let needed = Resources::cap_for_spare_window(window);
    let error = Error::usage(message).with_help(format!("give at least {needed}"));
    error.into()
}

/// A zstd decoder that fails at a frame whose window is too large.
pub struct WindowedZstd {
    context: DCtx<'static>,
    max_window: Option<usize>,
}

impl WindowedZstd {
    /// Reads all frames of `compressed`.
    pub fn reader(compressed: impl BufRead, max_window: Option<usize>) -> io::Result<impl Read> {
        Ok(zio::Reader::new(compressed, Self::new(max_window)?))
    }

    fn new(max_window: Option<usize>) -> io::Result<Self> {
        let mut context = DCtx::try_create().ok_or(io::ErrorKind::OutOfMemory)?;
        let limit = DParameter::WindowLogMax(MAX_ZSTD_WINDOW_LOG);
        context.set_parameter(limit).map_err(zstd_error)?;
        Ok(Self {
            context,
            max_window,
        })
    }

    /// The window is reserved when a frame's header has been read, and touched only as it fills.
    fn window(&self) -> usize {
        self.context.sizeof() / MB * MB
    }
}

fn zstd_error(code: usize) -> io::Error {
    io::Error::other(get_error_name(code))
}

impl Operation for WindowedZstd {
    fn run<C: WriteBuf + ?Sized>(
        &mut self,
        input: &mut InBuffer<'_>,
        output: &mut OutBuffer<'_, C>,
    ) -> io::Result<usize> {
        let hint = self.context.decompress_stream(output, input);
        match self.max_window {
            Some(max) if self.window() > max => Err(too_large(self.window())),
            _ => hint.map_err(zstd_error),
        }
    }

    fn finish<C: WriteBuf + ?Sized>(
        &mut self,
        _output: &mut OutBuffer<'_, C>,
        has_finished_frame: bool,
    ) -> io::Result<usize> {
        if has_finished_frame {
            return Ok(0);
        }
        Err(io::Error::new(
            io::ErrorKind::UnexpectedEof,
            "incomplete frame",
        ))
    }
}

/// Reads xz streams one after another, and fails at a block whose window is too large.
pub struct WindowedXz<R> {
    compressed: R,
    decoder: Stream,
    has_ended: bool,
}

impl<R> WindowedXz<R> {
    pub fn new(compressed: R, max_window: Option<usize>) -> io::Result<Self> {
        let limit = max_window.map_or(u64::MAX, |window| (window + MB) as u64);
        Ok(Self {
            compressed,
            decoder: Stream::new_stream_decoder(limit, CONCATENATED)?,
            has_ended: false,
        })
    }
}

impl<R: BufRead> Read for WindowedXz<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let start = self.decoder.total_out();
        while !self.has_ended && !buffer.is_empty() && self.decoder.total_out() == start {
            let input = self.compressed.fill_buf()?;
            let action = match input {
                [] => Action::Finish,
                _ => Action::Run,
            };
            let taken_before = self.decoder.total_in();
            let status = self.decoder.process(input, buffer, action);
            let taken = self.decoder.total_in() - taken_before;
            self.compressed.consume(taken as usize);
            match status {
                Ok(Status::StreamEnd) => self.has_ended = true,
                // This is how the crate says that the decoder can make no progress.
                Ok(Status::MemNeeded) => {
                    return Err(io::Error::new(
                        io::ErrorKind::UnexpectedEof,
                        "premature eof",
                    ));
                }
                Ok(_) => {}
                Err(xz::Error::MemLimit) => {
                    return Err(too_large(wanted_window(&mut self.decoder).unwrap_or(0)));
                }
                Err(cause) => return Err(cause.into()),
            }
        }
        Ok((self.decoder.total_out() - start) as usize)
    }
}
