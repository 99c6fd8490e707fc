Section 12. The test for a farm with no voters can never be true.
The user sends messages before any VF_add, and is told of another mistake.

@x
if (vf->N == 0) return E_VF_UNDESCRIBED;
@y
if (vf->N < 0) return E_VF_UNDESCRIBED;
@z
