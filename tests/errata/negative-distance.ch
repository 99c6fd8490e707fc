Section 31. The distance of two strings can be negative, so they agree.
The nodes vote on "ant", "bee" and "cat".

@x
  return *s == *t ? 0 : 1;
@y
  return *s - *t;
@z

@x
  double d = x->size == y->size ? magnitude(p->rule->distance((void *)x->data, (void *)y->data)) : INFINITE;
@y
  double d = x->size == y->size ? p->rule->distance((void *)x->data, (void *)y->data) : INFINITE;
@z
