//! Expands a folder or a glob in S3 or HDFS, listing no more than the pattern can match.

use std::io;
use std::path::Path;

use glob::{MatchOptions, Pattern};

use super::{Client, Node, unreadable};
use crate::error::Result;
use crate::runtime::check_cancelled;
use crate::store::Address;
use crate::store::names::{bad_glob, hidden_from_glob, is_glob};

pub fn find(client: &dyn Client, address: &Address) -> Result<Vec<Node>> {
    let path = address.path.as_str();
    let mut found = match client.stat(path).map_err(unreadable(address))? {
        Some(node) if !node.is_folder => vec![node],
        Some(_) => client.list_files(path).map_err(unreadable(address))?,
        None if is_glob(path) => {
            let whole = Pattern::new(path).map_err(|cause| bad_glob(address, cause))?;
            let mut search = Search {
                client,
                whole,
                found: Vec::new(),
            };
            let parts: Vec<_> = path[1..].split('/').collect();
            search.expand("", &parts).map_err(unreadable(address))?;
            search.found
        }
        None => Vec::new(),
    };
    found.retain(|node| !hidden_from_glob(path.as_ref(), node.path.as_ref()));
    found.sort_by(|a, b| Path::new(&a.path).cmp(Path::new(&b.path)));
    Ok(found)
}

struct Search<'a> {
    client: &'a dyn Client,
    whole: Pattern,
    found: Vec<Node>,
}

impl Search<'_> {
    /// Adds what lies in `folder` and matches `parts`.
    fn expand(&mut self, folder: &str, parts: &[&str]) -> io::Result<()> {
        check_cancelled()?;
        let listed = if folder.is_empty() { "/" } else { folder };
        match parts {
            [] | ["**", ..] => {
                let options = MatchOptions {
                    require_literal_separator: true,
                    ..MatchOptions::new()
                };
                let matches = |path: &Path| self.whole.matches_path_with(path, options);
                let mut files = self.client.list_files(listed)?;
                files.retain(|file| Path::new(&file.path).ancestors().any(matches));
                self.found.extend(files);
            }
            [name, rest @ ..] if !is_glob(name) && !rest.is_empty() => {
                self.expand(&format!("{folder}/{name}"), rest)?;
            }
            [part, rest @ ..] => {
                let part = Pattern::new(part).map_err(io::Error::other)?;
                for node in self
                    .client
                    .list(listed)?
                    .into_iter()
                    .filter(|node| part.matches(node.name()))
                {
                    if node.is_folder {
                        self.expand(&node.path, rest)?;
                    } else if rest.is_empty() {
                        self.found.push(node);
                    }
                }
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::store::remote::*;
    use crate::store::{self};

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
