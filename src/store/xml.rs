//! Reads a small XML document into a tree: a store's reply, or a file of Hadoop's settings.

use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesRef, Event};

/// No such document comes near this depth. Dropping a far deeper tree would overflow the stack.
const MAX_DEPTH: usize = 64;

/// An element, without its attributes.
#[derive(Default)]
pub struct Element {
    /// Without its namespace.
    pub name: String,
    /// The text directly in it.
    text: String,
    pub children: Vec<Element>,
}

impl Element {
    /// The root of `xml`. `None` unless that is a whole document, with one root.
    pub fn parse(xml: &str) -> Option<Self> {
        let mut reader = Reader::from_str(xml);
        reader.config_mut().expand_empty_elements = true;
        // The document itself, and then the elements that have not ended.
        let mut open = vec![Self::default()];
        loop {
            let text = match reader.read_event().ok()? {
                Event::Start(_) if open.len() > MAX_DEPTH => return None,
                Event::Start(tag) => {
                    open.push(Self {
                        name: lossy(tag.local_name().as_ref()),
                        ..Self::default()
                    });
                    continue;
                }
                Event::End(_) => {
                    let ended = open.pop()?;
                    open.last_mut()?.children.push(ended);
                    continue;
                }
                Event::Text(text) => lossy(&text),
                Event::CData(text) => lossy(&text),
                Event::GeneralRef(entity) => resolve(&entity),
                Event::Eof => break,
                _ => continue,
            };
            open.last_mut()?.text.push_str(&text);
        }
        let [document] = <[Self; 1]>::try_from(open).ok()?;
        let [root] = <[Self; 1]>::try_from(document.children).ok()?;
        Some(root)
    }

    /// The text in the first child called `name`, without the white space around it.
    pub fn child_text(&self, name: &str) -> Option<&str> {
        let child = self.children.iter().find(|child| child.name == name)?;
        Some(child.text.trim())
    }
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// An entity that the document declares itself stays as it is written.
fn resolve(entity: &BytesRef<'_>) -> String {
    if let Ok(Some(character)) = entity.resolve_char_ref() {
        return character.into();
    }
    let name = lossy(entity);
    resolve_predefined_entity(&name).map_or_else(|| format!("&{name};"), str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_joined_across_entities_and_comments() {
        let xml = "\u{feff}<?xml version='1.0'?><!DOCTYPE a [<!ENTITY e SYSTEM 'e.xml'>]>\
            <x:a><b/><c> 1&lt;<!-- 0 -->&#50;<![CDATA[&]]>&e; </c></x:a>";
        let root = Element::parse(xml).unwrap();
        assert_eq!(root.name, "a");
        assert_eq!(root.child_text("b"), Some(""));
        assert_eq!(root.child_text("c"), Some("1<2&&e;"));
    }

    #[test]
    fn only_a_whole_document_has_a_root() {
        let deep = "<a>".repeat(100_000) + &"</a>".repeat(100_000);
        for xml in [
            "",
            "<a>",
            "<a><b></a>",
            "<a/><a/>",
            "<a/></a>",
            "<a></a",
            &deep,
        ] {
            assert!(Element::parse(xml).is_none(), "{xml:.20}");
        }
    }
}
