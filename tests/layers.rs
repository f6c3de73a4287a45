//! Each crate's `lib.rs` has a table of its top modules, lowest first. A module may name only those
//! above it in that table, so there is no circle among them.

use std::fs;
use std::path::{Path, PathBuf};

/// The modules in the rows of the table, in order.
fn layers(root: &str) -> Vec<&str> {
    let rows = root
        .lines()
        .filter(|line| line.starts_with("//! | ") || line.starts_with("// | "));
    rows.filter_map(|row| row.split('`').nth(1)).collect()
}

/// The modules that the root declares, but for that of its own tests.
fn declared(root: &str) -> Vec<&str> {
    let lines = root.lines().map(|line| line.trim_start_matches("pub "));
    lines
        .filter_map(|line| line.strip_prefix("mod ")?.strip_suffix(';'))
        .filter(|name| *name != "tests")
        .collect()
}

/// The Rust files at or under `path`, each with how many modules deep it lies below the root.
fn files(path: &Path, depth: usize) -> Vec<(PathBuf, usize)> {
    if path.is_dir() {
        let entries = fs::read_dir(path).unwrap();
        return entries
            .flat_map(|entry| files(&entry.unwrap().path(), depth + 1))
            .collect();
    }
    if path.extension().is_none_or(|extension| extension != "rs") || !path.exists() {
        return Vec::new();
    }
    vec![(
        path.to_owned(),
        depth - usize::from(path.ends_with("mod.rs")),
    )]
}

fn leading_name(text: &str) -> &str {
    let text = text.trim_start();
    let end = text.find(|c: char| !c.is_alphanumeric() && c != '_');
    &text[..end.unwrap_or(text.len())]
}

/// The first name of each path in a tree such as `a::b`, or `{a, b::{c, d}}`.
fn first_names(tree: &str) -> Vec<&str> {
    if !tree.starts_with('{') {
        return vec![leading_name(tree)];
    }
    let mut names = Vec::new();
    let mut depth = 0;
    for (at, character) in tree.char_indices() {
        depth += i32::from(character == '{') - i32::from(character == '}');
        match (depth, character) {
            (0, _) => break,
            (1, '{' | ',') => names.push(leading_name(&tree[at + 1..])),
            _ => {}
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// The items of the root that the code of a file names. Its comments and its unit tests may name
/// anything.
fn named_in_root(source: &str, depth: usize) -> Vec<String> {
    let product = source.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let lines = product
        .lines()
        .filter(|line| !line.trim_start().starts_with("//"));
    let code = lines.collect::<Vec<_>>().join("\n");
    let code = code.replace(&"super::".repeat(depth), "crate::");
    let paths = code.split("crate::").skip(1);
    paths.flat_map(first_names).map(str::to_owned).collect()
}

fn check(directory: &str) {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join(directory);
    let root = fs::read_to_string(directory.join("lib.rs")).unwrap();
    let layers = layers(&root);
    let [mut listed, mut declared] = [layers.clone(), declared(&root)];
    listed.sort_unstable();
    declared.sort_unstable();
    assert_eq!(listed, declared, "the table must list every top module");

    let mut faults = Vec::new();
    for (height, layer) in layers.iter().enumerate() {
        let places = [
            directory.join(layer),
            directory.join(layer).with_extension("rs"),
        ];
        let sources: Vec<_> = places.iter().flat_map(|place| files(place, 1)).collect();
        assert!(!sources.is_empty(), "`{layer}` has no file");
        for (file, depth) in sources {
            let mut parts = file.strip_prefix(&directory).unwrap().iter();
            if parts.any(|part| part == "tests" || part == "tests.rs") {
                continue;
            }
            for name in named_in_root(&fs::read_to_string(&file).unwrap(), depth) {
                if !layers[..=height].contains(&name.as_str()) {
                    faults.push(format!("{} names `crate::{name}`", file.display()));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn every_crate_imports_in_one_direction() {
    for directory in ["isa/src", "compiler/src", "vm/src", "src"] {
        check(directory);
    }
}

#[test]
fn every_way_to_name_another_layer_is_seen() {
    let source = "use crate::{a::{x, y}, b};\nuse super::super::c::Z;\nuse super::own;\n// crate::comment\nfn f() { crate::d::g() }";
    assert_eq!(named_in_root(source, 2), ["a", "b", "c", "d"]);
}
