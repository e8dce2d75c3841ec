//! Graphs with data, to and from XML. No DTD is read, and only XML's own five entities are expanded.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;

use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};
use quick_xml::{Reader, Writer, XmlVersion};

use crate::Error;
use crate::error::excerpt;

const MAX_DEPTH: usize = 16;
const BOOLEAN_KEYS: [&str; 4] = ["entry", "violation", "cyclehead", "enterLoopHead"];

/// Values by their key.
#[derive(Clone, Debug, Default)]
pub struct Data(BTreeMap<String, String>);

impl Data {
    pub fn with(mut self, key: &str, value: impl ToString) -> Self {
        self.0.insert(key.to_owned(), value.to_string());
        self
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(|value| value.trim()).filter(|value| !value.is_empty())
    }

    pub fn is(&self, key: &str) -> bool {
        self.get(key).is_some_and(|value| value.eq_ignore_ascii_case("true") || value == "1")
    }
}

#[derive(Debug, Default)]
pub struct Graph {
    pub data: Data,
    pub nodes: Vec<Data>,
    pub edges: Vec<Edge>,
}

#[derive(Debug)]
pub struct Edge {
    pub source: usize,
    pub target: usize,
    pub data: Data,
}

impl Graph {
    pub fn add_node(&mut self, data: Data) -> usize {
        self.nodes.push(data);
        self.nodes.len() - 1
    }

    pub fn add_edge(&mut self, source: usize, target: usize, data: Data) {
        self.edges.push(Edge { source, target, data });
    }

    pub fn to_xml(&self) -> String {
        let mut writer = Writer::new_with_indent(Vec::new(), ' ', 2);
        self.write(&mut writer).expect("writing to memory succeeds");
        String::from_utf8_lossy(&writer.into_inner()).into_owned() + "\n"
    }

    fn write(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        let namespaces = [
            ("xmlns", "http://graphml.graphdrawing.org/xmlns"),
            ("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance"),
        ];
        let root = writer.create_element("graphml").with_attributes(namespaces);
        root.write_inner_content(|writer| {
            declare_keys(writer, "graph", [&self.data])?;
            declare_keys(writer, "node", &self.nodes)?;
            declare_keys(writer, "edge", self.edges.iter().map(|edge| &edge.data))?;
            let graph = writer.create_element("graph").with_attribute(("edgedefault", "directed"));
            graph.write_inner_content(|writer| self.write_parts(writer)).map(drop)
        })
        .map(drop)
    }

    fn write_parts(&self, writer: &mut Writer<Vec<u8>>) -> io::Result<()> {
        write_data(writer, &self.data)?;
        let nodes = self.nodes.iter().enumerate().map(|(node, data)| ("node", vec![("id", node)], data));
        let edges = self.edges.iter().map(|e| ("edge", vec![("source", e.source), ("target", e.target)], &e.data));
        for (name, ends, data) in nodes.chain(edges) {
            let mut element = writer.create_element(name);
            for (attribute, node) in ends {
                element = element.with_attribute((attribute, format!("N{node}").as_str()));
            }
            match data.0.is_empty() {
                true => element.write_empty()?,
                false => element.write_inner_content(|writer| write_data(writer, data))?,
            };
        }
        Ok(())
    }

    pub fn parse(path: &Path, text: &str) -> Result<Self, Error> {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut parser = Parser::default();
        parser.read(&mut reader).map_err(|cause| {
            let read = &text.as_bytes()[..text.len().min(reader.buffer_position() as usize)];
            Error::at(path, 1 + read.iter().filter(|&&byte| byte == b'\n').count() as u64, cause)
        })?;
        match parser.numbers.iter().find(|(_, node)| !parser.declared.contains(node)) {
            Some((id, _)) => {
                Err(Error::new(path, format!("an edge names the node {}, which is not declared", excerpt(id))))
            }
            None => Ok(parser.graph),
        }
    }
}

fn declare_keys<'a>(
    writer: &mut Writer<Vec<u8>>,
    owner: &str,
    all: impl IntoIterator<Item = &'a Data>,
) -> io::Result<()> {
    for key in all.into_iter().flat_map(|data| data.0.keys()).map(String::as_str).collect::<BTreeSet<_>>() {
        let is_boolean = BOOLEAN_KEYS.contains(&key);
        let ty = if is_boolean {
            "boolean"
        } else if key.ends_with("line") {
            "int"
        } else {
            "string"
        };
        let attributes = [("id", key), ("for", owner), ("attr.name", key), ("attr.type", ty)];
        let element = writer.create_element("key").with_attributes(attributes);
        if is_boolean {
            element.write_inner_content(|writer| {
                writer.create_element("default").write_text_content(BytesText::new("false")).map(drop)
            })?;
        } else {
            element.write_empty()?;
        }
    }
    Ok(())
}

