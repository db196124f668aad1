//! The three dialects, each described by a table of what it has.

use rc3502_source::Language;

use crate::syntax::ast::LockArea;
use crate::syntax::token::Keyword;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum DialectId {
    Rtp,
    RtpEarly,
    Pascal80,
}

#[derive(Debug)]
pub struct Dialect {
    /// The key for tables that other crates keep, such as that of predefined names.
    pub id: DialectId,
    /// What `--dialect` and `$DIALECT` call it.
    pub name: &'static str,
    /// What messages call it.
    pub title: &'static str,
    pub(in crate::syntax) grammar: Grammar,
    pub rules: Rules,
}

/// What the lexer and the parser accept. Statements and types that start with a keyword belong
/// to the dialects that have that keyword.
#[derive(Debug)]
pub(in crate::syntax) struct Grammar {
    /// Predefined names that cannot be declared again.
    pub reserved_names: &'static [&'static str],
    /// A radix number is a `byte` or a `word` by its number of digits.
    pub machine_numbers: bool,
    /// There are real numbers and `/`.
    pub reals: bool,
    /// Either quote encloses a string, and a string of length one is a character.
    pub one_kind_of_quotation: bool,
    /// A string may hold line ends.
    pub strings_span_lines: bool,
    /// A grave accent is the arrow of pointers, as this dialect's manual prints it.
    pub grave_arrow: bool,
    /// `ÆØÅæøå` have their codes in Danish ISO 646, not in Latin-1.
    pub danish_codes: bool,
    /// Several semicolons may stand for one.
    pub repeated_semicolons: bool,
    /// There are `!type`, and formal parameters such as `s: string(n: integer)`.
    pub frozen_types: bool,
    /// There are `a!parameter`, forward type names and `?` among enumeration values and fields.
    pub type_extensions: bool,
    /// `PACKED` may stand before `SET`, where it changes nothing.
    pub packed_sets: bool,
    /// `(...)` is the empty set, as this dialect's manual prints it.
    pub dotted_empty_set: bool,
    /// `EXTERNAL PROGRAM` is a type.
    pub program_types: bool,
    /// A `:` may follow `OTHERWISE`.
    pub otherwise_is_a_label: bool,
    /// There is `WITH object AS name`.
    pub with_renaming: bool,
    /// `LOCKBUF r TO name` may go on with `: type`.
    pub typed_locks: bool,
    /// The parameters of a directive may stand in parentheses.
    pub parenthesised_directives: bool,
    /// `$TITLE` must come before the first symbol.
    pub title_comes_first: bool,
    /// The word that introduces the local name of `LOCK`, and the area that it opens.
    pub lock: (Keyword, LockArea),
}

