//! Reads the files of the language tests.
//!
//! A form starts in the first column, and its further lines are indented. What is expected of it
//! follows as a comment, at the end of its last line or on the next:
//!
//! | Comment | Says |
//! |---|---|
//! | `;=> VALUE` | The value prints so. In `common/`, it does on SBCL too |
//! | `;~> VALUE` | The value prints so, but SBCL is not asked |
//! | `;!! MESSAGE` | The form fails with this message |
//!
//! A form without one is a definition, or sets something up for those after it.

/// The kind of an expectation.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Value,
    OwnValue,
    Error,
}

const MARKS: [(&str, Mark); 3] = [
    (";=> ", Mark::Value),
    (";~> ", Mark::OwnValue),
    (";!! ", Mark::Error),
];

/// A top-level form, and the value or message that is expected of it.
pub struct Case {
    pub form: String,
    pub expected: Option<(Mark, String)>,
}

/// The top-level forms of a file, in order.
pub fn cases(text: &str) -> Vec<Case> {
    let mut cases: Vec<Case> = Vec::new();
    for line in text.lines() {
        let (code, expected) = split_expectation(line);
        if code.trim_start().starts_with(';') {
            continue;
        }
        if code.starts_with(' ') {
            let case = unfinished(&mut cases, line);
            case.form.push('\n');
            case.form.push_str(code);
        } else if !code.is_empty() {
            cases.push(Case {
                form: code.to_owned(),
                expected: None,
            });
        }
        if expected.is_some() {
            unfinished(&mut cases, line).expected = expected;
        }
    }
    cases
}

fn split_expectation(line: &str) -> (&str, Option<(Mark, String)>) {
    for (spelling, mark) in MARKS {
        if let Some((code, expected)) = line.split_once(spelling) {
            return (code.trim_end(), Some((mark, expected.to_owned())));
        }
    }
    (line.trim_end(), None)
}

/// The case that a line continues. An expectation ends a case, so none can replace another.
fn unfinished<'a>(cases: &'a mut [Case], line: &str) -> &'a mut Case {
    cases
        .last_mut()
        .filter(|case| case.expected.is_none())
        .unwrap_or_else(|| panic!("this line belongs to no form: {line}"))
}
