//! The case of a letter. One whose other case takes several characters, such as ß, stays as it is,
//! so a conversion never changes the length of a string.

pub fn upper_case(letter: char) -> char {
    only(letter.to_uppercase()).unwrap_or(letter)
}

pub fn lower_case(letter: char) -> char {
    only(letter.to_lowercase()).unwrap_or(letter)
}

fn only(mut characters: impl ExactSizeIterator<Item = char>) -> Option<char> {
    if characters.len() == 1 {
        characters.next()
    } else {
        None
    }
}
