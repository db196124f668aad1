//! Exception names, as the numbers by which procedures report them.

/// Never 0, which stands for none. The library was compiled with the numbers of the predefined ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Exception(pub u16);

macro_rules! predefined {
    ($($name:ident = $number:literal,)*) => {
        impl Exception {
            $(pub const $name: Exception = Exception($number);)*

            pub const PREDEFINED: &[(Exception, &str)] = &[$((Exception::$name, stringify!($name)),)*];
        }
    };
}

predefined! {
    ALLOCATEFAIL = 1, ASSERTFAIL = 2, ASSOCIATEFAIL = 3, CONNECTFAIL = 4, CREATEFAIL = 5, DELAYFAIL = 6,
    DELETEFAIL = 7, EMPTY = 8, MODIFYFAIL = 9, NOTASSOCIATED = 10, NOTCONNECTED = 11, OVERFLOW = 12,
    RANGEFAIL = 13, READFAIL = 14, SENDFAIL = 15, SPACEFAIL = 16, TAGFAIL = 17, TEXTFAIL = 18, TIMERFAIL = 19,
    UNDERFLOW = 20, WRITEFAIL = 21, IMCFAIL = 22,
}

impl Exception {
    /// A time interrupt on its way to its timing action. No handler takes it, and only the library can name it.
    pub const TIME_INTERRUPT: Exception = Exception(23);
    /// That of the first name that a program makes up.
    pub const FIRST_OWN: Exception = Exception(24);
}
