stack: module spec
  grant push, depth, item forbid (secret);
  newmode item = struct (secret, shown int);
  syn room = 3;
  dcl depth int;
  push: proc (n int) returns (item) exceptions (full);
end stack;

stack: module body
  dcl depth int init := 0, items array (1:room) item;
  push: proc (n int) returns (item) exceptions (full);
    depth +:= 1;
    items(depth) := [n, -n] on (rangefail): cause full; end;
    return items(depth);
  end push;
end stack;

counter: region spec
  grant bump;
  bump: proc () returns (int) end;
end counter;

counter: region body
  dcl count int := 10;
  bump: proc () returns (int); count +:= 1; return count; end bump;
end counter;

outer: module
  grant (inner -> deep ! below) ! all;
  inner: module
    grant colour, paint prefixed;
    synmode colour = set (red, green, max);
    paint: proc (c colour) returns (int); return num(c); end paint;
  end inner;
end outer;

context syn k = 2; dcl depth int; for
user: module
  seize depth, k;
  assert depth = 0 and k = 2;
end user;

module
  seize push, bump;
  seize all prefixed deep;
  grant k;
  syn k = 2, INT = 4, MODULE = 5;
  synmode light = set (green, amber);
  dcl l light := green, min int := 1;
  assert push(4).shown = -4 and bump() = 11 and below!paint(green) = 1 and below ! paint(max) = 2;
  assert num(light.green) = 0 and num(amber) = min and INT + MODULE = 9;
  do for i := 1 to 3; push(i); od on (full): writetext(stdout, "done%/"); end;
end;
