//! Parses the XML of a PNML file into a tree, and makes errors that point at its elements.
//!
//! The other parts of the PNML reader look at the tree through the functions here, which ignore namespaces because
//! editors use them inconsistently. External entities are never fetched.

use burlap_engine::base::{Diagnostic, Guard, Source, Stop, abridge, abridge_to};
use burlap_engine::store::is_separator;
use roxmltree::{Attribute, Document, Error, Node, ParsingOptions};

use super::entities;
use crate::spelling::one_line;

/// About how much memory the tree takes for a tag with the text after it, or for an attribute.
const BYTES_PER_PIECE: u64 = 160;

/// A parsed document, together with its source for messages.
pub struct Xml<'a> {
    source: &'a Source,
    /// The offset in the source at which the document starts. Pasted text often has blank lines before its declaration,
    /// where XML allows none, so those are skipped.
    start: usize,
    document: Document<'a>,
}

impl<'a> Xml<'a> {
    /// Parses a source, after checking that its entities and its tree will fit in memory.
    pub fn parse(source: &'a Source, guard: &Guard) -> Result<Self, Stop> {
        let text = source.text().trim_start_matches(is_separator);
        let start = source.text().len() - text.len();
        let text = text.trim_end_matches(is_separator);
        entities::check(source)?;
        // The size of the tree is estimated from a `<` for each tag and a `=` for each attribute.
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

    /// Fails if the document type gives attributes default values, such as a marking for every place. The parser skips
    /// those declarations, and so would read another net than the file means.
    fn refuse_default_attributes(&self) -> Result<(), Diagnostic> {
        const KEYWORD: &str = "<!ATTLIST";
        let prolog = &self.source.text()[..self.offset(self.root())];
        let mut at = 0;
        while let Some(distance) = prolog[at..].find("<!") {
            let start = at + distance;
            let rest = &prolog[start..];
            // A declaration has a default value if a quote comes before its `>`.
            if rest.starts_with(KEYWORD) && rest.matches(['"', '\'', '>']).next() != Some(">") {
                let message = "default values in <!ATTLIST> are not supported; write each value on its element";
                return Err(self.source.diagnose(start..start + KEYWORD.len(), message));
            }
            let skipped = if rest.starts_with("<!--") { rest.find("-->") } else { None };
            at = start + skipped.unwrap_or("<!".len());
        }
        Ok(())
    }

    /// Returns the offset in the source at which an element starts.
    pub fn offset(&self, element: Node) -> usize {
        self.start + element.range().start
    }

    pub fn root(&self) -> Node<'_, 'a> {
        self.document.root_element()
    }

    /// Makes an error that points at the opening tag of an element.
    pub fn error(&self, element: Node, message: impl Into<String>) -> Stop {
        self.diagnose(element, message).into()
    }

    /// Makes a message that points at the opening tag of an element, for use as an error or as a warning.
    pub fn diagnose(&self, element: Node, message: impl Into<String>) -> Diagnostic {
        let start = self.offset(element);
        let length = self.source.text()[start..].find('>').map_or(0, |end| end + 1);
        self.source.diagnose(start..start + length, message)
    }
}

/// Returns the byte offset in `text` of an error of the parser, and a message for the user.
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

/// Returns the name of an element, in whatever namespace. The name is empty for text and comments.
pub fn tag<'a>(node: Node<'a, '_>) -> &'a str {
    node.tag_name().name()
}

/// Returns the value of an attribute in whatever namespace, preferring one that has none. An `xsi:type` does not count
/// as the attribute `type`.
pub fn attribute<'a>(element: Node<'a, '_>, name: &str) -> Option<&'a str> {
    let named = element.attributes().filter(|found| found.name() == name && !is_schema_type(found));
    named.min_by_key(|found| found.namespace().is_some()).map(|found| found.value())
}

/// True for `xsi:type` and `xmi:type`, by which editors that are built on a schema name the class of an element.
pub fn is_schema_type(attribute: &Attribute) -> bool {
    let is_of_schemas = |namespace: &str| namespace.ends_with("XMLSchema-instance") || namespace.contains("/XMI");
    attribute.name() == "type" && attribute.namespace().is_some_and(is_of_schemas)
}

/// Returns the first child element with this name.
pub fn child<'a, 'input>(element: Node<'a, 'input>, name: &str) -> Option<Node<'a, 'input>> {
    element.children().find(|child| tag(*child) == name)
}

/// Returns the text directly inside an element, joining the pieces that comments or other elements have split it into.
pub fn own_text(element: Node) -> String {
    element.children().filter(Node::is_text).filter_map(|text| text.text()).collect()
}

/// Makes text from the file fit for a message, by putting it on one line and shortening it.
pub fn shown(text: &str) -> String {
    abridge(&one_line(text))
}
