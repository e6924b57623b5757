//! Carries access rights over from old files and folders to the staged ones that take their place.
//!
//! Files are staged beside the target, so what they inherit by themselves comes from the wrong
//! folder. Nothing here fails a commit: it does as much as this user and this file system allow.

use std::fs;
use std::os::unix::fs::{MetadataExt, chown};
use std::path::Path;

/// The extended attribute that says who may use a file or a folder.
const ACCESS_ACL: &str = "system.posix_acl_access";
/// The extended attribute that a folder passes on to what is created in it.
const DEFAULT_ACL: &str = "system.posix_acl_default";

/// Gives `new` the owner, group, permissions and ACLs of `old`, if both are files or both folders.
pub fn inherit_access(old: &Path, new: &Path) {
    let Ok(metadata) = fs::metadata(old) else {
        return;
    };
    if metadata.is_dir() != new.is_dir() {
        return;
    }
    if chown(new, Some(metadata.uid()), Some(metadata.gid())).is_err() {
        let _ = chown(new, None, Some(metadata.gid()));
    }
    copy_acl(ACCESS_ACL, old, new);
    let _ = fs::set_permissions(new, metadata.permissions());
    if metadata.is_dir() {
        inherit_default_acl(old, new);
    }
}

/// Makes what is created in the folder `new` get the ACL that it would get in the folder `old`.
pub fn inherit_default_acl(old: &Path, new: &Path) {
    copy_acl(DEFAULT_ACL, old, new);
}

#[cfg(target_os = "linux")]
fn copy_acl(name: &str, old: &Path, new: &Path) {
    use rustix::fs::{XattrFlags, getxattr, removexattr, setxattr};
    /// Linux allows no larger attribute.
    const MAX_ATTRIBUTE_BYTES: usize = 64 * crate::runtime::KB;

    // An empty buffer only asks whether there is one, which most files answer with no.
    let _ = match getxattr(old, name, &mut [0_u8; 0]) {
        Ok(_) => {
            let mut acl = vec![0; MAX_ATTRIBUTE_BYTES];
            getxattr(old, name, &mut acl[..])
                .and_then(|length| setxattr(new, name, &acl[..length], XattrFlags::empty()))
        }
        Err(rustix::io::Errno::NODATA) => removexattr(new, name),
        Err(cause) => Err(cause),
    };
}

#[cfg(not(target_os = "linux"))]
fn copy_acl(_name: &str, _old: &Path, _new: &Path) {}
