//! Takes a date pattern apart, in Spark's letters or in strftime's.

const MOST_NESTING: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Part {
    Year,
    ShortYear,
    Month,
    Day,
    DayOfYear,
    Hour,
    Minute,
    Second,
    /// 1 to 12.
    ClockHour,
    /// 0 to 11.
    HalfDayHour,
    /// 1 to 24.
    HourFromOne,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    Literal(u8),
    /// With the fewest and the most digits.
    Number(Part, usize, usize),
    Fraction(usize),
    /// Seconds since 1970, of which this many last digits are a fraction.
    Epoch(u32),
    /// One or more.
    Spaces,
    MonthName,
    Weekday,
    Afternoon,
    Offset,
    Optional(Vec<Token>),
}

/// A pattern that holds a `%` is strftime's. The error completes "the date format …".
pub fn of(text: &str) -> Result<Vec<Token>, String> {
    if !text.contains('%') {
        return spark_tokens(&mut text.as_bytes(), 0);
    }
    let mut tokens = strftime_tokens(text)?;
    share_digits(&mut tokens, true);
    let is_epoch = |token: &Token| matches!(token, Token::Epoch(_));
    let is_part = |token: &Token| {
        matches!(
            token,
            Token::Number(..) | Token::MonthName | Token::Afternoon
        )
    };
    match tokens.iter().any(is_epoch) && tokens.iter().any(is_part) {
        true => Err("has %s beside other parts of a date, which that holds already".into()),
        false => Ok(tokens),
    }
}

/// Of numbers that touch, only one can be short, or `111` could be cut in two ways. Where the pattern
/// is `zero_padded` that is the first, whose zero a spreadsheet may have dropped.
fn share_digits(tokens: &mut [Token], zero_padded: bool) {
    let is_digits = |token: &Token| matches!(token, Token::Number(..) | Token::Fraction(_));
    let varies = |token: &&Token| matches!(token, Token::Number(_, least, most) if least < most);
    for run in tokens.chunk_by_mut(|one, next| is_digits(one) && is_digits(next)) {
        let left_alone = match (zero_padded, run.iter().filter(varies).count()) {
            _ if run.iter().any(|token| matches!(token, Token::Fraction(_))) => 0,
            (true, _) => 1,
            (false, 2..) => 0,
            (false, _) => run.len(),
        };
        for token in &mut run[left_alone..] {
            if let Token::Number(_, least, most) = token {
                *least = *most;
            }
        }
    }
}

fn spark_tokens(rest: &mut &[u8], depth: usize) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    while let Some(&letter) = rest.first() {
        let count = if letter.is_ascii_alphabetic() {
            rest.iter().take_while(|&&b| b == letter).count()
        } else {
            1
        };
        *rest = &rest[count..];
        let two_digits = |part| Token::Number(part, count, 2);
        tokens.push(match (letter, count) {
            (b'y' | b'u', 2) => Token::Number(Part::ShortYear, 2, 2),
            (b'y' | b'u', 1..=4) => Token::Number(Part::Year, 4, 4),
            (b'M' | b'L', 1 | 2) => two_digits(Part::Month),
            (b'M' | b'L', 3 | 4) => Token::MonthName,
            (b'd', 1 | 2) => two_digits(Part::Day),
            (b'D', 1..=3) => Token::Number(Part::DayOfYear, count, 3),
            (b'H', 1 | 2) => two_digits(Part::Hour),
            (b'h', 1 | 2) => two_digits(Part::ClockHour),
            (b'K', 1 | 2) => two_digits(Part::HalfDayHour),
            (b'k', 1 | 2) => two_digits(Part::HourFromOne),
            (b'm', 1 | 2) => two_digits(Part::Minute),
            (b's', 1 | 2) => two_digits(Part::Second),
            (b'S', 1..=9) => Token::Fraction(count),
            (b'E', 1..=4) => Token::Weekday,
            (b'a', 1 | 2) => Token::Afternoon,
            (b'X' | b'x' | b'Z' | b'z' | b'O', 1..=5) => Token::Offset,
            (b'[', _) if depth < MOST_NESTING => Token::Optional(spark_tokens(rest, depth + 1)?),
            (b']', _) if depth > 0 => break,
            (b'[' | b']', _) => return Err("has brackets that do not pair up".into()),
            (b'\'', _) => {
                let end = memchr::memchr(b'\'', rest).ok_or("has a quote that is not closed")?;
                let literal = if end == 0 { b"'" } else { &rest[..end] };
                tokens.extend(literal.iter().copied().map(Token::Literal));
                *rest = &rest[end + 1..];
                continue;
            }
            _ if letter.is_ascii_alphabetic() => {
                return Err(format!(
                    "has \"{}\", which means nothing here; the letters are y M d D E H h K k m s S a X, \
                     and other text goes in single quotes",
                    char::from(letter).to_string().repeat(count)
                ));
            }
            _ => Token::Literal(letter),
        });
    }
    share_digits(&mut tokens, false);
    Ok(tokens)
}

