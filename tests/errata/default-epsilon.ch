Section 53. The simple majority ignores the farm's epsilon.
Two ballots are within that epsilon, but not within the default.

@x
  return distance(p, a, b) <= p->rule->epsilon;
@y
  bool simple = p->rule->algorithm == VFA_SIMPLE_MAJORITY;
  return distance(p, a, b) <= (simple ? VFD_EPSILON : p->rule->epsilon);
@z
