//! Keeps credentials out of error messages.
//!
//! S3's error documents repeat the request, access key and session token included. Each is cut down
//! to its code and message as it arrives, so that no error made from it later can show a secret.

use object_store::client::HttpRequest;

/// The request's access key and session token. Either is empty if it has none.
pub fn secrets_in(request: &HttpRequest) -> [String; 2] {
    let header = |name: &str| request.headers().get(name)?.to_str().ok();
    // The header starts `AWS4-HMAC-SHA256 Credential=KEY/DATE/`.
    let access_key = header("authorization").and_then(|value| value.split(['=', '/']).nth(1));
    let session_token = header("x-amz-security-token");
    [access_key, session_token].map(|secret| secret.unwrap_or_default().to_owned())
}

/// `Code: Message`, without the message if it holds one of `secrets`.
pub fn summarize_error(document: &str, secrets: &[String]) -> String {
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
