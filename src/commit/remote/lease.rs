//! Lets the runs on one remote target take turns and know which of them have died, without locks.
//!
//! Each run keeps files named `RUN.*` in the yard, and rewrites `RUN.alive` every few seconds. To take
//! a turn it writes `RUN.turn`, then lists the yard, and withdraws if another live run has one too.
//! Of two that try at once at least one sees the other, given a store whose listings are up to date.
//!
//! A run is dead once it has been silent for [`DEAD_AFTER`] by the store's clock, or at once if it
//! ran on this machine and its process is gone. A run that fell silent for long does not commit.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, DefaultHasher, Hash, Hasher, RandomState};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use rustix::process::{Pid, test_kill_process};

use super::trees::text;
use crate::commit::tree::{INNER_YARD, step, yard_beside};
use crate::runtime::{check_cancelled, lock};
use crate::store::remote::Client;

const RENEW_EVERY: Duration = Duration::from_secs(10);
const GIVE_UP_AFTER: Duration = Duration::from_secs(90);
const DEAD_AFTER: Duration = Duration::from_secs(120);

/// The runs of this process that are still going.
static RUNNING: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// One run's files in the yard.
pub struct Files {
    yard: PathBuf,
    run: String,
}

impl Files {
    pub fn path(&self, kind: &str) -> PathBuf {
        self.yard.join(format!("{}.{kind}", self.run))
    }
}

/// Undoes or finishes what a dead run began, given the kinds of file that it left.
pub type Settle<'a> = &'a dyn Fn(&Files, &[String]) -> io::Result<()>;

pub struct Lease {
    client: Arc<dyn Client>,
    pub files: Files,
    /// The yard lies inside the target, because there is no room or no right beside it.
    pub is_inside: bool,
    /// Stops advancing for good once a renewal comes too late.
    renewed: Arc<Mutex<SystemTime>>,
    renewer: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
}

/// The sole right to change the target.
pub struct Turn<'a>(&'a Lease);

impl Lease {
    pub fn take(client: Arc<dyn Client>, target: &Path, tag: &str) -> io::Result<Self> {
        let run = format!("{tag}-{}-{}", machine(), std::process::id());
        lock(&RUNNING).insert(run.clone());
        let files = Files {
            yard: yard_beside(target),
            run,
        };
        let renewed = Arc::new(Mutex::new(SystemTime::now()));
        let mut lease = Self {
            client,
            files,
            is_inside: target.parent().is_none(),
            renewed,
            renewer: None,
        };
        if !lease.is_inside {
            match lease.put("alive") {
                Err(cause) if cause.kind() == ErrorKind::PermissionDenied => lease.is_inside = true,
                other => other?,
            }
        }
        if lease.is_inside {
            lease.files.yard = target.join(INNER_YARD);
            lease.put("alive")?;
        }
        lease.start_renewing()?;
        Ok(lease)
    }

    pub fn yard(&self) -> &Path {
        &self.files.yard
    }

    fn put(&self, kind: &str) -> io::Result<()> {
        step("put lease")?;
        self.client.put(&text(&self.files.path(kind)), Bytes::new())
    }

    fn start_renewing(&mut self) -> io::Result<()> {
        let (client, renewed) = (Arc::clone(&self.client), Arc::clone(&self.renewed));
        let alive = text(&self.files.path("alive"));
        let (stop, stopped) = mpsc::channel();
        let thread = thread::Builder::new().name("lease".into()).spawn(move || {
            while stopped.recv_timeout(RENEW_EVERY) == Err(RecvTimeoutError::Timeout) {
                let asked = SystemTime::now();
                if client.put(&alive, Bytes::new()).is_ok() && is_recent(&renewed) {
                    *lock(&renewed) = asked;
                }
            }
        })?;
        self.renewer = Some((stop, thread));
        Ok(())
    }

    /// Fails if other runs may have taken this one for dead.
    pub fn check(&self) -> io::Result<()> {
        match is_recent(&self.renewed) {
            true => Ok(()),
            false => Err(io::Error::other(
                "the store was out of reach for so long that this run lost its place",
            )),
        }
    }

