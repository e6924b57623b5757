//! Names a copybook's columns after their fields. Only names that clash get their groups in front:
//! `CITY` in both `HOME` and `WORK` becomes `HOME_CITY` and `WORK_CITY`.

use std::collections::{HashMap, HashSet};

/// Where a field lies in the copybook's tree.
#[derive(Clone, Default)]
pub struct FieldPath<'a> {
    /// The names of its groups from the outside in, and then its own.
    pub names: Vec<&'a str>,
    /// Its repetition, from 1, in each OCCURS around it.
    pub indexes: Vec<usize>,
}

impl FieldPath<'_> {
    /// Whether COBOL's `A OF B OF C` can refer to it. Groups between those may be left out.
    pub fn is_named(&self, qualified: &[String]) -> bool {
        let mut outwards = self.names.iter().rev();
        outwards
            .next()
            .is_some_and(|own| own.eq_ignore_ascii_case(&qualified[0]))
            && qualified[1..]
                .iter()
                .all(|group| outwards.any(|name| name.eq_ignore_ascii_case(group)))
    }

    fn own_name(&self) -> String {
        let mut name = sql_name(self.names.last().unwrap_or(&""));
        for index in &self.indexes {
            name += &format!("_{index}");
        }
        name
    }
}

/// A COBOL name as SQL can write it. Colons mark the part that COPY REPLACING would fill in.
pub fn sql_name(name: &str) -> String {
    name.replace(':', "").replace('-', "_")
}

/// A name for each of `paths`. No two are the same, even ignoring case.
pub fn column_names(paths: &[FieldPath]) -> Vec<String> {
    let mut names: Vec<_> = paths.iter().map(FieldPath::own_name).collect();
    let mut unused_groups: Vec<_> = paths
        .iter()
        .map(|path| path.names.iter().rev().skip(1))
        .collect();
    loop {
        let mut uses = HashMap::<_, usize>::new();
        for name in &names {
            *uses.entry(name.to_lowercase()).or_default() += 1;
        }
        // All repetitions of a field get the prefix, if any of them needs it.
        let clashing = names
            .iter()
            .zip(paths)
            .filter(|(name, _)| uses[&name.to_lowercase()] > 1);
        let clashing: HashSet<_> = clashing.map(|(_, path)| &path.names).collect();
        let mut changed = false;
        for ((name, groups), path) in names.iter_mut().zip(&mut unused_groups).zip(paths) {
            if clashing.contains(&path.names)
                && let Some(group) = groups.next()
            {
                *name = format!("{}_{name}", sql_name(group));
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
