//! S3, Azure, HDFS and web servers, each of them started by the test that needs it.

mod bucket;
mod faults;
mod server;

use std::sync::atomic::{AtomicUsize, Ordering};

use self::server::{Response, serve};
use crate::support::{BINARY, Done, Scratch, TABLE_FORMATS, finish, lines, project};

/// A CSV file of a few megabytes, so that it is read as several ranges.
fn large_csv() -> String {
    let rows = lines(60_000, |n| format!("{n},{},row {n:040}", n % 3));
    format!("n,k,note\n{rows}")
}

#[test]
fn any_kind_of_web_server_gives_the_same_rows() {
    let csv = large_csv();
    let expected: Vec<_> = csv
        .lines()
        .skip(1)
        .map(|row| row.replace(',', "|"))
        .collect();
    let requests = AtomicUsize::new(0);
    let root = serve(move |request| {
        let whole = Response::ok(&csv);
        // Of every three requests for a flaky path, the first is refused and the second is cut off.
        let phase = requests.fetch_add(1, Ordering::Relaxed) % 3;
        match request.path.as_str() {
            "/ranges" => whole.ranged(request),
            "/plain" => whole,
            "/chunked" => whole.chunked(),
            "/moved" => Response::empty(302).with_header("Location", "/ranges"),
            _ if phase == 0 => Response::empty(503),
            "/flaky-ranges" => whole.ranged(request).cut_after(300_000),
            "/flaky-plain" if phase == 1 => whole.cut_after(700_000),
            "/flaky-chunked" if phase == 1 => whole.chunked().cut_after(700_000),
            "/flaky-chunked" => whole.chunked(),
            _ => whole,
        }
    });
    let scratch = Scratch::new();
    for path in [
        "ranges",
        "plain",
        "chunked",
        "moved",
        "flaky-ranges",
        "flaky-plain",
        "flaky-chunked",
    ] {
        let output = format!("{path}.parquet");
        scratch
            .sh(&format!("fastetl convert {root}/{path} -o {output}"))
            .ok();
        scratch.assert_rows(&output, &expected);
    }
}

/// Asserts that converting the file at `root` fails because it changed, and writes nothing.
#[track_caller]
fn assert_change_is_detected(root: &str) {
    let scratch = Scratch::new();
    let done = scratch.sh(&format!("fastetl convert {root}/in.csv"));
    done.fails(1, &["changed while"]);
    assert!(scratch.list(".").is_empty());
}

#[test]
fn a_file_whose_etag_changes_between_ranges_is_an_error() {
    let csv = large_csv();
    let requests = AtomicUsize::new(0);
    assert_change_is_detected(&serve(move |request| {
        let is_early = requests.fetch_add(1, Ordering::Relaxed) < 2;
        let etag = if is_early { "\"a\"" } else { "\"b\"" };
        Response::ok(&csv).ranged(request).with_header("ETag", etag)
    }));
}

#[test]
fn a_file_without_an_etag_that_changes_before_a_retry_is_an_error() {
    let csv = large_csv();
    let requests = AtomicUsize::new(0);
    assert_change_is_detected(&serve(move |_| {
        if requests.fetch_add(1, Ordering::Relaxed) < 2 {
            Response::ok(&csv).chunked().cut_after(700_000)
        } else {
            Response::ok(csv.replace("row", "wor")).chunked()
        }
    }));
}

#[test]
fn secrets_in_a_url_reach_the_server_and_nothing_else() {
    let root = serve(|request| {
        // This is `ann:hunter2` in base64.
        let is_authorized = request.header("authorization") == "Basic YW5uOmh1bnRlcjI=";
        if is_authorized && request.path == "/in.csv?sig=hunter2" {
            Response::ok("n,k\n1,a\n").ranged(request)
        } else {
            Response::empty(403)
        }
    });
    let root = root.replace("//", "//ann:hunter2@");
    let scratch = Scratch::new();
    let convert = |name| {
        let url = format!("{root}/{name}?sig=hunter2");
        scratch.sh(&format!(
            "fastetl convert '{url}' --json -v --source-column from"
        ))
    };
    for done in [
        convert("in.csv").ok(),
        convert("other.csv").fails(1, &["403"]),
    ] {
        assert!(!format!("{done:?}").contains("hunter2"), "{done:?}");
    }
    assert!(!scratch.rows("in.parquet")[0].contains("hunter2"));
}

#[test]
fn a_file_on_a_web_server_is_shown_but_not_written() {
    let scratch = Scratch::new();
    scratch.write("in.csv", "n,k\n1,a\n");
    scratch.sh("fastetl convert in.csv").ok();
    let file = std::fs::read(scratch.path("in.parquet")).unwrap();
    let url = serve(move |_| Response::ok(&file)) + "/in.parquet";

    let shown = scratch.fastetl(&["show", &url, "--json"]).ok().json();
    assert_eq!(shown["first_rows"][0]["k"], "a");
    let done = scratch.fastetl(&["convert", "in.csv", "-o", &url]);
    done.fails(2, &["only be read"]);
}

