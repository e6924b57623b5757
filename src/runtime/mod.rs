//! What every stage of a run shares: its limits on threads and memory, its tasks, its progress and
//! its cancellation.

mod budget;
mod ordered;
#[cfg(feature = "remote")]
mod per_process;
mod progress;
mod resources;
mod run;
mod size;
mod temp_buffer;
mod transfers;

pub use self::budget::{Budget, DEFAULT_CHUNK_SIZE, Workload, host_memory, set_host_memory};
pub use self::ordered::{default_max_waiting, in_order, in_order_within, lock, thread_pool};
#[cfg(feature = "remote")]
pub use self::per_process::PerProcess;
pub use self::progress::{Progress, Stage, watch};
pub use self::resources::Resources;
pub use self::run::{CancelToken, Run, check_cancelled};
pub use self::size::{KB, MB, Size};
pub use self::temp_buffer::{TempBuffer, TempReader};
pub use self::transfers::MAX_TRANSFER_MEMORY;
#[cfg(feature = "remote")]
pub use self::transfers::UPLOAD_PART_SIZE;
