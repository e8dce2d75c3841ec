//! BenchExec's result XML. Entities are never expanded, and no DTD is fetched.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::path::Path;

use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};
use quick_xml::{Reader, Writer, XmlVersion};

use super::{Confirmation, Origin, Results, Run, expected_verdict, quantity};
use crate::error::excerpt;
use crate::score::Outcome;
use crate::{Error, Goal, Label};

const MAX_DEPTH: usize = 16;
/// The category of a correct verdict whose witness no validator has confirmed.
const UNCONFIRMED: &str = "correct-unconfirmed";
const DOCTYPE: &str = "result PUBLIC '+//IDN sosy-lab.org//DTD BenchExec result 3.0//EN' \
                       'https://www.sosy-lab.org/benchexec/result-3.0.dtd'";

pub fn parse(path: &Path, text: &str) -> Result<Results, Error> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut document = Document::default();
    document.read(&mut reader).map_err(|cause| {
        let read = &text.as_bytes()[..text.len().min(reader.buffer_position() as usize)];
        Error::at(path, 1 + read.iter().filter(|&&byte| byte == b'\n').count() as u64, cause)
    })?;
    let Document { mut origin, mut runs, hosts, .. } = document;
    // The competition's files mark only the verdicts that were not confirmed.
    if runs.iter().any(|run| run.witness.is_some()) {
        for run in runs.iter_mut().filter(|run| Outcome::of(run, run.expected.as_ref()).is_correct()) {
            run.witness.get_or_insert(Confirmation::Confirmed);
        }
    }
    origin.host = hosts.first().map(|first| match hosts.len() - 1 {
        0 => first.clone(),
        others => format!("{first} and {others} more"),
    });
    Ok(Results { file: path.to_owned(), origin, runs })
}

#[derive(Default)]
struct Document {
    origin: Origin,
    runs: Vec<Run>,
    hosts: BTreeSet<String>,
    /// The names of the open elements.
    open: Vec<String>,
}

impl Document {
    fn read(&mut self, reader: &mut Reader<&[u8]>) -> Result<(), String> {
        let mut complete = false;
        loop {
            match reader.read_event().map_err(|error| format!("truncated or malformed XML: {error}"))? {
                Event::Start(_) if complete => return Err("a second document follows the first".into()),
                Event::Start(element) => self.enter(&element)?,
                Event::End(_) => {
                    self.open.pop();
                    complete = self.open.is_empty();
                }
                Event::Eof if complete => return Ok(()),
                Event::Eof => return Err("the file is truncated: it ends before </result>".into()),
                _ => {}
            }
        }
    }

    fn enter(&mut self, element: &BytesStart) -> Result<(), String> {
        self.open.push(element.local_name().as_ref().to_owned());
        if self.open.len() > MAX_DEPTH {
            return Err(format!("elements nest deeper than the limit of {MAX_DEPTH}"));
        }
        let attributes = Attributes::of(element)?;
        match self.open.iter().map(String::as_str).collect::<Vec<_>>()[..] {
            ["result"] => self.origin = origin(&attributes)?,
            [other] => {
                return Err(format!("not a BenchExec results file: its root is {}, not `result`", excerpt(other)));
            }
            [_, "systeminfo"] => self.hosts.extend(attributes.text("hostname")),
            [_, "systeminfo", "cpu"] => self.origin.processor = attributes.text("model"),
            [_, "run" | "sourcefile"] => self.runs.push(run(&attributes)?),
            [_, "run" | "sourcefile", "column"] => {
                self.runs.last_mut().map_or(Ok(()), |run| column(run, &attributes))?
            }
            _ => {}
        }
        Ok(())
    }
}

fn origin(attributes: &Attributes) -> Result<Origin, String> {
    Ok(Origin {
        tool: attributes.text("tool").ok_or("not a BenchExec results file: <result> names no tool")?,
        version: attributes.text("version"),
        options: attributes.text("options"),
        started: attributes.text("starttime").or_else(|| attributes.text("date")),
        time_limit_s: attributes.text("timelimit").and_then(|text| quantity(&text, 's')),
        memory_limit_bytes: attributes.text("memlimit").and_then(|text| quantity(&text, 'B')).map(|bytes| bytes as u64),
        ..Origin::default()
    })
}

fn run(attributes: &Attributes) -> Result<Run, String> {
    let property_file = attributes.text("propertyFile");
    let named_by_file = || Some(Path::new(property_file.as_ref()?).file_stem()?.to_string_lossy().into_owned());
    Ok(Run {
        task: attributes.text("name").ok_or("a run has no name")?,
        property: attributes.text("properties").or_else(named_by_file).unwrap_or_default(),
        expected: attributes
            .text("expectedVerdict")
            .filter(|text| text != "unknown")
            .as_deref()
            .map(expected_verdict)
            .transpose()?,
        property_file,
        ..Run::default()
    })
}

fn column(run: &mut Run, attributes: &Attributes) -> Result<(), String> {
    let (Some(title), Some(value)) = (attributes.text("title"), attributes.text("value")) else { return Ok(()) };
    let number = |unit| quantity(&value, unit).ok_or_else(|| format!("{title} is {}, not a number", excerpt(&value)));
    match title.as_str() {
        "cputime" => run.cpu_s = Some(number('s')?),
        "walltime" => run.wall_s = Some(number('s')?),
        "memory" | "memUsage" => run.memory_bytes = Some(number('B')? as u64),
        "status" => run.status = value,
        "engine" => run.engine = Some(value),
        "witness" => run.witness = Confirmation::parse(&value).ok(),
        "category" => {
            // Older files give the expected verdict only through the category, which follows the status.
            run.expected = run.expected.take().or_else(|| implied(run.verdict()?, &value));
            run.witness = run.witness.or((value == UNCONFIRMED).then_some(Confirmation::Unconfirmed));
        }
        _ => {}
    }
    Ok(())
}

