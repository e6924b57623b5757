//! S3, HDFS and web servers, each of them started by the test that needs it.

mod server;

use std::sync::atomic::{AtomicUsize, Ordering};

use self::server::{Reply, serve};
use crate::support::{Done, Scratch, finish, project};

/// A few megabytes, so that it is read as several ranges.
fn table() -> String {
    (0..60_000).fold("n,k,note\n".to_owned(), |text, n| {
        text + &format!("{n},{},row {n:040}\n", n % 3)
    })
}

fn assert_converts(scratch: &Scratch, url: &str) {
    scratch
        .fastetl(&["convert", url, "-o", "out.parquet", "--mode", "overwrite"])
        .ok();
    let rows = scratch.rows("out.parquet");
    assert!(
        rows.iter()
            .map(|row| row.replace('|', ","))
            .eq(table().lines().skip(1)),
        "{url}"
    );
}

#[test]
fn any_kind_of_web_server_gives_the_same_rows() {
    let (data, requests) = (table(), AtomicUsize::new(0));
    let root = serve(move |request| {
        let (whole, turn) = (
            Reply::whole(&data),
            requests.fetch_add(1, Ordering::Relaxed) % 3,
        );
        match request.path.as_str() {
            "/ranges" => whole.ranged(request),
            "/plain" => whole,
            "/chunked" => whole.chunked(),
            "/moved" => Reply::status(302).with("Location", "/ranges"),
            _ if turn == 0 => Reply::status(503),
            "/flaky-ranges" => whole.ranged(request).cut_after(300_000),
            "/flaky-plain" if turn == 1 => whole.cut_after(700_000),
            "/flaky-chunked" if turn == 1 => whole.chunked().cut_after(700_000),
            "/flaky-chunked" => whole.chunked(),
            _ => whole,
        }
    });
    for path in [
        "ranges",
        "plain",
        "chunked",
        "moved",
        "flaky-ranges",
        "flaky-plain",
        "flaky-chunked",
    ] {
        assert_converts(&Scratch::new(), &format!("{root}/{path}"));
    }
}

#[test]
fn a_page_that_changes_midway_is_an_error() {
    for tagged in [true, false] {
        let (data, requests) = (table(), AtomicUsize::new(0));
        let root = serve(
            move |request| match (tagged, requests.fetch_add(1, Ordering::Relaxed)) {
                (true, number) => Reply::whole(&data)
                    .ranged(request)
                    .with("ETag", if number < 2 { "\"a\"" } else { "\"b\"" }),
                (false, ..2) => Reply::whole(&data).chunked().cut_after(700_000),
                (false, _) => Reply::whole(data.replace("row", "wor")).chunked(),
            },
        );
        let scratch = Scratch::new();
        scratch
            .fastetl(&["convert", &format!("{root}/in.csv")])
            .fails(1, &["changed while"]);
        assert_eq!(scratch.list("."), [""; 0]);
    }
}

#[test]
fn secrets_in_a_url_reach_the_server_and_nothing_else() {
    let root = serve(|request| match request.path.as_str() {
        // The base64 of `ann:hunter2`.
        "/in.csv?sig=hunter2" if request.header("authorization") == "Basic YW5uOmh1bnRlcjI=" => {
            Reply::whole("n,k\n1,a\n").ranged(request)
        }
        _ => Reply::status(403),
    });
    let (scratch, secret) = (Scratch::new(), root.replace("//", "//ann:hunter2@"));
    let convert = |name| {
        scratch.fastetl(&[
            "convert",
            &format!("{secret}/{name}?sig=hunter2"),
            "--json",
            "--source-column",
            "from",
        ])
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
    scratch
        .write("in.csv", "n,k\n1,a\n")
        .sh("fastetl convert in.csv")
        .ok();
    let file = std::fs::read(scratch.path("in.parquet")).unwrap();
    let url = serve(move |_| Reply::whole(&file)) + "/in.parquet";
    assert_eq!(
        scratch.fastetl(&["show", &url, "--json"]).ok().json()["first_rows"][0]["k"],
        "a"
    );
    scratch
        .fastetl(&["convert", "in.csv", "-o", &url])
        .fails(2, &["only be read"]);
}

#[test]
fn a_profile_is_used_and_a_refusal_shows_none_of_it() {
    let root = serve(|request| {
        let sent = [
            request.header("authorization"),
            request.header("x-amz-security-token"),
        ]
        .join(" ");
        let code = if sent.contains("KEY-hunter2/") && sent.contains("eu-west-3") {
            "Expired"
        } else {
            "Unknown"
        };
        Reply {
            status: 403,
            ..Reply::whole(format!(
                "<Error><Code>{code}</Code><Request>{sent}</Request></Error>"
            ))
        }
    });
    let scratch = Scratch::new();
    scratch.write(
        ".aws/config",
        format!("[profile lake]\nregion = eu-west-3\nendpoint_url = {root}\n"),
    );
    let keys = "aws_access_key_id = KEY-hunter2\naws_secret_access_key = hunter2\naws_session_token = hunter2";
    scratch.write(".aws/credentials", format!("[lake]\n{keys}\n"));
    let mut command = scratch.command(crate::support::BINARY);
    command
        .env_clear()
        .env("HOME", scratch.path("."))
        .env("AWS_EC2_METADATA_DISABLED", "true");
    command
        .env("AWS_ENDPOINT_URL", &root)
        .env("AWS_PROFILE", "lake")
        .args(["convert", "s3://lake/in.csv"]);
    assert!(
        !finish(&mut command)
            .fails(1, &["403", "Expired"])
            .stderr
            .contains("hunter2")
    );
}

/// Runs a script from `tests/stores/` beside a server.
fn beside(service: &str, script: &str) -> Done {
    let scratch = Scratch::new();
    scratch.write("table.csv", table());
    let mut command = scratch.command(project(&format!("tests/services/{service}")));
    finish(
        command
            .args(["bash", "-euxo", "pipefail"])
            .arg(project(&format!("tests/stores/{script}"))),
    )
}

#[test]
fn s3_takes_every_mode_and_is_left_clean() {
    beside("s3", "s3.sh").ok();
}

#[test]
fn hdfs_takes_every_mode_and_is_left_clean() {
    beside("hdfs", "hdfs.sh").ok();
}
