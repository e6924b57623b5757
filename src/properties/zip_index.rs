//! Every member of a zip archive is found, with its own name and bytes, even if names repeat. No
//! damage to the archive makes its reader panic.

use std::io::{self, Cursor, Read, Write};

use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::Coverage;
use crate::input::zip_members;

const MAX_MEMBERS: usize = 40;
/// No more of a member is read, since a few bytes can stand for gigabytes.
const MAX_MEMBER_SIZE: u64 = 1 << 16;

/// A name, and the bytes that have it.
type Member = (String, Vec<u8>);

/// Takes `data` as an archive. Then takes each of its lines as a member, which its first byte
/// names, and each four bytes as the place and the value of some damage to that archive.
pub fn check(data: &[u8]) -> Coverage {
    let _ = read(data);
    let lines = data.split(|&byte| byte == b'\n').take(MAX_MEMBERS);
    let members: Vec<_> = lines.filter_map(member).collect();
    let mut archive = write(&members);
    assert_eq!(read(&archive).unwrap(), members);

    for &[low, high, value, then] in data.as_chunks().0.iter().take(8) {
        // Places count from the end, where the index is.
        let from_end = usize::from(u16::from_le_bytes([low, high])) % archive.len();
        *archive.iter_mut().nth_back(from_end).unwrap() = value;
        if then % 4 == 0 {
            let _ = read(&archive);
        }
    }
    let is_repeat = |(index, (name, _)): (usize, &Member)| {
        members[..index].iter().any(|(earlier, _)| earlier == name)
    };
    Coverage::checked_if(members.iter().enumerate().any(is_repeat))
}

fn member(line: &[u8]) -> Option<Member> {
    let (&first, rest) = line.split_first()?;
    let name = "é/".repeat(usize::from(first % 4)) + "member-000.csv";
    // In hexadecimal, the bytes cannot spell a name or a part of an archive.
    let bytes = rest.iter().take(100).map(|byte| format!("{byte:02x}"));
    Some((name, bytes.collect::<String>().into_bytes()))
}

/// The `zip` crate writes no name twice, so each gets a number, which is zeroed afterwards.
fn write(members: &[Member]) -> Vec<u8> {
    let mut writer = ZipWriter::new(Cursor::new(Vec::new()));
    for (index, (name, bytes)) in members.iter().enumerate() {
        // The zip64 format gives an entry an extra field.
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Stored)
            .large_file(bytes.len() % 3 == 0);
        let numbered = name.replace("000", &format!("{index:03}"));
        writer.start_file(numbered, options).unwrap();
        writer.write_all(bytes).unwrap();
    }
    let mut archive = writer.finish().unwrap().into_inner();
    let names: Vec<_> = memchr::memmem::find_iter(&archive, "member-").collect();
    for start in names {
        archive[start + "member-".len()..][..3].copy_from_slice(b"000");
    }
    archive
}

fn read(archive: &[u8]) -> io::Result<Vec<Member>> {
    let mut file = tempfile::tempfile()?;
    file.write_all(archive)?;
    let mut members = Vec::new();
    for mut member in zip_members(file)?.into_iter().take(MAX_MEMBERS) {
        let mut bytes = Vec::new();
        let mut reader = member.data.open()?.take(MAX_MEMBER_SIZE);
        reader.read_to_end(&mut bytes)?;
        members.push((member.name, bytes));
    }
    Ok(members)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::properties::seeded::Cases;

    #[test]
    fn every_member_is_found() {
        let cases = Cases {
            total: 200,
            min_checked: 100,
        };
        let generate = |random: &mut fastrand::Rng| {
            let length = random.usize(..200);
            let byte = |_| {
                if random.u8(..6) == 0 {
                    b'\n'
                } else {
                    random.u8(..)
                }
            };
            (0..length).map(byte).collect()
        };
        cases.run(generate, check);
    }
}