/// The expected verdict, as far as the category of the given one tells it.
fn implied(given: Label, category: &str) -> Option<Label> {
    let is_proper_part = |part: &str| Goal::with_part(part).is_some_and(|goal| goal.name() != part);
    let part = given.part.filter(|part| is_proper_part(part));
    match category {
        "correct" | UNCONFIRMED => Some(Label { holds: given.holds, part }),
        // If the verdict names a part, the part alone may be wrong.
        "wrong" if part.is_none() => Some(Label::from(!given.holds)),
        _ => None,
    }
}

struct Attributes(BTreeMap<String, String>);

impl Attributes {
    fn of(element: &BytesStart) -> Result<Self, String> {
        let pairs = element.attributes().map(|attribute| -> quick_xml::Result<_> {
            let attribute = attribute?;
            Ok((attribute.key.0.to_owned(), attribute.normalized_value(XmlVersion::Implicit1_0)?.trim().to_owned()))
        });
        pairs.collect::<Result<_, _>>().map(Self).map_err(|error| format!("malformed XML: {error}"))
    }

    fn text(&self, name: &str) -> Option<String> {
        self.0.get(name).filter(|value| !value.is_empty()).cloned()
    }
}

type Output = Writer<Vec<u8>>;

pub fn encode(Results { file, origin, runs }: &Results) -> io::Result<Vec<u8>> {
    let mut out = Writer::new_with_indent(Vec::new(), ' ', 2);
    out.write_event(Event::Decl(BytesDecl::new("1.0", Some("utf-8"), None)))?;
    out.write_event(Event::DocType(BytesText::from_escaped(DOCTYPE)))?;
    let attributes = [
        ("benchmarkname", file.file_stem().map(|name| name.to_string_lossy().into())),
        ("tool", Some(origin.tool.clone())),
        ("toolmodule", Some(format!("toolinfo.{}", origin.tool))),
        ("version", origin.version.clone()),
        ("options", origin.options.clone()),
        ("date", origin.started.clone()),
        ("starttime", origin.started.clone()),
        ("timelimit", origin.time_limit_s.map(|limit| format!("{limit}s"))),
        ("memlimit", origin.memory_limit_bytes.map(|limit| format!("{limit}B"))),
    ];
    parent(&mut out, tag("result", attributes), |out| {
        parent(out, tag("columns", []), |out| {
            let titles = ["status", "cputime", "walltime", "memory", "engine", "witness"].into_iter();
            titles.map(|title| tag("column", [("title", Some(title.into()))])).try_for_each(|tag| leaf(out, tag))
        })?;
        parent(out, tag("systeminfo", [("hostname", origin.host.clone())]), |out| {
            leaf(out, tag("os", [("name", Some(std::env::consts::OS.into()))]))?;
            // BenchExec's table generator needs these attributes, but takes empty ones.
            let [model, cores, size] = [origin.processor.clone(), None, None].map(|text| text.or(Some(String::new())));
            leaf(out, tag("cpu", [("model", model), ("cores", cores)]))?;
            leaf(out, tag("ram", [("size", size)]))
        })?;
        runs.iter().try_for_each(|run| encode_run(out, run))
    })?;
    let mut bytes = out.into_inner();
    bytes.push(b'\n');
    Ok(bytes)
}

fn encode_run(out: &mut Output, run: &Run) -> io::Result<()> {
    let attributes = [
        ("name", Some(run.task.clone())),
        ("properties", Some(run.property.clone())),
        ("propertyFile", run.property_file.clone()),
        ("expectedVerdict", run.expected.as_ref().map(Label::to_string)),
    ];
    let outcome = Outcome::of(run, run.expected.as_ref());
    let is_unconfirmed = outcome.is_correct() && run.witness.is_some_and(|answer| answer != Confirmation::Confirmed);
    let columns = [
        ("status", Some(run.status.clone())),
        ("cputime", run.cpu_s.map(|time| format!("{time}s"))),
        ("walltime", run.wall_s.map(|time| format!("{time}s"))),
        ("memory", run.memory_bytes.map(|bytes| format!("{bytes}B"))),
        ("engine", run.engine.clone()),
        ("witness", run.witness.map(|answer| answer.name().into())),
        ("category", Some(if is_unconfirmed { UNCONFIRMED } else { outcome.category() }.into())),
    ];
    parent(out, tag("run", attributes), |out| {
        columns.into_iter().try_for_each(|(title, value)| {
            let hidden = (title == "category").then(|| "true".into());
            leaf(out, tag("column", [("title", Some(title.into())), ("value", value), ("hidden", hidden)]))
        })
    })
}

fn tag<const N: usize>(name: &'static str, attributes: [(&str, Option<String>); N]) -> BytesStart<'static> {
    let mut tag = BytesStart::new(name);
    for (key, value) in attributes {
        if let Some(value) = value {
            // XML has no way to write most control characters.
            tag.push_attribute((key, value.replace(char::is_control, "\u{fffd}").as_str()));
        }
    }
    tag
}

fn leaf(out: &mut Output, tag: BytesStart) -> io::Result<()> {
    out.write_event(Event::Empty(tag))
}

fn parent(out: &mut Output, tag: BytesStart, children: impl FnOnce(&mut Output) -> io::Result<()>) -> io::Result<()> {
    out.write_event(Event::Start(tag.borrow()))?;
    children(out)?;
    out.write_event(Event::End(tag.to_end()))
}
