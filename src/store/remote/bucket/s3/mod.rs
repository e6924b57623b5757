//! Builds an S3 client from the environment and the AWS profile.
//!
//! As in the AWS tools, a variable takes precedence over the profile. Credentials come from the
//! first of these that is set up:
//!
//! 1. None at all, with `AWS_SKIP_SIGNATURE`.
//! 2. Keys in the environment, or a web identity token unless the user named a profile.
//! 3. The profile: a command that signs in, its keys, or its `credential_process`.
//! 4. The role of the container or the EC2 instance.

mod credential_process;
mod profile;

use std::sync::Arc;

use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as ConfigKey, resolve_bucket_region};
use object_store::{ClientConfigKey, ClientOptions};

use self::credential_process::CredentialProcess;
use self::profile::{AwsProfile, Environment};
use super::client::{self, env_var, is_true, parse_endpoint};
use super::{Bucket, Deletes};
use crate::error::{Error, ErrorKind, Result};
use crate::store::Address;
use crate::store::remote::{blocking, read_error, root_cause};

/// What to say when the last resort, the machine's role, has failed.
pub const NO_CREDENTIALS_MESSAGE: &str = "no AWS credentials were found; set AWS_PROFILE, or AWS_ACCESS_KEY_ID and \
    AWS_SECRET_ACCESS_KEY, or for a public bucket AWS_SKIP_SIGNATURE=true";

/// Builds the client for the bucket that `address` is in.
pub fn connect(address: &Address) -> Result<Bucket> {
    let bucket = address.authority();
    let profile = AwsProfile::load(&env_var)?;
    let mut builder = AmazonS3Builder::new()
        .with_retry(client::retry_config())
        .with_client_options(client::options());
    for (key, value) in client::settings_in_environment("AWS_") {
        builder = builder.with_config(key, value);
    }

    let endpoint = builder
        .get_config_value(&ConfigKey::S3Endpoint)
        .or_else(|| builder.get_config_value(&ConfigKey::Endpoint))
        .or_else(|| profile.endpoint());
    if let Some(endpoint) = &endpoint {
        builder = with_endpoint(builder, endpoint)?;
    }
    builder = with_credentials(builder, &profile, &env_var)?;

    let mut region = env_var("AWS_REGION")
        .or_else(|| env_var("AWS_DEFAULT_REGION"))
        .or_else(|| profile.get("region"));
    if region.is_none() && endpoint.is_none() {
        region = look_up_region(bucket);
    }
    tracing::debug!(bucket, region, "connecting to S3");
    if let Some(region) = region {
        builder = builder.with_region(region);
    }

    let connector = client::connector().map_err(read_error(address))?;
    let builder = builder
        .with_bucket_name(bucket)
        .with_http_connector(connector);
    let one_by_one = builder.clone().with_disable_bulk_delete(true);
    let client = one_by_one.build().map_err(|cause| {
        let cause = root_cause(&cause);
        Error::usage(format!(
            "the AWS settings for {address} are not valid: {cause}"
        ))
    })?;
    Ok(Bucket::new(client, Deletes::S3(Some(builder.into()))))
}

fn with_endpoint(mut builder: AmazonS3Builder, endpoint: &str) -> Result<AmazonS3Builder> {
    let url = parse_endpoint("S3", endpoint)?;
    tracing::debug!(endpoint = %url.origin().ascii_serialization(), "using a custom S3 endpoint");
    builder = builder.with_config(ConfigKey::S3Endpoint, url.as_str());
    // Writing `http://` is permission enough, unless the variable says otherwise.
    if url.scheme() == "http" && env_var("AWS_ALLOW_HTTP").is_none() {
        builder = builder.with_config(ConfigKey::Client(ClientConfigKey::AllowHttp), "true");
    }
    Ok(builder)
}

/// Asks AWS which region a bucket is in.
fn look_up_region(bucket: &str) -> Option<String> {
    tracing::debug!(bucket, "no region is set, so AWS is asked for the bucket's");
    let bucket = bucket.to_owned();
    let request = async move { Ok(resolve_bucket_region(&bucket, &ClientOptions::new()).await?) };
    blocking::run_cancellable(request).ok()
}

fn with_credentials(
    builder: AmazonS3Builder,
    profile: &AwsProfile,
    env: Environment,
) -> Result<AmazonS3Builder> {
    let builder = choose_credentials(builder, profile, env)?;
    // The signer would panic on a value that cannot go into a header.
    for key in [ConfigKey::AccessKeyId, ConfigKey::Token] {
        let value = builder.get_config_value(&key).unwrap_or_default();
        if value.contains(char::is_control) {
            return Err(Error::usage(
                "the AWS access key or session token holds a line break or a control character",
            ));
        }
    }
    Ok(builder)
}

/// `builder` has the `AWS_*` variables already, and finds a role by itself if it has nothing else.
fn choose_credentials(
    mut builder: AmazonS3Builder,
    profile: &AwsProfile,
    env: Environment,
) -> Result<AmazonS3Builder> {
    let has = |key| builder.get_config_value(&key).is_some();
    let has_keys = has(ConfigKey::AccessKeyId) || has(ConfigKey::SecretAccessKey);
    let has_web_identity = has(ConfigKey::WebIdentityTokenFile);
    let has_container_role = has(ConfigKey::ContainerCredentialsRelativeUri)
        || (has(ConfigKey::ContainerCredentialsFullUri)
            && has(ConfigKey::ContainerAuthorizationTokenFile));

    if is_true(env("AWS_SKIP_SIGNATURE")) {
        tracing::debug!("requests to S3 are not signed, because of AWS_SKIP_SIGNATURE");
    } else if has_keys || (has_web_identity && !profile.is_explicit()) {
        tracing::debug!("AWS credentials come from the environment");
    } else if let Some(process) = CredentialProcess::for_profile(profile) {
        tracing::debug!(
            profile = profile.name(),
            "AWS credentials come from the profile's command"
        );
        builder = builder.with_credentials(Arc::new(process));
    } else if let Some(access_key) = profile.get("aws_access_key_id")
        && let Some(secret_key) = profile.get("aws_secret_access_key")
    {
        tracing::debug!(
            profile = profile.name(),
            "AWS credentials come from the profile"
        );
        builder = builder
            .with_access_key_id(access_key)
            .with_secret_access_key(secret_key);
        if let Some(token) = profile.get("aws_session_token") {
            builder = builder.with_token(token);
        }
    } else if has_web_identity || has_container_role || !is_true(env("AWS_EC2_METADATA_DISABLED")) {
        tracing::debug!("no AWS keys are set, so the role of this container or machine is used");
    } else {
        return Err(Error::new(ErrorKind::Io, NO_CREDENTIALS_MESSAGE));
    }
    Ok(builder)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_keys_or_a_metadata_service_no_client_is_made() {
        let env = |name: &str| (name == "AWS_EC2_METADATA_DISABLED").then(|| "true".to_owned());
        let profile = AwsProfile::load(&env).unwrap();
        let result = with_credentials(AmazonS3Builder::new(), &profile, &env);
        assert_eq!(result.err().unwrap().message(), NO_CREDENTIALS_MESSAGE);
    }
}
