//! Recognises lines that are written for people, above or below a table of any format.

use super::cell_kind::is_one_of;

/// A line drawn under a header or a table, such as `----+------` or `=====`.
pub fn is_horizontal_rule(line: &[u8]) -> bool {
    let is_stroke = |three: &[u8]| matches!(three, b"---" | b"===" | b"___" | b"```");
    line.iter().all(|byte| b"-=_`+|:,; \t".contains(byte)) && line.windows(3).any(is_stroke)
}

/// The line with which a database client ends a result, such as `(3 rows)` or `12 rows selected.`
pub fn is_row_count(line: &[u8]) -> bool {
    let mut words = line
        .split(|byte| !byte.is_ascii_alphanumeric())
        .filter(|word| !word.is_empty());
    let (Some(count), Some(noun)) = (words.next(), words.next()) else {
        return false;
    };
    count.iter().all(u8::is_ascii_digit) && is_one_of(noun, &["row", "rows", "record", "records"])
}

/// How many runs of text there are between whitespace.
pub fn count_words(text: &[u8]) -> usize {
    text.split(u8::is_ascii_whitespace)
        .filter(|word| !word.is_empty())
        .count()
}

/// `#`, `# a note` or `##key=value`, as comments are written. `#12` and `####4821` are data.
pub fn reads_as_comment(line: &[u8]) -> bool {
    let marks = line.iter().take_while(|&&byte| byte == b'#').count();
    match line.get(marks) {
        _ if marks == 0 => false,
        None | Some(b' ' | b'\n' | b'\r') => true,
        Some(next) => marks > 1 && next.is_ascii_alphabetic(),
    }
}
