//! What must not change by accident: values, declared types, the user's files, and the terminal.

use crate::support::{Scratch, convert_text};

#[test]
fn points_that_may_separate_thousands_are_kept_as_text() {
    for text in ["k;n\na;1.234\nb;12.345\n", "k\tn\na\t30.000\nb\t870\n"] {
        let (table, done) = convert_text(text, &[]);
        assert!(table.starts_with("k: Utf8, n: Utf8"), "{table}");
        done.says(&["\"n\"", "--decimal-comma"]);
        let (table, _) = convert_text(text, &["--decimal-comma"]);
        assert!(table.starts_with("k: Utf8, n: Int64"), "{table}");
        let (_, done) = convert_text(text, &["--type", "n=float64"]);
        done.says(&["\"n\"", "--decimal-comma"]);
    }
}

#[test]
fn points_are_decimal_where_nothing_speaks_for_thousands() {
    for text in [
        "k;n\na;1.250\nb;0.875\n",
        "k;n\n0.5;1.250\n1.5;2.375\n",
        "k;n\na;1.250\nb;123456\n",
        "k,n\na,1.250\nb,0\nc,30.000\n",
        "k,n\na,1.125\nb,870\n",
    ] {
        let (table, _) = convert_text(text, &[]);
        assert!(table.contains("n: Float64"), "{table}");
    }
}

#[test]
fn doubtful_points_between_commas_are_decimal_with_a_warning() {
    let (table, done) = convert_text("k,n\na,7.250\nb,17\n", &[]);
    assert!(table.contains("n: Float64"), "{table}");
    done.says(&["--decimal-comma"]);
}

#[test]
fn commas_between_thousands_are_reported() {
    let (table, done) = convert_text("k,n\na,\"100,200\"\nb,\"1,300,400\"\n", &[]);
    assert_eq!(table, "k: Utf8, n: Int64 = a|100200; b|1300400");
    done.says(&["\"n\"", "thousands"]);
}

#[test]
fn amounts_are_numbers_only_under_a_declared_type() {
    let text = "k,n\na,\"$1,234.50\"\nb,(12.00)\nc,0.07-\n";
    let (table, _) = convert_text(text, &["--type", "n=decimal(8,2)"]);
    assert!(table.ends_with("a|1234.50; b|-12.00; c|-0.07"), "{table}");
    let (table, _) = convert_text(text, &[]);
    assert!(
        table.ends_with("a|$1,234.50; b|(12.00); c|0.07-"),
        "{table}"
    );
}

#[test]
fn a_type_from_sniff_or_from_the_target_changes_no_value() {
    for (today, tomorrow, flags) in [
        ("12", "007", ""),
        ("12", "$5", ""),
        ("12", "12E3", ""),
        ("true", "1", ""),
        ("1.5", "9007199254740993", ""),
        ("0.5", "16777217", "--narrow"),
        ("2024-03-01", "2024-03-02 10:30:00", ""),
        ("2024-03-01T10:00:00Z", "2024-03-02 10:30:00", ""),
    ] {
        let scratch = Scratch::new();
        scratch.write("today.csv", format!("id,v\n1,{today}\n"));
        scratch.write("in.csv", format!("id,v\n2,{today}\n3,{tomorrow}\n"));
        scratch
            .sh(&format!("fastetl sniff today.csv {flags} > l.toml"))
            .ok();
        scratch.sh("fastetl convert today.csv -l l.toml -o t").ok();
        for later in ["-l l.toml", "-o t -m append"] {
            let done = scratch.sh(&format!("fastetl convert in.csv {later}"));
            done.fails(1, &["line 3", "would change"]);
        }
    }
}

#[test]
fn a_type_that_the_user_declares_overrides_a_sniffed_one() {
    let scratch = Scratch::new();
    scratch
        .write("today.csv", "id,v\n1,12\n")
        .write("in.csv", "id,v\n2,007\n");
    scratch
        .sh("fastetl sniff today.csv > l.toml && fastetl convert in.csv -l l.toml -t v=int64")
        .ok();
    assert_eq!(scratch.rows("in.parquet"), ["2|7"]);
}

#[test]
fn a_declared_timestamp_does_not_gain_a_time_zone() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id,at\n1,2024-03-01T10:00:00+02:00\n");
    let done = scratch.sh("fastetl convert in.csv -t at=timestamp");
    done.fails(1, &["has a time zone", "declare timestamptz"]);

    scratch.write(
        "l.toml",
        "column = [{ name = 'at', type = 'timestamp', zone_from_values = true }]",
    );
    scratch
        .sh("fastetl convert in.csv -l l.toml")
        .ok()
        .says(&["timestamptz"]);
}

#[test]
fn rejects_replace_only_earlier_rejects() {
    let scratch = Scratch::new();
    let layout = "type = { id = 'int64' }\n";
    scratch
        .write("in.csv", "id\n1\nx\n")
        .write("l.toml", layout);
    let convert = |flags: &str| {
        scratch.sh(&format!(
            "fastetl convert in.csv -l l.toml -m overwrite {flags}"
        ))
    };
    convert("--rejects l.toml").fails(2, &["l.toml exists, and holds something else"]);
    assert_eq!(scratch.read("l.toml"), layout);
    convert("--rejects -").fails(2, &["/dev/stderr"]);
    scratch.sh("ln -s . here").ok();
    convert("--rejects here/in.parquet").fails(2, &["cannot be the output"]);

    convert("--rejects bad.txt").ok();
    convert("--rejects bad.txt").ok();
}

#[cfg(target_os = "linux")]
#[test]
fn a_failed_commit_keeps_the_earlier_rejects() {
    let scratch = Scratch::new();
    scratch
        .write("in.csv", "id\n1\nx\n")
        .write("bad.jsonl", "earlier\n");
    let done =
        scratch.sh("fastetl convert in.csv -t id=int64 --rejects bad.jsonl -o - > /dev/full");
    done.fails(1, &["No space left"]);
    assert_eq!(scratch.read("bad.jsonl"), "earlier\n");
}

#[test]
fn a_printed_layout_escapes_control_characters_and_reads_back() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "a\u{1b}[2J,b\\\u{9b}2J,c\u{202e}\n1,2,3\n");
    scratch
        .sh("fastetl sniff in.csv > l.toml && fastetl convert in.csv -l l.toml")
        .ok();
    assert!(scratch.read("l.toml").is_ascii());
}

#[test]
fn an_empty_layout_is_a_mistake() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "id\n1\n").write("l.toml", "\n");
    let done = scratch.sh("fastetl convert in.csv -l l.toml");
    done.fails(2, &["l.toml", "the layout is empty"]);
}

#[cfg(feature = "sql")]
#[test]
fn an_empty_pipeline_is_a_mistake() {
    let scratch = Scratch::new();
    scratch.write("p.toml", "");
    scratch
        .sh("fastetl run p.toml")
        .fails(2, &["p.toml", "the pipeline is empty"]);
}
