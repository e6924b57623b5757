//! Takes URLs apart, and decodes their escapes.
//!
//! A URL is parsed as `java.net.URI` parses it, by RFC 2396. Its parts are returned as they are
//! written: nothing is decoded, lowered or resolved.

use std::net::Ipv6Addr;

use percent_encoding::percent_decode_str;

use super::FunctionTable;
use super::compiled::CompiledArg;
use crate::error::Result;
use crate::sql::dialect::call::Call;
use crate::sql::dialect::java_regex::JavaRegex;
use crate::sql::dialect::sql_value::{EvalError, SqlValue};
use crate::sql::dialect::typed_expr::TypedExpr;
use crate::sql::dialect::types::SparkType::*;

pub const FUNCTIONS: FunctionTable = &[
    ("parse_url try_parse_url", parse_url),
    ("url_decode try_url_decode", url_decode),
];

// The punctuation that each part may have, besides that which all may have.
const IN_USER_INFO: &str = ";:&=+$,";
const IN_AUTHORITY: &str = ";:&=+$,@";
const IN_PATH: &str = ";:&=+$,@/";
const IN_QUERY: &str = ";:&=+$,@/?[]";

fn url_decode(call: Call) -> Result<TypedExpr> {
    call.coerce(&[Text])?.try_map_rows(Text, |row| {
        if !has_valid_escapes(row.text(0)) {
            return Err(EvalError::Invalid("a % must have two hex digits after it"));
        }
        let bytes: Vec<_> = percent_decode_str(&row.text(0).replace('+', " ")).collect();
        Ok(String::from_utf8_lossy(&bytes).into_owned().into())
    })
}

/// `parse_url(url, part, key)`. The key picks one value of the query, and is a regular expression.
fn parse_url(call: Call) -> Result<TypedExpr> {
    let call = call.coerce_optional(2, &[Text, Text, Text])?;
    let key = CompiledArg::new(&call, 2, |key| {
        JavaRegex::new(&format!("(&|^){key}=([^&]*)"))
    })?;
    call.try_map_rows(Text, move |row| {
        if row.has(2) && row.text(1) != "QUERY" {
            return Ok(SqlValue::Null);
        }
        let url = Url::parse(row.text(0)).ok_or(EvalError::Invalid("that is not a valid URL"))?;
        match url.part(row.text(1)) {
            Some(query) if row.has(2) => key.with(row, |key| {
                let found = key.regex_for(query)?.captures(query);
                Ok(found.and_then(|pair| Some(pair.get(2)?.as_str())).into())
            }),
            part => Ok(part.into()),
        }
    })
}

/// `scheme://authority/path?query#fragment`. A URL such as `mailto:me` has only the first and last.
#[derive(Default)]
struct Url<'a> {
    scheme: Option<&'a str>,
    authority: Option<&'a str>,
    /// The path together with the query.
    file: Option<&'a str>,
    fragment: Option<&'a str>,
}

impl<'a> Url<'a> {
    fn parse(text: &'a str) -> Option<Self> {
        let (mut rest, fragment) = split_off(text, '#');
        let mut url = Self {
            fragment,
            ..Self::default()
        };
        if !has_only(fragment.unwrap_or_default(), IN_QUERY) {
            return None;
        }
        if let Some((scheme, after)) = rest.split_once(':')
            && !scheme.contains(['/', '?'])
        {
            let is_legal = |c: char| c.is_ascii_alphanumeric() || "+-.".contains(c);
            if !starts_with_letter(scheme) || !scheme.chars().all(is_legal) {
                return None;
            }
            url.scheme = Some(scheme);
            if !after.starts_with('/') {
                return (!after.is_empty() && has_only(after, IN_QUERY)).then_some(url);
            }
            rest = after;
        }
        if let Some(after) = rest.strip_prefix("//") {
            let (authority, file) = after.split_at(after.find(['/', '?']).unwrap_or(after.len()));
            let is_legal = has_only(authority, IN_AUTHORITY) || parse_server(authority).is_some();
            if !is_legal || (after.is_empty() && fragment.is_none()) {
                return None;
            }
            url.authority = Some(authority).filter(|authority| !authority.is_empty());
            rest = file;
        }
        url.file = Some(rest);
        let (path, query) = split_off(rest, '?');
        (has_only(path, IN_PATH) && has_only(query.unwrap_or_default(), IN_QUERY)).then_some(url)
    }

    fn part(&self, name: &str) -> Option<&'a str> {
        match name {
            "PROTOCOL" => self.scheme,
            "AUTHORITY" => self.authority,
            "USERINFO" => parse_server(self.authority?)?.0,
            "HOST" => Some(parse_server(self.authority?)?.1),
            "FILE" => self.file,
            "PATH" => Some(split_off(self.file?, '?').0),
            "QUERY" => split_off(self.file?, '?').1,
            "REF" => self.fragment,
            _ => None,
        }
    }
}

/// The user and the host of `user@host:port`. An authority of another form, such as a name with an
/// underscore, is legal but has neither.
fn parse_server(authority: &str) -> Option<(Option<&str>, &str)> {
    let (user, address) = match authority.split_once('@') {
        Some((user, address)) => (Some(user), address),
        None => (None, authority),
    };
    let (host, port) = match address.rsplit_once(':') {
        Some((host, port)) if !port.contains(']') => (host, port),
        _ => (address, ""),
    };
    let is_port = port.is_empty() || (is_digits(port) && port.parse::<i32>().is_ok());
    let is_user = has_only(user.unwrap_or_default(), IN_USER_INFO);
    (is_user && is_host(host) && is_port).then_some((user, host))
}

fn is_host(host: &str) -> bool {
    if let Some(address) = host.strip_prefix('[').and_then(|h| h.strip_suffix(']')) {
        return split_off(address, '%').0.parse::<Ipv6Addr>().is_ok();
    }
    let is_byte = |label: &str| is_digits(label) && label.parse::<u8>().is_ok();
    if host.split('.').count() == 4 && host.split('.').all(is_byte) {
        return true;
    }
    let is_label = |label: &str| {
        let is_legal = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'-';
        !label.is_empty() && label.bytes().all(is_legal) && label.trim_matches('-') == label
    };
    let name = host.strip_suffix('.').unwrap_or(host);
    let top_level = name.rsplit_once('.').map(|(_, last)| last);
    name.split('.').all(is_label) && top_level.is_none_or(starts_with_letter)
}

/// Whether `text` has only `punctuation`, and what any part of a URL may have.
fn has_only(text: &str, punctuation: &str) -> bool {
    let is_legal = |c: char| match c {
        _ if !c.is_ascii() => !c.is_control() && !c.is_whitespace(),
        _ => c.is_ascii_alphanumeric() || "_-!.~'()*%".contains(c) || punctuation.contains(c),
    };
    text.chars().all(is_legal) && has_valid_escapes(text)
}

fn has_valid_escapes(text: &str) -> bool {
    text.split('%').skip(1).all(|after| {
        matches!(after.as_bytes(), [high, low, ..] if high.is_ascii_hexdigit() && low.is_ascii_hexdigit())
    })
}

/// What comes before the first `separator`, and what comes after it if there is one.
fn split_off(text: &str, separator: char) -> (&str, Option<&str>) {
    match text.split_once(separator) {
        Some((before, after)) => (before, Some(after)),
        None => (text, None),
    }
}

fn starts_with_letter(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}
