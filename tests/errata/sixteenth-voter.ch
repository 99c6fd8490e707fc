Section 10. The test for a full farm is off by one.
The user adds sixteen voters, and the last is refused.

@x
if (vf->N == MAX_VOTERS) return E_VF_OVERFLOW;
@y
if (vf->N + 1 == MAX_VOTERS) return E_VF_OVERFLOW;
@z
