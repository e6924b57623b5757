//! The habits of the programs that write most delimited files, as one table.
//!
//! `--dialect` names a row of it. Otherwise `detect::writers` tries the rows whose signs are in the
//! sample. To add a program, give it a variant of `Writer` and its habits here.

use super::escapes::EscapeStyle;
use super::signs::Sign::{self, *};
use crate::layout::Writer;

/// How one program writes a table.
pub struct Habits {
    /// What a backslash means, in those of its variants that have escapes.
    pub escape_style: EscapeStyle,
    /// The unquoted cell that is a null, in a column of any type.
    pub null: Option<&'static str>,
    /// The unquoted cell that is an empty string. It applies only along with the escapes.
    pub empty: Option<&'static str>,
    /// `="007"` is the text `007`.
    pub has_text_formulas: bool,
    pub header: HeaderStyle,
}

/// Where a program puts the columns' names.
#[derive(Clone, Copy, PartialEq)]
pub enum HeaderStyle {
    /// In the first row, if anywhere.
    Ordinary,
    /// Nowhere, unless it is asked to.
    Seldom,
    /// In the first row, which may leave out the column of row names.
    RowNames,
    /// In a row for each level, above a row with the names of the index.
    Levels,
    /// In one of the `#` lines at the top.
    Directive(Directive),
}

/// The `#` lines of a format that describes itself.
#[derive(Clone, Copy, PartialEq)]
pub struct Directive {
    /// The file starts with one of these.
    pub openings: &'static [&'static str],
    /// The line of names starts with this.
    pub prefix: &'static str,
    /// The prefix is the first name, rather than a label before it.
    pub prefix_is_name: bool,
}

const PLAIN: Habits = Habits {
    escape_style: EscapeStyle::Syntax,
    null: None,
    empty: None,
    has_text_formulas: false,
    header: HeaderStyle::Ordinary,
};

const DUMP: Habits = Habits {
    null: Some("\\N"),
    empty: Some(""),
    header: HeaderStyle::Seldom,
    ..PLAIN
};

impl Habits {
    pub fn of(writer: Writer) -> Self {
        match writer {
            Writer::None => PLAIN,
            Writer::Excel => Self {
                has_text_formulas: true,
                ..PLAIN
            },
            Writer::R => Self {
                escape_style: EscapeStyle::QuoteOnly,
                null: Some("NA"),
                header: HeaderStyle::RowNames,
                ..PLAIN
            },
            Writer::Pandas => Self {
                header: HeaderStyle::Levels,
                ..PLAIN
            },
            Writer::Spark => Self {
                escape_style: EscapeStyle::InQuotes,
                ..PLAIN
            },
            Writer::Postgres => Self {
                escape_style: EscapeStyle::Postgres,
                ..DUMP
            },
            Writer::Mysql => Self {
                escape_style: EscapeStyle::Mysql,
                ..DUMP
            },
            Writer::W3c => Self {
                null: Some("-"),
                header: HeaderStyle::Directive(Directive {
                    openings: &["#Software:", "#Version:", "#Date:", "#Remark:", "#Fields:"],
                    prefix: "#Fields:",
                    prefix_is_name: false,
                }),
                ..PLAIN
            },
            Writer::Zeek => Self {
                escape_style: EscapeStyle::Hex,
                null: Some("-"),
                empty: Some("(empty)"),
                header: HeaderStyle::Directive(Directive {
                    openings: &["#separator ", "#fields\t"],
                    prefix: "#fields",
                    prefix_is_name: false,
                }),
                ..PLAIN
            },
            Writer::Vcf => Self {
                null: Some("."),
                header: HeaderStyle::Directive(Directive {
                    openings: &["##fileformat=VCF"],
                    prefix: "#CHROM",
                    prefix_is_name: true,
                }),
                ..PLAIN
            },
        }
    }
}

/// One way in which a program quotes and escapes, and how a file shows it.
pub struct Variant {
    pub writer: Writer,
    /// The value of `--quote`. `None` leaves it to detection.
    pub quote: Option<&'static str>,
    /// The value of `--escape`.
    pub escape: &'static str,
    /// A file shows the variant if it has all the signs in one of these lists.
    pub shown_by: &'static [&'static [Sign]],
    /// The program never writes these.
    pub ruled_out_by: &'static [Sign],
    /// What the note says of it.
    pub effect: &'static str,
}

