//! The shape of the source: which of a crate's top-level modules import which.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    path::{Path, PathBuf},
};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Those of the root crate. Each imports only those before it.
const LAYERS: [&str; 6] = ["types", "runtime", "data", "kernel", "stdlib", "library"];

type Names = Vec<String>;

/// A path in the source, from the crate's root.
struct Mention {
    /// The module that it stands in.
    module: Names,
    path: Names,
    /// What a `use` calls it.
    name: String,
}

/// Reads the path or `use` tree at the start of `tokens`, and says how many it has.
fn read_tree(tokens: &[TokenTree], mut path: Names, found: &mut Vec<(Names, String)>) -> usize {
    let mut next = 0;
    loop {
        match tokens.get(next) {
            Some(TokenTree::Ident(name)) => path.push(name.to_string()),
            Some(TokenTree::Punct(star)) if star.as_char() == '*' => path.push("*".into()),
            Some(TokenTree::Group(list)) if list.delimiter() == Delimiter::Brace => {
                for item in Vec::from_iter(list.stream()).split(|token| is(token, ",")) {
                    read_tree(item, path.clone(), found);
                }
                return next + 1;
            }
            _ => return next,
        }
        if !starts_with(&tokens[next + 1..], &[":", ":"]) {
            let alias = starts_with(&tokens[next + 1..], &["as"]).then(|| &tokens[next + 2]);
            found.push((path, alias.unwrap_or(&tokens[next]).to_string()));
            return next + 1;
        }
        next += 3;
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn starts_with(tokens: &[TokenTree], texts: &[&str]) -> bool {
    tokens.len() >= texts.len() && tokens.iter().zip(texts).all(|(token, text)| is(token, text))
}

/// Finds the paths that start with `crate` or `super`, and at the root those of each `use`.
fn read_mentions(stream: TokenStream, module: &Names, mentions: &mut Vec<Mention>) {
    let (tokens, mut next) = (Vec::from_iter(stream), 0);
    while let rest @ [first, ..] = &tokens[next..] {
        next += 1;
        let mut found = Vec::new();
        match rest {
            [_, name, TokenTree::Group(body), ..] if is(first, "mod") => {
                if !is(name, "tests") {
                    let inner = [&module[..], &[name.to_string()]].concat();
                    read_mentions(body.stream(), &inner, mentions);
                }
                next += 2;
            }
            // What it quotes is the user's code.
            [_, _, TokenTree::Group(_), ..]
                if first.to_string().contains("quote") && is(&rest[1], "!") =>
            {
                next += 2
            }
            [TokenTree::Group(group), ..] => read_mentions(group.stream(), module, mentions),
            _ if is(first, "use") && module.is_empty() => {
                next += read_tree(&rest[1..], Vec::new(), &mut found)
            }
            _ if ["crate", "super"].iter().any(|start| starts_with(rest, &[start, ":", ":"])) => {
                next += read_tree(rest, module.clone(), &mut found) - 1;
            }
            _ => {}
        }
        for (steps, name) in found {
            let mut path = Vec::new();
            for step in steps {
                match &*step {
                    "crate" => path.clear(),
                    "super" => drop(path.pop()),
                    "self" => {}
                    _ => path.push(step),
                }
            }
            mentions.push(Mention { module: module.clone(), path, name });
        }
    }
}

fn read_folder(folder: &Path, module: &Names, files: &mut Vec<(Names, String)>) {
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let is_the_folders = ["mod", "lib", "main"].contains(&&*name);
        let inner = [&module[..], &[name]].concat();
        if inner.last().is_some_and(|name| name == "tests") {
            continue;
        }
        if path.is_dir() {
            read_folder(&path, &inner, files);
        } else if path.extension().is_some_and(|it| it == "rs") {
            let module = if is_the_folders { module.clone() } else { inner };
            files.push((module, fs::read_to_string(&path).unwrap()));
        }
    }
}

/// For each two top-level modules of which the first imports the second, one such import.
type Imports = BTreeMap<(String, String), String>;

/// A name that the root exports counts for the module that it comes from.
fn imports(files: &[(Names, String)]) -> Imports {
    let modules: BTreeSet<_> = files.iter().filter_map(|(module, _)| module.first()).collect();
    let mut mentions = Vec::new();
    for (module, text) in files {
        read_mentions(text.parse().unwrap(), module, &mut mentions);
    }
    let is_in_root = |it: &&Mention| it.module.first().is_none_or(|top| !modules.contains(top));
    let (exports, others): (Vec<_>, Vec<_>) = mentions.iter().partition(is_in_root);
    let owner = |path: &Names| {
        let exported = |name: Option<&str>| {
            exports.iter().filter(|export| path.starts_with(&export.module)).find_map(|export| {
                let wanted = name.or(path.get(export.module.len()).map(|it| &**it))?;
                let is_it = export.name == wanted && (name.is_none() || !export.module.is_empty());
                export.path.first().filter(|top| is_it && modules.contains(top))
            })
        };
        let direct = modules.get(path.first()?).copied();
        direct.or_else(|| exported(None)).or_else(|| exported(Some("*"))).cloned()
    };
    let import = |Mention { module, path, .. }: &Mention| {
        let example = format!("{} uses {}", module.join("::"), path.join("::"));
        Some(((module[0].clone(), owner(path).filter(|owner| *owner != module[0])?), example))
    };
    others.into_iter().filter_map(import).collect()
}

fn imports_in(folder: &Path) -> Imports {
    let mut files = Vec::new();
    read_folder(folder, &Vec::new(), &mut files);
    imports(&files)
}

/// The imports that lie on a circle.
fn circles(imports: &Imports) -> Vec<&String> {
    let reaches = |from: &String, to: &String| {
        let mut reached = vec![from];
        for next in 0.. {
            let Some(&module) = reached.get(next) else { break };
            let new = imports.keys().filter(|(a, b)| a == module && !reached.contains(&b));
            reached.extend(Vec::from_iter(new.map(|(_, b)| b)));
        }
        reached.contains(&to)
    };
    imports.iter().filter(|((a, b), _)| reaches(b, a)).map(|(_, example)| example).collect()
}

fn root() -> PathBuf {
    env!("CARGO_MANIFEST_DIR").into()
}

#[test]
fn no_library_has_an_import_circle_between_its_top_level_modules() {
    let members = fs::read_dir(root()).unwrap().map(|entry| entry.unwrap().path());
    let mut found = Vec::new();
    for sources in members.chain([root()]).map(|folder| folder.join("src")) {
        if sources.join("lib.rs").exists() {
            let imports = imports_in(&sources);
            found.extend(circles(&imports).iter().map(|it| format!("{}: {it}", sources.display())));
        }
    }
    assert!(found.is_empty(), "these imports lie on circles:\n{}", found.join("\n"));
}

#[test]
fn each_layer_imports_only_those_below_it() {
    let height = |module: &String| {
        let position = LAYERS.iter().position(|layer| layer == module);
        position.unwrap_or_else(|| panic!("`{module}` belongs in one of the layers {LAYERS:?}"))
    };
    let imports = imports_in(&root().join("src"));
    assert!(imports.contains_key(&("data".into(), "runtime".into())));
    let upward = imports.iter().filter(|((from, to), _)| height(from) < height(to));
    assert_eq!(Vec::from_iter(upward.map(|(_, example)| example)), [""; 0]);
}

#[test]
fn a_circle_is_found_through_every_kind_of_path() {
    let root = "pub use a::Thing as Renamed; mod hidden { pub use crate::a::*; }";
    for (text, is_circle) in [
        ("use crate::{c::X, a::{self, Y}};", true),
        ("fn f() { super::super::a::g() }", true),
        ("mod inner { use super::super::super::Renamed; }", true),
        ("macro_rules! m { () => { $crate::hidden::Thing } }", true),
        ("/// [crate::a]\nuse super::a; mod tests { use crate::a; }", false),
    ] {
        let files =
            [("", root), ("a", "use crate::b::deep;"), ("b deep", text)].map(|(path, text)| {
                (path.split_whitespace().map(String::from).collect(), text.to_owned())
            });
        assert_eq!(circles(&imports(&files)).len(), 2 * usize::from(is_circle), "{text}");
    }
}
