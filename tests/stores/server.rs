//! A web server on a loopback port, as well or as badly behaved as a test wants.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;

pub struct Request {
    pub path: String,
    headers: Vec<String>,
}

impl Request {
    /// Empty if it was not sent.
    pub fn header(&self, name: &str) -> &str {
        let mut headers = self.headers.iter().filter_map(|line| line.split_once(": "));
        headers
            .find(|(sent, _)| sent.eq_ignore_ascii_case(name))
            .map_or("", |(_, value)| value)
    }
}

pub struct Reply {
    pub status: u16,
    pub headers: String,
    pub body: Vec<u8>,
    pub is_chunked: bool,
    /// How much of the body is sent before the connection drops.
    pub limit: usize,
}

impl Reply {
    pub fn whole(body: impl AsRef<[u8]>) -> Self {
        Self {
            status: 200,
            headers: String::new(),
            body: body.as_ref().into(),
            is_chunked: false,
            limit: usize::MAX,
        }
    }

    pub fn status(status: u16) -> Self {
        Self {
            status,
            ..Self::whole("")
        }
    }

    pub fn with(self, name: &str, value: &str) -> Self {
        Self {
            headers: format!("{}{name}: {value}\r\n", self.headers),
            ..self
        }
    }

    pub fn ranged(self, request: &Request) -> Self {
        let Some((first, last)) = request
            .header("range")
            .trim_start_matches("bytes=")
            .split_once('-')
        else {
            return self;
        };
        let (size, first) = (self.body.len(), first.parse().unwrap());
        let last = last.parse().unwrap_or(size).min(size - 1);
        let part = Self {
            status: 206,
            body: self.body[first..=last].into(),
            ..self
        };
        part.with("Content-Range", &format!("bytes {first}-{last}/{size}"))
    }

    pub fn chunked(self) -> Self {
        let body = [
            format!("{:x}\r\n", self.body.len()).as_bytes(),
            &self.body,
            b"\r\n0\r\n\r\n",
        ]
        .concat();
        Self {
            body,
            is_chunked: true,
            ..self
        }
        .with("Transfer-Encoding", "chunked")
    }

    pub fn cut_after(self, limit: usize) -> Self {
        Self { limit, ..self }
    }
}

/// Serves until the tests end. Gives the server's URL.
pub fn serve(answer: impl Fn(&Request) -> Reply + Send + Sync + 'static) -> String {
    let (listener, answer) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(answer));
    let url = format!("http://{}", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let answer = Arc::clone(&answer);
            std::thread::spawn(move || respond(stream, &*answer));
        }
    });
    url
}

fn respond(mut stream: TcpStream, answer: &dyn Fn(&Request) -> Reply) -> Option<()> {
    let lines = BufReader::new(&stream).lines().map_while(Result::ok);
    let headers: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
    let request = Request {
        path: headers.first()?.split(' ').nth(1)?.into(),
        headers,
    };
    let mut reply = answer(&request).with("Connection", "close");
    if !reply.is_chunked {
        let length = reply.body.len().to_string();
        reply = reply.with("Content-Length", &length);
    }
    write!(
        stream,
        "HTTP/1.1 {} Status\r\n{}\r\n",
        reply.status, reply.headers
    )
    .ok()?;
    stream
        .write_all(&reply.body[..reply.body.len().min(reply.limit)])
        .ok()
}
