//! Reads Hadoop's configuration. `hdfs-native` keeps the settings that it has read to itself.

use std::path::PathBuf;
use std::{env, fs};

use crate::store::xml::Element;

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
pub fn find_setting(xml: &str, setting: &str) -> Option<String> {
    let configuration = Element::parse(xml)?;
    let mut properties = configuration.children.iter();
    let property = properties.rfind(|property| property.child_text("name") == Some(setting))?;
    property.child_text("value").map(str::to_owned)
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
