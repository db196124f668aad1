-- Doubly recursive Fibonacci.
fibonacci: MODULE
  fib: PROC (n INT) RETURNS (INT);
    IF n < 2 THEN RETURN n; ELSE RETURN fib(n - 1) + fib(n - 2); FI;
  END fib;

  WRITETEXT(stdout, "%C%/", fib(21));
END fibonacci;
