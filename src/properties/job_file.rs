//! Any text is either refused as a JSON job, with a usage error, or gives output options that
//! survive the trip to a cluster's workers as JSON.

use super::Coverage;
use crate::error::ErrorKind;
use crate::job;
use crate::write::WriteOptions;

pub fn check(data: &[u8]) -> Coverage {
    let job = match job::from_json(&String::from_utf8_lossy(data), &[]) {
        Ok(job) => job,
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
            return Coverage::Skipped;
        }
    };
    let sent = serde_json::to_string(&job.request.write).expect("options are plain data");
    let received: WriteOptions = serde_json::from_str(&sent).expect(&sent);
    assert_eq!(received, job.request.write);
    Coverage::Checked
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::check;
    use crate::properties::seeded::{Cases, mixture, one_of};

    /// Members of a job's object, both right and wrong.
    const MEMBERS: &str = r#"
        "metadata": {"extension": "text", "columns": [{"name": "a", "lenght": 3}]}|
        "metadata": {"header": "TRUE", "columns": [{"name": "a", "Datatype": "date", "dateFormat": "d"}]}|
        "metadata": {"extension": "text", "columns": [{"name": "a", "length": -1}]}|
        "parquet": {"partition_by": [1, ""], "savemode": "overwrite", "compression": "gzip"}|
        "parquet": {"number_of_files": 1e99}|
        "add_columns": {"a": 1.5, "b": true}|
        "add_columns": {"a": [1]}|
        "add_columns": null|
        "source": []|
        "é": ü"#;

    fn job_with(members: &str) -> Vec<u8> {
        format!(r#"{{"source": "a", "target": "b", {members}}}"#).into()
    }

    #[test]
    fn a_job_is_understood_or_refused_as_bad_usage() {
        let generate = |random: &mut Rng| job_with(&mixture(random, MEMBERS, ",", 3));
        Cases {
            total: 2000,
            min_checked: 200,
        }
        .run(generate, check);
    }

    #[test]
    fn a_jobs_output_options_survive_json() {
        let generate = |random: &mut Rng| {
            let options = serde_json::json!({
                "partition_by": mixture(random, "a|é|b c", "", 2),
                "number_of_files": random.u8(1..),
                "compression": one_of(random, "gzip|snappy|zstd|lz4|uncompressed"),
                "savemode": one_of(random, "error|overwrite|append|ignore"),
            });
            job_with(&format!(r#""parquet": {options}"#))
        };
        Cases {
            total: 200,
            min_checked: 200,
        }
        .run(generate, check);
    }
}
