//! Functions whose work DataFusion or datafusion-spark does, with nothing around it.
//!
//! A function belongs here if it passes its cases in `tests/spark_sql`, and no row can make it fail.
//! Some that look as if they could be here are ours for a reason:
//!
//! | Function | How datafusion-spark's differs from Spark's |
//! |---|---|
//! | Any that gives a double | A NaN may be negative, and Arrow then sorts it first |
//! | `format_string` | Rounds the binary value, so `%.2f` of 2.675 is 2.67 |
//! | `parse_url` | Normalises the URL, and accepts many that Java rejects |
//! | `encode` | Writes `?` for a character that the charset lacks |
//! | `to_binary` | Skips what is not base64 |
//! | `url_decode` | Fails on bytes that are not UTF-8 |
//! | `width_bucket` | Divides in another order, which moves values on a bucket's edge |

use datafusion::functions::crypto;
use datafusion_spark::function::{bitmap, hash, math, string, url};

use super::FunctionTable;
use crate::sql::dialect::types::SparkType::*;

/// Each line has a function's names, its implementation, and Spark's types for its arguments and
/// its result.
macro_rules! function_table {
    ($($names:literal = $function:path [$($arg:ident),*] -> $result:ident;)*) => {
        &[$(($names, |call| call.coerce(&[$($arg),*])?.delegate_to($function(), $result))),*]
    };
}

pub const FUNCTIONS: FunctionTable = function_table! {
    "ascii" = string::ascii [Text] -> Int;
    "bin" = math::bin [Long] -> Text;
    "bitmap_bit_position" = bitmap::bitmap_bit_position [Long] -> Long;
    "bitmap_bucket_number" = bitmap::bitmap_bucket_number [Long] -> Long;
    "bitmap_count" = bitmap::bitmap_count [Binary] -> Long;
    "chr char" = string::char [Long] -> Text;
    "crc32" = hash::crc32 [Binary] -> Long;
    "factorial" = math::factorial [Int] -> Long;
    "is_valid_utf8" = string::is_valid_utf8 [Binary] -> Bool;
    "luhn_check" = string::luhn_check [Text] -> Bool;
    "make_valid_utf8" = string::make_valid_utf8 [Binary] -> Text;
    "md5" = crypto::md5 [Binary] -> Text;
    "quote" = string::quote [Text] -> Text;
    "sha sha1" = hash::sha1 [Binary] -> Text;
    "sha2" = hash::sha2 [Binary, Int] -> Text;
    "soundex" = string::soundex [Text] -> Text;
    "unhex" = math::unhex [Text] -> Binary;
    "url_encode" = url::url_encode [Text] -> Text;
};