fn write_data(writer: &mut Writer<Vec<u8>>, data: &Data) -> io::Result<()> {
    for (key, value) in &data.0 {
        // XML has no way to write most control characters. Each formula of a specification has its own line.
        let text = value.replace(|c: char| c.is_control() && (c, key.as_str()) != ('\n', "specification"), "\u{fffd}");
        writer
            .create_element("data")
            .with_attribute(("key", key.as_str()))
            .write_text_content(BytesText::new(&text))?;
    }
    Ok(())
}

#[derive(Default)]
struct Parser {
    graph: Graph,
    numbers: BTreeMap<String, usize>,
    declared: BTreeSet<usize>,
    open: Vec<Element>,
    /// The text since the last `<data>` began.
    text: String,
}

enum Element {
    Graph,
    Node(usize),
    Edge,
    Data { key: String },
    Other,
}

impl Parser {
    fn read(&mut self, reader: &mut Reader<&[u8]>) -> Result<(), String> {
        loop {
            match reader.read_event().map_err(|error| format!("truncated or malformed XML: {error}"))? {
                Event::Start(element) => self.enter(&element)?,
                Event::End(_) if self.open.len() <= 1 => return Ok(()),
                Event::End(_) => self.leave(),
                Event::Text(text) => self.text += text.as_ref(),
                Event::CData(text) => self.text += text.as_ref(),
                Event::GeneralRef(entity) => {
                    let name: &str = entity.as_ref();
                    let unknown = |_| format!("the entity {} is not one of XML's own", excerpt(name));
                    self.text += &quick_xml::escape::unescape(&format!("&{name};")).map_err(unknown)?;
                }
                Event::Eof => return Err("the file is truncated: it ends before </graphml>".into()),
                _ => {}
            }
        }
    }

    fn enter(&mut self, element: &BytesStart) -> Result<(), String> {
        let name = element.local_name();
        let name: &str = name.as_ref();
        let attribute = |key: &str| -> Result<String, String> {
            let found = element.try_get_attribute(key).map_err(|error| format!("malformed XML: {error}"))?;
            let found = found.ok_or_else(|| format!("<{name}> lacks the attribute `{key}`"))?;
            let value = found.normalized_value(XmlVersion::Implicit1_0);
            value.map(Into::into).map_err(|error| format!("malformed XML: {error}"))
        };
        let entered = match name {
            _ if self.open.len() >= MAX_DEPTH => {
                return Err(format!("elements nest deeper than the limit of {MAX_DEPTH}"));
            }
            _ if self.open.is_empty() && name != "graphml" => {
                return Err(format!("not a witness: the root is {}, not `graphml`", excerpt(name)));
            }
            "graph" => Element::Graph,
            "node" => {
                let node = self.number(attribute("id")?);
                self.declared.insert(node);
                Element::Node(node)
            }
            "edge" => {
                let (source, target) = (self.number(attribute("source")?), self.number(attribute("target")?));
                self.graph.add_edge(source, target, Data::default());
                Element::Edge
            }
            "data" => {
                self.text.clear();
                Element::Data { key: attribute("key")? }
            }
            _ => Element::Other,
        };
        self.open.push(entered);
        Ok(())
    }

    fn leave(&mut self) {
        let Some(Element::Data { key }) = self.open.pop() else { return };
        let owner = match self.open.last() {
            Some(Element::Graph) => Some(&mut self.graph.data),
            Some(Element::Node(node)) => self.graph.nodes.get_mut(*node),
            Some(Element::Edge) => self.graph.edges.last_mut().map(|edge| &mut edge.data),
            _ => None,
        };
        if let Some(Data(values)) = owner {
            // A key may stand twice, as `specification` does for several formulas. No value of it may be lost.
            let (value, text) = (values.entry(key).or_default(), self.text.trim());
            if value != text {
                *value += if value.is_empty() { "" } else { "\n" };
                *value += text;
            }
        }
    }

    fn number(&mut self, id: String) -> usize {
        *self.numbers.entry(id).or_insert_with(|| self.graph.add_node(Data::default()))
    }
}
