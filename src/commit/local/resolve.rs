//! Resolves symbolic links, so that all names of one target share a lock, and an input is
//! recognised under any name.

use std::collections::HashMap;
use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Component, Path, PathBuf};

use crate::store::Location;

/// The absolute path that writing to `path` reaches, even if its last components do not exist yet.
pub fn resolve_target(path: &Path) -> io::Result<PathBuf> {
    // Collecting the components drops a trailing slash.
    let path: PathBuf = std::path::absolute(path)?.components().collect();
    let not_found = match path.canonicalize() {
        Err(cause) if cause.kind() == ErrorKind::NotFound => cause,
        resolved => return resolved,
    };
    let (Some(parent), Some(last)) = (path.parent(), path.components().next_back()) else {
        return Err(not_found);
    };
    let parent = resolve_target(parent)?;
    if last == Component::ParentDir {
        return Ok(parent.parent().unwrap_or(&parent).to_owned());
    }
    let path = parent.join(last);
    match fs::read_link(&path) {
        // A link to something that does not exist yet.
        Ok(link) => resolve_target(&parent.join(link)),
        Err(_) => Ok(path),
    }
}

/// The real paths of the local inputs. Those that cannot be resolved are left out.
pub fn resolve_inputs(inputs: &[Location]) -> Vec<PathBuf> {
    // Resolving costs a system call for each component, so each folder is resolved only once.
    let mut real_folders = HashMap::new();
    let mut resolved = Vec::new();
    for input in inputs.iter().filter_map(Location::as_local) {
        if let Some(folder) = input.parent()
            && let Some(name) = input.file_name()
            && !input.is_symlink()
        {
            let real_folder = real_folders
                .entry(folder)
                .or_insert_with(|| Path::new(".").join(folder).canonicalize());
            if let Ok(real_folder) = real_folder {
                resolved.push(real_folder.join(name));
            }
        } else if let Ok(real_path) = input.canonicalize() {
            resolved.push(real_path);
        }
    }
    resolved
}
