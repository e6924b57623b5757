//! One Spark application: starts the user's `spark-submit` on `driver.py`, and talks to that.
//!
//! The script is the same bytes in every run. All that a user wrote reaches it as JSON, over a
//! socket in a private folder; and since the socket closes with this process, so does the
//! application.

use std::fs::{self, File, Permissions};
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::net::{Shutdown, TcpStream, ToSocketAddrs};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};
use serde::Deserialize;
use serde_json::Value;
use tempfile::TempDir;

use super::failure::{self, DriverException};
use crate::error::{Error, Result};
use crate::runtime::{Size, check_cancelled};

const POLL_INTERVAL: Duration = Duration::from_millis(20);
/// How long Spark gets to stop its executors, before it is killed.
const STOP_TIMEOUT: Duration = Duration::from_secs(20);
/// The same after a cancellation, when someone is waiting for this process to end.
const CANCELLED_STOP_TIMEOUT: Duration = Duration::from_secs(5);
const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// A socket's whole path must fit in about 100 bytes.
const MAX_TEMP_DIR_LENGTH: usize = 64;
/// How long a cluster may go without running a task, unless the user says otherwise.
pub const DEFAULT_WAIT_SECONDS: u64 = 300;

/// What the user asked of the cluster.
#[derive(Clone, Debug, PartialEq)]
pub struct SparkSettings {
    pub master: String,
    /// Passed to `spark-submit` unchanged.
    pub arguments: Vec<String>,
    pub split_size: Option<Size>,
    /// What the workers run, if not this program.
    pub binary: Option<PathBuf>,
    /// How long the cluster may go without running a task.
    pub wait: Duration,
    /// Where to keep what Spark prints.
    pub log: Option<PathBuf>,
}

/// A running `spark-submit`. Dropping it stops Spark, by force if need be.
pub struct Application {
    process: Child,
    socket: Option<BufReader<UnixStream>>,
    log: PathBuf,
    wait: Duration,
    /// A private folder for the script, the socket and the log.
    pub folder: TempDir,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum DriverMessage {
    Done(Value),
    Failed(DriverException),
    Status {
        stages: u64,
        running: u64,
        finished: u64,
    },
}

fn start_error(cause: io::Error) -> Error {
    Error::io("start Spark", cause)
}

impl Application {
    /// Starts Spark, and waits for the script to connect. `java_options` are for the driver's JVM,
    /// and the user's own override them.
    pub fn submit(settings: &SparkSettings, java_options: &str) -> Result<Self> {
        check_deploy_mode(&settings.arguments)?;
        let folder = create_private_folder().map_err(start_error)?;
        let script = folder.path().join("driver.py");
        let socket = folder.path().join("socket");
        fs::write(&script, include_str!("driver.py")).map_err(start_error)?;
        let listener = UnixListener::bind(&socket).map_err(start_error)?;
        let log = settings
            .log
            .clone()
            .unwrap_or_else(|| folder.path().join("log"));
        let output = File::create(&log)
            .map_err(|cause| Error::io(format_args!("write {}", log.display()), cause))?;

        let home = std::env::var_os("SPARK_HOME").filter(|home| !home.is_empty());
        let program = home.map_or("spark-submit".into(), |home| {
            Path::new(&home).join("bin/spark-submit")
        });
        let user_options = std::env::var("SPARK_SUBMIT_OPTS").unwrap_or_default();
        let mut command = Command::new(&program);
        command.args([
            "--master",
            &settings.master,
            "--deploy-mode",
            "client",
            "--name",
            "fastetl",
        ]);
        command.args(&settings.arguments).args([script, socket]);
        command.env(
            "SPARK_SUBMIT_OPTS",
            format!("{java_options} {user_options}"),
        );
        command
            .stdin(Stdio::null())
            .stdout(output.try_clone().map_err(start_error)?)
            .stderr(output);
        // In a process group of its own, it does not get the terminal's Ctrl-C, and can be killed
        // with all its children.
        let process = command
            .process_group(0)
            .spawn()
            .map_err(|cause| failure::no_spark(&program, cause))?;
        let mut application = Self {
            process,
            socket: None,
            log,
            wait: settings.wait,
            folder,
        };
        check_reachable(&settings.master)?;
        application.socket = Some(BufReader::new(application.accept(&listener)?));
        Ok(application)
    }

