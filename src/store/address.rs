//! Parses and prints the URL of a file or folder in a remote store.
//!
//! S3, Azure and HDFS paths are taken as written, without decoding `%XX`, as `aws s3` and `hdfs dfs`
//! take them. A web URL may hold a password or a signature, so it is never printed whole, not even
//! when it cannot be parsed.

use std::fmt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use url::Url;

use crate::error::{Error, Result};

/// The kind of remote store.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Service {
    S3,
    Azure,
    Hdfs,
    /// Holds the whole URL, secrets included, which is why this type has no `Debug`.
    Web(#[serde(serialize_with = "serialize_url", deserialize_with = "deserialize_url")] Url),
}

fn serialize_url<S: Serializer>(url: &Url, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(url.as_str())
}

fn deserialize_url<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Url, D::Error> {
    Url::parse(&String::deserialize(deserializer)?).map_err(de::Error::custom)
}

/// A file or a folder in a remote store. Both `Display` and `Debug` leave out any secret.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Address {
    pub service: Service,
    /// The scheme and the authority, like `s3://bucket` or `hdfs://host:port`. It is safe to print.
    pub root: String,
    /// Starts with a slash. Except in a web URL, only the root ends with one.
    pub path: String,
    /// The version that was found. If it is set, reading any other version is an error.
    pub version: Option<ObjectVersion>,
}

/// What tells one version of an object from the next, as far as its store says.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ObjectVersion {
    pub size: Option<u64>,
    /// An ETag or a modification time.
    #[serde(rename = "stamp")]
    pub change_tag: Option<String>,
    /// Whether the server answers requests for a range of it.
    pub has_ranges: bool,
}

impl Address {
    /// `rest` is what follows `scheme://`.
    pub(super) fn parse(scheme: &str, rest: &str) -> Result<Self> {
        let scheme = scheme.to_ascii_lowercase();
        let (authority, path) = rest.split_once('/').unwrap_or((rest, ""));
        let service = match scheme.as_str() {
            "http" | "https" => return Self::parse_web_url(&scheme, rest),
            "s3" | "s3a" | "s3n" => {
                check_bucket_name(&scheme, authority)?;
                Service::S3
            }
            "az" | "abfs" | "abfss" => {
                check_azure_url(&scheme, authority, path)?;
                Service::Azure
            }
            "hdfs" => {
                check_name_node(authority)?;
                Service::Hdfs
            }
            _ => {
                return Err(
                    Error::usage(format!("{scheme}:// is not a store that fastetl knows"))
                        .with_help("use a local path, s3://, az://, abfss://, hdfs://, http:// or https://"),
                );
            }
        };
        let names: Vec<_> = path.split('/').filter(|name| !name.is_empty()).collect();
        if names.iter().any(|name| matches!(*name, "." | "..")) {
            return Err(invalid_url_error(&scheme, "its path holds . or .."));
        }
        Ok(Self {
            service,
            root: format!("{scheme}://{authority}"),
            path: format!("/{}", names.join("/")),
            version: None,
        })
    }

    fn parse_web_url(scheme: &str, rest: &str) -> Result<Self> {
        let url = Url::parse(&format!("{scheme}://{rest}"));
        let url = url.map_err(|cause| invalid_url_error(scheme, cause))?;
        Ok(Self {
            root: url.origin().ascii_serialization(),
            path: url.path().to_owned(),
            service: Service::Web(url),
            version: None,
        })
    }

    /// The bucket's name, the host and port, or a container's name and perhaps its account's host.
    pub fn authority(&self) -> &str {
        self.root.rsplit('/').next().unwrap_or_default()
    }

    /// A web URL's query, which may be a secret.
    pub fn query(&self) -> Option<&str> {
        match &self.service {
            Service::Web(url) => url.query(),
            _ => None,
        }
    }

    /// The name of the bucket or the container.
    pub fn bucket(&self) -> &str {
        self.authority().split('@').next().unwrap_or_default()
    }

    /// The Azure account that the URL names, or else the environment.
    pub fn azure_account(&self) -> Option<String> {
        match self.authority().split_once('@') {
            Some((_, host)) => host.split('.').next().map(str::to_owned),
            None => std::env::var("AZURE_STORAGE_ACCOUNT_NAME").ok(),
        }
    }

