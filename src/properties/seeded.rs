//! Runs a property on seeded random inputs, and counts how many of them really tested it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fastrand::Rng;

use super::Coverage;

/// How many inputs a test generates, and how many of them must reach the property's assertion.
pub struct Cases {
    pub total: usize,
    pub min_checked: usize,
}

impl Cases {
    /// Calls `check` on each input that `generate` makes. A failure shows the input.
    #[track_caller]
    pub fn run(self, generate: impl Fn(&mut Rng) -> Vec<u8>, check: impl Fn(&[u8]) -> Coverage) {
        let Self { total, min_checked } = self;
        let mut random = Rng::with_seed(1);
        let mut checked = 0;
        for number in 0..total {
            let input = generate(&mut random);
            save_for_fuzzer(&input, number);
            match catch_unwind(AssertUnwindSafe(|| check(&input))) {
                Ok(Coverage::Checked) => checked += 1,
                Ok(Coverage::Skipped) => {}
                Err(_) => panic!("the property fails on b\"{}\"", input.escape_ascii()),
            }
        }
        println!("{checked} of {total} cases reached the assertion");
        assert!(checked >= min_checked, "at least {min_checked} should have");
    }
}

/// If `FASTETL_FUZZ_SEEDS` names a folder, saves the first inputs of each test there, in a folder
/// for the test's module. A fuzzer that starts from them need not discover the grammar.
fn save_for_fuzzer(input: &[u8], number: usize) {
    const SEEDS_PER_TEST: usize = 200;
    let Some(seeds) = std::env::var_os("FASTETL_FUZZ_SEEDS") else {
        return;
    };
    // The harness names a thread after its test: `properties::MODULE::tests::NAME`.
    let thread = std::thread::current();
    let test: Vec<_> = thread.name().unwrap_or_default().split("::").collect();
    if let ["properties", module, "tests", name] = test[..]
        && number < SEEDS_PER_TEST
    {
        let folder = Path::new(&seeds).join(module);
        std::fs::create_dir_all(&folder).unwrap();
        std::fs::write(folder.join(format!("{name}-{number}")), input).unwrap();
    }
}

/// One of `pieces`, which `|` separates.
pub fn one_of<'a>(random: &mut Rng, pieces: &'a str) -> &'a str {
    let pieces: Vec<_> = pieces.split('|').collect();
    pieces[random.usize(..pieces.len())]
}

/// From one to `max_count` of `pieces`, which `|` separates, joined by `separator`.
pub fn mixture(random: &mut Rng, pieces: &str, separator: &str, max_count: usize) -> String {
    let pieces: Vec<_> = pieces.split('|').collect();
    let chosen: Vec<_> = (0..random.usize(1..=max_count))
        .map(|_| pieces[random.usize(..pieces.len())])
        .collect();
    chosen.join(separator)
}

/// Puts `count` random bytes, from which a property takes its options, in front of `data`.
pub fn with_options(random: &mut Rng, count: usize, data: impl AsRef<[u8]>) -> Vec<u8> {
    let mut input: Vec<_> = (0..count).map(|_| random.u8(..)).collect();
    input.extend(data.as_ref());
    input
}

#[test]
#[should_panic(expected = "at least 1 should have")]
fn a_test_whose_cases_are_all_skipped_fails() {
    let cases = Cases {
        total: 10,
        min_checked: 1,
    };
    cases.run(|_| Vec::new(), |_| Coverage::Skipped);
}
