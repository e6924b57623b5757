//! Data that is read by a publisher's setup file: its values, its labels, and what `sniff` prints.

use crate::support::{Scratch, many_rows};

/// A folder with `setup` in the file `name`, and `data` in `in.txt`.
fn scratch_with(name: &str, setup: impl AsRef<[u8]>, data: &str) -> Scratch {
    let scratch = Scratch::new();
    scratch.write(name, setup).write("in.txt", data);
    scratch
}

#[test]
fn a_setup_and_the_toml_that_sniff_prints_read_the_same() {
    let setup =
        "input id 1-3 pay 4-8 .2 kg 9-12; if id >= 998 then id = .; if kg = 99 then kg = .;";
    let data = "00701234  70\n9991.23499.0\n  .9999.61.5\n";
    let scratch = scratch_with("s.sas", setup, data);
    let script = "fastetl convert in.txt --layout s.sas -o a.parquet
        fastetl sniff s.sas > s.toml
        fastetl convert in.txt --layout s.toml -o b.parquet";
    scratch.sh(script).ok();
    let expected = ["7|12.340|70.0", "∅|1.234|∅", "∅|9999.000|61.5"];
    assert_eq!(scratch.rows("a.parquet"), expected);
    assert_eq!(scratch.rows("b.parquet"), expected);
}

#[test]
fn late_text_keeps_a_numeric_column_as_written_but_is_bad_among_implied_decimals() {
    let data = many_rows(|_| "0000007".into()) + "      x\n";
    let scratch = scratch_with("whole.sas", "input a 1-7;", &data);
    scratch.write("places.sas", "input a 1-7 .1;");
    let done = scratch.sh("fastetl convert in.txt --layout whole.sas -o a.parquet");
    done.ok().says(&["kept as text"]);
    assert_eq!(scratch.rows("a.parquet")[0], "0000007");
    let done = scratch.sh("fastetl convert in.txt --layout places.sas -o b.parquet");
    done.fails(1, &["line 150001", "\"x\""]);
}

#[test]
fn each_line_of_a_record_counts_from_its_own_start() {
    let setup = "DATA LIST RECORDS=3 /1 name 1-4 (A) /3 n 2-3.";
    let data = "Åse unread\nunread\n 12\nI\n\n  7\n";
    let scratch = scratch_with("s.sps", setup, data);
    let script = "fastetl convert in.txt --layout s.sps -o a.parquet";
    scratch.sh(script).ok();
    assert_eq!(scratch.rows("a.parquet"), ["Åse|12", "I|7"]);
}

#[test]
fn labels_in_an_old_code_page_survive_partitions_and_appends() {
    let setup = b"DATA LIST / k 1 n 2-3.\r\nVARIABLE LABELS n 'Ann\xE9e'.\r\n";
    let scratch = scratch_with("s.sps", setup, "107\n208\n");
    let script = "fastetl convert in.txt --layout s.sps -o parts --partition-by k
        fastetl convert in.txt --layout s.sps -o a.parquet
        fastetl convert in.txt --layout s.sps -o a.parquet --mode append";
    scratch.sh(script).ok();
    for table in ["parts", "a.parquet"] {
        for batch in scratch.batches(table) {
            let schema = batch.schema();
            let field = schema.field_with_name("n").unwrap();
            assert_eq!(field.metadata()["label"], "Année");
        }
        let shown = scratch.fastetl(&["show", table]).ok();
        assert!(shown.stdout.contains("Année"), "{}", shown.stdout);
    }
}

#[test]
fn a_recode_is_warned_of_by_convert_and_by_sniff() {
    let scratch = scratch_with("s.sps", "DATA LIST / a 1.\nRECODE a (1=2).", "1\n");
    for script in [
        "fastetl convert in.txt --layout s.sps -o a.parquet",
        "fastetl sniff --layout s.sps",
    ] {
        scratch.sh(script).ok().says(&["line 2 is not applied"]);
    }
    assert_eq!(scratch.rows("a.parquet"), ["1"]);
}

#[test]
fn a_last_column_with_no_end_takes_the_rest_and_a_point_is_null_only_among_numbers() {
    let setup = "start,end,col_names\n1,2,n\n4,NA,note\n";
    let scratch = scratch_with("s.csv", setup, "12 .\n . a much longer note\n");
    let script = "fastetl convert in.txt --layout s.csv -o a.parquet";
    scratch.sh(script).ok();
    assert_eq!(scratch.rows("a.parquet"), ["12|.", "∅|a much longer note"]);
}

#[test]
fn sniff_takes_a_csv_file_for_positions_only_by_a_standard_header() {
    let scratch = Scratch::new();
    scratch.write("positions.csv", "column,start,length\ngene,5,3\n");
    scratch.write("data.csv", "name,start,end\ngene,5,7\n");
    let sniff = |file| scratch.fastetl(&["sniff", file]).ok().stdout;
    assert!(sniff("positions.csv").contains("name = \"gene\"\nstart = 6\nend = 8"));
    assert!(sniff("data.csv").contains("name = \"start\""));
}

#[test]
fn a_do_file_is_read_with_the_dictionary_that_it_names() {
    let do_file = "local dct \"C:\\in\\Pay\"\nquietly infile using \"`dct'\", using(x.dat) clear\n\
        replace pay = pay / 10\n";
    let dictionary = "dictionary using ${raw}/x.dat {\n_column(2) pay %3f\n}\n";
    let scratch = scratch_with("s.do", do_file, "x123\n");
    let convert = || scratch.sh("fastetl convert in.txt -l s.do -o a.parquet -m overwrite");
    convert().fails(2, &["s.do, line 2", "Pay.dct is not beside"]);

    scratch.write("s.dct", dictionary);
    convert().ok().says(&["s.dct is read in its place"]);
    scratch.write("PAY.DCT", dictionary.replace("(2) pay %3f", "(3) pay %2f"));
    assert!(!convert().ok().stderr.contains("warning"));
    assert_eq!(scratch.rows("a.parquet"), ["2.3"]);

    scratch.write("PAY.DCT", "dictionary {\n\n\npay\n}\n");
    convert().fails(2, &["PAY.DCT, line 4"]);
}

#[test]
fn a_program_that_was_shipped_as_a_text_file_is_recognised() {
    for program in ["input a 2-3;", "DATA LIST / a 2-3.", "infix a 2-3 using x"] {
        let scratch = scratch_with("setup.txt", program, "x12\n");
        let script = "fastetl convert in.txt -l setup.txt -o a.parquet";
        scratch.sh(script).ok();
        assert_eq!(scratch.rows("a.parquet"), ["12"]);
    }
}
