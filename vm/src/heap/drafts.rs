//! The stores that a job has made into frozen objects. Each goes into a *draft*: a copy of the page,
//! or for a hash table a small table of the entries that have been put.
//!
//! Drafts lie in *layers*. A promotion *seals* those that there are, and its task reads them as it
//! reads any frozen cell. What the lender has stored since is then just the later layers.

use hashbrown::HashMap;

use super::marks::{Extent, Loads};
use super::pages::{ItemSet, Page, PageId};
use super::{Classes, Generation, Map, Part, Stores, Value, View, Word};

pub(super) struct Draft {
    pub object: Value,
    pub copy: Value,
}

/// The drafts that were made while the cells below one generation were frozen.
struct Layer {
    frozen_below: Generation,
    drafts: HashMap<PageId, Draft>,
    classes: Classes,
}

/// The layers that a task starts from, oldest first. Its lender keeps them as they are until it has
/// ended.
#[derive(Clone, Default)]
pub struct Sealed(Vec<usize>);

impl Sealed {
    fn layers(&self) -> impl DoubleEndedIterator<Item = &Layer> {
        // SAFETY: the promise of `Drafts::seal`.
        let layer = |address: &usize| unsafe { &*std::ptr::with_exposed_provenance(*address) };
        self.0.iter().map(layer)
    }

    /// A whole copy of each object that has drafts, as a task would see it. `None` if they have more than
    /// `most` items together.
    pub fn whole_copies(&self, mut most: usize) -> Option<HashMap<Word, Value>> {
        let mut wholes = HashMap::new();
        for (id, Draft { object, copy }) in self.layers().flat_map(|layer| &layer.drafts) {
            if !wholes.contains_key(&id.object) {
                let contents = object.contents()?;
                most = most.checked_sub(object.item_count().max(contents.parts.len()))?;
                let whole = match object.view() {
                    View::Map(map) => Value::map(map.clone()),
                    _ => Value::assemble(
                        contents.kind,
                        contents.head,
                        contents.parts.cloned().collect(),
                    )?,
                };
                wholes.insert(id.object, whole);
            }
            let whole = &wholes[&id.object];
            // SAFETY: the copy is new, and has the shape and the length of the object.
            unsafe {
                match whole.view() {
                    View::Map(_) => Stores::put_all(whole, copy),
                    _ => _ = Page::in_object(whole, *id).take_from(copy, &ItemSet::ALL),
                }
            }
        }
        Some(wholes)
    }
}

#[derive(Default)]
pub(super) struct Drafts {
    inherited: Sealed,
    /// Oldest first, and none empty. Tasks hold their addresses.
    #[allow(clippy::vec_box)]
    layers: Vec<Box<Layer>>,
}

impl Drafts {
    pub fn new(inherited: Sealed) -> Self {
        Self {
            inherited,
            layers: Vec::new(),
        }
    }

    /// Whether the job has none of its own.
    pub fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    fn own_layers(&self) -> impl DoubleEndedIterator<Item = &Layer> {
        self.layers.iter().map(|layer| &**layer)
    }

    fn newest_first(&self) -> impl Iterator<Item = &Layer> {
        self.inherited.layers().chain(self.own_layers()).rev()
    }

    /// The copies of a page, newest first.
    pub fn copies(&self, id: PageId) -> impl Iterator<Item = &Value> {
        let drafts = self.newest_first();
        drafts.filter_map(move |layer| Some(&layer.drafts.get(&id)?.copy))
    }

    /// A page as the job sees it.
    pub fn page<'a>(&'a self, object: &'a Value, id: PageId) -> Page<'a> {
        let newest = self.copies(id).next();
        newest.map_or(Page::in_object(object, id), Page::in_copy)
    }

    pub fn has_any_of(&self, object: &Value) -> bool {
        let classes = object.draft_classes();
        self.newest_first().any(|layer| {
            layer.classes.meets(classes)
                && PageId::all_of(object).any(|id| layer.drafts.contains_key(&id))
        })
    }

    /// Some object that has drafts, and places in these classes.
    pub fn find_in(&self, classes: Classes) -> Option<&Value> {
        let layers = self.newest_first();
        let candidates = layers.filter(|layer| layer.classes.meets(classes));
        let drafts = candidates.flat_map(|layer| layer.drafts.values());
        let mut objects = drafts.map(|draft| &draft.object);
        objects.find(|object| object.draft_classes().meets(classes))
    }

    /// Every copy of the job's own.
    pub fn own_copies(&self) -> impl Iterator<Item = &Value> {
        let drafts = self.own_layers().flat_map(|layer| layer.drafts.values());
        drafts.map(|draft| &draft.copy)
    }

    fn open_layer(&mut self, frozen_below: Generation) -> &mut Layer {
        if self.layers.last().map(|layer| layer.frozen_below) != Some(frozen_below) {
            self.layers.push(Box::new(Layer {
                frozen_below,
                drafts: HashMap::new(),
                classes: Classes::NONE,
            }));
        }
        self.layers.last_mut().expect("one has just been added")
    }

    /// Whether `open` would find a copy.
    pub fn is_open(&self, id: PageId, frozen_below: Generation) -> bool {
        let newest = self.layers.last();
        newest.is_some_and(|layer| {
            layer.frozen_below == frozen_below && layer.drafts.contains_key(&id)
        })
    }

