//! The commit's promises in a bucket in memory, and in a real HDFS.

use super::trees::text;
use crate::commit::Mode;
use crate::commit::tests::{Promise, Site};
use crate::store::Location;
use crate::store::remote::{Client, Connection, bucket_in_memory, connect};

fn hidden(client: &dyn Client, folder: &str) -> Vec<String> {
    let mut found = Vec::new();
    for node in client.list(folder).unwrap() {
        match node.is_folder {
            _ if node.name().starts_with('.') => found.push(node.path),
            true => found.extend(hidden(client, &node.path)),
            false => {}
        }
    }
    found
}

fn site(client: &dyn Client, root: &str, promise: Promise, test: impl Fn(&Site)) {
    let hidden = |place: &Location| hidden(client, &text(place.path()));
    test(&Site {
        root: Location::parse(root).unwrap(),
        hidden: &hidden,
        lacks: &[],
        promise,
    });
}

fn in_bucket(root: &str, test: impl Fn(&Site)) {
    site(&bucket_in_memory(root), root, Promise::MarkedIsWhole, test);
}

#[test]
fn any_fault_in_s3_leaves_a_whole_table_or_no_marker() {
    in_bucket("s3://faults", |site| {
        site.survives_every_fault_in_every_mode()
    });
}

#[test]
fn runs_on_one_prefix_never_mix() {
    in_bucket("s3://races", |site| site.never_mixes_runs());
}

#[test]
fn only_finished_uploads_land() {
    in_bucket("s3://finished", |site| site.keeps_only_finished_files());
}

/// Runs itself again beside a cluster, which the script stops when that run ends.
#[test]
fn hdfs_keeps_the_same_promises() {
    let Ok(root) = std::env::var("FASTETL_TEST_HDFS") else {
        let done =
            std::process::Command::new(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/services/hdfs"))
                .arg(std::env::current_exe().unwrap())
                .arg("hdfs_keeps_the_same_promises")
                .output()
                .unwrap();
        let said = String::from_utf8_lossy(&done.stdout) + String::from_utf8_lossy(&done.stderr);
        return assert!(done.status.success() && said.contains("1 passed"), "{said}");
    };
    let location = Location::parse(&root).unwrap();
    let Ok(Connection::Hdfs(cluster)) = connect(location.as_remote().unwrap()) else {
        panic!("not HDFS")
    };
    site(&cluster, &root, Promise::Nothing, |site| {
        site.keeps_only_finished_files();
        site.never_mixes_runs();
        // The steps are the local ones, so the mode that uses all kinds of them stands for the rest.
        site.survives_every_fault(
            "t",
            Mode::OverwritePartitions,
            &[("k=a", 1), ("k=b", 2)],
            &[("k=b", 3), ("k=c", 4)],
        );
    });
}