fn strftime_tokens(text: &str) -> Result<Vec<Token>, String> {
    let mut tokens = Vec::new();
    let mut bytes = text.bytes().peekable();
    while let Some(byte) = bytes.next() {
        match byte {
            b'%' => {}
            // As in `strptime`, so that `%b %d` reads `Jan  5`.
            b' ' if tokens.last() == Some(&Token::Spaces) => continue,
            _ => {
                tokens.push(if byte == b' ' {
                    Token::Spaces
                } else {
                    Token::Literal(byte)
                });
                continue;
            }
        }
        let (mut dotted, mut places) = (false, None);
        while let Some(flag) = bytes.next_if(|flag| b"-_#:.0369".contains(flag)) {
            dotted |= flag == b'.';
            places = char::from(flag).to_digit(10).or(places);
        }
        let two_digits = |part| vec![Token::Number(part, 1, 2)];
        let letter = bytes.next().ok_or("ends in a lone %")?;
        if let (Some(Token::Epoch(fraction)), b'f', false) = (tokens.last_mut(), letter, dotted) {
            *fraction = places.ok_or("needs the fraction's width after %s, as in %s%3f")?;
            continue;
        }
        tokens.extend(match letter {
            b's' => vec![Token::Epoch(0)],
            b'Y' => vec![Token::Number(Part::Year, 4, 4)],
            b'y' => vec![Token::Number(Part::ShortYear, 2, 2)],
            b'j' => vec![Token::Number(Part::DayOfYear, 1, 3)],
            b'm' => two_digits(Part::Month),
            b'd' => two_digits(Part::Day),
            b'e' => [
                vec![Token::Optional(vec![Token::Literal(b' ')])],
                two_digits(Part::Day),
            ]
            .concat(),
            b'H' | b'k' => two_digits(Part::Hour),
            b'I' | b'l' => two_digits(Part::ClockHour),
            b'M' => two_digits(Part::Minute),
            b'S' => two_digits(Part::Second),
            b'f' if dotted => vec![Token::Optional(vec![
                Token::Literal(b'.'),
                Token::Fraction(9),
            ])],
            b'f' | b'g' => vec![Token::Fraction(9)],
            b'b' | b'B' | b'h' => vec![Token::MonthName],
            b'a' | b'A' => vec![Token::Weekday],
            b'p' | b'P' => vec![Token::Afternoon],
            b'z' | b'Z' => vec![Token::Offset],
            b'F' => strftime_tokens("%Y-%m-%d")?,
            b'D' => strftime_tokens("%m/%d/%y")?,
            b'T' => strftime_tokens("%H:%M:%S")?,
            b'R' => strftime_tokens("%H:%M")?,
            b'%' => vec![Token::Literal(b'%')],
            other => {
                return Err(format!(
                    "has %{}, which is not supported",
                    other.escape_ascii()
                ));
            }
        });
    }
    Ok(tokens)
}
