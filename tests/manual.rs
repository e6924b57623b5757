//! Runs the manual's examples: the `$` lines of each `console` block, in a copy of the fixtures.
//! A `toml` block that starts with `# NAME.toml` is saved under that name first.

use std::fs;

use crate::support::{Scratch, project};

/// Each fenced block's language and text.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("\n```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.split_once('\n'))
}

/// A transcript's commands, each with the output shown under it.
fn commands(transcript: &str) -> Vec<(String, Vec<&str>)> {
    let mut commands: Vec<(String, Vec<&str>)> = Vec::new();
    for line in transcript.lines() {
        match (line.strip_prefix("$ "), commands.last_mut()) {
            (Some(command), _) => commands.push((command.into(), Vec::new())),
            (None, Some((command, _)))
                if command.ends_with('\\') || command.matches('"').count() % 2 == 1 =>
            {
                command.extend(["\n", line]);
            }
            (None, Some((_, output))) => output.push(line),
            (None, None) => panic!("a console block starts with a command: {line}"),
        }
    }
    commands
}

#[test]
fn every_example_runs_and_fails_only_where_it_shows_an_error() {
    let docs = fs::read_dir(project("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path());
    let mut run = 0;
    for path in docs
        .chain([project("README.md")])
        .filter(|path| path.extension().is_some_and(|kind| kind == "md"))
    {
        let (page, scratch) = (fs::read_to_string(&path).unwrap(), Scratch::new());
        crate::support::finish(
            scratch
                .command("cp")
                .arg("-r")
                .args([project("fixtures"), project("examples")])
                .arg("."),
        )
        .ok();
        for (language, text) in blocks(&page) {
            if let Some(name) = text
                .lines()
                .next()
                .and_then(|first| first.strip_prefix("# "))
                .filter(|name| name.ends_with(".toml"))
            {
                scratch.write(name, text);
            }
            for (command, shown) in if language == "console" {
                commands(text)
            } else {
                Vec::new()
            } {
                let done = scratch.sh(&command);
                match shown.iter().find(|line| line.starts_with("error: ")) {
                    Some(error) => {
                        assert!(
                            done.stderr.contains(error),
                            "{}: {command}\n{}",
                            path.display(),
                            done.stderr
                        )
                    }
                    None => assert_eq!(
                        done.code,
                        0,
                        "{}: {command}\n{}",
                        path.display(),
                        done.stderr
                    ),
                }
                run += 1;
            }
        }
    }
    assert!(run > 30);
}
