use super::*;
use crate::mutation::mutants;

const FORMATS: [Format; 3] = [Format::Csv, Format::Xml, Format::CompressedXml];

fn sample() -> Results {
    let run = |task: &str, status: &str, cpu_s: Option<f64>| Run {
        witness: cpu_s.map(|_| super::Confirmation::Rejected),
        task: task.into(),
        property: "unreach-call".into(),
        expected: Label::parse("false(valid-free)"),
        engine: cpu_s.map(|_| "contracts".into()),
        status: status.into(),
        cpu_s,
        memory_bytes: Some(4096),
        ..Run::default()
    };
    Results {
        file: "r".into(),
        origin: Origin {
            tool: "chora".into(),
            options: Some("--engine execution".into()),
            host: Some("here".into()),
            time_limit_s: Some(10.0),
            ..Origin::default()
        },
        runs: vec![run("=cmd|'a, \"b\"'.yml", "true", Some(0.25)), run("<b>&amp; é/x.yml", "TIMEOUT", None)],
    }
}

fn read_back(bytes: impl Into<Vec<u8>>) -> Result<Vec<Results>, String> {
    parse(Path::new("r"), bytes.into(), MEGABYTE).map_err(|error| error.to_string())
}

#[test]
fn what_is_written_is_read_back() {
    for format in FORMATS {
        assert_eq!(read_back(format.encode(&sample()).unwrap()).unwrap(), [sample()]);
    }
}

#[test]
fn no_cell_starts_a_formula() {
    let table = String::from_utf8(Format::Csv.encode(&sample()).unwrap()).unwrap();
    assert!(table.contains("\n\"'=cmd") && table.contains(",'--engine"), "{table}");
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let plain = read_back("task,tool,status,cputime_s\na b.yml,x,true,1.5\nc.yml,y,unknown,\n").unwrap();
    assert_eq!((plain.len(), plain[0].runs[0].cpu_s, plain[1].runs[0].cpu_s), (2, Some(1.5), None));
    for text in [
        "\u{feff}sep=;\r\nMy results\r\nStatus;CPU time (s);Task;Tool;\r\n\
         \"true\";1,5;a b.yml;x;\r\n;;;;\r\nunknown;;c.yml;y;",
        "task\ttool\tstatus\tcputime_s\n\na b.yml\t x \ttrue\t1.5s\nc.yml\ty\tunknown\tN/A\n",
    ] {
        assert_eq!(read_back(text).unwrap(), plain);
    }
}

#[test]
fn an_older_file_gives_the_label_through_the_category() {
    let text = "<result tool='t'><sourcefile name='a.c'><column title='status' value='false(unreach-call)'/>\
                <column title='category' value='wrong'/></sourcefile></result>";
    assert_eq!(read_back(text).unwrap()[0].runs[0].expected, Some(true.into()));
    let expected = |category| {
        let text = text.replace("unreach-call", "valid-free").replace("wrong", category);
        read_back(text).unwrap()[0].runs[0].expected.clone()
    };
    assert_eq!([expected("correct"), expected("wrong")], [Label::parse("false(valid-free)"), None]);
}

#[test]
fn foreign_and_faulty_files_are_refused_with_the_cause() {
    let entities = "<!DOCTYPE result [<!ENTITY a 'aa'><!ENTITY b '&a;&a;'>]><result tool='&b;'/>";
    let deep = format!("<result tool='t'>{}", "<a>".repeat(100));
    for (text, message) in [
        ("name,age\nx,3", "r:1: not a results file"),
        ("", "r:1: not a results file"),
        ("title\ntask,status,tool\na,true,x\nb,tr", "r:4: the row has 2 cells"),
        ("task,status\na,safe", "r:2: the status `safe`"),
        ("task,status,cputime_s\na,true,-1", "r:2: cputime_s is `-1`"),
        ("<?xml version='1.0'?>\n<benchmark tool='t'/>", "r:2: not a BenchExec results file"),
        ("task,status,Status\na,true,false", "r:1: the column `status` stands twice"),
        ("task;status;memory_bytes\na;true;4.096", "r:2: memory_bytes is 4.096"),
        ("<result tool='t'><run name='a' expectedVerdict='safe'/></result>", "r:1: the expected verdict `safe`"),
        (entities, "r:1: malformed XML"),
        (&deep, "r:1: elements nest deeper"),
    ] {
        let error = read_back(text).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn every_truncation_of_xml_is_refused() {
    for format in [Format::Xml, Format::CompressedXml] {
        let bytes = format.encode(&sample()).unwrap();
        assert!((0..bytes.len() - 1).all(|length| read_back(&bytes[..length]).is_err()));
    }
}

#[test]
fn a_compression_bomb_is_refused() {
    let mut encoder = bzip2::write::BzEncoder::new(Vec::new(), bzip2::Compression::fast());
    encoder.write_all(&vec![b' '; 2 * MEGABYTE as usize]).unwrap();
    assert_eq!(read_back(encoder.finish().unwrap()).unwrap_err(), "r: it expands beyond the limit of 1 MB");
}

#[test]
fn damaged_files_are_read_or_refused_by_name() {
    for format in FORMATS {
        for error in mutants(&format.encode(&sample()).unwrap(), 2000).filter_map(|bytes| read_back(bytes).err()) {
            assert!(error.starts_with("r:"), "{error}");
        }
    }
}
