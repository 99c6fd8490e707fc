A farm without its quorum test: any ballot that counts is enough for a vote.

@x
  int winner = is_majority(&p, p.counting) ? DoVoting[rule->algorithm](&p) : NO_WINNER;
@y
  int winner = p.counting ? DoVoting[rule->algorithm](&p) : NO_WINNER;
@z
