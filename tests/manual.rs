//! Checks the manual: every example prints what its page shows, and every link leads somewhere.
//!
//! A page's examples run from top to bottom in one scratch folder, which starts with a copy of
//! `fixtures/` and `examples/`. Two kinds of fenced block take part:
//!
//! - A `toml` block whose first line is `# NAME.toml` is saved under that name.
//! - In a `console` block, a line that starts with `$ ` is a bash command. It continues on the
//!   next line after a `\`, or inside double quotes. The lines below it are its output: stdout and
//!   stderr together, as a terminal would show them.
//!
//! The output must match line for line, with these exceptions:
//!
//! - A line with only `…` stands for any number of lines.
//! - Spaces at the end of a line are ignored, because editors remove them.
//! - Times and the tags in part files' names differ in every run, so any value matches.
//!
//! A command must fail if its output shows an `error: ` line, and must succeed otherwise.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::support::{Scratch, finish, project};

const ELISION: &str = "…";

/// Declares a test for each page that has examples, and lists those pages in `TESTED_PAGES`.
macro_rules! test_pages {
    ($($(#[$condition:meta])* $test:ident: $page:literal,)*) => {
        const TESTED_PAGES: &[&str] = &[$($page),*];
        $(
            #[test]
            $(#[$condition])*
            fn $test() {
                check_examples($page);
            }
        )*
    };
}

test_pages! {
    readme_examples_print_what_they_show: "README.md",
    guide_examples_print_what_they_show: "docs/guide.md",
    layouts_examples_print_what_they_show: "docs/layouts.md",
    mainframe_examples_print_what_they_show: "docs/mainframe.md",
    setups_examples_print_what_they_show: "docs/setups.md",
    datasets_examples_print_what_they_show: "docs/datasets.md",
    updates_examples_print_what_they_show: "docs/updates.md",
    daily_examples_print_what_they_show: "docs/daily.md",
    limits_examples_print_what_they_show: "docs/limits.md",
    #[cfg(all(feature = "sql", feature = "delta"))]
    delta_examples_print_what_they_show: "docs/delta.md",
    #[cfg(feature = "sql")]
    pipelines_examples_print_what_they_show: "docs/pipelines.md",
    #[cfg(feature = "sql")]
    from_spark_examples_print_what_they_show: "docs/from-spark.md",
}

#[test]
fn every_page_with_examples_has_a_test() {
    for page in all_pages() {
        let text = read(&page);
        let has_examples = code_blocks(&text).any(|block| block.language == "console");
        let is_tested = TESTED_PAGES.iter().any(|tested| project(tested) == page);
        assert_eq!(is_tested, has_examples, "{}", page.display());
    }
}

#[test]
fn relative_links_lead_to_files_and_headings_that_exist() {
    let mut checked = 0;
    let mut broken = Vec::new();
    for page in all_pages() {
        for link in relative_links(&read(&page)) {
            checked += 1;
            if !link_resolves(&page, &link) {
                broken.push(format!("{}: {link}", page.display()));
            }
        }
    }
    assert!(checked > 30, "only {checked} links were found");
    assert!(broken.is_empty(), "broken links:\n{}", broken.join("\n"));
}

#[test]
fn only_an_elision_lets_output_have_lines_that_are_not_shown() {
    let printed = ["a", "b", "c"];
    assert!(lines_match(&["a", "b", "c"], &printed));
    assert!(lines_match(&["a", ELISION], &printed));
    assert!(lines_match(&[ELISION, "b", ELISION, "c"], &printed));
    assert!(!lines_match(&[], &printed));
    assert!(!lines_match(&["a", "c"], &printed));
    assert!(!lines_match(&[ELISION, "b"], &printed));
    assert!(!lines_match(&["c", ELISION, "a"], &printed));
}

#[test]
fn masking_hides_times_and_tags_but_no_other_number() {
    let same = |left: &str, right: &str| mask(left) == mask(right);
    assert!(same("6 rows, 1.4 KB, 0.00 s", "6 rows, 1.4 KB, 12.34 s"));
    assert!(!same("6 rows, 1.4 KB, 0.00 s", "6 rows, 1.5 KB, 0.00 s"));
    assert!(same(r#""seconds":0.5,"n":1"#, r#""seconds":9e-6,"n":1"#));
    assert!(!same(r#""seconds":0.5,"n":1"#, r#""seconds":0.5,"n":2"#));
    assert!(same("part-00000-1a2b.parquet", "part-00000-3c4d.parquet"));
    assert!(!same("part-00000-1a2b.parquet", "part-00001-1a2b.parquet"));

    let report = |row: &str| format!("table  rows  seconds  output\n{row}");
    let usual = report("spend     4     0.01  a.parquet");
    assert!(same(&usual, &report("spend     4    10.25  a.parquet")));
    assert!(!same(&usual, &report("spend     5     0.01  a.parquet")));
    assert!(!same(&usual, &report("spend     4        -  a.parquet")));
}

fn all_pages() -> Vec<PathBuf> {
    let mut pages = vec![project("README.md"), project("ARCHITECTURE.md")];
    for entry in fs::read_dir(project("docs")).unwrap() {
        let path = entry.unwrap().path();
        if path.extension().is_some_and(|extension| extension == "md") {
            pages.push(path);
        }
    }
    pages
}

fn read(page: &Path) -> String {
    fs::read_to_string(page).unwrap()
}

struct CodeBlock<'a> {
    language: &'a str,
    text: &'a str,
}

fn code_blocks(page: &str) -> impl Iterator<Item = CodeBlock<'_>> {
    // Cut at its fences, a page is prose and code by turns.
    let fenced = page.split("\n```").skip(1).step_by(2);
    fenced
        .filter_map(|block| block.split_once('\n'))
        .map(|(language, text)| CodeBlock { language, text })
}

fn prose_lines(page: &str) -> impl Iterator<Item = &str> {
    page.split("\n```").step_by(2).flat_map(str::lines)
}

/// One command of a `console` block, and the output shown below it.
struct Example {
    command: String,
    shown: String,
}

fn examples(transcript: &str) -> Vec<Example> {
    let mut examples: Vec<Example> = Vec::new();
    for line in transcript.lines() {
        if let Some(command) = line.strip_prefix("$ ") {
            examples.push(Example {
                command: command.into(),
                shown: String::new(),
            });
            continue;
        }
        let Some(example) = examples.last_mut() else {
            panic!("a console block must start with a command, not with: {line}");
        };
        let has_open_quote = example.command.matches('"').count() % 2 == 1;
        if has_open_quote || example.command.ends_with('\\') {
            example.command.extend(["\n", line]);
        } else {
            example.shown.extend([line, "\n"]);
        }
    }
    examples
}

/// Runs all of a page's examples, and reports every one that differs from the page.
fn check_examples(page: &str) {
    let scratch = Scratch::new();
    let inputs = [project("fixtures"), project("examples")];
    finish(scratch.command("cp").arg("-r").args(inputs).arg(".")).ok();

    let mut checked = 0;
    let mut failures = Vec::new();
    for block in code_blocks(&read(&project(page))) {
        if let Some(name) = saved_name(&block) {
            scratch.write(name, block.text);
        }
        if block.language != "console" {
            continue;
        }
        for example in examples(block.text) {
            // The guide has one query, which should not keep the rest of it out of a build without
            // SQL.
            if !cfg!(feature = "sql") && example.command.starts_with("fastetl sql ") {
                continue;
            }
            checked += 1;
            if let Err(failure) = check_example(&scratch, &example) {
                failures.push(failure);
            }
        }
    }
    assert!(checked > 0, "{page} has no examples");
    assert!(failures.is_empty(), "in {page}:\n\n{}", failures.join("\n"));
}

/// The file name on the first line of a `toml` block.
fn saved_name<'a>(block: &CodeBlock<'a>) -> Option<&'a str> {
    let name = block.text.lines().next()?.strip_prefix("# ")?;
    (block.language == "toml" && name.ends_with(".toml")).then_some(name)
}

fn check_example(scratch: &Scratch, example: &Example) -> Result<(), String> {
    let Example { command, shown } = example;
    // One pipe for both streams keeps their lines in order. The locale decides how `ls` sorts.
    let script = format!("exec 2>&1\nexport LC_ALL=C\nunset CLICOLOR_FORCE\n{command}");
    let done = scratch.sh(&script);

    let shows_error = shown.lines().any(|line| line.starts_with("error: "));
    let status_matches = shows_error == (done.code != 0);
    if status_matches && lines_match(&mask(shown), &mask(&done.stdout)) {
        return Ok(());
    }
    Err(format!(
        "$ {command}\n--- the page shows:\n{shown}--- it exited with {} and printed:\n{}",
        done.code, done.stdout
    ))
}

fn lines_match<Line: AsRef<str>>(shown: &[Line], printed: &[Line]) -> bool {
    match (shown, printed) {
        ([], _) => printed.is_empty(),
        ([first, rest @ ..], _) if first.as_ref() == ELISION => {
            (0..=printed.len()).any(|skipped| lines_match(rest, &printed[skipped..]))
        }
        ([first, rest @ ..], [line, later @ ..]) => {
            first.as_ref() == line.as_ref() && lines_match(rest, later)
        }
        (_, []) => false,
    }
}

/// The lines of `output`, with `*` in place of each value that differs from run to run.
fn mask(output: &str) -> Vec<String> {
    let mut lines = Vec::new();
    // Where the `seconds` column ends, while we are in the table of a pipeline's report.
    let mut seconds_end = None;
    for line in output.lines().map(str::trim_end) {
        if line.is_empty() {
            seconds_end = None;
        } else if line.starts_with("table ") {
            seconds_end = line.find("seconds").map(|start| start + "seconds".len());
        }
        let varying = summary_time(line)
            .or_else(|| json_time(line))
            .or_else(|| report_time(line, seconds_end?))
            .or_else(|| part_file_tag(line));
        let mut masked = line.to_owned();
        if let Some(range) = varying {
            masked.replace_range(range, "*");
        }
        lines.push(masked);
    }
    lines
}

/// `range`, if that part of `line` is a number.
fn number_at(line: &str, range: Range<usize>) -> Option<Range<usize>> {
    line.get(range.clone())?.trim().parse::<f64>().ok()?;
    Some(range)
}

/// The `0.01` in `6 rows, 0.01 s`.
fn summary_time(line: &str) -> Option<Range<usize>> {
    let end = line.strip_suffix(" s")?.len();
    let start = line[..end].rfind(' ')? + 1;
    number_at(line, start..end)
}

/// The `0.01` in `{"seconds":0.01,"passes":1}`.
fn json_time(line: &str) -> Option<Range<usize>> {
    let key = "\"seconds\":";
    let start = line.find(key)? + key.len();
    let length = line[start..].find([',', '}'])?;
    number_at(line, start..start + length)
}

/// The cell under the heading `seconds`, which ends at `end`. No time is wider than that heading.
fn report_time(line: &str, end: usize) -> Option<Range<usize>> {
    number_at(line, end - "seconds".len()..end)
}

/// The `TAG` in `part-00000-TAG.parquet`.
fn part_file_tag(line: &str) -> Option<Range<usize>> {
    let start = line.find("part-")? + "part-00000-".len();
    let end = start + line.get(start..)?.find(".parquet")?;
    let is_hex = line[start..end].chars().all(|c| c.is_ascii_hexdigit());
    is_hex.then_some(start..end)
}

/// The targets of a page's `[text](target)` links, other than URLs.
fn relative_links(page: &str) -> Vec<String> {
    let mut links = Vec::new();
    for line in prose_lines(page) {
        let outside_backticks: String = line.split('`').step_by(2).collect();
        for rest in outside_backticks.split("](").skip(1) {
            let target = rest.split_once(')').map_or(rest, |(target, _)| target);
            if !target.contains("://") {
                links.push(target.to_owned());
            }
        }
    }
    links
}

fn link_resolves(page: &Path, link: &str) -> bool {
    let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() {
        page.to_owned()
    } else {
        page.parent().unwrap().join(file)
    };
    if !target.exists() {
        return false;
    }
    anchor.is_empty()
        || prose_lines(&read(&target))
            .filter(|line| line.starts_with('#'))
            .any(|heading| heading_anchor(heading) == anchor)
}

/// The anchor that GitHub gives a heading: `## Query, and go further` has `query-and-go-further`.
fn heading_anchor(heading: &str) -> String {
    let title = heading.trim_start_matches('#').trim().to_lowercase();
    let mut anchor = title.replace(' ', "-");
    anchor.retain(|c| c.is_alphanumeric() || c == '-' || c == '_');
    anchor
}