    /// The copy of a page that no other job can reach, which is made if need be.
    pub fn open(&mut self, object: &Value, id: PageId, frozen_below: Generation) -> &Value {
        if !self.is_open(id, frozen_below) {
            let copy = match object.view() {
                View::Map(map) => Value::map(Map::new(map.test)),
                _ => self.page(object, id).copy(),
            };
            let layer = self.open_layer(frozen_below);
            layer.classes |= object.draft_classes();
            let object = object.clone();
            layer.drafts.insert(id, Draft { object, copy });
        }
        &self.open_layer(frozen_below).drafts[&id].copy
    }

    /// # Safety
    /// From now on drafts are opened only with a later generation, and `thaw` is given none earlier
    /// than that, until nothing uses the result any more.
    pub unsafe fn seal(&self) -> Sealed {
        let layers = self.inherited.layers().chain(self.own_layers());
        let address = |layer: &Layer| std::ptr::from_ref(layer).expose_provenance();
        Sealed(layers.map(address).collect())
    }

    /// Notes that only the cells below a generation are still frozen. The later layers become one,
    /// and the drafts of all other cells are written back.
    ///
    /// # Safety
    /// No other job can reach those layers, or such a cell. Any such cell that is not the job's own is
    /// a constant, and the job is the root.
    pub unsafe fn thaw(&mut self, frozen_below: Generation, stores: &mut Stores) {
        let is_kept = |layer: &Layer| layer.frozen_below <= frozen_below;
        let kept = self.own_layers().filter(|layer| is_kept(layer)).count();
        for layer in self.layers.split_off(kept) {
            for (id, Draft { object, copy }) in layer.drafts {
                if object.generation() >= frozen_below {
                    // SAFETY: the caller's promise. The job has seen the copy since it was made, so
                    // nothing borrows an item that differs from that.
                    unsafe { write(&object, id, &copy, &ItemSet::ALL, stores) };
                } else if copy.item_count() == 0 {
                    let table = self.open(&object, id, frozen_below);
                    // SAFETY: the open layer is the job's alone.
                    unsafe { Stores::put_all(table, &copy) };
                } else {
                    let open = self.open_layer(frozen_below);
                    open.classes |= layer.classes;
                    open.drafts.insert(id, Draft { object, copy });
                }
            }
        }
    }

    /// Gives up the job's own drafts, which must lie in one layer.
    pub fn take(&mut self) -> HashMap<PageId, Draft> {
        assert!(self.layers.len() <= 1, "a task ends before its own tasks");
        let layer = self.layers.pop();
        layer.map(|layer| layer.drafts).unwrap_or_default()
    }

    /// Whether a task that was promoted at a generation has read anything that the job has changed
    /// since. Items are compared by value, so one that has been changed back is no conflict.
    pub fn conflicts_with(&self, loads: &Loads, since: Generation) -> bool {
        let earlier = self.own_layers().filter(|it| it.frozen_below < since);
        let (earlier, later) = self.layers.split_at(earlier.count());
        let copies_since = |id: PageId| {
            let layers = later.iter().rev();
            layers.filter_map(move |layer| Some(&layer.drafts.get(&id)?.copy))
        };
        let has_changed = |object: &Value, id: PageId, items: &ItemSet| {
            let Some(now) = copies_since(id).next() else {
                return false;
            };
            let own = earlier.iter().map(|layer| &**layer);
            let mut layers = self.inherited.layers().chain(own).rev();
            let given = layers.find_map(|layer| Some(Page::in_copy(&layer.drafts.get(&id)?.copy)));
            let given = given.unwrap_or(Page::in_object(object, id));
            now.item_count() == 0 || given.differs_from(Page::in_copy(now), items)
        };
        let conflicts = |object: &Value, extent: &Extent| match *extent {
            Extent::Items(number, ref items) => {
                has_changed(object, PageId::numbered(object, number), items)
            }
            Extent::Key(hash) => copies_since(PageId::of(object, 0)).any(
                |copy| matches!(copy.view(), View::Map(map) if map.find(hash, |_| true).is_some()),
            ),
            Extent::Whole => {
                PageId::all_of(object).any(|id| has_changed(object, id, &ItemSet::ALL))
            }
        };
        let mut places = loads.places.iter();
        later.iter().any(|layer| layer.classes.meets(loads.classes))
            || (!later.is_empty() && places.any(|(object, extent)| conflicts(object.get(), extent)))
    }
}

/// Stores some items of a draft into its object, or all its entries.
///
/// # Safety
/// As for `Stores::store`, of each item that changes. The copy suits the page.
pub(super) unsafe fn write(
    object: &Value,
    id: PageId,
    copy: &Value,
    items: &ItemSet,
    stores: &mut Stores,
) {
    // SAFETY: the caller's promise.
    unsafe {
        if object.item_count() == 0 {
            Stores::put_all(object, copy);
            let mut parts = copy.contents().into_iter().flat_map(|it| it.parts);
            if let Some(cell) = parts.find(|part| part.word().is_cell()) {
                stores.suspects.note(object, cell);
            }
        } else if !object.is_own() {
            for index in items.below(copy.item_count()) {
                stores.store(object, Part::At(id.start() + index), &copy.own_item(index));
            }
        } else if let Some(cell) = Page::in_object(object, id).take_from(copy, items) {
            stores.suspects.note(object, cell);
        }
    }
}
