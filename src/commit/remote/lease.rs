//! Locks a remote target, and tells which runs on it have died, in a store that has no locks.
//!
//! Each run keeps its files in the staging directory, under names that start with its own:
//!
//! ```text
//! .NAME.fastetl/RUN.alive      the lease: an empty file, written again every few seconds
//!               RUN.turn       present while the run holds the lock, or is trying to take it
//!               RUN.files/     on HDFS: its staged files, journal and scratch directory
//!               RUN.uploads-N  on S3: the ids of its uploads
//!               RUN.journal    on S3: its journal
//!               RUN.work/      on S3: its scratch directory
//! ```
//!
//! `RUN` is `RUN_ID-MACHINE-PID`. To lock, a run writes `RUN.turn` and then lists the directory. If
//! another live run has such a file too, it deletes its own and tries again after a random delay.
//! Of two runs that try at once at least one sees the other, provided that listings are up to date.
//!
//! A run is dead once it has written nothing for [`DEAD_AFTER`] by the store's clock, or at once if
//! it ran on this machine and its process is gone. A run that has been unable to renew its lease
//! for [`GIVE_UP_AFTER`], which is shorter, does not commit.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};

use super::fs::{RemoteFs, path_string};
use crate::commit::faults::fail_point;
use crate::commit::paths::{STAGING_SUFFIX, staging_dir_beside};
use crate::commit::target::Target;
use crate::error::Result;
use crate::runtime::{Run, check_cancelled, lock};
use crate::store::remote::{PathStatus, StoreClient};

const RENEW_EVERY: Duration = Duration::from_secs(10);
const GIVE_UP_AFTER: Duration = Duration::from_secs(90);
const DEAD_AFTER: Duration = Duration::from_secs(120);

const ALIVE_SUFFIX: &str = "alive";
const LOCK_SUFFIX: &str = "turn";

/// The names of this process's runs that have not ended.
static LIVE_RUNS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// Names one run's files in the staging directory.
pub struct RunPaths {
    staging_dir: PathBuf,
    run_name: String,
}

impl RunPaths {
    /// The path of `RUN.suffix`.
    pub fn path(&self, suffix: &str) -> PathBuf {
        self.staging_dir.join(format!("{}.{suffix}", self.run_name))
    }

    /// The same path, as store clients take it.
    pub fn path_string(&self, suffix: &str) -> String {
        path_string(&self.path(suffix))
    }

    pub fn staging_dir(&self) -> &Path {
        &self.staging_dir
    }
}

/// Another run, as a listing of the staging directory shows it.
pub struct ListedRun {
    pub paths: RunPaths,
    /// The suffixes of the files that it has.
    suffixes: Vec<String>,
    /// How long ago it last wrote one of them, by the store's clock.
    idle_millis: i64,
}

impl ListedRun {
    pub fn suffixes(&self) -> &[String] {
        &self.suffixes
    }

    pub fn has_file(&self, suffix: &str) -> bool {
        self.suffixes.iter().any(|listed| listed == suffix)
    }

    fn is_alive(&self) -> bool {
        self.idle_millis < DEAD_AFTER.as_millis() as i64
            && !has_ended_on_this_machine(&self.paths.run_name)
    }
}

/// Finishes or undoes what a dead run began. After that, the run's files are deleted.
pub type RecoverFn<'a> = &'a dyn Fn(&ListedRun) -> io::Result<()>;

/// Shows other runs that this one is alive, until it is released or dropped.
pub struct Lease {
    client: Arc<dyn StoreClient>,
    pub paths: RunPaths,
    /// The staging directory lies inside the target, because the target is the store's root or this
    /// user may not write beside it.
    pub is_inside_target: bool,
    /// When the last renewal was sent. It stops advancing for good once a renewal comes too late.
    renewed_at: Arc<Mutex<SystemTime>>,
    renewer: Option<Renewer>,
}

/// The thread that renews a lease. It ends when `stop` is dropped.
struct Renewer {
    stop: mpsc::Sender<()>,
    thread: JoinHandle<()>,
}

