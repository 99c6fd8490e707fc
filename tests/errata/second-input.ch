Section 38. A second input is counted as another voter's.
A user gives two inputs in one round, and is not told.

@x
    if (vf->inp_msg_got && (m->code == VF_INP_MSG || m->code == VF_ABSTAIN)) return E_VF_BUSY_SLOT;
@y
    if (vf->inp_msg_got && (m->code == VF_INP_MSG || m->code == VF_ABSTAIN)) {
      Voters empty = vf->others & ~vf->answered;
      if (empty) vf->answered |= only(lowest(empty)), vf->present |= only(lowest(empty));
      continue;
    }
@z

@x
  case VF_INP_MSG: case VF_ABSTAIN: if (*busy) return E_VF_BUSY_SLOT;
@y
  case VF_INP_MSG: case VF_ABSTAIN:
@z
