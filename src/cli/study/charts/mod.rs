//! The report's pictures, in SVG. Each is drawn for any size of tree, and holds nothing of the
//! user's but numbers. Lengths are in the units of a picture's view box, about a pixel each.

mod speedup;
mod svg;
mod timeline;
mod tree;

pub use self::speedup::render as speedup;
pub use self::timeline::render as timeline;
pub use self::tree::render as tree;
