//! Turns Python's keyword arguments into options.
//!
//! A keyword is a long flag with `_`, so the flags' definitions say which group it belongs to. Its
//! value is read as in a layout or a pipeline file, where a list or a number keeps its type.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use crate::error::{Error, Result};
use crate::flags::{
    MAX_THREADS, ReadFlags, ResourceFlags, SparkFlags, WriteFlags, definitions, keyword,
};
use crate::layout::{Constant, Layout, serde_error};
use crate::runtime::Resources;
use crate::spark::Cluster;
use crate::write::WriteOptions;

/// The keywords of one call that have not been taken yet.
pub struct Keywords(Map<String, Value>);

impl Keywords {
    /// Reads a JSON object.
    pub fn parse(json: &str) -> Result<Self> {
        let keywords = serde_json::from_str(json).map_err(|cause| Error::usage(cause.to_string()));
        keywords.map(Self)
    }

    /// Fails if any keyword is left, since it would be ignored.
    pub fn finish(self) -> Result<()> {
        match self.0.keys().next() {
            Some(name) => Err(Error::usage(format!("{name} is no option of this call"))),
            None => Ok(()),
        }
    }

    /// The value of the keyword `name`, if it was given.
    pub fn take<T: DeserializeOwned>(&mut self, name: &str) -> Result<Option<T>> {
        let value = self.0.shift_remove(name);
        value.map(|value| read_value(name, value)).transpose()
    }

    /// The items of the dictionary `name`, in order.
    pub fn take_pairs(&mut self, name: &str) -> Result<Vec<(String, Constant)>> {
        let items: Map<String, Value> = self.take(name)?.unwrap_or_default();
        let read = |(key, value)| Ok((key, read_value(name, value)?));
        items.into_iter().map(read).collect()
    }

    /// `layout`, which is a file's name or its text, with the other reading options laid over it.
    pub fn take_layout(&mut self) -> Result<Layout> {
        let file = match self.take::<String>("layout")? {
            Some(text) if is_toml(&text) => Layout::from_toml(&text, "layout")?,
            Some(path) => Layout::load(Path::new(&path))?,
            None => Layout::default(),
        };
        self.negate("no_header", "header")?;
        self.negate("no_trim", "trim")?;
        Ok(file.overridden_by(self.take_group::<ReadFlags, _>()?))
    }

    /// Turns `negative=True` into `positive=False`.
    fn negate(&mut self, negative: &str, positive: &str) -> Result<()> {
        if self.take(negative)? != Some(true) {
            return Ok(());
        }
        match self.0.insert(positive.into(), false.into()) {
            Some(Value::Bool(true)) => Err(Error::usage(format!(
                "{positive} and {negative} cannot both be true"
            ))),
            _ => Ok(()),
        }
    }

    pub fn take_write_options(&mut self) -> Result<WriteOptions> {
        self.take_group::<WriteFlags, _>()
    }

    pub fn take_resources(&mut self) -> Result<Resources> {
        let resources = self
            .take_group::<ResourceFlags, ResourceFlags>()?
            .resources();
        if !(1..=usize::from(MAX_THREADS)).contains(&resources.threads) {
            return Err(Error::usage(format!("threads can be 1 to {MAX_THREADS}")));
        }
        Ok(resources)
    }

    /// The cluster that `spark` names, if it is given.
    pub fn take_cluster(&mut self, resources: &Resources) -> Result<Option<Cluster>> {
        let first_given = keywords_of::<SparkFlags>().find(|name| self.0.contains_key(name));
        let cluster = self
            .take_group::<SparkFlags, SparkFlags>()?
            .cluster(resources);
        match (first_given, &cluster) {
            (Some(name), None) => Err(Error::usage(format!("{name} needs spark"))),
            _ => Ok(cluster),
        }
    }

    /// Reads the keywords that are flags of `Group` into the fields of the same names.
    fn take_group<Group: clap::Args, Options: DeserializeOwned>(&mut self) -> Result<Options> {
        let mut given = Map::new();
        for name in keywords_of::<Group>() {
            if let Some(value) = self.0.shift_remove(&name) {
                // Each is first read by itself, since serde's error would not say which is wrong.
                let alone = Map::from_iter([(name.clone(), value.clone())]);
                read_value::<Options>(&name, alone.into())?;
                given.insert(name, value);
            }
        }
        read_value("the options", given.into())
    }
}

fn keywords_of<Group: clap::Args>() -> impl Iterator<Item = String> {
    let flags = definitions::<Group>().into_iter();
    flags.filter_map(|flag| keyword(&flag))
}

/// Whether `layout` is the text of a layout file, and not its name.
fn is_toml(layout: &str) -> bool {
    layout.contains('\n') || layout.contains('=') && layout.parse::<toml::Table>().is_ok()
}

fn read_value<T: DeserializeOwned>(keyword: &str, value: Value) -> Result<T> {
    let to_error = |cause: serde_json::Error| serde_error(&cause.to_string()).in_source(keyword);
    serde_json::from_value(value).map_err(to_error)
}
