//! One input, which can be opened any number of times, wherever it comes from.

use std::fs::File;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::archive::{Member, Packing, Zip};
use super::charset::Charset;
use super::pipe::Pipe;
use super::pump::{Intake, Pump, SEGMENT};
use super::text::Text;
use super::transcode::Transcoder;
use crate::error::{Error, Result};
use crate::runtime::Resources;
use crate::store::{self, Entry, Location};

#[derive(Clone)]
pub struct Source {
    /// For messages, and for `--source-column`.
    pub name: String,
    /// `None` for stdin.
    pub location: Option<Location>,
    /// As it is stored, where that is known.
    pub size: Option<u64>,
    origin: Origin,
    packing: Option<Packing>,
}

#[derive(Clone)]
enum Origin {
    Stored(Location),
    Pipe(Arc<Pipe>),
    Member(Zip, usize),
}

/// How a source is to be opened.
#[derive(Clone, Default)]
pub struct Access {
    /// The text is to be decoded from this to UTF-8 as a whole.
    pub transcode: Option<Charset>,
    /// Nothing before this offset will be read.
    pub from: u64,
    /// It will not be opened again, so a pipe need not be kept.
    pub last: bool,
    /// Counts the stored bytes that a stream has taken.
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
            sources.extend(Self::find(pattern, resources)?);
        }
        Ok(sources)
    }

    fn find(pattern: &str, resources: &Resources) -> Result<Vec<Self>> {
        if pattern == "-" {
            // A larger buffer lets the writer run on. Stdin may be no pipe, and the usual size works too.
            #[cfg(target_os = "linux")]
            let _ = rustix::pipe::fcntl_setpipe_size(io::stdin(), 4 * SEGMENT);
            return Ok(vec![Self::from_reader(
                "stdin",
                Box::new(io::stdin()),
                resources,
            )]);
        }
        Ok(store::find(pattern)?
            .into_iter()
            .map(|entry| Self::of_entry(entry, resources))
            .collect())
    }

    pub fn of_entry(Entry { location, size }: Entry, resources: &Resources) -> Self {
        let origin = match size {
            Some(_) => Origin::Stored(location.clone()),
            None => Origin::Pipe(Pipe::new(
                Box::new(Unopened(location.clone(), None)),
                resources,
            )),
        };
        Self {
            name: location.to_string(),
            location: Some(location),
            size,
            origin,
            packing: None,
        }
    }

    pub fn from_reader(name: &str, reader: Box<dyn Read + Send>, resources: &Resources) -> Self {
        let origin = Origin::Pipe(Pipe::new(reader, resources));
        Self {
            name: name.into(),
            location: None,
            size: None,
            origin,
            packing: None,
        }
    }

    /// Looks at the first bytes for compression. A zip gives a source for each file in it.
    pub fn unpack(mut self, resources: &Resources) -> Result<Vec<Self>> {
        let head = match (&self.origin, self.size) {
            (Origin::Stored(location), Some(size)) => location
                .read_range(0..size.min(Packing::SIGNATURE as u64))?
                .into(),
            _ => self
                .open(&Access::default())?
                .read_vec(0, Packing::SIGNATURE)?,
        };
        let packing = Packing::of(&head);
        if packing != Some(Packing::Zip) {
            self.packing = packing;
            return Ok(vec![self]);
        }
        let mut zip =
            Zip::open(self.as_file(resources)?).map_err(|error| error.in_source(&self.name))?;
        let members = zip.members().map_err(|error| error.in_source(&self.name))?;
        let source = |member: Member| Self {
            name: format!("{}/{}", self.name, member.name),
            size: Some(member.size),
            origin: Origin::Member(zip.clone(), member.index),
            ..self.clone()
        };
        Ok(members.into_iter().map(source).collect())
    }

    /// A zip's index is at its end, so one that is not a local file has to be copied first.
    fn as_file(&self, resources: &Resources) -> Result<File> {
        if let Some(path) = self.local_path() {
            return File::open(path).map_err(|cause| self.failure(cause));
        }
        let mut file = resources.temp_file()?;
        let mut stream = self.pump(
            &Access {
                last: true,
                ..Access::default()
            },
            0,
        )?;
        loop {
            match stream.segment().map_err(|cause| self.failure(cause))? {
                segment if segment.is_empty() => return Ok(file),
                segment => file
                    .write_all(&segment)
                    .map_err(|cause| resources.temp_error(cause))?,
            }
        }
    }

    fn local_path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::Stored(location) => location.as_local(),
            _ => None,
        }
    }

    /// Whether its text can be read from any offset without reading what comes before.
    pub fn is_splittable(&self, transcode: Option<Charset>) -> bool {
        matches!(self.origin, Origin::Stored(_)) && self.packing.is_none() && transcode.is_none()
    }

    /// Whether opening it gives a plain local file rather than a stream.
    pub fn is_file(&self, transcode: Option<Charset>) -> bool {
        self.is_splittable(transcode) && self.local_path().is_some()
    }

    pub fn open(&self, access: &Access) -> Result<Text> {
        if let Some(path) = self.local_path().filter(|_| self.is_file(access.transcode)) {
            let file = File::open(path).map_err(|cause| self.failure(cause))?;
            return Ok(Text::of_file(&self.name, file, self.size.unwrap_or(0)));
        }
        let from = if self.is_splittable(access.transcode) {
            access.from
        } else {
            0
        };
        Ok(Text::of_stream(&self.name, self.pump(access, from)?, from))
    }

    fn pump(&self, access: &Access, from: u64) -> Result<Pump> {
        let (packing, transcode, progress) =
            (self.packing, access.transcode, access.progress.clone());
        let decode = move |stored: &mut dyn Read, intake: &Intake| {
            let mut stream: Box<dyn Read> = Box::new(Counted(stored, progress));
            if let Some(packing) = packing {
                stream = Box::new(packing.inflate(BufReader::with_capacity(SEGMENT / 4, stream))?);
            }
            if let Some(charset) = transcode {
                stream = Box::new(Transcoder::new(
                    BufReader::with_capacity(SEGMENT / 4, stream),
                    charset,
                ));
            }
            intake.drain(stream)
        };
        let started = match self.origin.clone() {
            Origin::Stored(location) => {
                Pump::start(move |intake| decode(&mut location.open(from)?, intake))
            }
            Origin::Member(mut zip, index) => {
                Pump::start(move |intake| decode(&mut zip.member(index)?, intake))
            }
            Origin::Pipe(pipe) => {
                let mut reader = pipe.reader(access.last);
                Pump::start(move |intake| decode(&mut reader, intake))
            }
        };
        started.map_err(|cause| self.failure(cause))
    }

    fn failure(&self, cause: io::Error) -> Error {
        Error::io("read", cause).in_source(&self.name)
    }
}

/// Opening a FIFO waits for its writer, so that is left to the thread that reads.
struct Unopened(Location, Option<Box<dyn Read + Send>>);

impl Read for Unopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.1 {
            Some(reader) => reader.read(buffer),
            None => self.1.insert(self.0.open(0)?).read(buffer),
        }
    }
}

struct Counted<R>(R, Arc<AtomicU64>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0
            .read(buffer)
            .inspect(|&count| _ = self.1.fetch_add(count as u64, Ordering::Relaxed))
    }
}
