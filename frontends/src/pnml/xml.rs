//! The XML of a file as a tree, and errors that point into it. External entities are never fetched.

use burlap_engine::base::{Diagnostic, Guard, Source, Stop, abridge, abridge_to};
use burlap_engine::store::is_separator;
use roxmltree::{Attribute, Document, Error, Node, ParsingOptions};

use super::entities;
use crate::spelling::one_line;

/// About what the tree takes for a tag with the text after it, or for an attribute.
const BYTES_PER_PIECE: u64 = 160;

pub struct Xml<'a> {
    source: &'a Source,
    /// Where the document starts in the source. Pasted text often has blank lines before its declaration.
    start: usize,
    document: Document<'a>,
}

impl<'a> Xml<'a> {
    pub fn parse(source: &'a Source, guard: &Guard) -> Result<Self, Stop> {
        let text = source.text().trim_start_matches(is_separator);
        let start = source.text().len() - text.len();
        let text = text.trim_end_matches(is_separator);
        entities::check(source)?;
        guard.room_for(text.bytes().filter(|byte| matches!(byte, b'<' | b'=')).count() as u64 * BYTES_PER_PIECE)?;
        let options = ParsingOptions { allow_dtd: true, ..ParsingOptions::default() };
        let document = Document::parse_with_options(text, options).map_err(|error| {
            let (offset, message) = explain(&error, text);
            source.diagnose(start + offset..start + offset, message)
        })?;
        let xml = Self { source, start, document };
        xml.refuse_default_attributes()?;
        Ok(xml)
    }

    /// A document type can give attributes default values, such as a marking for every place. The parser skips those
    /// declarations, and so would read another net than the file means.
    fn refuse_default_attributes(&self) -> Result<(), Diagnostic> {
        const KEYWORD: &str = "<!ATTLIST";
        let prolog = &self.source.text()[..self.offset(self.root())];
        let mut at = 0;
        while let Some(distance) = prolog[at..].find("<!") {
            let (start, rest) = (at + distance, &prolog[at + distance..]);
            if rest.starts_with(KEYWORD) && rest.matches(['"', '\'', '>']).next() != Some(">") {
                let message = "default values in <!ATTLIST> are not supported; write each value on its element";
                return Err(self.source.diagnose(start..start + KEYWORD.len(), message));
            }
            let skipped = if rest.starts_with("<!--") { rest.find("-->") } else { None };
            at = start + skipped.unwrap_or("<!".len());
        }
        Ok(())
    }

    /// Where an element starts in the source.
    pub fn offset(&self, element: Node) -> usize {
        self.start + element.range().start
    }

    pub fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    /// An error at the opening tag of an element.
    pub fn error(&self, element: Node, message: impl Into<String>) -> Stop {
        self.diagnose(element, message).into()
    }

    /// A message about the opening tag of an element.
    pub fn diagnose(&self, element: Node, message: impl Into<String>) -> Diagnostic {
        let start = self.offset(element);
        let length = self.source.text()[start..].find('>').map_or(0, |end| end + 1);
        self.source.diagnose(start..start + length, message)
    }
}

/// The offset of a parser's error, and its message.
fn explain(error: &Error, text: &str) -> (usize, String) {
    let position = error.pos();
    let lines = text.split_inclusive('\n').take((position.row as usize).saturating_sub(1));
    let line_start: usize = lines.map(str::len).sum();
    let column = text[line_start..].char_indices().nth((position.col as usize).saturating_sub(1));
    let offset = column.map_or(text.len(), |(offset, _)| line_start + offset);
    match error {
        Error::NoRootNode => (text.len(), "expected PNML, but the file has no XML element".to_owned()),
        Error::UnclosedRootNode | Error::UnexpectedEndOfStream => {
            (text.len(), "the file ends before its XML does; it may have been cut short".to_owned())
        }
        Error::EntityReferenceLoop(_) => (offset, "entity expansion nests too deeply, or never ends".to_owned()),
        Error::UnknownEntityReference(name, _) => {
            (offset, format!("the entity `{}` has no value in this file, and none is ever fetched", shown(name)))
        }
        _ => {
            let cause = error.to_string().replace(&format!(" at {position}"), "");
            (offset, format!("this is not well-formed XML: {}", abridge_to(&one_line(&cause), 200)))
        }
    }
}

/// The name of an element, in whatever namespace. It is empty for text and comments.
pub fn tag<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

/// The value of an attribute, in whatever namespace. An `xsi:type` is not the attribute `type`.
pub fn attribute<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let named = element.attributes().filter(|found| found.name() == name && !is_schema_type(found));
    named.min_by_key(|found| found.namespace().is_some()).map(|found| found.value())
}

/// True for `xsi:type` and `xmi:type`, by which editors that are built on a schema name the class of an element.
pub fn is_schema_type(attribute: &Attribute) -> bool {
    let is_of_schemas = |namespace: &str| namespace.ends_with("XMLSchema-instance") || namespace.contains("/XMI");
    attribute.name() == "type" && attribute.namespace().is_some_and(is_of_schemas)
}

pub fn child<'a, 'input>(element: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    element.children().find(|child| tag(*child) == name)
}

/// The text directly inside an element, which comments may have split.
pub fn own_text(element: Node) -> String {
    element.children().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

/// Text from the file, made fit for a message.
pub fn shown(text: &str) -> String {
    abridge(&one_line(text))
}
