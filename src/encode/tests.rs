//! Our pages against the `parquet` crate: its reader must get the values back, and its own
//! writer must arrive at the same statistics.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef, RecordBatch};
use bytes::Bytes;
use fastrand::Rng;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::{ColumnOrder, Encoding};
use parquet::file::metadata::PageIndexPolicy;
use parquet::file::statistics::Statistics;

use super::*;
use crate::column::{Arena, Batch, Collector, Column, Field, arrow};
use crate::layout::Type;
use crate::simd::Kernel;

fn encoded(array: &ArrayRef, codec: Codec, kernel: Kernel) -> Bytes {
    let fields = arrow::fields(&batch(array).schema()).unwrap();
    let [Field { kind, .. }] = fields[..] else {
        unreachable!()
    };
    let schema = Schema::new(&fields).unwrap();
    let mut encoder = RowGroupEncoder::new(&schema, codec, kernel, &Shelf::default(), usize::MAX);
    for start in (0..array.len()).step_by(1500) {
        let (rows, mut columns, mut text) = (
            1500.min(array.len() - start),
            [Column::default()],
            Arena::default(),
        );
        arrow::from_array(&array.slice(start, rows), kind, &mut columns[0], &mut text).unwrap();
        encoder
            .push(Batch {
                rows,
                columns: &columns,
                text: &text,
            })
            .unwrap();
    }
    let (mut file, group) = (
        FileWriter::new(Vec::new(), &schema).unwrap(),
        encoder.finish().unwrap(),
    );
    let promised = file.size_with(&group);
    file.append(group).unwrap();
    let (bytes, size) = file.finish().unwrap();
    assert!(size == bytes.len() as u64 && size <= promised);
    bytes.into()
}

fn batch(array: &ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([("v", array.clone(), true)]).unwrap()
}

fn reader(file: Bytes) -> ParquetRecordBatchReaderBuilder<Bytes> {
    let options = ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Optional);
    ParquetRecordBatchReaderBuilder::try_new_with_options(file, options)
        .unwrap()
        .with_batch_size(1 << 20)
}

/// The least value, the greatest and the count of nulls that a file of one row group states.
fn stated(file: Bytes) -> [ArrayRef; 3] {
    let reader = reader(file);
    let converter =
        StatisticsConverter::try_new("v", reader.schema(), reader.parquet_schema()).unwrap();
    let groups = reader.metadata().row_groups();
    let nulls = Arc::new(converter.row_group_null_counts(groups).unwrap());
    [
        converter.row_group_mins(groups).unwrap(),
        converter.row_group_maxes(groups).unwrap(),
        nulls,
    ]
}

/// Values that repeat at first and may stop repeating, with runs, and with nulls from some row on.
fn random_array(kind: Type, rows: usize, random: &mut Rng) -> ArrayRef {
    let (few, turn) = (
        random.choice([1, 3, 300, 20_000]).unwrap(),
        random.usize(..2 * rows),
    );
    let (nulls, nulls_from, sticky) = (
        random.choice([0, 1, 50, 100]).unwrap(),
        random.usize(..rows),
        random.bool(),
    );
    let (mut numbers, mut number) = (Vec::new(), 1);
    for row in 0..rows {
        if !sticky || random.u8(..) < 4 {
            number = if row < turn {
                random.i64(0..few) - few / 2
            } else {
                random.i64(-99_999_999..99_999_999)
            } * 2
                + 1;
        }
        numbers.push((row < nulls_from || random.u8(..100) >= nulls).then_some(number));
    }
    let numbers = numbers.into_iter();
    let array: ArrayRef = match kind {
        Type::String => {
            Arc::new(arrow_array::StringArray::from_iter(numbers.map(|n| {
                n.map(|n| "é".repeat(n as usize % 23) + &n.to_string())
            })))
        }
        Type::Bool => Arc::new(arrow_array::BooleanArray::from_iter(
            numbers.map(|n| n.map(|n| n % 3 == 0)),
        )),
        Type::Int8 => Arc::new(arrow_array::Int8Array::from_iter(
            numbers.map(|n| n.map(|n| n as i8)),
        )),
        Type::Date => Arc::new(arrow_array::Int32Array::from_iter(
            numbers.map(|n| n.map(|n| n as i32)),
        )),
        _ => Arc::new(arrow_array::Int64Array::from_iter(numbers)),
    };
    arrow_cast::cast(&array, &arrow::data_type(kind)).unwrap()
}

