//! Runs the cases in `tests/filetests`, and checks the dumps that the manual shows.
//!
//! A case lies in the folder of its stage. It has a kernel, a line of dashes, and that stage without
//! its cold blocks, which `AMP_UPDATE_SNAPSHOTS=1` writes anew. Comments give the options, and say
//! what matters in the result, so that no update can lose it: `// has: text` and `// lacks: text`.

use std::{env, fs, path::Path};

use super::stage;

const SEPARATOR: &str = "----\n";

fn without_cold_blocks(text: &str) -> String {
    let mut is_cold = false;
    let is_hot = |line: &&str| {
        is_cold = line.ends_with(" cold") || is_cold && line.starts_with(' ');
        !is_cold
    };
    text.lines().filter(is_hot).map(|line| format!("{line}\n")).collect()
}

/// Gives what is wrong.
fn run(path: &Path, name: &str) -> Vec<String> {
    let text = fs::read_to_string(path).unwrap();
    let (source, expected) = text.split_once(SEPARATOR).unwrap_or((&text, ""));
    let comments = |start| source.lines().filter_map(move |line| line.strip_prefix(start));
    let found =
        without_cold_blocks(&stage(source, comments("// options: ").next().unwrap_or(""), name));
    let missing = comments("// has: ")
        .filter(|text| !found.contains(text))
        .map(|text| format!("lacks `{text}`"));
    let unwanted = comments("// lacks: ")
        .filter(|text| found.contains(text))
        .map(|text| format!("has `{text}`"));
    let mut faults: Vec<_> = missing.chain(unwanted).collect();
    if env::var_os("AMP_UPDATE_SNAPSHOTS").is_some_and(|value| value == "1") {
        fs::write(path, [source, SEPARATOR, &found].concat()).unwrap();
    } else if found != expected {
        faults.push(format!("differs, which AMP_UPDATE_SNAPSHOTS=1 accepts:\n{found}"));
    }
    faults.into_iter().map(|fault| format!("{} {fault}", path.display())).collect()
}

#[test]
fn each_pass_gives_what_its_cases_say() {
    let entries = |folder: &Path| fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let (mut cases, mut faults) = (0, Vec::new());
    for folder in entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/filetests")) {
        for path in entries(&folder) {
            cases += 1;
            faults.extend(run(&path, folder.file_name().unwrap().to_str().unwrap()));
        }
    }
    assert!(cases > 0 && faults.is_empty(), "{}", faults.join("\n"));
}

/// Each block of the page that is marked with a stage is that stage, with `...` for what it leaves out.
#[test]
fn the_manual_shows_the_real_dumps() {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../docs/cpu-compiler.md");
    let page = fs::read_to_string(path).unwrap();
    let blocks = page
        .split("```text ")
        .skip(1)
        .map(|rest| rest.split_once("```").and_then(|(block, _)| block.split_once('\n')).unwrap());
    let blocks: Vec<_> = blocks.collect();
    let [("ir", source), _, ..] = blocks[..] else { panic!("the page starts with its kernel") };
    for &(name, block) in
        blocks.iter().filter(|&&(name, _)| name != "s" || cfg!(target_arch = "x86_64"))
    {
        let text = stage(source, "set=avx512 small=1 disjoint", name);
        let mut rest = &text[..];
        for excerpt in block.split("...\n") {
            let found = rest.split_once(excerpt);
            rest = found
                .unwrap_or_else(|| panic!("the stage `{name}` lacks\n{excerpt}\nIt is\n{text}"))
                .1;
        }
    }
}
