A farm without the grace: it waits a whole timeout for a ballot that was lost.

@x
  if (!vouched_for) return NEVER;
@y
  if (vf->N > 0) return NEVER;
@z