    /// Waits for the other runs to leave the target alone, and clears what dead ones left.
    pub fn take_turn(&self, settle: Settle) -> io::Result<Turn<'_>> {
        let mut attempt = 0;
        loop {
            check_cancelled()?;
            self.check()?;
            let turn = Turn(self);
            self.put("turn")?;
            let (live, dead) = self.others()?;
            if !live.values().flatten().any(|kind| kind == "turn") {
                for (run, kinds) in dead {
                    let files = Files {
                        yard: self.files.yard.clone(),
                        run,
                    };
                    settle(&files, &kinds)?;
                    // What is settled and cannot be deleted is in nobody's way.
                    let _ = self.delete(&files, &kinds);
                }
                return Ok(turn);
            }
            drop(turn);
            attempt += 1;
            let longest = 50 << attempt.min(4);
            thread::sleep(Duration::from_millis(
                20 + RandomState::new().hash_one(attempt) % longest,
            ));
        }
    }

    /// The kinds of file that each live run has, and each dead one.
    fn others(&self) -> io::Result<(Runs, Runs)> {
        step("list")?;
        let (mut runs, mut heard) = (Runs::new(), BTreeMap::new());
        for node in self.client.list(&text(&self.files.yard))? {
            if let Some((run, kind)) = node.name().split_once('.') {
                runs.entry(run.to_owned())
                    .or_default()
                    .push(kind.to_owned());
                let latest = heard.entry(run.to_owned()).or_insert(node.modified);
                *latest = node.modified.max(*latest);
            }
        }
        runs.remove(&self.files.run);
        let now = *heard
            .get(&self.files.run)
            .ok_or(io::Error::other("the store does not list new files"))?;
        Ok(runs.into_iter().partition(|(run, _)| {
            now - heard[run] < DEAD_AFTER.as_millis() as i64 && !has_ended(run)
        }))
    }

    fn delete(&self, files: &Files, kinds: &[String]) -> io::Result<()> {
        step("delete")?;
        self.client.delete(
            &kinds
                .iter()
                .map(|kind| text(&files.path(kind)))
                .collect::<Vec<_>>(),
        )
    }

    /// Ends the run, and removes these of its files along with the lease.
    pub fn release(&mut self, kinds: &[String]) {
        if let Some((stop, thread)) = self.renewer.take() {
            drop(stop);
            let _ = thread.join();
            let _ = self.delete(&self.files, &[kinds, &["alive".into()]].concat());
        }
    }
}

type Runs = BTreeMap<String, Vec<String>>;

impl Drop for Lease {
    fn drop(&mut self) {
        self.release(&[]);
        lock(&RUNNING).remove(&self.files.run);
    }
}

impl Turn<'_> {
    /// Keeps others out until this run is found dead, and its unfinished commit with it.
    pub fn keep(self) {
        std::mem::forget(self);
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let _ = self.0.delete(&self.0.files, &["turn".into()]);
    }
}

fn is_recent(renewed: &Mutex<SystemTime>) -> bool {
    lock(renewed).elapsed().unwrap_or_default() < GIVE_UP_AFTER
}

/// The same for processes that can see one another, and tells nothing about the machine.
fn machine() -> String {
    let mut hasher = DefaultHasher::new();
    rustix::system::uname().nodename().hash(&mut hasher);
    std::fs::read("/proc/sys/kernel/random/boot_id")
        .ok()
        .hash(&mut hasher);
    std::fs::read_link("/proc/self/ns/pid")
        .ok()
        .hash(&mut hasher);
    format!("{:x}", hasher.finish())
}

fn has_ended(run: &str) -> bool {
    let [_, its_machine, process] = run.split('-').collect::<Vec<_>>()[..] else {
        return false;
    };
    match process.parse::<u32>() {
        _ if its_machine != machine() => false,
        Ok(process) if process == std::process::id() => !lock(&RUNNING).contains(run),
        Ok(process) => i32::try_from(process)
            .ok()
            .and_then(Pid::from_raw)
            .is_some_and(|process| test_kill_process(process) == Err(rustix::io::Errno::SRCH)),
        Err(_) => false,
    }
}
