//! The file that is shipped to the workers, and the command with which a task runs it.
//!
//! The wheel holds fastetl's code only as a Python module. From there, that module is shipped, and
//! a worker's own Python loads it.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::{env, fs};

use super::task::TASK_COMMAND;
use crate::error::{Error, Result};

/// The shell script of each task. Its arguments are the version that the program must report, its
/// subcommand, and the words that start it. It checks the program first, since one that cannot run
/// would otherwise fail with a Java stack trace, and only after every retry.
const LAUNCH_SCRIPT: &str = r#"version=$1 task=$2
shift 2
said=$("$@" --version 2>&1) && [ "$said" = "$version" ] && exec "$@" "$task"
cat >/dev/null
printf 'unfit %s: %s' "$(uname -sm)" "$said" | tr '\n' ' '"#;
/// Has the Python that Spark would use run the code in `$0`, apart from any installed packages.
const PYTHON_SCRIPT: &str = r#"exec "${PYSPARK_PYTHON:-python3}" -I -S -c "$0" "$@""#;
/// Loads the module that the first argument names, and runs the command in it.
const LOAD_MODULE: &str = "\
import sys, importlib.machinery as machinery, importlib.util as util
loader = machinery.ExtensionFileLoader('_native', sys.argv[1])
module = util.module_from_spec(util.spec_from_loader('_native', loader))
loader.exec_module(module)
sys.exit(module.main(['fastetl'] + sys.argv[2:]))";

static PYTHON_MODULE: OnceLock<PathBuf> = OnceLock::new();

/// Says that this code is in the Python module at `path`, and not in the process's executable.
pub fn set_python_module(path: PathBuf) {
    PYTHON_MODULE.get_or_init(|| path);
}

/// A file with fastetl's code.
pub struct Program {
    file: PathBuf,
    is_python_module: bool,
}

impl Program {
    /// The `binary` that the user named, or else the file that this code is in.
    pub fn find(binary: Option<&Path>) -> Result<Self> {
        let module = PYTHON_MODULE.get().filter(|_| binary.is_none());
        let file = match binary.or(module.map(PathBuf::as_path)) {
            Some(file) => file.into(),
            None => {
                env::current_exe().map_err(|cause| Error::io("find this program's file", cause))?
            }
        };
        Ok(Self {
            file,
            is_python_module: module.is_some(),
        })
    }

    /// Spark follows symbolic links, and would ship the file under whatever name it has here.
    pub fn copy_to(&self, to: &Path) -> Result<()> {
        let link_or_copy =
            |real| fs::hard_link(&real, to).or_else(|_| fs::copy(&real, to).map(drop));
        let copied = self.file.canonicalize().and_then(link_or_copy);
        copied.map_err(|cause| Error::io(format_args!("ship {}", self.file.display()), cause))
    }

    /// The command of a task that finds the program at `path`.
    pub fn task_command(&self, path: &str) -> Vec<String> {
        let version = concat!("fastetl ", env!("CARGO_PKG_VERSION"));
        let mut words = vec!["sh", "-c", LAUNCH_SCRIPT, "sh", version, TASK_COMMAND];
        if self.is_python_module {
            words.extend(["sh", "-c", PYTHON_SCRIPT, LOAD_MODULE]);
        }
        words.push(path);
        words.into_iter().map(String::from).collect()
    }
}
