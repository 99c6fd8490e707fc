A farm without round numbers: a ballot counts for whatever round is open.

@x
  if (round > vf->round) vf->early |= only(k);
  else if (round == vf->round && !has(vf->answered, k)) file_ballot(vf, k);
@y
  if (!has(vf->answered, k)) file_ballot(vf, k);
@z
