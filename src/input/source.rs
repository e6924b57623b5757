//! Names one input, and opens it any number of times, wherever it comes from.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::charset::Charset;
use super::compression::InputCompression;
use super::pipe::Pipe;
use super::read_ahead::{ReadAhead, SEGMENT_SIZE, SegmentSender};
use super::text::InputText;
use super::transcode::Transcoder;
use super::zip_archive::{ZipArchive, ZipMember};
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::store::{self, FileEntry, Location};

/// How much a decompressor or a transcoder takes from the stream at once.
const DECODER_BUFFER_SIZE: usize = SEGMENT_SIZE / 4;

/// A file, an object in a store, a pipe, or a member of a zip archive.
#[derive(Clone)]
pub struct Source {
    /// What messages and `--source-column` call it.
    pub name: String,
    /// `None` for stdin. A zip's member has the location of its archive.
    pub location: Option<Location>,
    /// The size as stored, or a zip member's uncompressed size. `None` for a pipe.
    pub size: Option<u64>,
    origin: SourceOrigin,
    compression: Option<InputCompression>,
}

#[derive(Clone)]
enum SourceOrigin {
    Stored(Location),
    Pipe(Arc<Pipe>),
    ZipMember { archive: ZipArchive, index: usize },
}

/// How a source is to be opened.
#[derive(Clone, Default)]
pub struct SourceOptions {
    /// The encoding from which the whole text is decoded to UTF-8.
    pub transcode: Option<Charset>,
    /// Nothing before this offset will be read.
    pub start_offset: u64,
    /// The source will not be opened again, so a pipe's bytes need not be kept.
    pub is_last_read: bool,
    /// Counts the stored bytes that a stream has consumed.
    pub progress: Arc<AtomicU64>,
}

impl Source {
    /// The sources that `patterns` name, in order; `-` is stdin. They have yet to be
    /// [unpacked](Self::unpack).
    pub fn find_all(patterns: &[String], resources: &Resources) -> Result<Vec<Self>> {
        if patterns.iter().filter(|pattern| *pattern == "-").count() > 1 {
            return Err(Error::usage("stdin can be read only once"));
        }
        let mut sources = Vec::new();
        for pattern in patterns {
            if pattern == "-" {
                sources.push(Self::stdin(resources));
                continue;
            }
            for entry in store::find(pattern)? {
                sources.push(Self::from_entry(entry, resources));
            }
        }
        Ok(sources)
    }

