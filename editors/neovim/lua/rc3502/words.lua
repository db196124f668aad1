--- The words of each family of languages, by highlight group.

---@type table<string, table<string, string>>
return {
  rtp = {
    Statement = "begin case channel continueloop do downto else end endloop exit exitloop for goto if lock "
      .. "lockbuf lockdata loop of otherwise region repeat then to until while with",
    Keyword = "array as const external forward function include inspect label packed prefix procedure process "
      .. "program record set shared type var",
    Operator = "and div getswitch in mod not or shift typesize varsize xor",
    Type = "alfa boolean byte chain char double file integer mailbox pool port real reference semaphore "
      .. "shadow string",
    Constant = "false maxint minint nil true",
  },
  ["ms-pascal"] = {
    Statement = "begin break case cycle do downto else end for goto if of otherwise repeat return then to until "
      .. "while with",
    Keyword = "adr ads array const consts extern external file fortran forward function implementation "
      .. "interface interrupt label module origin packed port procedure program public pure readonly "
      .. "record set static super type unit uses value var vars",
    Operator = "and div in isr mod not or shl shr xor",
    Type = "adrmem adsmem boolean byte char integer integer1 integer2 integer4 lstring real real4 real8 sint "
      .. "string text word",
    Constant = "false maxint maxint4 maxword nil null true",
  },
  chill = {
    Statement = "after all assert at begin by case cause continue cycle delay do down else elsif end esac ever "
      .. "exit fi for goto if od of on priority receive result return send start stop then timeout to up "
      .. "while with",
    Keyword = "access array body buffer context dcl dynamic event exceptions forbid general grant init inline "
      .. "inout loc module newmode nonref nopack out pack pos powerset prefixed proc process range read "
      .. "ref region remote returns row seize set signal simple spec static step struct syn synmode "
      .. "varying",
    Operator = "and andif in mod not or orif rem this xor",
    Type = "association bin bool bools byte char chars duration float instance int long ptr text time ubyte "
      .. "uint ulong",
    Constant = "false null true",
  },
}
