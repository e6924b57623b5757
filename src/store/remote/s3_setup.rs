//! Builds an S3 client from the environment and the AWS profile, in the AWS tools' order.

use std::sync::Arc;
use std::time::Duration;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key, resolve_bucket_region};
use object_store::client::SpawnedReqwestConnector;
use object_store::{BackoffConfig, ClientConfigKey, ClientOptions, RetryConfig};
use url::Url;

use super::aws_profile::{Helper, Profile};
use super::download::RETRIES;
use super::s3::{NO_CREDENTIALS, S3};
use super::s3_secrets::Connector;
use super::{root_cause, runtime, unreadable};
use crate::error::{Error, ErrorKind, Result};
use crate::store::Address;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

pub fn connect(address: &Address) -> Result<S3> {
    let bucket = address.root.rsplit('/').next().unwrap_or_default();
    let profile = Profile::load(&variable)?;
    let backoff = BackoffConfig {
        init_backoff: Duration::from_millis(250),
        base: 3.0,
        max_backoff: Duration::from_secs(5),
    };
    let mut builder = AmazonS3Builder::new()
        .with_retry(RetryConfig {
            backoff,
            max_retries: RETRIES + 2,
            retry_timeout: Duration::from_secs(600),
        })
        // The usual limit covers a whole request, which a large part on a slow line cannot meet.
        .with_client_options(
            ClientOptions::new()
                .with_timeout_disabled()
                .with_read_timeout(Duration::from_secs(300)),
        );
    for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        if let (true, Ok(key), Some(value)) = (
            name.starts_with("AWS_"),
            name.to_lowercase().parse(),
            variable(&name),
        ) {
            builder = builder.with_config(key, value);
        }
    }

    let endpoint = [Key::S3Endpoint, Key::Endpoint]
        .iter()
        .find_map(|key| builder.get_config_value(key));
    let endpoint = endpoint.or_else(|| profile.endpoint());
    if let Some(endpoint) = &endpoint {
        let url = plain_url(endpoint)?;
        builder = builder.with_config(Key::S3Endpoint, url.as_str());
        if url.scheme() == "http" && variable("AWS_ALLOW_HTTP").is_none() {
            builder = builder.with_config(Key::Client(ClientConfigKey::AllowHttp), "true");
        }
    }
    builder = with_credentials(builder, &profile, &variable)?;

    let region = variable("AWS_REGION")
        .or_else(|| variable("AWS_DEFAULT_REGION"))
        .or_else(|| profile.get("region"));
    if let Some(region) =
        region.or_else(|| endpoint.is_none().then(|| ask_region(bucket)).flatten())
    {
        builder = builder.with_region(region);
    }
    let connector = Connector(SpawnedReqwestConnector::new(
        runtime::handle().map_err(unreadable(address))?.clone(),
    ));
    let built = builder
        .with_bucket_name(bucket)
        .with_http_connector(connector)
        .build();
    built.map(|store| S3(Arc::new(store))).map_err(|cause| {
        Error::usage(format!(
            "the AWS settings for {address} are not valid: {}",
            root_cause(&cause)
        ))
    })
}

/// Errors show the endpoint, so it must hold no secret.
fn plain_url(endpoint: &str) -> Result<Url> {
    let is_plain = |url: &Url| {
        url.scheme().starts_with("http")
            && url.username().is_empty()
            && url.password().is_none()
            && url.query().is_none()
    };
    Url::parse(endpoint).ok().filter(is_plain).ok_or_else(|| {
        Error::usage("the S3 endpoint is not a plain URL")
            .with_help("write it like https://HOST:PORT, without a user, a password or a query")
    })
}

fn ask_region(bucket: &str) -> Option<String> {
    let bucket = bucket.to_owned();
    runtime::ask(async move { Ok(resolve_bucket_region(&bucket, &ClientOptions::new()).await?) })
        .ok()
}

fn with_credentials(
    builder: AmazonS3Builder,
    profile: &Profile,
    variable: &dyn Fn(&str) -> Option<String>,
) -> Result<AmazonS3Builder> {
    let is_on = |name| {
        variable(name).is_some_and(|value| {
            ["true", "1", "on", "yes", "y"].contains(&value.to_lowercase().as_str())
        })
    };
    let has = |key| builder.get_config_value(&key).is_some();
    let builder = if is_on("AWS_SKIP_SIGNATURE")
        || has(Key::AccessKeyId)
        || has(Key::SecretAccessKey)
        || (has(Key::WebIdentityTokenFile) && !profile.is_chosen())
    {
        builder
    } else if let Some(helper) = Helper::of(profile) {
        builder.with_credentials(Arc::new(helper))
    } else if let (Some(id), Some(secret)) = (
        profile.get("aws_access_key_id"),
        profile.get("aws_secret_access_key"),
    ) {
        let builder = builder
            .with_access_key_id(id)
            .with_secret_access_key(secret);
        profile
            .get("aws_session_token")
            .into_iter()
            .fold(builder, AmazonS3Builder::with_token)
    } else {
        let has_role = has(Key::WebIdentityTokenFile)
            || has(Key::ContainerCredentialsRelativeUri)
            || (has(Key::ContainerCredentialsFullUri) && has(Key::ContainerAuthorizationTokenFile));
        if !has_role && is_on("AWS_EC2_METADATA_DISABLED") {
            return Err(Error::new(ErrorKind::Io, NO_CREDENTIALS));
        }
        builder
    };
    // The signer panics on a key that cannot go into a header.
    let sent = [Key::AccessKeyId, Key::Token]
        .map(|key| builder.get_config_value(&key).unwrap_or_default());
    if sent.iter().any(|value| value.contains(char::is_control)) {
        return Err(Error::usage(
            "the AWS access key or session token holds a line break or a control character",
        ));
    }
    Ok(builder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_keys_or_a_metadata_service_no_client_is_made() {
        let variable =
            |name: &str| (name == "AWS_EC2_METADATA_DISABLED").then(|| "true".to_owned());
        let refused = with_credentials(
            AmazonS3Builder::new(),
            &Profile::load(&variable).unwrap(),
            &variable,
        );
        assert_eq!(refused.err().unwrap().message(), NO_CREDENTIALS);
    }
}
