//! Parses a copybook's entries and nests them by their level numbers.

use super::error_at;
use super::lexer::Word;
use super::picture::Picture;
use crate::error::{Error, Result};
use crate::layout::Sign;

/// COBOL's USAGE clause: how a field is stored.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Usage {
    Display,
    Packed,
    /// COMP-6: packed, with no sign.
    UnsignedPacked,
    Binary,
    /// COMP-9: binary, and little-endian.
    LittleEndian,
    /// COMP-5: in the machine's byte order, and free to use all its bits.
    Native,
    /// COMP-X: as few bytes as hold it.
    Compact,
    /// COMP-1 or COMP-2, of this many bytes.
    Float(usize),
    /// POINTER or INDEX, with the bytes that it takes and those that SYNCHRONIZED aligns it to.
    Address {
        size: usize,
        alignment: usize,
    },
    /// UTF-16.
    National,
    /// DISPLAY-1: two bytes for each character, in the file's code page.
    DoubleByte,
}

/// One data description entry, such as `05 AMOUNT PIC S9(5) COMP-3.`, with the entries below it.
#[derive(Default)]
pub struct CobolEntry {
    pub line: u64,
    pub level: u8,
    /// `None` for FILLER.
    pub name: Option<String>,
    pub picture: Option<Picture>,
    pub usage: Option<Usage>,
    pub sign: Option<Sign>,
    pub redefines: Option<String>,
    /// The count of its OCCURS, or the greatest one.
    pub times: Option<usize>,
    /// `DEPENDING ON N OF G` is `N` and `G`. Empty if there is no such clause.
    pub depending_on: Vec<String>,
    pub synchronized: bool,
    /// It is a pointer or an index, which a 64-bit compiler makes twice as long.
    pub is_size_assumed: bool,
    pub children: Vec<CobolEntry>,
}

/// Words that start a clause, besides the usages.
const CLAUSE_KEYWORDS: &str = "PIC PICTURE USAGE SIGN LEADING TRAILING OCCURS REDEFINES VALUE VALUES SYNC \
    SYNCHRONIZED SYNCHRONISED JUST JUSTIFIED BLANK EXTERNAL GLOBAL INDEXED ASCENDING DESCENDING DEPENDING \
    GROUP-USAGE";

fn usage(word: &str) -> Option<Usage> {
    let address = |size, alignment| Usage::Address { size, alignment };
    Some(
        match word
            .to_ascii_uppercase()
            .replace("COMPUTATIONAL", "COMP")
            .as_str()
        {
            "DISPLAY" => Usage::Display,
            "COMP-3" | "PACKED-DECIMAL" => Usage::Packed,
            "COMP" | "COMP-0" | "COMP-4" | "BINARY" => Usage::Binary,
            "COMP-5" => Usage::Native,
            "COMP-X" => Usage::Compact,
            "COMP-1" => Usage::Float(4),
            "COMP-2" => Usage::Float(8),
            "COMP-6" | "COMP-3U" => Usage::UnsignedPacked,
            "COMP-9" => Usage::LittleEndian,
            "POINTER" | "POINTER-32" | "FUNCTION-POINTER" | "INDEX" => address(4, 4),
            "PROCEDURE-POINTER" => address(8, 4),
            "POINTER-64" => address(8, 8),
            "NATIONAL" => Usage::National,
            "DISPLAY-1" => Usage::DoubleByte,
            _ => return None,
        },
    )
}

fn starts_clause(word: &str) -> bool {
    let word = word.to_ascii_uppercase();
    usage(&word).is_some() || CLAUSE_KEYWORDS.split(' ').any(|clause| clause == word)
}

/// The entries of the highest level, each with those below it.
pub fn parse(words: &[Word]) -> Result<Vec<CobolEntry>> {
    // The entries that may still get children, from a root of level 0 downwards.
    let mut open = vec![CobolEntry::default()];
    let close_down_to = |open: &mut Vec<CobolEntry>, level: u8| {
        while let Some(done) = open.pop_if(|last| last.level >= level) {
            open.last_mut()
                .expect("the root has level 0")
                .children
                .push(done);
        }
    };
    for words in words
        .split(|word| word.text == ".")
        .filter(|words| !words.is_empty())
    {
        if let Some(entry) = (EntryParser {
            words,
            line: words[0].line,
        })
        .entry()?
        {
            close_down_to(&mut open, entry.level);
            open.push(entry);
        }
    }
    close_down_to(&mut open, 1);
    Ok(open.swap_remove(0).children)
}

/// Parses one entry. `words` are those that have not been taken yet.
struct EntryParser<'a> {
    words: &'a [Word],
    /// The line of the word that was taken last.
    line: u64,
}

