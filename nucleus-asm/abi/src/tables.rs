//! What the linker tells the nucleus: the programs, and the places that a fault report can name.
//!
//! The linker fills in [`Tables`], puts the bytes of [`Tables::encode`] on a paragraph boundary and stores that
//! segment at [`variables::TABLES`](crate::variables::TABLES).

use std::collections::HashMap;

use rc3502_board::FarAddress;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tables {
    /// Program number `n` is element `n - 1`.
    pub programs: Vec<Program>,
    /// The number of the root's program.
    pub root: u16,
    pub scopes: Vec<Scope>,
    /// In any order.
    pub sites: Vec<Site>,
    /// Each code that the report has a meaning for.
    pub faults: Vec<(u16, String)>,
    /// The codes that `INTO` and a divide error raise.
    pub overflow_code: u16,
    pub divide_code: u16,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Program {
    /// The name for `link`, and of the root process.
    pub name: String,
    /// Whether `link` can find it: true of outer programs.
    pub linkable: bool,
    /// The hash of its formal parameters, which `link` compares with that of the declaration.
    pub parameter_hash: u32,
    /// Whether it ends by PASCAL80's rules: its children go with it, and its messages are released.
    pub releases: bool,
    /// A fault before the body has begun is reported at the first site from one byte into it.
    pub body: FarAddress,
    pub exception: Option<FarAddress>,
    /// All static data, from `GLOBALS` on. The heap starts behind it. It holds anything at first, but is zeroed
    /// if there is an exception procedure.
    pub static_bytes: u16,
    /// The part of the static data that counts against a size given to `create`: the declared variables.
    /// A process whose size is less than this faults at once with `StackOverflow`.
    pub variable_bytes: u16,
    /// The size in words when `create` is given 0: variables, stack and heap. A size that is too large for a
    /// segment gives a whole segment, which is also what the root gets.
    pub default_words: u16,
    /// The stack that the deepest chain of calls needs, recursion apart. `new` leaves that much free below `SP`.
    pub stack_bytes: u16,
    /// The same for the exception procedure. So much is kept back below the stack limit until a fault.
    pub exception_stack_bytes: u16,
    /// Room for the mailboxes, pools, ports and region locks that the declarations make, see
    /// [`object::MAILBOX_PARAGRAPHS`](crate::object::MAILBOX_PARAGRAPHS).
    pub object_paragraphs: u16,
}

/// A routine or program body, or one inlined copy of a routine.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Scope {
    pub routine: String,
    pub file: String,
    /// For an inlined copy: the index of the calling scope and the line of the call.
    pub inlined_at: Option<(usize, u32)>,
}

/// The address behind an instruction that calls or can fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Site {
    /// As it appears on the stack.
    pub address: FarAddress,
    /// An index in [`Tables::scopes`]; `None` for a helper that the report leaves out.
    pub scope: Option<usize>,
    pub line: u32,
    pub frame: Frame,
}

/// How to find the caller of the routine that holds a site. The walk ends at a return into the nucleus.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    /// Whether `return_address` counts from `BP`. Otherwise it counts from `SP` as it was just before the
    /// site's instruction, with any arguments pushed.
    pub from_bp: bool,
    /// How many bytes above that the routine's own return address lies.
    pub return_address: u16,
    /// Whether that return address is far.
    pub far: bool,
    /// How many bytes below the return address the caller's `BP` is saved; `None` if it is still in `BP`.
    pub saved_bp: Option<u16>,
}

/// The offsets of the encoded form. Every record starts on a paragraph, and a text is a far address of a length
/// byte and the characters.
pub mod encoded {
    pub mod directory {
        pub const ROOT: u16 = 0;
        pub const PROGRAM_COUNT: u16 = 2;
        /// The segment of the first index entry.
        pub const INDEX: u16 = 4;
        /// The segment of the meanings of faults, and how many there are.
        pub const FAULTS: u16 = 6;
        pub const FAULT_COUNT: u16 = 8;
        pub const OVERFLOW_CODE: u16 = 10;
        pub const DIVIDE_CODE: u16 = 12;
        /// The programs follow the directory.
        pub const PARAGRAPHS: u16 = 1;
    }

    pub mod program {
        pub const NAME: u16 = 0;
        pub const HASH: u16 = 4;
        pub const BODY: u16 = 8;
        /// The segment is 0 if there is none.
        pub const EXCEPTION: u16 = 12;
        pub const ZERO_BYTES: u16 = 16;
        pub const STATIC_BYTES: u16 = 18;
        pub const VARIABLE_BYTES: u16 = 20;
        pub const DEFAULT_WORDS: u16 = 22;
        pub const STACK_BYTES: u16 = 24;
        pub const EXCEPTION_STACK_BYTES: u16 = 26;
        pub const OBJECT_PARAGRAPHS: u16 = 28;
        /// The process flags that an incarnation starts with.
        pub const FLAGS: u16 = 30;
        pub const LINKABLE: u16 = 32;
        pub const NUMBER: u16 = 34;
        pub const PARAGRAPHS: u16 = 3;
    }