#[test]
fn an_aws_profile_is_used_and_an_error_shows_none_of_its_secrets() {
    // Like S3, this server repeats the request's credentials in its error.
    let root = serve(|request| {
        let authorization = request.header("authorization");
        let token = request.header("x-amz-security-token");
        let uses_profile =
            authorization.contains("KEY-hunter2/") && authorization.contains("eu-west-3");
        let code = if uses_profile { "Expired" } else { "Unknown" };
        let body =
            format!("<Error><Code>{code}</Code><Request>{authorization} {token}</Request></Error>");
        Response::ok(body).with_status(403)
    });
    let config = format!("[profile lake]\nregion = eu-west-3\nendpoint_url = {root}\n");
    let credentials = "\
[lake]
aws_access_key_id = KEY-hunter2
aws_secret_access_key = hunter2
aws_session_token = hunter2
";
    let scratch = Scratch::new();
    scratch.write(".aws/config", config);
    scratch.write(".aws/credentials", credentials);
    let mut command = scratch.command(BINARY);
    command.env_clear();
    command.env("HOME", scratch.path("."));
    command.env("AWS_EC2_METADATA_DISABLED", "true");
    command.env("AWS_ENDPOINT_URL", &root);
    command.env("AWS_PROFILE", "lake");

    let done = finish(command.args(["convert", "s3://lake/in.csv", "-v"]));
    let stderr = done.fails(1, &["403", "Expired"]).stderr;
    assert!(!stderr.contains("hunter2"), "{stderr}");
}

/// Converts a blob on the server at `root`, with this one credential.
fn convert_from_azure(root: &str, credential: (&str, &str)) -> Done {
    let scratch = Scratch::new();
    let mut command = scratch.command(BINARY);
    command.env_clear();
    command.env("AZURE_STORAGE_ACCOUNT_NAME", "acme");
    command.env("AZURE_STORAGE_ENDPOINT", root);
    command.env(credential.0, credential.1);
    finish(command.args(["convert", "az://lake/in.csv", "-v"]))
}

#[test]
fn an_error_from_azure_shows_no_token_or_signature() {
    let root = serve(|request| {
        let echo = format!("{} {}", request.path, request.header("authorization"));
        let body = format!("<Error><Code>Expired</Code><Message>{echo}</Message></Error>");
        Response::ok(body).with_status(403)
    });
    for credential in [
        ("AZURE_STORAGE_TOKEN", "hunter2"),
        ("AZURE_STORAGE_SAS_TOKEN", "sv=1&sig=hunter2%2B"),
    ] {
        let done = convert_from_azure(&root, credential).fails(1, &["403", "Expired"]);
        assert!(!done.stderr.contains("hunter2"), "{}", done.stderr);
    }
    convert_from_azure(&root, ("AZURE_STORAGE_ACCOUNT_KEY", "a!")).fails(2, &["not in base64"]);
    // The same server stands in for the one that gives out a managed identity's token.
    convert_from_azure(&root, ("AZURE_MSI_ENDPOINT", &root)).fails(1, &["no Azure credentials"]);
}

#[test]
fn a_reply_from_azure_that_is_not_what_was_asked_for_is_asked_for_again() {
    let listings = AtomicUsize::new(0);
    let root = serve(move |request| {
        if !request.path.contains("comp=list") {
            return Response::empty(404);
        }
        match listings.fetch_add(1, Ordering::Relaxed) {
            0 => Response::ok("<Error><Code>Busy</Code><Blobs/></Error>"),
            _ => Response::ok("<Error><Code>AskedAgain</Code></Error>").with_status(400),
        }
    });
    convert_from_azure(&root, ("AZURE_STORAGE_TOKEN", "test")).fails(1, &["AskedAgain"]);
}

/// Starts `service`, and runs the script of the same name in `tests/stores/` against it.
fn run_store_script(service: &str) -> Done {
    let scratch = Scratch::new();
    scratch.write("table.csv", large_csv());
    let mut command = scratch.command(project(&format!("tests/services/{service}")));
    command.env("TABLE_FORMATS", TABLE_FORMATS.join(" "));
    command.args(["bash", "-euxo", "pipefail"]);
    finish(command.arg(project(&format!("tests/stores/{service}.sh"))))
}

#[test]
fn s3_takes_every_mode_and_is_left_clean() {
    run_store_script("s3").ok();
}

#[test]
fn azure_takes_every_mode_and_is_left_clean() {
    run_store_script("azure").ok();
}

#[test]
fn hdfs_takes_every_mode_and_is_left_clean() {
    run_store_script("hdfs").ok();
}
