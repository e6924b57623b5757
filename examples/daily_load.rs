//! Adds the files that a table has not loaded yet, shows the progress, and gives up after an hour.
//!
//! ```sh
//! cargo run --example daily_load -- fixtures/orders.csv orders store
//! ```

use std::process::ExitCode;
use std::time::Duration;
use std::{env, thread};

use fastetl::{CancelToken, Converter, Mode};

fn main() -> ExitCode {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [input, table, partition_column] = &arguments[..] else {
        eprintln!("usage: daily_load INPUT TABLE PARTITION_COLUMN");
        return ExitCode::FAILURE;
    };

    let token = CancelToken::new();
    let converter = Converter::new()
        .mode(Mode::Incremental)
        .partition_by([partition_column])
        .cancel_with(&token)
        .on_progress(|progress| eprintln!("{:?}: {}", progress.stage, progress.done));
    thread::spawn(move || {
        thread::sleep(Duration::from_secs(3600));
        token.cancel();
    });

    match converter.convert(input, table) {
        Ok(summary) => {
            for warning in &summary.warnings {
                eprintln!("warning: {warning}");
            }
            println!("{} rows from {} new files", summary.rows, summary.loaded);
            ExitCode::SUCCESS
        }
        Err(error) => {
            eprintln!("error: {error}\n{}", error.help().unwrap_or_default());
            ExitCode::FAILURE
        }
    }
}
