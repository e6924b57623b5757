//! Any text is either refused as a JSON job, as bad usage, or gives options that can travel to a
//! cluster's workers as JSON.

use crate::error::ErrorKind;
use crate::job;
use crate::write::WriteOptions;

pub fn job_file(data: &[u8]) {
    match job::from_json(&String::from_utf8_lossy(data), &[]) {
        Err(error) => assert_eq!(error.kind(), ErrorKind::Usage),
        Ok(job) => {
            let sent = serde_json::to_string(&job.request.write).expect("options are plain data");
            let received: WriteOptions = serde_json::from_str(&sent).expect(&sent);
            assert_eq!(received, job.request.write);
        }
    }
}

#[test]
fn a_job_is_refused_or_understood() {
    let members = r#""metadata": {"extension": "text", "columns": [{"name": "a", "lenght": 3}]}|"é": ü|
        "metadata": {"header": "TRUE", "columns": [{"name": "a", "Datatype": "date", "dateFormat": "d"}]}|
        "metadata": {"extension": "text", "columns": [{"name": "a", "length": -1}]}|"add_columns": {"a": [1]}|
        "parquet": {"partition_by": [1, ""], "savemode": "overwrite", "compression": "gzip"}|
        "add_columns": null|"parquet": {"number_of_files": 1e99}|
        "add_columns": {"a": 1.5, "b": true}|"source": []"#;
    super::on_mixtures(members, ",", 3, |members| {
        job_file(&[br#"{"source": "a", "target": "b","#, members, b"}"].concat());
    });
}
