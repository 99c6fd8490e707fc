Section 25. VF_send loses a long list in silence.
The user sends eleven messages at once.

@x
  return control(vf, "VF_send", whole ? list : NULL, argc);
@y
  control(vf, "VF_send", whole ? list : NULL, argc);
  return conclude("VF_send", 0);
@z
