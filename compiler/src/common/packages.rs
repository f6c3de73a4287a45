//! The packages as the compiler's reader knows them. A symbol is only its spelling, so these just
//! decide which spelling a token gets. The running program keeps its own, in the library.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use tlisp_isa::symbol::{self, COMMON_LISP, KEYWORD, LIBRARY, USER};

use super::library;
use crate::syntax::{Name, Syntax};

/// The packages of SBCL and of the libraries that come with it. A name in one reads without an error,
/// and is refused if it is used and the library lacks it.
const FOREIGN_PREFIXES: &[&str] = &["SB-", "UIOP", "ASDF", "QL", "QUICKLISP"];
const EXTENSIONS: &str = "SB-EXT";

#[derive(Clone, Copy, PartialEq)]
pub struct PackageId(usize);

impl PackageId {
    pub const COMMON_LISP: Self = Self(0);
    pub const KEYWORD: Self = Self(1);
    pub const LIBRARY: Self = Self(2);
    pub const USER: Self = Self(3);
}

#[derive(Default)]
struct Package {
    name: Rc<str>,
    uses: Vec<PackageId>,
    present: HashMap<String, Name>,
    external: HashSet<String>,
    local_nicknames: HashMap<String, PackageId>,
    is_foreign: bool,
}

pub struct Packages {
    all: Vec<Package>,
    by_name: HashMap<String, PackageId>,
}

impl Default for Packages {
    fn default() -> Self {
        let mut packages = Self {
            all: Vec::new(),
            by_name: HashMap::new(),
        };
        for name in [COMMON_LISP, KEYWORD, LIBRARY, USER] {
            packages.ensure(name);
        }
        packages.add_nickname(PackageId::COMMON_LISP, "CL");
        packages.add_nickname(PackageId::USER, "CL-USER");
        let extensions = packages.ensure(EXTENSIONS);
        packages.add_use(PackageId::LIBRARY, PackageId::COMMON_LISP);
        packages.add_use(PackageId::USER, PackageId::COMMON_LISP);
        packages.add_use(PackageId::USER, extensions);
        packages
    }
}

pub fn is_foreign(name: &str) -> bool {
    let mut prefixes = FOREIGN_PREFIXES.iter();
    prefixes.any(|prefix| name == *prefix || (prefix.ends_with('-') && name.starts_with(prefix)))
}

impl Packages {
    pub fn name(&self, package: PackageId) -> &str {
        &self.all[package.0].name
    }

    /// The package of this name, which is made if it is new.
    pub fn ensure(&mut self, name: &str) -> PackageId {
        if let Some(known) = self.by_name.get(name) {
            return *known;
        }
        let mut package = Package {
            name: name.into(),
            is_foreign: is_foreign(name),
            ..Package::default()
        };
        if package.is_foreign {
            let prefix = name.to_ascii_lowercase();
            let exported = library::exported_by(&prefix).map(str::to_ascii_uppercase);
            package.external.extend(exported);
        }
        let id = PackageId(self.all.len());
        self.all.push(package);
        self.add_nickname(id, name);
        id
    }

    /// The package that a name means while `current` is the current one.
    pub fn find(&mut self, name: &str, current: PackageId) -> Option<PackageId> {
        let local = self.all[current.0].local_nicknames.get(name);
        let known = local.or(self.by_name.get(name)).copied();
        known.or_else(|| is_foreign(name).then(|| self.ensure(name)))
    }

    pub fn add_nickname(&mut self, package: PackageId, nickname: &str) {
        self.by_name.insert(nickname.to_owned(), package);
    }

    pub fn add_local_nickname(&mut self, package: PackageId, nickname: &str, meant: PackageId) {
        let nicknames = &mut self.all[package.0].local_nicknames;
        nicknames.insert(nickname.to_owned(), meant);
    }

    pub fn add_use(&mut self, package: PackageId, used: PackageId) {
        self.all[package.0].uses.push(used);
    }

    /// Whether `package:name` may be written with one colon.
    pub fn is_external(&self, package: PackageId, name: &str) -> bool {
        self.all[package.0].is_foreign || self.exports(package, name)
    }

    fn exports(&self, package: PackageId, name: &str) -> bool {
        match package {
            PackageId::COMMON_LISP => symbol::is_standard(name),
            PackageId::KEYWORD => true,
            _ => self.all[package.0].external.contains(name),
        }
    }

    /// The symbol that a name means in a package, which gets it if it has none.
    pub fn intern(&mut self, package: PackageId, name: &str, syntax: &mut Syntax) -> Name {
        let own = &self.all[package.0];
        if let Some(present) = own.present.get(name) {
            return *present;
        }
        let home = own.uses.iter().find(|used| self.exports(**used, name));
        match home.copied() {
            Some(home) => self.shadow(home, name, syntax),
            None => self.shadow(package, name, syntax),
        }
    }

    /// The symbol of this name that is present in a package, whatever that inherits.
    pub fn shadow(&mut self, package: PackageId, name: &str, syntax: &mut Syntax) -> Name {
        let Package {
            name: home,
            present,
            ..
        } = &mut self.all[package.0];
        *present
            .entry_ref(name)
            .or_insert_with(|| syntax.name_spelt(&symbol::spell(home, name)))
    }

    /// Makes a symbol present in a package, in place of any other of its name.
    pub fn import(&mut self, package: PackageId, imported: Name, syntax: &Syntax) -> String {
        let spelling = syntax.spelling_at_run_time(imported);
        let (_, name) = symbol::parts(&spelling);
        self.all[package.0]
            .present
            .insert(name.to_owned(), imported);
        name.to_owned()
    }

    pub fn export(&mut self, package: PackageId, exported: Name, syntax: &Syntax) {
        let name = self.import(package, exported, syntax);
        self.all[package.0].external.insert(name);
    }
}
