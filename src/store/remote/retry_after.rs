//! Obeys a server that says how long to wait before the next request.

use std::time::{Duration, SystemTime};

use chrono::DateTime;
use reqwest::StatusCode;
use reqwest::header::{DATE, HeaderMap, RETRY_AFTER};

/// A longer pause is cut to this, so that a wrong header cannot stall a run for days.
pub const MAX_PAUSE: Duration = Duration::from_secs(60);

/// Whether a request that got this status may succeed later.
pub fn is_retried(status: StatusCode) -> bool {
    let is_busy = matches!(
        status,
        StatusCode::TOO_MANY_REQUESTS | StatusCode::REQUEST_TIMEOUT
    );
    is_busy || status.is_server_error()
}

/// Waits for as long as a failed response's `Retry-After` header asks, if it has one.
pub async fn pause_as_asked(headers: &HeaderMap) {
    if let Some(pause) = requested_pause(headers) {
        tracing::debug!(seconds = pause.as_secs(), "the server asks for a pause");
        tokio::time::sleep(pause).await;
    }
}

/// The header holds a number of seconds, or a date by the server's clock.
fn requested_pause(headers: &HeaderMap) -> Option<Duration> {
    let text = |name| headers.get(name)?.to_str().ok();
    let date = |name| {
        Some(SystemTime::from(
            DateTime::parse_from_rfc2822(text(name)?).ok()?,
        ))
    };
    let pause = match text(RETRY_AFTER)?.trim().parse() {
        Ok(seconds) => Duration::from_secs(seconds),
        Err(_) => {
            let now = date(DATE).unwrap_or_else(SystemTime::now);
            date(RETRY_AFTER)?.duration_since(now).ok()?
        }
    };
    Some(pause.min(MAX_PAUSE))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pause_is_seconds_or_a_date_and_has_a_limit() {
        let seconds = |value: &str| {
            let headers = HeaderMap::from_iter([
                (DATE, "Wed, 21 Oct 2015 07:28:00 GMT".parse().unwrap()),
                (RETRY_AFTER, value.parse().unwrap()),
            ]);
            requested_pause(&headers).map(|pause| pause.as_secs())
        };
        assert_eq!(seconds("4"), Some(4));
        assert_eq!(seconds("Wed, 21 Oct 2015 07:28:09 GMT"), Some(9));
        assert_eq!(seconds("86400"), Some(60));
        assert_eq!(seconds("Wed, 21 Oct 2015 07:00:00 GMT"), None);
        assert_eq!(seconds("soon"), None);
    }
}
