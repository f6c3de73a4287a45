//! Joins the files of the Common Lisp library, so that a new one needs no entry in any list.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

const FOLDER: &str = "src/library/common";

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed={FOLDER}");
    let mut files: Vec<PathBuf> = fs::read_dir(FOLDER)?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<_>>()?;
    files.retain(|file| file.extension().is_some_and(|it| it == "lisp"));
    files.sort();
    let mut joined = String::new();
    for file in files {
        joined.push('\n');
        joined += &fs::read_to_string(file)?;
    }
    let folder = env::var_os("OUT_DIR").unwrap_or_default();
    fs::write(Path::new(&folder).join("common.lisp"), joined)
}
