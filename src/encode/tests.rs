//! Tests our encoder against the `parquet` crate: its reader must get the values back, and its
//! writer must arrive at the same statistics.

use std::sync::Arc;

use arrow_array::{
    Array, ArrayRef, BooleanArray, Float32Array, Float64Array, Int8Array, Int32Array, Int64Array,
    ListArray, MapArray, RecordBatch, StringArray, StructArray,
};
use arrow_buffer::{NullBuffer, OffsetBuffer};
use arrow_cast::display::{ArrayFormatter, FormatOptions};
use arrow_schema::DataType;
use bytes::Bytes;
use fastrand::Rng;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_reader::statistics::StatisticsConverter;
use parquet::arrow::arrow_reader::{ArrowReaderOptions, ParquetRecordBatchReaderBuilder};
use parquet::basic::{ColumnOrder, Encoding};
use parquet::file::metadata::PageIndexPolicy;
use parquet::file::statistics::Statistics as ParquetStatistics;

use super::*;
use crate::column::{Arena, Batch, Collector, ColumnBuffer, arrow};
use crate::layout::{NestedType, Type};
use crate::simd::Kernel;

const COLUMN_NAME: &str = "v";
const BATCH_ROWS: usize = 1500;

fn record_batch(array: &ArrayRef) -> RecordBatch {
    RecordBatch::try_from_iter_with_nullable([(COLUMN_NAME, array.clone(), true)]).unwrap()
}

/// A file of one row group with `array` as its only column. Also checks the writer's size bound.
fn encode_file(array: &ArrayRef, codec: Codec, kernel: Kernel) -> Bytes {
    let fields = arrow::fields(&record_batch(array).schema()).unwrap();
    let schema = FileSchema::new(&fields).unwrap();
    let mut encoder = RowGroupEncoder::new(&schema, codec, kernel, usize::MAX);
    for start in (0..array.len()).step_by(BATCH_ROWS) {
        let rows = BATCH_ROWS.min(array.len() - start);
        let slice = array.slice(start, rows);
        let mut column = ColumnBuffer::default();
        let mut text = Arena::default();
        arrow::from_array(&slice, fields[0].data_type, &mut column, &mut text).unwrap();
        let batch = Batch {
            rows,
            columns: &[column],
            text: &text,
        };
        encoder.push(batch).unwrap();
    }
    let row_group = encoder.finish().unwrap();
    let mut file = FileWriter::new(Vec::new(), &schema).unwrap();
    let max_size = file.max_size_with(&row_group);
    file.append(row_group).unwrap();
    let (bytes, size) = file.finish().unwrap();
    assert_eq!(size, bytes.len() as u64);
    assert!(size <= max_size);
    bytes.into()
}

