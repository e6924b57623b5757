//! Any text is either a query or a usage error. Any text can also be cast, or used as a pattern or
//! a time zone, without a panic.

use std::sync::{Arc, LazyLock};

use datafusion::prelude::{SessionConfig, SessionContext};
use futures::FutureExt;

use super::Coverage;
use crate::ErrorKind;
use crate::layout::Constant;
use crate::sql::dialect::{self, UserDefinitions};

/// Planning evaluates constant expressions, so these run each of the dialect's parsers on `:x`.
const PARAMETER_USES: &[&str] = &[
    "try_cast(:x AS BIGINT), try_cast(:x AS DOUBLE), try_cast(:x AS DECIMAL(9,2)), try_cast(:x AS TIMESTAMP)",
    "split(:x, :x), regexp_replace(:x, :x, :x)",
    "date_format(now(), :x), try_to_timestamp(:x, :x)",
    "from_utc_timestamp(now(), :x)",
    "format_string(:x, -0.05D, 7, :x), format_string(:x, -7, 1e300, NULL)",
    "format_number(-1234.5, :x)",
    "to_char(-12.5, :x), try_to_number(:x, :x)",
    "try_to_number(:x, 'S$9,099.9'), try_parse_url(:x, 'HOST'), try_url_decode(:x), from_base32(:x)",
];

pub fn check(data: &[u8]) -> Coverage {
    check_as_parameter(data);
    check_as_query(data)
}

fn check_as_parameter(data: &[u8]) -> Coverage {
    let select_list = PARAMETER_USES[data.len() % PARAMETER_USES.len()];
    plan(select_list, &String::from_utf8_lossy(data))
}

fn check_as_query(data: &[u8]) -> Coverage {
    let text = String::from_utf8_lossy(data);
    plan(&text, &text)
}

/// Plans `SELECT select_list`, with `parameter` as `:x`. It is checked if it parses, since the
/// planner must then give a plan or a usage error.
fn plan(select_list: &str, parameter: &str) -> Coverage {
    static CONTEXT: LazyLock<SessionContext> =
        LazyLock::new(|| dialect::session(SessionConfig::new(), Arc::default()));
    let scope = UserDefinitions {
        parameters: vec![("x".into(), Constant::Text(parameter.to_string()))],
        ..UserDefinitions::default()
    };
    let Ok(statements) = dialect::parse(&format!("SELECT {select_list}")) else {
        return Coverage::Skipped;
    };
    for statement in &statements {
        let planning = dialect::plan(&CONTEXT, statement, &scope);
        let planned = planning.now_or_never().expect("no table is opened");
        if let Err(error) = planned {
            assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
        }
    }
    Coverage::checked_if(!statements.is_empty())
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::properties::seeded::{Cases, mixture, one_of};

    fn any_text(random: &mut Rng) -> Vec<u8> {
        const PIECES: &str = "1|99999999999999999999|-|+|.|e|L|:|2020-01-02| |T|'|\\|u|é|(|)|[|]|\
            ?|$|*|,|p|Q|yyyy|MMM|X|INTERVAL | DAY|NULL| FROM ";
        mixture(random, PIECES, "", 7).into()
    }

    /// An expression that follows the grammar, whatever the types of its operands.
    fn expression(random: &mut Rng, depth: usize) -> String {
        const LITERALS: &str = "1|0|-1|1.5|1e308|9223372036854775807L|99999999999999999999|NULL|\
            true|''|'é'|'2020-01-02'|DATE '2020-01-02'|INTERVAL 1 DAY|array(1)|map(1, 2)|struct(1)";
        const FORMS: &str = "(@ + #)|(@ * #)|(@ / #)|(@ % #)|(@ < #)|(@ AND #)|(@ IN (#))|\
            coalesce(@, #)|round(@, #)|substr(@, #)|CAST(@ AS INT)|CAST(@ AS DECIMAL(9,2))|\
            CAST(@ AS ARRAY<INT>)|transform(array(@), x -> (x, #))|(@)[#]";
        if depth == 0 {
            return one_of(random, LITERALS).into();
        }
        let form = one_of(random, FORMS).replace('@', &expression(random, depth - 1));
        form.replace('#', &expression(random, 0))
    }

    /// A cast to a type that is made of the right pieces, in any order.
    fn cast_to_any_type(random: &mut Rng) -> Vec<u8> {
        const PIECES: &str = "INT|ARRAY<|MAP<|STRUCT<|>|>|,|a:|`|'| |é|DECIMAL(|9|)| COMMENT ";
        format!("CAST(NULL AS STRUCT<{}>)", mixture(random, PIECES, "", 6)).into()
    }

    #[test]
    fn any_text_is_a_type_or_a_usage_error() {
        Cases {
            total: 2000,
            min_checked: 200,
        }
        .run(cast_to_any_type, check_as_query);
    }

    #[test]
    fn any_text_can_be_cast_or_used_as_a_pattern() {
        Cases {
            total: 5000,
            min_checked: 5000,
        }
        .run(any_text, check_as_parameter);
    }

    #[test]
    fn any_text_can_be_used_as_a_format_or_a_url() {
        const PIECES: &str = "%|%.|f|d|e|g|s|0|9|#|,|.|$|S|PR|-|<|>|(| |é|a:|//|@|[|]|?";
        Cases {
            total: 3000,
            min_checked: 3000,
        }
        .run(
            |random| mixture(random, PIECES, "", 7).into(),
            check_as_parameter,
        );
    }

    #[test]
    fn any_text_is_planned_or_refused_as_bad_usage() {
        Cases {
            total: 5000,
            min_checked: 400,
        }
        .run(any_text, check_as_query);
    }

    #[test]
    fn any_expression_is_planned_or_refused_as_bad_usage() {
        let generate = |random: &mut Rng| {
            let depth = random.usize(1..=2);
            expression(random, depth).into()
        };
        Cases {
            total: 1000,
            min_checked: 950,
        }
        .run(generate, check_as_query);
    }
}
