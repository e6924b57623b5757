//! The programs that `--dialect` can name. Their habits are in `format::delimited`.

use super::{Layout, choice};

choice! {
    /// The program that wrote a delimited file.
    Writer {
        /// Excel: ="007" is the text 007
        Excel,
        /// R's write.csv and write.table: NA without quotes is null, and rows may have names
        R,
        /// pandas: the header may have several levels
        Pandas,
        /// Spark: a backslash is an escape only inside quotes
        Spark,
        /// The text format of PostgreSQL's COPY: \N, \n, \t and other escapes
        Postgres,
        /// SELECT INTO OUTFILE of MySQL and MariaDB: \N, and escaped tabs and line ends
        Mysql,
        /// A W3C extended log: #Fields has the names, and - is null
        W3c,
        /// A Zeek log: #fields has the names, and - is null
        Zeek,
        /// The Variant Call Format: #CHROM starts the names, and . is null
        Vcf,
        /// No program's habits
        None,
    }
}

impl Writer {
    /// As `--dialect` takes it.
    pub(crate) fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }
}

impl Layout {
    /// Whether a writer's own `marker` may be read as null. `--null` replaces all other markers,
    /// and `--raw` keeps every cell's text.
    pub(crate) fn allows_null_marker(&self, marker: &str) -> bool {
        match &self.null {
            Some(markers) => markers.iter().any(|listed| listed == marker),
            None => self.raw != Some(true),
        }
    }
}