impl Lease {
    /// Registers a run on `target`. Returns `None` if this user may not write there and need not,
    /// because the mode is `ignore` and there is data.
    pub fn acquire<C: StoreClient + Clone + 'static>(
        fs: &RemoteFs<C>,
        target: &Target,
        run_id: &str,
    ) -> Result<Option<Self>> {
        match Self::start(Arc::new(fs.client.clone()), &target.path, run_id) {
            Ok(lease) => Ok(Some(lease)),
            Err(cause)
                if cause.kind() == ErrorKind::PermissionDenied
                    && target.can_skip_without_lock(fs) =>
            {
                Ok(None)
            }
            Err(cause) => Err(target.write_error(cause)),
        }
    }

    fn start(client: Arc<dyn StoreClient>, target: &Path, run_id: &str) -> io::Result<Self> {
        let run_name = run_name_for(run_id);
        lock(&LIVE_RUNS).insert(run_name.clone());
        let mut lease = Self {
            client,
            paths: RunPaths {
                staging_dir: staging_dir_beside(target),
                run_name,
            },
            is_inside_target: target.parent().is_none(),
            renewed_at: Arc::new(Mutex::new(SystemTime::now())),
            renewer: None,
        };
        if !lease.is_inside_target {
            match lease.put_empty_file(ALIVE_SUFFIX) {
                Err(cause) if cause.kind() == ErrorKind::PermissionDenied => {
                    tracing::debug!(%cause, "nothing may be written beside the target, so the lease goes inside it");
                    lease.is_inside_target = true;
                }
                written => written?,
            }
        }
        if lease.is_inside_target {
            lease.paths.staging_dir = target.join(STAGING_SUFFIX);
            lease.put_empty_file(ALIVE_SUFFIX)?;
        }
        tracing::debug!(path = %lease.paths.path(ALIVE_SUFFIX).display(), "took a lease");
        lease.renewer = Some(lease.spawn_renewer()?);
        Ok(lease)
    }

    /// Fails if other runs may have taken this one for dead. Call it before changing the target.
    pub fn check_valid(&self) -> io::Result<()> {
        if is_recent(&self.renewed_at) {
            return Ok(());
        }
        Err(io::Error::other(
            "the store was out of reach for so long that this run lost its place",
        ))
    }

    /// Waits until no other live run holds the target's lock, takes it, and recovers the dead runs.
    pub fn lock_and_recover(&self, recover: RecoverFn) -> io::Result<LeaseLock<'_>> {
        let mut attempts = 0;
        loop {
            check_cancelled()?;
            self.check_valid()?;
            // The guard comes first, because a write that fails may still have created the file.
            let guard = LeaseLock(self);
            self.put_empty_file(LOCK_SUFFIX)?;
            let others = self.list_other_runs()?;
            let (live, dead): (Vec<_>, Vec<_>) = others.into_iter().partition(ListedRun::is_alive);
            let Some(holder) = live.iter().find(|run| run.has_file(LOCK_SUFFIX)) else {
                self.recover_dead_runs(&dead, recover)?;
                return Ok(guard);
            };
            drop(guard);
            attempts += 1;
            if attempts == 1 {
                tracing::debug!(
                    run = %holder.paths.run_name,
                    idle_seconds = holder.idle_millis / 1000,
                    dead_after_seconds = DEAD_AFTER.as_secs(),
                    "waiting for another run to unlock the target"
                );
            }
            thread::sleep(random_backoff(attempts));
        }
    }

    /// Stops renewing, and deletes the lease along with this run's files that have these suffixes.
    pub fn release(&mut self, mut suffixes: Vec<String>) {
        if let Some(renewer) = self.renewer.take() {
            drop(renewer.stop);
            let _ = renewer.thread.join();
            suffixes.push(ALIVE_SUFFIX.to_owned());
            let _ = self.delete_files(&self.paths, &suffixes);
        }
    }

    fn list_other_runs(&self) -> io::Result<Vec<ListedRun>> {
        fail_point("list")?;
        let listing = self.client.list(&path_string(&self.paths.staging_dir))?;
        other_runs(&listing, &self.paths)
    }

    fn recover_dead_runs(&self, dead: &[ListedRun], recover: RecoverFn) -> io::Result<()> {
        if dead.is_empty() {
            return Ok(());
        }
        // A run may have ended after it was listed, and have written or deleted a journal in
        // between. Only a listing from after its end shows what it has left.
        let mut left = self.list_other_runs()?;
        left.retain(|run| {
            dead.iter()
                .any(|it| it.paths.run_name == run.paths.run_name)
        });
        for run in &left {
            tracing::debug!(
                run = %run.paths.run_name,
                idle_seconds = run.idle_millis / 1000,
                files = run.suffixes.len(),
                "recovering a dead run, whose lease has expired or whose process has ended"
            );
            recover(run)?;
            // After recovery its files do no harm, so it does not matter if they cannot be deleted.
            let _ = self.delete_files(&run.paths, &run.suffixes);
        }
        Ok(())
    }

    fn spawn_renewer(&self) -> io::Result<Renewer> {
        let client = Arc::clone(&self.client);
        let renewed_at = Arc::clone(&self.renewed_at);
        let path = self.paths.path_string(ALIVE_SUFFIX);
        let (stop, stopped) = mpsc::channel();
        let run = Run::current();
        let thread = thread::Builder::new().name("lease".into()).spawn(move || {
            run.attach_thread();
            while stopped.recv_timeout(RENEW_EVERY) == Err(RecvTimeoutError::Timeout) {
                // A request would start the clock on the run's cleanup, which the lease outlasts.
                if check_cancelled().is_err() {
                    break;
                }
                let sent_at = SystemTime::now();
                match client.put(&path, Bytes::new()) {
                    Ok(()) if is_recent(&renewed_at) => *lock(&renewed_at) = sent_at,
                    Ok(()) => tracing::debug!(%path, "the lease was renewed too late to count"),
                    Err(cause) => tracing::debug!(%path, %cause, "could not renew the lease"),
                }
            }
        })?;
        Ok(Renewer { stop, thread })
    }

    fn put_empty_file(&self, suffix: &str) -> io::Result<()> {
        fail_point("put lease")?;
        self.client
            .put(&self.paths.path_string(suffix), Bytes::new())
    }

    fn delete_files(&self, run: &RunPaths, suffixes: &[String]) -> io::Result<()> {
        fail_point("delete")?;
        let paths: Vec<_> = suffixes
            .iter()
            .map(|suffix| run.path_string(suffix))
            .collect();
        self.client.delete(&paths)
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        self.release(Vec::new());
        lock(&LIVE_RUNS).remove(&self.paths.run_name);
    }
}

