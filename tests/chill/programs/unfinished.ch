-- The record that a process leaves is written before the report of its exception.
unfinished: MODULE
  WRITETEXT(stdout, "done");
  CAUSE gave_up; -- FAULT: gave_up
END unfinished;
