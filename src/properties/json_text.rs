//! The JSON functions of SQL read any standard JSON as `serde_json` does, and no text or path makes
//! them panic.

use serde_json::Value;

use super::Coverage;
use crate::sql::dialect::find_in_json;

/// Takes `data` as a JSON text, and also its first line as a path into the rest.
pub fn check(data: &[u8]) -> Coverage {
    let text = String::from_utf8_lossy(data);
    if let Some((path, rest)) = text.split_once('\n') {
        find_in_json(rest, path);
    }
    // In an array, a string keeps its quotes.
    let array = format!("[{text}]");
    let copy = find_in_json(&array, "$");
    let Ok(expected) = serde_json::from_str::<Value>(&array) else {
        return Coverage::Skipped;
    };
    let Some(copy) = copy else {
        assert!(
            text.len() > 1000,
            "only a number that is too long is refused"
        );
        return Coverage::Skipped;
    };
    assert!(are_alike(&serde_json::from_str(&copy).unwrap(), &expected));
    Coverage::Checked
}

/// A number may be written in another way, as `0` is for `-0`.
fn are_alike(one: &Value, other: &Value) -> bool {
    match (one, other) {
        (Value::Number(one), Value::Number(other)) => one.as_f64() == other.as_f64(),
        (Value::Array(one), Value::Array(other)) => {
            one.len() == other.len() && one.iter().zip(other).all(|(a, b)| are_alike(a, b))
        }
        (Value::Object(one), Value::Object(other)) => {
            let mut values = one.values().zip(other.values());
            one.keys().eq(other.keys()) && values.all(|(a, b)| are_alike(a, b))
        }
        _ => one == other,
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, mixture, one_of};

    fn value(random: &mut Rng, depth: usize) -> String {
        const LETTERS: &str =
            r#"a|a long run of text|é|😀|'|\"|\\|\/|\n|\u00e9|\ud83d\ude00|\u0000"#;
        let string = |random: &mut Rng| format!("\"{}\"", mixture(random, LETTERS, "", 4));
        let count = random.usize(..4);
        match random.usize(..2 + 2 * depth.min(1)) {
            0 => one_of(random, "null|true|false|0|-0|-12|1.50|2e-3|1E+20").into(),
            1 => string(random),
            2 => {
                let elements: Vec<_> = (0..count).map(|_| value(random, depth - 1)).collect();
                format!("[{}]", elements.join(", "))
            }
            _ => {
                let member = |_| format!("{} :{}", string(random), value(random, depth - 1));
                format!(
                    "{{{}}}",
                    (0..count).map(member).collect::<Vec<_>>().join(",")
                )
            }
        }
    }

    #[test]
    fn json_is_copied_with_its_values_and_damage_causes_no_panic() {
        let generate = |random: &mut Rng| {
            let mut text = value(random, 3).into_bytes();
            if random.bool() {
                let index = random.usize(..text.len());
                text[index] = *random.choice(b"{}[],:\"'\\-e\xC3").unwrap();
                let path = mixture(random, ".a|[0]|[*]|['a']|.|[|'", "", 4);
                text.splice(..0, format!("${path}\n").bytes());
            }
            text
        };
        Cases {
            total: 3000,
            min_checked: 1400,
        }
        .run(generate, check);
    }
}
