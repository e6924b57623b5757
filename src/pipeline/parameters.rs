//! A pipeline's parameters, and `${name}` in its paths and options.
//!
//! SQL never passes through here: it gets parameters as bound values. What a parameter puts into
//! a text is not searched for `${` again.

use std::path::Path;

use crate::error::{Error, Result};
use crate::layout::Constant;
use crate::wording::suggestion;

/// A pipeline's parameters, with the command line's values in place of the defaults.
pub struct Parameters {
    pub values: Vec<(String, Constant)>,
    /// The names of those that the command line set.
    set: Vec<String>,
}

impl Parameters {
    /// Applies the `--set` `settings` to the default `values`.
    pub fn new(mut values: Vec<(String, Constant)>, settings: &[(String, String)]) -> Result<Self> {
        crate::job::apply_settings(&mut values, settings, "parameter")?;
        Ok(Self {
            values,
            set: settings.iter().map(|(name, _)| name.clone()).collect(),
        })
    }

    /// `template` with each `${name}` replaced. `$${` stands for `${` itself.
    pub fn fill(&self, template: &str) -> Result<String> {
        let mut filled = String::new();
        let mut rest = template;
        while let Some((before, after)) = rest.split_once("${") {
            filled.push_str(before);
            if before.ends_with('$') {
                filled.push('{');
                rest = after;
                continue;
            }
            let unclosed =
                || Error::usage("this ${ has no }").with_help("write $${ for the two characters");
            let (name, after) = after.split_once('}').ok_or_else(unclosed)?;
            let Some((_, value)) = self.values.iter().find(|(known, _)| known == name) else {
                let known = self.values.iter().map(|(known, _)| known.as_str());
                let error = Error::usage(format!("unknown parameter \"{name}\""));
                return Err(error.with_help(suggestion(name, known)));
            };
            filled.push_str(&value.to_string());
            rest = after;
        }
        Ok(filled + rest)
    }

    /// A path in the file counts from the file's `folder`. One that starts with a value from the
    /// command line counts from the working directory, as whoever typed it expects.
    pub fn path(&self, template: &str, folder: &Path) -> Result<String> {
        let path = self.fill(template)?;
        if path.is_empty() {
            return Err(Error::usage("this path is empty"));
        }
        let typed = self
            .set
            .iter()
            .any(|name| template.starts_with(&format!("${{{name}}}")));
        if typed || path == "-" || path.contains("://") {
            return Ok(path);
        }
        Ok(folder.join(path).to_string_lossy().into_owned())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parameters(settings: &[(&str, &str)]) -> Parameters {
        let defaults = vec![
            ("input".into(), Constant::Text("in".into())),
            ("day".into(), Constant::Int(7)),
        ];
        let settings: Vec<_> = settings
            .iter()
            .map(|&(name, value)| (name.into(), value.into()))
            .collect();
        Parameters::new(defaults, &settings).unwrap()
    }

    #[test]
    fn a_default_path_is_beside_the_file_and_a_typed_one_is_where_the_user_is() {
        let path = |settings| {
            parameters(settings)
                .path("${input}/${day}.csv", Path::new("jobs"))
                .unwrap()
        };
        assert_eq!(path(&[]), "jobs/in/7.csv");
        assert_eq!(path(&[("day", "8")]), "jobs/in/8.csv");
        assert_eq!(path(&[("input", "data")]), "data/7.csv");
        assert_eq!(path(&[("input", "s3://bucket/a")]), "s3://bucket/a/7.csv");
    }

    #[test]
    fn a_value_is_never_expanded_again() {
        assert_eq!(
            parameters(&[("input", "${day}")])
                .fill("${input} $${day}")
                .unwrap(),
            "${day} ${day}"
        );
        let error = |template| parameters(&[]).fill(template).unwrap_err().to_string();
        assert_eq!(error("${dya}"), "unknown parameter \"dya\"");
        assert_eq!(error("${day"), "this ${ has no }");
    }
}
