//! Reads a profile from `~/.aws/config` and `~/.aws/credentials`.
//!
//! A profile that signs in, by SSO or by assuming a role, is left to the `aws` command. Neither a
//! line of these files nor a helper's output ever goes into an error.

use std::collections::HashMap;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::{fmt, io};

use async_trait::async_trait;
use chrono::{DateTime, TimeDelta, Utc};
use configparser::ini::Ini;
use object_store::CredentialProvider;
use object_store::aws::AwsCredential;
use serde::Deserialize;

use crate::error::{Error, Result};

type Sections = HashMap<String, HashMap<String, Option<String>>>;

pub struct Profile {
    /// `None` unless the user named one.
    chosen: Option<String>,
    settings: HashMap<String, Option<String>>,
    config: Sections,
}

impl Profile {
    pub fn load(variable: &dyn Fn(&str) -> Option<String>) -> Result<Self> {
        let read = |name, usual| {
            let path =
                variable(name).or_else(|| Some(format!("{}/.aws/{usual}", variable("HOME")?)));
            path.map_or(Ok(Sections::new()), |path| read_sections(path.into()))
        };
        let mut config = read("AWS_CONFIG_FILE", "config")?;
        let mut credentials = read("AWS_SHARED_CREDENTIALS_FILE", "credentials")?;
        let chosen = variable("AWS_PROFILE").or_else(|| variable("AWS_DEFAULT_PROFILE"));
        let name = chosen.as_deref().unwrap_or("default");
        let sections = [
            config.remove(name),
            config.remove(&format!("profile {name}")),
            credentials.remove(name),
        ];
        if chosen.is_some() && sections.iter().all(Option::is_none) {
            return Err(
                Error::usage(format!("there is no AWS profile \"{name}\"")).with_help(
                    "AWS_PROFILE must name a section of ~/.aws/config or ~/.aws/credentials",
                ),
            );
        }
        Ok(Self {
            settings: sections.into_iter().flatten().flatten().collect(),
            chosen,
            config,
        })
    }

    pub fn is_chosen(&self) -> bool {
        self.chosen.is_some()
    }

    pub fn get(&self, key: &str) -> Option<String> {
        self.settings
            .get(key)?
            .clone()
            .filter(|value| !value.is_empty())
    }

    pub fn endpoint(&self) -> Option<String> {
        let for_s3 = || {
            let nested = self
                .config
                .get(&format!("services {}", self.get("services")?))?
                .get("s3")?
                .as_ref()?;
            let mut settings = nested.lines().filter_map(|line| line.split_once('='));
            settings
                .find(|(key, _)| key.trim() == "endpoint_url")
                .map(|(_, url)| url.trim().to_owned())
        };
        for_s3().or_else(|| self.get("endpoint_url"))
    }
}

fn read_sections(path: PathBuf) -> Result<Sections> {
    let text = match std::fs::read_to_string(&path) {
        // A service's user often has a home that it cannot read.
        Err(cause) if cause.kind() != io::ErrorKind::InvalidData => return Ok(Sections::new()),
        other => {
            other.map_err(|cause| Error::io(format_args!("read {}", path.display()), cause))?
        }
    };
    let mut ini = Ini::new_cs();
    ini.set_multiline(true);
    ini.set_inline_comment_symbols(Some(&[]));
    ini.read(text).map_err(|_| {
        Error::usage(format!(
            "{} is not a valid AWS settings file",
            path.display()
        ))
    })
}

