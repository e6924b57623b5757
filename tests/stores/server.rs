//! A web server on a loopback port, as well or as badly behaved as a test wants.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

pub struct Request {
    pub method: String,
    /// The path with its query.
    pub path: String,
    header_lines: Vec<String>,
    pub body: Vec<u8>,
}

impl Request {
    /// Returns `None` if the client sent no whole request.
    fn read(stream: &TcpStream) -> Option<Self> {
        let mut reader = BufReader::new(stream);
        let mut lines = reader.by_ref().lines().map_while(Result::ok);
        let first_line = lines.next()?;
        let mut words = first_line.split(' ');
        let mut request = Self {
            method: words.next()?.into(),
            path: words.next()?.into(),
            header_lines: lines.take_while(|line| !line.is_empty()).collect(),
            body: Vec::new(),
        };
        request.body = vec![0; request.header("content-length").parse().unwrap_or(0)];
        reader.read_exact(&mut request.body).ok()?;
        Some(request)
    }

    /// A header's value, which is empty if it was not sent.
    pub fn header(&self, name: &str) -> &str {
        let mut headers = self
            .header_lines
            .iter()
            .filter_map(|line| line.split_once(": "));
        let header = headers.find(|(sent, _)| sent.eq_ignore_ascii_case(name));
        header.map_or("", |(_, value)| value)
    }
}

pub struct Response {
    status: u16,
    headers: String,
    body: Vec<u8>,
    is_chunked: bool,
    /// How much of the body is sent before the connection drops.
    sent_bytes: usize,
    is_lost: bool,
}

impl Response {
    pub fn ok(body: impl AsRef<[u8]>) -> Self {
        Self {
            status: 200,
            headers: String::new(),
            body: body.as_ref().into(),
            is_chunked: false,
            sent_bytes: usize::MAX,
            is_lost: false,
        }
    }

    pub fn empty(status: u16) -> Self {
        Self::ok("").with_status(status)
    }

    pub fn with_status(mut self, status: u16) -> Self {
        self.status = status;
        self
    }

    pub fn with_header(mut self, name: &str, value: &str) -> Self {
        self.headers += &format!("{name}: {value}\r\n");
        self
    }

    /// Keeps only the part of the body that the request's `Range` header names, if it has one.
    pub fn ranged(mut self, request: &Request) -> Self {
        let range = request.header("range").trim_start_matches("bytes=");
        let Some((first, last)) = range.split_once('-') else {
            return self;
        };
        let size = self.body.len();
        let first = first.parse().unwrap();
        let last = last.parse().unwrap_or(size).min(size - 1);
        self.body = self.body[first..=last].into();
        let content_range = format!("bytes {first}-{last}/{size}");
        self.with_status(206)
            .with_header("Content-Range", &content_range)
    }

    /// Sends the body as one chunk, and so without a `Content-Length`.
    pub fn chunked(mut self) -> Self {
        let size_line = format!("{:x}\r\n", self.body.len());
        self.body = [size_line.as_bytes(), &self.body, b"\r\n0\r\n\r\n"].concat();
        self.is_chunked = true;
        self.with_header("Transfer-Encoding", "chunked")
    }

    /// Drops the connection after this many bytes of the body.
    pub fn cut_after(mut self, bytes: usize) -> Self {
        self.sent_bytes = bytes;
        self
    }

    /// Drops the connection instead of answering.
    pub fn lost(mut self) -> Self {
        self.is_lost = true;
        self
    }

    fn send(mut self, request: &Request, mut stream: TcpStream) -> io::Result<()> {
        if self.is_lost {
            return Ok(());
        }
        if request.method == "HEAD" {
            self.sent_bytes = 0;
        }
        let length = self.body.len();
        if !self.is_chunked {
            self = self.with_header("Content-Length", &length.to_string());
        }
        let Self {
            status, headers, ..
        } = &self;
        write!(
            stream,
            "HTTP/1.1 {status} Status\r\n{headers}Connection: close\r\n\r\n"
        )?;
        stream.write_all(&self.body[..length.min(self.sent_bytes)])
    }
}

/// Serves until the tests end. Returns the server's URL.
pub fn serve(handler: impl Fn(&Request) -> Response + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let handler = Arc::new(handler);
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let handler = Arc::clone(&handler);
            std::thread::spawn(move || {
                if let Some(request) = Request::read(&stream) {
                    // A client may hang up as soon as it has what it needs.
                    let _ = handler(&request).send(&request, stream);
                }
            });
        }
    });
    url
}
