//! Names one input, and opens it any number of times, wherever it comes from.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use super::archive::{self, Member, MemberData};
use super::charset::Charset;
use super::compression::InputCompression;
use super::file_stamp::FileStamp;
use super::frames::ParallelFrames;
use super::pipe::Pipe;
use super::read_ahead::{ReadAhead, SEGMENT_SIZE, SegmentSender};
use super::remarks::Remarks;
use super::text::InputText;
use super::transcode::Transcoder;
use super::{tar_archive, zip_archive};
use crate::error::{Error, Result};
use crate::runtime::{Resources, Workload, lock};
use crate::store::{self, FileEntry, Location};

/// How much a decompressor or a transcoder takes from the stream at once.
const DECODER_BUFFER_SIZE: usize = SEGMENT_SIZE / 4;

/// A file, an object in a store, a pipe, or a member of an archive.
#[derive(Clone)]
pub struct Source {
    /// What messages and `--source-column` call it.
    pub name: String,
    /// `None` for stdin. A member has the location of its archive.
    pub location: Option<Location>,
    /// The size as stored, or a member's size outside its archive. `None` for a pipe.
    pub size: Option<u64>,
    /// What a member's archive is called.
    archive_name: Option<Arc<str>>,
    origin: SourceOrigin,
    compression: Option<InputCompression>,
    /// The memory that its decompressor needs at first. It is known only under a memory cap.
    window: Option<usize>,
    /// The most that it may take later.
    max_window: Option<usize>,
    /// How many bytes may be fetched ahead from a remote store.
    transfer_memory: usize,
    /// What a local file was like when it was found.
    stamp: Option<FileStamp>,
    /// A folder or a glob gave it, and its name says that it is still being copied.
    is_unfinished: bool,
}

#[derive(Clone)]
enum SourceOrigin {
    Stored(Location),
    Pipe(Arc<Pipe>),
    Member(MemberData),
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
    /// How many threads wait for the text, and so may decompress it.
    pub threads: usize,
}

impl Source {
    /// The sources that `patterns` name, in order; `-` is stdin. They have yet to be
    /// [unpacked](Self::unpack).
    pub fn find_all(patterns: &[String], resources: &Resources) -> Result<Vec<Self>> {
        Self::find_with(store::find, patterns, resources)
    }

    /// Like [`Self::find_all`], but a folder may be empty and a glob may match nothing.
    pub fn find_any(patterns: &[String], resources: &Resources) -> Result<Vec<Self>> {
        Self::find_with(store::find_any, patterns, resources)
    }

