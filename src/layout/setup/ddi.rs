//! A DDI codebook: XML that has a `var` element for each variable, and a `recGrp` for each record
//! type of a hierarchical file.
//!
//! Categories that are marked as missing only document the codes, so those stay as they are.

use std::collections::HashMap;
use std::ops::Range;

use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::builder::{MAX_VARIABLES, Setup, too_many_variables};
use super::cursor::parse_integer;
use super::variable::{Informat, Place, Variable};
use super::{SetupError, SetupResult};

/// How deep elements may nest.
const MAX_DEPTH: usize = 100;
/// The most attributes on an element that we read.
const MAX_ATTRIBUTES: usize = 100;

/// Reads a DDI codebook.
pub fn read(text: &str) -> SetupResult<Setup> {
    let codebook = Codebook::parse(text)?;
    let Some(first) = codebook.variables.first() else {
        let message = "this is not a DDI codebook, since it has no dataDscr with a var in it";
        return Err(SetupError::in_file(message));
    };
    let mut setup = Setup::default();
    setup.options.encoding = codebook.charset.clone();
    let records = codebook.add_record_types(&mut setup)?;
    for described in &codebook.variables {
        if described.file() != first.file() {
            let help = "keep only the var elements of the file that you convert";
            let error = described.var.error("the codebook describes several files");
            return Err(error.with_help(help));
        }
        for record in described.record_types(&records)? {
            let mut variable = described.to_variable()?;
            variable.record = record;
            setup.add(variable)?;
        }
        setup.set_label(described.name(), &described.label);
    }
    Ok(setup)
}

/// An element's attributes, and where its tag is.
#[derive(Default)]
struct Element {
    attributes: HashMap<String, String>,
    spot: Range<usize>,
}

impl Element {
    fn new(tag: &BytesStart<'_>, spot: Range<usize>) -> SetupResult<Self> {
        let mut attributes = HashMap::new();
        for attribute in tag.attributes() {
            let attribute = attribute.map_err(|cause| malformed(spot.clone(), cause))?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0);
            let value = value.map_err(|cause| malformed(spot.clone(), cause))?;
            let key = String::from_utf8_lossy(attribute.key.as_ref());
            attributes.insert(key.into_owned(), value.trim().to_owned());
            if attributes.len() > MAX_ATTRIBUTES {
                return Err(SetupError::at(spot, "this has more than 100 attributes"));
            }
        }
        Ok(Self { attributes, spot })
    }

    /// `None` if the attribute is absent or empty.
    fn get(&self, key: &str) -> Option<&str> {
        let value = self.attributes.get(key).map(String::as_str);
        value.filter(|value| !value.is_empty())
    }

    fn integer(&self, key: &str) -> SetupResult<Option<usize>> {
        let parse = |value| {
            parse_integer(value).ok_or_else(|| self.error(&format!("{key} is not a whole number")))
        };
        self.get(key).map(parse).transpose()
    }

    fn error(&self, message: &str) -> SetupError {
        SetupError::at(self.spot.clone(), message)
    }
}

/// A `var` element, with the children that matter.
#[derive(Default)]
struct DescribedVariable {
    var: Element,
    location: Element,
    format: Element,
    label: String,
    /// How many `labl` children it has had. Those after the first are in other languages.
    label_count: usize,
}

impl DescribedVariable {
    fn name(&self) -> &str {
        self.var.get("name").or(self.var.get("ID")).unwrap_or("")
    }

    fn file(&self) -> Option<&str> {
        self.location.get("fileid").or(self.var.get("files"))
    }

    /// Its first and last column.
    fn columns(&self) -> SetupResult<(usize, usize)> {
        let start = self.location.integer("StartPos")?;
        let width = self.location.integer("width")?;
        let end_by_width = start.zip(width).map(|(s, w)| (s + w).saturating_sub(1));
        let end = self.location.integer("EndPos")?.or(end_by_width);
        if end_by_width.is_some() && end_by_width != end {
            return Err(self.location.error("StartPos, EndPos and width disagree"));
        }
        let message = "this variable has no location with a StartPos and an EndPos";
        start.zip(end).ok_or_else(|| self.var.error(message))
    }

    fn to_variable(&self) -> SetupResult<Variable> {
        let (start, end) = self.columns()?;
        let line = self.location.integer("RecSegNo")?.unwrap_or(1);
        let informat = match self.format.get("type") {
            Some("character") => Informat::Text,
            Some("numeric") | None => Informat::Number(self.var.integer("dcml")?.unwrap_or(0)),
            Some(_) => return Err(self.format.error("the type is not numeric or character")),
        };
        let place = Place::new(line, start, end);
        Variable::new(self.name(), self.var.spot.clone(), place, informat)
    }

