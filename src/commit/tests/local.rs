//! Commits to a local file system.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use tempfile::TempDir;

use super::*;

const NO_EXCHANGE: &[&str] = &["exchange"];

fn find_staging_dirs(folder: &Location) -> Vec<String> {
    let paths = glob::glob(&format!("{folder}/**/.*fastetl*")).unwrap();
    paths
        .map(|path| path.unwrap().display().to_string())
        .collect()
}

fn on_disk(
    unsupported: &'static [&'static str],
    guarantee: KillGuarantee,
    test: impl Fn(&TestStore),
) {
    // On a real disk, hundreds of commits would spend most of their time syncing.
    let root = tempfile::tempdir_in("/dev/shm")
        .or_else(|_| tempfile::tempdir())
        .unwrap();
    test(&TestStore {
        root: Location::local(root.path()),
        find_leftovers: &find_staging_dirs,
        unsupported,
        guarantee,
    });
}

/// A target `t` with these files. One called `notes` is text, and the others are Parquet.
fn target_with(files: &[&str]) -> (TempDir, Location) {
    let root = tempfile::tempdir().unwrap();
    let target = root.path().join("t");
    for file in files {
        let path = target.join(file);
        let bytes = if path.ends_with("notes") {
            b"mine".to_vec()
        } else {
            parquet_bytes("n", &[0])
        };
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }
    (root, Location::local(target))
}

#[test]
fn any_fault_leaves_old_or_new_data_whole() {
    on_disk(&[], KillGuarantee::OldOrNew, |store| {
        store.check_every_fault_in_every_mode()
    });
}

#[test]
fn the_next_run_recovers_from_any_fault_where_folders_cannot_be_exchanged() {
    on_disk(NO_EXCHANGE, KillGuarantee::None, |store| {
        store.check_every_fault_in_every_mode()
    });
}

#[test]
fn the_next_run_recovers_from_any_fault_in_an_append_without_hard_links() {
    on_disk(&["link"], KillGuarantee::None, |store| {
        store.check_every_fault("t", Mode::Append, OLD, NEW);
    });
}

#[test]
fn any_fault_in_a_load_changes_the_rows_and_the_list_together() {
    on_disk(&[], KillGuarantee::OldOrNew, |store| {
        store.check_every_fault_in_a_load()
    });
    on_disk(NO_EXCHANGE, KillGuarantee::None, |store| {
        store.check_every_fault_in_a_load()
    });
}

#[test]
fn a_load_conflicts_with_the_rivals_that_it_should() {
    on_disk(&[], KillGuarantee::OldOrNew, |store| {
        store.check_rival_changes_conflict()
    });
}

#[test]
fn a_partition_goes_with_its_last_file() {
    for unsupported in [&[], NO_EXCHANGE] {
        let faults = Faults {
            unsupported,
            ..Faults::default()
        };
        on_disk(unsupported, KillGuarantee::None, |store| {
            faults.run(|| store.check_an_emptied_partition_is_gone());
        });
    }
}

#[test]
fn recovery_can_itself_be_killed_at_any_step() {
    on_disk(NO_EXCHANGE, KillGuarantee::None, |store| {
        let overwrite_killed_after = |count| {
            let target = store.unused_folder().join("t");
            write_table(&target, Mode::Error, OLD).unwrap();
            let overwrite = || write_table(&target, Mode::OverwritePartitions, NEW);
            let (result, operations) = kill_after(count, NO_EXCHANGE).run(overwrite);
            (target, result, operations)
        };
        let (_, _, operations) = overwrite_killed_after(usize::MAX);
        let last_rename = operations
            .iter()
            .rposition(|name| *name == "rename")
            .unwrap();
        for count in 0..20 {
            let (target, result, _) = overwrite_killed_after(last_rename);
            assert_fails_with(result, "injected fault in rename");
            let _ = kill_after(count, NO_EXCHANGE).run(|| write_table(&target, Mode::Ignore, NEW));
            write_table(&target, Mode::Ignore, NEW).unwrap();
            assert_eq!(
                read_table(&target),
                contents_of(OLD),
                "killed after {count}"
            );
        }
    });
}

#[test]
fn runs_on_one_target_never_mix() {
    on_disk(&[], KillGuarantee::OldOrNew, |store| {
        for _ in 0..20 {
            store.check_concurrent_runs_never_mix();
        }
    });
}

#[test]
fn only_finished_files_are_committed() {
    on_disk(&[], KillGuarantee::OldOrNew, |store| {
        store.check_only_finished_files_are_committed()
    });
}

#[test]
fn no_rows_replace_nothing_and_no_input_is_deleted() {
    on_disk(&[], KillGuarantee::OldOrNew, |store| {
        store.check_old_data_is_protected()
    });
}

