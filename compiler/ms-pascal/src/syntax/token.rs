//! Symbols, and the switches that are in force at each.

use std::rc::Rc;

use rc3502_source::{Span, Symbol};

/// A set of the metacommands that are switches.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Checks(u8);

impl Checks {
    pub const NONE: Checks = Checks(0);
    pub const INDEX: Checks = Checks(1);
    pub const INIT: Checks = Checks(2);
    pub const MATH: Checks = Checks(4);
    pub const NIL: Checks = Checks(8);
    pub const RANGE: Checks = Checks(16);
    pub const DEBUG: Checks = Checks(31);
    /// Warns of each `GOTO`.
    pub const GOTO: Checks = Checks(32);
    /// Warns of `VALUE` sections.
    pub const ROM: Checks = Checks(64);

    pub fn has(self, check: Checks) -> bool {
        self.0 & check.0 != 0
    }

    pub fn with(self, checks: Checks, on: bool) -> Checks {
        Checks(if on { self.0 | checks.0 } else { self.0 & !checks.0 })
    }
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
    pub literal: Literal,
    /// As the comments after the symbol leave them: the original reads that far ahead.
    pub checks: Checks,
}

#[derive(Clone, Debug)]
pub enum Literal {
    None,
    Name(Symbol),
    Integer(i32),
    Real(f64),
    Text(Rc<[u8]>),
}

macro_rules! kinds {
    (others { $($other:ident $description:literal)* } marks { $($mark:ident $text:literal)* }
     words { $($word:ident $spelling:literal)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Kind { $($other,)* $($mark,)* $($word,)* }

        impl Kind {
            /// The reserved word that is spelt so in upper case.
            pub fn reserved(word: &str) -> Option<Kind> {
                match word {
                    $($spelling => Some(Kind::$word),)*
                    "EXTERNAL" => Some(Kind::Extern),
                    _ => None,
                }
            }

            pub fn is_reserved_word(self) -> bool {
                matches!(self, $(Kind::$word)|*)
            }

            pub fn describe(self) -> &'static str {
                match self {
                    $(Kind::$other => $description,)*
                    $(Kind::$mark => concat!("`", $text, "`"),)*
                    $(Kind::$word => concat!("`", $spelling, "`"),)*
                }
            }
        }
    };
}

kinds! {
    others { Name "a name" Integer "a number" Real "a real number" Text "a string" EndOfText "the end of the file" }
    marks {
        Plus "+" Minus "-" Star "*" Slash "/" Equal "=" NotEqual "<>" Less "<" LessOrEqual "<=" Greater ">"
        GreaterOrEqual ">=" Open "(" Close ")" OpenBracket "[" CloseBracket "]" Becomes ":=" Semicolon ";" Colon ":"
        Comma "," Range ".." Dot "." Arrow "^"
    }
    words {
        Adr "ADR" Ads "ADS" And "AND" Array "ARRAY" Begin "BEGIN" Break "BREAK" Case "CASE" Const "CONST"
        Consts "CONSTS" Cycle "CYCLE" Div "DIV" Do "DO" Downto "DOWNTO" Else "ELSE" End "END" Extern "EXTERN"
        File "FILE" For "FOR" Fortran "FORTRAN" Forward "FORWARD" Function "FUNCTION" Goto "GOTO" If "IF"
        Implementation "IMPLEMENTATION" In "IN" Interface "INTERFACE" Interrupt "INTERRUPT" Isr "ISR" Label "LABEL"
        Library "LIBRARY" Mod "MOD" Module "MODULE" Nil "NIL" Not "NOT" Of "OF" Or "OR" Origin "ORIGIN"
        Otherwise "OTHERWISE" Overlay "OVERLAY" Packed "PACKED" Port "PORT" Procedure "PROCEDURE" Program "PROGRAM"
        Public "PUBLIC" Pure "PURE" Readonly "READONLY" Record "RECORD" Repeat "REPEAT" Return "RETURN" Rol "ROL"
        Ror "ROR" Set "SET" Shl "SHL" Shr "SHR" Static "STATIC" Super "SUPER" Then "THEN" To "TO" Type "TYPE"
        Unit "UNIT" Until "UNTIL" Uses "USES" Value "VALUE" Var "VAR" Vars "VARS" While "WHILE" Windows "WINDOWS"
        With "WITH" Xor "XOR"
    }
}

impl Kind {
    /// Reserved here, but an ordinary name in standard Pascal.
    pub fn is_added_word(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Adr | Ads
                | Break
                | Consts
                | Cycle
                | Extern
                | Fortran
                | Forward
                | Implementation
                | Interface
                | Interrupt
                | Isr
                | Library
                | Module
                | Origin
                | Otherwise
                | Overlay
                | Port
                | Public
                | Pure
                | Readonly
                | Return
                | Rol
                | Ror
                | Shl
                | Shr
                | Static
                | Super
                | Unit
                | Uses
                | Value
                | Vars
                | Windows
                | Xor
        )
    }

    pub fn starts_declaration(self) -> bool {
        use Kind::*;
        matches!(self, Label | Const | Type | Var | Value | Procedure | Function | Uses)
    }

    /// A reserved word with which only a statement starts.
    pub fn starts_statement(self) -> bool {
        use Kind::*;
        matches!(self, Begin | Break | Case | Cycle | For | Goto | If | Repeat | Return | While | With)
    }
}
