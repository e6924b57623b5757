//! A umask in Hadoop's configuration is read as it was meant, in octal or in symbols, and no text
//! makes the readers of the file or of the value panic.

use super::Coverage;
use crate::store::hadoop::settings::find_setting;
use crate::store::hadoop::umask::Umask;

/// Takes `data` as a file and as a value, and then its first two bytes as a umask's bits.
pub fn check(data: &[u8]) -> Coverage {
    let text = String::from_utf8_lossy(data);
    find_setting(&text, "umask");
    if let Some(umask) = Umask::parse(&text) {
        assert_eq!(umask.file_permissions(), umask.folder_permissions() & 0o666);
    }
    let Some(&bytes) = data.first_chunk() else {
        return Coverage::Skipped;
    };
    let removed = u32::from(u16::from_le_bytes(bytes)) & 0o777;
    let kept = 0o777 & !removed;
    for value in [
        format!("{removed:03o}"),
        symbols(kept, '='),
        format!("a+rwx,{}", symbols(removed, '-')),
    ] {
        // The data is in the file too, where it must change nothing.
        let other = quick_xml::escape::escape(&*text);
        let xml = format!(
            "<configuration><property><description>{other}</description>\
             <name>umask</name><value>{value}</value></property></configuration>"
        );
        let umask = find_setting(&xml, "umask").and_then(|value| Umask::parse(&value));
        assert_eq!(umask.map(Umask::folder_permissions), Some(kept), "{value}");
    }
    Coverage::Checked
}

/// `bits` as `chmod` takes them, such as `u=rwx,g=r-x,o=---`.
fn symbols(bits: u32, operator: char) -> String {
    let clauses = [('u', 6), ('g', 3), ('o', 0)].map(|(class, shift)| {
        let letter =
            |(letter, bit): (char, u32)| if bits >> shift & bit > 0 { letter } else { '-' };
        let rights = String::from_iter([('r', 4), ('w', 2), ('x', 1)].map(letter));
        format!("{class}{operator}{rights}")
    });
    clauses.join(",")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::properties::seeded::{Cases, mixture, with_options};

    #[test]
    fn a_umask_reads_back() {
        const PIECES: &str =
            "u|g|a|=|+|-|,|r|w|x|0|7|é|<a>|</a>|<a/>|&amp;|&#x0;|<!--|-->|<![CDATA[";
        let cases = Cases {
            total: 1000,
            min_checked: 900,
        };
        let generate = |random: &mut fastrand::Rng| {
            let text = mixture(random, PIECES, "", 8);
            let count = random.usize(..3);
            with_options(random, count, text)
        };
        cases.run(generate, check);
    }
}
