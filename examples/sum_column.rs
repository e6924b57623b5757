//! Adds up one column of a text file, a record batch at a time.
//!
//! ```sh
//! cargo run --example sum_column -- fixtures/orders.csv qty
//! ```

use std::env;
use std::error::Error;

use fastetl::arrow_array::cast::AsArray;
use fastetl::arrow_array::types::Int64Type;
use fastetl::{ColumnType, Converter};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = env::args().skip(1).collect();
    let [input, column] = &arguments[..] else {
        return Err("usage: sum_column INPUT COLUMN".into());
    };

    let converter = Converter::new()
        .select([column])
        .column_type(column, ColumnType::Int64);
    let mut sum = 0_i128;
    for batch in converter.read(input)? {
        let batch = batch?;
        let values = batch.column(0).as_primitive::<Int64Type>();
        sum += values.iter().flatten().map(i128::from).sum::<i128>();
    }
    println!("{sum}");
    Ok(())
}
