//! Keeps credentials out of error messages.
//!
//! S3's error documents repeat the request, key and session token included. They are cut down to
//! their code and message as they arrive, so that no later error can show a secret.

use async_trait::async_trait;
use object_store::ClientOptions;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService,
    SpawnedReqwestConnector,
};

#[derive(Debug)]
pub struct Connector(pub SpawnedReqwestConnector);

impl HttpConnector for Connector {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Discreet(self.0.connect(options)?)))
    }
}

#[derive(Debug)]
struct Discreet(HttpClient);

#[async_trait]
impl HttpService for Discreet {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let header = |name| {
            request
                .headers()
                .get(name)
                .and_then(|value| value.to_str().ok())
                .unwrap_or_default()
        };
        let key_id = header("authorization")
            .split(['=', '/'])
            .nth(1)
            .unwrap_or_default();
        let secrets = [key_id, header("x-amz-security-token")].map(str::to_owned);
        let response = self.0.execute(request).await?;
        if response.status().is_success() {
            return Ok(response);
        }
        let (head, body) = response.into_parts();
        let gist = gist(
            &String::from_utf8_lossy(&body.bytes().await.unwrap_or_default()),
            &secrets,
        );
        Ok(HttpResponse::from_parts(head, gist.into()))
    }
}

fn gist(document: &str, secrets: &[String]) -> String {
    let element = |name| {
        Some(
            document
                .split_once(&format!("<{name}>"))?
                .1
                .split_once('<')?
                .0,
        )
    };
    let tells = |text: &&str| {
        secrets
            .iter()
            .any(|secret| !secret.is_empty() && text.contains(secret))
    };
    let parts: Vec<_> = [element("Code"), element("Message").filter(|it| !tells(it))]
        .into_iter()
        .flatten()
        .collect();
    parts.join(": ")
}

#[cfg(test)]
mod tests {
    use super::gist;

    #[test]
    fn an_error_document_keeps_no_secret() {
        let secrets = ["KEY1".to_owned(), String::new()];
        let document = "<Error><Code>Bad</Code><Message>Say again.</Message><AWSAccessKeyId>KEY1</AWSAccessKeyId>";
        assert_eq!(gist(document, &secrets), "Bad: Say again.");
        assert_eq!(
            gist("<Code>Bad</Code><Message>Who is KEY1?</Message>", &secrets),
            "Bad"
        );
    }
}
