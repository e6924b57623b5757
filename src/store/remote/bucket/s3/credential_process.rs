//! Gets AWS credentials from a command that prints them.
//!
//! That is the profile's `credential_process`. For a profile that signs in, by SSO or by assuming a
//! role, it is the `aws` command. The command's output never goes into an error or the log.

use std::fmt;
use std::process::{Command, Stdio};
use std::sync::Arc;

use async_trait::async_trait;
use chrono::{DateTime, TimeDelta, Utc};
use object_store::CredentialProvider;
use object_store::aws::AwsCredential;
use serde::Deserialize;
use tokio::sync::Mutex;

use super::profile::AwsProfile;
use crate::store::remote::blocking;

/// The command is run again when its credentials expire within this time.
const REFRESH_MARGIN: TimeDelta = TimeDelta::minutes(5);

/// A profile with one of these settings has to sign in.
const SIGN_IN_SETTINGS: [&str; 4] = ["role_arn", "sso_session", "sso_start_url", "login_session"];

/// A command that prints credentials, and those that it printed last.
pub struct CredentialProcess {
    /// The program and its arguments.
    command: Vec<String>,
    /// What to tell the user if it fails.
    error_message: String,
    cached: Mutex<Option<ProcessCredentials>>,
}

/// The JSON that the command prints.
#[derive(Deserialize)]
#[serde(rename_all = "PascalCase")]
struct ProcessCredentials {
    access_key_id: String,
    secret_access_key: String,
    session_token: Option<String>,
    expiration: Option<DateTime<Utc>>,
}

impl ProcessCredentials {
    fn expires_soon(&self) -> bool {
        self.expiration
            .is_some_and(|expiration| expiration < Utc::now() + REFRESH_MARGIN)
    }

    /// The signer would panic on a value that cannot go into a header.
    fn fits_in_headers(&self) -> bool {
        let token = self.session_token.as_deref().unwrap_or_default();
        !self.access_key_id.contains(char::is_control) && !token.contains(char::is_control)
    }
}

impl CredentialProcess {
    /// The command for `profile`, or `None` if it needs none.
    pub fn for_profile(profile: &AwsProfile) -> Option<Self> {
        let name = profile.name();
        if SIGN_IN_SETTINGS
            .iter()
            .any(|key| profile.get(key).is_some())
        {
            let command = [
                "aws",
                "configure",
                "export-credentials",
                "--format",
                "process",
                "--profile",
                name,
            ];
            let message = format!(
                "`{}` failed; is it installed and signed in?",
                command.join(" ")
            );
            return Some(Self::new(&command, message));
        }
        if profile.get("aws_access_key_id").is_some() {
            return None;
        }
        let script = profile.get("credential_process")?;
        let message =
            format!("the credential_process of AWS profile \"{name}\" gave no credentials");
        Some(Self::new(&["/bin/sh", "-c", &script], message))
    }

    fn new(command: &[&str], error_message: String) -> Self {
        Self {
            command: command.iter().map(|word| word.to_string()).collect(),
            error_message,
            cached: Mutex::default(),
        }
    }

    /// `None` if the command fails in any way.
    async fn run(&self) -> Option<ProcessCredentials> {
        tracing::debug!("running the AWS profile's command to get fresh credentials");
        let mut command = Command::new(&self.command[0]);
        command.args(&self.command[1..]);
        // Our standard input may be the data, which the command must not consume.
        command.stdin(Stdio::null());
        let task = blocking::runtime()
            .ok()?
            .spawn_blocking(move || command.output());
        let Ok(Ok(output)) = task.await else {
            return None;
        };
        let credentials: ProcessCredentials = serde_json::from_slice(&output.stdout).ok()?;
        (output.status.success() && credentials.fits_in_headers()).then_some(credentials)
    }
}

#[async_trait]
impl CredentialProvider for CredentialProcess {
    type Credential = AwsCredential;

    async fn get_credential(&self) -> object_store::Result<Arc<AwsCredential>> {
        let mut cached = self.cached.lock().await;
        if cached.as_ref().is_none_or(ProcessCredentials::expires_soon) {
            *cached = self.run().await;
        }
        let Some(credentials) = cached.as_ref() else {
            return Err(object_store::Error::Generic {
                store: "S3",
                source: self.error_message.clone().into(),
            });
        };
        Ok(Arc::new(AwsCredential {
            key_id: credentials.access_key_id.clone(),
            secret_key: credentials.secret_access_key.clone(),
            token: credentials.session_token.clone(),
        }))
    }
}

/// Shows no field, because the command may hold a secret too.
impl fmt::Debug for CredentialProcess {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("CredentialProcess")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::remote::bucket::s3::profile::tests::load_example;

    #[test]
    fn a_credential_process_supplies_the_keys() {
        let profile = load_example(Some("vault")).unwrap();
        let process = CredentialProcess::for_profile(&profile).unwrap();
        let request = async move { Ok(process.get_credential().await?) };
        let keys = blocking::run_cancellable(request).unwrap();
        assert_eq!(keys.key_id, "a");
        assert_eq!(keys.secret_key, "b#c");
    }
}