impl<'a> EntryParser<'a> {
    fn next_if(&mut self, matches: impl Fn(&str) -> bool) -> Option<&'a str> {
        let (word, rest) = self
            .words
            .split_first()
            .filter(|(word, _)| matches(&word.text))?;
        self.words = rest;
        self.line = word.line;
        Some(&word.text)
    }

    fn take(&mut self, keywords: &[&str]) -> bool {
        self.next_if(|word| {
            keywords
                .iter()
                .any(|keyword| word.eq_ignore_ascii_case(keyword))
        })
        .is_some()
    }

    fn expect(&mut self, what: &str) -> Result<&'a str> {
        self.next_if(|_| true).ok_or_else(|| {
            error_at(
                self.line,
                format!("the entry ends where {what} should follow"),
            )
        })
    }

    fn number(&mut self) -> Result<usize> {
        let word = self.expect("a number")?;
        word.parse()
            .map_err(|_| error_at(self.line, format!("{word} is no count")))
    }

    /// A name that is not a keyword. A number here is the level of an entry that follows a lost
    /// period.
    fn name(&mut self) -> Option<&'a str> {
        self.next_if(|word| !starts_clause(word) && word.parse::<u8>().is_err())
    }

    fn unsupported(&self, word: &str) -> Error {
        match word.parse::<u8>() {
            Ok(_) => error_at(
                self.line,
                format!("the entry before level {word} does not end in a period"),
            ),
            Err(_) => error_at(self.line, format!("{word} is not supported")).with_help(
                "to pass over a field, declare it as FILLER PIC X(n), with its length in bytes",
            ),
        }
    }

    /// `None` for an entry that takes no bytes: a file description, a constant, a condition (level
    /// 88), another name for fields (level 66), or a variable outside the record (level 77).
    fn entry(mut self) -> Result<Option<CobolEntry>> {
        let first = self.expect("a level number")?;
        let level = match first.parse() {
            Ok(level @ 1..=49) => level,
            Ok(level @ 77) => level,
            Ok(66 | 78 | 88) => return self.check_period().map(|()| None),
            Ok(level) => {
                return Err(error_at(
                    self.line,
                    format!("level {level} is not supported"),
                ));
            }
            Err(_) if first.eq_ignore_ascii_case("FD") => {
                return self.check_period().map(|()| None);
            }
            Err(_) => {
                return Err(error_at(
                    self.line,
                    format!("{first} is not supported: an entry starts with a level number"),
                )
                .with_help("keep just the record's entries, with any that COPY brings pasted in"));
            }
        };
        let mut entry = CobolEntry {
            line: self.line,
            level,
            ..CobolEntry::default()
        };
        entry.name = self
            .name()
            .filter(|name| !name.eq_ignore_ascii_case("FILLER"))
            .map(String::from);
        while let Some(word) = self.next_if(|_| true) {
            self.clause(word, &mut entry)?;
        }
        Ok((level != 77).then_some(entry))
    }

    /// Fails if an entry that is being ignored has lost its period, and would swallow the next
    /// field.
    fn check_period(&self) -> Result<()> {
        let is_clause = |word: &&Word| {
            starts_clause(&word.text) && !word.text.to_ascii_uppercase().starts_with("VALUE")
        };
        match self.words.iter().skip(1).find(is_clause) {
            Some(word) => Err(error_at(
                word.line,
                "the entry before this one does not end in a period",
            )),
            None => Ok(()),
        }
    }

    fn clause(&mut self, word: &str, entry: &mut CobolEntry) -> Result<()> {
        match word.to_ascii_uppercase().as_str() {
            "IS" | "USAGE" | "GROUP-USAGE" | "SIGN" | "EXTERNAL" | "GLOBAL" => {}
            "PIC" | "PICTURE" => {
                self.take(&["IS"]);
                let text = self.expect("a picture")?;
                let picture = Picture::parse(text)
                    .map_err(|reason| error_at(self.line, format!("PIC {text}: {reason}")))?;
                if entry.picture.replace(picture).is_some() {
                    return Err(error_at(self.line, "the entry has two pictures"));
                }
            }
            side @ ("LEADING" | "TRAILING") => {
                entry.sign = Some(match (side, self.take(&["SEPARATE"])) {
                    ("LEADING", true) => Sign::LeadingSeparate,
                    ("LEADING", false) => Sign::Leading,
                    (_, true) => Sign::TrailingSeparate,
                    (_, false) => Sign::Trailing,
                });
                self.take(&["CHARACTER"]);
            }
            "REDEFINES" => entry.redefines = Some(self.expect("a name")?.into()),
            "OCCURS" => {
                let minimum = self.number()?;
                entry.times = Some(if self.take(&["TO"]) {
                    self.number()?
                } else {
                    minimum
                });
                self.take(&["TIMES"]);
            }
            "DEPENDING" if entry.times.is_some() => {
                self.take(&["ON"]);
                entry.depending_on = vec![self.expect("a name")?.into()];
                while self.take(&["OF", "IN"]) {
                    entry.depending_on.push(self.expect("a name")?.into());
                }
            }
            "INDEXED" | "ASCENDING" | "DESCENDING" => while self.name().is_some() {},
            "VALUE" | "VALUES" => {
                while self.take(&["IS", "ARE", "ALL"]) {}
                self.expect("a value")?;
            }
            "SYNC" | "SYNCHRONIZED" | "SYNCHRONISED" => {
                entry.synchronized = true;
                self.take(&["LEFT", "RIGHT"]);
            }
            "JUST" | "JUSTIFIED" | "BLANK" => {
                while self.take(&["RIGHT", "WHEN", "ZERO", "ZEROS", "ZEROES"]) {}
            }
            other => {
                entry.usage = Some(usage(word).ok_or_else(|| self.unsupported(word))?);
                entry.is_size_assumed = matches!(other, "POINTER" | "FUNCTION-POINTER" | "INDEX");
            }
        }
        Ok(())
    }
}
