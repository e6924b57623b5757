use super::parsed_sample::{Extent, ParsedSample};
use super::*;
use crate::format::delimited::options::delimiter_name;

fn detect_with(text: &str, layout: &str) -> DetectedTable {
    let layout = Layout::from_toml(layout, "test").unwrap();
    detect_table(text.as_bytes(), true, &layout).unwrap()
}

/// The names and the first row that are detected in `text`, each joined by `/`.
fn names_and_first_row(text: &str) -> [String; 2] {
    let table = detect_with(text, "");
    let body = SampleText::complete(text.as_bytes(), table.data_start);
    let parsed = ParsedSample::new(body, table.dialect, Extent::FirstRows);
    let first_row = parsed.rows.get(..1).unwrap_or_default();
    let cells = names::column_names(&parsed, first_row);
    [table.names.join("/"), cells.join("/")]
}

/// Each case is a file, and its names and first row as they should be read.
#[track_caller]
fn check(cases: &[(&str, &str, &str)]) {
    let mut failures = Vec::new();
    for &(text, names, first_row) in cases {
        let found = names_and_first_row(text);
        if found != [names, first_row] {
            failures.push(format!("{text:?} gave {found:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn the_delimiter_is_found_among_lookalikes() {
    check(&[
        ("a;b\n1,5;2,5\n", "a/b", "1,5/2,5"),
        ("1,5;2,5\n3,5;4,5\n", "/", "1,5/2,5"),
        ("id,tags\n1,a|b|c\n2,d|e|f\n", "id/tags", "1/a|b|c"),
        ("id\ttext\n1\ta, b, c\n2\td, e, f\n", "id/text", "1/a, b, c"),
        (
            "name, in full;age\nBerg, Ida;4\nRao, Raj;5\n",
            "name, in full/age",
            "Berg, Ida/4",
        ),
        ("a||b||c\n1||||3\n4||x|y||6\n", "a/b/c", "1//3"),
        ("a||c\n1|2|3\n4|5|6\n", "a//c", "1/2/3"),
        ("a~|~b\n1~|~2\n", "a/b", "1/2"),
        ("a | b\nx | y\n", "a/b", "x/y"),
        ("a^b\n1^x, y\n2^z\n", "a/b", "1/x, y"),
        ("user:uid\nida:7\nraj:8\n", "user/uid", "ida/7"),
        ("x y\n1 2\n3  4\n", "x/y", "1/2"),
        ("sep=;\na,x;b\n1,2;3\n", "a,x/b", "1,2/3"),
        ("a, b\n1, \"x, y\"\n", "a/b", "1/x, y"),
        ("a, b, c\nx,\"y, z\", w\n", "a/b/c", "x/y, z/w"),
        ("a ,b \n1,2\n", "a/b", "1/2"),
        ("name, city\nIda, Oslo\n", "name/city", "Ida/Oslo"),
    ]);
}

#[test]
fn a_single_column_is_not_split() {
    check(&[
        ("price\n1,5\n2,75\n", "price", "1,5"),
        ("Preis netto\n1.234,50\n2,75\n", "Preis netto", "1.234,50"),
        ("Name\nBerg, Ida\nRao, Raj\n", "Name", "Berg, Ida"),
        ("Comment\nfine\ngood, but late\nbad\n", "Comment", "fine"),
        ("full name\nIda Berg\nRaj Rao\n", "full name", "Ida Berg"),
        ("at\n10:25:00\n11:00:00\n", "at", "10:25:00"),
        (
            "2024-01-01 10:25\n2024-01-02 11:00\n",
            "",
            "2024-01-01 10:25",
        ),
        (
            "https://a.test/x\nhttps://b.test/y\n",
            "",
            "https://a.test/x",
        ),
        ("tags\na;b\nc;d\n", "tags", "a;b"),
    ]);
}

#[test]
fn an_unusual_quote_or_escape_is_adopted_only_if_it_helps() {
    check(&[
        ("a,b\n1,'x, y'\n2,z\n", "a/b", "1/x, y"),
        ("'a','b'\n'it''s','y'\n", "a/b", "it's/y"),
        ("a,b\n1,'t Hooft\n2,the dogs'\n3,x\n", "a/b", "1/'t Hooft"),
        ("a,b\n1,'sic'\n2,x\n3,y\n", "a/b", "1/'sic'"),
        ("a,b\n1,\"say \\\"hi\\\", ok\"\n", "a/b", "1/say \"hi\", ok"),
        ("a,b\n1,x\\,y\n2,z\n", "a/b", "1/x,y"),
        (
            "a,b\n\"C:\\dir\\\",\\\\host\\x\nD:\\,y\n",
            "a/b",
            "C:\\dir\\/\\\\host\\x",
        ),
        ("a\tb\n1\t\"open\n2\tz\n", "a/b", "1/\"open"),
    ]);
    let late = format!("a,b\n{}2,\"a \\\"b\\\" c\"\n", "1,\"x\"\n".repeat(500));
    assert_eq!(detect_with(&late, "").dialect.escape, Some(b'\\'));
    assert_eq!(
        detect_with("a,b\n1,x\n2,\"cut o", "").dialect.quote,
        Some(b'"')
    );
}

#[test]
fn lines_above_the_table_are_skipped_and_reported() {
    for title in [
        "Sales\n",
        "Sales, March 2024\n\n",
        "Sales, by town, in March\n",
        "Sales,,\n,,\n",
        "\"Sales\n",
        "# made by hand, today\n# it's \"new\n",
        "Station,12\nYear,2024\n",
        "Station,12,\nYear,2024,\n,,\n",
    ] {
        let text = format!("{title}town,day,sold\nOslo,1,2\nLima,3,4\n");
        check(&[(&text, "town/day/sold", "Oslo/1/2")]);
        let table = detect_with(&text, "");
        assert_eq!(table.skip, title.lines().count());
        let messages = [table.notes, table.warnings].concat();
        assert!(messages.concat().contains("above the table"), "{title}");
    }
    check(&[(
        "Our people,,\nname,town,job\nIda,Oslo,cook\n",
        "name/town/job",
        "Ida/Oslo/cook",
    )]);
}

#[test]
fn no_row_is_taken_for_a_title() {
    check(&[
        ("a,b,c\n1,2,3\n4,5\n6,7,8\n", "a/b/c", "1/2/3"),
        ("a,b\n1,2,3\n4,5,6\n", "a/b", "1/2/3"),
        ("a,b\nx,y,z\np,q,r\n", "a/b", "x/y/z"),
        ("a,b,c\n1,2\n3,4\n", "a/b/c", "1/2"),
        ("5,,\n1,2,3\n4,5,6\n", "//", "5//"),
        (",a\n0,5\n1,6\n", "/a", "0/5"),
        ("#,name\n1,Ida\n", "#/name", "1/Ida"),
        ("# note\n#id,name\n1,Ida\n", "#id/name", "1/Ida"),
        ("#f00,1\n#0f0,2\nblue,3\n", "/", "#f00/1"),
        ("# of items\n3\n4\n", "# of items", "3"),
    ]);
}

#[test]
fn the_header_is_told_from_the_data() {
    check(&[
        ("a,b\nx,y\n", "a/b", "x/y"),
        ("a,b\n", "a/b", ""),
        ("Ida,4\nRaj,5\n", "/", "Ida/4"),
        ("1,2,3\n4,5,6\n", "//", "1/2/3"),
        ("land,2019,2020\nNO,5,6\n", "land/2019/2020", "NO/5/6"),
        ("land,2020-01-01\nNO,5\n", "land/2020-01-01", "NO/5"),
        ("time,heat\ns,°C\n1,20\n2,21\n", "time s/heat °C", "1/20"),
        (
            ",Sales,,Cost,\ntown,q1,q2,q1,q2\nOslo,1,2,3,4\n",
            "town/Sales q1/Sales q2/Cost q1/Cost q2",
            "Oslo/1/2/3/4",
        ),
        ("a|b\n---|---\n1|2\n", "a/b", "1/2"),
        ("id,qty\nx,unknown\ny,3\nz,4\n", "id/qty", "x/unknown"),
        ("a,b\nNA,NA\n1,2\n3,4\n", "a/b", "NA/NA"),
    ]);
}

#[test]
fn a_delimiter_at_the_end_of_each_row_opens_no_column() {
    for text in ["a,b,\n1,2,\n", "a,b\n1,2,\n3,4,\n", "1|2|\n3|4|\n"] {
        let table = detect_with(text, "");
        assert!(table.trailing_delimiter && table.names.len() == 2, "{text}");
    }
    for text in ["a,b,c\n1,2,\n", "a,b,\n1,2,3\n"] {
        assert!(!detect_with(text, "").trailing_delimiter, "{text}");
    }
}

#[test]
fn what_is_given_is_obeyed_and_not_reported() {
    let table = detect_with(
        "x\n1;2,3\n4;5,6\n",
        "delimiter = ','\nskip = 1\nheader = true",
    );
    assert_eq!(table.names, ["1;2", "3"]);
    assert_eq!(table.notes, [""; 0]);
    let table = detect_with(
        "H|x\nD|1|2|3\nT\n",
        "record = [{ name = 'd', column = [{ name = 'a', field = 2 }] }]",
    );
    assert_eq!(delimiter_name(&table.dialect.delimiter), "|");
    assert_eq!(table.data_start, 0);
}

#[test]
fn an_aligned_file_is_told_to_try_widths_guess() {
    let hinted = |text| {
        detect_with(text, "")
            .warnings
            .concat()
            .contains("--widths guess")
    };
    assert!(hinted(
        "New York   12  x\nLima        7  y\nSan Jose  130  z\n"
    ));
    assert_eq!(
        detect_with("5ACME      0001\n6IDA       0002\n", "").header_rows,
        0
    );
    assert!(!hinted(
        " id | name    | n\n----+---------+---\n  1 | Ida     | 3\n 10 | Raj Rao | 4\n"
    ));
    assert!(!hinted("name\nIda Berg\nRaj Rao\nBo Li\n"));
}

#[test]
fn a_delimiter_in_a_title_does_not_win_over_the_one_in_the_table() {
    check(&[
        (
            "Sales, March\ntown;sold\nOslo;1,5\nLima;2,5\n",
            "town/sold",
            "Oslo/1,5",
        ),
        (
            "\"name,\nin full\";n\nIda;1,5\nRaj;2,5\n",
            "name,\nin full/n",
            "Ida/1,5",
        ),
    ]);
}

#[test]
fn the_headers_that_the_rules_cite_are_recognised() {
    check(&[
        ("# x,y\n1,2\n", "# x/y", "1/2"),
        ("\"sep=;\",,\na;b\n1;2\n", "a/b", "1/2"),
        ("Sales\n\nprice\n12\n", "price", "12"),
        ("0,1,2\n0.5,0.1,0.7\n", "0/1/2", "0.5/0.1/0.7"),
        ("name,2020\nIda,yes\n", "name/2020", "Ida/yes"),
        (
            "a,b,c\nlow,mid,high\n1,2,3\n4,5,6\n7,8,9\n",
            "a low/b mid/c high",
            "1/2/3",
        ),
    ]);
}

#[test]
fn quotes_that_could_as_well_be_text_get_a_warning() {
    let warns = |text: &str| {
        let warnings = detect_with(text, "").warnings;
        warnings.iter().any(|it| it.contains("--quote none"))
    };
    assert!(warns(
        "0\t\"\t9\t\"\n1\t\"\t9\ttwo\n2\tone\t9\t\"\n3\t\"\t9\t\"\n"
    ));
    assert!(warns("1,\",5,\"\n2,\",6,\"\n3,\",7,\"\n"));
    assert!(!warns("1,\"Berg, Ida\"\n2,\"Rao, Raj\"\n"));
    assert!(!warns("1,\"a,b,\"\n2,\"c,d,\"\n"));
    assert!(!warns("1,\"one\"\n2,\"9 Oak Ave\nSalem, OR\"\n3,x\n"));
    assert!(!warns("1,\"two\nlines\",5\n2,\"one\",6\n"));
}
