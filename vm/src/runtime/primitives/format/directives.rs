//! The directives, with the modifiers and parameters that the standard gives each. A new directive
//! is a row in `signature`, and an arm in `Formatter::directive`.

use std::ops::RangeInclusive;

use smallvec::SmallVec;

/// The largest width or count in a directive.
pub const MAX_COUNT: i64 = 1_000_000;

/// `~E` has the most.
const MOST_PARAMETERS: usize = 7;

/// The parameters of `~:;` in `~<`.
pub const OVERFLOW: Roles = &[("spare columns", Type::Count), ("line width", Type::Count)];

/// The parameters of a directive, each with its name in a message.
pub type Roles = &'static [(&'static str, Type)];

/// What a directive does.
#[derive(Clone, Copy)]
pub enum Kind {
    Text {
        is_readable: bool,
    },
    Integer {
        radix: u8,
    },
    Fixed,
    Money,
    Character,
    Plural,
    Newline,
    FreshLine,
    Tilde,
    Tab,
    LineBreak,
    Jump,
    Escape,
    Iterate,
    Select,
    ConvertCase,
    /// `~;`, or the end of a pair of brackets.
    EndOfClause,
    /// One that the classic dialect refuses.
    Common(CommonKind),
}

#[derive(Clone, Copy)]
pub enum CommonKind {
    Radix,
    Scientific {
        is_general: bool,
    },
    Write,
    Page,
    Indirect,
    Call,
    /// `~<`, in either meaning.
    Justify,
    ConditionalNewline,
    Indent,
}

/// Which of `:` and `@` a directive takes.
#[derive(Clone, Copy)]
enum Modifiers {
    Neither,
    Colon,
    At,
    /// One or the other, but not both at once.
    Either,
    Both,
}

/// What a parameter may be.
#[derive(Clone, Copy)]
pub enum Type {
    Count,
    Step,
    Scale,
    Radix,
    Integer,
    Character,
    Any,
}

pub struct Signature {
    pub kind: Kind,
    modifiers: Modifiers,
    pub parameters: Roles,
}

/// The table of directives, by their letters in lower case.
pub fn signature(letter: char) -> Option<Signature> {
    const WIDTH: (&str, Type) = ("width", Type::Count);
    const FILL: (&str, Type) = ("padding", Type::Character);
    const COUNT: (&str, Type) = ("count", Type::Count);
    const DECIMALS: (&str, Type) = ("number of decimals", Type::Count);
    const TEXT: &[(&str, Type)] = &[
        WIDTH,
        ("step", Type::Step),
        ("least padding", Type::Count),
        FILL,
    ];
    const INTEGER: &[(&str, Type)] = &[
        WIDTH,
        FILL,
        ("separator", Type::Character),
        ("group size", Type::Step),
    ];
    const FIXED: &[(&str, Type)] = &[
        WIDTH,
        DECIMALS,
        ("scale", Type::Scale),
        ("overflow mark", Type::Character),
        FILL,
    ];
    const RADIX: Roles = &[("radix", Type::Radix), WIDTH, FILL, INTEGER[2], INTEGER[3]];
    const SCIENTIFIC: Roles = &[
        WIDTH,
        DECIMALS,
        ("number of digits", Type::Count),
        FIXED[2],
        FIXED[3],
        FILL,
        ("exponent marker", Type::Character),
    ];

    let (kind, modifiers, parameters): (_, _, &[_]) = match letter {
        'a' => (Kind::Text { is_readable: false }, Modifiers::Both, TEXT),
        's' => (Kind::Text { is_readable: true }, Modifiers::Both, TEXT),
        'd' => (Kind::Integer { radix: 10 }, Modifiers::Both, INTEGER),
        'b' => (Kind::Integer { radix: 2 }, Modifiers::Both, INTEGER),
        'o' => (Kind::Integer { radix: 8 }, Modifiers::Both, INTEGER),
        'x' => (Kind::Integer { radix: 16 }, Modifiers::Both, INTEGER),
        'f' => (Kind::Fixed, Modifiers::At, FIXED),
        '$' => (
            Kind::Money,
            Modifiers::Both,
            &[DECIMALS, ("number of digits", Type::Count), WIDTH, FILL],
        ),
        'c' => (Kind::Character, Modifiers::Both, &[]),
        'p' => (Kind::Plural, Modifiers::Both, &[]),
        '%' => (Kind::Newline, Modifiers::Neither, &[COUNT]),
        '&' => (Kind::FreshLine, Modifiers::Neither, &[COUNT]),
        '~' => (Kind::Tilde, Modifiers::Neither, &[COUNT]),
        't' => (
            Kind::Tab,
            Modifiers::Both,
            &[("column", Type::Count), ("step", Type::Count)],
        ),
        '\n' => (Kind::LineBreak, Modifiers::Either, &[]),
        '*' => (Kind::Jump, Modifiers::Either, &[COUNT]),
        '^' => (
            Kind::Escape,
            Modifiers::Colon,
            &[("parameter", Type::Any); 3],
        ),
        '{' => (Kind::Iterate, Modifiers::Both, &[COUNT]),
        '[' => (Kind::Select, Modifiers::Either, &[("index", Type::Integer)]),
        '(' => (Kind::ConvertCase, Modifiers::Both, &[]),
        ';' | '}' => (Kind::EndOfClause, Modifiers::Colon, &[]),
        ']' | ')' => (Kind::EndOfClause, Modifiers::Neither, &[]),
        '>' => (Kind::EndOfClause, Modifiers::Both, &[]),
        _ => {
            let (kind, modifiers, parameters): (_, _, Roles) = match letter {
                'r' => (CommonKind::Radix, Modifiers::Both, RADIX),
                'e' | 'g' => {
                    let is_general = letter == 'g';
                    (
                        CommonKind::Scientific { is_general },
                        Modifiers::At,
                        SCIENTIFIC,
                    )
                }
                'w' => (CommonKind::Write, Modifiers::Both, &[]),
                '|' => (CommonKind::Page, Modifiers::Neither, &[COUNT]),
                '?' => (CommonKind::Indirect, Modifiers::At, &[]),
                '/' => (
                    CommonKind::Call,
                    Modifiers::Both,
                    &[("parameter", Type::Any); MOST_PARAMETERS],
                ),
                '<' => (CommonKind::Justify, Modifiers::Both, TEXT),
                '_' => (CommonKind::ConditionalNewline, Modifiers::Both, &[]),
                'i' => (
                    CommonKind::Indent,
                    Modifiers::Colon,
                    &[("indentation", Type::Scale)],
                ),
                _ => return None,
            };
            (Kind::Common(kind), modifiers, parameters)
        }
    };
    Some(Signature {
        kind,
        modifiers,
        parameters,
    })
}

