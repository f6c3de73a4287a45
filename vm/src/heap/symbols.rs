//! One machine's symbols. Each name has one form for as long as the machine lives, and no program
//! can tell which.
//!
//! The first names get a number in a table, and are immediate words that are never freed. Once a
//! running program has filled the table, it is closed for good. Any other name is then a cell that
//! holds its spelling, is compared by that, and is freed as a string is. So a program may make any
//! number of symbols.

use std::sync::{Arc, PoisonError, RwLock, RwLockReadGuard};

use hashbrown::HashMap;

use super::{Heap, Symbol, SymbolNumber, Value};

/// What running programs may add to the table: this many bytes, or this part of the heap's limit if
/// that is less.
const MOST_BYTES: usize = 8 << 20;
const HEAP_DIVISOR: usize = 32;
/// What an entry takes beside its name, with the spare room of both collections.
const ENTRY_BYTES: usize = 112;

/// Where a name comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// A module's constants, whose size the module bounds.
    Constant,
    Computed,
}

pub struct Symbols(RwLock<Numbered>);

struct Numbered {
    names: Vec<Arc<str>>,
    numbers: HashMap<Arc<str>, SymbolNumber>,
    /// How many more bytes computed names may take. `None` once the table is closed.
    room: Option<usize>,
}

impl Numbered {
    fn add(&mut self, name: &str) -> SymbolNumber {
        let number = SymbolNumber(self.names.len() as u32);
        let name = self.names.push_mut(name.into());
        self.numbers.insert(Arc::clone(name), number);
        number
    }

    /// The symbol, unless that takes a change of the table.
    fn find(&self, name: &str) -> Option<Value> {
        match self.numbers.get(name) {
            Some(number) => Some(Value::numbered_symbol(*number)),
            None => self.room.is_none().then(|| Value::spelt_symbol(name)),
        }
    }
}

impl Symbols {
    pub fn new(max_heap: usize) -> Self {
        let room = Some(MOST_BYTES.min(max_heap / HEAP_DIVISOR));
        let mut table = Numbered {
            names: Vec::new(),
            numbers: HashMap::new(),
            room,
        };
        // `Word::T` is symbol 0.
        table.add("T");
        Self(RwLock::new(table))
    }

    fn table(&self) -> RwLockReadGuard<'_, Numbered> {
        self.0.read().unwrap_or_else(PoisonError::into_inner)
    }

    /// The symbol with this name. What it takes counts against the heap that the thread has
    /// entered.
    pub fn intern(&self, name: &str, origin: Origin) -> Value {
        let name = &*tlisp_isa::text::nfc(name);
        if let Some(symbol) = self.table().find(name) {
            return symbol;
        }
        let mut table = self.0.write().unwrap_or_else(PoisonError::into_inner);
        // Another worker may have added the name, or closed the table, meanwhile.
        if let Some(symbol) = table.find(name) {
            return symbol;
        }
        let bytes = name.len() + ENTRY_BYTES;
        if origin == Origin::Computed {
            table.room = table.room.and_then(|room| room.checked_sub(bytes));
        }
        if table.room.is_none() {
            return Value::spelt_symbol(name);
        }
        Heap::with(|heap| heap.charge_for_good(bytes));
        Value::numbered_symbol(table.add(name))
    }

    pub fn with_name<T>(&self, symbol: Symbol, read: impl FnOnce(&str) -> T) -> T {
        match symbol {
            Symbol::Numbered(number) => read(&self.table().names[number.0 as usize]),
            Symbol::Spelt(name) => read(name),
        }
    }
}
