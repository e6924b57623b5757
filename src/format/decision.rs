//! The result of a detection rule together with its reason, which `-v` prints.

/// A setting of one input, and why it has that value.
#[derive(Clone, Copy, Debug)]
pub struct Decision<T> {
    pub value: T,
    /// A clause that can follow "because". It is static, so it costs nothing without `-v`.
    pub reason: &'static str,
}

/// The reason for a setting that was not detected.
pub const GIVEN: &str = "the options give it";

impl<T> Decision<T> {
    pub fn new(value: T, reason: &'static str) -> Self {
        Self { value, reason }
    }

    /// A setting that the user's flags or layout give.
    pub fn given(value: T) -> Self {
        Self::new(value, GIVEN)
    }
}

/// Logs one setting of the input `file`, as in `header rows: 1, because the options give it`.
/// Fields with the evidence may follow. No argument is evaluated without `-v`.
macro_rules! log_decision {
    ($file:expr, $setting:literal, $value:expr, $reason:expr $(, $($evidence:tt)+)?) => {
        tracing::debug!(
            file = $file,
            $($($evidence)+,)?
            "{}: {}, because {}", $setting, $value, $reason
        )
    };
}
pub(super) use log_decision;
