//! Splits JSON into tokens, and accepts exactly what Spark's parser, Jackson, accepts.
//!
//! Nothing is copied or decoded until a caller asks for it. Whatever follows the first whole value
//! is never looked at. After an error the reader stands behind the offending word and can go on,
//! which decides how much of a malformed record `from_json` keeps.

use super::strings::Quoted;

/// Jackson's limits.
const MAX_DEPTH: usize = 1000;
const MAX_DIGITS: usize = 1000;

/// The words that stand for floats, if [`Syntax::non_numeric_numbers`] allows them.
const NON_NUMERIC_NUMBERS: [(&str, f64); 6] = [
    ("NaN", f64::NAN),
    ("Infinity", f64::INFINITY),
    ("+Infinity", f64::INFINITY),
    ("+INF", f64::INFINITY),
    ("-Infinity", f64::NEG_INFINITY),
    ("-INF", f64::NEG_INFINITY),
];

/// What is accepted beyond standard JSON.
#[derive(Clone, Copy, Default)]
pub struct Syntax {
    pub single_quotes: bool,
    /// A string may hold a tab or a line break as it is.
    pub control_characters: bool,
    pub non_numeric_numbers: bool,
    pub leading_zeros: bool,
    pub unquoted_keys: bool,
    pub comments: bool,
    /// A backslash may stand before any character.
    pub any_escape: bool,
}

/// A value, or the start or the end of one. A member's key is no token: see [`JsonReader::key`].
#[derive(Clone, Copy, PartialEq)]
pub enum Token<'a> {
    StartObject,
    EndObject,
    StartArray,
    EndArray,
    Text(Quoted<'a>),
    Integer(&'a str),
    /// A number with a point or an exponent.
    Fraction(&'a str),
    /// A word such as `NaN`.
    NonFinite(f64),
    Bool(bool),
    Null,
}

/// The text is not JSON, or it ends too early.
#[derive(Debug)]
pub struct SyntaxError;

/// Reads the tokens of one text.
pub struct JsonReader<'a> {
    text: &'a str,
    position: usize,
    syntax: Syntax,
    /// The objects and arrays that are open, the innermost last.
    open: Vec<Container<'a>>,
    key: Option<Quoted<'a>>,
    /// Whether the latest token started an object or an array.
    is_after_start: bool,
    /// Whether the latest error came after a key, and before its value had begun.
    is_after_lone_key: bool,
}

struct Container<'a> {
    is_object: bool,
    has_items: bool,
    /// Its own key in the object around it.
    key: Option<Quoted<'a>>,
}

impl<'a> JsonReader<'a> {
    pub fn new(text: &'a str, syntax: Syntax) -> Self {
        Self {
            text,
            position: 0,
            syntax,
            open: Vec::new(),
            key: None,
            is_after_start: false,
            is_after_lone_key: false,
        }
    }

    /// Whether nothing is left but spaces and comments.
    pub fn is_at_end(&mut self) -> bool {
        self.skip_spaces().is_ok() && self.position == self.text.len()
    }

