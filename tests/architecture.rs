//! Data flows one way: a module imports only from those that `src/lib.rs` declares before it.

use std::fs;

use crate::support::project;

/// The top-level modules, in the order in which they are declared.
fn modules() -> Vec<String> {
    let root = fs::read_to_string(project("src/lib.rs")).unwrap();
    let name = |line: &str| {
        let declaration = line.trim_start_matches("pub ").strip_prefix("mod ")?;
        Some(declaration.strip_suffix(';')?.to_owned())
    };
    root.lines().filter_map(name).collect()
}

/// The first word of each `crate::` path in `source`, outside comments.
fn imported_modules(source: &str) -> Vec<&str> {
    let code = source
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let paths = code.flat_map(|line| line.split("crate::").skip(1));
    let words = paths.flat_map(|path| match path.strip_prefix('{') {
        Some(list) => list.split(", ").collect(),
        None => vec![path],
    });
    words
        .filter_map(|path| {
            path.split(|c: char| !c.is_alphanumeric() && c != '_')
                .next()
        })
        .collect()
}

#[test]
fn a_module_imports_only_from_those_before_it() {
    let modules = modules();
    let mut imports = 0;
    for (index, module) in modules.iter().enumerate() {
        let later = &modules[index + 1..];
        let folder = glob::Pattern::escape(project("src").to_str().unwrap());
        let patterns = [
            format!("{folder}/{module}.rs"),
            format!("{folder}/{module}/**/*.rs"),
        ];
        for path in patterns
            .iter()
            .flat_map(|pattern| glob::glob(pattern).unwrap())
        {
            let path = path.unwrap();
            let source = fs::read_to_string(&path).unwrap();
            for imported in imported_modules(&source) {
                let is_later = later.iter().any(|name| name == imported);
                assert!(!is_later, "{} imports {imported}", path.display());
                imports += 1;
            }
        }
    }
    assert!(imports > 100, "only {imports} imports were found");
}

#[test]
fn the_architecture_page_lists_every_module_in_that_order() {
    let page = fs::read_to_string(project("ARCHITECTURE.md")).unwrap();
    let table = page
        .lines()
        .skip_while(|line| !line.starts_with("| Module |"));
    let rows = table.take_while(|line| !line.is_empty());
    let first_cells = rows.filter_map(|row| row.split('|').nth(1));
    let listed: Vec<_> = first_cells
        .flat_map(|cell| cell.split('`').skip(1).step_by(2))
        .collect();
    assert_eq!(listed, modules());
}