const DOUBLE: Option<&str> = Some("\"");
const UNQUOTED: Option<&str> = Some("none");
const DUMP_EFFECT: &str = "\\N is null, and backslashes start escapes";
const R_EFFECT: &str = "NA without quotes is null";

/// Of several variants that explain a file equally well, the first wins.
pub const VARIANTS: &[Variant] = &[
    // SELECT INTO OUTFILE
    Variant {
        writer: Writer::Mysql,
        quote: UNQUOTED,
        escape: "\\",
        shown_by: &[
            &[DumpNull, EscapedWhitespace],
            &[MoreRegular, EscapedWhitespace],
        ],
        ruled_out_by: &[ForeignEscape, EmptyValue, EnclosingQuotes],
        effect: DUMP_EFFECT,
    },
    // COPY TO, in its text format
    Variant {
        writer: Writer::Postgres,
        quote: UNQUOTED,
        escape: "\\",
        shown_by: &[
            &[DumpNull],
            &[NullValue],
            &[EndOfData],
            &[LetterEscape, InnerBackslashes, NoHeader],
        ],
        ruled_out_by: &[ForeignEscape, EmptyValue, EnclosingQuotes],
        effect: DUMP_EFFECT,
    },
    // SELECT INTO OUTFILE, with ENCLOSED BY '"'
    Variant {
        writer: Writer::Mysql,
        quote: DOUBLE,
        escape: "\\",
        shown_by: &[&[DumpNull]],
        ruled_out_by: &[ForeignEscape, BareEmpty, BareText, DoubledQuote],
        effect: DUMP_EFFECT,
    },
    // write.csv and write.csv2
    Variant {
        writer: Writer::R,
        quote: DOUBLE,
        escape: "none",
        shown_by: &[&[BareNa, NeedlessQuotes], &[RowNames]],
        ruled_out_by: &[BareText],
        effect: R_EFFECT,
    },
    // write.table
    Variant {
        writer: Writer::R,
        quote: DOUBLE,
        escape: "\\",
        shown_by: &[&[BareNa, NeedlessQuotes], &[RowNames]],
        ruled_out_by: &[BareText],
        effect: R_EFFECT,
    },
    Variant {
        writer: Writer::Spark,
        quote: DOUBLE,
        escape: "\\",
        shown_by: &[&[EscapedQuote]],
        ruled_out_by: &[ForeignEscape, DoubledQuote, BareQuote, BareEscapes],
        effect: "a backslash is an escape only inside quotes",
    },
    Variant {
        writer: Writer::Pandas,
        quote: DOUBLE,
        escape: "none",
        shown_by: &[&[HeaderLevels]],
        ruled_out_by: &[],
        effect: "the levels of the header are joined",
    },
    Variant {
        writer: Writer::Excel,
        quote: DOUBLE,
        escape: "none",
        shown_by: &[&[TextFormula], &[SepLine]],
        ruled_out_by: &[],
        effect: "=\"007\" is the text 007",
    },
    // Many tools borrow the null of a dump, and leave other backslashes as they are.
    Variant {
        writer: Writer::Mysql,
        quote: None,
        escape: "none",
        shown_by: &[&[DumpNull]],
        ruled_out_by: &[EmptyValue],
        effect: "\\N is null",
    },
    Variant {
        writer: Writer::W3c,
        quote: None,
        escape: "none",
        shown_by: &[&[Directives]],
        ruled_out_by: &[],
        effect: "#Fields has the names, and - is null",
    },
    Variant {
        writer: Writer::Zeek,
        quote: UNQUOTED,
        escape: "\\",
        shown_by: &[&[Directives]],
        ruled_out_by: &[],
        effect: "#fields has the names, and #unset_field is null",
    },
    Variant {
        writer: Writer::Vcf,
        quote: UNQUOTED,
        escape: "none",
        shown_by: &[&[Directives]],
        ruled_out_by: &[],
        effect: "#CHROM starts the names, and . is null",
    },
];
