//! Deletes blobs in Azure one at a time.
//!
//! `object_store` deletes only in batches, which some servers and credentials cannot do. A run must
//! be able to delete its lock everywhere.

use std::io::{self, ErrorKind};
use std::time::Duration;

use object_store::azure::{AzureAuthorizer, AzureCredentialProvider};
use object_store::client::{HttpClient, HttpRequest, HttpRequestBody};
use object_store::path::Path as Key;
use reqwest::{Method, StatusCode};
use url::Url;

use crate::store::remote::bucket_error;
use crate::store::remote::download::{MAX_RETRIES, is_transient, transient_error};
use crate::store::remote::retry_after::is_retried;
use crate::store::remote::root_cause;

/// It doubles with each further retry.
const FIRST_RETRY_DELAY: Duration = Duration::from_millis(250);

/// Sends Delete Blob requests to one container.
pub struct BlobDeleter {
    /// It cuts an error's body down to a summary without secrets.
    pub client: HttpClient,
    /// `None` if requests are not signed.
    pub credentials: Option<AzureCredentialProvider>,
    pub account: String,
    pub container_url: Url,
}

impl BlobDeleter {
    /// A missing blob is no error.
    pub async fn delete(&self, key: &Key) -> io::Result<()> {
        for retry in 0..MAX_RETRIES {
            match self.request(key).await {
                Err(cause) if is_transient(&cause) => {
                    tokio::time::sleep(FIRST_RETRY_DELAY * (1 << retry)).await;
                }
                result => return result,
            }
        }
        self.request(key).await
    }

    async fn request(&self, key: &Key) -> io::Result<()> {
        let mut url = self.container_url.clone();
        if let Ok(mut segments) = url.path_segments_mut() {
            segments.extend(key.parts());
        }
        let mut request = HttpRequest::new(HttpRequestBody::empty());
        *request.method_mut() = Method::DELETE;
        *request.uri_mut() = url.as_str().parse().map_err(io::Error::other)?;
        if let Some(credentials) = &self.credentials {
            let credential = credentials.get_credential().await.map_err(bucket_error)?;
            let authorizer = AzureAuthorizer::new(&credential, &self.account);
            authorizer
                .try_authorize(&mut request)
                .map_err(bucket_error)?;
        }
        let response = self.client.execute(request).await;
        let response = response.map_err(|cause| transient_error(root_cause(&cause)))?;
        let status = response.status();
        if status.is_success() || status == StatusCode::NOT_FOUND {
            return Ok(());
        }
        let summary = response.into_body().bytes().await.unwrap_or_default();
        let message = format!("{status}: {}", String::from_utf8_lossy(&summary));
        Err(match status {
            _ if is_retried(status) => transient_error(message),
            StatusCode::FORBIDDEN => io::Error::new(ErrorKind::PermissionDenied, message),
            _ => io::Error::other(message),
        })
    }
}