#[test]
fn data_is_synced_before_old_data_is_touched_and_only_then() {
    let (_root, target) = target_with(&[]);
    let overwrite = || write_table(&target, Mode::Overwrite, NEW).unwrap();
    let ((), creating) = Faults::default().run(overwrite);
    assert!(!creating.contains(&"sync"), "{creating:?}");
    let ((), replacing) = Faults::default().run(overwrite);
    let is_synced_exchange = |operations: &[&str]| operations == ["sync", "exchange", "sync"];
    assert!(
        replacing.windows(3).any(is_synced_exchange),
        "{replacing:?}"
    );
}

#[test]
fn overwrite_replaces_all_that_spark_and_hive_leave() {
    let (_root, target) = target_with(&[
        "_SUCCESS",
        "._SUCCESS.crc",
        "k=1/.a.parquet.crc",
        "k=1/a.parquet",
        "k=2/000000_0",
        "_temporary/0/notes",
    ]);
    write_table(&target, Mode::Overwrite, NEW).unwrap();
    assert_eq!(read_table(&target), contents_of(NEW));
}

#[test]
fn no_overwrite_deletes_a_foreign_file() {
    const FOREIGN: &str = "no part of a Parquet dataset";
    for (foreign, partitions_error) in [
        ("notes", None),
        ("k=b/notes", Some(FOREIGN)),
        (".git/notes", None),
        ("_delta_log/notes", Some("keeps a list of its files")),
        ("orders/a.parquet", None),
    ] {
        let (_root, target) = target_with(&["k=a/a.parquet", foreign]);
        assert_fails_with(write_table(&target, Mode::Overwrite, NEW), FOREIGN);
        let result = write_table(&target, Mode::OverwritePartitions, NEW);
        match partitions_error {
            Some(expected) => assert_fails_with(result, expected),
            None => result.unwrap(),
        }
        assert!(target.path().join(foreign).exists(), "{foreign}");
    }
}

#[test]
fn a_failed_run_removes_the_folders_that_it_made() {
    let (root, target) = target_with(&[]);
    drop(stage(&target.join("deep/er"), Mode::Error, "n", NEW).unwrap());
    assert_eq!(fs::read_dir(&root).unwrap().count(), 0);
}

#[test]
fn a_link_stays_a_link_and_a_private_folder_stays_private() {
    let (root, target) = target_with(&[]);
    symlink("t", root.path().join("link")).unwrap();
    let link = Location::local(root.path().join("link/"));
    write_table(&link, Mode::Error, OLD).unwrap();
    fs::set_permissions(target.path(), fs::Permissions::from_mode(0o700)).unwrap();
    write_table(&link, Mode::Append, NEW).unwrap();
    write_table(&link, Mode::Overwrite, NEW).unwrap();
    assert!(root.path().join("link").is_symlink());
    assert_eq!(read_table(&target), contents_of(NEW));
    let permissions = fs::metadata(target.path()).unwrap().permissions();
    assert_eq!(permissions.mode() & 0o777, 0o700);
}

#[test]
fn one_file_can_join_or_replace_a_folder_with_a_files_name() {
    let (_root, folder) = target_with(&["x.parquet/a.parquet"]);
    let target = folder.join("x.parquet");
    write_table(&target, Mode::Append, &[("", 1)]).unwrap();
    assert_eq!(read_table(&target), contents_of(&[("", 0), ("", 1)]));
    write_table(&target, Mode::Overwrite, &[("", 2)]).unwrap();
    assert!(target.path().is_file());
}

#[test]
fn a_file_that_is_an_input_is_not_overwritten() {
    let (_root, folder) = target_with(&["x.parquet"]);
    let inputs = [folder.join("x.parquet")];
    let overwrite = Transaction::begin(&inputs[0], OutputShape::File, Mode::Overwrite, &inputs);
    assert_fails_with(overwrite, "is an input too");
}

#[test]
fn a_run_whose_files_were_deleted_does_not_commit_the_rest() {
    let (root, target) = target_with(&["k=a/a.parquet"]);
    let transaction = stage(&target, Mode::Overwrite, "n", OLD).unwrap().unwrap();
    fs::remove_dir_all(root.path().join(".t.fastetl")).unwrap();
    add_file(&transaction, "k=z/late.parquet", &parquet_bytes("n", &[1])).unwrap();
    assert_fails_with(transaction.commit(), "was deleted during the run");
    assert_eq!(read_table(&target), contents_of(&[("k=a", 0)]));
}

