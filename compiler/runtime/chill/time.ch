-- A deadline is a reading of the node's clock, in milliseconds.
supervision: MODULE
  SEIZE ALL;
  GRANT later, deadline_after, deadline_at, begin_supervision, end_supervision, has_expired, await_expiry;
  GRANT boot_time;

  SYN boot_time ULONG = 946_684_800, longest ULONG = 49 * 86_400_000;
  -- The nucleus takes no deadline that is further ahead.
  SYN farthest ULONG = H'3FFF_0000;
  -- The clock wraps, so the readings that no duration reaches, some 17 hours, are taken to lie in the past.
  SYN past ULONG = H'FFFF_0000 - longest;

  -- The earliest of the process's supervisions; 0 for none.
  DCL deadline ULONG;

  later: PROC (moment, duration ULONG) RETURNS (ULONG);
    moment +:= IF duration < longest THEN duration ELSE longest FI;
    RETURN IF moment = 0 THEN 1 ELSE moment FI;
  END later;

  -- The clock may be about to tick, so one more millisecond keeps the time from being short.
  deadline_after: PROC (duration ULONG) RETURNS (ULONG);
    DCL now ULONG := service_clock();
    RETURN later(IF duration = 0 THEN now ELSE now + 1 FI, duration);
  END deadline_after;

  -- A time that lies beyond the longest duration gives no deadline.
  deadline_at: PROC (time ULONG) RETURNS (ULONG);
    DCL now ULONG := service_clock();
    DCL present ULONG := boot_time + now / 1000;
    IF time <= present THEN RETURN later(now, 0); FI;
    RETURN IF time - present > longest / 1000 THEN 0 ELSE later(now, (time - present) * 1000 - now MOD 1000) FI;
  END deadline_at;

  arm: PROC ();
    DCL now ULONG;
    IF deadline = 0 THEN
      service_unsupervise();
    ELSE
      now := service_clock();
      service_supervise(IF deadline + past - now > farthest THEN now + farthest - past ELSE deadline FI);
    FI;
  END arm;

  is_earlier: PROC (first, second ULONG) RETURNS (BOOL);
    DCL origin ULONG := service_clock() - past;
    RETURN first - origin < second - origin;
  END is_earlier;

  -- Gives the deadline that held before.
  begin_supervision: PROC (new ULONG) RETURNS (ULONG);
    RESULT deadline;
    IF new /= 0 ANDIF (deadline = 0 ORIF is_earlier(new, deadline)) THEN deadline := new; arm(); FI;
  END begin_supervision;

  -- Tells whether the deadline was that of the supervision that ends.
  end_supervision: PROC (earlier ULONG) RETURNS (BOOL);
    RESULT deadline /= earlier;
    IF deadline /= earlier THEN deadline := earlier; arm(); FI;
  END end_supervision;

  -- If it has not, the next wait goes on towards the deadline.
  has_expired: PROC () RETURNS (BOOL);
    IF deadline /= 0 ANDIF service_clock() - deadline <= past THEN RETURN TRUE; FI;
    arm();
    RETURN FALSE;
  END has_expired;

  await_expiry: PROC ();
    DO WHILE NOT has_expired(); service_sleep(); OD;
  END await_expiry;
END supervision;

-- A time is a number of seconds from the start of 1970.
calendar: MODULE
  SEIZE ALL;
  GRANT now, time_of, split_time;

  SYNMODE date = STRUCT (year, month, day, hour, minute, second INT);
  SYN month_length ARRAY (1:12) UBYTE = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

  now: PROC () RETURNS (ULONG);
    RETURN boot_time + service_clock() / 1000;
  END now;

  is_leap: PROC (year INT) RETURNS (BOOL);
    RETURN year MOD 4 = 0 AND year /= 2100;
  END is_leap;

  days_in: PROC (year, month INT) RETURNS (INT);
    RETURN IF month = 2 AND is_leap(year) THEN 29 ELSE month_length(month) FI;
  END days_in;

  split_time: PROC (time ULONG, parts REF date);
    DCL days UINT := UINT(time / 86_400), minutes INT := INT(time MOD 86_400 / 60);
    DO WITH parts->;
      hour := minutes / 60; minute := minutes MOD 60; second := INT(time MOD 60);
      year := 1970; month := 1;
      DO WHILE days >= 365 + NUM(is_leap(year)); days -:= 365 + NUM(is_leap(year)); year +:= 1; OD;
      DO WHILE days >= days_in(year, month); days -:= UINT(days_in(year, month)); month +:= 1; OD;
      day := INT(days) + 1;
    OD;
  END split_time;

  -- Tells whether there is such a time.
  join: PROC (parts date, time ULONG OUT) RETURNS (BOOL);
    DCL days LONG, seconds LONG;
    DO WITH parts;
      IF NOT (year IN [1970:2106] ANDIF month IN [1:12] ANDIF day IN [1:days_in(year, month)]
              ANDIF hour IN [0:23] ANDIF minute IN [0:59] ANDIF second IN [0:59]) THEN
        RETURN FALSE;
      FI;
      days := LONG(year - 1970) * 365 + (year - 1969) / 4 - NUM(year > 2100) + day - 1;
      DO FOR earlier := 1 TO month - 1; days +:= days_in(year, earlier); OD;
      seconds := LONG(hour * 60 + minute) * 60 + second;
    OD;
    time := ULONG(days) * 86_400 + ULONG(seconds);
    RETURN days < 49_710 OR days = 49_710 AND seconds < 23_296;
  END join;

  -- Only the last `given` parts count. Without the year, it is the next time that has them.
  time_of: PROC (given, year, month, day, hour, minute, second INT) RETURNS (ULONG) EXCEPTIONS (RANGEFAIL);
    DCL present ULONG := IF given = 6 THEN 0 ELSE now() FI, parts date, time ULONG;
    split_time(present, ->parts);
    parts.second := second;
    IF given > 1 THEN parts.minute := minute; FI;
    IF given > 2 THEN parts.hour := hour; FI;
    IF given > 3 THEN parts.day := day; FI;
    IF given > 4 THEN parts.month := month; FI;
    IF given > 5 THEN parts.year := year; FI;
    -- The 29th of February may be eight years away.
    DO FOR attempt := 0 TO 8 WHILE attempt = 0 OR given IN [4, 5];
      IF join(parts, time) THEN
        IF time >= present THEN RETURN time; FI;
        IF given < 4 THEN RETURN time + ULONG(CASE given OF (1): 60; (2): 3600; ELSE 86_400 ESAC); FI;
      FI;
      IF given = 4 AND parts.month < 12 THEN
        parts.month +:= 1;
      ELSE
        parts.year +:= 1;
        IF given = 4 THEN parts.month := 1; FI;
      FI;
    OD;
    CAUSE RANGEFAIL;
  END time_of;
END calendar;
