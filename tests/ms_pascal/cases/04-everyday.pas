(*$DEBUG-*) { $list+ } {$Line+ debug+ , rangeck- } (* $ not a command *)
{$page+}
PROGRAM habits (INPUT, OUTPUT);
CONST Tab = CHR(9); debugging = 1; verbose = false; Title = 'IT''S'; maxl = 80; m2 = maxl * 2 + 1; neg = -m2; lf = #0A;
TYPE line = LSTRING(maxl); chars = SET OF CHAR; letter = 'A'..'Z'; alfa = PACKED ARRAY [1..8] OF CHAR;
 tab2 = ARRAY [letter] OF INTEGER; rec = RECORD CASE INTEGER OF 1: (i: INTEGER); 2: (a, b: CHAR); END;
 e = RECORD END; fr = RECORD f: TEXT; n: INTEGER END; names = ARRAY [1..3] OF alfa;
VAR l: line; cnt: tab2; c: CHAR; i: INTEGER; r: rec; a: alfa; nm: names; days: ARRAY [1..3] OF LSTRING(9);
 vowels: chars; x [STATIC]: REAL; w: WORD; b: BYTE; ff: fr; bits: ARRAY [0..1] OF BYTE;
VAR [READONLY] pw: ARRAY [0..2] OF INTEGER4;
VALUE days[1] := 'Monday'; days[2] := NULL; days[3] := 'W'; vowels := ['A','E']; nm[2] := 'abcdefgh'; x := 1.5;
 pw[0] := 1; pw[1] := 1000; pw[2] := 1000000; r.i := 16#4142; w := 5; b := 200;
PROCEDURE upcase (VAR s: LSTRING); VAR k: INTEGER;
BEGIN FOR k := 1 TO ORD(s.LEN) DO IF s[k] IN ['a'..'z'] THEN s[k] := CHR(ORD(s[k]) - 32); END;
PROCEDURE fill (VAR s: STRING; c: CHAR); BEGIN FILLC(ADR s, WRD(UPPER(s)), c) END;
PROCEDURE show (CONST s: LSTRING); BEGIN WRITE('<', s, '>', s.LEN:3) END;
PROCEDURE byval (s: line); BEGIN CONCAT(s, '!'); WRITE(s) END;
FUNCTION count: INTEGER; VAR [STATIC] n: INTEGER; VALUE n := 0; BEGIN n := n + 1; count := n END;
FUNCTION pad (CONST s: STRING): line; VAR t: line;
BEGIN COPYLST(s, t); WHILE t.LEN < 6 DO CONCAT(t, '.'); pad := t END;
BEGIN
 {$IF debugging $THEN} WRITELN('dbg'); {$ELSE} junk here {$END}
 {$IF verbose $THEN} more junk {$END}
 l := 'Hello'; upcase(l); show(l); show('lit'); show('c'); show(NULL); byval(l); byval('x'); byval(days[1]); WRITELN;
 fill(a, '*'); WRITELN(a, Tab, Title, m2, neg, lf); COPYSTR('ab', a); WRITELN(a, '|'); COPYSTR(l, a); WRITELN(a, '|');
 WRITELN(r.a, r.b, count, count, pad('ab'), pad(l)[2], nm[2]:4, days[2]:2, days[3], pw[2], x:4:1);
 FOR c := 'A' TO 'Z' DO cnt[c] := ORD(c IN vowels); WRITELN(cnt['E'], cnt['F']);
 l[0] := CHR(3); l.LEN := l.LEN + 1; i := ORD(l.LEN) - 5; WRITELN(l, i, l.LEN - 5, l.LEN > 3, b + b, b * 2 + 1, b - 201);
 i := 3; IF l.LEN > i THEN WRITELN('gt'); i := l.LEN; w := i; i := w + 1; b := i; WRITELN(i, w, b, l[l.LEN], l[w]);
 i := -1; IF l.LEN > i THEN WRITELN('gt') ELSE WRITELN('le'); IF i < l.LEN THEN WRITELN('lt') ELSE WRITELN('ge');
 FOR i := 1 TO l.LEN DO WRITE(l[i]); FOR w := 1 TO l.LEN DO WRITE(l[w]); FOR b := l.LEN DOWNTO 1 DO WRITE(l[b]); WRITELN;
 WRITELN(' ':w, 'x':l.LEN, 5:b + 3, CHR(w + 64), CHR(b + 65), SIZEOF(a) DIV 2, ORD(SIZEOF(l)) - 100);
 DELETE(l, 1, ORD(l.LEN)); WRITELN(l.LEN, l = NULL); INSERT('ab', l, 1); CONCAT(l, CHR(33)); CONCAT(l, l); WRITELN(l);
 MOVEL(ADR l[2], ADR a, 3); MOVER(ADR a[1], ADR a[2], 4); WRITELN(a); MOVESL(ADS 'xyz', ADS a, 3); WRITELN(a);
 ASSIGN(ff.f, 'Z.TMP'); WITH ff DO BEGIN REWRITE(f); WRITELN(f, 1:3, 2.5:6:2, 'x'); RESET(f); READ(f, n, x, c) END;
 WRITELN(ff.n, x:5:1, c); DISCARD(ff.f);
 CASE c OF 'a'..'m', 'A'..'M': WRITELN('lo'); 'n'..'z': BEGIN WRITELN('hi') END; OTHERWISE WRITELN('a'); WRITELN('b') END;
 i := 0; REPEAT i := i + 1; IF i = 2 THEN CYCLE; IF i = 4 THEN BREAK; WRITE(i:2) UNTIL i >= 9; WRITELN;
 bits[0] := 16#F0; bits[1] := NOT bits[0] AND 255; WRITELN(bits[1], bits[0] OR 1, bits[0] XOR 255, bits[0]:4:16, (bits[0] AND 128) <> 0)
END.
