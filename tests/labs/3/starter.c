/* Lab 3: inexact voting. These choices would suit replicas that agree exactly. */
#include "lab.h"

/* (a) This takes the circle for a line. */
double distance(void *a, void *b)
{
  return fabs(*(double *)a - *(double *)b);
}

/* (b) Choose a tolerance, and (c) a rule. */
const double epsilon = VFD_EPSILON;
const int rule = VFA_MAJORITY;
