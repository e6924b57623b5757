//! What must hold for any input. Each check is a fuzz target, and runs on seeded input as a test.

pub mod copybook;
pub mod delimited;
pub mod fixed;
pub mod job_file;
pub mod layout_file;
pub mod pages;
pub mod reading;
pub mod sniffer;
#[cfg(feature = "sql")]
pub mod sql;
pub mod storage;
pub mod values;

/// Runs `check` on texts of up to `most` of the `pieces`, which `|` separates, joined by `glue`.
#[cfg(test)]
fn on_mixtures(pieces: &str, glue: &str, most: usize, check: fn(&[u8])) {
    let pieces: Vec<_> = pieces.split('|').collect();
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..5000 {
        let chosen: Vec<_> = (0..random.usize(1..=most))
            .map(|_| pieces[random.usize(..pieces.len())])
            .collect();
        let text = chosen.join(glue);
        assert!(
            std::panic::catch_unwind(|| check(text.as_bytes())).is_ok(),
            "on {text:?}"
        );
    }
}
