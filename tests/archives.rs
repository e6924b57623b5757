//! Archives and folders: which of their files are read, and what is said about the others.

use crate::support::{Scratch, convert_text, gzip, zip};

/// A tar archive of `members`, each of which is a name and its contents.
fn tar(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = tar::Builder::new(Vec::new());
    for (name, contents) in members {
        let mut header = tar::Header::new_gnu();
        header.set_size(contents.len() as u64);
        archive.append_data(&mut header, name, *contents).unwrap();
    }
    archive.into_inner().unwrap()
}

#[test]
fn a_tar_archive_is_read_plain_or_compressed_and_from_a_pipe() {
    let long_name = format!("{}/c.csv", "z".repeat(150));
    let archive = tar(&[
        ("b.csv.gz", &gzip("id\n2\n")),
        ("a.csv", b"id\n1\n"),
        ("._a.csv", b"\0\x05\x16\x07"),
        (&long_name, b"id\n3\n"),
    ]);
    let scratch = Scratch::new();
    for bytes in [gzip(&archive), archive] {
        scratch.write("in", bytes);
        for command in ["fastetl convert in", "cat in | fastetl convert"] {
            scratch
                .sh(&format!("{command} -o o.parquet -m overwrite"))
                .ok();
            assert_eq!(scratch.rows("o.parquet"), ["1", "2", "3"]);
        }
    }
}

#[test]
fn a_tar_archive_that_is_cut_off_anywhere_is_refused() {
    let archive = tar(&[("a.csv", b"id\n1\n22\n"), ("b.csv", b"id\n3\n")]);
    let scratch = Scratch::new();
    for length in [512 + 6, 1024, 1024 + 100, 2048] {
        scratch.write("in.tar", &archive[..length]);
        let done = scratch.fastetl(&["convert", "in.tar"]);
        done.fails(1, &["in.tar", "tar data is cut off"]);
    }
}

#[test]
fn documents_beside_the_data_are_skipped_with_a_note() {
    let members: [(&str, &[u8]); 5] = [
        ("README.txt", b"Rainfall, by town.\n"),
        ("LICENSE", b"Do as you like.\n"),
        ("notes.txt", b"None.\n"),
        ("license.csv", b"mm\n763\n"),
        ("license.csv.md5", b"00ff\n"),
    ];
    for archive in [zip(&members), tar(&members)] {
        let (table, done) = convert_text(archive, &[]);
        assert_eq!(table, "mm: Int64 = 763");
        done.says(&["README.txt", "notes.txt", "not data"]);
    }
}

#[test]
fn a_file_that_may_be_the_data_is_not_taken_for_a_document() {
    let (table, _) = convert_text(zip(&[("readme.txt", b"n\n1\n")]), &[]);
    assert_eq!(table, "n: Int64 = 1");
    let archive = zip(&[("notes.txt", b"n\n1\n"), ("users.txt", b"n\n2\n")]);
    assert_eq!(convert_text(archive, &[]).0, "n: Int64 = 1; 2");
}

#[test]
fn members_of_one_name_are_all_read() {
    // No zip is written with a name twice, so the second is renamed in its bytes.
    let mut zipped = zip(&[("day.csv", b"id\n1\n"), ("day.cs2", b"id\n2\n")]);
    while let Some(at) = zipped.windows(4).position(|bytes| bytes == b".cs2") {
        zipped[at + 3] = b'v';
    }
    let tarred = tar(&[("day.csv", b"id\n1\n"), ("day.csv", b"id\n2\n")]);
    for archive in [zipped, tarred] {
        let (table, done) = convert_text(archive, &["--source-column", "file"]);
        assert!(
            table.ends_with("1|in.csv/day.csv; 2|in.csv/day.csv (2)"),
            "{table}"
        );
        done.says(&["several files of this name"]);
    }
}

#[test]
fn zeros_after_a_gzip_member_are_padding_but_other_bytes_are_damage() {
    let padded = [gzip("id\n1\n"), vec![0; 700], gzip("2\n"), vec![0; 3]].concat();
    assert_eq!(convert_text(&padded, &[]).0, "id: Int64 = 1; 2");
    let scratch = Scratch::new();
    scratch.write("in.gz", [&padded[..], b"3\n"].concat());
    scratch
        .fastetl(&["convert", "in.gz"])
        .fails(1, &["gzip data is cut off or damaged"]);
}

#[test]
fn empty_files_and_unfinished_copies_in_a_folder_are_skipped() {
    let scratch = Scratch::new();
    scratch.write("in/a.csv", "");
    scratch.write("in/b.csv", "id\n1\n");
    scratch.write("in/c.csv._COPYING_", "id\n2\n");
    scratch.write("in/d.csv.part", "id\n3\n");
    scratch.write("in/e.csv.gz", gzip("\u{FEFF}\r\n"));
    let done = scratch.sh("fastetl convert in -o o.parquet").ok();
    done.says(&[
        "in/a.csv, in/e.csv.gz: skipped, since it is empty",
        "d.csv.part: skipped",
    ]);
    assert_eq!(scratch.rows("o.parquet"), ["1"]);

    scratch
        .sh("fastetl convert in/d.csv.part -o named.parquet")
        .ok();
    assert_eq!(scratch.rows("named.parquet"), ["3"]);
    let done = scratch.sh("fastetl convert in/a.csv in/e.csv.gz -o none.parquet");
    done.fails(1, &["in/a.csv", "the input is empty"]);
    let done = scratch.sh("fastetl convert 'in/d*' -o none.parquet");
    done.fails(1, &["d.csv.part", "still being copied"]);
}

#[test]
fn a_file_that_changes_during_the_run_stops_it() {
    for change in ["printf 'n,id\\n8,22\\n' > in.csv", "echo 345 >> in.csv"] {
        let scratch = Scratch::new();
        scratch.write("in.csv", "id,n\n1,123\n");
        // The FIFO is opened after in.csv has been found, and holds the run up until it has
        // changed.
        let done = scratch.sh(&format!(
            "touch -t 200001010000 in.csv; mkfifo gate; ({change}; printf 'id,n\\n0,0\\n' >&3) 3> gate &
             fastetl convert in.csv gate -o o.parquet"
        ));
        done.fails(1, &["in.csv", "while it was being read"]);
    }
}

#[test]
fn a_table_with_a_hidden_name_in_an_archive_is_not_skipped_in_silence() {
    let members: [(&str, &[u8]); 4] = [
        ("a.csv", b"id\n1\n"),
        ("_b.csv", b"id\n2\n"),
        ("_SUCCESS", b""),
        ("__MACOSX/._a.csv", b"\0\x05\x16\x07"),
    ];
    let scratch = Scratch::new();
    scratch.write("in.zip", zip(&members));
    let done = scratch
        .sh("fastetl convert in.zip -o o.parquet --quiet")
        .ok();
    assert_eq!(
        done.stderr,
        "warning: in.zip/_b.csv: skipped, since a name in its path is hidden\n"
    );
}