    pub mod fault {
        pub const CODE: u16 = 0;
        pub const MEANING: u16 = 2;
        pub const BYTES: u16 = 6;
        /// As many as a segment holds. Any more are reported without their meaning.
        pub const MOST: usize = (u16::MAX / BYTES) as usize - 3;
    }

    /// One paragraph for each group of runs, in address order; a code segment of 0 ends them.
    pub mod index {
        pub const CODE_SEGMENT: u16 = 0;
        pub const LAST_OFFSET: u16 = 2;
        /// The segment of the group's first run.
        pub const RUNS: u16 = 4;
    }

    /// Neighbouring sites that differ only in their address.
    pub mod run {
        pub const LAST_OFFSET: u16 = 0;
        pub const LINE: u16 = 2;
        /// The segment of a scope record.
        pub const SCOPE: u16 = 4;
        pub const RETURN_ADDRESS: u16 = 6;
        pub const BYTES: u16 = 8;
    }

    /// A scope together with the rest of a frame.
    pub mod scope {
        pub const ROUTINE: u16 = 0;
        pub const FILE: u16 = 4;
        /// The segment of the scope into which this one is inlined, or 0.
        pub const CALLER: u16 = 8;
        pub const CALL_LINE: u16 = 10;
        /// 0 if the caller's `BP` is not saved.
        pub const SAVED_BP: u16 = 12;
        /// A byte: bits 16 to 23 of every line in this scope.
        pub const LINE_HIGH: u16 = 14;
        pub const FLAGS: u16 = 15;

        pub const FROM_BP: u8 = 1;
        pub const FAR: u8 = 2;
        pub const HIDDEN: u8 = 4;
    }
}

/// Bounds the linear search within a group.
const RUNS_PER_GROUP: usize = 32;
/// What a fault leaves on the stack below the faulting routine.
const FAULT_FRAME_BYTES: u16 = 16;
const PARAGRAPH: usize = 16;

impl Tables {
    /// The bytes to load at `segment:0000`. Their length does not depend on `segment`.
    pub fn encode(&self, segment: u16) -> Vec<u8> {
        use encoded::{directory, index, program};
        let mut out = Encoder { tables: self, base: segment, bytes: Vec::new(), memo: Memo::default() };
        let header = out.record(directory::PARAGRAPHS);
        let entries: Vec<usize> = self.programs.iter().map(|_| out.record(program::PARAGRAPHS)).collect();
        for (number, (&entry, program)) in (1..).zip(entries.iter().zip(&self.programs)) {
            out.program(entry, number, program);
        }
        let runs = self.runs();
        let groups: Vec<&[Site]> = runs
            .chunk_by(|a, b| a.address.segment == b.address.segment)
            .flat_map(|runs| runs.chunks(RUNS_PER_GROUP))
            .collect();
        let entries: Vec<usize> = (0..=groups.len()).map(|_| out.record(1)).collect();
        for (&entry, group) in entries.iter().zip(groups) {
            let last = group[group.len() - 1].address;
            let runs = out.group(group);
            out.word(entry, index::CODE_SEGMENT, last.segment);
            out.word(entry, index::LAST_OFFSET, last.offset);
            out.word(entry, index::RUNS, runs);
        }
        out.faults(header);
        out.word(header, directory::OVERFLOW_CODE, self.overflow_code);
        out.word(header, directory::DIVIDE_CODE, self.divide_code);
        out.word(header, directory::ROOT, self.root);
        out.word(header, directory::PROGRAM_COUNT, self.programs.len() as u16);
        out.word(header, directory::INDEX, out.segment(entries[0]));
        out.bytes
    }

    /// The last site of each run, in address order.
    fn runs(&self) -> Vec<Site> {
        let mut sites = self.sites.clone();
        sites.sort_by_key(|site| site.address);
        let key = |site: &Site| (site.address.segment, site.scope, site.line, site.frame);
        sites.chunk_by(|a, b| key(a) == key(b)).map(|run| run[run.len() - 1]).collect()
    }
}

/// What a scope record depends on: the scope, the high byte of its lines, its flags and its saved `BP`.
type ScopeKey = (Option<usize>, u8, u8, u16);

#[derive(Default)]
struct Memo<'a> {
    texts: HashMap<&'a str, FarAddress>,
    scopes: HashMap<ScopeKey, u16>,
}

struct Encoder<'a> {
    tables: &'a Tables,
    base: u16,
    bytes: Vec<u8>,
    memo: Memo<'a>,
}

impl<'a> Encoder<'a> {
    fn record(&mut self, paragraphs: u16) -> usize {
        let start = self.bytes.len().next_multiple_of(PARAGRAPH);
        self.bytes.resize(start + usize::from(paragraphs) * PARAGRAPH, 0);
        start
    }

    /// Wraps beyond the megabyte; the linker refuses such an image by its length.
    fn segment(&self, position: usize) -> u16 {
        self.base.wrapping_add((position / PARAGRAPH) as u16)
    }

    fn word(&mut self, record: usize, field: u16, value: u16) {
        self.bytes[record + usize::from(field)..][..2].copy_from_slice(&value.to_le_bytes());
    }