#[test]
fn every_type_reads_back_with_true_statistics() {
    let decimal = |precision, scale| Type::Decimal { precision, scale };
    let numbers = [
        Type::Int8,
        Type::Int32,
        Type::Int64,
        Type::Float32,
        Type::Float64,
        decimal(9, 0),
        decimal(18, 3),
        decimal(38, 20),
    ];
    let others = [
        Type::String,
        Type::String,
        Type::String,
        Type::Bool,
        Type::Date,
        Type::Timestamp,
        Type::TimestampNs,
    ];
    let (mut random, kernels) = (Rng::with_seed(8), Kernel::available());
    for kind in numbers.into_iter().chain(others) {
        for rows in [1, 9, 5000, 5000, 90_000] {
            let array = random_array(kind, rows, &mut random);
            let codecs = [
                Codec::Zstd(1),
                Codec::Snappy,
                Codec::Lz4,
                Codec::Uncompressed,
                Codec::Gzip(1),
            ];
            let ours = encoded(
                &array,
                random.choice(codecs).unwrap(),
                random.choice(&kernels).unwrap().1,
            );
            let read = reader(ours.clone())
                .build()
                .unwrap()
                .next()
                .unwrap()
                .unwrap();
            assert!(read.column(0) == &array, "{kind}, {rows} rows");

            let mut writer =
                ArrowWriter::try_new(Vec::new(), batch(&array).schema(), None).unwrap();
            writer.write(&batch(&array)).unwrap();
            assert_eq!(
                stated(ours),
                stated(writer.into_inner().unwrap().into()),
                "{kind}, {rows} rows"
            );
        }
    }
}

fn reads_back(array: ArrayRef) -> usize {
    let sizes = Kernel::available().into_iter().map(|(name, kernel)| {
        let file = encoded(&array, Codec::default(), kernel);
        let read = reader(file.clone())
            .build()
            .unwrap()
            .next()
            .unwrap()
            .unwrap();
        assert!(
            read.column(0).to_data().buffers() == array.to_data().buffers(),
            "{name}"
        );
        file.len()
    });
    sizes.max().unwrap()
}

#[test]
fn prices_keep_their_bits_among_odd_floats_and_while_their_range_moves() {
    let mut random = Rng::with_seed(9);
    let odd = [
        -0.0,
        0.0,
        f64::NAN,
        -f64::NAN,
        f64::INFINITY,
        0.1 + 0.2,
        5e-324,
        1e300,
        -4.5e15,
        12.345,
    ];
    for (drift, rarity) in [(0, 100), (50, 100), (2, 1000), (0, 3)] {
        let price = |row: i32| match random.u32(..rarity) {
            0 => random.choice(odd).unwrap(),
            _ => f64::from(random.i32(-300..300) + row / 1000 * drift * drift) / 100.0,
        };
        let prices: Vec<_> = (0..30_000).map(price).collect();
        reads_back(Arc::new(arrow_array::Float32Array::from_iter_values(
            prices.iter().map(|&it| it as f32),
        )));
        assert!(reads_back(Arc::new(arrow_array::Float64Array::from(prices))) < 30_000 * 4);
    }
    let ends = [i64::MIN, i64::MIN + 1, -1, 0, i64::MAX];
    let integer = |row| {
        if row < 3000 {
            random.i64(0..9)
        } else {
            random.choice(ends).unwrap()
        }
    };
    reads_back(Arc::new(arrow_array::Int64Array::from_iter_values(
        (0..9000).map(integer),
    )));
}

