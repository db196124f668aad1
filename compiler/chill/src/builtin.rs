//! The built-in routines.

macro_rules! builtins {
    ($($variant:ident $name:literal $least:literal $most:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin {
            $($variant,)*
            /// `stdin`, `stdout` or `stderr`, by its number.
            StandardText(u8),
        }

        /// Each with its name, and the least and greatest number of its arguments.
        pub const BUILTINS: &[(Builtin, &str, usize, usize)] = &[$((Builtin::$variant, $name, $least, $most),)*];
    };
}

builtins! {
    Num "NUM" 1 1, Pred "PRED" 1 1, Succ "SUCC" 1 1, Abs "ABS" 1 1, Card "CARD" 1 1, Max "MAX" 1 1, Min "MIN" 1 1,
    Size "SIZE" 1 1, Upper "UPPER" 1 1, Lower "LOWER" 1 1, Length "LENGTH" 1 1, Addr "ADDR" 1 1,
    Sin "SIN" 1 1, Cos "COS" 1 1, Tan "TAN" 1 1, Arcsin "ARCSIN" 1 1, Arccos "ARCCOS" 1 1, Arctan "ARCTAN" 1 1,
    Exp "EXP" 1 1, Ln "LN" 1 1, Log "LOG" 1 1, Sqrt "SQRT" 1 1,
    GetStack "GETSTACK" 1 2, Allocate "ALLOCATE" 1 2, Terminate "TERMINATE" 1 1,

    Associate "ASSOCIATE" 1 3, Dissociate "DISSOCIATE" 1 1, IsAssociated "ISASSOCIATED" 1 1,
    Existing "EXISTING" 1 1, Readable "READABLE" 1 1, Writeable "WRITEABLE" 1 1, Indexable "INDEXABLE" 1 1,
    Sequencible "SEQUENCIBLE" 1 1, Variable "VARIABLE" 1 1, Create "CREATE" 1 1, Delete "DELETE" 1 1,
    Modify "MODIFY" 1 2, Connect "CONNECT" 3 5, Disconnect "DISCONNECT" 1 1,
    GetAssociation "GETASSOCIATION" 1 1, GetUsage "GETUSAGE" 1 1, OutOfFile "OUTOFFILE" 1 1,
    ReadRecord "READRECORD" 1 3, WriteRecord "WRITERECORD" 2 3,
    ReadText "READTEXT" 2 65535, WriteText "WRITETEXT" 2 65535, Eoln "EOLN" 1 1,
    GetTextRecord "GETTEXTRECORD" 1 1, GetTextIndex "GETTEXTINDEX" 1 1, GetTextAccess "GETTEXTACCESS" 1 1,
    SetTextRecord "SETTEXTRECORD" 2 2, SetTextIndex "SETTEXTINDEX" 2 2, SetTextAccess "SETTEXTACCESS" 2 2,

    Millisecs "MILLISECS" 1 1, Secs "SECS" 1 1, Minutes "MINUTES" 1 1, Hours "HOURS" 1 1, Days "DAYS" 1 1,
    AbsTime "ABSTIME" 0 6, IntTime "INTTIME" 2 7, Wait "WAIT" 0 0, Expired "EXPIRED" 0 0,

    Clock "CLOCK" 0 0, FreeMemory "FREEMEMORY" 0 0, SetLamps "SETLAMPS" 1 1, InByte "INBYTE" 1 1,
    InWord "INWORD" 1 1, OutByte "OUTBYTE" 2 2, OutWord "OUTWORD" 2 2, UseLine "USELINE" 1 1,
    ReadByte "READBYTE" 0 0, WaitInterrupt "WAITINTERRUPT" 1 1, SetPriority "SETPRIORITY" 1 1,
    Argument "ARGUMENT" 2 2, Random "RANDOM" 1 1,

    ImcOpen "IMC_OPEN" 4 4, ImcClose "IMC_CLOSE" 1 1, ImcSendLetter "IMC_SENDLETTER" 2 2,
    ImcReceiveLetter "IMC_RECEIVELETTER" 2 2, ImcConnect "IMC_CONNECT" 3 4, ImcAccept "IMC_ACCEPT" 2 2,
    ImcDisconnect "IMC_DISCONNECT" 2 2, ImcSend "IMC_SEND" 3 3, ImcReceive "IMC_RECEIVE" 3 3,
    ImcReceiveAll "IMC_RECEIVEALL" 3 3, ImcWhy "IMC_WHY" 2 2,
}

impl Builtin {
    pub fn name(self) -> &'static str {
        BUILTINS.iter().find(|entry| entry.0 == self).map_or("", |entry| entry.1)
    }

    /// Whether a call makes the process timeoutable.
    pub fn waits(self) -> bool {
        use Builtin::*;
        matches!(
            self,
            Wait | Expired
                | ReadText
                | ReadByte
                | WaitInterrupt
                | ImcReceiveLetter
                | ImcConnect
                | ImcAccept
                | ImcSend
                | ImcReceive
                | ImcReceiveAll
        )
    }

    /// The milliseconds in the unit of a duration built-in routine.
    pub fn unit(self) -> Option<i64> {
        use Builtin::*;
        let units = [(Millisecs, 1), (Secs, 1000), (Minutes, 60_000), (Hours, 3_600_000), (Days, 86_400_000)];
        units.into_iter().find(|&(builtin, _)| builtin == self).map(|(_, unit)| unit)
    }
}
