//! The flags that limit what a run may use.

use std::path::PathBuf;

use crate::runtime::{Resources, Size};

pub const MAX_THREADS: u16 = 1024;

#[derive(clap::Args, serde::Deserialize)]
#[command(next_help_heading = "Resources")]
pub struct ResourceFlags {
    /// Threads to work on [default: one for each core]
    #[arg(long, short = 'j', value_name = "N", value_parser = clap::value_parser!(u16).range(1..=i64::from(MAX_THREADS)))]
    threads: Option<u16>,
    /// A cap on the whole process, as in 256MB
    #[arg(long, value_name = "SIZE")]
    memory: Option<Size>,
    /// Where to keep temporary data [default: $TMPDIR, or /tmp]
    #[arg(long, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,
}

impl ResourceFlags {
    pub fn resources(&self) -> Resources {
        let default = Resources::default();
        Resources {
            threads: self.threads.map_or(default.threads, usize::from),
            memory: self.memory,
            temp_dir: self.temp_dir.clone().unwrap_or(default.temp_dir),
            ..default
        }
    }
}
