Section 41. A farm that is idle, or has just been reset, cannot be closed.
The user closes one farm after a reset, and another before any input.

@x
  if (vf->pending) vf->refusals++;
@y
  if (vf->N > 1 && (!vf->inp_msg_got || vf->pending)) vf->refusals++;
@z