    fn find_with(
        find: fn(&str) -> Result<Vec<FileEntry>>,
        patterns: &[String],
        resources: &Resources,
    ) -> Result<Vec<Self>> {
        if patterns.is_empty() {
            return Err(Error::usage("there is no input").with_help("name at least one file"));
        }
        if patterns.iter().filter(|pattern| *pattern == "-").count() > 1 {
            return Err(Error::usage("stdin can be read only once"));
        }
        let mut sources = Vec::new();
        for pattern in patterns {
            if pattern == "-" {
                sources.push(Self::stdin(resources));
                continue;
            }
            for entry in find(pattern)? {
                let local_file = entry.location.as_local().zip(entry.size);
                let stamp = local_file.and_then(|(path, size)| FileStamp::of_listed(path, size));
                sources.push(Self {
                    stamp,
                    is_unfinished: store::is_unfinished_match(pattern, &entry.location.file_name()),
                    ..Self::from_entry(entry, resources)
                });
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
                transfer_memory: resources.transfer_memory(),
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
            window: None,
            max_window: None,
            transfer_memory: resources.transfer_memory(),
            stamp: None,
            is_unfinished: false,
            archive_name: None,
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
            window: None,
            max_window: None,
            transfer_memory: resources.transfer_memory(),
            stamp: None,
            is_unfinished: false,
            archive_name: None,
        }
    }

    /// Detects the compression from the first bytes. An archive gives a source for each of its
    /// files that holds data, and anything else gives one. Files that are skipped go to `remarks`.
    pub fn unpack(mut self, resources: &Resources, remarks: &mut Remarks) -> Result<Vec<Self>> {
        if self.is_unfinished {
            remarks.warn(self.name, "skipped, since it is still being copied");
            return Ok(Vec::new());
        }
        let mut head = self.read_head()?;
        let compression = InputCompression::detect(&head);
        tracing::debug!(
            file = self.name,
            compression = compression.map_or("none", InputCompression::name),
            "the first bytes show the compression"
        );
        let members = if compression == Some(InputCompression::Zip) {
            zip_archive::members(self.to_local_file(resources)?)
        } else {
            self.detect_compression(&head, resources);
            if compression.is_some() {
                head = self.read_head()?;
            }
            if !tar_archive::is_tar(&head) {
                return Ok(vec![self]);
            }
            tar_archive::members(self.to_local_file(resources)?, &self.name, remarks)
        };
        let members = members
            .and_then(|members| archive::data_members(&self.name, members, remarks))
            .map_err(|error| error.in_source(&self.name))?;
        members
            .into_iter()
            .map(|member| self.member(member, resources))
            .collect()
    }

    /// The source for a `member` of this archive. It may have a compression of its own.
    fn member(&self, member: Member, resources: &Resources) -> Result<Self> {
        let mut source = Self {
            name: format!("{}/{}", self.name, member.name),
            size: Some(member.size),
            archive_name: Some(self.name.as_str().into()),
            origin: SourceOrigin::Member(member.data),
            compression: None,
            ..self.clone()
        };
        source.detect_compression(&source.read_head()?, resources);
        Ok(source)
    }

    fn detect_compression(&mut self, head: &[u8], resources: &Resources) {
        self.compression = InputCompression::detect(head);
        let under_cap = self.compression.filter(|_| resources.memory.is_some());
        self.window = under_cap.and_then(|compression| compression.window_size(head));
        self.max_window = resources
            .spare_window()
            .map(|spare| spare.max(self.window.unwrap_or(0)));
    }

    /// Adds to `workload` what reading it from start to end takes.
    pub fn add_to(&self, workload: &mut Workload) {
        workload.window = workload.window.max(self.window);
        let is_remote = self
            .location
            .as_ref()
            .and_then(Location::as_remote)
            .is_some();
        if is_remote && !matches!(self.origin, SourceOrigin::Member(_)) {
            let size = self.size.unwrap_or(u64::MAX);
            workload.download_size = workload.download_size.max(size);
        }
    }

    /// Enough of the first bytes to recognise a compression or an archive. Only a pipe needs a
    /// thread for that.
    fn read_head(&self) -> Result<Vec<u8>> {
        let length = tar_archive::BLOCK_SIZE;
        let read = |stored: &mut dyn Read| {
            let mut head = Vec::new();
            let stream = decompressed(Box::new(stored), self.compression, self.max_window, length)?;
            stream.take(length as u64).read_to_end(&mut head)?;
            Ok(head)
        };
        let head = match (self.origin.clone(), self.size) {
            (SourceOrigin::Stored(location), Some(size)) if self.compression.is_none() => {
                Ok(location.read_range(0..size.min(length as u64))?.into())
            }
            (SourceOrigin::Stored(location), _) => {
                read(&mut location.open_within(0, self.transfer_memory)?)
            }
            (SourceOrigin::Member(mut data), _) => {
                data.open().and_then(|mut member| read(&mut member))
            }
            (SourceOrigin::Pipe(_), _) => {
                return self.open(&SourceOptions::default())?.read_vec(0, length);
            }
        };
        head.map_err(|cause| self.read_error(cause))
    }

    /// What the stored file is called. For a member, that is its archive.
    pub fn file_name(&self) -> &str {
        self.archive_name.as_deref().unwrap_or(&self.name)
    }

    /// Whether a folder or a glob gave it, and its name says that it is still being copied.
    pub fn is_unfinished(&self) -> bool {
        self.is_unfinished
    }

    /// Has a pipe keep all its bytes, so that the run can start again after its last read.
    pub fn keep_pipe(&self) {
        if let SourceOrigin::Pipe(pipe) = &self.origin {
            pipe.keep_all();
        }
    }

    /// Whether it holds nothing but a byte-order mark and white space.
    pub fn is_blank(&self) -> bool {
        let text = self.open(&SourceOptions::default());
        let Ok(bytes) = text.and_then(|text| text.read_vec(0, SEGMENT_SIZE)) else {
            return false;
        };
        let (charset, bom_length) = Charset::from_bom(&bytes).unwrap_or((Charset::Utf8, 0));
        let text = charset.decode_lossily(&bytes[bom_length..]);
        bytes.len() < SEGMENT_SIZE && text.trim_ascii().is_empty()
    }

    /// Fails if it is a local file, or in one, that has changed since it was found.
    pub fn check_unchanged(&self) -> Result<()> {
        let path = self.location.as_ref().and_then(Location::as_local);
        match path.zip(self.stamp) {
            Some((path, stamp)) if stamp.is_outdated(path) => {
                Err(Error::data("the file changed while it was being read")
                    .in_source(path.display().to_string())
                    .with_help(
                        "wait until it is complete, or pipe it in to take what it has so far",
                    ))
            }
            _ => Ok(()),
        }
    }

    /// Members are read in any order, so an archive that is not a plain local file is copied to
    /// one.
    fn to_local_file(&self, resources: &Resources) -> Result<File> {
        if let Some(path) = self.local_path().filter(|_| self.compression.is_none()) {
            return File::open(path).map_err(|cause| self.read_error(cause));
        }
        let mut workload = Workload::default();
        self.add_to(&mut workload);
        resources.check_memory(workload)?;
        // The cap has room for one window, and inputs are unpacked on several threads.
        static WINDOW: Mutex<()> = Mutex::new(());
        let _turn = (self.window > Some(0)).then(|| lock(&WINDOW));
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

    /// See [`InputCompression::threads_kept_busy`]. `None` unless it is a compressed file or member.
    pub fn threads_kept_busy(&self) -> Option<usize> {
        let compression = match self.origin {
            SourceOrigin::Stored(_) => self.compression,
            SourceOrigin::Member(_) => self.compression.or(Some(InputCompression::Zip)),
            SourceOrigin::Pipe(_) => None,
        };
        compression.map(InputCompression::threads_kept_busy)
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
        let max_window = self.max_window;
        let transcode = options.transcode;
        let transfer_memory = self.transfer_memory;
        let progress = options.progress.clone();
        // A memory cap has room for only one decompressor.
        let threads = if max_window.is_none() {
            options.threads
        } else {
            1
        };
        let decode = move |stored: &mut dyn Read, sender: &SegmentSender| {
            let counted = Box::new(CountingReader { stored, progress });
            let mut stream = match compression {
                Some(compression) if threads > compression.threads_kept_busy() => {
                    Box::new(ParallelFrames::new(counted, compression, threads))
                }
                _ => decompressed(counted, compression, max_window, DECODER_BUFFER_SIZE)?,
            };
            if let Some(charset) = transcode {
                let buffered = BufReader::with_capacity(DECODER_BUFFER_SIZE, stream);
                stream = Box::new(Transcoder::new(buffered, charset));
            }
            sender.send_all(stream)
        };
        let started = match self.origin.clone() {
            SourceOrigin::Stored(location) => ReadAhead::start(move |sender| {
                decode(&mut location.open_within(start, transfer_memory)?, sender)
            }),
            SourceOrigin::Member(mut data) => {
                ReadAhead::start(move |sender| decode(&mut data.open()?, sender))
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

/// What `stored` holds under its `compression`. The decoder takes `buffer_size` bytes at once.
fn decompressed<'a>(
    stored: Box<dyn Read + 'a>,
    compression: Option<InputCompression>,
    max_window: Option<usize>,
    buffer_size: usize,
) -> io::Result<Box<dyn Read + 'a>> {
    let Some(compression) = compression else {
        return Ok(stored);
    };
    let buffered = BufReader::with_capacity(buffer_size, stored);
    Ok(Box::new(compression.decompress(buffered, max_window)?))
}

/// Opens its location at the first read. Opening a FIFO waits for its writer, and only the thread
/// that reads ahead should wait for that.
struct LazyReader {
    location: Location,
    transfer_memory: usize,
    opened: Option<Box<dyn Read + Send>>,
}

impl Read for LazyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let reader = match &mut self.opened {
            Some(reader) => reader,
            None => self
                .opened
                .insert(self.location.open_within(0, self.transfer_memory)?),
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
