//! What the user is told about files that were found, but not read as they stand.

/// Messages, each with the name of the file that it is about.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    pub notes: Vec<(String, &'static str)>,
    pub warnings: Vec<(String, &'static str)>,
}

impl Remarks {
    /// Adds something that was decided with confidence.
    pub fn note(&mut self, file: String, message: &'static str) {
        tracing::debug!(file, "{message}");
        self.notes.push((file, message));
    }

    /// Adds something that may have cost rows.
    pub fn warn(&mut self, file: String, message: &'static str) {
        tracing::debug!(file, "{message}");
        self.warnings.push((file, message));
    }

    /// Adds the remarks on later files.
    pub fn extend(&mut self, later: Self) {
        self.notes.extend(later.notes);
        self.warnings.extend(later.warnings);
    }
}