/// Where the checker's rules differ. The fields say what holds when they are true.
#[derive(Debug)]
pub struct Rules {
    /// What a short string is extended with.
    pub string_padding: u8,
    /// `byte` and `word` are machine types: not ordinal, unsigned, wrapping, and the only operands
    /// of the bitwise operators. Otherwise `byte` is `0..255` and those operators take integers.
    pub machine_types: bool,
    /// `AND`, `OR`, `XOR`, `NOT` and `SHIFT` take integers.
    pub bitwise_integers: bool,
    /// `AND` and `OR` skip their right operand when the left one decides.
    pub short_circuit: bool,
    /// `FOR` declares its variable. Otherwise it counts in an existing one.
    pub for_declares_variable: bool,
    /// Labels are declared with `LABEL`, and may be numbers.
    pub declared_labels: bool,
    /// `GOTO` may not enter or leave `FOR` and `WITH`. It never may a lock, region or channel.
    pub goto_confined_by_for_and_with: bool,
    /// `TYPE a = b` may merely rename a bound type.
    pub alias_types: bool,
    /// A subrange with `upper < lower - 1` is a fault. Otherwise it is just empty.
    pub negative_subrange_faults: bool,
    /// An enumeration may have a single value.
    pub single_value_enumerations: bool,
    /// A function's result may be structured.
    pub structured_results: bool,
    /// A function's result may be a pointer.
    pub pointer_results: bool,
    /// The function's name may be passed as a `VAR` parameter in its own block.
    pub result_is_variable: bool,
    /// The fields of `r` stay visible in `WITH r AS name`.
    pub renaming_opens_fields: bool,
    /// A record value may give values for the `?` fields.
    pub values_for_unused_fields: bool,
    /// A shared variable may hold pointers.
    pub shared_pointers: bool,
    /// `EXTERNAL` may be used inside routines, not just in the outermost blocks.
    pub nested_externals: bool,
    /// `create` of an unlinked program is a fault. Otherwise it gives `program_unlinked`.
    pub unlinked_create_faults: bool,
    /// `char` and `string(1)` are one type. The parser gives a literal of length one as a character.
    pub char_is_string: bool,
    /// The ordinal value of the last `char`.
    pub last_char: u8,
    /// Subrange bounds and type arguments may use variables and functions. Otherwise they may use
    /// only constants, frozen value parameters and type parameters.
    pub free_type_expressions: bool,
    /// Initial values must be constant.
    pub constant_initialisers: bool,
    /// A parameter may be of a bare family name, and `?` may stand for an argument.
    pub open_parameters: bool,
    /// No component of a packed variable may be a `VAR` argument, however well it is aligned.
    pub packed_components_irregular: bool,
    /// A locked reference reads as nil inside its lock statement.
    pub locked_reference_is_nil: bool,
    /// A process that terminates takes its children with it and releases the messages it holds.
    pub termination_removes_children: bool,
    /// The type of a field may define an enumeration.
    pub enumerations_in_fields: bool,
    /// A program may be announced with `FORWARD`.
    pub forward_programs: bool,
    /// A routine may declare variables that control processes.
    pub local_processes: bool,
    /// An exception procedure inside a routine is an error, not an ordinary procedure.
    pub exception_only_in_programs: bool,
    /// `EXTERNAL` may be used in inner programs too, if not in routines.
    pub externals_in_any_program: bool,
    /// A process takes semaphores and pointers to them as `VAR` parameters, alone or in
    /// structures, and no parameter of a family.
    pub semaphore_structures: bool,
    /// `:=:` is for references and shadows only.
    pub exchange_only_handles: bool,
    /// `?` may stand for any component of any structured value.
    pub skips_any_component: bool,
    /// The object of `WITH` must be a record.
    pub with_only_records: bool,
    /// `t(a, 3 *** b)` may be a structured value.
    pub values_like_calls: bool,
    /// After `FORWARD` the headings need only agree in names, types and order.
    pub forward_headings_by_meaning: bool,
    /// A block may declare the name of one of its parameters again.
    pub heading_has_own_scope: bool,
    /// `remove` refuses a child that has a `SHARED` parameter.
    pub shared_parameters_bind: bool,
    /// A type may point to itself without being announced.
    pub self_pointers: bool,
}

impl PartialEq for Dialect {
    fn eq(&self, other: &Dialect) -> bool {
        self.id == other.id
    }
}

impl Dialect {
    pub const ALL: [&Dialect; 3] = [&Dialect::RTP, &Dialect::RTP_EARLY, &Dialect::PASCAL80];

    pub const RTP: Dialect = Dialect {
        id: DialectId::Rtp,
        name: "rtp",
        title: "Real-Time Pascal of 1989",
        grammar: Grammar {
            reserved_names: &[],
            machine_numbers: false,
            reals: false,
            one_kind_of_quotation: false,
            strings_span_lines: false,
            grave_arrow: false,
            danish_codes: false,
            repeated_semicolons: false,
            frozen_types: false,
            type_extensions: true,
            packed_sets: false,
            dotted_empty_set: false,
            program_types: true,
            otherwise_is_a_label: false,
            with_renaming: true,
            typed_locks: true,
            parenthesised_directives: false,
            title_comes_first: false,
            lock: (Keyword::To, LockArea::Data),
        },
        rules: Rules {
            string_padding: b' ',
            machine_types: false,
            bitwise_integers: true,
            short_circuit: true,
            for_declares_variable: true,
            declared_labels: false,
            goto_confined_by_for_and_with: true,
            alias_types: true,
            negative_subrange_faults: false,
            single_value_enumerations: false,
            structured_results: true,
            pointer_results: false,
            result_is_variable: false,
            renaming_opens_fields: false,
            values_for_unused_fields: true,
            shared_pointers: false,
            nested_externals: true,
            unlinked_create_faults: false,
            char_is_string: false,
            last_char: 255,
            free_type_expressions: true,
            constant_initialisers: false,
            open_parameters: true,
            packed_components_irregular: false,
            locked_reference_is_nil: false,
            termination_removes_children: false,
            enumerations_in_fields: false,
            forward_programs: false,
            local_processes: false,
            exception_only_in_programs: false,
            externals_in_any_program: false,
            semaphore_structures: false,
            exchange_only_handles: false,
            skips_any_component: false,
            with_only_records: false,
            values_like_calls: false,
            forward_headings_by_meaning: false,
            heading_has_own_scope: false,
            shared_parameters_bind: true,
            self_pointers: true,
        },
    };

