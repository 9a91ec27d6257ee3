//! Embeds every rule file under `calculi/`, so that adding one needs no change to any code.

use std::path::{Path, PathBuf};

fn collect(directory: &Path, found: &mut Vec<PathBuf>) -> std::io::Result<()> {
    for entry in std::fs::read_dir(directory)? {
        let path = entry?.path();
        if path.is_dir() {
            collect(&path, found)?;
        } else if path.extension().is_some_and(|extension| extension == "rules") {
            found.push(path);
        }
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=calculi");
    let root = Path::new(&std::env::var("CARGO_MANIFEST_DIR")?).join("calculi");
    let mut files = Vec::new();
    collect(&root, &mut files)?;
    let mut entries = Vec::new();
    for path in files {
        let name = path.strip_prefix(&root)?.with_extension("").to_string_lossy().replace('\\', "/");
        // No absolute path: another copy of the sources may share the target directory, and this output.
        let file = format!(r#"concat!(env!("CARGO_MANIFEST_DIR"), "/calculi/", {name:?}, ".rules")"#);
        entries.push(format!("({name:?}, include_str!({file}))"));
    }
    entries.sort();
    Ok(std::fs::write(
        Path::new(&std::env::var("OUT_DIR")?).join("calculi.rs"),
        format!("&[{}]", entries.join(",")),
    )?)
}
