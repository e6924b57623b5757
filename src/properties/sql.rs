//! Any text is a query or a usage error, and any text can be cast, or used as a pattern, without a panic.

use std::sync::{Arc, LazyLock};

use datafusion::prelude::{SessionConfig, SessionContext};
use futures::FutureExt;

use crate::ErrorKind;
use crate::layout::Constant;
use crate::sql::dialect::{self, Scope};

/// Planning works out what is constant, so this runs each of the dialect's parsers on the parameter.
const USES: [&str; 4] = [
    "try_cast(:x AS BIGINT), try_cast(:x AS DOUBLE), try_cast(:x AS DECIMAL(9,2)), try_cast(:x AS TIMESTAMP)",
    "split(:x, :x), regexp_replace(:x, :x, :x)",
    "date_format(now(), :x), try_to_timestamp(:x, :x)",
    "from_utc_timestamp(now(), :x)",
];

pub fn sql(data: &[u8]) {
    static CONTEXT: LazyLock<SessionContext> =
        LazyLock::new(|| dialect::session(SessionConfig::new(), Arc::default()));
    let text = String::from_utf8_lossy(data);
    let scope = Scope {
        parameters: vec![("x".into(), Constant::Text(text.to_string()))],
        ..Scope::default()
    };
    for columns in [USES[data.len() % USES.len()], &text] {
        for statement in dialect::parse(&format!("SELECT {columns}")).unwrap_or_default() {
            let planned = dialect::plan(&CONTEXT, &statement, &scope)
                .now_or_never()
                .expect("no table is opened");
            if let Err(error) = planned {
                assert_eq!(error.kind(), ErrorKind::Usage, "{error}");
            }
        }
    }
}

#[test]
fn any_text_is_planned_or_refused() {
    let pieces = "1|99999999999999999999|-|+|.|e|L|:|2020-01-02| |T|'|\\|u|é|(|)|[|]|?|$|*|,|p|Q|\
        yyyy|MMM|X|INTERVAL | DAY|NULL| FROM ";
    super::on_mixtures(pieces, "", 7, sql);
}
