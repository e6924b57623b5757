//! The URL of something in a store.
//!
//! S3 and HDFS paths are taken as written, as `aws s3` and `hdfs dfs` take them. A web URL may hold a
//! password or a signature, so it is never printed whole, not even when it cannot be parsed.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use url::Url;

use crate::error::{Error, Result};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Service {
    S3,
    Hdfs,
    /// The whole URL, secrets included.
    Web(#[serde(serialize_with = "write_url", deserialize_with = "read_url")] Url),
}

fn write_url<S: Serializer>(url: &Url, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(url.as_str())
}

fn read_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Url, D::Error> {
    Url::parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Address {
    pub service: Service,
    /// `s3://bucket`, `hdfs://host:port`: safe to print.
    pub root: String,
    /// Starts with a slash, and ends with none unless that is all.
    pub path: String,
    /// What the object looked like when it was found.
    pub version: Option<Version>,
}

/// What tells one state of an object from the next, as far as its store says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Version {
    pub size: Option<u64>,
    /// An entity tag or a modification time.
    pub stamp: Option<String>,
    /// Whether a part of it can be asked for.
    pub has_ranges: bool,
}

impl Address {
    /// `rest` is what follows `scheme://`.
    pub(super) fn parse(scheme: &str, rest: &str) -> Result<Self> {
        let scheme = scheme.to_ascii_lowercase();
        let (host, path) = rest.split_once('/').unwrap_or((rest, ""));
        let invalid = |why: &dyn fmt::Display| {
            Error::usage(format!("the {scheme}:// URL is not valid: {why}"))
        };
        let service = match scheme.as_str() {
            "http" | "https" => {
                let url =
                    Url::parse(&format!("{scheme}://{rest}")).map_err(|cause| invalid(&cause))?;
                let (root, path) = (url.origin().ascii_serialization(), url.path().to_owned());
                return Ok(Self {
                    service: Service::Web(url),
                    root,
                    path,
                    version: None,
                });
            }
            "s3" | "s3a" | "s3n" => {
                if host.is_empty()
                    || !host
                        .chars()
                        .all(|c| c.is_ascii_alphanumeric() || ".-_".contains(c))
                {
                    return Err(invalid(&"it must start with a bucket's name").with_help(
                        "write s3://BUCKET/KEY; keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
                         and a server's address in AWS_ENDPOINT_URL",
                    ));
                }
                Service::S3
            }
            "hdfs" => {
                if host.contains(['@', '?', '#']) || Url::parse(&format!("hdfs://{host}/")).is_err()
                {
                    return Err(invalid(&"it must start with a name node").with_help(
                        "write hdfs://HOST:PORT/PATH; a user's name goes in HADOOP_USER_NAME",
                    ));
                }
                Service::Hdfs
            }
            _ => {
                return Err(
                    Error::usage(format!("{scheme}:// is not a store that fastetl knows"))
                        .with_help("use a local path, s3://, hdfs://, http:// or https://"),
                );
            }
        };
        let parts: Vec<_> = path.split('/').filter(|part| !part.is_empty()).collect();
        if parts.iter().any(|part| matches!(*part, "." | "..")) {
            return Err(invalid(&"its path holds . or .."));
        }
        let (root, path) = (
            format!("{scheme}://{host}"),
            format!("/{}", parts.join("/")),
        );
        Ok(Self {
            service,
            root,
            path,
            version: None,
        })
    }

    /// Another path in the same store.
    pub fn at(&self, path: &Path) -> Self {
        let path = match path.to_string_lossy().trim_end_matches('/') {
            "" => "/".to_owned(),
            path => path.to_owned(),
        };
        let mut service = self.service.clone();
        if let Service::Web(url) = &mut service {
            url.set_path(&path);
        }
        Self {
            service,
            root: self.root.clone(),
            path,
            version: None,
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", self.root, self.path)
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// The path in a `file://` URL. Spark writes these unescaped and browsers escaped, so what exists wins.
pub(super) fn file_path(rest: &str) -> Result<PathBuf> {
    let written = rest.strip_prefix("localhost").unwrap_or(rest);
    if !written.starts_with('/') {
        return Err(
            Error::usage("a file:// URL needs an absolute path").with_help("write file:///PATH")
        );
    }
    let unescaped = Url::parse(&format!("file://{written}"))
        .ok()
        .filter(|_| !written.contains(['?', '#']) && !Path::new(written).exists())
        .and_then(|url| url.to_file_path().ok());
    Ok(unescaped.unwrap_or_else(|| written.into()))
}

#[cfg(test)]
mod tests {
    use crate::store::Location;

    #[test]
    fn secrets_in_a_url_are_never_shown() {
        let location =
            Location::parse("https://ann:hunter2@example.com:8443/a/b.csv?sig=hunter2").unwrap();
        assert_eq!(location.to_string(), "https://example.com:8443/a/b.csv");
        assert_eq!(location.file_name(), "b.csv");
        assert!(!format!("{location:?}").contains("hunter2"));
        for bad in [
            "s3://id:hunter2/x@lake/t",
            "hdfs://a:hunter2@nn/t",
            "http://a:hunter2@/",
            "ftp://a:hunter2@b",
        ] {
            assert!(
                !format!("{:?}", Location::parse(bad).unwrap_err()).contains("hunter2"),
                "{bad}"
            );
        }
    }

    #[test]
    fn store_paths_keep_their_escapes() {
        let table = Location::parse("s3://lake//t/").unwrap();
        assert_eq!(
            table.join("zone=a%2Fb/x y#1").to_string(),
            "s3://lake/t/zone=a%2Fb/x y#1"
        );
        assert_eq!(
            Location::parse("hdfs:///t").unwrap().to_string(),
            "hdfs:///t"
        );
    }

    #[test]
    fn a_file_url_is_a_local_path() {
        assert_eq!(
            Location::parse("file:///no/such%20file").unwrap(),
            Location::local("/no/such file")
        );
        assert_eq!(
            Location::parse("odd/a://b").unwrap(),
            Location::local("odd/a://b")
        );
    }
}
