//! Any text is either refused as a setup, or gives a layout that reads back the same from TOML.
//!
//! Each language has its own function here, and a fuzz target of that name.

use super::Coverage;
use crate::layout::{Layout, SetupLanguage};

pub fn sas(data: &[u8]) -> Coverage {
    check(SetupLanguage::Sas, data)
}

pub fn spss(data: &[u8]) -> Coverage {
    check(SetupLanguage::Spss, data)
}

pub fn stata(data: &[u8]) -> Coverage {
    check(SetupLanguage::Stata, data)
}

pub fn ddi(data: &[u8]) -> Coverage {
    check(SetupLanguage::Ddi, data)
}

pub fn positions(data: &[u8]) -> Coverage {
    check(SetupLanguage::Positions, data)
}

fn check(language: SetupLanguage, data: &[u8]) -> Coverage {
    let text = String::from_utf8_lossy(data);
    let Ok(mut layout) = Layout::from_setup(language, &text, "fuzz") else {
        return Coverage::Skipped;
    };
    assert!(layout.all_columns().next().is_some());
    layout.warnings.clear();
    let read_back = Layout::from_toml(&layout.to_toml(), "printed").unwrap();
    assert_eq!(read_back, layout);
    Coverage::Checked
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, mixture};

    /// Checks setups that have up to three `fields`, and then some `statements`, inside a `frame`.
    /// Every other one gets a few bytes moved, so that it breaks the grammar.
    fn run(check: fn(&[u8]) -> Coverage, frame: [&str; 2], fields: &str, statements: &str) {
        let generate = |random: &mut Rng| {
            let fields = mixture(random, fields, "\n", 3);
            let statements = mixture(random, statements, "\n", 4);
            let mut bytes = [frame[0], &fields, frame[1], &statements]
                .concat()
                .into_bytes();
            for _ in 0..random.usize(..2) * random.usize(1..4) {
                let byte = bytes.remove(random.usize(..bytes.len()));
                bytes.insert(random.usize(..bytes.len()), byte);
            }
            bytes
        };
        let cases = Cases {
            total: 600,
            min_checked: 150,
        };
        cases.run(generate, check);
    }

    #[test]
    fn a_sas_setup_is_refused_or_prints_as_the_same_layout() {
        let fields = "a 1-3|b $4|c 5-9 .2|@7 d comma6.1|+1 e $char2.|/|#2|(q1-q3) (2*1. +1 2.)|\
            f date7.|t $ 1 @; if t = 'H' then input";
        let statements = "label a = 'é' b = it;|if a = 9 or 1 < a <= 3 then a = .;|c = c / 10;|\
            * it's;|/* ; */|if b in ('x') then b = '';|do;|end;|attrib c length=$2 label='x';|'";
        run(sas, ["data; input ", ";"], fields, statements);
    }

    #[test]
    fn an_spss_setup_is_refused_or_prints_as_the_same_layout() {
        let fields =
            "a 1-3|b 4 (A)|c 5-9 (2)|q1 TO q3 1-6|/|/2|d e (T3, 2(F2.1, 1X))|f 1-8 (ADATE)";
        let statements = "VAR LAB a 'é' / b \"x\".|MISSING VALUES ALL (9, LO THRU -1.5).|* it's|\
            RECODE a (1=SYSMIS).|IF (c = 1) c = $SYSMIS.|COMPUTE c = c / 10.|DO IF a.|/* x||'.";
        run(spss, ["DATA LIST / ", ".\n"], fields, statements);
    }

    #[test]
    fn a_stata_setup_is_refused_or_prints_as_the_same_layout() {
        let fields = "a 1-3|str b 4|long c 2: 5-9|/|2 lines";
        let statements = "label var a `\"é\"';|replace a = . if inrange(a, 1, 2);|* it;|// x|\
            replace c = c / 10;|mvdecode _all, mv(9);|keep if b == \"H\";|#d cr|if x {;|};|`\"";
        run(stata, ["#d ;\ninfix ", " using x;"], fields, statements);
        let entries = "_column(3) a %2f|str2 b :l %2s \"é\"|_skip(2) c %5.2f|_newline d %1f|* x";
        run(stata, ["dictionary {\n", "\n}\n"], entries, "1 2|\"");
    }

    #[test]
    fn a_codebook_is_refused_or_prints_as_the_same_layout() {
        let fields = "<var name='a' dcml='2'><location StartPos='1' EndPos='3'/></var>|\
            <var ID='b'><location StartPos='4' width='2'/><labl>&#233;&amp;</labl></var>|\
            <var name='c'><location StartPos='1' width='1' RecSegNo='2'/></var>";
        let rest = "<!-- x -->|<f><fileType charset='latin1'/></f>|<![CDATA[<]]>";
        run(ddi, ["<dataDscr>", "</dataDscr>"], fields, rest);
    }

    #[test]
    fn a_table_of_positions_is_refused_or_prints_as_the_same_layout() {
        let rows = "a,0,3|b,1,2|\"é,\",3,1|c,7,100,x";
        run(
            positions,
            ["column,start,length\n", "\n"],
            rows,
            "||d,9,1|e,9,NA",
        );
    }
}