/// The exclusive right to check and change the target. Dropping it unlocks.
pub struct LeaseLock<'a>(&'a Lease);

impl LeaseLock<'_> {
    /// Leaves the target locked, so that no other run touches it before it has found this one dead
    /// and recovered its unfinished commit.
    pub fn hold_until_recovered(self) {
        tracing::debug!(run = %self.0.paths.run_name, "leaving the lock and the journal for the next run");
        std::mem::forget(self);
    }
}

impl Drop for LeaseLock<'_> {
    fn drop(&mut self) {
        let lease = self.0;
        let _ = lease.delete_files(&lease.paths, &[LOCK_SUFFIX.to_owned()]);
    }
}

/// Groups the staging directory's files by run. The run `own` has just written one, whose time
/// therefore tells what the store's clock says.
fn other_runs(listing: &[PathStatus], own: &RunPaths) -> io::Result<Vec<ListedRun>> {
    #[derive(Default)]
    struct RunFiles {
        suffixes: Vec<String>,
        last_modified: Option<i64>,
    }
    let mut files_by_run = BTreeMap::<&str, RunFiles>::new();
    for status in listing {
        if let Some((run_name, suffix)) = status.name().split_once('.') {
            let files = files_by_run.entry(run_name).or_default();
            files.suffixes.push(suffix.to_owned());
            files.last_modified = files.last_modified.max(Some(status.modified_millis));
        }
    }
    let own_files = files_by_run.remove(own.run_name.as_str());
    let Some(now) = own_files.and_then(|files| files.last_modified) else {
        return Err(io::Error::other("the store does not list new files"));
    };
    let runs = files_by_run.into_iter().map(|(run_name, files)| ListedRun {
        paths: RunPaths {
            staging_dir: own.staging_dir.clone(),
            run_name: run_name.to_owned(),
        },
        suffixes: files.suffixes,
        idle_millis: now - files.last_modified.unwrap_or_default(),
    });
    Ok(runs.collect())
}

