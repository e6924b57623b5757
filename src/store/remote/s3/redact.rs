//! Keeps credentials out of error messages.
//!
//! S3's error documents repeat the request, access key and session token included. Each is cut down
//! to its code and message as it arrives, so that no error made from it later can show a secret.

use async_trait::async_trait;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService,
    SpawnedReqwestConnector,
};

/// Wraps a connector, so that the clients that it makes redact error documents.
#[derive(Debug)]
pub struct RedactingConnector(pub SpawnedReqwestConnector);

impl HttpConnector for RedactingConnector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(RedactingClient(self.0.connect(options)?)))
    }
}

#[derive(Debug)]
struct RedactingClient(HttpClient);

#[async_trait]
impl HttpService for RedactingClient {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let secrets = secrets_in(&request);
        let response = self.0.execute(request).await?;
        if response.status().is_success() {
            return Ok(response);
        }
        let (head, body) = response.into_parts();
        let document = body.bytes().await.unwrap_or_default();
        let summary = summarize_error(&String::from_utf8_lossy(&document), &secrets);
        Ok(HttpResponse::from_parts(head, summary.into()))
    }
}

/// The request's access key and session token. Either is empty if it has none.
fn secrets_in(request: &HttpRequest) -> [String; 2] {
    let header = |name: &str| request.headers().get(name)?.to_str().ok();
    // The header starts `AWS4-HMAC-SHA256 Credential=KEY/DATE/`.
    let access_key = header("authorization").and_then(|value| value.split(['=', '/']).nth(1));
    let session_token = header("x-amz-security-token");
    [access_key, session_token].map(|secret| secret.unwrap_or_default().to_owned())
}

/// `Code: Message`, without the message if it holds one of `secrets`.
fn summarize_error(document: &str, secrets: &[String]) -> String {
    let holds_secret = |text: &str| {
        secrets
            .iter()
            .any(|secret| !secret.is_empty() && text.contains(secret))
    };
    let mut parts = Vec::new();
    parts.extend(xml_element(document, "Code"));
    parts.extend(xml_element(document, "Message").filter(|message| !holds_secret(message)));
    parts.join(": ")
}

/// The text of the first element called `name`.
fn xml_element<'a>(document: &'a str, name: &str) -> Option<&'a str> {
    let (_, after_tag) = document.split_once(&format!("<{name}>"))?;
    let (text, _) = after_tag.split_once('<')?;
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::summarize_error;

    #[test]
    fn an_error_document_keeps_no_secret() {
        let secrets = ["KEY1".to_owned(), String::new()];
        let document = "<Error><Code>Bad</Code><Message>Say again.</Message><AWSAccessKeyId>KEY1</AWSAccessKeyId>";
        assert_eq!(summarize_error(document, &secrets), "Bad: Say again.");
        assert_eq!(
            summarize_error("<Code>Bad</Code><Message>Who is KEY1?</Message>", &secrets),
            "Bad"
        );
    }
}