#[test]
fn a_new_output_is_synced_when_that_is_required() {
    let (_root, target) = target_with(&[]);
    let mut transaction = stage(&target, Mode::Error, "n", NEW).unwrap().unwrap();
    transaction.require_sync();
    let ((), operations) = Faults::default().run(|| transaction.commit().unwrap());
    let is_synced_rename = |operations: &[&str]| operations == ["sync", "rename", "sync"];
    assert!(
        operations.windows(3).any(is_synced_rename),
        "{operations:?}"
    );
}

#[test]
fn a_staged_file_that_has_lost_bytes_replaces_nothing() {
    let (root, target) = target_with(&["k=a/a.parquet"]);
    let transaction = stage(&target, Mode::Overwrite, "n", OLD).unwrap().unwrap();
    let pattern = root.path().join(".t.fastetl/*/new/k=b/*");
    for file in glob::glob(pattern.to_str().unwrap()).unwrap() {
        fs::write(file.unwrap(), "PAR1").unwrap();
    }
    assert_fails_with(transaction.commit(), "has 4 bytes");
    assert_eq!(read_table(&target), contents_of(&[("k=a", 0)]));
}

#[test]
fn an_append_to_a_large_table_links_only_the_partitions_that_get_several_files() {
    on_disk(&[], KillGuarantee::None, |store| {
        let target = store.unused_folder().join("t");
        write_table(&target, Mode::Error, OLD).unwrap();
        for number in 0..1000 {
            fs::write(target.path().join(format!("k=a/.{number}.crc")), "").unwrap();
        }
        // Whichever step a kill stops, a partition has all its new files or none.
        let before = contents_of(OLD);
        let after = contents_of(&[OLD, NEW].concat());
        for count in 0.. {
            let append = || write_table(&target, Mode::Append, NEW);
            let (result, operations) = kill_after(count, &[]).run(append);
            for (folder, values) in read_table(&target) {
                assert!([before.get(&folder), after.get(&folder)].contains(&Some(&values)));
            }
            recover(&target);
            if result.is_ok() {
                assert_eq!(operations.iter().filter(|name| **name == "link").count(), 2);
                break;
            }
            assert_eq!(read_table(&target), before, "{operations:?}");
        }
        assert_eq!(read_table(&target), after);
    });
}

#[test]
fn a_journal_that_cannot_be_read_keeps_its_backups() {
    for (journal, old_file, is_kept) in [
        (r#"[{"Remove":"k="#, "new/k=b/a.parquet", false),
        ("\0\0\0\0", "new/k=b/a.parquet", false),
        (r#"[{"Remove":"k="#, "old-0/a.parquet", true),
        (r#"[{"Unknown":"k=b"}]"#, "new/k=b/a.parquet", true),
    ] {
        let old_file = format!(".t.fastetl/run/{old_file}");
        let (_root, folder) = target_with(&[&old_file]);
        fs::write(folder.path().join(".t.fastetl/run/journal"), journal).unwrap();
        let result = write_table(&folder.join("t"), Mode::Error, NEW);
        assert_eq!(folder.path().join(old_file).exists(), is_kept, "{journal}");
        if is_kept {
            assert_fails_with(result, "the journal of an unfinished commit");
        }
    }
}

#[cfg(target_os = "linux")]
#[test]
fn new_files_get_the_default_acl_of_the_folder_that_they_join() {
    use rustix::fs::{XattrFlags, getxattr, setxattr};

    /// Version 2, then a tag, rights and an id for: the owner, one user, the group, the mask,
    /// others.
    fn acl_that_names(user: u32) -> Vec<u8> {
        let mut acl = 2_u32.to_le_bytes().to_vec();
        for tag in [0x01_u16, 0x02, 0x04, 0x10, 0x20] {
            let id = if tag == 0x02 { user } else { u32::MAX };
            acl.extend([&tag.to_le_bytes()[..], &[7, 0], &id.to_le_bytes()].concat());
        }
        acl
    }

    let (_root, target) = target_with(&["k=b/a.parquet"]);
    for (folder, user) in [("", 11), ("k=b", 12)] {
        let folder = target.path().join(folder);
        let acl = acl_that_names(user);
        match setxattr(
            folder,
            "system.posix_acl_default",
            &acl,
            XattrFlags::empty(),
        ) {
            Err(rustix::io::Errno::NOTSUP) => return,
            set => set.unwrap(),
        }
    }
    write_table(&target, Mode::Append, NEW).unwrap();
    for (folder, user) in [("k=b", 12), ("k=c", 11)] {
        let pattern = target.join(folder).join("part-*").to_string();
        let file = store::find(&pattern).unwrap().remove(0).location;
        let mut acl = [0_u8; 44];
        getxattr(file.path(), "system.posix_acl_access", &mut acl).unwrap();
        assert_eq!(acl[12..20], acl_that_names(user)[12..20], "{folder}");
    }
}