    /// The key of the value that the latest token is, starts or ends. `None` outside an object.
    pub fn key(&self) -> Option<Quoted<'a>> {
        self.key
    }

    /// The next token. The end of the text is an error.
    pub fn next_token(&mut self) -> Result<Token<'a>, SyntaxError> {
        let token = self.read_token()?;
        self.is_after_start = matches!(token, Token::StartObject | Token::StartArray);
        Ok(token)
    }

    #[inline]
    fn read_token(&mut self) -> Result<Token<'a>, SyntaxError> {
        let mut byte = self.next_byte()?;
        self.key = None;
        let Some(container) = self.open.last_mut() else {
            return self.value(byte);
        };
        let is_object = container.is_object;
        if matches!(byte, b'}' | b']') {
            if is_object != (byte == b'}') {
                return Err(SyntaxError);
            }
            self.key = container.key;
            self.open.pop();
            return Ok(if is_object {
                Token::EndObject
            } else {
                Token::EndArray
            });
        }
        if std::mem::replace(&mut container.has_items, true) {
            byte = self.byte_after(b',', byte)?;
        }
        if !is_object {
            return self.value(byte);
        }
        self.key = Some(self.member_key(byte)?);
        self.is_after_start = false;
        self.is_after_lone_key = true;
        let colon = self.next_byte()?;
        byte = self.byte_after(b':', colon)?;
        // Jackson reads a string in double quotes only when it is asked for its text.
        self.is_after_lone_key = byte != b'"';
        let token = self.value(byte)?;
        self.is_after_lone_key = false;
        Ok(token)
    }

    /// The first token of the next item of the open object or array, or `None` at its end.
    pub fn next_item(&mut self) -> Result<Option<Token<'a>>, SyntaxError> {
        let token = self.next_token()?;
        Ok((!matches!(token, Token::EndObject | Token::EndArray)).then_some(token))
    }

    /// If the latest token starts an object or an array, reads to the end of that.
    #[inline]
    pub fn skip_contents(&mut self) -> Result<(), SyntaxError> {
        if self.is_after_start {
            let depth = self.open.len();
            while self.open.len() >= depth {
                self.next_token()?;
            }
        }
        Ok(())
    }

    /// Whether the latest error left a key without a value. Jackson then gives one empty token,
    /// which Spark takes for the end of whatever it is reading.
    pub fn take_lone_key(&mut self) -> bool {
        std::mem::take(&mut self.is_after_lone_key)
    }

    /// How many objects and arrays are open.
    pub fn depth(&self) -> usize {
        self.open.len()
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.position).copied()
    }

    /// Takes one character, and returns its first byte.
    #[inline]
    fn take(&mut self) -> Result<u8, SyntaxError> {
        let byte = self.peek().ok_or(SyntaxError)?;
        self.position += 1;
        if !byte.is_ascii() {
            self.position = self.text.ceil_char_boundary(self.position);
        }
        Ok(byte)
    }

    /// Takes the next character that is not a space or in a comment.
    #[inline]
    fn next_byte(&mut self) -> Result<u8, SyntaxError> {
        self.skip_spaces()?;
        self.take()
    }

    /// The byte that follows a separator, if that is the `expected` one.
    #[inline]
    fn byte_after(&mut self, expected: u8, found: u8) -> Result<u8, SyntaxError> {
        if found != expected {
            return Err(SyntaxError);
        }
        self.next_byte()
    }

    #[inline]
    fn skip_spaces(&mut self) -> Result<(), SyntaxError> {
        loop {
            match self.peek() {
                Some(b' ' | b'\t' | b'\n' | b'\r') => self.position += 1,
                Some(b'/') if self.syntax.comments => self.skip_comment()?,
                _ => return Ok(()),
            }
        }
    }

    fn skip_comment(&mut self) -> Result<(), SyntaxError> {
        self.position += 1;
        let kind = self.take()?;
        let rest = &self.text[self.position..];
        self.position += match kind {
            b'/' => rest.find(['\n', '\r']).unwrap_or(rest.len()),
            b'*' => rest.find("*/").ok_or(SyntaxError)? + "*/".len(),
            _ => return Err(SyntaxError),
        };
        Ok(())
    }

    /// The key whose `first` byte has been taken.
    #[inline]
    fn member_key(&mut self, first: u8) -> Result<Quoted<'a>, SyntaxError> {
        if first == b'"' || first == b'\'' && self.syntax.single_quotes {
            return self.string(first);
        }
        let is_in_key = |c: char| is_in_word(c) || "@#*+-".contains(c);
        let start = self.text.floor_char_boundary(self.position - 1);
        if !self.syntax.unquoted_keys || !self.text[start..].starts_with(is_in_key) {
            return Err(SyntaxError);
        }
        Ok(Quoted::new(self.word(start, is_in_key), false))
    }

    /// The value whose `first` byte has been taken.
    #[inline]
    fn value(&mut self, first: u8) -> Result<Token<'a>, SyntaxError> {
        match first {
            b'"' => self.string(first).map(Token::Text),
            b'\'' if self.syntax.single_quotes => self.string(first).map(Token::Text),
            b'{' => self.start_container(true).map(|()| Token::StartObject),
            b'[' => self.start_container(false).map(|()| Token::StartArray),
            b'0'..=b'9' => self.number(),
            b'-' if self.peek() != Some(b'I') => self.number(),
            _ => self.keyword(),
        }
    }

    fn start_container(&mut self, is_object: bool) -> Result<(), SyntaxError> {
        self.open.push(Container {
            is_object,
            has_items: false,
            key: self.key,
        });
        if self.open.len() > MAX_DEPTH {
            self.position = self.text.len();
            return Err(SyntaxError);
        }
        Ok(())
    }

    /// The string whose opening `quote` has been taken.
    #[inline]
    fn string(&mut self, quote: u8) -> Result<Quoted<'a>, SyntaxError> {
        let start = self.position;
        let mut has_escapes = false;
        loop {
            self.position += plain_length(&self.text.as_bytes()[self.position..], quote);
            match self.take()? {
                byte if byte == quote => {
                    let raw = &self.text[start..self.position - 1];
                    return Ok(Quoted::new(raw, has_escapes));
                }
                b'\\' => {
                    has_escapes = true;
                    self.escape()?;
                }
                _ if self.syntax.control_characters => {}
                _ => return Err(SyntaxError),
            }
        }
    }

    /// Takes what follows a backslash.
    fn escape(&mut self) -> Result<(), SyntaxError> {
        match self.take()? {
            b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't' => {}
            b'\'' if self.syntax.single_quotes => {}
            b'u' => {
                for _ in 0..4 {
                    if !self.take()?.is_ascii_hexdigit() {
                        return Err(SyntaxError);
                    }
                }
            }
            _ if self.syntax.any_escape => {}
            _ => return Err(SyntaxError),
        }
        Ok(())
    }

    /// The number whose first digit or whose sign has been taken.
    fn number(&mut self) -> Result<Token<'a>, SyntaxError> {
        let start = self.position - 1;
        let bytes = self.text.as_bytes();
        let first_digit = start + usize::from(bytes[start] == b'-');
        self.position = first_digit;
        let mut digits = self.digits()?;
        if digits > 1 && bytes[first_digit] == b'0' && !self.syntax.leading_zeros {
            self.position = first_digit + 1;
            return Err(SyntaxError);
        }
        let integer_end = self.position;
        if self.peek() == Some(b'.') {
            self.position += 1;
            digits += self.digits()?;
        }
        if matches!(self.peek(), Some(b'e' | b'E')) {
            self.position += 1;
            self.position += usize::from(matches!(self.peek(), Some(b'+' | b'-')));
            digits += self.digits()?;
        }
        let is_ended = !self.open.is_empty() || self.peek().is_none_or(|byte| byte <= b' ');
        if digits > MAX_DIGITS || !is_ended {
            return Err(SyntaxError);
        }
        let number = &self.text[start..self.position];
        Ok(if self.position == integer_end {
            Token::Integer(number)
        } else {
            Token::Fraction(number)
        })
    }

    /// Takes one or more digits, and counts them.
    #[inline]
    fn digits(&mut self) -> Result<usize, SyntaxError> {
        let rest = self.text.as_bytes()[self.position..].iter();
        let count = rest.take_while(|byte| byte.is_ascii_digit()).count();
        if count == 0 {
            return Err(SyntaxError);
        }
        self.position += count;
        Ok(count)
    }

    /// The word whose first character has been taken.
    fn keyword(&mut self) -> Result<Token<'a>, SyntaxError> {
        let start = self.text.floor_char_boundary(self.position - 1);
        if !self.text[start..].starts_with(|c| is_in_word(c) || c == '+' || c == '-') {
            return Err(SyntaxError);
        }
        match self.word(start, is_in_word) {
            "true" => Ok(Token::Bool(true)),
            "false" => Ok(Token::Bool(false)),
            "null" => Ok(Token::Null),
            word if self.syntax.non_numeric_numbers => non_numeric_number(word)
                .map(Token::NonFinite)
                .ok_or(SyntaxError),
            _ => Err(SyntaxError),
        }
    }

    /// Takes the rest of the word that begins at `start`, and returns all of it.
    fn word(&mut self, start: usize, belongs: impl Fn(char) -> bool) -> &'a str {
        let rest = &self.text[self.position..];
        self.position += rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        &self.text[start..self.position]
    }
}

/// The float that a word such as `NaN` stands for.
pub fn non_numeric_number(word: &str) -> Option<f64> {
    let mut known = NON_NUMERIC_NUMBERS.into_iter();
    known.find_map(|(name, value)| (name == word).then_some(value))
}

/// Whether a name in Java may have this character.
fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || character == '_' || character == '$'
}

/// How many bytes come before the first `quote`, backslash or control character.
#[inline]
fn plain_length(bytes: &[u8], quote: u8) -> usize {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    // Sets the top bit of the first byte that is below `limit`, and of no byte before it.
    let below = |word: u64, limit: u8| word.wrapping_sub(ONES * u64::from(limit)) & !word;
    let equal = |word: u64, byte: u8| below(word ^ (ONES * u64::from(byte)), 1);
    let (words, rest) = bytes.as_chunks::<8>();
    for (index, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        let found = (equal(word, quote) | equal(word, b'\\') | below(word, b' ')) & (ONES << 7);
        if found != 0 {
            return 8 * index + found.trailing_zeros() as usize / 8;
        }
    }
    let is_plain = |&&byte: &&u8| byte != quote && byte != b'\\' && byte >= b' ';
    8 * words.len() + rest.iter().take_while(is_plain).count()
}
