//! Reads a profile from `~/.aws/config` and `~/.aws/credentials`.
//!
//! These files hold secrets, so no line of them ever goes into an error.

use std::collections::HashMap;
use std::io::ErrorKind;

use configparser::ini::Ini;

use crate::error::{Error, Result};

/// Looks up an environment variable. Tests supply their own.
pub type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

type IniSection = HashMap<String, Option<String>>;
/// The sections of a file, by name.
type IniFile = HashMap<String, IniSection>;

const DEFAULT_PROFILE: &str = "default";

/// The settings of the profile that is in use. A missing default profile has none.
pub struct AwsProfile {
    /// The name that the user gave, if any.
    explicit_name: Option<String>,
    settings: IniSection,
    /// The other sections of the config file, to which the profile may refer.
    config: IniFile,
}

impl AwsProfile {
    /// Fails if a file is malformed, or if the user named a profile that does not exist.
    pub fn load(env: Environment) -> Result<Self> {
        let mut config = read_aws_file(env, "AWS_CONFIG_FILE", "config")?;
        let mut credentials = read_aws_file(env, "AWS_SHARED_CREDENTIALS_FILE", "credentials")?;
        let explicit_name = env("AWS_PROFILE").or_else(|| env("AWS_DEFAULT_PROFILE"));
        let name = explicit_name.as_deref().unwrap_or(DEFAULT_PROFILE);
        // A later section's settings take precedence.
        let sections = [
            config.remove(name),
            config.remove(&format!("profile {name}")),
            credentials.remove(name),
        ];
        if explicit_name.is_some() && sections.iter().all(Option::is_none) {
            return Err(
                Error::usage(format!("there is no AWS profile \"{name}\"")).with_help(
                    "AWS_PROFILE must name a section of ~/.aws/config or ~/.aws/credentials",
                ),
            );
        }
        let mut settings = IniSection::new();
        for section in sections.into_iter().flatten() {
            settings.extend(section);
        }
        Ok(Self {
            explicit_name,
            settings,
            config,
        })
    }

    pub fn name(&self) -> &str {
        self.explicit_name.as_deref().unwrap_or(DEFAULT_PROFILE)
    }

    /// Whether the user named this profile.
    pub fn is_explicit(&self) -> bool {
        self.explicit_name.is_some()
    }

    /// A setting's value. An empty one counts as not set.
    pub fn get(&self, key: &str) -> Option<String> {
        let value = self.settings.get(key)?.clone();
        value.filter(|value| !value.is_empty())
    }

    /// The profile's endpoint for S3, or else its endpoint for all services.
    pub fn endpoint(&self) -> Option<String> {
        self.s3_service_endpoint()
            .or_else(|| self.get("endpoint_url"))
    }

    /// Follows `services = NAME` to a section like this:
    ///
    /// ```text
    /// [services NAME]
    /// s3 =
    ///   endpoint_url = http://localhost:9000
    /// ```
    fn s3_service_endpoint(&self) -> Option<String> {
        let section = self
            .config
            .get(&format!("services {}", self.get("services")?))?;
        let nested_settings = section.get("s3")?.as_ref()?;
        for line in nested_settings.lines() {
            if let Some((key, url)) = line.split_once('=')
                && key.trim() == "endpoint_url"
            {
                return Some(url.trim().to_owned());
            }
        }
        None
    }
}

/// Reads the file that `path_variable` names, or else `~/.aws/FILE_NAME`.
fn read_aws_file(env: Environment, path_variable: &str, file_name: &str) -> Result<IniFile> {
    let default_path = || Some(format!("{}/.aws/{file_name}", env("HOME")?));
    let Some(path) = env(path_variable).or_else(default_path) else {
        return Ok(IniFile::new());
    };
    let text = match std::fs::read_to_string(&path) {
        Ok(text) => text,
        Err(cause) if cause.kind() == ErrorKind::InvalidData => {
            return Err(Error::io(format_args!("read {path}"), cause));
        }
        // The file may be missing, and a service's user often has a home that it cannot read.
        Err(_) => return Ok(IniFile::new()),
    };
    let mut ini = Ini::new_cs();
    ini.set_multiline(true);
    // A secret may hold `#` or `;`.
    ini.set_inline_comment_symbols(Some(&[]));
    ini.read(text)
        .map_err(|_| Error::usage(format!("{path} is not a valid AWS settings file")))
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    const CONFIG: &str = r#"[default]
region = eu-north-1

# ours
[profile Lake]
region=eu-west-3
services = near
aws_access_key_id = stale
[services near]
s3 =
  endpoint_url = http://127.0.0.1:1
[profile vault]
credential_process = echo '{"AccessKeyId": "a", "SecretAccessKey": "b#c"}'
"#;
    const CREDENTIALS: &str = "[Lake]\r\naws_access_key_id = a;b=\r\n";

    /// Loads a profile from the files above.
    pub fn load_example(name: Option<&str>) -> Result<AwsProfile> {
        let home = tempfile::tempdir().unwrap();
        let folder = home.path().join(".aws");
        std::fs::create_dir(&folder).unwrap();
        std::fs::write(folder.join("config"), CONFIG).unwrap();
        std::fs::write(folder.join("credentials"), CREDENTIALS).unwrap();
        AwsProfile::load(&|variable| match variable {
            "HOME" => Some(home.path().display().to_string()),
            "AWS_PROFILE" => name.map(str::to_owned),
            _ => None,
        })
    }

    #[test]
    fn a_profile_joins_both_files_and_credentials_win() {
        let lake = load_example(Some("Lake")).unwrap();
        assert_eq!(lake.get("aws_access_key_id").unwrap(), "a;b=");
        assert_eq!(lake.get("region").unwrap(), "eu-west-3");
        assert_eq!(lake.endpoint().unwrap(), "http://127.0.0.1:1");
    }

    #[test]
    fn without_a_name_the_default_profile_is_used() {
        assert_eq!(
            load_example(None).unwrap().get("region").unwrap(),
            "eu-north-1"
        );
    }

    #[test]
    fn a_named_profile_must_exist() {
        let error = load_example(Some("lak")).err().unwrap();
        assert_eq!(error.message(), "there is no AWS profile \"lak\"");
    }
}