fn encode_with_arrow_writer(array: &ArrayRef) -> Bytes {
    let batch = record_batch(array);
    let mut writer = ArrowWriter::try_new(Vec::new(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.into_inner().unwrap().into()
}

fn open(file: Bytes) -> ParquetRecordBatchReaderBuilder<Bytes> {
    let options = ArrowReaderOptions::new().with_page_index_policy(PageIndexPolicy::Optional);
    ParquetRecordBatchReaderBuilder::try_new_with_options(file, options)
        .unwrap()
        .with_batch_size(1 << 20)
}

fn read_column(file: Bytes) -> ArrayRef {
    let mut batches = open(file).build().unwrap();
    let batch = batches.next().unwrap().unwrap();
    batch.column(0).clone()
}

fn statistics_converter(
    reader: &ParquetRecordBatchReaderBuilder<Bytes>,
) -> StatisticsConverter<'_> {
    StatisticsConverter::try_new(COLUMN_NAME, reader.schema(), reader.parquet_schema()).unwrap()
}

/// The minimum, maximum and null count that the footer states for each row group.
fn footer_statistics(file: Bytes) -> [ArrayRef; 3] {
    let reader = open(file);
    let converter = statistics_converter(&reader);
    let row_groups = reader.metadata().row_groups();
    [
        converter.row_group_mins(row_groups).unwrap(),
        converter.row_group_maxes(row_groups).unwrap(),
        Arc::new(converter.row_group_null_counts(row_groups).unwrap()),
    ]
}

/// Checks that every kernel's file gives back the same bits. Returns the size of the largest file.
fn assert_round_trip(array: impl Array + 'static) -> usize {
    let array: ArrayRef = Arc::new(array);
    let mut max_size = 0;
    for (name, kernel) in Kernel::available() {
        let file = encode_file(&array, Codec::default(), kernel);
        max_size = max_size.max(file.len());
        let read = read_column(file);
        assert!(
            read.to_data().buffers() == array.to_data().buffers(),
            "{name}"
        );
    }
    max_size
}

/// Odd numbers that repeat at first and may stop repeating. They may come in runs, and may have
/// nulls from some row on.
fn random_numbers(rows: usize, random: &mut Rng) -> Vec<Option<i64>> {
    let distinct = random.choice([1, 3, 300, 20_000]).unwrap();
    let repeating_rows = random.usize(..2 * rows);
    let null_percent = random.choice([0, 1, 50, 100]).unwrap();
    let first_nullable_row = random.usize(..rows);
    let has_runs = random.bool();
    let mut numbers = Vec::new();
    let mut number = 1;
    for row in 0..rows {
        if !has_runs || random.u8(..) < 4 {
            let half = if row < repeating_rows {
                random.i64(0..distinct) - distinct / 2
            } else {
                random.i64(-99_999_999..99_999_999)
            };
            number = half * 2 + 1;
        }
        let is_present = row < first_nullable_row || random.u8(..100) >= null_percent;
        numbers.push(is_present.then_some(number));
    }
    numbers
}

fn random_array(data_type: Type, rows: usize, random: &mut Rng) -> ArrayRef {
    let numbers = Int64Array::from(random_numbers(rows, random));
    let array: ArrayRef = match data_type {
        Type::String => {
            let to_text = |n: i64| "é".repeat(n as usize % 23) + &n.to_string();
            let texts = numbers.iter().map(|number| number.map(to_text));
            Arc::new(StringArray::from_iter(texts))
        }
        Type::Bool => Arc::new(BooleanArray::from_unary(&numbers, |n| n % 3 == 0)),
        Type::Int8 => Arc::new(Int8Array::from_unary(&numbers, |n| n as i8)),
        Type::Date => Arc::new(Int32Array::from_unary(&numbers, |n| n as i32)),
        _ => Arc::new(numbers),
    };
    arrow_cast::cast(&array, &arrow::arrow_type(data_type)).unwrap()
}

#[test]
fn every_type_reads_back_with_true_statistics() {
    let decimal = |precision, scale| Type::Decimal { precision, scale };
    let data_types = [
        Type::Int8,
        Type::Int32,
        Type::Int64,
        Type::Float32,
        Type::Float64,
        decimal(9, 0),
        decimal(18, 3),
        decimal(38, 20),
        Type::String,
        Type::String,
        Type::String,
        Type::Bool,
        Type::Date,
        Type::Timestamp,
        Type::TimestampNs,
    ];
    let codecs = [
        Codec::Zstd(1),
        Codec::Snappy,
        Codec::Lz4,
        Codec::Uncompressed,
        Codec::Gzip(1),
    ];
    let kernels = Kernel::available();
    let mut random = Rng::with_seed(8);
    for data_type in data_types {
        for rows in [1, 9, 5000, 5000, 90_000] {
            let array = random_array(data_type, rows, &mut random);
            let codec = random.choice(codecs).unwrap();
            let &(_, kernel) = random.choice(&kernels).unwrap();
            let ours = encode_file(&array, codec, kernel);
            assert!(
                *read_column(ours.clone()) == *array,
                "{data_type}, {rows} rows"
            );

            let expected = footer_statistics(encode_with_arrow_writer(&array));
            assert_eq!(
                footer_statistics(ours),
                expected,
                "{data_type}, {rows} rows"
            );
        }
    }
}

#[test]
fn prices_read_back_exactly_among_unusual_floats_and_while_their_range_moves() {
    let unusual = [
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
    let mut random = Rng::with_seed(9);
    for (drift, rarity) in [(0, 100), (50, 100), (2, 1000), (0, 3)] {
        let price = |row: i32| match random.u32(..rarity) {
            0 => random.choice(unusual).unwrap(),
            _ => f64::from(random.i32(-300..300) + row / 1000 * drift * drift) / 100.0,
        };
        let prices: Vec<_> = (0..30_000).map(price).collect();
        let narrowed = prices.iter().map(|&price| price as f32);
        assert_round_trip(Float32Array::from_iter_values(narrowed));
        let size = assert_round_trip(Float64Array::from(prices));
        assert!(size < 30_000 * 4);
    }
}

#[test]
fn extreme_integers_read_back_after_a_narrow_range() {
    let extremes = [i64::MIN, i64::MIN + 1, -1, 0, i64::MAX];
    let mut random = Rng::with_seed(9);
    let integer = |row| match row {
        ..3000 => random.i64(0..9),
        _ => random.choice(extremes).unwrap(),
    };
    assert_round_trip(Int64Array::from_iter_values((0..9000).map(integer)));
}

#[test]
fn integers_read_back_with_true_statistics_wherever_their_range_widens() {
    let mut random = Rng::with_seed(12);
    for base in [0, -130, 65_500, i64::MIN, i64::MAX - 70_000] {
        for spans in [
            [1, 1],
            [255, 256],
            [256, 257],
            [9, 65_535],
            [65_535, 65_536],
            [3, 70_000],
        ] {
            let first_null = random.usize(..12_000);
            let value = |row: usize| {
                let span = spans[row / 4000];
                let offset = random.choice([0, span - 1, span / 2, row as i64 % 50 % span]);
                (row < first_null || !row.is_multiple_of(5)).then(|| base + offset.unwrap())
            };
            let array: ArrayRef = Arc::new(Int64Array::from_iter((0..8000).map(value)));
            let ours = encode_file(&array, Codec::default(), Kernel::chosen().unwrap());
            assert!(*read_column(ours.clone()) == *array, "{base}, {spans:?}");
            let expected = footer_statistics(encode_with_arrow_writer(&array));
            assert_eq!(footer_statistics(ours), expected, "{base}, {spans:?}");
        }
    }
}

#[test]
fn skewed_ids_hashes_and_computed_floats_take_about_what_they_must() {
    let mut random = Rng::with_seed(13);
    // These have 4.8 bits of entropy each, and would be packed into 7.
    let skewed = (0..40_000).map(|_| (random.f64().powi(4) * 100.0) as i64);
    assert!(assert_round_trip(Int64Array::from_iter_values(skewed)) < 40_000 * 5 / 8 + 1000);

    let hashes = (0..20_000).map(|_| format!("{:032x}", random.u128(..)));
    assert!(assert_round_trip(StringArray::from_iter_values(hashes)) < 20_000 * 17);

    let floats = (0..40_000).map(|_| f64::from_bits(random.u64(..) >> 2));
    assert!(assert_round_trip(Float64Array::from_iter_values(floats)) < 40_000 * 8 + 1000);
}

#[test]
fn strings_that_start_alike_have_true_statistics() {
    let mut random = Rng::with_seed(14);
    for prefix_len in [8, 15, 16, 30, 32, 40] {
        let text =
            |_| "u".repeat(prefix_len) + &random.u32(..).to_string()[..random.usize(..4)] + "/";
        let unique = (0..9000)
            .map(text)
            .enumerate()
            .map(|(row, it)| format!("{it}{row}"));
        let array: ArrayRef = Arc::new(StringArray::from_iter_values(unique));
        let ours = encode_file(&array, Codec::Uncompressed, Kernel::chosen().unwrap());
        assert_eq!(
            footer_statistics(ours),
            footer_statistics(encode_with_arrow_writer(&array))
        );
    }
}

#[test]
fn strings_that_differ_only_in_length_or_in_their_last_byte_stay_distinct() {
    let mut random = Rng::with_seed(10);
    for max_len in [1, 8, 9, 16, 24, 25, 31, 32, 33, 300] {
        let text = |_| {
            let zeros = "\0".repeat(random.usize(..max_len));
            zeros + random.choice(["", "\0", "a", "b"]).unwrap()
        };
        assert_round_trip(StringArray::from_iter_values((0..6000).map(text)));
    }
}

#[test]
fn pages_of_prose_and_of_measurements_read_back_and_shrink() {
    let mut random = Rng::with_seed(11);
    let word = |_| {
        let letters: String = (0..random.usize(2..11))
            .map(|_| random.lowercase())
            .collect();
        letters + " "
    };
    let words: Vec<String> = (0..300).map(word).collect();
    let sentence = |_| -> String {
        let chosen = (0..12).map(|_| random.choice(&words).unwrap().as_str());
        chosen.collect()
    };
    let prose_size = assert_round_trip(StringArray::from_iter_values((0..8000).map(sentence)));
    assert!(prose_size < 250_000);

    let measurements = (0..70_000).map(|_| f64::from(random.u32(..9_000_000)) / 1000.0);
    let measurements_size = assert_round_trip(Float64Array::from_iter_values(measurements));
    assert!(measurements_size < 70_000 * 6);
}

#[test]
fn each_page_is_indexed_with_its_own_minimum() {
    let row_numbers: ArrayRef = Arc::new(Int64Array::from_iter_values(0..100_000));
    let reader = open(encode_file(&row_numbers, Codec::Snappy, Kernel::Portable));
    let index = reader.metadata().page_index().unwrap();
    let pages = index.offset_index(0, 0).unwrap().page_locations();
    assert!(pages.len() > 2);

    let first_rows = pages.iter().map(|page| page.first_row_index);
    let expected: ArrayRef = Arc::new(Int64Array::from_iter_values(first_rows));
    let minimums = statistics_converter(&reader).data_page_mins(index.as_ref(), &[0]);
    assert_eq!(&minimums.unwrap(), &expected);
}

#[test]
fn values_that_never_repeat_get_no_dictionary() {
    let distinct: ArrayRef = Arc::new(Int64Array::from_iter_values(0..100_000));
    let reader = open(encode_file(&distinct, Codec::Snappy, Kernel::Portable));
    let encodings = reader.metadata().row_group(0).column(0).encodings_mask();
    assert!(!encodings.is_set(Encoding::RLE_DICTIONARY));
}

#[test]
fn float_statistics_cover_both_zeros_and_are_in_type_defined_order() {
    let array: ArrayRef = Arc::new(Float64Array::from(vec![0.0]));
    let reader = open(encode_file(&array, Codec::Uncompressed, Kernel::Portable));
    let metadata = reader.metadata();
    let Some(ParquetStatistics::Double(statistics)) = metadata.row_group(0).column(0).statistics()
    else {
        panic!("a float64 column has the statistics of doubles");
    };
    assert_eq!(statistics.min_opt().unwrap().to_bits(), (-0f64).to_bits());
    assert_eq!(statistics.max_opt().unwrap().to_bits(), 0f64.to_bits());
    assert_eq!(statistics.nan_count_opt(), Some(0));
    let order = metadata.file_metadata().column_order(0);
    assert!(matches!(order, ColumnOrder::TYPE_DEFINED_ORDER(_)));
}

#[test]
fn a_chunk_with_a_nan_has_no_bounds_and_no_column_index() {
    let array: ArrayRef = Arc::new(Float64Array::from(vec![f64::NAN, 1.5, -f64::NAN]));
    let reader = open(encode_file(&array, Codec::Uncompressed, Kernel::Portable));
    let chunk = reader.metadata().row_group(0).column(0);
    let statistics = chunk.statistics().unwrap();
    assert_eq!(statistics.min_bytes_opt(), None);
    assert_eq!(statistics.max_bytes_opt(), None);
    assert_eq!(statistics.nan_count_opt(), Some(2));
    assert_eq!(chunk.column_index_offset(), None);
}

#[test]
fn the_size_bound_counts_copied_row_groups() {
    let array: ArrayRef = Arc::new(Int64Array::from(vec![1, 2]));
    let source = encode_file(&array, Codec::Uncompressed, Kernel::Portable);
    let metadata = open(source.clone()).metadata().clone();
    let fields = arrow::fields(&record_batch(&array).schema()).unwrap();
    let mut file = FileWriter::new(Vec::new(), &FileSchema::new(&fields).unwrap()).unwrap();
    for _ in 0..20 {
        file.copy_row_group(&source, &metadata, 0).unwrap();
    }
    let max_size = file.max_size_with(&EncodedRowGroup::default());
    let (bytes, size) = file.finish().unwrap();
    assert!(size <= max_size);
    assert_eq!(read_column(bytes.into()).len(), 40);
}

#[test]
fn a_long_string_lies_between_its_truncated_minimum_and_maximum() {
    let value = format!("a{}", "é".repeat(100));
    let array: ArrayRef = Arc::new(StringArray::from(vec![value.as_str()]));
    let reader = open(encode_file(&array, Codec::Uncompressed, Kernel::Portable));
    let chunk = reader.metadata().row_group(0).column(0);
    let statistics = chunk.statistics().unwrap();
    let min = str::from_utf8(statistics.min_bytes_opt().unwrap()).unwrap();
    let max = str::from_utf8(statistics.max_bytes_opt().unwrap()).unwrap();
    assert!(min < value.as_str());
    assert!(value.as_str() < max);
    assert!(max.len() <= 65);
    assert!(!statistics.max_is_exact());
}

/// A type with at most `depth` lists, maps and structs inside each other.
fn random_type(depth: usize, random: &mut Rng) -> Type {
    const FLAT: &str = "bool int8 int64 float32 string date decimal(9,2) decimal(30,2)";
    let mut child = |depth: usize| {
        let depth = random.usize(..depth);
        random_type(depth, random)
    };
    if depth == 0 {
        let names: Vec<_> = FLAT.split(' ').collect();
        return random.choice(names).unwrap().parse().unwrap();
    }
    let (one, other) = (child(depth), child(depth));
    Type::nested(match random.u8(..3) {
        0 => NestedType::List(one),
        1 => NestedType::Map(Type::Int64, one),
        _ => NestedType::Struct(vec![("a".into(), one), ("b".into(), other)]),
    })
}

/// Values with nulls and empty lists at every level. A null list may still have elements below it.
fn random_values(data_type: Type, rows: usize, random: &mut Rng) -> ArrayRef {
    let null_percent = random.choice([0, 10, 90]).unwrap();
    let nulls: NullBuffer = (0..rows)
        .map(|_| random.u8(..100) >= null_percent)
        .collect();
    let offsets = OffsetBuffer::<i32>::from_lengths((0..rows).map(|_| random.usize(..4)));
    let elements = offsets[rows] as usize;
    let children = data_type.children();
    let mut child = |index: usize, rows| random_values(children[index].1, rows, random);
    match arrow::arrow_type(data_type) {
        DataType::List(field) => Arc::new(ListArray::new(
            field,
            offsets,
            child(0, elements),
            Some(nulls),
        )),
        DataType::Map(field, _) => {
            let DataType::Struct(pair) = field.data_type().clone() else {
                unreachable!()
            };
            let keys = Arc::new(Int64Array::from_iter_values(0..elements as i64));
            let entries = StructArray::new(pair, vec![keys, child(1, elements)], None);
            Arc::new(MapArray::new(field, offsets, entries, Some(nulls), false))
        }
        DataType::Struct(fields) => {
            let members = vec![child(0, rows), child(1, rows)];
            Arc::new(StructArray::new(fields, members, Some(nulls)))
        }
        flat => {
            let limit = random.choice([2, 100, 1_000_000]).unwrap();
            let numbers = (0..rows).map(|_| random.i32(-limit..limit)).collect();
            arrow_cast::cast(&Int32Array::new(numbers, Some(nulls)), &flat).unwrap()
        }
    }
}

#[test]
fn nested_values_of_any_shape_read_back() {
    let mut random = Rng::with_seed(5);
    let text = |array: &ArrayRef| {
        let options = FormatOptions::new().with_null("null");
        let formatter = ArrayFormatter::try_new(array, &options).unwrap();
        let rows = (0..array.len()).map(|row| formatter.value(row).to_string());
        rows.collect::<Vec<_>>()
    };
    for case in 0..36 {
        let data_type = random_type(1 + case % 6, &mut random);
        // Most cases are short, and one fills several pages.
        let rows = if case == 0 { 70_000 } else { 1600 };
        let array = random_values(data_type, rows, &mut random);
        let file = encode_file(&array, Codec::Uncompressed, Kernel::chosen().unwrap());
        let read = read_column(file);
        assert_eq!(arrow::type_holding(read.data_type()), Some(data_type));
        assert!(text(&read) == text(&array), "{data_type}");
    }
}
