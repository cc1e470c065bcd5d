//! Each mistake gives an error on the user's token, and none on any other line.
//!
//! In each file of `ui`, the line with the mistake ends in `//~ TOKEN => TEXT`. The error starts at the
//! last such token before the comment, and has that text. The rest of rustc's words may change.

use std::{collections::BTreeSet, fs, path::Path, process::Command};

/// What `cargo check` says of the programs at `paths`, with an error to a line.
fn check(paths: &[&Path]) -> String {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap();
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("ui");
    let mut manifest = format!(
        "[package]\nname = 'ui'\nedition = '2024'\n[workspace]\n[dependencies]\n\
         amp-rs = {{ path = {root:?}, default-features = false }}\n"
    );
    for path in paths {
        manifest += &format!("[[bin]]\nname = {:?}\npath = {path:?}\n", path.file_stem().unwrap());
    }
    fs::create_dir_all(&package).unwrap();
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    fs::copy(root.join("Cargo.lock"), package.join("Cargo.lock")).unwrap();
    let output = Command::new(env!("CARGO"))
        .args(["check", "--offline", "--keep-going", "--message-format=short", "--color=never"])
        .arg("--target-dir=target")
        .current_dir(package)
        .output()
        .unwrap();
    String::from_utf8(output.stderr).unwrap()
}

/// The line, the column and the text of the error that `source` expects.
fn expected(source: &str) -> Option<(usize, usize, &str)> {
    source.lines().zip(1..).find_map(|(line, number)| {
        let (code, mark) = line.split_once("//~ ")?;
        let (token, text) = mark.split_once(" => ")?;
        Some((number, code.rfind(token)? + 1, text))
    })
}

#[test]
fn mistakes_give_helpful_errors() {
    let folder = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/ui")).unwrap();
    let paths = BTreeSet::from_iter(folder.map(|entry| entry.unwrap().path()));
    let output = check(&Vec::from_iter(paths.iter().map(|path| &**path)));
    assert!(output.contains("could not compile `ui`"), "{output}");
    let mut wrong = String::new();
    for path in &paths {
        let (source, name) = (fs::read_to_string(path).unwrap(), path.to_str().unwrap());
        let lines = output.lines().filter_map(|line| line.strip_prefix(name));
        let errors = Vec::from_iter(lines.filter(|line| line.contains(": error")));
        let is_right = expected(&source).is_some_and(|(line, column, text)| {
            let place = format!(":{line}:{column}: ");
            errors.iter().all(|error| error.starts_with(&format!(":{line}:")))
                && errors
                    .first()
                    .is_some_and(|error| error.starts_with(&place) && error.contains(text))
        });
        if !is_right {
            wrong += &format!("{name} gives {errors:#?}\n");
        }
    }
    assert!(wrong.is_empty(), "{wrong}");
}
