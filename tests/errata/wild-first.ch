Section 58. A wild first ballot gets the greatest weight.
Its product of distances stops before it has any factor.

@x
  for (Set s = p->counting & ~bit(i); s; s &= s - 1) {
@y
  for (Set s = p->counting & (bit(i) - 1); s; s &= s - 1) {
@z