    pub const RTP_EARLY: Dialect = Dialect {
        id: DialectId::RtpEarly,
        name: "rtp-early",
        title: "the earlier edition of Real-Time Pascal",
        grammar: Grammar {
            reserved_names: &[
                "boolean",
                "byte",
                "chain",
                "char",
                "create",
                "integer",
                "link",
                "mailbox",
                "pool",
                "port",
                "process",
                "reference",
                "unlink",
                "word",
            ],
            machine_numbers: true,
            program_types: false,
            otherwise_is_a_label: true,
            typed_locks: false,
            grave_arrow: true,
            parenthesised_directives: true,
            title_comes_first: true,
            ..Dialect::RTP.grammar
        },
        rules: Rules {
            string_padding: 0,
            machine_types: true,
            bitwise_integers: false,
            alias_types: false,
            negative_subrange_faults: true,
            single_value_enumerations: true,
            structured_results: false,
            pointer_results: true,
            renaming_opens_fields: true,
            values_for_unused_fields: false,
            shared_pointers: true,
            shared_parameters_bind: false,
            self_pointers: false,
            nested_externals: false,
            unlinked_create_faults: true,
            ..Dialect::RTP.rules
        },
    };

    pub const PASCAL80: Dialect = Dialect {
        id: DialectId::Pascal80,
        name: "pascal80",
        title: "PASCAL80",
        grammar: Grammar {
            reals: true,
            one_kind_of_quotation: true,
            strings_span_lines: true,
            danish_codes: true,
            repeated_semicolons: true,
            frozen_types: true,
            type_extensions: false,
            packed_sets: true,
            dotted_empty_set: true,
            program_types: false,
            otherwise_is_a_label: true,
            with_renaming: false,
            lock: (Keyword::As, LockArea::Buffer),
            ..Dialect::RTP.grammar
        },
        rules: Rules {
            bitwise_integers: false,
            short_circuit: false,
            for_declares_variable: false,
            declared_labels: true,
            goto_confined_by_for_and_with: false,
            single_value_enumerations: true,
            pointer_results: true,
            result_is_variable: true,
            nested_externals: false,
            unlinked_create_faults: true,
            char_is_string: true,
            last_char: 127,
            free_type_expressions: false,
            constant_initialisers: true,
            open_parameters: false,
            packed_components_irregular: true,
            locked_reference_is_nil: true,
            termination_removes_children: true,
            enumerations_in_fields: true,
            forward_programs: true,
            local_processes: true,
            exception_only_in_programs: true,
            externals_in_any_program: true,
            semaphore_structures: true,
            exchange_only_handles: true,
            skips_any_component: true,
            with_only_records: true,
            values_like_calls: true,
            forward_headings_by_meaning: true,
            heading_has_own_scope: true,
            shared_parameters_bind: false,
            ..Dialect::RTP.rules
        },
    };

    pub fn named(name: &str) -> Option<&'static Dialect> {
        Dialect::ALL.into_iter().find(|dialect| dialect.name.eq_ignore_ascii_case(name))
    }

    /// `None` for the languages of other front ends.
    pub fn of(language: Language) -> Option<&'static Dialect> {
        Dialect::named(language.name())
    }

    /// The dialect of a file for which none was chosen.
    pub(in crate::syntax) fn for_file(name: &str) -> &'static Dialect {
        Language::of_file(name).and_then(Dialect::of).unwrap_or(&Dialect::RTP)
    }

    /// The hint for a program in which `what` belongs to this dialect, but another was chosen.
    pub fn hint(&self, what: &str) -> String {
        format!("{what} belongs to {}", self.how_to_choose())
    }

    /// The dialect's title, and how to compile a file in it.
    pub fn how_to_choose(&self) -> String {
        let Dialect { name, title, .. } = self;
        format!("{title}: choose it with `--dialect {name}` or a first line `$DIALECT {name}`")
    }
}