    /// The address of another absolute path in the same store.
    pub fn with_path(&self, path: &Path) -> Self {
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

/// The error names only the scheme, because the rest of the URL may hold a secret.
fn invalid_url_error(scheme: &str, reason: impl fmt::Display) -> Error {
    Error::usage(format!("the {scheme}:// URL is not valid: {reason}"))
}

fn check_bucket_name(scheme: &str, name: &str) -> Result<()> {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || ".-_".contains(c);
    if name.is_empty() || !name.chars().all(is_allowed) {
        return Err(
            invalid_url_error(scheme, "it must start with a bucket's name").with_help(
                "write s3://BUCKET/KEY; keys go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, \
             and a server's address in AWS_ENDPOINT_URL",
            ),
        );
    }
    Ok(())
}

/// `authority` is `CONTAINER`, or as Spark has it, `CONTAINER@ACCOUNT.dfs.core.windows.net`.
fn check_azure_url(scheme: &str, authority: &str, path: &str) -> Result<()> {
    // `$web` and `$logs` are containers too.
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "$.-_".contains(c);
    let is_name = |name: &str| !name.is_empty() && name.chars().all(is_allowed);
    let query = path.split_once('?').map_or("", |(_, query)| query);
    let reason = if !authority.splitn(2, '@').all(is_name) {
        "it must start with a container's name"
    } else if query.split('&').any(|pair| pair.starts_with("sig=")) {
        "it holds a signature"
    } else if path.split('/').any(|name| name.ends_with('.')) {
        "Azure would drop the dot at the end of a name in its path"
    } else {
        return Ok(());
    };
    Err(invalid_url_error(scheme, reason).with_help(
        "write az://CONTAINER/PATH or abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH; a key \
         goes in AZURE_STORAGE_ACCOUNT_KEY, and a signature in AZURE_STORAGE_SAS_TOKEN",
    ))
}

/// An empty `authority` is valid, and means the cluster in Hadoop's configuration.
fn check_name_node(authority: &str) -> Result<()> {
    if authority.contains(['@', '?', '#']) || Url::parse(&format!("hdfs://{authority}/")).is_err() {
        return Err(invalid_url_error("hdfs", "it must start with a name node")
            .with_help("write hdfs://HOST:PORT/PATH; a user's name goes in HADOOP_USER_NAME"));
    }
    Ok(())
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

/// The path in a `file://` URL, given what follows the scheme.
///
/// Spark writes these URLs unescaped, and browsers escaped. So the path is taken as written if that
/// exists, and is otherwise unescaped.
pub(super) fn file_url_path(rest: &str) -> Result<PathBuf> {
    let written = rest.strip_prefix("localhost").unwrap_or(rest);
    if !written.starts_with('/') {
        return Err(
            Error::usage("a file:// URL needs an absolute path").with_help("write file:///PATH")
        );
    }
    // Parsing it as a URL would cut the path short at a `?` or a `#`.
    if written.contains(['?', '#']) || Path::new(written).exists() {
        return Ok(written.into());
    }
    let url = Url::parse(&format!("file://{written}")).ok();
    let unescaped = url.and_then(|url| url.to_file_path().ok());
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
            "abfss://lake:hunter2@acme.dfs.core.windows.net/t",
            "az://lake/t?sv=2024&sig=hunter2",
            "az://lake?sig=hunter2",
            "hdfs://a:hunter2@nn/t",
            "http://a:hunter2@/",
            "ftp://a:hunter2@b",
        ] {
            let error = format!("{:?}", Location::parse(bad).unwrap_err());
            assert!(
                error.contains("is not valid") || error.contains("is not a store"),
                "{error}"
            );
            assert!(!error.contains("hunter2"), "{bad}");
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
    fn an_azure_url_names_a_container_with_or_without_its_account() {
        for url in [
            "az://lake/d?y/*.csv",
            "abfs://lake/t",
            "abfss://lake@acme.dfs.core.windows.net/k=a%2Fb",
        ] {
            let location = Location::parse(url).unwrap();
            assert_eq!(location.to_string(), url);
            assert_eq!(location.as_remote().unwrap().bucket(), "lake");
        }
        let error = Location::parse("az://lake/Acme Inc./t").unwrap_err();
        assert!(error.to_string().contains("drop the dot"), "{error}");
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
