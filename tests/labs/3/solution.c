/* Lab 3: inexact voting. The short way round, twice the noise, and the median. */
#include "lab.h"

double distance(void *a, void *b)
{
  double d = fabs(*(double *)a - *(double *)b);
  return d > TURN / 2.0 ? TURN - d : d; /* a NaN stays a NaN */
}

const double epsilon = 4;
const int rule = VFA_MEDIAN;