    fn far(&mut self, record: usize, field: u16, FarAddress { segment, offset }: FarAddress) {
        self.word(record, field, offset);
        self.word(record, field + 2, segment);
    }

    /// A text of more than 255 bytes keeps its end, which in a path says most.
    fn text(&mut self, text: &'a str) -> FarAddress {
        if let Some(&address) = self.memo.texts.get(text) {
            return address;
        }
        let address = FarAddress::new(self.segment(self.bytes.len()), (self.bytes.len() % PARAGRAPH) as u16);
        let kept = &text.as_bytes()[text.len().saturating_sub(255)..];
        self.bytes.push(kept.len() as u8);
        self.bytes.extend_from_slice(kept);
        self.memo.texts.insert(text, address);
        address
    }

    fn program(&mut self, entry: usize, number: u16, program: &'a Program) {
        use encoded::program as field;
        let name = self.text(&program.name);
        let hash = program.parameter_hash;
        self.far(entry, field::NAME, name);
        self.far(entry, field::HASH, FarAddress::new((hash >> 16) as u16, hash as u16));
        self.far(entry, field::BODY, program.body);
        self.far(entry, field::EXCEPTION, program.exception.unwrap_or_default());
        let flags = if program.releases { crate::process::flag::RELEASES } else { 0 };
        // An exception procedure may run before the declarations have been elaborated, and with the grace used up.
        let (zero_bytes, exception_stack_bytes) = match program.exception {
            Some(_) => (
                program.static_bytes,
                program.exception_stack_bytes.saturating_add(crate::STACK_GRACE + FAULT_FRAME_BYTES),
            ),
            None => (0, 0),
        };
        for (offset, value) in [
            (field::ZERO_BYTES, zero_bytes),
            (field::STATIC_BYTES, program.static_bytes),
            (field::VARIABLE_BYTES, program.variable_bytes),
            (field::DEFAULT_WORDS, program.default_words),
            (field::STACK_BYTES, program.stack_bytes),
            (field::EXCEPTION_STACK_BYTES, exception_stack_bytes),
            (field::OBJECT_PARAGRAPHS, program.object_paragraphs),
            (field::FLAGS, flags.into()),
            (field::LINKABLE, program.linkable.into()),
            (field::NUMBER, number),
        ] {
            self.word(entry, offset, value);
        }
    }

    fn faults(&mut self, header: usize) {
        use encoded::{directory, fault};
        let faults = &self.tables.faults[..self.tables.faults.len().min(fault::MOST)];
        let start = self.record((faults.len() as u16 * fault::BYTES).div_ceil(PARAGRAPH as u16));
        for ((code, meaning), at) in faults.iter().zip((start..).step_by(fault::BYTES.into())) {
            let meaning = self.text(meaning);
            self.word(at, fault::CODE, *code);
            self.far(at, fault::MEANING, meaning);
        }
        self.word(header, directory::FAULTS, self.segment(start));
        self.word(header, directory::FAULT_COUNT, faults.len() as u16);
    }

    fn group(&mut self, runs: &[Site]) -> u16 {
        use encoded::{run, scope};
        let start = self.record((runs.len() as u16 * run::BYTES).div_ceil(PARAGRAPH as u16));
        for (site, at) in runs.iter().zip((start..).step_by(run::BYTES.into())) {
            let Frame { from_bp, return_address, far, saved_bp } = site.frame;
            let flags = (u8::from(from_bp) * scope::FROM_BP) | (u8::from(far) * scope::FAR);
            let record = self.scope((site.scope, (site.line >> 16) as u8, flags, saved_bp.unwrap_or(0)));
            self.word(at, run::LAST_OFFSET, site.address.offset);
            self.word(at, run::LINE, site.line as u16);
            self.word(at, run::SCOPE, record);
            self.word(at, run::RETURN_ADDRESS, return_address);
        }
        self.segment(start)
    }

    fn scope(&mut self, key: ScopeKey) -> u16 {
        use encoded::scope as field;
        if let Some(&segment) = self.memo.scopes.get(&key) {
            return segment;
        }
        let (index, line_high, flags, saved_bp) = key;
        let record = self.record(1);
        self.word(record, field::SAVED_BP, saved_bp);
        let hidden = if index.is_none() { field::HIDDEN } else { 0 };
        self.word(record, field::LINE_HIGH, u16::from_le_bytes([line_high, flags | hidden]));
        let tables = self.tables;
        if let Some(scope) = index.map(|index| &tables.scopes[index]) {
            let (routine, file) = (self.text(&scope.routine), self.text(&scope.file));
            self.far(record, field::ROUTINE, routine);
            self.far(record, field::FILE, file);
            if let Some((caller, line)) = scope.inlined_at {
                let caller = self.scope((Some(caller), (line >> 16) as u8, 0, 0));
                self.word(record, field::CALLER, caller);
                self.word(record, field::CALL_LINE, line as u16);
            }
        }
        let segment = self.segment(record);
        self.memo.scopes.insert(key, segment);
        segment
    }
}
