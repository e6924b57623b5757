//! Commits to a bucket in memory, to Azure's emulator, and to a real HDFS cluster.

mod stored_format;

use std::process::Command;

use super::fs::path_string;
use crate::commit::Mode;
use crate::commit::tests::{
    FIXED_NAMES_TARGET, KillGuarantee, TestStore, assert_fails_with, contents_of,
    is_marked_complete, read_table, stage, write_table,
};
use crate::store::Location;
use crate::store::remote::{Connection, StoreClient, bucket_in_memory, connect};

/// The paths under `folder`, at any depth, whose names start with a dot.
fn find_hidden(client: &dyn StoreClient, folder: &str) -> Vec<String> {
    let mut hidden = Vec::new();
    for status in client.list(folder).unwrap() {
        if status.name().starts_with('.') {
            hidden.push(status.path);
        } else if status.is_folder {
            hidden.extend(find_hidden(client, &status.path));
        }
    }
    hidden
}

fn in_store(
    client: &dyn StoreClient,
    root: &str,
    guarantee: KillGuarantee,
    test: impl Fn(&TestStore),
) {
    test(&TestStore {
        root: Location::parse(root).unwrap(),
        find_leftovers: &|folder| find_hidden(client, &path_string(folder.path())),
        unsupported: &[],
        guarantee,
    });
}

fn in_bucket(root: &str, test: impl Fn(&TestStore)) {
    in_store(
        &bucket_in_memory(root),
        root,
        KillGuarantee::WholeIfMarked,
        test,
    );
}

#[test]
fn any_fault_in_s3_leaves_a_whole_table_or_no_marker() {
    in_bucket("s3://faults", |store| {
        store.check_every_fault_in_every_mode()
    });
}

#[test]
fn any_fault_in_a_load_to_s3_changes_the_rows_and_the_list_together() {
    in_bucket("s3://load-faults", |store| {
        store.check_every_fault_in_a_load()
    });
}

#[test]
fn a_load_to_s3_conflicts_with_the_rivals_that_it_should() {
    in_bucket("s3://load-races", |store| {
        store.check_rival_changes_conflict()
    });
}

#[test]
fn runs_on_one_prefix_never_mix() {
    in_bucket("s3://races", |store| {
        store.check_concurrent_runs_never_mix()
    });
}

#[test]
fn only_finished_uploads_are_committed() {
    in_bucket("s3://finished", |store| {
        store.check_only_finished_files_are_committed()
    });
}

#[test]
fn no_rows_replace_nothing_in_s3_and_no_input_is_deleted() {
    in_bucket("s3://protected", |store| {
        store.check_old_data_is_protected()
    });
}

/// Without a cluster, this test runs itself again under a script that starts one and stops it
/// afterwards. That needs Java.
#[test]
fn hdfs_keeps_the_same_promises() {
    let Ok(root) = std::env::var("FASTETL_TEST_HDFS") else {
        return rerun_beside("hdfs", "hdfs_keeps_the_same_promises");
    };
    let location = Location::parse(&root).unwrap();
    let Ok(Connection::Hdfs(cluster)) = connect(location.as_remote().unwrap()) else {
        panic!("{root} is not an HDFS cluster")
    };
    in_store(&cluster, &root, KillGuarantee::None, |store| {
        store.check_only_finished_files_are_committed();
        store.check_old_data_is_protected();
        store.check_concurrent_runs_never_mix();
        store.check_rival_changes_conflict();
        store.check_an_emptied_partition_is_gone();
        store.check_every_fault_in_replacing_load();
        // HDFS shares the local journal, so one mode that both swaps and adds stands for the rest.
        let old = &[("k=a", 1), ("k=b", 2)];
        let new = &[("k=b", 3), ("k=c", 4)];
        store.check_every_fault("t", Mode::OverwritePartitions, old, new);
    });
    #[cfg(feature = "delta")]
    crate::commit::delta::tests::check_store(&location);
}

/// Like the test of HDFS, this runs itself again beside its server. That needs Node.js.
#[test]
fn azure_keeps_the_same_promises() {
    const ROOT: &str = "az://lake";
    if std::env::var("FASTETL_TEST_AZURE_SAS").is_err() {
        return rerun_beside("azure", "azure_keeps_the_same_promises");
    }
    let location = Location::parse(ROOT).unwrap();
    let Ok(Connection::Bucket(container)) = connect(location.as_remote().unwrap()) else {
        panic!("{ROOT} is not a container")
    };
    in_store(&container, ROOT, KillGuarantee::WholeIfMarked, |store| {
        store.check_only_finished_files_are_committed();
        store.check_old_data_is_protected();
        store.check_concurrent_runs_never_mix();
        // The code is S3's, so one commit that adds, replaces and deletes stands for the rest.
        let old = &[("k=a", 1), ("k=b", 2)];
        let new = &[("k=a", 3), ("k=c", 4)];
        store.check_every_fault(FIXED_NAMES_TARGET, Mode::Overwrite, old, new);
        check_lost_blocks_change_nothing(&store.unused_folder());
    });
}

/// Two runs upload to the same keys, and the commit of one makes Azure drop the other's blocks.
fn check_lost_blocks_change_nothing(folder: &Location) {
    for name in [FIXED_NAMES_TARGET, "t.parquet"] {
        let target = folder.join(name);
        write_table(&target, Mode::Error, &[("", 1)]).unwrap();
        let slow = stage(&target, Mode::Overwrite, "n", &[("", 2)]).unwrap();
        write_table(&target, Mode::Overwrite, &[("", 3)]).unwrap();
        assert_fails_with(slow.unwrap().commit(), "by another run meanwhile");
        assert_eq!(read_table(&target), contents_of(&[("", 3)]));
        assert!(is_marked_complete(&target));
    }
}

fn rerun_beside(service: &str, test_name: &str) {
    let project = env!("CARGO_MANIFEST_DIR");
    let output = Command::new(format!("{project}/tests/services/{service}"))
        .arg(std::env::current_exe().unwrap())
        .arg(test_name)
        .output()
        .unwrap();
    let printed = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && printed.contains("1 passed"),
        "{printed}"
    );
}
