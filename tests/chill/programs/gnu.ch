Gnu: Module
  Dcl _count Int := 0, s Char (5) Varying := 'abc' // C'21', p Ptr := Addr(_count), n Int Based (p), who Instance;
  Dcl minus Int := -1, flags Bit (3) := B'101', got Int;
  Signal answer = (Int);
  worker: Process (k Int, boss Instance); Send ANSWER(K) To BOSS; End WORKER;
  bump: Proc () Recursive; N + := 1; End;
  Call bump();
  LENGTH(s) := 2;
  Start worker(1, 42, This) Set who;
  Receive Case (answer In got): Esac;
  Assert _COUNT = 1 And s = "ab" And got = 42 And Uint(minus) = 65535 And who /= Null And flags(0) And s(0) = "a";
  Writetext(StdOut, "done%/");
End gnu;
