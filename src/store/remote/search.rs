//! Expands a folder or a glob in S3 or HDFS, listing no more than the pattern can match.
//!
//! For `/logs/2024-*/a/*.csv`, it lists `/logs`, and then only `a` in each folder that matches.

use std::io;
use std::path::Path;

use glob::{MatchOptions, Pattern};

use super::{PathStatus, StoreClient, read_error};
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::Address;
use crate::store::names::{invalid_glob_error, is_glob, is_hidden_match};

/// The files that `address` names, sorted. As on disk, a path that exists is never taken as a glob.
pub fn find(client: &dyn StoreClient, address: &Address) -> Result<Vec<PathStatus>> {
    let path = address.path.as_str();
    let mut files = match client.stat(path).map_err(read_error(address))? {
        Some(status) if !status.is_folder => vec![status],
        Some(_) => client.list_files(path).map_err(read_error(address))?,
        None if is_glob(path) => expand_glob(client, address)?,
        None => Vec::new(),
    };
    files.retain(|file| !is_hidden_match(path.as_ref(), file.path.as_ref()));
    files.sort_by(|a, b| Path::new(&a.path).cmp(Path::new(&b.path)));
    Ok(files)
}

fn expand_glob(client: &dyn StoreClient, address: &Address) -> Result<Vec<PathStatus>> {
    let pattern =
        Pattern::new(&address.path).map_err(|cause| invalid_glob_error(address, cause))?;
    let mut search = GlobSearch {
        client,
        pattern,
        files: Vec::new(),
    };
    let components: Vec<_> = address.path[1..].split('/').collect();
    search
        .expand("", &components)
        .map_err(read_error(address))?;
    Ok(search.files)
}

struct GlobSearch<'a> {
    client: &'a dyn StoreClient,
    /// The pattern for the whole path.
    pattern: Pattern,
    files: Vec<PathStatus>,
}

impl GlobSearch<'_> {
    /// Adds the files in `folder` that match the pattern's remaining `components`. The root is
    /// `""`.
    fn expand(&mut self, folder: &str, components: &[&str]) -> io::Result<()> {
        check_cancelled()?;
        let folder_path = if folder.is_empty() { "/" } else { folder };
        match components {
            [] | ["**", ..] => self.add_matches_at_any_depth(folder_path),
            [name, rest @ ..] if !is_glob(name) && !rest.is_empty() => {
                self.expand(&format!("{folder}/{name}"), rest)
            }
            [component, rest @ ..] => self.expand_children(folder_path, component, rest),
        }
    }

    fn expand_children(&mut self, folder: &str, component: &str, rest: &[&str]) -> io::Result<()> {
        let name_pattern = Pattern::new(component).map_err(io::Error::other)?;
        for child in self.client.list(folder)? {
            if !name_pattern.matches(child.name()) {
                continue;
            }
            if child.is_folder {
                self.expand(&child.path, rest)?;
            } else if rest.is_empty() {
                self.files.push(child);
            }
        }
        Ok(())
    }

    /// Adds each file under `folder` that matches the whole pattern, or lies in a folder that does.
    fn add_matches_at_any_depth(&mut self, folder: &str) -> io::Result<()> {
        let options = MatchOptions {
            require_literal_separator: true,
            ..MatchOptions::new()
        };
        let matches = |path: &Path| self.pattern.matches_path_with(path, options);
        let mut files = self.client.list_files(folder)?;
        files.retain(|file| Path::new(&file.path).ancestors().any(matches));
        self.files.extend(files);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::store;
    use crate::store::remote::{StoreClient, bucket_in_memory};

    #[test]
    fn folders_and_globs_match_as_they_do_on_disk() {
        let bucket = bucket_in_memory("s3://search");
        for file in [
            "d/b.csv",
            "d/a/z.csv",
            "d/a-1.txt",
            "d/_SUCCESS",
            "d/_tmp/c.csv",
            "d2/x.csv",
            "d/k=a%2Fb/c.csv",
        ] {
            bucket.put(&format!("/{file}"), "x".into()).unwrap();
        }
        let found = |pattern: &str| -> Vec<_> {
            let entries = store::find(&format!("s3://search/{pattern}")).unwrap_or_default();
            entries
                .iter()
                .map(|entry| entry.location.path().display().to_string())
                .collect()
        };
        for pattern in ["d", "d/", "d/*", "d/**/*"] {
            assert_eq!(
                found(pattern),
                ["/d/a/z.csv", "/d/a-1.txt", "/d/b.csv", "/d/k=a%2Fb/c.csv"],
                "{pattern}"
            );
        }
        assert_eq!(found("d*/?.csv"), ["/d/b.csv", "/d2/x.csv"]);
        assert_eq!(found("**/c.csv"), ["/d/k=a%2Fb/c.csv"]);
        assert_eq!(found("d/_SUCCESS"), ["/d/_SUCCESS"]);
        assert!(found("d/b").is_empty());
    }

    #[test]
    fn an_object_that_is_replaced_after_it_was_found_is_not_read() {
        let bucket = bucket_in_memory("s3://replaced");
        bucket.put("/a", "old".into()).unwrap();
        let found = store::find("s3://replaced/a").unwrap().remove(0).location;
        assert_eq!(found.read_range(1..9).unwrap(), "ld");
        bucket.put("/a", "new".into()).unwrap();
        assert!(
            found
                .read_range(0..3)
                .unwrap_err()
                .to_string()
                .contains("changed")
        );
    }
}
