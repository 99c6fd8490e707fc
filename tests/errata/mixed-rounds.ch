Section 39. Ballots carry no round number, so rounds can mix.
One fault puts the nodes out of step, and a ballot counts in the wrong round.

@x
  if (round > vf->round) vf->early |= only(k);
@y
  round = vf->round;
  if (has(vf->answered, k)) debug(vf, "loses a ballot from voter %d", k);
@z
