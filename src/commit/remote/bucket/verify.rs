//! Tells whether an object in the bucket is the file that a run uploaded.
//!
//! A reply can be lost after its request was carried out, and a faulty store can report a success
//! that it did not have. So only the object itself counts.

use std::io;

use md5::{Digest, Md5};

use super::requests::{PendingContent, PendingFile};
use crate::commit::staged::wrong_size_error;
use crate::store::remote::PathStatus;

/// What a key held before the commit.
#[derive(Clone)]
pub enum Previous {
    Nothing,
    /// An object, with its ETag if the store gave one.
    Object(Option<String>),
}

impl Previous {
    /// Whether the key holds the same as before, as far as can be told.
    pub fn is_still(&self, object: Option<&PathStatus>) -> bool {
        match (self, object) {
            (Self::Nothing, None) => true,
            (Self::Object(etag), Some(object)) => etag.is_none() || *etag == object.change_tag,
            _ => false,
        }
    }
}

/// Fails unless `object`, which is what the file's key holds, has the file's size.
pub fn check_size(file: &PendingFile, object: Option<&PathStatus>) -> io::Result<()> {
    let Some(object) = object else {
        let message = format!("the store took {}, but does not have it", file.path);
        return Err(io::Error::other(message));
    };
    match file.size {
        Some(size) if size != object.size => {
            Err(wrong_size_error(file.path.as_ref(), object.size, size))
        }
        _ => Ok(()),
    }
}

/// Whether `object` is `file`, and not the one that was at its key before.
pub fn has_arrived(file: &PendingFile, object: Option<&PathStatus>, previous: &Previous) -> bool {
    let etag = object.and_then(|object| object.change_tag.as_ref());
    // A file with the same bytes as the old one can have its ETag too.
    let has_own_etag = etag.is_some() && etag == expected_etag(file).as_ref();
    (has_own_etag || !previous.is_still(object)) && check_size(file, object).is_ok()
}

/// S3's ETag for a multipart upload: the MD5 of its parts' MD5s, and their number.
fn expected_etag(file: &PendingFile) -> Option<String> {
    const MD5_DIGITS: usize = 32;
    let PendingContent::Parts { parts, .. } = &file.content else {
        return None;
    };
    let mut digest = Md5::new();
    for part in parts {
        // A part's id is its ETag in quotes, or some XML that holds it.
        let mut words = part.split(|letter: char| !letter.is_ascii_hexdigit());
        let hex = words.find(|word| word.len() == MD5_DIGITS)?;
        digest.update(u128::from_str_radix(hex, 16).ok()?.to_be_bytes());
    }
    let digest = u128::from_be_bytes(digest.finalize().into());
    Some(format!("{digest:032x}-{}", parts.len()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_object_is_the_new_file_if_it_has_its_size_and_is_not_the_old_one() {
        const SAME_BYTES: &str = "b6ff9a06b7e20bcb2858c5b8ff744aea-1";
        let file = PendingFile {
            path: "/t.parquet".into(),
            content: PendingContent::Parts {
                id: "id".into(),
                parts: vec!["\"0cc175b9c0f1b6a831c399e269772661\"".into()],
            },
            size: Some(1),
        };
        let arrived = |size, etag: &str, previous| {
            let object = PathStatus {
                path: file.path.clone(),
                is_folder: false,
                size,
                modified_millis: 0,
                change_tag: Some(etag.into()),
            };
            has_arrived(&file, Some(&object), &previous)
        };
        let old = |etag: &str| Previous::Object(Some(etag.into()));
        assert!(arrived(1, "new", Previous::Nothing));
        assert!(arrived(1, "new", old("old")));
        assert!(arrived(1, SAME_BYTES, old(SAME_BYTES)));
        assert!(!arrived(1, "old", old("old")));
        assert!(!arrived(1, "old", Previous::Object(None)));
        assert!(!arrived(0, "new", old("old")));
        assert!(!has_arrived(&file, None, &Previous::Nothing));
    }
}
