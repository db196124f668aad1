{ The routines of the library that a program declares EXTERN, besides the real functions. }
INTERFACE; UNIT externals;

FUNCTION saddok(a, b: integer; VAR sum: integer): boolean;
FUNCTION smulok(a, b: integer; VAR product: integer): boolean;
FUNCTION uaddok(a, b: word; VAR sum: word): boolean;
FUNCTION umulok(a, b: word; VAR product: word): boolean;
FUNCTION laddok(a, b: integer4; VAR sum: integer4): boolean;
FUNCTION lmulok(a, b: integer4; VAR product: integer4): boolean;

FUNCTION allhqq(size: word): word;
FUNCTION gethqq(size: word): word;
FUNCTION freect(size: word): word;
FUNCTION memavl: word;
FUNCTION allmqq(size: word): adsmem;
FUNCTION getmqq(size: word): adsmem;
FUNCTION fremqq(block: adsmem): word;
PROCEDURE dismqq(block: adsmem);

FUNCTION locked(VARS semaphore: word): boolean;
PROCEDURE unlock(VARS semaphore: word);

FUNCTION gtyuqq(room: word; target: adsmem): word;
PROCEDURE ptyuqq(count: word; source: adsmem);
PROCEDURE plyuqq;
FUNCTION ppmuqq(unused: word; also_unused: adrmem; VAR line: lstring): word;

PROCEDURE time(VAR target: string);
PROCEDURE date(VAR target: string);
FUNCTION tics: word;

PROCEDURE begoqq;
PROCEDURE endoqq;
PROCEDURE begxqq;
PROCEDURE endxqq;
PROCEDURE emseqq(CONST message: lstring; code, status: word);

END;