/// The delay is random so that two runs do not collide again. Its range doubles up to 800 ms.
fn random_backoff(attempts: u32) -> Duration {
    const MIN_MILLIS: u64 = 20;
    const BASE_RANGE_MILLIS: u64 = 50;
    const MAX_DOUBLINGS: u32 = 4;
    let range = BASE_RANGE_MILLIS << attempts.min(MAX_DOUBLINGS);
    Duration::from_millis(MIN_MILLIS + RandomState::new().hash_one(attempts) % range)
}

fn is_recent(renewed_at: &Mutex<SystemTime>) -> bool {
    lock(renewed_at).elapsed().unwrap_or_default() < GIVE_UP_AFTER
}

fn run_name_for(run_id: &str) -> String {
    format!("{run_id}-{}-{}", machine_id(), std::process::id())
}

/// An id that is the same for processes that can see one another's process ids. It is a hash, so
/// that the store learns nothing about the machine. If a build hashes differently, it only has to
/// wait for the other's leases to expire.
pub fn machine_id() -> String {
    let boot_id = std::fs::read("/proc/sys/kernel/random/boot_id").ok();
    let pid_namespace = std::fs::read_link("/proc/self/ns/pid").ok();
    let mut hasher = DefaultHasher::new();
    rustix::system::uname().nodename().hash(&mut hasher);
    boot_id.hash(&mut hasher);
    pid_namespace.hash(&mut hasher);
    format!("{:x}", hasher.finish())
}

/// Whether a run is known to have ended, so that nobody need wait for its lease to expire.
fn has_ended_on_this_machine(run_name: &str) -> bool {
    let parts: Vec<_> = run_name.split('-').collect();
    let [_run_id, machine, pid] = parts[..] else {
        return false;
    };
    if machine != machine_id() {
        return false;
    }
    let Ok(pid) = pid.parse::<u32>() else {
        return false;
    };
    if pid == std::process::id() {
        return !lock(&LIVE_RUNS).contains(run_name);
    }
    let pid = i32::try_from(pid).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) == Err(Errno::SRCH))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_on_another_machine_is_dead_two_minutes_after_its_last_write() {
        let file = |name: &str, seconds: i64| PathStatus {
            path: format!("/.t.fastetl/{name}"),
            is_folder: false,
            size: 0,
            modified_millis: seconds * 1000,
            change_tag: None,
        };
        let own = RunPaths {
            staging_dir: "/.t.fastetl".into(),
            run_name: "c-0-3".into(),
        };
        let listing = [
            file("a-0-1.alive", 880),
            file("b-0-2.alive", 881),
            file("b-0-2.turn", 100),
            file("c-0-3.alive", 995),
            file("c-0-3.turn", 1000),
        ];
        let runs = other_runs(&listing, &own).unwrap();
        let alive: Vec<_> = runs.iter().map(ListedRun::is_alive).collect();
        assert_eq!(alive, [false, true]);
        assert!(runs[1].has_file(LOCK_SUFFIX));
    }

    #[test]
    fn a_run_that_ended_after_it_was_listed_is_recovered_from_what_it_left() {
        let bucket = crate::store::remote::bucket_in_memory("s3://late-ends");
        let start = |id| Lease::start(Arc::new(bucket.clone()), Path::new("/t"), id).unwrap();
        let [own, finished, killed] = ["a", "b", "c"].map(start);
        finished.put_empty_file("journal").unwrap();
        let listed = own.list_other_runs().unwrap();

        finished
            .delete_files(&finished.paths, &["journal".into()])
            .unwrap();
        killed.put_empty_file("journal").unwrap();
        let killed_name = killed.paths.run_name.clone();
        drop((finished, killed));
        let recovered = Mutex::new(Vec::new());
        let recover = |run: &ListedRun| {
            lock(&recovered).push((run.paths.run_name.clone(), run.suffixes.clone()));
            Ok(())
        };
        own.recover_dead_runs(&listed, &recover).unwrap();
        assert_eq!(*lock(&recovered), [(killed_name, vec!["journal".into()])]);
    }
}