    fn stdin(resources: &Resources) -> Self {
        // With a larger pipe buffer the writer waits less often. Failure does no harm: stdin may
        // not be a pipe, and the default size works too.
        #[cfg(target_os = "linux")]
        let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), 4 * SEGMENT_SIZE);
        Self::from_reader("stdin", Box::new(io::stdin()), resources)
    }

    /// The source for a listed file. One with no size, such as a FIFO, is read as a pipe.
    pub fn from_entry(FileEntry { location, size }: FileEntry, resources: &Resources) -> Self {
        let origin = if size.is_some() {
            SourceOrigin::Stored(location.clone())
        } else {
            let reader = LazyReader {
                location: location.clone(),
                opened: None,
            };
            SourceOrigin::Pipe(Pipe::new(Box::new(reader), resources))
        };
        Self {
            name: location.to_string(),
            location: Some(location),
            size,
            origin,
            compression: None,
        }
    }

    /// A source that reads `reader` as a pipe.
    pub fn from_reader(name: &str, reader: Box<dyn Read + Send>, resources: &Resources) -> Self {
        Self {
            name: name.into(),
            location: None,
            size: None,
            origin: SourceOrigin::Pipe(Pipe::new(reader, resources)),
            compression: None,
        }
    }

    /// Detects the compression from the first bytes. A zip archive gives a source for each file in
    /// it, and anything else gives one.
    pub fn unpack(mut self, resources: &Resources) -> Result<Vec<Self>> {
        let compression = InputCompression::detect(&self.read_signature()?);
        tracing::debug!(
            file = self.name,
            compression = compression.map_or("none", InputCompression::name),
            "the first bytes show the compression"
        );
        if compression == Some(InputCompression::Zip) {
            return self.zip_members(resources);
        }
        self.compression = compression;
        Ok(vec![self])
    }

    fn read_signature(&self) -> Result<Vec<u8>> {
        let length = InputCompression::SIGNATURE_LENGTH;
        if let (SourceOrigin::Stored(location), Some(size)) = (&self.origin, self.size) {
            return Ok(location.read_range(0..size.min(length as u64))?.into());
        }
        self.open(&SourceOptions::default())?.read_vec(0, length)
    }

    fn zip_members(&self, resources: &Resources) -> Result<Vec<Self>> {
        let locate = |error: Error| error.in_source(&self.name);
        let file = self.to_local_file(resources)?;
        let mut archive = ZipArchive::open(file).map_err(locate)?;
        let members = archive.members().map_err(locate)?;
        let to_source = |member: ZipMember| Self {
            name: format!("{}/{}", self.name, member.name),
            size: Some(member.size),
            origin: SourceOrigin::ZipMember {
                archive: archive.clone(),
                index: member.index,
            },
            ..self.clone()
        };
        Ok(members.into_iter().map(to_source).collect())
    }

    /// A zip's index is at its end, so an archive that is not a local file is copied to one.
    fn to_local_file(&self, resources: &Resources) -> Result<File> {
        if let Some(path) = self.local_path() {
            return File::open(path).map_err(|cause| self.read_error(cause));
        }
        let mut file = resources.temp_file()?;
        let options = SourceOptions {
            is_last_read: true,
            ..SourceOptions::default()
        };
        let mut stream = self.start_stream(&options, 0)?;
        loop {
            let segment = stream
                .next_segment()
                .map_err(|cause| self.read_error(cause))?;
            if segment.is_empty() {
                return Ok(file);
            }
            file.write_all(&segment)
                .map_err(|cause| resources.temp_error(cause))?;
        }
    }

    fn local_path(&self) -> Option<&Path> {
        match &self.origin {
            SourceOrigin::Stored(location) => location.as_local(),
            _ => None,
        }
    }

    /// Whether its text can be read from any offset without reading what comes before.
    pub fn is_splittable(&self, transcode: Option<Charset>) -> bool {
        matches!(self.origin, SourceOrigin::Stored(_))
            && self.compression.is_none()
            && transcode.is_none()
    }

    /// Whether opening it gives a plain local file rather than a stream.
    pub fn is_file(&self, transcode: Option<Charset>) -> bool {
        self.is_splittable(transcode) && self.local_path().is_some()
    }

    /// Opens the decompressed text. Opening a pipe ends any earlier read of it.
    pub fn open(&self, options: &SourceOptions) -> Result<InputText> {
        let is_splittable = self.is_splittable(options.transcode);
        if is_splittable && let Some(path) = self.local_path() {
            let file = File::open(path).map_err(|cause| self.read_error(cause))?;
            return Ok(InputText::of_file(&self.name, file, self.size.unwrap_or(0)));
        }
        let start = if is_splittable {
            options.start_offset
        } else {
            0
        };
        let stream = self.start_stream(options, start)?;
        Ok(InputText::of_stream(&self.name, stream, start))
    }

    /// Starts a thread that reads, decompresses and transcodes the stored bytes from `start` on.
    fn start_stream(&self, options: &SourceOptions, start: u64) -> Result<ReadAhead> {
        let compression = self.compression;
        let transcode = options.transcode;
        let progress = options.progress.clone();
        let decode = move |stored: &mut dyn Read, sender: &SegmentSender| {
            let mut stream: Box<dyn Read> = Box::new(CountingReader { stored, progress });
            if let Some(compression) = compression {
                let buffered = BufReader::with_capacity(DECODER_BUFFER_SIZE, stream);
                stream = Box::new(compression.decompress(buffered)?);
            }
            if let Some(charset) = transcode {
                let buffered = BufReader::with_capacity(DECODER_BUFFER_SIZE, stream);
                stream = Box::new(Transcoder::new(buffered, charset));
            }
            sender.send_all(stream)
        };
        let started = match self.origin.clone() {
            SourceOrigin::Stored(location) => {
                ReadAhead::start(move |sender| decode(&mut location.open(start)?, sender))
            }
            SourceOrigin::ZipMember { mut archive, index } => {
                ReadAhead::start(move |sender| decode(&mut archive.open_member(index)?, sender))
            }
            SourceOrigin::Pipe(pipe) => {
                let mut reader = pipe.reader(options.is_last_read);
                ReadAhead::start(move |sender| decode(&mut reader, sender))
            }
        };
        started.map_err(|cause| self.read_error(cause))
    }

    fn read_error(&self, cause: io::Error) -> Error {
        Error::io("read", cause).in_source(&self.name)
    }
}

/// Opens its location at the first read. Opening a FIFO waits for its writer, and only the thread
/// that reads ahead should wait for that.
struct LazyReader {
    location: Location,
    opened: Option<Box<dyn Read + Send>>,
}

impl Read for LazyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let reader = match &mut self.opened {
            Some(reader) => reader,
            None => self.opened.insert(self.location.open(0)?),
        };
        reader.read(buffer)
    }
}

/// Adds the number of bytes that it reads to `progress`.
struct CountingReader<R> {
    stored: R,
    progress: Arc<AtomicU64>,
}

impl<R: Read> Read for CountingReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.stored.read(buffer)?;
        self.progress.fetch_add(count as u64, Ordering::Relaxed);
        Ok(count)
    }
}
