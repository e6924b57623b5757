//! Commits to a bucket in memory, and to a real HDFS cluster.

mod stored_format;

use std::process::Command;

use super::fs::path_string;
use crate::commit::Mode;
use crate::commit::tests::{KillGuarantee, TestStore};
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
        return rerun_beside_a_cluster("hdfs_keeps_the_same_promises");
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

fn rerun_beside_a_cluster(test_name: &str) {
    let output = Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/services/hdfs"))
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
