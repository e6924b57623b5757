//! Builds a client for a container in Azure Blob Storage, from its URL and the environment.
//!
//! The variables are those of `object_store`, which also chooses among the credentials. With none
//! set, it asks for the machine's managed identity. An account in the URL takes precedence over the
//! one in the environment.

mod blob_deleter;

use object_store::ClientConfigKey;
use object_store::azure::{AzureConfigKey as ConfigKey, MicrosoftAzureBuilder};
use object_store::client::HttpConnector;
use url::Url;

pub use self::blob_deleter::BlobDeleter;
use super::client::{self, env_var, parse_endpoint};
use super::{Bucket, Deletes};
use crate::error::{Error, Result};
use crate::store::Address;
use crate::store::remote::{read_error, root_cause};

/// What to say when the last resort, a managed identity, has failed.
pub const NO_CREDENTIALS_MESSAGE: &str = "no Azure credentials were found; set \
    AZURE_STORAGE_ACCOUNT_KEY, AZURE_STORAGE_SAS_TOKEN or AZURE_USE_AZURE_CLI=true, or for a public \
    container AZURE_SKIP_SIGNATURE=true";

/// The client's defaults for the emulator.
const EMULATOR_URL: &str = "http://127.0.0.1:10000";
const EMULATOR_ACCOUNT: &str = "devstoreaccount1";

/// The domains of Azure's clouds and of Fabric. A URL alone cannot send credentials to any other.
const AZURE_DOMAINS: [&str; 4] = [
    "core.windows.net",
    "core.usgovcloudapi.net",
    "core.chinacloudapi.cn",
    "fabric.microsoft.com",
];

/// Builds the client for the container that `address` is in.
pub fn connect(address: &Address) -> Result<Bucket> {
    let mut settings = client::settings_in_environment("AZURE_");
    // App Service sets this to the address of its managed identity.
    settings.extend(env_var("IDENTITY_ENDPOINT").map(|url| (ConfigKey::MsiEndpoint, url)));
    let mut options = client::options();
    for (key, value) in &settings {
        if let ConfigKey::Client(key) = *key {
            options = options.with_config(key, value);
        }
    }
    let builder = configure(address, settings)?;
    let account = builder.get_config_value(&ConfigKey::AccountName);
    let account = account.unwrap_or_else(|| EMULATOR_ACCOUNT.to_owned());
    let container_url = container_url(&builder, &account, address.bucket())?;
    tracing::debug!(container = %container_url, "connecting to Azure");

    let invalid = |cause| invalid_settings_error(address, &cause);
    let connector = client::connector().map_err(read_error(address))?;
    let options = options.with_allow_http(container_url.scheme() == "http");
    let http_client = connector.connect(&options).map_err(invalid)?;
    let is_signed = !is_true(&builder, ConfigKey::SkipSignature);
    let client = builder.with_http_connector(connector).build();
    let client = client.map_err(invalid)?;
    let deleter = BlobDeleter {
        client: http_client,
        credentials: is_signed.then(|| client.credentials().clone()),
        account,
        container_url,
    };
    Ok(Bucket::new(client, Deletes::Azure(deleter)))
}

/// Where the client sends its requests, which it keeps to itself.
fn container_url(builder: &MicrosoftAzureBuilder, account: &str, container: &str) -> Result<Url> {
    let account_url = if is_true(builder, ConfigKey::UseEmulator) {
        let server = env_var("AZURITE_BLOB_STORAGE_URL").unwrap_or_else(|| EMULATOR_URL.into());
        format!("{}/{account}", server.trim_end_matches('/'))
    } else if let Some(endpoint) = builder.get_config_value(&ConfigKey::Endpoint) {
        endpoint
    } else if is_true(builder, ConfigKey::UseFabricEndpoint) {
        format!("https://{account}.blob.fabric.microsoft.com")
    } else {
        format!("https://{account}.blob.core.windows.net")
    };
    parse_endpoint("Azure", &format!("{account_url}/{container}"))
}

/// Whether the client had no other credentials, and could get none for a managed identity.
pub fn is_managed_identity_error(error: &object_store::Error) -> bool {
    // Only that request has this parameter.
    let message = error.to_string();
    message.contains("token request") && message.contains("api-version=")
}

