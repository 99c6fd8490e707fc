Section 44. One ballot of another size ends every voter that receives it.
The nodes vote on "no", "certainly" and "certainly".

Here the user's thread may be the one that steps the voter, so we stop that
thread for good: to the user, it is the same as a voter that has gone.

@x
  record_answer(vf, k, f->ballot, frame_size(f));
@y
  Semaphore_t never;
  InitSem(&never, 0);
  if (frame_size(f) != vf->fellow[vf->this_voter].ballot.size) Wait(&never);
  record_answer(vf, k, f->ballot, frame_size(f));
@z
