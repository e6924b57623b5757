//! The last argument of a call such as `from_json(body, 'a INT', map('mode', 'FAILFAST'))`.
//!
//! Spark ignores an option that it does not know. We refuse one, since it may be one that Spark
//! knows and we do not.

use crate::error::{Error, Result};
use crate::sql::dialect::call::Call;
use crate::sql::dialect::error::unsupported;
use crate::sql::dialect::row::ArrayReader;
use crate::sql::dialect::sql_value::SqlValue;
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType;
use crate::wording::suggestion;

/// The options of both formats. `header` and `multiLine` are for files, and change nothing here.
const SHARED_NAMES: &str = "mode columnNameOfCorruptRecord dateFormat timestampFormat \
    timestampNTZFormat timeZone header multiLine";

/// The names and values of a call's options. Case does not matter in a name.
#[derive(Default)]
pub struct Options(Vec<(String, String)>);

impl Options {
    /// Reads the argument at `index`, if the call has one. `own_names` are the options of the
    /// format, with spaces between them.
    pub fn of(call: &Call, index: usize, own_names: &str) -> Result<Self> {
        let Some(arg) = call.args.get(index) else {
            return Ok(Self::default());
        };
        if arg.data_type != SparkType::map(SparkType::Text, SparkType::Text) {
            let message = format!("the options of {} must be a map of strings", call.name);
            return Err(Error::usage(message).with_help("write them as map('mode', 'FAILFAST')"));
        }
        let map = call.literal_arg(index, TypedExpr::literal)?.to_array()?;
        let reader = ArrayReader::constant(&map).expect("a map of strings can be read");
        let known = SHARED_NAMES.split(' ').chain(own_names.split(' '));
        let mut options = Vec::new();
        for entry in reader.value(0).into_list() {
            let (SqlValue::Text(name), SqlValue::Text(value)) = entry.into_pair() else {
                let message = format!("an option of {} is null", call.name);
                return Err(Error::usage(message));
            };
            if !known.clone().any(|known| known.eq_ignore_ascii_case(&name)) {
                let error = unsupported(format_args!("the option \"{name}\" of {}", call.name));
                return Err(error.with_help(suggestion(&name, known)));
            }
            options.push((name.into_owned(), value.into_owned()));
        }
        Ok(Self(options))
    }

    /// The value of the option `name`, if it is given.
    pub fn text(&self, name: &str) -> Option<&str> {
        let mut options = self.0.iter();
        let (_, value) = options.rfind(|(given, _)| given.eq_ignore_ascii_case(name))?;
        Some(value)
    }

    /// The value of an option that is `true` or `false`.
    pub fn flag(&self, name: &str, default: bool) -> Result<bool> {
        let Some(text) = self.text(name) else {
            return Ok(default);
        };
        let flag = text.to_ascii_lowercase().parse();
        flag.map_err(|_| Error::usage(format!("the option {name} must be true or false")))
    }
}