fn configure(
    address: &Address,
    settings: Vec<(ConfigKey, String)>,
) -> Result<MicrosoftAzureBuilder> {
    let mut builder = MicrosoftAzureBuilder::new()
        .with_retry(client::retry_config())
        .with_client_options(client::options());
    let allow_http = ConfigKey::Client(ClientConfigKey::AllowHttp);
    let has_http_rule = settings.iter().any(|(key, _)| *key == allow_http);
    for (key, value) in settings {
        // The signer would panic on a value that cannot go into a header.
        if matches!(key, ConfigKey::Token | ConfigKey::AccountName)
            && value.contains(char::is_control)
        {
            return Err(Error::usage(
                "the Azure account's name or token holds a line break or a control character",
            ));
        }
        builder = builder.with_config(key, value);
    }
    builder = builder.with_container_name(address.bucket());
    if let Some((_, host)) = address.authority().split_once('@') {
        builder = with_account_host(builder, host)?;
    }
    if let Some(endpoint) = builder.get_config_value(&ConfigKey::Endpoint) {
        let url = parse_endpoint("Azure", &endpoint)?;
        builder = builder.with_endpoint(url.as_str().trim_end_matches('/').to_owned());
        // Writing `http://` is permission enough, unless the variable says otherwise.
        if url.scheme() == "http" && !has_http_rule {
            builder = builder.with_allow_http(true);
        }
    }
    let has_account = builder.get_config_value(&ConfigKey::AccountName).is_some();
    if !has_account && !is_true(&builder, ConfigKey::UseEmulator) {
        return Err(
            Error::usage(format!("{address} names no Azure account")).with_help(
                "set AZURE_STORAGE_ACCOUNT_NAME, or write \
                 abfss://CONTAINER@ACCOUNT.dfs.core.windows.net/PATH",
            ),
        );
    }
    Ok(builder)
}

/// `host` is `ACCOUNT.dfs.DOMAIN` or `ACCOUNT.blob.DOMAIN`. The client speaks only to the second,
/// which serves the same data.
fn with_account_host(builder: MicrosoftAzureBuilder, host: &str) -> Result<MicrosoftAzureBuilder> {
    let host = host.to_ascii_lowercase().replacen(".dfs.", ".blob.", 1);
    let (account, domain) = host.split_once(".blob.").unwrap_or((&host, ""));
    let has_endpoint = builder.get_config_value(&ConfigKey::Endpoint).is_some();
    let builder = builder.with_account(account);
    if has_endpoint || is_true(&builder, ConfigKey::UseEmulator) {
        return Ok(builder);
    }
    if !AZURE_DOMAINS.contains(&domain) {
        return Err(
            Error::usage(format!("{host} is not the host of an Azure account")).with_help(
                "write CONTAINER@ACCOUNT.dfs.core.windows.net, or name the server in \
                 AZURE_STORAGE_ENDPOINT",
            ),
        );
    }
    Ok(builder.with_endpoint(format!("https://{host}")))
}

fn is_true(builder: &MicrosoftAzureBuilder, key: ConfigKey) -> bool {
    client::is_true(builder.get_config_value(&key))
}

fn invalid_settings_error(address: &Address, cause: &object_store::Error) -> Error {
    let mut cause = root_cause(cause);
    // The decoder's own message would show one of the key's bytes.
    if cause.starts_with("Invalid") {
        cause = "a key is not in base64".into();
    }
    Error::usage(format!(
        "the Azure settings for {address} are not valid: {cause}"
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::Location;

    /// The account and the endpoint that a URL and these settings give. No request is made.
    fn target(url: &str, settings: &[(ConfigKey, &str)]) -> Result<String> {
        let location = Location::parse(url)?;
        let settings = settings.iter().map(|&(key, value)| (key, value.to_owned()));
        let builder = configure(location.as_remote().unwrap(), settings.collect())?;
        let values = [ConfigKey::AccountName, ConfigKey::Endpoint]
            .map(|key| builder.get_config_value(&key).unwrap_or_default());
        Ok(values.join(" "))
    }

    #[test]
    fn the_account_comes_from_the_url_or_else_the_environment() {
        let account = [(ConfigKey::AccountName, "mine")];
        assert_eq!(target("az://lake/t", &account).unwrap(), "mine ");
        assert_eq!(
            target("abfss://lake@acme.dfs.core.windows.net/t", &account).unwrap(),
            "acme https://acme.blob.core.windows.net"
        );
        let endpoint = [(ConfigKey::Endpoint, "http://127.0.0.1:1/acme/")];
        assert_eq!(
            target("abfs://lake@acme.dfs.example/t", &endpoint).unwrap(),
            "acme http://127.0.0.1:1/acme"
        );
    }

    #[test]
    fn settings_that_cannot_work_or_could_leak_are_refused() {
        let refuses = |url, settings: &[_], expected| {
            let error = target(url, settings).unwrap_err().to_string();
            assert!(
                error.contains(expected) && !error.contains("hunter2"),
                "{error}"
            );
        };
        refuses("az://lake/t", &[], "names no Azure account");
        refuses("abfss://lake@acme.dfs.example/t", &[], "not the host");
        refuses(
            "az://lake/t",
            &[(ConfigKey::Token, "hunter2\n")],
            "line break",
        );
        let signed = "http://127.0.0.1:1/?sig=hunter2";
        refuses(
            "az://lake/t",
            &[(ConfigKey::Endpoint, signed)],
            "not a plain URL",
        );
    }
}