/// A command that prints credentials. It is run again when they are about to expire.
pub struct Helper {
    command: Vec<String>,
    /// What to tell the user if it fails.
    failure: String,
    latest: tokio::sync::Mutex<Option<Printed>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct Printed {
    access_key_id: String,
    secret_access_key: String,
    session_token: Option<String>,
    expiration: Option<DateTime<Utc>>,
}

impl Helper {
    pub fn of(profile: &Profile) -> Option<Self> {
        let name = profile.chosen.as_deref().unwrap_or("default");
        let signs_in = ["role_arn", "sso_session", "sso_start_url", "login_session"];
        let (command, failure) = if signs_in.iter().any(|key| profile.get(key).is_some()) {
            let command = [
                "aws",
                "configure",
                "export-credentials",
                "--format",
                "process",
                "--profile",
                name,
            ];
            (
                command.map(String::from).to_vec(),
                format!(
                    "`{}` failed; is it installed and signed in?",
                    command.join(" ")
                ),
            )
        } else {
            let process = profile
                .get("credential_process")
                .filter(|_| profile.get("aws_access_key_id").is_none())?;
            let failure =
                format!("the credential_process of AWS profile \"{name}\" gave no credentials");
            (vec!["/bin/sh".into(), "-c".into(), process], failure)
        };
        Some(Self {
            command,
            failure,
            latest: tokio::sync::Mutex::default(),
        })
    }

    async fn run(&self) -> Option<Printed> {
        let mut command = Command::new(&self.command[0]);
        // Standard input may be the data.
        command.args(&self.command[1..]).stdin(Stdio::null());
        let output = super::runtime::handle()
            .ok()?
            .spawn_blocking(move || command.output())
            .await
            .ok()?
            .ok()?;
        let printed: Printed = serde_json::from_slice(&output.stdout).ok()?;
        let fits_a_header = printed
            .session_token
            .iter()
            .chain([&printed.access_key_id])
            .all(|it| !it.contains(char::is_control));
        (output.status.success() && fits_a_header).then_some(printed)
    }
}

#[async_trait]
impl CredentialProvider for Helper {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut latest = self.latest.lock().await;
        let soon = Utc::now() + TimeDelta::minutes(5);
        if latest
            .as_ref()
            .is_none_or(|printed| printed.expiration.is_some_and(|end| end < soon))
        {
            *latest = self.run().await;
        }
        let failed = || object_store::Error::Generic {
            store: "S3",
            source: self.failure.clone().into(),
        };
        let printed = latest.as_ref().ok_or_else(failed)?;
        Ok(Arc::new(AwsCredential {
            key_id: printed.access_key_id.clone(),
            secret_key: printed.secret_access_key.clone(),
            token: printed.session_token.clone(),
        }))
    }
}

impl fmt::Debug for Helper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Helper")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(name: &str) -> Result<Profile> {
        let home = tempfile::tempdir().unwrap();
        let config = "[default]\nregion = eu-north-1\n\n# ours\n[profile Lake]\n\
            region=eu-west-3\nservices = near\n\
            aws_access_key_id = stale\n[services near]\ns3 =\n  endpoint_url = http://127.0.0.1:1\n\
            [profile vault]\n\
            credential_process = echo '{\"AccessKeyId\": \"a\", \"SecretAccessKey\": \"b#c\"}'\n";
        std::fs::create_dir(home.path().join(".aws")).unwrap();
        std::fs::write(home.path().join(".aws/config"), config).unwrap();
        std::fs::write(
            home.path().join(".aws/credentials"),
            "[Lake]\r\naws_access_key_id = a;b=\r\n",
        )
        .unwrap();
        Profile::load(&|variable| match variable {
            "HOME" => Some(home.path().display().to_string()),
            "AWS_PROFILE" if !name.is_empty() => Some(name.into()),
            _ => None,
        })
    }

    #[test]
    fn a_profile_joins_both_files_and_credentials_win() {
        let lake = load("Lake").unwrap();
        assert_eq!(lake.get("aws_access_key_id").unwrap(), "a;b=");
        assert_eq!(lake.get("region").unwrap(), "eu-west-3");
        assert_eq!(lake.endpoint().unwrap(), "http://127.0.0.1:1");
        assert_eq!(load("").unwrap().get("region").unwrap(), "eu-north-1");
        assert!(load("lak").is_err());
    }

    #[test]
    fn a_credential_process_supplies_the_keys() {
        let helper = Helper::of(&load("vault").unwrap()).unwrap();
        let keys =
            super::super::runtime::ask(async move { Ok(helper.get_credential().await?) }).unwrap();
        assert_eq!(
            (keys.key_id.as_str(), keys.secret_key.as_str()),
            ("a", "b#c")
        );
    }
}
