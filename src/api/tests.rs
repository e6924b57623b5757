//! The methods of [`Converter`] are the flags of `fastetl convert`, no fewer and with the same
//! meaning.

use std::time::Duration;

use clap::{CommandFactory, Parser};

use super::{ColumnType, Converter, Spark};
use crate::commit::{Mode, TableFormat};
use crate::flags::{ReadFlags, ResourceFlags, SparkFlags, WriteFlags};
use crate::layout::{
    Constant, DateOrder, FloatFormat, OccursSpace, OnError, RecordFormat, Unit, Writer,
};
use crate::write::{Codec, OnChange};

#[derive(Parser)]
struct Flags {
    #[command(flatten)]
    read: ReadFlags,
    #[command(flatten)]
    write: WriteFlags,
    #[command(flatten)]
    resources: ResourceFlags,
    #[command(flatten)]
    spark: SparkFlags,
}

const EVERY_FLAG: &str = "fastetl --delimiter ; --dialect r --quote ' --escape none --header \
    --header-rows 2 --skip 3 --skip-footer 4 --comment # --encoding cp037 --widths 5,6 \
    --unit bytes --record-length 7 --record-format bdw --lines-per-record 8 --occurs-space padded \
    --occurs-map G:J=9 --segment-field kind --segment C=COMPANY --skip-bytes 10 \
    --skip-footer-bytes 11 --record-prefix 12 --record-suffix 13 --float-format ibm \
    --type a=decimal(9,2) --type b=date:dd/MM/yy --raw --narrow --null NA --trim --decimal-comma \
    --date-order dmy --first-year 1950 --select a,b --snake-case --add n=14 --source-column file \
    --on-error null --rejects bad.jsonl --max-errors 15 --pad-rows --max-row-size 16 \
    --max-columns 17 --compression gzip:3 --mode upsert --on-change skip --key a --evolve \
    --table-format delta --partition-by b --files 18 --max-file-size 19 --row-group-size 20 \
    --max-partitions 21 --sync --threads 22 --memory 23 --temp-dir scratch --spark yarn \
    --spark-conf k=v --spark-arg x --split-size 24 --spark-binary bin --spark-wait 25 \
    --spark-log log";
/// These are `layout_file`, `header(false)` and `trim(false)`.
const OTHER_FLAGS: [&str; 3] = ["layout", "no-header", "no-trim"];

#[rustfmt::skip]
fn with_every_method() -> Converter {
    let decimal = ColumnType::Decimal { precision: 9, scale: 2 };
    let cluster = Spark::new("yarn", "bin").conf("k", "v").arg("x").split_size(24)
        .wait(Duration::from_secs(25)).log("log");
    Converter::new().delimiter(";").dialect(Writer::R).quote(Some('\'')).escape(None).header(true)
        .header_rows(2).skip(3).skip_footer(4).comment("#").encoding("cp037").widths([5, 6])
        .unit(Unit::Bytes).record_length(7).record_format(RecordFormat::Bdw).lines_per_record(8)
        .occurs_space(OccursSpace::Padded).occurs_map("G", "J", 9).segment_field("kind")
        .segment("C", "COMPANY").skip_bytes(10).skip_footer_bytes(11).record_prefix(12)
        .record_suffix(13).float_format(FloatFormat::Ibm).column_type("a", decimal)
        .column_format("b", ColumnType::Date, "dd/MM/yy").raw(true).narrow(true).null(["NA"])
        .trim(true).decimal_comma(true).date_order(DateOrder::Dmy).first_year(1950)
        .select(["a", "b"]).snake_case(true).add("n", Constant::Int(14)).source_column("file")
        .on_error(OnError::Null).rejects("bad.jsonl").max_errors(15).pad_rows(true).max_row_size(16)
        .max_columns(17).codec(Codec::Gzip(3)).mode(Mode::Upsert).on_change(OnChange::Skip)
        .key(["a"]).evolve(true).table_format(TableFormat::Delta).partition_by(["b"]).files(18)
        .max_file_size(19).row_group_rows(20).max_partitions(21).sync(true).threads(22).memory(23)
        .temp_dir("scratch").spark(cluster)
}

#[test]
fn every_flag_has_a_method_that_does_the_same() {
    let words: Vec<_> = EVERY_FLAG.split_whitespace().collect();
    let command = Flags::command();
    for name in command.get_arguments().filter_map(|flag| flag.get_long()) {
        let is_given = words.contains(&format!("--{name}").as_str());
        assert!(
            is_given || OTHER_FLAGS.contains(&name),
            "--{name} has no method"
        );
    }

    let flags = Flags::parse_from(words);
    let converter = with_every_method();
    assert_eq!(
        converter.full_layout().unwrap(),
        flags.read.layout().unwrap()
    );
    assert_eq!(converter.write, flags.write.options());
    assert_eq!(converter.resources, flags.resources.resources());
    assert_eq!(
        converter.spark.map(|spark| spark.settings),
        flags.spark.settings()
    );
}
