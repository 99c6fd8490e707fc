/* Lab 2: reliability. The rig has main; your file has these. */
#include <math.h>
#include "../rig.h"

typedef struct {
  double low, high;
} Interval;

/* The chance that a majority vote of n is right, if each is with chance r. */
double predicted(int n, double r);

/* Wilson's 95% interval for a chance, from the successes in so many trials. */
Interval confidence(int successes, int trials);
