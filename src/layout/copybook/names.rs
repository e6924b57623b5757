//! Names a copybook's columns: after their fields, with their groups in front only where they clash.

use std::collections::{HashMap, HashSet};

/// Where a field lies: its groups' names and then its own, and its place in each OCCURS around it.
#[derive(Clone, Default)]
pub struct Path<'a> {
    pub names: Vec<&'a str>,
    pub indexes: Vec<usize>,
}

/// A COBOL name as SQL can write it. Colons mark the part that COPY REPLACING would fill in.
pub fn spelled(name: &str) -> String {
    name.replace(':', "").replace('-', "_")
}

/// One name a path, no two alike in any case.
pub fn unique(paths: &[Path]) -> Vec<String> {
    let own = |path: &Path| {
        let name = spelled(path.names.last().unwrap_or(&""));
        path.indexes
            .iter()
            .fold(name, |name, index| format!("{name}_{index}"))
    };
    let mut names: Vec<_> = paths.iter().map(own).collect();
    let mut groups: Vec<_> = paths
        .iter()
        .map(|path| path.names.iter().rev().skip(1))
        .collect();
    loop {
        let mut uses = HashMap::<_, usize>::new();
        names
            .iter()
            .for_each(|name| *uses.entry(name.to_lowercase()).or_default() += 1);
        // All repetitions of a field get the prefix, if any of them needs it.
        let clashing = names
            .iter()
            .zip(paths)
            .filter(|(name, _)| uses[&name.to_lowercase()] > 1);
        let clashing: HashSet<_> = clashing.map(|(_, path)| &path.names).collect();
        let mut changed = false;
        for ((name, groups), path) in names.iter_mut().zip(&mut groups).zip(paths) {
            if let Some(group) = clashing
                .contains(&path.names)
                .then(|| groups.next())
                .flatten()
            {
                *name = format!("{}_{name}", spelled(group));
                changed = true;
            }
        }
        if !changed {
            return numbered(names);
        }
    }
}

/// Tells apart fields that have the same name in the same group.
fn numbered(mut names: Vec<String>) -> Vec<String> {
    let mut taken: HashSet<_> = names.iter().map(|name| name.to_lowercase()).collect();
    let mut last_number = HashMap::new();
    for name in &mut names {
        let number = last_number.entry(name.to_lowercase()).or_insert(0);
        *number += 1;
        if *number > 1 {
            while !taken.insert(format!("{name}_{number}").to_lowercase()) {
                *number += 1;
            }
            *name = format!("{name}_{number}");
        }
    }
    names
}
