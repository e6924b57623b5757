//! What the clients for S3 and Azure have in common: their retries, timeouts and checks of replies,
//! and how they take settings from the environment.

use std::io;
use std::str::FromStr;
use std::time::Duration;

use object_store::client::SpawnedReqwestConnector;
use object_store::{BackoffConfig, ClientOptions, RetryConfig};
use url::Url;

use super::replies::CheckingConnector;
use crate::error::{Error, Result};
use crate::store::remote::blocking;
use crate::store::remote::download::MAX_RETRIES;

/// How a request that fails before its response has begun is retried.
pub fn retry_config() -> RetryConfig {
    RetryConfig {
        backoff: BackoffConfig {
            init_backoff: Duration::from_millis(250),
            base: 3.0,
            max_backoff: Duration::from_secs(5),
        },
        max_retries: MAX_RETRIES + 2,
        retry_timeout: Duration::from_secs(600),
    }
}

/// The default timeout covers a whole request, which a large part on a slow line cannot meet.
pub fn options() -> ClientOptions {
    ClientOptions::new()
        .with_timeout_disabled()
        .with_read_timeout(Duration::from_secs(300))
}

/// Makes requests on the stores' runtime, and checks their replies.
pub fn connector() -> io::Result<CheckingConnector> {
    let runtime = blocking::runtime()?;
    Ok(CheckingConnector(SpawnedReqwestConnector::new(runtime)))
}

/// An empty variable counts as not set.
pub fn env_var(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// Whether `object_store` would take a setting's value for true.
pub fn is_true(value: Option<String>) -> bool {
    let value = value.unwrap_or_default().to_lowercase();
    ["true", "1", "on", "yes", "y"].contains(&value.as_str())
}

/// Each variable that starts with `prefix` and names one of a client's settings, with its value.
pub fn settings_in_environment<Key: FromStr>(prefix: &str) -> Vec<(Key, String)> {
    let mut settings = Vec::new();
    for (name, _) in std::env::vars_os() {
        if let Some(name) = name.to_str()
            && name.starts_with(prefix)
            && let Ok(key) = name.to_lowercase().parse()
            && let Some(value) = env_var(name)
        {
            settings.push((key, value));
        }
    }
    settings
}

/// Errors show the endpoint, so one that could hold a secret is rejected. `store` is for the error.
pub fn parse_endpoint(store: &str, endpoint: &str) -> Result<Url> {
    let is_plain = |url: &Url| {
        url.scheme().starts_with("http")
            && url.username().is_empty()
            && url.password().is_none()
            && url.query().is_none()
    };
    Url::parse(endpoint).ok().filter(is_plain).ok_or_else(|| {
        Error::usage(format!("the {store} endpoint is not a plain URL"))
            .with_help("write it like https://HOST:PORT, without a user, a password or a query")
    })
}
