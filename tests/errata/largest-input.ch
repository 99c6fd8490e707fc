Section 43. The receive leaves no room for the header.
The nodes vote on ballots of 512 bytes.

@x
  int length = EPX_Take(f->link, &f->frame, sizeof f->frame);
@y
  int length = EPX_Take(f->link, &f->frame, MAX_BALLOT);
@z
