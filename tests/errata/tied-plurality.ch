Section 57. A tied plurality succeeds.
Two blocks have two ballots each, and the one that comes first wins.

@x
  if (2 * size > count(p->counting)) return false;
@y
  if (size > 0) return false;
@z
