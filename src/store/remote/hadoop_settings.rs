//! Reads Hadoop's configuration. `hdfs-native` keeps the settings that it has read to itself.

use std::path::PathBuf;
use std::{env, fs};

use roxmltree::{Document, Node, ParsingOptions};

/// The cluster that `hdfs:///` stands for, such as `hdfs://host:8020`.
pub fn default_hdfs_root() -> Option<String> {
    let url = hadoop_setting("fs.defaultFS")?;
    Some(url.trim_end_matches('/').to_owned())
}

/// The value of `setting`, in the files that the client reads.
pub fn hadoop_setting(setting: &str) -> Option<String> {
    let in_home = || Some(PathBuf::from(env::var_os("HADOOP_HOME")?).join("etc/hadoop"));
    let folder = env::var_os("HADOOP_CONF_DIR").map(PathBuf::from);
    let folder = folder.or_else(in_home)?;
    // The first file overrides the second.
    ["hdfs-site.xml", "core-site.xml"]
        .iter()
        .find_map(|name| find_setting(&fs::read_to_string(folder.join(name)).ok()?, setting))
}

/// The last value that a configuration file gives the setting.
fn find_setting(xml: &str, setting: &str) -> Option<String> {
    let options = ParsingOptions {
        allow_dtd: true,
        // An external entity stands for another file, whose settings are not looked at.
        entity_resolver: Some(&|_, _| Ok(Some(""))),
        ..ParsingOptions::default()
    };
    let document = Document::parse_with_options(xml, options).ok()?;
    let mut properties = document.root_element().children();
    let property = properties.rfind(|&node| child_text(node, "name") == Some(setting))?;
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
    fn a_setting_in_a_comment_does_not_count() {
        let property =
            |value| format!("<property><name>a.b</name><value>{value}</value></property>");
        let (set, unused) = (property(" 077 "), property("000"));
        let xml = format!("<configuration>{set}<!-- {unused} --></configuration>");
        assert_eq!(find_setting(&xml, "a.b").as_deref(), Some("077"));
    }
}