#[test]
fn texts_that_differ_only_in_length_or_far_in_stay_apart() {
    let mut random = Rng::with_seed(10);
    for longest in [8, 9, 16, 24, 25, 31, 32, 33, 300] {
        let text =
            |_| "\0".repeat(random.usize(..longest)) + random.choice(["", "\0", "a", "b"]).unwrap();
        reads_back(Arc::new(arrow_array::StringArray::from_iter_values(
            (0..6000).map(text),
        )));
    }
}

#[test]
fn pages_of_prose_and_of_measurements_read_back_and_shrink() {
    let mut random = Rng::with_seed(11);
    let words: Vec<String> = (0..300)
        .map(|_| {
            (0..random.usize(2..11))
                .map(|_| random.lowercase())
                .chain([' '])
                .collect()
        })
        .collect();
    let prose = |_| {
        (0..12)
            .map(|_| random.choice(&words).unwrap().as_str())
            .collect::<String>()
    };
    assert!(
        reads_back(Arc::new(arrow_array::StringArray::from_iter_values(
            (0..8000).map(prose)
        ))) < 250_000
    );
    let floats = (0..70_000).map(|_| f64::from(random.u32(..9_000_000)) / 1000.0);
    assert!(
        reads_back(Arc::new(arrow_array::Float64Array::from_iter_values(
            floats
        ))) < 70_000 * 6
    );
}

#[test]
fn each_page_is_indexed_with_its_own_bounds() {
    let array: ArrayRef = Arc::new(arrow_array::Int64Array::from_iter_values(0..100_000));
    let reader = reader(encoded(&array, Codec::Snappy, Kernel::Portable));
    let (metadata, index) = (reader.metadata(), reader.metadata().page_index().unwrap());
    let converter =
        StatisticsConverter::try_new("v", reader.schema(), reader.parquet_schema()).unwrap();
    let pages = index.offset_index(0, 0).unwrap().page_locations();
    let firsts: ArrayRef = Arc::new(arrow_array::Int64Array::from_iter_values(
        pages.iter().map(|page| page.first_row_index),
    ));
    assert!(pages.len() > 2 && converter.data_page_mins(index.as_ref(), &[0]).unwrap() == firsts);
    assert!(
        !metadata
            .row_group(0)
            .column(0)
            .encodings_mask()
            .is_set(Encoding::RLE_DICTIONARY)
    );
}

#[test]
fn float_bounds_leave_out_nan_cover_both_zeros_and_are_in_type_order() {
    let array: ArrayRef = Arc::new(arrow_array::Float64Array::from(vec![
        f64::NAN,
        0.0,
        -f64::NAN,
    ]));
    let reader = reader(encoded(&array, Codec::Uncompressed, Kernel::Portable));
    let Some(Statistics::Double(found)) = reader.metadata().row_group(0).column(0).statistics()
    else {
        panic!()
    };
    let bits = [found.min_opt(), found.max_opt()].map(|bound| bound.unwrap().to_bits());
    assert_eq!(
        (bits, found.nan_count_opt()),
        ([(-0f64).to_bits(), 0], Some(2))
    );
    assert!(matches!(
        reader.metadata().file_metadata().column_order(0),
        ColumnOrder::TYPE_DEFINED_ORDER(_)
    ));
}

#[test]
fn long_text_gets_short_bounds_that_still_hold() {
    let value = format!("a{}", "é".repeat(100));
    let array: ArrayRef = Arc::new(arrow_array::StringArray::from(vec![value.as_str()]));
    let reader = reader(encoded(&array, Codec::Uncompressed, Kernel::Portable));
    let found = reader
        .metadata()
        .row_group(0)
        .column(0)
        .statistics()
        .unwrap();
    let [low, high] = [found.min_bytes_opt(), found.max_bytes_opt()]
        .map(|bound| str::from_utf8(bound.unwrap()).unwrap());
    assert!(
        low < value.as_str() && value.as_str() < high && high.len() <= 65 && !found.max_is_exact()
    );
}
