Section 59. A block is a star around its first member, not a clique.
A faulty first ballot draws one of three good ones away from the other two.

@x
  Set block = largest_block(p, p->n / 2 + 1);
@y
  Set block = 0;
  for (Set left = p->counting; left && !block;) {
    Set star = supporters(p, first(left)) & left;
    if (is_majority(p, star)) block = star;
    left -= star;
  }
@z
