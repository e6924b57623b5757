//! Any bytes are either refused as a segment of a list of loaded files, or give one that is the
//! same when it is written and read again.

use super::Coverage;
use crate::incremental::segment::Segment;

pub fn check(data: &[u8]) -> Coverage {
    let Ok(segment) = Segment::read(data) else {
        return Coverage::Skipped;
    };
    let read_again = Segment::read(&segment.to_bytes()[..]).expect("it was just written");
    assert_eq!(read_again, segment);
    Coverage::Checked
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::check;
    use crate::properties::seeded::{Cases, mixture, one_of};

    const LINES: &str = r#"{"name":"a\n\"é","size":1,"digest":"f","stamp":null}|{"name":"","size":0,"digest":"0","members":["m"],"more":1}|{"name":"b","size":-1,"digest":"x"}|[]"#;

    #[test]
    fn a_segment_is_refused_or_survives_being_written() {
        let generate = |random: &mut Rng| {
            let parent = one_of(random, r#"null|"7"|"x""#);
            let files = random.u8(1..3);
            let header =
                format!(r#"{{"version":1,"parent":{parent},"column":"c","files":{files}}}"#);
            format!("{header}\n{}", mixture(random, LINES, "\n", 2)).into()
        };
        Cases {
            total: 500,
            min_checked: 30,
        }
        .run(generate, check);
    }
}
