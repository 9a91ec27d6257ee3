//! As much of an editor as the tests need.

use crate::support::{BINARY, Folder};
use lsp_server::Message;
use nix::unistd::Pid;
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde_json::{Value, json};
use std::collections::HashMap;
use std::io::{BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

/// It is only there to end a test that has already failed.
const DEADLINE: Duration = Duration::from_secs(120);

pub struct Editor {
    pub folder: Folder,
    server: Child,
    messages: Receiver<Value>,
    /// The last that were published, by URI.
    marks: HashMap<String, Vec<Value>>,
    last_id: u32,
}

/// Of the first `part` of `text`.
pub fn position_of(text: &str, part: &str) -> Value {
    let before = &text[..text.find(part).unwrap()];
    json!({"line": before.matches('\n').count(), "character": before.rsplit('\n').next().unwrap().encode_utf16().count()})
}

fn offset_of(text: &str, position: &Value) -> usize {
    let starts = text.char_indices().map(|(at, _)| at).chain([text.len()]);
    starts.into_iter().find(|&at| position_of(&format!("{}\0", &text[..at]), "\0") == *position).unwrap()
}

pub fn message_at<'a>(marks: &'a [Value], text: &str, part: &str) -> &'a str {
    let mark = marks.iter().find(|own| own["range"]["start"] == position_of(text, part));
    mark.unwrap_or_else(|| panic!("nothing marks {part}: {marks:#?}"))["message"].as_str().unwrap()
}

impl Editor {
    pub fn start(folder: Folder, options: &str) -> Editor {
        let mut command = Command::new(BINARY);
        let mut server = command
            .arg("lsp")
            .args(options.split(' '))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let ((sender, messages), mut output) = (channel(), BufReader::new(server.stdout.take().unwrap()));
        std::thread::spawn(move || {
            while let Some(message) = Message::read(&mut output).unwrap() {
                sender.send(json!(message)).ok();
            }
        });
        let mut editor = Editor { folder, server, messages, marks: HashMap::new(), last_id: 0 };
        assert_eq!(
            editor.request("initialize", json!({"capabilities": {}}))["result"]["serverInfo"]["name"],
            "counterlemma"
        );
        editor
    }

    fn uri(&self, file: &str) -> String {
        let path = self.folder.path(file).display().to_string();
        format!("file://{}", utf8_percent_encode(&path, NON_ALPHANUMERIC)).replace("%2F", "/")
    }

    pub fn send_bytes(&mut self, body: &[u8]) {
        let header = format!("Content-Length: {}\r\n\r\n", body.len());
        self.server.stdin.as_mut().unwrap().write_all(&[header.as_bytes(), body].concat()).unwrap();
    }

    fn send(&mut self, message: Value) {
        self.send_bytes(message.to_string().as_bytes());
    }

    fn receive(&mut self) -> Value {
        let message =
            self.messages.recv_timeout(DEADLINE).unwrap_or_else(|error| panic!("{error}: {:#?}", self.marks));
        if let Some(all) = message["params"]["diagnostics"].as_array() {
            self.marks.insert(message["params"]["uri"].as_str().unwrap().to_owned(), all.clone());
        }
        message
    }

    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.last_id += 1;
        let id = self.last_id;
        self.send(json!({"id": id, "method": method, "params": params}));
        std::iter::repeat_with(|| self.receive()).find(|message| message["id"] == id).unwrap()
    }

    pub fn ask(&mut self, file: &str, method: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": self.uri(file)});
        let mut reply = self.request(&format!("textDocument/{method}"), params);
        assert!(reply["error"].is_null(), "{reply}");
        reply["result"].take()
    }

    pub fn open(&mut self, file: &str) {
        let item =
            json!({"uri": self.uri(file), "languageId": "", "version": 0, "text": self.folder.read(file)});
        self.send(json!({"method": "textDocument/didOpen", "params": {"textDocument": item}}));
    }

    pub fn change_message(&self, file: &str, text: &str) -> Value {
        let params = json!({"textDocument": {"uri": self.uri(file), "version": 1}, "contentChanges": [{"text": text}]});
        json!({"method": "textDocument/didChange", "params": params})
    }

    pub fn change(&mut self, file: &str, text: &str) {
        self.send(self.change_message(file, text));
    }

    pub fn save(&mut self, file: &str, text: &str) {
        self.change(file, text);
        std::fs::write(self.folder.path(file), text).unwrap();
        self.send(
            json!({"method": "textDocument/didSave", "params": {"textDocument": {"uri": self.uri(file)}}}),
        );
    }

    /// Once the latest text has been read, which any request waits for.
    pub fn marks(&mut self, file: &str) -> Vec<Value> {
        self.ask(file, "documentSymbol", json!({}));
        self.marks[&self.uri(file)].clone()
    }

    pub fn await_mark(&mut self, file: &str, text: &str) -> Value {
        loop {
            let mut marks = self.marks.get(&self.uri(file)).into_iter().flatten();
            match marks.find(|own| own["message"].as_str().unwrap().contains(text)) {
                Some(mark) => return mark.clone(),
                None => drop(self.receive()),
            }
        }
    }

    /// `text` after the quick fix of this title.
    pub fn fix(&mut self, file: &str, text: &str, cursor: &str, title: &str) -> String {
        let at = position_of(text, cursor);
        let actions = self.ask(file, "codeAction", json!({"range": {"start": at, "end": at}}));
        let action =
            actions.as_array().unwrap().iter().find(|own| own["title"].as_str().unwrap().contains(title));
        let action = action.unwrap_or_else(|| panic!("no `{title}` among {actions} for {:#?}", self.marks));
        let edit = &action["edit"]["changes"][self.uri(file)][0];
        let [start, end] = ["start", "end"].map(|side| offset_of(text, &edit["range"][side]));
        format!("{}{}{}", &text[..start], edit["newText"].as_str().unwrap(), &text[end..])
    }

    /// The line that go-to-definition leads to, as it is on disk.
    pub fn defining_line(&mut self, file: &str, position: Value) -> String {
        let found = self.ask(file, "definition", json!({"position": position}));
        let path =
            percent_decode_str(&found["uri"].as_str().unwrap()["file://".len()..]).decode_utf8().unwrap();
        let line = found["range"]["start"]["line"].as_u64().unwrap() as usize;
        std::fs::read_to_string(&*path).unwrap().lines().nth(line).unwrap().to_owned()
    }

    /// Waits until the server has some.
    pub fn children(&self) -> Vec<Pid> {
        let listed = || {
            std::thread::sleep(DEADLINE / 2_000);
            let output = Command::new("pgrep").args(["-P", &self.server.id().to_string()]).output().unwrap();
            Vec::from_iter(
                String::from_utf8(output.stdout)
                    .unwrap()
                    .lines()
                    .map(|id| Pid::from_raw(id.parse().unwrap())),
            )
        };
        std::iter::repeat_with(listed).take(2_000).find(|all| !all.is_empty()).unwrap()
    }

    pub fn stop(mut self) -> Option<i32> {
        self.request("shutdown", Value::Null);
        self.send(json!({"method": "exit"}));
        self.server.wait().unwrap().code()
    }
}

impl Drop for Editor {
    /// The end of its input ends the server, and with it any search.
    fn drop(&mut self) {
        self.server.stdin.take();
        self.server.wait().ok();
    }
}
