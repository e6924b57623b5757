//! The names and paths that all stores share. The names are part of the stored format.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use siphasher::sip::SipHasher13;

/// The empty file that marks a dataset as complete, as in Hadoop and Spark.
pub const SUCCESS_MARKER: &str = "_SUCCESS";

/// The end of a staging directory's name, and its whole name when it lies inside the target.
pub const STAGING_SUFFIX: &str = ".fastetl";

/// The name of a run's scratch directory, among its other files in the staging directory.
pub const SCRATCH_DIR: &str = "work";

/// The relative path of the target itself.
pub fn target_root() -> &'static Path {
    Path::new("")
}

/// `root.join(relative)`, without the trailing slash that an empty `relative` would add.
pub fn join_relative(root: &Path, relative: &Path) -> PathBuf {
    if relative.as_os_str().is_empty() {
        root.to_owned()
    } else {
        root.join(relative)
    }
}

/// Whether a file lies directly in the target, and so in no partition.
pub fn is_top_level(relative: &Path) -> bool {
    relative.iter().count() == 1
}

/// The staging directory's usual place: `lake/.sales.fastetl` for the target `lake/sales`.
///
/// A name that is not UTF-8, or is so long that the result might pass a file system's limit of 255
/// bytes, is replaced by its hash.
pub fn staging_dir_beside(target: &Path) -> PathBuf {
    const MAX_NAME_BYTES: usize = 200;
    let file_name = target.file_name().unwrap_or_default();
    let mut name = file_name.to_string_lossy().into_owned();
    if name.len() > MAX_NAME_BYTES || name.contains(char::REPLACEMENT_CHARACTER) {
        name = format!("{:x}", hash_name(file_name));
    }
    target.with_file_name(format!(".{name}{STAGING_SUFFIX}"))
}

/// SipHash-1-3 with a key of zeros, over the number 1, the name's length, and its bytes. That is
/// how version 1's standard library hashed `Some(name)`, which a later one need not do.
fn hash_name(name: &OsStr) -> u64 {
    let name = name.as_encoded_bytes();
    let length = name.len() as u64;
    let message = [&1_u64.to_le_bytes(), &length.to_le_bytes(), name].concat();
    SipHasher13::new().hash(&message)
}
