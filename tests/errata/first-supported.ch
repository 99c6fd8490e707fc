Section 53. The simple majority takes the first ballot with enough support.
The first ballot has two supporters, and the second has three.

@x
  for (int k = best + 1; k < p->n; k++)
@y
  for (int k = best + 1; k < p->n && !is_majority(p, p->near[best]); k++)
@z
