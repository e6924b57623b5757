//! The permissions of new files and folders in HDFS.
//!
//! The client applies the umask, not the name node. `hdfs-native` does not, so fastetl does.

use std::io;

use super::settings::hadoop_setting;

const SETTING: &str = "fs.permissions.umask-mode";
const ALL_PERMISSIONS: u32 = 0o777;

/// The permission bits that new files and folders do not get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Umask(u32);

impl Umask {
    const HADOOP_DEFAULT: Self = Self(0o022);

    /// The umask in Hadoop's configuration.
    pub fn load() -> io::Result<Self> {
        let Some(value) = hadoop_setting(SETTING) else {
            return Ok(Self::HADOOP_DEFAULT);
        };
        tracing::debug!(umask = value, "Hadoop's configuration sets a umask");
        Self::parse(&value).ok_or_else(|| {
            io::Error::other(format!(
                "{SETTING} is {value:?}, which is not a umask such as 027 or u=rwx,g=rx,o="
            ))
        })
    }

    /// The permissions of a new file.
    pub fn file_permissions(self) -> u32 {
        0o666 & !self.0
    }

    /// The permissions of a new folder.
    pub fn folder_permissions(self) -> u32 {
        ALL_PERMISSIONS & !self.0
    }

    /// Reads the bits to remove in octal, or the bits to keep in symbols, as Hadoop does.
    pub fn parse(text: &str) -> Option<Self> {
        if let Ok(bits) = u32::from_str_radix(text, 8) {
            return (bits <= ALL_PERMISSIONS).then_some(Self(bits));
        }
        let mut kept = 0;
        for clause in text.split(',') {
            let (classes, rest) = clause.split_at(clause.find(['=', '+', '-'])?);
            let (operator, rights) = rest.split_at(1);
            let classes = match classes.trim() {
                "" => ALL_PERMISSIONS,
                classes => union(classes, "ugoa", &[0o700, 0o070, 0o007, 0o777])?,
            };
            let bits = classes & union(rights.trim(), "rwx-", &[0o444, 0o222, 0o111, 0])?;
            kept = match operator {
                "=" => (kept & !classes) | bits,
                "+" => kept | bits,
                _ => kept & !bits,
            };
        }
        Some(Self(ALL_PERMISSIONS & !kept))
    }
}

/// The bits of all `letters`, where each letter of `alphabet` has those at its place in `bits`.
fn union(letters: &str, alphabet: &str, bits: &[u32]) -> Option<u32> {
    let add = |all, letter| Some(all | bits[alphabet.find(letter)?]);
    letters.chars().try_fold(0, add)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_umask_is_octal_or_symbolic() {
        for text in [
            "027",
            "0027",
            "u=rwx,g=r-x,o=",
            "a=rwx,g-w,o-rwx",
            "ug+rx,u+w",
        ] {
            assert_eq!(Umask::parse(text), Some(Umask(0o027)), "{text}");
        }
        for text in ["", "089", "7777", "u=rwz", "é=r", "rwx"] {
            assert_eq!(Umask::parse(text), None, "{text}");
        }
    }
}