    fn accept(&mut self, listener: &UnixListener) -> Result<UnixStream> {
        listener.set_nonblocking(true).map_err(start_error)?;
        let began = Instant::now();
        loop {
            match listener.accept() {
                Ok((socket, _)) => {
                    socket
                        .set_nonblocking(false)
                        .and(socket.set_read_timeout(Some(POLL_INTERVAL)))
                        .map_err(start_error)?;
                    return Ok(socket);
                }
                Err(cause) if is_timeout(&cause) => self.check_alive(began)?,
                Err(cause) => return Err(start_error(cause)),
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }

    fn check_alive(&mut self, idle_since: Instant) -> Result<()> {
        check_cancelled()?;
        match self.process.try_wait() {
            Ok(None) if idle_since.elapsed() > self.wait => Err(failure::idle(self.wait)),
            Ok(None) => Ok(()),
            _ => Err(self.exit_error()),
        }
    }

    fn exit_error(&self) -> Error {
        failure::from_log(&String::from_utf8_lossy(
            &fs::read(&self.log).unwrap_or_default(),
        ))
    }

    /// Sends a request, and waits for its answer. `on_progress` is told how many of its tasks have
    /// ended.
    pub fn call(&mut self, request: &Value, on_progress: &dyn Fn(u64)) -> Result<Value> {
        let mut line = Vec::new();
        let mut idle_since = Instant::now();
        self.socket()
            .get_mut()
            .write_all(format!("{request}\n").as_bytes())
            .map_err(|_| self.exit_error())?;
        loop {
            match self.socket().read_until(b'\n', &mut line) {
                Ok(_) if line.ends_with(b"\n") => {
                    match serde_json::from_slice(&std::mem::take(&mut line)) {
                        Ok(DriverMessage::Done(answer)) => return Ok(answer),
                        Ok(DriverMessage::Failed(failure)) => return Err(failure.into()),
                        Ok(DriverMessage::Status {
                            stages,
                            running,
                            finished,
                        }) => {
                            if stages == 0 || running > 0 {
                                idle_since = Instant::now();
                            }
                            on_progress(finished);
                        }
                        Err(cause) => return Err(failure::bad_answer(cause)),
                    }
                }
                Err(cause) if is_timeout(&cause) => {}
                _ => return Err(self.exit_error()),
            }
            self.check_alive(idle_since)?;
        }
    }

    fn socket(&mut self) -> &mut BufReader<UnixStream> {
        self.socket
            .as_mut()
            .expect("a submitted application is linked")
    }
}

impl Drop for Application {
    fn drop(&mut self) {
        let asked = self
            .socket
            .take()
            .is_some_and(|socket| socket.get_ref().shutdown(Shutdown::Both).is_ok());
        let began = Instant::now();
        while matches!(self.process.try_wait(), Ok(None)) {
            let timeout = match check_cancelled() {
                Ok(()) => STOP_TIMEOUT,
                Err(_) => CANCELLED_STOP_TIMEOUT,
            };
            if !asked || began.elapsed() >= timeout {
                let _ = kill_process_group(Pid::from_child(&self.process), Signal::KILL);
            }
            std::thread::sleep(POLL_INTERVAL);
        }
    }
}

fn create_private_folder() -> io::Result<TempDir> {
    let temp_dir = std::path::absolute(std::env::temp_dir()).ok();
    let temp_dir = temp_dir.filter(|folder| folder.as_os_str().len() <= MAX_TEMP_DIR_LENGTH);
    let mut builder = tempfile::Builder::new();
    builder
        .prefix("fastetl-")
        .permissions(Permissions::from_mode(0o700));
    builder.tempdir_in(temp_dir.unwrap_or("/tmp".into()))
}

fn is_timeout(cause: &io::Error) -> bool {
    matches!(
        cause.kind(),
        ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted
    )
}

fn check_deploy_mode(arguments: &[String]) -> Result<()> {
    let joined = arguments.join("=");
    if joined.contains("--deploy-mode=cluster")
        || joined.contains("spark.submit.deployMode=cluster")
    {
        return Err(Error::usage(
            "fastetl is the job's driver, so the deploy mode cannot be cluster",
        )
        .with_help("leave it out, and run fastetl on an edge node or in a pod"));
    }
    Ok(())
}

/// Spark tries a standalone master for a minute, and then says only that it is unresponsive.
fn check_reachable(master: &str) -> Result<()> {
    let Some(hosts) = master.strip_prefix("spark://") else {
        return Ok(());
    };
    let mut last = io::Error::other("it has no address");
    for host in hosts.trim_end_matches('/').split(',') {
        for address in host
            .to_socket_addrs()
            .map_err(|cause| last = cause)
            .into_iter()
            .flatten()
        {
            check_cancelled()?;
            match TcpStream::connect_timeout(&address, CONNECT_TIMEOUT) {
                Ok(_) => return Ok(()),
                Err(cause) => last = cause,
            }
        }
    }
    Err(
        Error::io(format_args!("reach the Spark master {master}"), last).with_help(
            "check that it runs, and give its URL as its web page shows it: spark://HOST:7077",
        ),
    )
}
