//! Runs the binary in a folder of its own, and reads what it writes.

use assert_cmd::Command;
use quick_xml::events::{BytesStart, Event};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::Duration;

pub const BINARY: &str = env!("CARGO_BIN_EXE_counterlemma");
pub const HOSTILE: &str = include_str!("fixtures/hostile.rules");

/// One lemma of each outcome. The last can never meet its premise.
pub const MIXED: &str = include_str!("fixtures/mixed.rules");

pub struct Folder(tempfile::TempDir);

pub struct Ran {
    pub code: Option<i32>,
    pub out: String,
    pub err: String,
}

pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

impl Folder {
    pub fn new() -> Folder {
        Folder(tempfile::tempdir().unwrap())
    }

    pub fn with(name: &str, content: impl AsRef<[u8]>) -> Folder {
        let folder = Folder::new();
        std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
        std::fs::write(folder.path(name), content).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, program: &str) -> Command {
        let mut command = Command::new(program);
        command.current_dir(self.0.path()).timeout(Duration::from_secs(300));
        for name in ["GITHUB_ACTIONS", "GITHUB_WORKSPACE", "NO_COLOR", "CLICOLOR_FORCE"] {
            command.env_remove(name);
        }
        command
    }

    /// The arguments are split at spaces.
    pub fn run(&self, arguments: &str) -> Ran {
        ran(self.command(BINARY).args(arguments.split(' ')))
    }
}

pub fn ran(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

#[derive(Debug)]
pub struct Element {
    pub name: String,
    pub attributes: BTreeMap<String, String>,
}

/// The elements of well-formed XML, in order.
pub fn elements(xml: &str) -> Vec<Element> {
    let element = |tag: BytesStart| {
        let attributes = tag.attributes().map(Result::unwrap).map(|each| {
            (String::from_utf8_lossy(each.key.0).into_owned(), each.unescape_value().unwrap().into_owned())
        });
        Element { name: String::from_utf8_lossy(tag.name().0).into_owned(), attributes: attributes.collect() }
    };
    let (mut reader, mut found) = (quick_xml::Reader::from_str(xml), Vec::new());
    loop {
        match reader.read_event().unwrap() {
            Event::Start(tag) | Event::Empty(tag) => found.push(element(tag)),
            Event::Eof => return found,
            _ => {}
        }
    }
}
