Section 42. An output link that comes late is not told of a failure.
The user gives the link after a vote has failed.

@x
  vf->output_lasts = m->msglen == LASTING_OUTPUT;
@y
  vf->output_lasts = m->msglen == LASTING_OUTPUT;
  if (vf->result.outcome != VF_SUCCESS) break;
@z