    /// The indexes of the record types that have it. `None` stands for all.
    fn record_types(&self, records: &HashMap<&str, usize>) -> SetupResult<Vec<Option<usize>>> {
        let Some(codes) = self.var.get("rectype").filter(|_| !records.is_empty()) else {
            return Ok(vec![None]);
        };
        let find = |code| match records.get(code) {
            Some(&index) => Ok(Some(index)),
            None => Err(self.var.error(&format!("no recGrp has the rectype {code}"))),
        };
        codes.split_whitespace().map(find).collect()
    }
}

/// The parts of a codebook that describe the data file.
#[derive(Default)]
struct Codebook {
    charset: Option<String>,
    is_hierarchical: bool,
    record_groups: Vec<Element>,
    variables: Vec<DescribedVariable>,
}

impl Codebook {
    fn parse(text: &str) -> SetupResult<Self> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut codebook = Self::default();
        // The names of the elements that are open.
        let mut path = Vec::new();
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event();
            let spot = start..reader.buffer_position() as usize;
            match event.map_err(|cause| malformed(spot.clone(), cause))? {
                Event::Start(_) if path.len() == MAX_DEPTH => {
                    return Err(SetupError::at(spot, "elements nest more than 100 deep"));
                }
                Event::Start(tag) => {
                    path.push(String::from_utf8_lossy(tag.local_name().as_ref()).into_owned());
                    codebook.open(&path, &tag, spot)?;
                }
                Event::End(_) => _ = path.pop(),
                Event::Text(part) => codebook.add_text(&path, &String::from_utf8_lossy(&part)),
                Event::CData(part) => codebook.add_text(&path, &String::from_utf8_lossy(&part)),
                Event::GeneralRef(entity) => codebook.add_text(&path, &resolve(&entity)),
                Event::Eof if path.is_empty() => return Ok(codebook),
                Event::Eof => return Err(SetupError::at(spot, "the XML is cut short")),
                _ => {}
            }
        }
    }

    /// Takes in the last element of `path`.
    fn open(
        &mut self,
        path: &[String],
        tag: &BytesStart<'_>,
        spot: Range<usize>,
    ) -> SetupResult<()> {
        let [.., parent, name] = path else {
            return Ok(());
        };
        if self.variables.len() > MAX_VARIABLES {
            return Err(too_many_variables(spot));
        }
        let element = || Element::new(tag, spot);
        match (parent.as_str(), name.as_str(), self.variables.last_mut()) {
            (_, "fileType", _) => self.charset = element()?.get("charset").map(Into::into),
            (_, "fileStrc", _) => {
                self.is_hierarchical = element()?.get("type") == Some("hierarchical")
            }
            (_, "recGrp", _) => self.record_groups.push(element()?),
            ("dataDscr", "var", _) => self.variables.push(DescribedVariable {
                var: element()?,
                ..DescribedVariable::default()
            }),
            ("var", "location", Some(variable)) => variable.location = element()?,
            ("var", "varFormat", Some(variable)) => variable.format = element()?,
            ("var", "labl", Some(variable)) => variable.label_count += 1,
            _ => {}
        }
        Ok(())
    }

    fn add_text(&mut self, path: &[String], text: &str) {
        if let ([.., parent, name], Some(variable)) = (path, self.variables.last_mut())
            && parent == "var"
            && name == "labl"
            && variable.label_count == 1
        {
            variable.label += text;
        }
    }

    /// Returns the index of each record type, by its code.
    fn add_record_types(&self, setup: &mut Setup) -> SetupResult<HashMap<&str, usize>> {
        let mut records = HashMap::new();
        if !self.is_hierarchical {
            return Ok(records);
        }
        for group in &self.record_groups {
            let is_code_column = |described: &&DescribedVariable| {
                let names = [Some(described.name()), described.var.get("ID")];
                group
                    .get("recidvar")
                    .is_some_and(|id| names.contains(&Some(id)))
            };
            let code_column = self.variables.iter().find(is_code_column);
            let Some((code, code_column)) = group.get("rectype").zip(code_column) else {
                return Err(
                    group.error("a recGrp needs a rectype, and a recidvar that names a var")
                );
            };
            let columns = code_column.columns()?;
            let index = setup.add_record_type(columns, vec![code.into()], group.spot.clone())?;
            records.insert(code, index);
        }
        if records.is_empty() {
            return Err(SetupError::in_file(
                "the file is hierarchical, but has no recGrp",
            ));
        }
        Ok(records)
    }
}

/// The text of `&amp;` or `&#233;`. An entity that the document defines itself is never expanded.
fn resolve(entity: &BytesRef<'_>) -> String {
    if let Ok(Some(character)) = entity.resolve_char_ref() {
        return character.into();
    }
    let name = String::from_utf8_lossy(entity);
    resolve_predefined_entity(&name).map_or_else(|| format!("&{name};"), Into::into)
}

fn malformed(spot: Range<usize>, cause: impl std::fmt::Display) -> SetupError {
    SetupError::at(spot, format!("this is not well-formed XML: {cause}"))
}
