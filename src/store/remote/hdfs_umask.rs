//! The permissions of new files and folders in HDFS.
//!
//! The client applies the umask, not the name node. `hdfs-native` does not, and keeps the settings
//! that it has read to itself, so they are read again here.

use std::path::PathBuf;
use std::{env, fs, io};

use roxmltree::{Document, Node, ParsingOptions};

const SETTING: &str = "fs.permissions.umask-mode";
const ALL_PERMISSIONS: u32 = 0o777;

/// The permission bits that new files and folders do not get.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Umask(u32);

impl Umask {
    const HADOOP_DEFAULT: Self = Self(0o022);

    /// The umask in Hadoop's configuration, which is found as the client finds it.
    pub fn load() -> io::Result<Self> {
        let in_home = || Some(PathBuf::from(env::var_os("HADOOP_HOME")?).join("etc/hadoop"));
        let folder = env::var_os("HADOOP_CONF_DIR").map(PathBuf::from);
        let Some(folder) = folder.or_else(in_home) else {
            return Ok(Self::HADOOP_DEFAULT);
        };
        // The first file overrides the second.
        let value = ["hdfs-site.xml", "core-site.xml"]
            .iter()
            .find_map(|name| find_setting(&fs::read_to_string(folder.join(name)).ok()?));
        let Some(value) = value else {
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
    fn parse(text: &str) -> Option<Self> {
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

/// The last value that a configuration file gives the setting.
fn find_setting(xml: &str) -> Option<String> {
    let options = ParsingOptions {
        allow_dtd: true,
        // An external entity stands for another file, whose settings are not looked at.
        entity_resolver: Some(&|_, _| Ok(Some(""))),
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(xml, options).ok()?;
    let mut properties = document.root_element().children();
    let property = properties.rfind(|&node| child_text(node, "name") == Some(SETTING))?;
    child_text(property, "value").map(str::to_owned)
}

fn child_text<'a>(node: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let child = node.children().find(|child| child.has_tag_name(name))?;
    child.text().map(str::trim)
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

    #[test]
    fn a_setting_in_a_comment_does_not_count() {
        let property =
            |value| format!("<property><name>{SETTING}</name><value>{value}</value></property>");
        let (set, unused) = (property(" 077 "), property("000"));
        let xml = format!("<configuration>{set}<!-- {unused} --></configuration>");
        assert_eq!(find_setting(&xml).as_deref(), Some("077"));
    }
}