/// A directive as a message names it.
pub fn name(letter: char) -> String {
    if letter == '\n' {
        "`~` before a newline".to_owned()
    } else {
        format!("`~{}`", letter.escape_debug())
    }
}

/// The complaint about a letter that is no directive.
pub fn unknown(letter: char) -> String {
    format!("does not know the directive {}", name(letter))
}

impl Signature {
    /// That of `~;` in `~<`.
    pub const SEGMENT: Self = Self {
        kind: Kind::EndOfClause,
        modifiers: Modifiers::Either,
        parameters: OVERFLOW,
    };

    /// Fails with a complaint if the directive does not take these modifiers, or this many
    /// parameters.
    pub fn check(
        &self,
        letter: char,
        colon: bool,
        at: bool,
        parameters: usize,
    ) -> Result<(), String> {
        let complaint = match (self.modifiers, self.parameters.len()) {
            (Modifiers::Neither | Modifiers::At, _) if colon => "takes no `:`".to_owned(),
            (Modifiers::Neither | Modifiers::Colon, _) if at => "takes no `@`".to_owned(),
            (Modifiers::Either, _) if colon && at => "takes `:` or `@`, but not both,".to_owned(),
            (_, most) if parameters <= most => return Ok(()),
            (_, 0) => "takes no parameters".to_owned(),
            (_, 1) => "takes at most 1 parameter".to_owned(),
            (_, most) => format!("takes at most {most} parameters"),
        };
        Err(format!("{complaint} for {}", name(letter)))
    }
}

/// The value of a parameter.
#[derive(Clone, Copy, PartialEq)]
pub enum Parameter {
    Absent,
    Integer(i64),
    Character(char),
}

impl Type {
    fn range(self) -> Option<RangeInclusive<i64>> {
        match self {
            Self::Count => Some(0..=MAX_COUNT),
            Self::Step => Some(1..=MAX_COUNT),
            Self::Scale => Some(-MAX_COUNT..=MAX_COUNT),
            Self::Radix => Some(2..=36),
            Self::Integer | Self::Any => Some(i64::MIN..=i64::MAX),
            Self::Character => None,
        }
    }

    pub fn admits(self, parameter: Parameter) -> bool {
        match parameter {
            Parameter::Absent => true,
            Parameter::Integer(number) => self.range().is_some_and(|range| range.contains(&number)),
            Parameter::Character(_) => matches!(self, Self::Character | Self::Any),
        }
    }

    pub fn describe(self) -> String {
        match (self, self.range()) {
            (Self::Any, _) => "a fixnum or a character".to_owned(),
            (Self::Integer, _) => "a fixnum".to_owned(),
            (_, Some(range)) => format!("an integer from {} to {}", range.start(), range.end()),
            (_, None) => "a character".to_owned(),
        }
    }
}

/// The parameters of one use of a directive. Each is absent, or has the type that the signature
/// gives it.
#[derive(Default)]
pub struct Parameters(pub SmallVec<[Parameter; MOST_PARAMETERS]>);

impl Parameters {
    pub fn get(&self, index: usize) -> Parameter {
        self.0.get(index).copied().unwrap_or(Parameter::Absent)
    }

    pub fn integer(&self, index: usize) -> Option<i64> {
        if let Parameter::Integer(number) = self.get(index) {
            Some(number)
        } else {
            None
        }
    }

    pub fn count(&self, index: usize) -> Option<usize> {
        self.integer(index).map(|count| count as usize)
    }

    pub fn character(&self, index: usize) -> Option<char> {
        if let Parameter::Character(character) = self.get(index) {
            Some(character)
        } else {
            None
        }
    }
}
