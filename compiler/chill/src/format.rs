//! Format control strings that are known when compiling. The library reads the others, to the same effect.

/// A format that would take more steps is left to the library.
const MAX_STEPS: usize = 200;

/// What a conversion clause says, but for its widths, in the word that the library takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Style(pub u16);

impl Style {
    // The low byte is the padding character, and the next three bits the place of the code in `CODES`.
    const CODES: &[u8] = b"CBOHF";
    const LEFT: u16 = 0x800;
    const EVIDENCE: u16 = 0x1000;
    const PADDED: u16 = 0x2000;
    /// There is a fractional width or an exponent width.
    const DECIMALS: u16 = 0x4000;
    pub const PLAIN: Style = Style(b' ' as u16);

    fn code(self) -> u8 {
        Style::CODES[usize::from(self.0 >> 8 & 7)]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Fixed(u16),
    /// That of this element of the io list.
    Item(usize),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    Text(Vec<u8>),
    Convert { item: usize, style: Style, width: Width, fraction: Option<u16>, exponent: Option<u16> },
    Edit(u8, Width),
    Control(u8),
}

/// What an element of the io list is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Item {
    Integer,
    Float,
    Other,
}

pub enum Refusal {
    TooLong,
    /// The format causes `TEXTFAIL`, for this reason.
    Wrong(String),
}

struct Scanner<'a> {
    format: &'a [u8],
    at: usize,
    items: &'a [Item],
    taken: usize,
    steps: Vec<Step>,
    work: usize,
}

pub fn steps(format: &[u8], items: &[Item]) -> Result<Vec<Step>, Refusal> {
    let mut scanner = Scanner { format, at: 0, items, taken: 0, steps: Vec::new(), work: 0 };
    if scanner.sequence(true)? {
        return wrong("has a `%)` without a `%(`");
    }
    if scanner.taken < items.len() {
        return wrong(format!("converts only {} of the {} elements of the list", scanner.taken, items.len()));
    }
    Ok(scanner.steps)
}

fn wrong<T>(reason: impl Into<String>) -> Result<T, Refusal> {
    Err(Refusal::Wrong(reason.into()))
}

impl Scanner<'_> {
    fn next(&mut self) -> Option<u8> {
        self.at += 1;
        self.format.get(self.at - 1).copied()
    }

    fn eat(&mut self, text: &[u8]) -> bool {
        let found = self.format[self.at..].starts_with(text);
        self.at += if found { text.len() } else { 0 };
        found
    }

    fn number(&mut self) -> Option<u16> {
        let mut value = None;
        while let Some(digit @ b'0'..=b'9') = self.format.get(self.at) {
            value =
                Some((u32::from(value.unwrap_or(0u16)) * 10 + u32::from(digit - b'0')).min(0x7FFF) as u16);
            self.at += 1;
        }
        value
    }

    /// A number after `mark`, if both are there.
    fn marked_number(&mut self, mark: u8) -> Option<u16> {
        let has_digit = self.format.get(self.at + 1).is_some_and(u8::is_ascii_digit);
        if has_digit && self.eat(&[mark]) { self.number() } else { None }
    }

    fn take(&mut self) -> Result<usize, Refusal> {
        self.taken += 1;
        if self.taken > self.items.len() {
            wrong(format!("needs more than the {} elements of the list", self.items.len()))
        } else {
            Ok(self.taken - 1)
        }
    }

    fn width(&mut self, default: u16, is_active: bool) -> Result<Width, Refusal> {
        if !self.eat(b"V") {
            return Ok(Width::Fixed(self.number().unwrap_or(default)));
        }
        match if is_active { self.take()? } else { return Ok(Width::Fixed(0)) } {
            item if self.items[item] == Item::Integer => Ok(Width::Item(item)),
            item => wrong(format!("takes a width from element {}, which is no integer", item + 1)),
        }
    }

    /// Reads up to the end, or up to a `%)`, and tells whether it was that.
    fn sequence(&mut self, is_active: bool) -> Result<bool, Refusal> {
        while self.at < self.format.len() {
            if self.eat(b"%)") {
                return Ok(true);
            }
            let byte = self.format[self.at];
            self.at += 1;
            if byte != b'%' || self.eat(b"%") {
                match self.steps.last_mut() {
                    _ if !is_active => {}
                    Some(Step::Text(text)) if text.len() < 0x7FFF => text.push(byte),
                    _ => self.steps.push(Step::Text(vec![byte])),
                }
                continue;
            }
            let (times, start) = (self.number().unwrap_or(1), self.at);
            for _ in 0..times.max(1) {
                self.work += 1;
                if self.work > MAX_STEPS {
                    return Err(Refusal::TooLong);
                }
                self.at = start;
                self.element(is_active && times > 0)?;
            }
        }
        Ok(false)
    }

    fn element(&mut self, is_active: bool) -> Result<(), Refusal> {
        let step = match self.next() {
            Some(b'(') => {
                return if self.sequence(is_active)? { Ok(()) } else { wrong("has a `%(` without a `%)`") };
            }
            Some(code @ (b'/' | b'-' | b'+' | b'?' | b'!' | b'=')) => Step::Control(code),
            Some(code @ (b'X' | b'<' | b'>' | b'T')) => {
                Step::Edit(code, self.width((code != b'T').into(), is_active)?)
            }
            Some(code) if let Some(place) = Style::CODES.iter().position(|&known| known == code) => {
                self.conversion(place as u16, is_active)?
            }
            Some(code) => return wrong(format!("has the unknown code `%{}`", code.escape_ascii())),
            None => return wrong("ends in the middle of a clause"),
        };
        self.eat(b"%.");
        self.steps.extend(is_active.then_some(step));
        Ok(())
    }

    fn conversion(&mut self, code: u16, is_active: bool) -> Result<Step, Refusal> {
        let (mut flags, mut padding) = (code << 8, b' ');
        while let Some(&(_, flag)) = [(b"L", Style::LEFT), (b"E", Style::EVIDENCE), (b"P", Style::PADDED)]
            .iter()
            .find(|(letter, _)| self.eat(*letter))
        {
            if flags & flag != 0 {
                return wrong("has one qualifier twice in a clause");
            }
            flags |= flag;
            if flag == Style::PADDED {
                padding = self.next().map_or_else(|| wrong("has no padding character after `P`"), Ok)?;
            }
        }
        let item = if is_active { self.take()? } else { 0 };
        let (width, fraction, exponent) =
            (self.width(0, is_active)?, self.marked_number(b'.'), self.marked_number(b':'));
        let has_decimals = fraction.is_some() || exponent.is_some();
        let style = Style(flags | u16::from(padding) | if has_decimals { Style::DECIMALS } else { 0 });
        let suits = !is_active
            || match self.items[item] {
                Item::Integer => style.code() != b'F' && !has_decimals,
                Item::Float => style.code() == b'F' || style.code() == b'C' && exponent.is_none(),
                Item::Other => style.code() == b'C' && !has_decimals,
            };
        if !suits {
            return wrong(format!(
                "has a `%{}` clause that does not suit element {} of the list",
                style.code() as char,
                item + 1
            ));
        }
        Ok(Step::Convert { item, style, width, fraction, exponent })
    }
}
