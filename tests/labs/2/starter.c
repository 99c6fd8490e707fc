/* Lab 2: reliability. Both functions are too hopeful. */
#include "lab.h"

/* (a) This supposes that one good replica is enough. */
double predicted(int n, double r)
{
  return 1 - pow(1 - r, n);
}

/* (b) This supposes that what was measured is exact. */
Interval confidence(int successes, int trials)
{
  double p = (double)successes / trials;
  return (Interval){p, p};
}
