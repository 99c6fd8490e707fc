Section 48. A vote needs all N inputs.
Node 2 of three hangs after its seventh message.

@x
  Limits limit = {0, 0};
@y
  Limits limit = {0, 0}, endless = {NEVER, NEVER};
  if (vf->others & ~vf->answered) return endless;
@z

The voter's thread has no alarm either, so the wait is a true deadlock.

@x
    w.until = notice_due(vf);
@y
@z
