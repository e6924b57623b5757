//! Keeps credentials out of error messages.
//!
//! A store's error documents repeat the request, keys, tokens and signatures included. Each is cut
//! down to its code and message as it arrives, so that no error made from it later can show a secret.

use object_store::client::HttpRequest;
use percent_encoding::percent_decode_str;

/// The keys, tokens and signatures in a request.
pub fn secrets_in(request: &HttpRequest) -> Vec<String> {
    let header = |name: &str| request.headers().get(name)?.to_str().ok();
    let authorization = header("authorization").unwrap_or_default();
    let credential = match authorization.split_once("Credential=") {
        // S3's starts `AWS4-HMAC-SHA256 Credential=KEY/DATE/`.
        Some((_, scope)) => scope.split('/').next(),
        // Azure's is `Bearer TOKEN` or `SharedKey ACCOUNT:SIGNATURE`.
        None => authorization.rsplit([' ', ':']).next(),
    };
    let query = request.uri().query().unwrap_or_default();
    let signature = query.split('&').find_map(|pair| pair.strip_prefix("sig="));
    let decoded = signature.map(|signature| percent_decode_str(signature).decode_utf8_lossy());
    let secrets = [
        credential,
        header("x-amz-security-token"),
        header("x-ms-encryption-key"),
        signature,
        decoded.as_deref(),
    ];
    secrets.into_iter().flatten().map(str::to_owned).collect()
}

/// `Code: Message`, without the message if it holds one of `secrets`.
pub fn summarize_error(document: &str, secrets: &[String]) -> String {
    let holds_secret = |text: &str| {
        secrets
            .iter()
            .any(|secret| !secret.is_empty() && text.contains(secret))
    };
    // The further lines of Azure's message are a request's id and a time.
    let message = xml_element(document, "Message").and_then(|message| message.lines().next());
    let mut parts = Vec::new();
    parts.extend(xml_element(document, "Code"));
    parts.extend(message.filter(|message| !holds_secret(message)));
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
